"""Newton's method for a time step with nonlinear terms.

Each iteration replaces every term r(U) by its tangent r(V) + r′(V)(U − V) at the last iterate V,
and solves that linear step. It ends when each term agrees with its tangent at the new iterate.
"""

from collections.abc import Callable, Sequence

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.nonlinear import Linearisation, NonlinearTerm
from subdiffusion.equation.stability import SHORTEN_STEPS, StepFailure
from subdiffusion.time.schemes import Scheme

TOLERANCE = 1e-11  # on τ^α times the gap between a term and its tangent, relative to max |U|
MAX_ITERATIONS = 200  # a free boundary may move by only one cell in each


def newton(
    terms: Sequence[NonlinearTerm],
    scheme: Scheme,
    start: float,
    end: float,
    guess: Sequence[Array],
    solve: Callable[[Sequence[Linearisation]], Sequence[Array]],
) -> Sequence[Linearisation]:
    """Solve the step from the time `start` to `end`, and return each term's last linearisation.

    `guess` holds U at each term's quadrature points. `solve` takes the step with the terms
    linearised, and returns the new U in the same form.
    """
    times, scale = (
        start + scheme.quadrature.points * (end - start),
        scheme.kernel.scale(end - start),
    )
    iterate, indices = list(guess), range(len(terms))
    with np.errstate(all="ignore"):  # `linearise` reports values that are not finite
        values = [terms[i].evaluate(times, iterate[i]) for i in indices]
        for _ in range(MAX_ITERATIONS):
            tangents = [terms[i].linearise(times, iterate[i], values[i], end) for i in indices]
            old, iterate = iterate, list(solve(tangents))
            values = [terms[i].evaluate(times, iterate[i]) for i in indices]
            gaps = [
                values[i] - tangents[i].slope * iterate[i] - tangents[i].offset for i in indices
            ]
            if all(map(_agrees, tangents, iterate, gaps, [scale] * len(terms))):
                return tangents
            for i in indices:
                point = terms[i].next_point(times, old[i], iterate[i], gaps[i], scale)
                if point is not iterate[i]:
                    iterate[i], values[i] = point, terms[i].evaluate(times, point)
    raise no_convergence(start, end)


def no_convergence(start: float, end: float) -> StepFailure:
    return StepFailure(
        f"Newton's method does not converge on the step from t = {start:.6g} to {end:.6g}.",
        SHORTEN_STEPS,
        code="newton-failed",
        time=end,
    )


def _agrees(tangent: Linearisation, u: Array, gaps: Array, scale: float) -> bool:
    gap = scale * abs(gaps).max()
    rounding = 1e-14 * scale * tangent.steepest  # of a stiff term's own summands
    return gap <= (TOLERANCE + rounding) * abs(u).max() < np.inf
