"""The geometry of a run's points: undoes their rounding, counts cells, and gives L² weights."""

from functools import reduce

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval

# The usual uniform grids. Each has the gaps, in cells, before its first point and after its last.
UNIFORM_GRIDS = {
    "the nodes, both ends included": (0, 0),
    "the inner nodes": (1, 1),
    "the cell centres": (0.5, 0.5),
    "the nodes without the last": (0, 1),
    "the nodes without the first": (1, 0),
}
# How far a point may lie outside the bounding box from rounding, relative to the box's width.
OUTSIDE_TOLERANCE = 2e-4


def uniform_axis(count: int, low: float, high: float, grid: str) -> Array:
    """The `count` points of one of the UNIFORM_GRIDS on the interval [low, high]."""
    before, after = UNIFORM_GRIDS[grid]
    return low + (high - low) * (before + np.arange(count)) / (count - 1 + before + after)


def restore_points(points: Array, domain: Domain) -> Array:
    """Undo the rounding of the points (P, d) in a file, as far as that is possible.

    Coordinates that are a rounded uniform grid become that grid, and points just outside the domain
    move inside. A point that lies farther outside raises an error.
    """
    low, high = domain.bounds
    overshoot = np.maximum(low - points, points - high)
    outside = (overshoot > OUTSIDE_TOLERANCE * (high - low)).any(axis=1)
    columns = [_snap_to_grid(x, *ends) for x, ends in zip(points.T, domain.bounds.T, strict=True)]
    restored = np.column_stack(columns).clip(low, high)
    if not isinstance(domain, Interval | Box):
        outside |= _move_inside(restored, domain)
    if outside.any():
        point = points[outside.argmax()]
        position = ", ".join(f"{name} = {x:g}" for name, x in zip("xyz", point, strict=False))
        box = " × ".join(f"[{a:g}, {b:g}]" for a, b in domain.bounds.T)
        raise InputError(
            f"its point {position} lies outside the domain, which spans {box}.",
            code="run-outside-domain",
        )
    return restored


def _snap_to_grid(x: Array, low: float, high: float) -> Array:
    """The exact coordinates if `x` is one of the UNIFORM_GRIDS up to rounding, and else `x`."""
    values, index = np.unique(x, return_inverse=True)
    if len(values) <= 2:
        return x
    for name in UNIFORM_GRIDS:
        grid = uniform_axis(len(values), low, high, name)
        tolerance = np.minimum(rounding_errors(values), 0.1 * (grid[1] - grid[0]))
        if (abs(values - grid) <= tolerance).all():
            return grid[index]
    return x


def rounding_errors(values: Array) -> Array:
    """A bound on each value's rounding error, from the precision with which all were saved.

    This detects single precision, 2 to 10 decimals, and 3 to 11 significant digits. If none of
    those fits, the bounds are 0.
    """
    leading_power = 10.0 ** np.floor(np.log10(np.where(values == 0, 1e-100, abs(values))))
    single_precision = (values.astype(np.float32) == values).all()
    bounds = [abs(values) * (6e-8 if single_precision else 0)]
    for scale in (np.ones(len(values)), leading_power):  # fixed-point, then scientific notation
        for decimals in range(2, 11):
            units = values / scale * 10.0**decimals
            if (abs(units - units.round()) <= 1e-15 * abs(units)).all():
                bounds.append(0.51 * scale / 10.0**decimals)
                break
    return np.max(bounds, axis=0)


def _move_inside(points: Array, domain: Domain) -> Array:
    """Move the points that lie just outside a slanted side into the domain, in place.

    They move towards the nearest cell centre, in growing steps of up to 1% of the distance. Returns
    the mask (P,) of those that are still outside.
    """
    from scipy.spatial import KDTree

    mesh = domain.mesh(domain.resolution(300))
    centres, outside = mesh.corners.mean(axis=1), mesh.locate(points)[0] < 0
    tree = KDTree(centres)
    for fraction in 10.0 ** np.arange(-8, -1.9, 0.5):
        if not outside.any():
            break
        nearest = centres[tree.query(points[outside])[1]]
        points[outside] += fraction * (nearest - points[outside])
        outside[outside] = mesh.locate(points[outside])[0] < 0
    return outside


def tensor_axes(points: Array) -> list[Array] | None:
    """The axes of the tensor-product grid that these distinct points form, or None."""
    axes = [np.unique(x) for x in points.T]
    return axes if np.prod([len(axis) for axis in axes], dtype=float) == len(points) else None


def cells_per_edge(points: Array, domain: Domain) -> float:
    """The resolution M of the points (P, d).

    For a tensor-product grid, it is the geometric mean of the numbers of cells along the axes. For
    scattered points, it is the d-th root of their number.
    """
    distinct = np.unique(points, axis=0)
    if (axes := tensor_axes(distinct)) is None:
        return len(distinct) ** (1 / domain.dimension)
    counts = [
        len(x) - 1 + _gap_cells(x[0] - low, x[1] - x[0]) + _gap_cells(high - x[-1], x[-1] - x[-2])
        for x, (low, high) in zip(axes, domain.bounds.T, strict=True)
    ]
    return round(float(np.prod(counts)) ** (1 / len(counts)), 9)


def _gap_cells(gap: float, step: float) -> float:
    """The `gap` between the last point and the boundary, as 0, ½ or 1 cells of the size `step`."""
    return min(round(2 * gap / step) / 2, 1)


def quadrature_weights(points: Array, domain: Domain) -> Array:
    """The weights (P,) of a quadrature rule for the domain with these points (P, d).

    On a tensor-product grid, it is the trapezoidal rule for nodes and the midpoint rule for cell
    centres, with the radial factor of a cylinder or a sphere. Repeated points share their weight.
    """
    distinct, index, copies = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    axes = tensor_axes(distinct) if isinstance(domain, Interval | Box) else None
    if axes is None:
        weights = _delaunay_weights(distinct, domain)
    else:
        widths = [_dual_widths(x, *ends) for x, ends in zip(axes, domain.bounds.T, strict=True)]
        weights = reduce(np.multiply.outer, widths).ravel()
        weights = weights * domain.mesh(domain.coarsest).radial_weight(distinct[:, 0])
    return (weights / copies)[index.ravel()]


def _dual_widths(x: Array, low: float, high: float) -> Array:
    """The widths of the cells around the ascending points `x`, from one midpoint to the next."""
    first, last = max(low, 1.5 * x[0] - 0.5 * x[1]), min(high, 1.5 * x[-1] - 0.5 * x[-2])
    return np.diff([first, *(x[1:] + x[:-1]) / 2, last])


def _delaunay_weights(points: Array, domain: Domain) -> Array:
    """The lumped P1 mass of the points' Delaunay triangulation, scaled to the domain's volume."""
    from scipy.spatial import Delaunay

    mesh, simplices = domain.mesh(domain.coarsest), Delaunay(points).simplices
    corners = points[simplices]
    volumes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    if not domain.convex:  # the triangulation fills the convex hull, so drop what lies outside
        volumes *= mesh.locate(corners.mean(axis=1))[0] >= 0
    weights = np.bincount(simplices.ravel(), volumes.repeat(simplices.shape[1]), len(points))
    return weights * mesh.volumes.sum() / weights.sum()
