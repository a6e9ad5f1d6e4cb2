"""Explains why the orders of a temporal study are erratic: missing, negative or jumping."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import Remark, note
from subdiffusion.space.norms import l2_norms
from subdiffusion_app.charts.card import short

MAX_ORDER_JUMP = 0.5  # a larger change from one observed order to the next is erratic
NEGATIVE_ORDER = -0.005  # an order below this counts as negative
ERROR_FLOOR = 1e-10  # relative to ‖u‖: about the error of rounding and of the memory kernel
STIFF_CHANGE = 0.25  # relative to ‖u‖: the first step is stiff if u changes by more within it
TINY_ALPHA = 0.15  # up to this α, a stiff first step is put down to α
FEW_STEPS = 25  # up to this N, the asymptotic order is not to be expected


class Cause(NamedTuple):
    """Completes the sentence "Erratic orders, from <name>: <explanation>"."""

    name: str
    explanation: str


def norms_on_mesh(solution: sd.Solution, rows: Array) -> Array:
    """The L² norm of each row of values on this solution's mesh."""
    assert solution.problem is not None
    return l2_norms(space_of(solution.problem, solution.M), rows)


@dataclass(frozen=True)
class OrderDiagnosis:
    """Finds the causes of erratic orders in studies that were run with this `projection`.

    `delta` is the regularity of the initial data, or 0 if that is not known.
    """

    projection: str
    delta: float

    def remarks(self, studies: Iterable[sd.TemporalStudy]) -> tuple[Remark, ...]:
        """A note for each cause, two at most. Those that affect the largest error come first."""
        studies = list(studies)
        causes: dict[str, str] = {}
        for kind in ("largest", "final"):
            for study in studies:
                if row := _last_erratic(study.table[f"{kind}_rate"].to_numpy()):
                    name, explanation = self.cause(study, kind, row)
                    causes.setdefault(name, explanation)
        return tuple(
            note(f"Erratic orders, from {name}: {explanation}", code="erratic-orders", reason=name)
            for name, explanation in causes.items()
        )[:2]

    def cause(self, study: sd.TemporalStudy, kind: str, row: int) -> Cause:
        """The likeliest cause of the order in this `row`, for the "largest" or "final" error."""
        problem, N = study.problem, study.N[row - 1]
        method: dict[str, Any] = {"projection": self.projection, "progress": False}
        if study.scheme == "radau":  # DG may fail with as few steps
            method["scheme"] = "radau"
        run = sd.solve(problem, study.M, N, study.gamma, **method)
        size = norms_on_mesh(run, run.u)
        scale = size.max() if kind == "largest" else size[-1]
        if study.table[kind].iloc[row] <= ERROR_FLOOR * scale:
            return Cause("rounding", "the errors are too small beside u to be measured.")
        if breakpoints := _breakpoints_in_time(problem):
            return Cause(
                "data that switch",
                f"the error depends on where t = {short(breakpoints[0])} falls within a step. "
                "Adaptive steps put a level there.",
            )
        change = norms_on_mesh(run, run.u[1:2] - run.u[:1])[0] / size.max()
        # Like Crank–Nicolson, L2-1σ hardly damps stiff modes, so their error lasts until T.
        first_step_matters = kind == "largest" or study.scheme == "l2-1sigma"
        if first_step_matters and change > STIFF_CHANGE and problem.alpha <= TINY_ALPHA:
            gain = 1 - 2 ** (-study.gamma * problem.alpha)
            return Cause(
                "a tiny α",
                f"u changes as t^α, and doubling N lowers that by only {gain:.0%} in the first "
                "step. Only a large γ helps.",
            )
        if first_step_matters and change > STIFF_CHANGE and N > 2:
            return Cause(
                "a stiff first step",
                f"with N = {N}, u changes by {change:.0%} within it, so a shorter one can err "
                "more. Raise γ or N.",
            )
        if first_step_matters and self.delta < 2 and N > FEW_STEPS:
            return Cause(
                "rough data",
                "the order changes once the steps are short enough for the mesh's fastest modes.",
            )
        if N <= FEW_STEPS:
            return Cause("few steps", f"an order is a limit, and N = {N} is far from it. Raise N.")
        return Cause(
            "steps that are still long",
            f"at N = {N} errors of either sign cancel by chance. Raise N.",
        )


def _last_erratic(rates: Array) -> int:
    """The last row whose order is missing or negative, or jumps within the last two rows.

    Row 0 never has an order, so the result is 0 if no other row is erratic.
    """
    jumps = abs(np.diff(rates, prepend=np.nan)) > MAX_ORDER_JUMP
    jumps[:-2] = False
    return int(np.flatnonzero(~(rates >= NEGATIVE_ORDER) | jumps)[-1])


def _breakpoints_in_time(problem: sd.Problem) -> list[float]:
    """The times between 0 and T at which an input of the problem jumps or has a kink."""
    fields = model_of(problem).varying_fields()
    found = {float(t) for field in fields for t in field.breakpoints("t", 0.0, problem.T)}
    return sorted(t for t in found if 0 < t < problem.T)
