"""Observed orders of convergence, and slopes of power laws in t fitted on log-log axes.

For initial data of regularity δ, errors and norms behave like powers of t at early times. On a mesh
that holds only within an interval of t, called the window, and the slopes are fitted there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, log, log10

import numpy as np
import pandas as pd

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.validation import sample_points
from subdiffusion.remarks import Remark, note
from subdiffusion.time.grids import DECADES, MAX_GAMMA

WINDOW_END = 0.005  # the value of t^α at which the window ends, on a domain of size 1
# By dimension: how far that end may move on a coarse mesh, whose window would otherwise be empty.
MAX_WINDOW_END = {1: WINDOW_END, 2: 0.01, 3: 0.01}
MIN_POINTS = 3  # the fewest time levels to which a slope is fitted
UNKNOWN_DELTA = note(
    "The regularity δ of this u₀ is not known, so δ = 0 is used, which holds for all data.",
    code="unknown-delta",
)


def resolve_delta(problem: Problem, delta: float | None) -> tuple[float, tuple[Remark, ...]]:
    """The regularity δ to use: the given one, else the problem's, else 0 with a note."""
    if delta is not None:
        return checks.number("delta", delta, "a number from 0 to 2", least=0, most=2), ()
    return (0.0, (UNKNOWN_DELTA,)) if problem.delta is None else (problem.delta, ())


def rate_table(name: str, sizes: Sequence[int], errors: Mapping[str, Array]) -> pd.DataFrame:
    """A table indexed by `sizes` (values of M or N), with each column of errors and its rate.

    The rate in row i is log(eᵢ₋₁/eᵢ) / log(sizeᵢ/sizeᵢ₋₁). It is NaN in the first row, and where an
    error is zero.
    """
    columns = {}
    for column, values in errors.items():
        logs = np.log(np.where(values > 0, values, np.nan))
        columns[column] = np.array(values)
        columns[f"{column}_rate"] = np.append(np.nan, -np.diff(logs) / np.diff(np.log(sizes)))
    return pd.DataFrame(columns, index=pd.Index(sizes, name=name))


@dataclass(frozen=True)
class Slope:
    """A least-squares slope on log-log axes, beside the `predicted` one.

    `window` is the interval of t that the fit covers, and `points` the number of time levels in it.
    `fitted` is NaN if fewer than three of them have a positive value. If there are too few levels,
    `gamma_needed` is a grading that would put enough in the window, or None if no grading can.
    """

    fitted: float
    predicted: float
    window: tuple[float, float]
    points: int
    gamma_needed: float | None = None


def window(problem: Problem, M: int) -> tuple[float, float]:
    """Bounds on t^α between which a power law can show: 4h² and 0.005 on the unit interval.

    Earlier, the mesh cannot resolve the layer of width t^(α/2); later, the layer has reached the
    boundary. On other domains the upper bound grows with the square of their size. If the median of
    κ lies outside [1, 3], both bounds are divided by its ratio to the nearer end of that interval.
    With a capacity c, κ/c takes the place of κ.
    """
    mesh = problem.domain.mesh(M)
    field = model_of(problem).kappa
    points = sample_points(problem.domain, field)
    kappa = float(np.median(field(points)) or np.median(field(points, np.array([problem.T]))))
    if capacity := model_of(problem).capacity:
        kappa /= float(np.median(capacity(points)))
    time_scaling = kappa / np.clip(kappa, 1, 3)
    size = mesh.volumes.sum() ** (1 / mesh.dimension)
    start = 4 * mesh.h**2
    end = np.clip(4 * start, WINDOW_END * size**2, MAX_WINDOW_END[mesh.dimension] * size**2)
    return float(start / time_scaling), float(end / time_scaling)


def _gamma_for_level(problem: Problem, N: int, t_to_alpha: float, level: float = 1) -> float:
    """The γ for which tₙ = T(n/N)^γ has the given value of tₙ^α at n = `level`."""
    return (log(t_to_alpha) / problem.alpha - log(problem.T)) / log(level / N)


def gamma_for_slope_fit(problem: Problem, M: int, N: int) -> float:
    """A grading that puts the first tenth of the steps before the window of the slope."""
    if checks.whole("N", N, 1) < 10:
        raise checks.refusal("N", N, "at least 10")
    needed = _gamma_for_level(problem, N, window(problem, M)[0], N / 10)
    return float(min(max(1, ceil(needed)), _max_gamma(problem, N)))


def fit_slope(t: Array, values: Array, mask: Array) -> float:
    """The least-squares slope of log(values) against log(t) where `mask` holds, or else NaN."""
    mask = mask & (values > 0)
    if mask.sum() < MIN_POINTS:
        return np.nan
    x, y = np.log(t[mask]), np.log(values[mask])
    x -= x.mean()
    return float(x @ y / (x @ x))


def slope_in_window(
    problem: Problem,
    bounds: tuple[float, float],
    t: Array,
    values: Array,
    predicted: float,
    skipped: int = 0,
) -> Slope:
    """Fit a slope where t^α lies within `bounds`, but not at the first `skipped` levels.

    `t` holds t₁ … t_N of a graded time grid.
    """
    low, high = bounds
    within = (t**problem.alpha > low) & (t**problem.alpha < high)
    within[:skipped] = False
    points = int(within.sum())
    needed = (
        _gamma_to_fill_window(problem, len(t), low, high, skipped) if points < MIN_POINTS else None
    )
    with np.errstate(over="ignore"):
        early, late = (np.array(bounds) ** (1 / problem.alpha)).tolist()
    if skipped and points >= MIN_POINTS:
        early = max(early, float(t[skipped]))
    predicted += 0.0  # turns −0.0 into 0.0
    return Slope(fit_slope(t, values, within), predicted, (early, late), points, needed)


def _gamma_to_fill_window(
    problem: Problem, N: int, low: float, high: float, skipped: int
) -> float | None:
    """A multiple of ½ for γ that puts enough levels in low < t^α < high, or None if none does.

    It prefers the γ that puts t₁ in the middle of the window on a log axis, but no more than 10.
    """
    gammas = np.arange(1, _max_gamma(problem, N) + 0.25, 0.5)
    logs = np.log([[low], [high]]) / problem.alpha - log(problem.T)
    # The ends of the window as level numbers, moved inwards so that a level on an end is outside.
    first, last = N * np.exp(np.minimum(logs / gammas, 1) + np.array([[1e-9], [-1e-9]]))
    counts = np.minimum(np.ceil(last) - 1, N) - np.maximum(np.floor(first), skipped)
    sufficient = gammas[counts >= MIN_POINTS]
    if not len(sufficient):
        return None
    centring = min(_gamma_for_level(problem, N, np.sqrt(low * high)), 10)
    return float(sufficient[abs(sufficient - centring - 0.25).argmin()])


def _max_gamma(problem: Problem, N: int) -> int:
    """The largest whole γ that a graded time grid of N steps accepts."""
    return min(MAX_GAMMA, int((DECADES + min(log10(problem.T), 0)) / log10(max(N, 2))))
