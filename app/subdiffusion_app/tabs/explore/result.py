"""What has been computed for the Explore tab so far, and the screen that shows it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.remarks import Remark
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.charts.card import Card, CardAction
from subdiffusion_app.screen import Screen, ScriptText
from subdiffusion_app.settings.request import Request
from subdiffusion_app.tabs.explore import time_error
from subdiffusion_app.tabs.explore.settings import ExploreSettings

# Pixels that the plots give up in 2D and 3D: for the equation's second line, and for remarks.
EQUATION_HEIGHT, REMARKS_HEIGHT = 30, 45


@dataclass(frozen=True)
class ExploreResult:
    """A result to which deferred jobs can add.

    Attributes:
        request: The checked settings.
        solution: The solution on the chosen mesh.
        base_screen: The screen with only the pictures of the solution as its cards.
        error_cards: The error plot and the rate table.
        estimate: The table from `Solution.error_estimate`, or a sentence that says why there is
            none, or None while it has not been computed.
        best_found: The best N and γ that “Pick N and γ” found, if none was good enough.
        refining: Whether a deferred job is going to add a finer mesh.
        deferred: The next deferred job. It takes this result as its first argument.
    """

    request: Request
    solution: sd.Solution
    base_screen: Screen
    error_cards: Sequence[Card]
    estimate: pd.DataFrame | str | None = None
    best_found: time_error.StepChoice | None = None
    refining: bool = False
    deferred: Callable[["ExploreResult", ProgressCallback], Iterator[Screen]] | None = None

    def screen(self) -> Screen:
        deferred = partial(self.deferred, self) if self.deferred else None
        return replace(self.base_screen, cards=self._cards, deferred=deferred)

    def extended(self, script: str = "", remarks: Sequence[Remark] = ()) -> "ExploreResult":
        """A copy with these lines appended to its script, and with these further remarks."""
        base = self.base_screen
        base = replace(
            base, script=ScriptText(base.script.body + script), remarks=(*base.remarks, *remarks)
        )
        return replace(self, base_screen=base)

    def _cards(self, display: ExploreSettings) -> list[Card]:
        picture, *cuts = self.base_screen.cards(display)
        if cuts:  # only in 2D and 3D
            height = EQUATION_HEIGHT
            # During a lesson, the view itself reserves the height for remarks.
            if self.base_screen.remarks and not display.lesson_on("explore"):
                height += REMARKS_HEIGHT
            picture = replace(picture, reserved_height=height)
        wide = not cuts or bool(self.request.state.pin)
        rates = self.error_cards[1]
        if self.refining:
            rates = replace(rates, title=f"{rates.title} (a finer mesh is on its way…)")
        last_row = [replace(card, wide=wide) for card in (*cuts, rates)]
        return [picture, self._error_card(display), *last_row]

    def _error_card(self, display: ExploreSettings) -> Card:
        """The error plot, with a cursor at the present time, the time error and its buttons."""
        card, n = self.error_cards[0], min(display.n, self.solution.N)
        t = self.solution.t[n]
        time_fraction = t / self.request.problem.T
        if display.step_error and isinstance(self.estimate, pd.DataFrame):
            card = time_error.with_curve(card, self.estimate, self.request.M)
        pick = CardAction("Pick N and γ", work=partial(self._pick_steps, time_fraction))
        if best := self.best_found:
            pick = CardAction(f"Use N = {best.N}, γ = {best.gamma:g}", best.settings(time_fraction))
        toggle = CardAction(
            "Hide" if display.step_error else "Plot it", {"step_error": not display.step_error}
        )
        space_only = self.request.reference == "fine"
        return replace(
            card,
            content=replace(card.chart, cursor=t or None),
            footnote=time_error.footnote_text(self.estimate, n, space_only),
            actions=(toggle, pick),
        )

    def _pick_steps(self, time_fraction: float, report: ProgressCallback) -> Iterator[Screen]:
        """The job behind “Pick N and γ”. It proposes new settings, or says why it does not."""
        choice, state = time_error.best_choice(self.request, report), self.request.state
        differs = (choice.N, choice.gamma) != (state.N, state.gamma)
        usable = differs and np.isfinite(choice.error_ratio)
        if usable and choice.error_ratio <= 1:
            yield replace(self.screen(), proposed_settings=choice.settings(time_fraction))
        else:
            result = self.extended(remarks=[time_error.remark_on(choice)])
            yield replace(result, best_found=choice if usable else None).screen()
