"""A step that is too long for a growing solution damps it, or finds a false one. It is refused."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigs

from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import LinearReaction
from subdiffusion.space.elements import Space
from subdiffusion.time.linear.step_solver import ConvergenceError

CURE = "Raise N, gamma or M, or give tol; if the time then stays, the solution blows up."
DENSE = 60  # unknowns, up to which all eigenvalues are quicker than one


class StepFailure(ConvergenceError):
    """A step that has no solution near the last one. It ends at `time`."""

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message, time)
        self.time = time

    def __str__(self) -> str:
        return str(self.args[0])


def fastest_growth(alpha: float, stages: int) -> float:
    """The most that τ^α times the rate of growth may be."""
    return 1 + alpha / 2 * (stages - 1)


def too_fast(start: float, end: float) -> StepFailure:
    return StepFailure(
        f"The reaction grows too fast for the step from t = {start:.6g} to {end:.6g}: either the "
        f"solution blows up there, or the step is too long. {CURE}",
        end,
    )


def require_slow_growth(space: Space, batch: Batch, alpha: float) -> None:
    """The check for a linear reaction, whose growth the other forms may well outweigh."""
    for form, (weights, profiles) in batch.forms:
        if not isinstance(form, LinearReaction):
            continue
        means, rates = weights[:, :, 0].sum(axis=1), profiles / space.measures
        bounds = np.maximum(means * rates.max(axis=2), means * rates.min(axis=2)).sum(axis=1)
        if len(profiles) > 1:
            bounds = np.einsum("nr,nrc->nc", means, rates).max(axis=1)
        bounds, limit = bounds * batch.scales, fastest_growth(alpha, weights.shape[1])
        doubted = np.flatnonzero(bounds > limit)
        # The steps' growth changes smoothly, so a few of them tell.
        chosen = [*doubted[:: 1 + len(doubted) // 4], bounds.argmax()] if len(doubted) else []
        for n in sorted(set(chosen)):
            if _net_growth(space, batch, n, bounds[n]) > limit:
                raise too_fast(*batch.levels[n : n + 2])


def _net_growth(space: Space, batch: Batch, n: int, bound: float) -> float:
    """τ^α times the rate of the fastest mode on step n, which is at most `bound`."""
    forms = sum(form.matrix(mean) for form, mean in batch.step(n).frozen())
    matrix, mass = -space.restricted(forms), space.restricted(space.mass)
    if len(space.free) <= DENSE:
        return float(linalg.eigvals(matrix.toarray(), mass.toarray()).real.max())
    start = np.ones(len(space.free))
    found = eigs(matrix, 1, mass, 1.001 * bound, v0=start, tol=1e-4, return_eigenvectors=False)
    return float(found[0].real)
