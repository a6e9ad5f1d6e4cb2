"""What is known of a result so far, and the screen that shows it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.remarks import Remark
from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts.card import Card, Offer
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.request import Request
from subdiffusion_app.tabs.explore import steps
from subdiffusion_app.tabs.explore.settings import ExploreSettings


@dataclass(frozen=True)
class Findings:
    request: Request
    solution: sd.Solution
    bare: Screen  # whose cards are the pictures of the solution
    measured: Sequence[Card]  # the error plot and the rate table
    estimate: pd.DataFrame | str | None = None
    second_best: steps.Choice | None = None
    refining: bool = False  # a finer mesh is on its way
    later: Callable[["Findings", Report], Iterator[Screen]] | None = None

    def screen(self) -> Screen:
        return replace(self.bare, cards=self._cards, later=self.later and partial(self.later, self))

    def adding(self, script: str = "", remarks: Sequence[Remark] = ()) -> "Findings":
        told = (*self.bare.remarks, *remarks)
        return replace(
            self, bare=replace(self.bare, script=self.bare.script + script, remarks=told)
        )

    def _cards(self, look: ExploreSettings) -> list[Card]:
        first, *later = self.bare.cards(look)
        if later:  # the equation takes a second line, and a lesson makes its own room for remarks
            taught = look.lesson_on("explore")
            first = replace(first, room=30 + 45 * bool(self.bare.remarks and not taught))
        wide = not later or bool(self.request.state.pin)
        rates = self.measured[1]
        rates = replace(rates, title=rates.title + " (a finer mesh is on its way…)" * self.refining)
        last = [replace(card, wide=wide) for card in (*later, rates)]
        return [first, self._error_card(look), *last]

    def _error_card(self, look: ExploreSettings) -> Card:
        card, n = self.measured[0], min(look.n, self.solution.N)
        t, share = self.solution.t[n], self.solution.t[n] / self.request.problem.T
        if look.step_error and isinstance(self.estimate, pd.DataFrame):
            card = steps.with_curve(card, self.estimate, self.request.M)
        pick = Offer("Pick N and γ", work=partial(self._picked, share))
        if best := self.second_best:
            pick = Offer(f"Use N = {best.N}, γ = {best.gamma:g}", best.settings(share))
        draw = Offer("Hide" if look.step_error else "Plot it", {"step_error": not look.step_error})
        return replace(
            card,
            content=replace(card.chart, cursor=t or None),
            aside=steps.words(self.estimate, n, alone=self.request.reference == "fine"),
            offers=(draw, pick),
        )

    def _picked(self, share: float, report: Report) -> Iterator[Screen]:
        choice, state = steps.best_choice(self.request, report), self.request.state
        new = (choice.N, choice.gamma) != (state.N, state.gamma) and np.isfinite(choice.excess)
        if new and choice.excess <= 1:
            yield replace(self.screen(), proposal=choice.settings(share))
        else:
            told = self.adding(remarks=[steps.verdict(choice)])
            yield replace(told, second_best=choice if new else None).screen()
