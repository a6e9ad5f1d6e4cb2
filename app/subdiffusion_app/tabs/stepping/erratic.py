"""Why a study's orders jump about, or lie below 0."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import model_of
from subdiffusion.remarks import Remark, note
from subdiffusion.space.norms import sizes
from subdiffusion_app.charts.card import short

JUMP = 0.5  # from one order to the next
NEGATIVE = -0.005
FLOOR = 1e-10  # of the solution's size: rounding and the memory kernel leave about as much
STIFF = 0.25  # of the solution's size, as its change in the first step
TINY_ALPHA = 0.15
FEW = 25


class Cause(NamedTuple):
    name: str
    explanation: str


def norms_of(solution: sd.Solution, rows: Array) -> Array:
    """The L² norm of each row of values on this solution's mesh."""
    assert solution.problem is not None
    return sizes(space_of(solution.problem, solution.M), rows)


@dataclass(frozen=True)
class Diagnosis:
    """`delta` is the regularity of the data, as far as it is known."""

    projection: str
    delta: float

    def remarks(self, studies: Iterable[sd.TemporalStudy]) -> tuple[Remark, ...]:
        """One for each of the two weightiest causes of erratic orders in these studies."""
        found = [
            (kind == "largest", *self.cause(study, kind, row))
            for study in studies
            for kind in ("largest", "final")
            if (row := _last_erratic(study.table[f"{kind}_rate"].to_numpy()))
        ]
        causes: dict[str, str] = {}
        for _, name, explanation in sorted(found, key=lambda entry: not entry[0]):
            causes.setdefault(name, explanation)
        return tuple(
            note(f"Erratic orders, from {name}: {why}", code="erratic-orders")
            for name, why in causes.items()
        )[:2]

    def cause(self, study: sd.TemporalStudy, kind: str, row: int) -> Cause:
        """For the order of the error of this `kind` between `row` and the one before."""
        problem, N = study.problem, study.N[row - 1]
        run = sd.solve(problem, study.M, N, study.gamma, projection=self.projection, progress=False)
        size = norms_of(run, run.u)
        if study.table[kind].iloc[row] <= FLOOR * (size.max() if kind == "largest" else size[-1]):
            return Cause("rounding", "the errors are too small beside u to be measured.")
        if switches := _switches(problem):
            return Cause(
                "data that switch",
                f"the error depends on where t = {short(switches[0])} falls within a step. "
                "Adaptive steps put a level there.",
            )
        change = norms_of(run, run.u[1:2] - run.u[:1])[0] / size.max()
        # Like Crank–Nicolson, L2-1σ hardly damps what a step cannot follow, and so carries it to T.
        felt = kind == "largest" or study.scheme == "l2-1sigma"
        if felt and change > STIFF and problem.alpha <= TINY_ALPHA:
            gain = 1 - 2 ** (-study.gamma * problem.alpha)
            return Cause(
                "a tiny α",
                f"u changes as t^α, and doubling N lowers that by only {gain:.0%} in the first "
                "step. Only a large γ helps.",
            )
        if felt and change > STIFF and N > 2:
            return Cause(
                "a stiff first step",
                f"with N = {N}, u changes by {change:.0%} within it, so a shorter one can err "
                "more. Raise γ or N.",
            )
        if felt and self.delta < 2 and N > FEW:
            return Cause(
                "rough data",
                "the order changes once the steps are short enough for the mesh's fastest modes.",
            )
        if N <= FEW:
            return Cause("few steps", f"an order is a limit, and N = {N} is far from it. Raise N.")
        return Cause(
            "steps that are still long",
            f"at N = {N} errors of either sign cancel by chance. Raise N.",
        )


def _last_erratic(rates: Array) -> int:
    """The row of the last order that is missing or negative, or that jumps near the end; else 0."""
    jumps = abs(np.diff(rates, prepend=np.nan)) > JUMP
    jumps[:-2] = False
    return int(np.flatnonzero(~(rates >= NEGATIVE) | jumps)[-1])


def _switches(problem: sd.Problem) -> list[float]:
    """The times between 0 and T at which a datum jumps or has a kink."""
    model = model_of(problem)
    fields = [*model.fields(), *([model.reaction.field] if model.reaction else [])]
    timed = (field for field in fields if "t" in field.variables and not field.steady)
    found = {float(t) for field in timed for t in field.breaks("t", 0.0, problem.T)}
    return sorted(t for t in found if 0 < t < problem.T)
