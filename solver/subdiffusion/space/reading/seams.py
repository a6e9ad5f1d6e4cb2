"""Where the pieces of a given mesh meet badly: doubled nodes, overlaps, hanging nodes and gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.space import facets

ROUNDING = 1e-5  # of the largest coordinate: what a file with six digits loses
NEAR = 1e-2  # of the cells there; no greater distance is put down to rounding
NARROW = 0.15  # of a facet: the gap that two different meshes of one curve leave
PAIRS_PER_CELL = 1000  # to compare; only fans of slivers come near it


def place(point: Array) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in point) + ")"


def twins(points: Array, cells: Array) -> Array:
    """For each node, the first one that lies at the same place but for rounding."""
    from scipy.spatial import KDTree

    shortest = np.full(len(points), np.inf)
    for a, b in combinations(cells.T, 2):
        for ends in (a, b):
            np.minimum.at(shortest, ends, np.linalg.norm(points[a] - points[b], axis=1))
    sides = facets.sides(cells)[0]
    used, rim = np.unique(cells), np.unique(sides[facets.alone(sides)])
    _, first, same = np.unique(
        facets.row_numbers(points[used]), return_index=True, return_inverse=True
    )
    twin = np.arange(len(points))
    twin[used] = used[first][same]
    rim = np.unique(twin[rim])
    if len(rim) < 2:
        return twin
    reach = np.minimum(NEAR * shortest, ROUNDING * abs(points[used]).max())
    distance, near = KDTree(points[rim]).query(points[rim], min(8, len(rim)))
    i, k = np.nonzero(distance <= np.minimum(reach[rim, None], reach[rim[near]]))
    cluster = _components(rim[i], rim[near[i, k]], len(points))
    return np.unique(cluster, return_index=True)[1][cluster][twin]


def _components(a: Array, b: Array, count: int) -> Array:
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(count, count))
    return connected_components(links, directed=False)[1]


@dataclass(frozen=True)
class Survey:
    """What is amiss with a mesh of triangles or tetrahedra. Each place is a point, or None."""

    overlap: Array | None
    touching: Array  # (pairs, 2, d): the nodes of boundary facets that lie on each other
    gap: Array | None
    pieces: int
    complete: bool  # whether all cells were compared

    @classmethod
    def of(cls, points: Array, cells: Array) -> "Survey":
        sides, opposite = facets.sides(cells)
        numbers, owner = facets.row_numbers(sides), np.arange(len(sides)) // cells.shape[1]
        normals = facets.normals(points[sides])
        turn = -np.sign(((points[opposite] - points[sides[:, 0]]) * normals).sum(axis=1))
        count = np.bincount(numbers)[numbers]
        rim = np.flatnonzero(count == 1)
        folded = (count > 2) | (abs(np.bincount(numbers, turn))[numbers] > 1)
        if folded.any():
            return cls(points[sides[folded.argmax()]].mean(axis=0), sides[:0], None, 1, True)
        corners, budget = points[cells], _Budget()
        # The distance within which each cell only touches another.
        slack = np.minimum(NEAR * _thickness(corners), ROUNDING * abs(points).max())
        # With no folds, any region that is covered twice ends at a cell on the boundary.
        overlap = _overlap(corners, np.unique(owner[rim]), slack, budget)
        touching, gap = _contacts(points[sides[rim]], turn[rim], slack[owner[rim]], budget)
        pieces = _components(owner, len(cells) + numbers, len(cells) + numbers.max() + 1).max() + 1
        return cls(overlap, sides[rim][touching], gap, int(pieces), budget.enough)

    def remarks(self, points: Array) -> tuple[Remark, ...]:
        found = []
        if self.overlap is not None:
            cause = f"The mesh overlaps itself near {place(self.overlap)}."
            found.append(warning(cause, code="mesh-overlaps"))
        if len(self.touching):
            cause = (
                f"The mesh is cut open near {place(points[self.touching[0, 0]].mean(axis=0))}: "
                "both faces of the cut are boundary, and nothing diffuses across it."
            )
            found.append(note(cause, code="mesh-cut"))
        elif self.pieces > 1:
            cause = f"The mesh is in {self.pieces} pieces, which share no side of a cell."
            found.append(warning(cause, code="mesh-disconnected"))
        if self.gap is not None:
            cause = (
                f"The mesh has a gap near {place(self.gap)} that is far narrower than its cells. "
                "Both of its faces are boundary."
            )
            remedy = "If they should be joined, mesh the pieces as one."
            found.append(warning(cause, remedy, code="mesh-gap"))
        if not self.complete:
            cause = "The mesh has so many slivers that only a part was checked for overlaps."
            found.append(warning(cause, code="mesh-partly-checked"))
        return tuple(found)


class _Budget:
    enough = True

    def pairs(self, first: Array, second: Array, margin: float) -> Iterator[tuple[Array, Array]]:
        left = PAIRS_PER_CELL * (len(first) + 2000)
        for i, j in facets.neighbours(first, second, margin):
            yield i, j
            # A pair whose boxes meet takes far more work than one that was passed over.
            left -= len(i) * first.shape[2] + facets.PAIRS_AT_ONCE // 64
            if left < 0:
                self.enough = False
                return


def _thickness(corners: Array) -> Array:
    extent = np.ptp(corners, axis=1).max(axis=1)
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / extent ** (corners.shape[2] - 1)


def _overlap(corners: Array, outer: Array, slack: Array, budget: _Budget) -> Array | None:
    """A place where two cells overlap: no plane of a facet, or along two edges, parts them."""
    size = corners.shape[1]
    faces = list(combinations(range(size), size - 1))
    edges = list(combinations(range(size), 2)) if size == 4 else []

    def parted(a: Array, b: Array, axis: Array, slack: Array) -> Array:
        first, second = np.einsum("pcd,pd->cp", a, axis), np.einsum("pcd,pd->cp", b, axis)
        depth = np.minimum(first.max(0) - second.min(0), second.max(0) - first.min(0))
        length = np.linalg.norm(axis, axis=1)
        return (depth <= slack * length) & (length > 0)

    for i, j in budget.pairs(corners[outer], corners, -1e-9):
        i, j = outer[i][outer[i] != j], j[outer[i] != j]
        pair = np.stack([corners[i], corners[j]]) - corners[i, :1]
        for which, face in ((which, face) for face in faces for which in (0, 1)):
            axis = facets.normals(pair[which][:, face])
            open_ = ~parted(pair[0], pair[1], axis, np.minimum(slack[i], slack[j]))
            i, j, pair = i[open_], j[open_], pair[:, open_]
        for (p, q), (r, s) in ((one, other) for one in edges for other in edges):
            axis = np.cross(pair[0, :, p] - pair[0, :, q], pair[1, :, r] - pair[1, :, s])
            open_ = ~parted(pair[0], pair[1], axis, np.minimum(slack[i], slack[j]))
            i, j, pair = i[open_], j[open_], pair[:, open_]
        if len(i):
            return corners[
                min(i[0], j[0], key=lambda cell: np.ptp(corners[cell], axis=0).max())
            ].mean(axis=0)
    return None


def _contacts(
    corners: Array, turn: Array, slack: Array, budget: _Budget
) -> tuple[Array, Array | None]:
    """The pairs of boundary facets that lie face to face, and a place where two nearly do."""
    size = corners.shape[1]
    outward = facets.normals(corners) * turn[:, None]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    width = facets.widths(corners)
    # The centre, and a point near each corner, for facets that share only a part.
    samples = np.vstack([np.full(size, 1 / size), 0.97 * np.eye(size) + 0.03 / size])
    touching, gap = [np.empty((0, 2), dtype=np.int64)], None
    for i, j in budget.pairs(corners, corners, NARROW):
        facing = (outward[i] * outward[j]).sum(axis=1)
        i, j, flush = i[facing < -0.9], j[facing < -0.9], facing[facing < -0.9] < NEAR**2 - 1
        for number, shares in enumerate(samples):
            hat, height = facets.feet(corners[j], shares @ corners[i])
            height *= turn[j]
            on = (hat > -1e-9) & flush & (abs(height) <= np.minimum(slack[i], slack[j]))
            touching.append(np.column_stack([i[on], j[on]]))
            near = (hat > -1e-9) & ~on & (height > 0) & (height < NARROW * width[j])
            if number == 0 and gap is None and near.any():
                gap = corners[i[near.argmax()]].mean(axis=0)
    return np.vstack(touching), gap
