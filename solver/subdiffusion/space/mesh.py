"""A mesh of simplices: its geometry, its boundary facets, and the location of points in it."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.space.lattice import Lattice

MIN_BARYCENTRIC = -1e-9  # a point is in a cell if no barycentric coordinate is below this
UNIT_AREAS = (1.0, 2 * np.pi, 4 * np.pi)  # of a slab, a cylinder and a sphere of radius 1


class Facets(NamedTuple):
    """The sides of cells that lie on the boundary: points, edges or triangles."""

    nodes: Array  # (facets, d)
    cell: Array  # (facets,), the cell to which each facet belongs
    opposite: Array  # which of the cell's corners is not on the facet

    def select(self, chosen: Array) -> "Facets":
        return Facets(*(part[chosen] for part in self))


@dataclass(frozen=True, eq=False)
class Mesh:
    """Intervals, triangles or tetrahedra. `Mesh.of` makes one, and computes the volumes."""

    points: Array  # (nodes, d); ascending in 1D
    cells: Array  # (cells, d + 1)
    boundary: Array  # the indices of the boundary nodes
    volumes: Array  # (cells,), without the radial weight
    radial: int = 0  # in 1D, each integral has the weight x^radial: 1 in a cylinder, 2 in a sphere
    lattice: Lattice | None = None  # set for the uniform mesh of a box, to locate points quickly

    @classmethod
    def of(cls, points: Array, cells: Array, boundary: Array, radial: int = 0) -> "Mesh":
        volumes = abs(_determinants(_edges(points, cells))) / factorial(points.shape[1])
        return cls(
            read_only(points), read_only(cells), read_only(boundary), read_only(volumes), radial
        )

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def corners(self) -> Array:
        """The coordinates (cells, d + 1, d) of each cell's nodes."""
        return self.points.take(self.cells, axis=0)

    def basis_gradients(self, cells: Array | slice = slice(None)) -> Array:
        """The gradients (d, cells, d + 1) of these cells' hat functions."""
        edges = _edges(self.points, self.cells[cells])
        gradients = np.empty((self.dimension, edges.shape[2], self.dimension + 1))
        determinants = _determinants(edges)
        for k in range(self.dimension):
            gradients[..., k + 1] = _cofactors(edges, k) / determinants
        gradients[..., 0] = -sum(gradients[..., k + 1] for k in range(self.dimension))
        return gradients

    def hat_values(self, cells: Array, points: Array) -> Array:
        """The values (P, d + 1) at each of `points` (P, d) of the hat functions of its cell."""
        offsets = points - self.points[self.cells[cells, 0]]
        hats = np.einsum("pi,ipk->pk", offsets, self.basis_gradients(cells))
        hats[:, 0] += 1
        return hats

    @property
    def h(self) -> float:
        """The mesh size (d!·volume)^(1/d) of the largest cell. It is 1/M on the unit box."""
        return float((factorial(self.dimension) * self.volumes.max()) ** (1 / self.dimension))

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + self.cells.nbytes + self.boundary.nbytes + self.volumes.nbytes

    @cached_property
    def digest(self) -> bytes:
        """A hash of the mesh's content, for keys of the cache."""
        return sha256(self.points.tobytes() + self.cells.tobytes() + bytes(self.radial)).digest()

    def radial_weight(self, x: Array) -> Array:
        """The weight of integrals at the first coordinate x: 1, 2πx or 4πx²."""
        return UNIT_AREAS[self.radial] * x**self.radial

    @cached_property
    def facets(self) -> Facets:
        """The boundary facets: those that have only boundary nodes and belong to just one cell."""
        size = self.dimension + 1
        on_boundary = np.zeros(len(self.points), dtype=bool)
        on_boundary[self.boundary] = True
        marked = on_boundary[self.cells]
        cell, opposite = np.nonzero(marked.sum(axis=1, keepdims=True) - marked == size - 1)
        nodes = self.cells[cell[:, None], (opposite[:, None] + np.arange(1, size)) % size]
        _, first, count = np.unique(np.sort(nodes), axis=0, return_index=True, return_counts=True)
        return Facets(nodes, cell, opposite).select(np.sort(first[count == 1]))

    def inner_points(self, count: int) -> Array:
        """Up to `count` points (d, P), each inside another cell.

        Their barycentric coordinates are irrational, so they do not hit an isolated singularity.
        """
        cells = self.cells[np.unique(np.linspace(0, len(self.cells) - 1, count).astype(int))]
        weights = np.sqrt([2.0, 3.0, 5.0, 7.0])[: self.dimension + 1]
        return (weights / weights.sum() @ self.points[cells]).T

    def assemble_vector(self, moments: Array) -> Array:
        """The load vector (nodes,), from the integrals (d + 1, cells) against each cell's hats."""
        return np.bincount(self.cells.T.ravel(), moments.ravel(), len(self.points))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell (P,) that holds each of `points` (P, d), and its hat values (P, d + 1) there.

        For a point outside the mesh, the cell is −1 and the values are NaN.
        """
        if self.dimension == 1:
            nodes, x = self.points[:, 0], points[:, 0]
            cell = (np.searchsorted(nodes, x, side="right") - 1).clip(0, len(nodes) - 2)
            fraction = (x - nodes[cell]) / self.volumes[cell]
            hats = np.column_stack([1 - fraction, fraction])
        else:
            cell, hats = self.lattice.locate(points) if self.lattice else self._search(points)
        inside = hats.min(axis=1) >= MIN_BARYCENTRIC
        return np.where(inside, cell, -1), np.where(inside[:, None], hats, np.nan)

    def _candidate_cells(self, points: Array) -> Array:
        """The indices of the cells that may hold one of the `points`. There is at least one.

        If the points lie on a line or a plane, as those of a cross-section do, only the cells that
        meet it are kept. Otherwise all are.
        """
        candidates, offsets = np.arange(len(self.cells)), points - points[:1]
        variances, axes = np.linalg.eigh(offsets.T @ offsets)
        for normal in axes.T[variances < 1e-12 * variances[-1]]:
            heights = ((self.points - points[0]) @ normal)[self.cells[candidates].T]
            margin = 1e-6 * np.ptp(self.points, axis=0).max() + abs(offsets @ normal).max()
            meets = (heights.min(axis=0) <= margin) & (heights.max(axis=0) >= -margin)
            candidates = candidates[meets]
        return candidates if len(candidates) else np.zeros(1, dtype=int)

    def _search(self, points: Array) -> tuple[Array, Array]:
        """Locate points by trying the cells with the nearest centres, more of them in each round.

        A point is outside once the centres tried are further away than any cell's radius.
        """
        from scipy.spatial import KDTree

        candidates = self._candidate_cells(points)
        corners = self.points.take(self.cells[candidates], axis=0)
        centres = corners.mean(axis=1)
        max_radius = 1.001 * np.linalg.norm(corners - centres[:, None], axis=2).max()
        gradients = self.basis_gradients(candidates)[..., 1:].transpose(1, 0, 2)
        tree = KDTree(centres)
        cell, hats = np.full(len(points), -1), np.full((len(points), self.dimension + 1), np.nan)
        pending, searched = np.arange(len(points)), 0
        while len(pending) and searched < len(centres):
            ranks = np.arange(min(4 * searched + 3, len(centres))) + 1
            unresolved = []
            for batch in batches(len(pending), 2**20 // len(ranks)):
                which = pending[batch]
                distance, near = tree.query(points[which], ranks)
                offset = points[which, None] - corners[near, 0]
                other_hats = np.einsum("pki,pkij->pkj", offset, gradients[near])
                first_hat = 1 - other_hats.sum(axis=2, keepdims=True)
                trial = np.concatenate([first_hat, other_hats], axis=2)
                best = np.arange(len(which)), trial.min(axis=2).argmax(axis=1)
                hit = trial[best].min(axis=1) >= MIN_BARYCENTRIC
                cell[which[hit]], hats[which[hit]] = candidates[near[best][hit]], trial[best][hit]
                unresolved.append(which[~hit & (distance[:, -1] <= max_radius)])
            pending, searched = np.concatenate(unresolved), ranks[-1]
        return cell, hats

    def interpolation(self, points: Array) -> sparse.csr_array:
        """The matrix from nodal values to values at `points` (P, d); NaN outside the mesh."""
        return self.interpolation_from_cells(*self.locate(points))

    def interpolation_from_cells(self, cell: Array, hats: Array) -> sparse.csr_array:
        """The interpolation matrix for points whose cells and hat values are already known."""
        rows = np.arange(0, hats.size + 1, self.dimension + 1)
        shape = (len(cell), len(self.points))
        return sparse.csr_array((hats.ravel(), self.cells[cell].ravel(), rows), shape=shape)


# Explicit formulas follow, because LAPACK takes many times as long on such small matrices.


def _edges(points: Array, cells: Array) -> Array:
    """The vectors (edges, d, cells) from each cell's first corner to its other corners."""
    corners = np.ascontiguousarray(points.T).take(cells.T, axis=1).swapaxes(0, 1)
    return corners[1:] - corners[0]


def _cofactors(edges: Array, k: int) -> Array:
    """The cofactors (d, cells) of the edge k: a normal of the facet that the other edges span."""
    if len(edges) == 1:
        return np.ones_like(edges[0])
    if len(edges) == 2:
        return edges[1 - k, ::-1] * [[1 - 2 * k], [2 * k - 1]]
    return np.cross(edges[k - 2], edges[k - 1], axis=0)


def _determinants(edges: Array) -> Array:
    return (edges[0] * _cofactors(edges, 0)).sum(axis=0)
