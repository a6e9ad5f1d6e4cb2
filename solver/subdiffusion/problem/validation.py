"""Checks of a problem's coefficients at sample points, before any solve."""

from collections.abc import Mapping
from itertools import combinations, product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import DataError, Field
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.domain import Domain

RELATIVE_ZERO = 1e-7  # a κ below this fraction of its values elsewhere may be a rounded zero
MAX_BREAKS = 2000  # the most breakpoints along one axis at which a field is sampled


def sample_points(domain: Domain, field: Field) -> Array:
    """Points (d, P) all over the closed domain; in 1D also at and between the breakpoints."""
    if domain.dimension > 1:
        points = domain.mesh(domain.resolution(1200)).points
        return points[:: 1 + len(points) // 5000].T
    low, high = domain.bounds[:, 0]
    return sample_axis(field, "x", low, high, 256)[None]


def sample_axis(
    field: Field, variable: str, low: float, high: float, count: int, max_breaks: int = MAX_BREAKS
) -> Array:
    """The ends of `count` equal intervals, the field's breakpoints, and midpoints between those."""
    breaks = field.breakpoints(variable, low, high)
    edges = np.concatenate([[low], breaks, [high]])
    midpoints = (edges[:-1] + edges[1:]) / 2
    if len(breaks) > max_breaks:
        chosen = (np.arange(max_breaks) * np.sqrt(2) % 1 * len(breaks)).astype(int)
        breaks, midpoints = breaks[chosen], midpoints[chosen]
    return np.unique(np.concatenate([np.linspace(low, high, count + 1), breaks, midpoints]))


def require_positive(
    kappa: Field, points: Array, T: float, may_vanish: Array | None = None
) -> None:
    """Raise a DataError unless κ is finite and positive at the `points` (d, P) up to the time T.

    κ may be zero at t = 0, and at the points in the mask `may_vanish`, which by default are all.
    """
    times = (
        np.zeros(1)
        if kappa.steady or "t" not in kappa.variables
        else sample_axis(kappa, "t", 0.0, T, 32, 500)
    )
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
        allowed_zero = abs(values) <= RELATIVE_ZERO * size
        if may_vanish is not None:
            allowed_zero &= at_start | may_vanish
    bad = ~(np.isfinite(values) & (values > 0) | isolated)
    violations = np.argwhere(bad & ~allowed_zero)
    if len(violations):
        k, p = violations[0]
        p = 0 if bad[k].all() else p
        raise kappa.value_error(values[k, p], points[:, p], times[k], positive=True)


def require_positive_inside(kappa: Field, domain: Domain, T: float) -> None:
    """κ may vanish on the boundary and at t = 0, and nowhere else."""
    points, inner = sample_points(domain, kappa), _interior_breakpoints(domain, kappa)
    is_boundary = np.pad(on_boundary(domain, points), (0, inner.shape[1]))
    require_positive(kappa, np.hstack([points, inner]), T, is_boundary)


def require_nonnegative_kappa(kappa: FunctionOfU, domain: Domain, T: float, u: Array) -> None:
    """A κ that depends on u must be finite and at least 0 at these values of u."""
    inner = domain.mesh(domain.resolution(300)).inner_points(8)
    points, times = np.tile(inner, len(u)), T * SAMPLE_TIMES
    everywhere = np.tile(u.repeat(inner.shape[1]), (len(times), 1))
    with np.errstate(all="ignore"):
        values = kappa(points, times, everywhere)
    is_bad = ~((values >= 0) & (values < np.inf))
    # A κ that depends on x too need not meet each u at each point. The solve checks that.
    if len(bad := np.flatnonzero(is_bad.reshape(len(times), len(u), -1).all(axis=(0, 2)))):
        p = bad[0] * inner.shape[1]
        found = "undefined" if np.isnan(values[0, p]) else f"{values[0, p]:.4g}"
        reason = f"must be finite and at least 0, but is {found} at u = {u[bad[0]]:.4g}."
        raise DataError("kappa", f"{reason} The data reach that value.")


def require_positive_definite(
    matrix: Mapping[tuple[int, int], Field], mean: Field, domain: Domain, T: float
) -> None:
    """A matrix κ must be symmetric and positive definite. `mean` is the mean of its diagonal."""
    size, points, times = domain.dimension, sample_points(domain, mean), T * SAMPLE_TIMES
    values = np.stack([entry.finite_values(points, times) for entry in matrix.values()], axis=-1)
    values = values.reshape(len(times), -1, size, size)
    scale = abs(values).max()
    for i, j in combinations(range(size), 2):
        if abs(values[..., i, j] - values[..., j, i]).max() > 1e-12 * scale:
            reason = f"must be symmetric, but [{i}][{j}] is not [{j}][{i}]."
            raise DataError("kappa", reason, code="kappa-not-symmetric")
    smallest = np.linalg.eigvalsh(values)[..., 0]
    # Like a scalar κ, it may vanish on the boundary.
    if smallest.min() < -1e-14 * scale or np.median(smallest) <= 1e-14 * scale:
        k, p = np.unravel_index(smallest.argmin(), smallest.shape)
        position = mean.format_position(points[:, p], times[k])
        found = f"has the eigenvalue {smallest[k, p]:.4g} at {position}"
        raise DataError(
            "kappa", f"must be positive definite, but {found}.", code="kappa-not-definite"
        )


def require_finite(field: Field, domain: Domain, T: float) -> None:
    """Raise a DataError if the field is infinite or undefined at sample points inside."""
    field.finite_values(domain.mesh(domain.resolution(300)).inner_points(256), T * SAMPLE_TIMES)


def require_few_breakpoints(field: Field, domain: Domain, T: float) -> None:
    """Locating the breakpoints raises an error if there are too many."""
    for name, (low, high) in zip("txyz", [(0.0, T), *domain.bounds.T.tolist()], strict=False):
        field.breakpoints(name, low, high)


def on_boundary(domain: Domain, points: Array) -> Array:
    """A mask of the `points` on the boundary. They must be those that `sample_points` returns."""
    if domain.dimension == 1:
        return abs(points - domain.bounds).min(axis=0) <= 1e-12 * np.ptp(domain.bounds)
    mesh = domain.mesh(domain.resolution(1200))
    return np.isin(np.arange(len(mesh.points)), mesh.boundary)[:: 1 + len(mesh.points) // 5000]


def _interior_breakpoints(domain: Domain, kappa: Field) -> Array:
    """In 2D and 3D, points (d, P) strictly inside, at and between the breakpoints on the axes."""
    ranges = list(zip("xyz", domain.bounds.T.tolist(), strict=False))
    if domain.dimension == 1 or not any(
        len(kappa.breakpoints(name, *ends)) for name, ends in ranges
    ):
        return np.empty((domain.dimension, 0))
    axes = [sample_axis(kappa, name, low, high, 1, 6)[1:-1] for name, (low, high) in ranges]
    points = np.array(list(product(*axes)))
    steps = 1e-6 * np.array(list(product((-1, 1), repeat=domain.dimension)))
    around = points[:, None] + steps * np.ptp(domain.bounds, axis=0)
    cells, _ = domain.mesh(domain.resolution(300)).locate(around.reshape(-1, domain.dimension))
    return points[(cells.reshape(len(points), -1) >= 0).all(axis=1)].T
