"""The paper's assumption ‖u(t)‖_q + t‖u′(t)‖_q ≤ C t^(α(δ−q)/2), and data of any given δ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import ordered, raises_warnings
from subdiffusion.runtime.progress import Progress
from subdiffusion.solve import solve
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.norms import norms
from subdiffusion.space.projection import inverse_mass
from subdiffusion.studies import rates
from subdiffusion.studies.curves import TheoryStudy, require_interval
from subdiffusion.studies.errors import conductances

FAMILY_MODES = 2048


@raises_warnings()
def regularity_study(
    problem: Problem,
    M: int | None = None,
    N: int = 400,
    gamma: float | None = None,
    delta: float | None = None,
    *,
    progress: Progress = None,
) -> TheoryStudy:
    """‖u‖_q + t‖u′‖_q for q = 0, 1, 2, and its slope beside the predicted α·min(δ − q, 0)/2.

    The norms are those of the discrete operator with κ(·, t), and t·u′ is a difference quotient in
    log t.

    Args:
        problem: Plain diffusion on an interval.
        M, N, gamma: As in `solve`. By default about 1024 cells, and a γ that shows the window.
        delta: The regularity of u₀; by default the problem's own, or else 0.
        progress: As in `solve`.

    Returns:
        A TheoryStudy with a curve, a fitted slope and a predicted one for each q.

    >>> import subdiffusion as sd
    >>> sd.regularity_study(sd.Problem(0.5)).table["predicted_slope"].tolist()
    [0.0, -0.125, -0.375]
    """
    require_interval(problem, "regularity")
    M = problem.domain.resolution(1100) if M is None else M
    gamma = rates.revealing_gamma(problem, M, N) if gamma is None else gamma
    delta, remarks = rates.chosen_delta(problem, delta)
    solution = solve(problem, M, checks.whole("N", N, 10), gamma, progress=progress)
    space, t, u = space_of(problem, solution.M), solution.t[1:], solution.u[1:]
    kappa = conductances(problem, solution)(t)

    def three_norms(rows: Array) -> Array:
        load = space.gradient.T @ (kappa.T * (space.gradient @ rows.T))
        return np.vstack([norms(space, rows, kappa), norms(space, inverse_mass(space, load).T)[0]])

    values = three_norms(u) + three_norms(np.gradient(u, np.log(t), axis=0))
    bounds = rates.window(problem, solution.M)
    slopes = [
        rates.slope_in_window(problem, bounds, t, curve, problem.alpha * min(delta - q, 0) / 2)
        for q, curve in enumerate(values)
    ]
    orders = pd.Index(range(3), name="q")
    table = {
        "fitted_slope": [s.fitted for s in slopes],
        "predicted_slope": [s.predicted for s in slopes],
    }
    return TheoryStudy(
        f"Regularity: α = {problem.alpha:g}, δ = {delta:g}, M = {M}, N = {N}, γ = {gamma:g}",
        pd.DataFrame(values.T, pd.Index(t, name="t", copy=True), orders),
        pd.DataFrame(table, orders),
        ordered(problem.remarks, remarks),
        slopes[0].window,
    )


def with_regularity(problem: Problem, delta: float) -> Problem:
    """The `problem` with a u₀ of the regularity `delta` exactly, and no smooth part to mask it.

    u₀ = Σ c_k φ_k over the sines (cosines, for Neumann ends) that peak at the midpoint, with
    Σ_(k ≤ K) k⁴c_k² = (K + 1)^(4−2δ) for every K. So the Ḣ² norm of the modes that survive to a
    time t is a pure power of t. At δ = 2 only the first mode is left.

    >>> with_regularity(Problem(0.5), 1.25).delta
    1.25
    """
    require_interval(problem, "δ")
    delta = rates.chosen_delta(problem, delta)[0]
    return replace(problem, u0=_Rough(delta))


@dataclass(frozen=True)
class _Rough:
    delta: float
    low: float = 0.0
    high: float = 1.0
    sines: bool = True

    def _fitted(self, domain: Domain, boundary: str) -> "_Rough":
        if not isinstance(domain, Interval) or boundary not in ("dirichlet", "neumann"):
            raise ValueError(
                "u0 of a given δ needs an interval, with 'dirichlet' or 'neumann' as its boundary."
            )
        fitted = _Rough(self.delta, domain.a, domain.b, boundary == "dirichlet")
        return self if fitted == self else fitted

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        k, cells = np.arange(1 if self.sines else 2, FAMILY_MODES, 2), 8 * FAMILY_MODES
        sizes = np.sqrt(np.diff((k + 1.0) ** (4 - 2 * self.delta), prepend=0)) / k**2
        # Fading out the last octave spares the data the ripples of a sharp cut.
        sizes *= np.sin(np.pi * np.minimum(1 - k / FAMILY_MODES, 0.5)) ** 2
        spectrum = np.zeros(2 * cells)
        spectrum[k] = (-1.0) ** (k // 2) * sizes / np.linalg.norm(sizes)
        sums = fft.ifft(spectrum, norm="forward")
        values = (sums.imag if self.sines else sums.real)[: cells + 1]
        return CubicSpline(np.linspace(self.low, self.high, cells + 1), values)

    def __call__(self, x: Array) -> Array:
        return self._spline(x)
