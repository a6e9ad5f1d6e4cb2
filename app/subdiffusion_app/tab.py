"""The description of a tab. Each folder under `tabs/` defines one, as `TAB` in its tab.py."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from subdiffusion.remarks import silenced
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress, split_progress
from subdiffusion_app.remedies import Remedies
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.lesson import Lesson
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.settings.timeline import Timeline, time_steps


class TabView(Protocol):
    """The part of the `View` widget that a tab's own widgets may use."""

    state: Any
    screen: Screen | None  # the screen that is being shown

    def follow(self, show: Callable[[], object]) -> None:
        """Call `show` now if there is a screen, and whenever another has been drawn."""


@dataclass(frozen=True)
class Section:
    """Controls that are folded under a title. It unfolds if a setting in `opens_for` is changed."""

    title: str
    controls: Sequence["Control"]
    opens_for: tuple[str, ...] = ()


Control = str | tuple[str, ...] | Section | Callable[[TabView], Sequence[Any]]
"""An entry of a sidebar: a setting's name, several side by side, a section, or a widget maker."""


@dataclass(frozen=True)
class NotebookView:
    """What `view(name)` shows in a notebook.

    `controls` names the default controls and `cards` the keys of the cards. `selected` holds the
    settings that make the tab show this view, such as its topic. With `sidebar`, the tab's other
    controls stand beside the view.
    """

    controls: tuple[str, ...]
    cards: tuple[str, ...]
    selected: Mapping[str, Any] = field(default_factory=dict)
    sidebar: bool = False


@dataclass(frozen=True)
class Tab:
    """Everything that the page needs to know about one tab.

    Attributes:
        key: The tab's name in a link.
        label: The tab's name on the page.
        job: Computes the screens. It runs on a worker thread, with a copy of the state.
        inputs: The settings whose change runs the job again.
        display_settings: The settings whose change only redraws the cards.
        unused_inputs: Returns the inputs that have no effect in the given state.
        settings: A subclass of `Settings` that adds the tab's own settings.
        lessons: The tab's lessons, by their key in a link.
        views: The tab's views for notebooks, by name.
        controls: The sidebar's entries above Pin and Reset. Those that have no effect are hidden.
        more_controls: The sidebar's entries between those buttons and “Export”.
        hints: Whether menus and fields have their description below them. Sliders always have.
        footer: HTML at the end of the sidebar.
        above_result: Makes the widgets above the result, when the tab is first shown.
        below_result: Likewise makes those below it.
        reserved_height: Pixels taken from the height of the plots, so that the tab fits a screen.
        player: The controls beside the Play button, or None if the tab has no time slider.
        timeline: Returns the positions of that slider.
        remedies: Remedies by code that replace the shared ones, for the errors of `job`.
    """

    key: str
    label: str
    job: Callable[[Any, ProgressCallback], Iterator[Screen]]
    inputs: tuple[str, ...]
    display_settings: tuple[str, ...] = ()
    unused_inputs: Callable[[Any], Collection[str]] = lambda state: ()
    settings: type[Settings] = Settings
    lessons: Mapping[str, Lesson] = field(default_factory=dict)
    views: Mapping[str, NotebookView] = field(default_factory=dict)
    controls: Sequence[Control] = ()
    more_controls: Sequence[Control] = ()
    hints: bool = False
    footer: str = ""
    above_result: Callable[[TabView], Sequence[Any]] = lambda view: ()
    below_result: Callable[[TabView], Sequence[Any]] = lambda view: ()
    reserved_height: int = 0
    player: tuple[str, ...] | None = None
    timeline: Callable[[Any], Timeline] = time_steps
    remedies: Remedies | None = None

    def uses(self, name: str, state: Settings) -> bool:
        """Whether the setting `name` affects this tab in the given state."""
        known = name in self.inputs or name in self.display_settings
        return known and name not in self.unused_inputs(state)

    @silenced()
    def final(self, state: Settings, report: ProgressCallback = ignore_progress) -> Screen:
        """Run the job in the calling thread, and return the first complete result."""
        *_, screen = self.job(state, report)
        while screen.provisional and screen.deferred:
            *_, screen = screen.deferred(report)
        return screen

    @silenced()
    def final_with_deferred(
        self, state: Settings, report: ProgressCallback = ignore_progress
    ) -> Screen:
        """Like `final`, but run all deferred jobs too. A user who waits sees this screen."""
        part, rest = split_progress(report, [1, 1])
        screen = self.final(state, part)
        while screen.deferred:
            part, rest = split_progress(rest, [1, 1])
            *_, screen = screen.deferred(part)
        return screen
