"""The facets of triangles and tetrahedra, and a search for simplices that lie near each other."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from subdiffusion.arrays import Array, batches

PAIRS_PER_BATCH = 2**17  # of simplices whose bounding boxes are compared at once


def row_labels(rows: Array) -> Array:
    """An integer for each row, which only equal rows share. Far quicker than np.unique(axis=0)."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), dtype=np.int64)
    labels[order[1:]] = np.cumsum((rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    return labels


def of_cells(cells: Array) -> tuple[Array, Array]:
    """The sorted nodes (cells·(d + 1), d) of each cell's facets, and the node opposite each facet.

    An interior facet appears twice, once for each of its cells.
    """
    size, nodes = cells.shape[1], np.sort(cells)
    facets = nodes[:, list(combinations(range(size), size - 1))]
    return facets.reshape(-1, size - 1), nodes[:, ::-1].ravel()


def on_boundary(cells: Array) -> Array:
    """The sorted nodes (F, d) of the facets that belong to only one cell."""
    facets = of_cells(cells)[0]
    labels = row_labels(facets)
    return facets[np.bincount(labels)[labels] == 1]


def normals(corners: Array) -> Array:
    """A normal (F, d) of each facet (F, d, d), as long as the facet's length or twice its area."""
    edges = corners[:, 1:] - corners[:, :1]
    if corners.shape[2] == 2:
        return edges[:, 0, ::-1] * [1, -1]
    return np.cross(edges[:, 0], edges[:, 1])


def widths(corners: Array) -> Array:
    """For each facet (F, d, d), its length in 2D, or about its least width in 3D."""
    measure = np.linalg.norm(normals(corners), axis=1)
    return measure / np.ptp(corners, axis=1).max(axis=1) ** (corners.shape[2] - 2)


def project_onto(corners: Array, points: Array) -> tuple[Array, Array]:
    """Project each of `points` (F, d) orthogonally onto the plane of its facet (F, d, d).

    Returns the least barycentric coordinate of the projection, which is negative outside the facet,
    and the point's signed height in the direction of `normals`.
    """
    normal = normals(corners)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    basis = np.concatenate([corners[:, 1:] - corners[:, :1], normal[:, None]], axis=1)
    local = np.linalg.solve(basis.transpose(0, 2, 1), (points - corners[:, 0])[..., None])[..., 0]
    hats = local[:, :-1]
    return np.minimum(hats.min(axis=1), 1 - hats.sum(axis=1)), local[:, -1]


def nearby_pairs(first: Array, second: Array, margin: float = 0.0) -> Iterator[tuple[Array, Array]]:
    """Batches of indices (i, j) for which the bounding boxes of first[i] and second[j] meet.

    Both arguments hold simplices (count, corners, d). The boxes of `second` are widened by `margin`
    times their size. A batch may be empty, and each takes a bounded amount of work to find.
    """
    from scipy.spatial import KDTree

    low, high = first.min(axis=1), first.max(axis=1)
    other_low, other_high = second.min(axis=1), second.max(axis=1)
    padding = margin * (other_high - other_low).max(axis=1, keepdims=True)
    other_low, other_high = other_low - padding, other_high + padding
    # Each axis gets its own unit, in which the cells of a stretched mesh are no longer stretched.
    unit = (other_high - other_low).mean(axis=0)
    centres, radii = (low + high) / (2 * unit), ((high - low) / (2 * unit)).max(axis=1)
    other_centres = (other_low + other_high) / (2 * unit)
    other_radii = ((other_high - other_low) / (2 * unit)).max(axis=1)
    # One tree for each class of sizes, or a graded mesh's largest cells would widen every search.
    size_classes = np.floor(np.log2(other_radii))
    for size_class in np.unique(size_classes):
        members = np.flatnonzero(size_classes == size_class)
        tree, search_radii = KDTree(other_centres[members]), radii + other_radii[members].max()
        for batch in batches(len(first), max(1, min(2**11, 2**24 // len(members)))):
            near = tree.query_ball_point(centres[batch], search_radii[batch], p=np.inf)
            all_i = np.repeat(np.arange(batch.start, batch.stop), [len(each) for each in near])
            all_j = members[np.concatenate(near).astype(np.int64)]
            for part in batches(len(all_i), PAIRS_PER_BATCH):
                i, j = all_i[part], all_j[part]
                meet = ((low[i] <= other_high[j]) & (other_low[j] <= high[i])).all(axis=1)
                yield i[meet], j[meet]
