"""Checks of a problem's coefficients at sample points, before any solve."""

from collections.abc import Mapping
from itertools import combinations, product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import DataError, Field
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.domain import Domain

ROUNDING = 1e-7  # a κ that is this much smaller than elsewhere may be a rounded zero
MAX_BREAKS = 2000  # that are looked at along an axis


def sample_points(domain: Domain, field: Field) -> Array:
    """Points (d, P) all over the closed domain; in 1D also at and between the formula's breaks."""
    if domain.dimension > 1:
        points = domain.mesh(domain.resolution(1200)).points
        return points[:: 1 + len(points) // 5000].T
    low, high = domain.bounds[:, 0]
    return _sample_axis(field, "x", low, high, 256)[None]


def _sample_axis(
    field: Field, variable: str, low: float, high: float, count: int, most: int = MAX_BREAKS
) -> Array:
    breaks = field.breaks(variable, low, high)
    edges = np.concatenate([[low], breaks, [high]])
    middles = (edges[:-1] + edges[1:]) / 2
    if len(breaks) > most:
        chosen = (np.arange(most) * np.sqrt(2) % 1 * len(breaks)).astype(int)
        breaks, middles = breaks[chosen], middles[chosen]
    return np.unique(np.concatenate([np.linspace(low, high, count + 1), breaks, middles]))


def require_positive(kappa: Field, points: Array, T: float, rim: Array | None = None) -> None:
    """κ may be zero only at t = 0 and at the points marked as `rim`, which by default are all."""
    times = np.zeros(1) if kappa.steady else _sample_axis(kappa, "t", 0.0, T, 32, 500)
    values = kappa(points, times)
    if values.min() > 0 and values.max() < np.inf:
        return
    # A layered κ such as (x < c) + 2(x > c) is zero at c alone, which is harmless.
    step = 1e-9 * np.ptp(points, axis=1, keepdims=True) * np.sqrt([[1], [2], [3]])[: len(points)]
    with np.errstate(invalid="ignore"):
        nearby = [kappa(points + s * step, times + s * 1e-9 * T) for s in (-1, 1)]
        size = np.median(abs(values))
        isolated = (values == 0) & (nearby[0] > 1e-3 * size) & (nearby[1] > 1e-3 * size)
        at_start = (times[:, None] <= 1e-12 * T) & (not kappa.steady)
        excused = (abs(values) <= ROUNDING * size) & (at_start | (True if rim is None else rim))
    bad = ~(np.isfinite(values) & (values > 0) | isolated)
    for k, p in np.argwhere(bad & ~excused)[:1]:
        p = 0 if bad[k].all() else p
        raise kappa.refusal(values[k, p], points[:, p], times[k], positive=True)


def require_positive_inside(kappa: Field, domain: Domain, T: float) -> None:
    """κ may vanish on the boundary and at t = 0, and nowhere else."""
    points, inner = sample_points(domain, kappa), _inner_breaks(domain, kappa)
    rim = np.pad(on_boundary(domain, points), (0, inner.shape[1]))
    require_positive(kappa, np.hstack([points, inner]), T, rim)


def require_positive_definite(
    matrix: Mapping[tuple[int, int], Field], mean: Field, domain: Domain, T: float
) -> None:
    """The check of a matrix κ, whose diagonal has this `mean`."""
    size, points, times = domain.dimension, sample_points(domain, mean), T * SAMPLE_TIMES
    values = np.stack([entry.finite(points, times) for entry in matrix.values()], axis=-1)
    values = values.reshape(len(times), -1, size, size)
    scale = abs(values).max()
    for i, j in combinations(range(size), 2):
        if abs(values[..., i, j] - values[..., j, i]).max() > 1e-12 * scale:
            raise DataError("kappa", f"must be symmetric, but [{i}][{j}] is not [{j}][{i}].")
    least = np.linalg.eigvalsh(values)[..., 0]
    # Like a scalar κ, it may vanish on the boundary.
    if least.min() < -1e-14 * scale or np.median(least) <= 1e-14 * scale:
        k, p = np.unravel_index(least.argmin(), least.shape)
        position = mean.place(points[:, p], times[k])
        found = f"has the eigenvalue {least[k, p]:.4g} at {position}"
        raise DataError("kappa", f"must be positive definite, but {found}.")


def require_finite(field: Field, domain: Domain, T: float) -> None:
    field.finite(domain.mesh(domain.resolution(300)).inner_points(256), T * SAMPLE_TIMES)


def require_few_breakpoints(field: Field, domain: Domain, T: float) -> None:
    """Locating the breakpoints raises an error if there are too many."""
    for name, (low, high) in zip("txyz", [(0.0, T), *domain.bounds.T.tolist()], strict=False):
        field.breaks(name, low, high)


def on_boundary(domain: Domain, points: Array) -> Array:
    """Which of the sample points lie on the boundary."""
    if domain.dimension == 1:
        return abs(points - domain.bounds).min(axis=0) <= 1e-12 * np.ptp(domain.bounds)
    mesh = domain.mesh(domain.resolution(1200))
    return np.isin(np.arange(len(mesh.points)), mesh.boundary)[:: 1 + len(mesh.points) // 5000]


def _inner_breaks(domain: Domain, kappa: Field) -> Array:
    """In 2D and 3D, points (d, P) strictly inside, at and between the breaks along the axes."""
    ranges = list(zip("xyz", domain.bounds.T.tolist(), strict=False))
    if domain.dimension == 1 or not any(len(kappa.breaks(name, *ends)) for name, ends in ranges):
        return np.empty((domain.dimension, 0))
    axes = [_sample_axis(kappa, name, low, high, 1, 6)[1:-1] for name, (low, high) in ranges]
    points = np.array(list(product(*axes)))
    steps = 1e-6 * np.array(list(product((-1, 1), repeat=domain.dimension)))
    around = points[:, None] + steps * np.ptp(domain.bounds, axis=0)
    cells, _ = domain.mesh(domain.resolution(300)).locate(around.reshape(-1, domain.dimension))
    return points[(cells.reshape(len(points), -1) >= 0).all(axis=1)].T
