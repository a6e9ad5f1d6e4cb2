"""Observed orders and slopes."""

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

WINDOW_END = 0.005
LATEST_END = {1: WINDOW_END, 2: 0.01, 3: 0.01}  # the coarser meshes of 2D and 3D need the room
LEAST_POINTS = 3
UNKNOWN_DELTA = note(
    "The regularity δ of this u₀ is not known, so δ = 0 is used, which holds for all data.",
    code="unknown-delta",
)


def chosen_delta(problem: Problem, delta: float | None) -> tuple[float, tuple[Remark, ...]]:
    """δ, and a remark if it is only the safe default."""
    if delta is not None:
        return checks.number("delta", delta, "a number from 0 to 2", least=0, most=2), ()
    return (0.0, (UNKNOWN_DELTA,)) if problem.delta is None else (problem.delta, ())


def rate_table(name: str, sizes: Sequence[int], errors: Mapping[str, Array]) -> pd.DataFrame:
    """Each column of errors, followed by its observed order between one size and the next."""
    columns = {}
    for column, values in errors.items():
        logs = np.log(np.where(values > 0, values, np.nan))
        columns[column] = np.array(values)
        columns[f"{column}_rate"] = np.append(np.nan, -np.diff(logs) / np.diff(np.log(sizes)))
    return pd.DataFrame(columns, index=pd.Index(sizes, name=name))


@dataclass(frozen=True)
class Slope:
    """A least-squares slope on log-log axes, over the `points` levels that lie in `window`.

    `fitted` is NaN if fewer than three levels with a positive value lie there. `gamma_needed` is
    then a grading that would put enough in it, or None if no grading can.
    """

    fitted: float
    predicted: float
    window: tuple[float, float]
    points: int
    gamma_needed: float | None = None


def window(problem: Problem, M: int) -> tuple[float, float]:
    """Bounds on t^α between which a power law can show: 4h² and 0.005 on the unit interval.

    Earlier, the mesh cannot resolve the layer of width t^(α/2); later, the layer has reached the
    boundary. Other domains scale it by their size, and a κ outside [1, 3] by its distance from it.
    """
    mesh = problem.domain.mesh(M)
    field = model_of(problem).kappa
    points = sample_points(problem.domain, field)
    kappa = float(np.median(field(points)) or np.median(field(points, np.array([problem.T]))))
    speed = kappa / np.clip(kappa, 1, 3)
    size = mesh.volumes.sum() ** (1 / mesh.dimension)
    start = 4 * mesh.h**2
    end = np.clip(4 * start, WINDOW_END * size**2, LATEST_END[mesh.dimension] * size**2)
    return float(start / speed), float(end / speed)


def grading_for(problem: Problem, N: int, power: float, level: float = 1) -> float:
    """The γ with which t^α equals `power` at the given level."""
    return (log(power) / problem.alpha - log(problem.T)) / log(level / N)


def revealing_gamma(problem: Problem, M: int, N: int) -> float:
    """A grading that puts the first tenth of the steps before the window of the slope."""
    if checks.whole("N", N, 1) < 10:
        raise checks.refusal("N", N, "at least 10")
    needed = grading_for(problem, N, window(problem, M)[0], N / 10)
    return float(min(max(1, ceil(needed)), _steepest(problem, N)))


def fit_slope(t: Array, values: Array, chosen: Array) -> float:
    chosen = chosen & (values > 0)
    if chosen.sum() < LEAST_POINTS:
        return np.nan
    x, y = np.log(t[chosen]), np.log(values[chosen])
    x -= x.mean()
    return float(x @ y / (x @ x))


def slope_in_window(
    problem: Problem, bounds: tuple[float, float], t: Array, values: Array, predicted: float
) -> Slope:
    """`t` holds the levels 1 to N of a graded mesh."""
    low, high = bounds
    within = (t**problem.alpha > low) & (t**problem.alpha < high)
    points = int(within.sum())
    needed = _opening_gamma(problem, len(t), low, high) if points < LEAST_POINTS else None
    with np.errstate(over="ignore"):
        early, late = (np.array(bounds) ** (1 / problem.alpha)).tolist()
    return Slope(fit_slope(t, values, within), predicted + 0.0, (early, late), points, needed)


def _opening_gamma(problem: Problem, N: int, low: float, high: float) -> float | None:
    """A γ in steps of ½: up to 10 if that can do, and then one that opens a good part."""
    gammas = np.arange(1, _steepest(problem, N) + 0.25, 0.5)
    logs = np.log([[low], [high]]) / problem.alpha - log(problem.T)
    # The window's ends as levels, drawn in a little: a level on an end is not inside.
    first, last = N * np.exp(np.minimum(logs / gammas, 1) + np.array([[1e-9], [-1e-9]]))
    opening = gammas[np.minimum(np.ceil(last) - 1, N) - np.floor(first) >= LEAST_POINTS]
    if not len(opening):
        return None
    ample = min(grading_for(problem, N, np.sqrt(low * high)), 10)
    return float(opening[abs(opening - ample - 0.25).argmin()])


def _steepest(problem: Problem, N: int) -> int:
    return min(MAX_GAMMA, int((DECADES + min(log10(problem.T), 0)) / log10(max(N, 2))))
