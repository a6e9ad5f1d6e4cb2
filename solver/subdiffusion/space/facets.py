"""The sides of a mesh's cells, and which simplices lie near each other."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from subdiffusion.arrays import Array, batches

PAIRS_AT_ONCE = 2**17


def row_numbers(rows: Array) -> Array:
    """For each row a number, which only equal rows share. Far quicker than np.unique(axis=0)."""
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum((rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    return numbers


def sides(cells: Array) -> tuple[Array, Array]:
    """Each cell's facets in turn, with their nodes sorted, and the node opposite each."""
    size, nodes = cells.shape[1], np.sort(cells)
    facets = nodes[:, list(combinations(range(size), size - 1))]
    return facets.reshape(-1, size - 1), nodes[:, ::-1].ravel()


def alone(facets: Array) -> Array:
    """The indices of the facets that no second cell has: the boundary."""
    numbers = row_numbers(facets)
    return np.flatnonzero(np.bincount(numbers)[numbers] == 1)


def normals(corners: Array) -> Array:
    """A normal of each facet (F, d, d), as long as the facet's length or twice its area."""
    edges = corners[:, 1:] - corners[:, :1]
    if corners.shape[2] == 2:
        return edges[:, 0, ::-1] * [1, -1]
    return np.cross(edges[:, 0], edges[:, 1])


def widths(corners: Array) -> Array:
    """About the least width of each facet."""
    measure = np.linalg.norm(normals(corners), axis=1)
    return measure / np.ptp(corners, axis=1).max(axis=1) ** (corners.shape[2] - 2)


def feet(corners: Array, points: Array) -> tuple[Array, Array]:
    """For pairs of a facet and a point: its foot's least hat value, and its height above it."""
    normal = normals(corners)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    frame = np.concatenate([corners[:, 1:] - corners[:, :1], normal[:, None]], axis=1)
    found = np.linalg.solve(frame.transpose(0, 2, 1), (points - corners[:, 0])[..., None])[..., 0]
    hats = found[:, :-1]
    return np.minimum(hats.min(axis=1), 1 - hats.sum(axis=1)), found[:, -1]


def neighbours(first: Array, second: Array, margin: float = 0.0) -> Iterator[tuple[Array, Array]]:
    """In batches, the pairs of simplices (count, corners, d) whose bounding boxes meet.

    The boxes of `second` are widened by `margin` times their size. A batch may be empty, and each
    stands for a like amount of work.
    """
    from scipy.spatial import KDTree

    (low, high), (below, above) = ((part.min(axis=1), part.max(axis=1)) for part in (first, second))
    extra = margin * (above - below).max(axis=1, keepdims=True)
    below, above = below - extra, above + extra
    unit = (above - below).mean(axis=0)  # in which the cells of a stretched mesh are round
    centres, radii = (low + high) / (2 * unit), ((high - low) / (2 * unit)).max(axis=1)
    others, reach = (below + above) / (2 * unit), ((above - below) / (2 * unit)).max(axis=1)
    # One tree for each size, or the large cells of a graded mesh would set the reach of all.
    sizes = np.floor(np.log2(reach))
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        tree, within = KDTree(others[members]), radii + reach[members].max()
        for batch in batches(len(first), max(1, min(2**11, 2**24 // len(members)))):
            near = tree.query_ball_point(centres[batch], within[batch], p=np.inf)
            mine = np.repeat(np.arange(batch.start, batch.stop), [len(each) for each in near])
            theirs = members[np.concatenate(near).astype(np.int64)]
            for part in batches(len(mine), PAIRS_AT_ONCE):
                i, j = mine[part], theirs[part]
                meet = ((low[i] <= above[j]) & (below[j] <= high[i])).all(axis=1)
                yield i[meet], j[meet]
