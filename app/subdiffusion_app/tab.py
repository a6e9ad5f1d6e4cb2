"""The description of a tab. Each folder under `tabs/` defines one, as `TAB` in its tab.py."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from subdiffusion.remarks import silenced
from subdiffusion.runtime.progress import Report, shares, silent
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.lesson import Lesson
from subdiffusion_app.settings.shared import Settings


class Stage(Protocol):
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
        reserved_height: Pixels taken from the height of the plots, so that the tab fits a screen.
        player: The controls beside the Play button, or None if the tab has no time slider.
    """

    key: str
    label: str
    job: Callable[[Any, Report], Iterator[Screen]]
    inputs: tuple[str, ...]
    looks: tuple[str, ...] = ()
    idle: Callable[[Any], Collection[str]] = lambda state: ()
    settings: type[Settings] = Settings
    lessons: Mapping[str, Lesson] = field(default_factory=dict)
    views: Mapping[str, NotebookView] = field(default_factory=dict)
    toolbar: Callable[[Stage], Sequence[Any]] = lambda stage: ()
    panel: Callable[[Stage], Sequence[Any]] = lambda stage: ()
    room: int = 0
    player: tuple[str, ...] | None = None

    def uses(self, name: str, state: Settings) -> bool:
        """Whether the setting `name` affects this tab in the given state."""
        return name in (*self.inputs, *self.looks) and name not in self.idle(state)

    @silenced()
    def final(self, state: Settings, report: Report = silent) -> Screen:
        """Run the job in the calling thread, and return the first complete result."""
        *_, screen = self.job(state, report)
        while screen.draft and screen.later:
            *_, screen = screen.later(report)
        return screen

    @silenced()
    def at_rest(self, state: Settings, report: Report = silent) -> Screen:
        """Like `final`, but run all deferred jobs too. A user who waits sees this screen."""
        part, rest = shares(report, [1, 1])
        screen = self.final(state, part)
        while screen.later:
            part, rest = shares(rest, [1, 1])
            *_, screen = screen.later(part)
        return screen
