"""Where another solver's values lie, and what each weighs in the L² norm."""

from collections.abc import Sequence
from functools import reduce
from itertools import permutations

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval

# Each uniform grid by the cells that lie before its first point and after its last.
LAYOUTS = {
    "the nodes, both ends included": (0, 0),
    "the inner nodes": (1, 1),
    "the cell centres": (0.5, 0.5),
    "the nodes without the last": (0, 1),
    "the nodes without the first": (1, 0),
}
SLACK = 2e-4  # of the domain's width: a point this far outside may be a rounded one


def uniform(count: int, low: float, high: float, layout: str) -> Array:
    before, after = LAYOUTS[layout]
    return low + (high - low) * (before + np.arange(count)) / (count - 1 + before + after)


def readings(axes: Sequence[Array], shape: tuple[int, ...]) -> dict[str, Array]:
    """The points (P, d) of an array's entries, for each order of the axes that fits its shape."""
    found = {}
    for order in permutations(range(len(axes))):
        if tuple(len(axes[axis]) for axis in order) == shape:
            grids = np.meshgrid(*(axes[axis] for axis in order), indexing="ij")
            indices = ", ".join("xyz"[axis] for axis in order)
            points = np.column_stack([grids[order.index(k)].ravel() for k in range(len(axes))])
            found[f"indexed as [{indices}]" * (len(axes) > 1)] = points
    return found


def uniform_readings(domain: Domain, shape: tuple[int, ...], M: float | None) -> dict[str, Array]:
    """Each way that bare values can lie on a uniform grid: of M cells, if there is one."""
    if not isinstance(domain, Interval | Box):
        raise ValueError("it needs its points on this domain. Give (points, u).")
    fitting = [name for name, ends in LAYOUTS.items() if shape[0] - 1 + sum(ends) == M != shape[0]]
    found = {}
    for layout in fitting or LAYOUTS:
        for counts in dict.fromkeys(permutations(shape)):
            axes = [
                uniform(n, a, b, layout) for n, (a, b) in zip(counts, domain.bounds.T, strict=True)
            ]
            for order, points in readings(axes, shape).items():
                found[", ".join(filter(None, (f"at {layout}", order)))] = points
    return found


def settled(points: Array, domain: Domain) -> Array:
    """The points as they were before a file rounded them, or a refusal if one lies outside."""
    low, high = domain.bounds
    beyond = (np.maximum(low - points, points - high) > SLACK * (high - low)).any(axis=1)
    columns = [_unrounded(x, *ends) for x, ends in zip(points.T, domain.bounds.T, strict=True)]
    placed = np.column_stack(columns).clip(low, high)
    if not isinstance(domain, Interval | Box):
        beyond |= _draw_in(placed, domain)
    for point in points[beyond][:1]:
        place = ", ".join(f"{name} = {x:g}" for name, x in zip("xyz", point, strict=False))
        span = " × ".join(f"[{a:g}, {b:g}]" for a, b in domain.bounds.T)
        raise ValueError(f"its point {place} lies outside the domain, which spans {span}.")
    return placed


def _unrounded(x: Array, low: float, high: float) -> Array:
    values, index = np.unique(x, return_inverse=True)
    for layout in LAYOUTS if len(values) > 2 else ():
        grid = uniform(len(values), low, high, layout)
        if (abs(values - grid) <= np.minimum(rounding(values), 0.1 * (grid[1] - grid[0]))).all():
            return grid[index]
    return x


def rounding(values: Array) -> Array:
    """How far each value may be off, if all were written with few decimals or few digits."""
    leading = 10.0 ** np.floor(np.log10(np.where(values == 0, 1e-100, abs(values))))
    doubts = [abs(values) * (6e-8 if (values.astype(np.float32) == values).all() else 0)]
    for scale in (np.ones(len(values)), leading):
        for digits in range(2, 11):
            units = values / scale * 10.0**digits
            if (abs(units - units.round()) <= 1e-15 * abs(units)).all():
                doubts.append(0.51 * scale / 10.0**digits)
                break
    return np.max(doubts, axis=0)


def _draw_in(points: Array, domain: Domain) -> Array:
    """Move the points that just miss a slanted side inside. Tells which are further off."""
    from scipy.spatial import KDTree

    mesh = domain.mesh(domain.resolution(300))
    centres, lost = mesh.corners.mean(axis=1), mesh.locate(points)[0] < 0
    tree = KDTree(centres)
    for share in 10.0 ** np.arange(-8, -1.9, 0.5):
        if lost.any():
            points[lost] += share * (centres[tree.query(points[lost])[1]] - points[lost])
            lost[lost] = mesh.locate(points[lost])[0] < 0
    return lost


def axes_of(points: Array) -> list[Array] | None:
    """The grid's axes, if these distinct points fill one."""
    axes = [np.unique(x) for x in points.T]
    return axes if np.prod([len(axis) for axis in axes], dtype=float) == len(points) else None


def cells(points: Array, domain: Domain) -> float:
    """How many cells lie along an edge. For scattered points, the d-th root of their number."""
    distinct = np.unique(points, axis=0)
    if (axes := axes_of(distinct)) is None:
        return len(distinct) ** (1 / domain.dimension)
    counts = [
        len(x) - 1 + _cells_in(x[0] - low, x[1] - x[0]) + _cells_in(high - x[-1], x[-1] - x[-2])
        for x, (low, high) in zip(axes, domain.bounds.T, strict=True)
    ]
    return round(float(np.prod(counts)) ** (1 / len(counts)), 9)


def _cells_in(gap: float, step: float) -> float:
    return min(round(2 * gap / step) / 2, 1)


def weights(points: Array, domain: Domain) -> Array:
    """The share of the domain that each point stands for: on a grid, the trapezoidal rule's."""
    distinct, index, copies = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    axes = axes_of(distinct) if isinstance(domain, Interval | Box) else None
    if axes is None:
        shares = _lumped(distinct, domain)
    else:
        widths = [_widths(x, *ends) for x, ends in zip(axes, domain.bounds.T, strict=True)]
        shares = reduce(np.multiply.outer, widths).ravel()
        shares = shares * domain.mesh(domain.coarsest).shell(distinct[:, 0])
    return (shares / copies)[index.ravel()]


def _widths(x: Array, low: float, high: float) -> Array:
    first, last = max(low, 1.5 * x[0] - 0.5 * x[1]), min(high, 1.5 * x[-1] - 0.5 * x[-2])
    return np.diff([first, *(x[1:] + x[:-1]) / 2, last])


def _lumped(points: Array, domain: Domain) -> Array:
    from scipy.spatial import Delaunay

    mesh, simplices = domain.mesh(domain.coarsest), Delaunay(points).simplices
    corners = points[simplices]
    sizes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    if not domain.convex:
        sizes *= mesh.locate(corners.mean(axis=1))[0] >= 0
    shares = np.bincount(simplices.ravel(), sizes.repeat(simplices.shape[1]), len(points))
    return shares * mesh.volumes.sum() / shares.sum()
