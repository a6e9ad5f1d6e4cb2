"""Finds where the pieces of a mesh meet badly: duplicate nodes, overlaps, hanging nodes, gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.space import facets

# A distance counts as a rounding error only if it is within both of these bounds.
ROUNDING_OF_COORDINATE = 1e-5  # a fraction of the largest coordinate, for a file with six digits
ROUNDING_OF_CELL = 1e-2  # a fraction of the size of the cells there
# A gap below this fraction of a facet's width is reported. Two meshes of one curve leave such gaps.
NARROW_GAP = 0.15
MAX_PAIRS_PER_CELL = 1000  # that are compared; only a fan of slivers comes near this limit


def format_point(point: Array) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in point) + ")"


def first_duplicates(points: Array, cells: Array) -> Array:
    """For each node, the first node that has the same position. That is mostly the node itself.

    Exact duplicates are found anywhere. Those that differ by rounding are sought on the boundary.
    """
    from scipy.spatial import KDTree

    shortest_edge = np.full(len(points), np.inf)
    for a, b in combinations(cells.T, 2):
        for ends in (a, b):
            np.minimum.at(shortest_edge, ends, np.linalg.norm(points[a] - points[b], axis=1))
    used = np.unique(cells)
    _, first, label = np.unique(
        facets.row_labels(points[used]), return_index=True, return_inverse=True
    )
    first_equal = np.arange(len(points))
    first_equal[used] = used[first][label]
    boundary = np.unique(first_equal[facets.on_boundary(cells)])
    if len(boundary) < 2:
        return first_equal
    tolerance = np.minimum(
        ROUNDING_OF_CELL * shortest_edge, ROUNDING_OF_COORDINATE * abs(points[used]).max()
    )
    distance, near = KDTree(points[boundary]).query(points[boundary], min(8, len(boundary)))
    i, k = np.nonzero(distance <= np.minimum(tolerance[boundary, None], tolerance[boundary[near]]))
    cluster = _components(boundary[i], boundary[near[i, k]], len(points))
    return np.unique(cluster, return_index=True)[1][cluster][first_equal]


def _components(a: Array, b: Array, count: int) -> Array:
    """The connected component of each of `count` vertices, in the graph with the edges (a, b)."""
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(count, count))
    return connected_components(links, directed=False)[1]


@dataclass(frozen=True)
class Defects:
    """What may be wrong with a mesh of triangles or tetrahedra. `Defects.of` inspects one."""

    overlap: Array | None  # a point near which two cells overlap
    touching: Array  # (pairs, 2, d): the nodes of boundary facets that lie face to face
    gap: Array | None  # a point at a narrow gap between two boundary facets
    pieces: int  # the number of connected components
    complete: bool  # whether all nearby cells were compared

    @classmethod
    def of(cls, points: Array, cells: Array) -> "Defects":
        nodes, opposite = facets.of_cells(cells)
        labels, owner = facets.row_labels(nodes), np.arange(len(nodes)) // cells.shape[1]
        normals = facets.normals(points[nodes])
        # 1 where the facet's normal points out of its cell, and −1 where it points in.
        orientation = -np.sign(((points[opposite] - points[nodes[:, 0]]) * normals).sum(axis=1))
        count = np.bincount(labels)[labels]
        boundary = np.flatnonzero(count == 1)
        # The mesh is folded at a facet that has two cells on the same side.
        folded = (count > 2) | (abs(np.bincount(labels, orientation))[labels] > 1)
        if folded.any():
            point = points[nodes[folded.argmax()]].mean(axis=0)
            return cls(overlap=point, touching=nodes[:0], gap=None, pieces=1, complete=True)
        corners, search = points[cells], _LimitedSearch()
        # For each cell, the depth of an overlap or the width of a gap that is only rounding.
        tolerance = np.minimum(
            ROUNDING_OF_CELL * _thickness(corners), ROUNDING_OF_COORDINATE * abs(points).max()
        )
        # With no folds, any region that is covered twice ends at a cell on the boundary.
        overlap = _find_overlap(corners, np.unique(owner[boundary]), tolerance, search)
        touching, gap = _find_contacts(
            points[nodes[boundary]], orientation[boundary], tolerance[owner[boundary]], search
        )
        # In this graph the cells come first, and each is joined to its facets.
        components = _components(owner, len(cells) + labels, len(cells) + labels.max() + 1)
        pieces = int(components.max() + 1)
        return cls(overlap, nodes[boundary][touching], gap, pieces, search.complete)

    def first_contact(self, points: Array) -> Array:
        """The centre of the first facet that touches another."""
        return points[self.touching[0, 0]].mean(axis=0)

    def remarks(self, points: Array) -> tuple[Remark, ...]:
        found = []
        if self.overlap is not None:
            cause = f"The mesh overlaps itself near {format_point(self.overlap)}."
            found.append(warning(cause, code="mesh-overlaps"))
        if len(self.touching):
            cause = (
                f"The mesh is cut open near {format_point(self.first_contact(points))}: "
                "both faces of the cut are boundary, and nothing diffuses across it."
            )
            found.append(note(cause, code="mesh-cut"))
        elif self.pieces > 1:
            cause = f"The mesh is in {self.pieces} pieces, which share no side of a cell."
            found.append(warning(cause, code="mesh-disconnected"))
        if self.gap is not None:
            cause = (
                f"The mesh has a gap near {format_point(self.gap)} that is far narrower than its "
                "cells. Both of its faces are boundary."
            )
            remedy = "If they should be joined, mesh the pieces as one."
            found.append(warning(cause, remedy, code="mesh-gap"))
        if not self.complete:
            cause = "The mesh has so many slivers that only a part was checked for overlaps."
            found.append(warning(cause, code="mesh-partly-checked"))
        return tuple(found)


class _LimitedSearch:
    """`facets.nearby_pairs` with a limit on the work. `complete` turns False if it is reached."""

    complete = True

    def pairs(self, first: Array, second: Array, margin: float) -> Iterator[tuple[Array, Array]]:
        budget = MAX_PAIRS_PER_CELL * (len(first) + 2000)
        for i, j in facets.nearby_pairs(first, second, margin):
            yield i, j
            # A pair whose boxes meet takes far more work than one that the search rejected.
            budget -= len(i) * first.shape[2] + facets.PAIRS_PER_BATCH // 64
            if budget < 0:
                self.complete = False
                return


def _thickness(corners: Array) -> Array:
    """About the least width of each cell (cells, d + 1, d)."""
    extent = np.ptp(corners, axis=1).max(axis=1)
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / extent ** (corners.shape[2] - 1)


def _find_overlap(
    corners: Array, boundary_cells: Array, tolerance: Array, search: _LimitedSearch
) -> Array | None:
    """A point near which one of the `boundary_cells` overlaps another cell, or None.

    By the separating axis theorem, two simplices do not overlap if and only if their projections
    onto some axis do not. It is enough to try the normals of their facets and, in 3D, the cross
    products of an edge of each.
    """
    size = corners.shape[1]
    faces = list(combinations(range(size), size - 1))
    edges = list(combinations(range(size), 2)) if size == 4 else []

    def separated(pair: Array, axis: Array, tolerance: Array) -> Array:
        first, second = (np.einsum("pcd,pd->cp", simplices, axis) for simplices in pair)
        depth = np.minimum(first.max(0) - second.min(0), second.max(0) - first.min(0))
        length = np.linalg.norm(axis, axis=1)
        return (depth <= tolerance * length) & (length > 0)

    for i, j in search.pairs(corners[boundary_cells], corners, -1e-9):
        distinct = boundary_cells[i] != j
        i, j = boundary_cells[i][distinct], j[distinct]
        pair = np.stack([corners[i], corners[j]]) - corners[i, :1]
        for face, which in product(faces, (0, 1)):
            axis = facets.normals(pair[which][:, face])
            remaining = ~separated(pair, axis, np.minimum(tolerance[i], tolerance[j]))
            i, j, pair = i[remaining], j[remaining], pair[:, remaining]
        for (p, q), (r, s) in product(edges, edges):
            axis = np.cross(pair[0, :, p] - pair[0, :, q], pair[1, :, r] - pair[1, :, s])
            remaining = ~separated(pair, axis, np.minimum(tolerance[i], tolerance[j]))
            i, j, pair = i[remaining], j[remaining], pair[:, remaining]
        if len(i):
            smaller = min(i[0], j[0], key=lambda cell: np.ptp(corners[cell], axis=0).max())
            return corners[smaller].mean(axis=0)
    return None


def _find_contacts(
    corners: Array, orientation: Array, tolerance: Array, search: _LimitedSearch
) -> tuple[Array, Array | None]:
    """The pairs (pairs, 2) of the boundary facets `corners` (F, d, d) that lie face to face.

    Also returns a point where two facets face each other across a narrow gap, or None.
    """
    size = corners.shape[1]
    outward = facets.normals(corners) * orientation[:, None]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    width = facets.widths(corners)
    # The centre, and a point near each corner, since two facets may share only a part.
    samples = np.vstack([np.full(size, 1 / size), 0.97 * np.eye(size) + 0.03 / size])
    touching, gap = [np.empty((0, 2), dtype=np.int64)], None
    for i, j in search.pairs(corners, corners, NARROW_GAP):
        cosine = (outward[i] * outward[j]).sum(axis=1)
        facing = cosine < -0.9
        i, j, parallel = i[facing], j[facing], cosine[facing] < ROUNDING_OF_CELL**2 - 1
        for number, hats in enumerate(samples):
            least_hat, height = facets.project_onto(corners[j], hats @ corners[i])
            height *= orientation[j]
            over_facet = least_hat > -1e-9
            in_plane = abs(height) <= np.minimum(tolerance[i], tolerance[j])
            touches = over_facet & parallel & in_plane
            touching.append(np.column_stack([i[touches], j[touches]]))
            narrow = over_facet & ~touches & (height > 0) & (height < NARROW_GAP * width[j])
            if number == 0 and gap is None and narrow.any():  # only the centre counts for a gap
                gap = corners[i[narrow.argmax()]].mean(axis=0)
    return np.vstack(touching), gap
