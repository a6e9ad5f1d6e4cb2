"""Which job fills which tab, and on which settings it depends."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from subdiffusion.runtime.progress import Report, silent
from subdiffusion_app.screens import explore, paper, stepping, theory
from subdiffusion_app.screens.screen import Screen
from subdiffusion_app.state import State


@dataclass(frozen=True)
class Tab:
    job: Callable[[State, Report], Iterator[Screen]]
    inputs: tuple[str, ...]  # a change of these runs the job again
    looks: tuple[str, ...] = ()  # a change of these only redraws
    idle: Callable[[State], Collection[str]] = lambda state: ()  # inputs that now have no effect

    def uses(self, name: str, state: State) -> bool:
        return name in (*self.inputs, *self.looks) and name not in self.idle(state)

    def final(self, state: State) -> Screen:
        """Run the job here and now."""
        *_, screen = self.job(state, silent)
        return screen


TABS = {
    "explore": Tab(explore.job, explore.INPUTS, explore.LOOKS),
    "time": Tab(stepping.job, stepping.INPUTS),
    "orders": Tab(stepping.map_job, ("scheme",), ("alpha", "gamma")),
    "theory": Tab(theory.job, theory.INPUTS, idle=lambda state: theory.IDLE[state.topic]),
    "paper": Tab(paper.job, ("variant",)),
}
