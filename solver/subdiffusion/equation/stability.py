"""The limit on the time step when a reaction makes the solution grow.

An implicit step that is too long for the growth damps the solution, or finds a spurious one. For
backward Euler and u′ = λu this happens from λτ = 1 on. Such a step is refused.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigs

from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import LinearReaction
from subdiffusion.errors import ConvergenceError
from subdiffusion.problem.bounds import bounds_of
from subdiffusion.problem.model import Model
from subdiffusion.space.elements import Space
from subdiffusion.time.schemes import Scheme

SHORTEN_STEPS = "Raise N, gamma or M, or give tol."
DENSE = 60  # unknowns, up to which a dense solver finds all eigenvalues faster than ARPACK one


class StepFailure(ConvergenceError):
    """A step that has no solution near the previous level. `time` is where the step ends."""

    def __init__(self, cause: str, remedy: str, *, code: str, time: float) -> None:
        super().__init__(cause, remedy, code=code)
        self.time = time


def growth_limit(scheme: Scheme) -> float:
    """The largest τ^α λ that the scheme may take, for a growth rate λ.

    With one stage, the step's matrix becomes singular where τ^α λ equals the local weight, which is
    at least 1. DG(1) follows a growth better. Its somewhat higher limit is a choice, and not
    derived.
    """
    return 1 + scheme.kernel.alpha / 2 * (scheme.stages - 1)


def growth_too_fast(start: float, end: float) -> StepFailure:
    return StepFailure(
        f"The reaction grows too fast for the step from t = {start:.6g} to {end:.6g}.",
        SHORTEN_STEPS,
        code="growth-too-fast",
        time=end,
    )


@contextmanager
def explaining_failures(model: Model, adaptive: bool) -> Iterator[None]:
    """Add to a StepFailure whether it may be a blow-up, which only the problem's bounds tell.

    With `adaptive` steps even the shortest one has failed, so advice to shorten them is dropped.
    """
    try:
        yield
    except StepFailure as failure:
        if failure.code in ("reaction-undefined", "coefficient-undefined", "overflow"):
            raise
        cause, remedy, code = failure.cause, failure.remedy, failure.code
        may_blow_up = model.is_nonlinear and bounds_of(model).may_blow_up
        stuck = f"No step gets beyond t = {failure.time:.4g}, however short"
        if adaptive and may_blow_up:
            cause, remedy = f"{stuck}, so a blow-up is likely.", "Ask for earlier times."
            code = "likely-blow-up"
        elif adaptive:
            cause = f"{stuck}. A term that depends on u may be infinite at the value reached."
            remedy, code = "Ask for earlier times, or make that term smoother.", "steps-too-short"
        elif may_blow_up:
            cause = f"{cause} Either the solution blows up there, or the step is too long."
            code = "blow-up" if code == "step-overflow" else code
        raise StepFailure(cause, remedy, code=code, time=failure.time) from None


def require_slow_growth(space: Space, batch: Batch, scheme: Scheme) -> None:
    """Refuse steps that are too long for a linear reaction, net of what the other forms damp."""
    for form, (weights, space_factors) in batch.forms:
        if not isinstance(form, LinearReaction):
            continue
        means, rates = weights[:, :, 0].sum(axis=1), space_factors / space.measures
        bounds = np.maximum(means * rates.max(axis=2), means * rates.min(axis=2)).sum(axis=1)
        if len(space_factors) > 1:
            bounds = np.einsum("nr,nrc->nc", means, rates).max(axis=1)
        bounds, limit = bounds * batch.scales, growth_limit(scheme)
        suspect = np.flatnonzero(bounds > limit)
        # The growth changes smoothly from step to step, so it is enough to check a few.
        chosen = [*suspect[:: 1 + len(suspect) // 4], bounds.argmax()] if len(suspect) else []
        for n in sorted(set(chosen)):
            if _net_growth(space, batch, n, bounds[n]) > limit:
                raise growth_too_fast(*batch.levels[n : n + 2])


def _net_growth(space: Space, batch: Batch, n: int, bound: float) -> float:
    """τ^α times the largest growth rate on step n, from an eigenvalue that is at most `bound`."""
    forms = sum(form.matrix(mean) for form, mean in batch.step(n).mean_forms())
    matrix, mass = -space.restrict_matrix(forms), space.restrict_matrix(space.mass)
    if len(space.free) <= DENSE:
        return float(linalg.eigvals(matrix.toarray(), mass.toarray()).real.max())
    start = np.ones(len(space.free))
    found = eigs(matrix, 1, mass, 1.001 * bound, v0=start, tol=1e-4, return_eigenvectors=False)
    return float(found[0].real)
