"""Tests the paper's regularity assumption, and makes initial data of any given regularity δ.

The assumption is ‖u(t)‖_q + t‖u′(t)‖_q ≤ C t^(α(δ−q)/2) for u₀ in Ḣ^δ, where ‖v‖_q = ‖A^(q/2) v‖
and A = −div(κ∇·). The paper is the one cited in `paper.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.equation.equation import space_of
from subdiffusion.errors import InputError
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import ordered, raises_warnings
from subdiffusion.runtime.progress import Progress
from subdiffusion.solve import solve
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval
from subdiffusion.space.norms import norms
from subdiffusion.space.projection import solve_mass
from subdiffusion.studies import rates
from subdiffusion.studies.error_norms import kappa_integrals
from subdiffusion.studies.theory_study import TheoryStudy, require_interval

SERIES_MODES = 2048  # the series of `with_regularity` has wave numbers below this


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
    """Measure ‖u‖_q + t‖u′‖_q for q = 0, 1, 2, and fit its slope against t on log-log axes.

    The predicted slope is α·min(δ − q, 0)/2. The norms are ‖v‖, ‖√κ ∇v‖ and ‖Aₕv‖, where Aₕ is the
    discrete operator with κ(·, t). The term t·u′ is a difference quotient in log t.

    Args:
        problem: Plain diffusion on an interval.
        M, N, gamma: As in `solve`. By default about 1024 cells, and a γ that puts a tenth of the
            steps before the times at which the slopes are fitted.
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
    gamma = rates.gamma_for_slope_fit(problem, M, N) if gamma is None else gamma
    delta, remarks = rates.resolve_delta(problem, delta)
    solution = solve(problem, M, checks.whole("N", N, 10), gamma, progress=progress)
    space, t, u = space_of(problem, solution.M), solution.t[1:], solution.u[1:]
    kappa = kappa_integrals(problem, solution)(t)

    def norms_by_order(rows: Array) -> Array:
        """‖v‖_q for q = 0, 1, 2 of each row v of nodal values, as (3, rows)."""
        load = space.gradient.T @ (kappa.T * (space.gradient @ rows.T))
        return np.vstack([norms(space, rows, kappa), norms(space, solve_mass(space, load).T)[0]])

    values = norms_by_order(u) + norms_by_order(np.gradient(u, np.log(t), axis=0))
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
    settings = f"α = {problem.alpha:g}, δ = {delta:g}, M = {M}, N = {N}, γ = {gamma:g}"
    return TheoryStudy(
        f"Regularity: {settings}",
        pd.DataFrame(values.T, pd.Index(t, name="t", copy=True), orders),
        pd.DataFrame(table, orders),
        ordered(problem.remarks, remarks),
        slopes[0].window,
        settings=settings,
    )


def with_regularity(problem: Problem, delta: float) -> Problem:
    """The `problem` with initial data of exactly the regularity `delta`.

    The data have no smooth part, which would hide the predicted slopes.
    u₀ = Σ c_k φ_k over the sines (cosines, for Neumann ends) that peak at the midpoint, with
    Σ_(k ≤ K) k⁴c_k² = (K + 1)^(4−2δ) for every K. So the Ḣ² norm of the modes that survive to a
    time t is a pure power of t. At δ = 2 only the first mode is left.

    >>> with_regularity(Problem(0.5), 1.25).delta
    1.25
    """
    require_interval(problem, "δ")
    delta = rates.resolve_delta(problem, delta)[0]
    return replace(problem, u0=_RoughData(delta))


@dataclass(frozen=True)
class _RoughData:
    """The u₀ of `with_regularity` on (low, high): a sum of sines, or else of cosines."""

    delta: float
    low: float = 0.0
    high: float = 1.0
    sines: bool = True

    def _adapted_to(self, domain: Domain, boundary: str) -> "_RoughData":
        """The data of the same δ for this domain and boundary condition. Problem calls this."""
        if not isinstance(domain, Interval) or boundary not in ("dirichlet", "neumann"):
            raise InputError(
                "u0 of a given δ needs an interval, with 'dirichlet' or 'neumann' as its boundary.",
                code="needs-interval",
            )
        adapted = _RoughData(self.delta, domain.a, domain.b, boundary == "dirichlet")
        return self if adapted == self else adapted

    @cached_property
    def _spline(self) -> Any:
        """A cubic spline through the series, which an FFT sums on a fine uniform grid."""
        from scipy.interpolate import CubicSpline

        k, cells = np.arange(1 if self.sines else 2, SERIES_MODES, 2), 8 * SERIES_MODES
        coefficients = np.sqrt(np.diff((k + 1.0) ** (4 - 2 * self.delta), prepend=0)) / k**2
        # Taper the upper half of the wave numbers, since a sharp cut-off causes Gibbs oscillations.
        coefficients *= np.sin(np.pi * np.minimum(1 - k / SERIES_MODES, 0.5)) ** 2
        spectrum = np.zeros(2 * cells)
        spectrum[k] = (-1.0) ** (k // 2) * coefficients / np.linalg.norm(coefficients)
        sums = fft.ifft(spectrum, norm="forward")
        values = (sums.imag if self.sines else sums.real)[: cells + 1]
        return CubicSpline(np.linspace(self.low, self.high, cells + 1), values)

    def __call__(self, x: Array) -> Array:
        return self._spline(x)
