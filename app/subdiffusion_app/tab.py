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


class TabView(Protocol):
    """The part of the `View` widget that a tab's own widgets may use."""

    state: Any
    screen: Screen | None  # the screen that is being shown

    def follow(self, show: Callable[[], object]) -> None:
        """Call `show` whenever a screen has been drawn."""


@dataclass(frozen=True)
class NotebookView:
    """What `view(name)` shows in a notebook.

    `controls` names the default controls and `cards` the keys of the cards. `selected` holds the
    settings that make the tab show this view, such as its topic.
    """

    controls: tuple[str, ...]
    cards: tuple[str, ...]
    selected: Mapping[str, Any] = field(default_factory=dict)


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
        toolbar: Makes the widgets above the result, when the tab is first shown.
        panel: Likewise makes the widgets in a column beside the result.
        above_result: Likewise makes the widgets beside that column, above the result.
        reserved_height: Pixels taken from the height of the plots, so that the tab fits a screen.
        player: The controls beside the Play button, or None if the tab has no time slider.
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
    toolbar: Callable[[TabView], Sequence[Any]] = lambda view: ()
    panel: Callable[[TabView], Sequence[Any]] = lambda view: ()
    above_result: Callable[[TabView], Sequence[Any]] = lambda view: ()
    reserved_height: int = 0
    player: tuple[str, ...] | None = None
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
