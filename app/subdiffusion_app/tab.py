"""All that the page needs to know of a tab. Each folder here fills one in, as `tab.TAB`."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from subdiffusion.remarks import silenced
from subdiffusion.runtime.progress import Report, shares, silent
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.lesson import Lesson
from subdiffusion_app.settings.shared import Settings


class Stage(Protocol):
    """What a tab's widgets see of the view that holds them."""

    state: Any
    screen: Screen | None  # the one on show

    def follow(self, show: Callable[[], object]) -> None:
        """Call `show` whenever a screen has been drawn."""


@dataclass(frozen=True)
class NotebookView:
    """What `view(name)` shows: its usual controls, its cards, and the settings that select it."""

    controls: tuple[str, ...]
    cards: tuple[str, ...]
    selected: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Tab:
    key: str  # in a link
    label: str
    job: Callable[[Any, Report], Iterator[Screen]]  # runs on a thread, with a copy of the state
    inputs: tuple[str, ...]  # a change of these runs the job again
    looks: tuple[str, ...] = ()  # a change of these only redraws
    idle: Callable[[Any], Collection[str]] = lambda state: ()  # inputs that now have no effect
    settings: type[Settings] = Settings  # a subclass, with the tab's own
    lessons: Mapping[str, Lesson] = field(default_factory=dict)
    views: Mapping[str, NotebookView] = field(default_factory=dict)
    # Widgets, made when the tab is first shown: above the result, and in a column beside it.
    toolbar: Callable[[Stage], Sequence[Any]] = lambda stage: ()
    panel: Callable[[Stage], Sequence[Any]] = lambda stage: ()
    room: int = 0  # pixels by which the plots are lower than on Explore, to fit one screen
    player: tuple[str, ...] | None = None  # the controls beside Play, if the tab steps through `n`

    def uses(self, name: str, state: Settings) -> bool:
        return name in (*self.inputs, *self.looks) and name not in self.idle(state)

    @silenced()
    def final(self, state: Settings, report: Report = silent) -> Screen:
        """Run the job here and now, until its result is whole."""
        *_, screen = self.job(state, report)
        while screen.draft and screen.later:
            *_, screen = screen.later(report)
        return screen

    @silenced()
    def at_rest(self, state: Settings, report: Report = silent) -> Screen:
        """With all its later work done too, as a visitor sees it who waits."""
        part, rest = shares(report, [1, 1])
        screen = self.final(state, part)
        while screen.later:
            part, rest = shares(rest, [1, 1])
            *_, screen = screen.later(part)
        return screen
