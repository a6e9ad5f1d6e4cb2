"""A mesh of simplices, and how to find a point in it."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.space.lattice import Lattice

INSIDE = -1e-9  # the least barycentric coordinate of a point that counts as inside
SHELLS = (1.0, 2 * np.pi, 4 * np.pi)  # the area of a plane, a cylinder and a sphere of radius 1


class Facets(NamedTuple):
    """The sides of cells that lie on the boundary: points, edges or triangles."""

    nodes: Array  # (facets, d)
    cell: Array
    opposite: Array  # which of the cell's corners is not on the facet

    def select(self, chosen: Array) -> "Facets":
        return Facets(*(part[chosen] for part in self))


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Array  # (nodes, d); ascending in 1D
    cells: Array  # (cells, d + 1)
    boundary: Array  # the indices of the boundary nodes
    volumes: Array
    radial: int = 0  # in 1D, each integral has the weight x^radial: 1 in a cylinder, 2 in a sphere
    lattice: Lattice | None = None  # if that is what the mesh is, a point needs no search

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
        return self.points.take(self.cells, axis=0)

    def basis_gradients(self, cells: Array | slice = slice(None)) -> Array:
        """The gradients (d, cells, d + 1) of these cells' hat functions."""
        edges = _edges(self.points, self.cells[cells])
        slopes = np.empty((self.dimension, edges.shape[2], self.dimension + 1))
        determinants = _determinants(edges)
        for k in range(self.dimension):
            slopes[..., k + 1] = _normals(edges, k) / determinants
        slopes[..., 0] = -sum(slopes[..., k + 1] for k in range(self.dimension))
        return slopes

    def hats(self, cells: Array, points: Array) -> Array:
        """The values (P, d + 1) at `points` (P, d) of the hats of their `cells`."""
        offsets = points - self.points[self.cells[cells, 0]]
        hats = np.einsum("pi,ipk->pk", offsets, self.basis_gradients(cells))
        hats[:, 0] += 1
        return hats

    @property
    def h(self) -> float:
        """The side of the largest cell, taken as part of a cube: 1/M on the unit box."""
        return float((factorial(self.dimension) * self.volumes.max()) ** (1 / self.dimension))

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + self.cells.nbytes + self.boundary.nbytes + self.volumes.nbytes

    @cached_property
    def digest(self) -> bytes:
        """The mesh by value, for keys of the cache."""
        return sha256(self.points.tobytes() + self.cells.tobytes() + bytes(self.radial)).digest()

    def shell(self, x: Array) -> Array:
        """The weight of integrals at the first coordinate x: 1, 2πx or 4πx²."""
        return SHELLS[self.radial] * x**self.radial

    @cached_property
    def facets(self) -> Facets:
        size = self.dimension + 1
        on_boundary = np.zeros(len(self.points), dtype=bool)
        on_boundary[self.boundary] = True
        marked = on_boundary[self.cells]
        cell, opposite = np.nonzero(marked.sum(axis=1, keepdims=True) - marked == size - 1)
        nodes = self.cells[cell[:, None], (opposite[:, None] + np.arange(1, size)) % size]
        _, first, count = np.unique(np.sort(nodes), axis=0, return_index=True, return_counts=True)
        return Facets(nodes, cell, opposite).select(np.sort(first[count == 1]))

    def inner_points(self, count: int) -> Array:
        """Up to `count` points (d, P) at irrational places, which miss any isolated singularity."""
        cells = self.cells[np.unique(np.linspace(0, len(self.cells) - 1, count).astype(int))]
        shares = np.sqrt([2.0, 3.0, 5.0, 7.0])[: self.dimension + 1]
        return (shares / shares.sum() @ self.points[cells]).T

    def gathered(self, moments: Array) -> Array:
        """(f, v) for each node's hat v, from the parts (d + 1, cells) that lie in each cell."""
        return np.bincount(self.cells.T.ravel(), moments.ravel(), len(self.points))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell of each of `points` (P, d) and its hat values (P, d + 1); −1 and NaN outside."""
        if self.dimension == 1:
            nodes, x = self.points[:, 0], points[:, 0]
            cell = (np.searchsorted(nodes, x, side="right") - 1).clip(0, len(nodes) - 2)
            along = (x - nodes[cell]) / self.volumes[cell]
            hats = np.column_stack([1 - along, along])
        else:
            cell, hats = self.lattice.locate(points) if self.lattice else self._search(points)
        inside = hats.min(axis=1) >= INSIDE
        return np.where(inside, cell, -1), np.where(inside[:, None], hats, np.nan)

    def _cells_met(self, points: Array) -> Array:
        """At least one. Points along a line or a plane, as of a dragged cut, meet only a few."""
        met, offsets = np.arange(len(self.cells)), points - points[:1]
        spreads, axes = np.linalg.eigh(offsets.T @ offsets)
        for normal in axes.T[spreads < 1e-12 * spreads[-1]]:
            sides = ((self.points - points[0]) @ normal)[self.cells[met].T]
            reach = 1e-6 * np.ptp(self.points, axis=0).max() + abs(offsets @ normal).max()
            met = met[(sides.min(axis=0) <= reach) & (sides.max(axis=0) >= -reach)]
        return met if len(met) else np.zeros(1, dtype=int)

    def _search(self, points: Array) -> tuple[Array, Array]:
        from scipy.spatial import KDTree

        met = self._cells_met(points)
        corners = self.points.take(self.cells[met], axis=0)
        centres = corners.mean(axis=1)
        reach = 1.001 * np.linalg.norm(corners - centres[:, None], axis=2).max()
        to_hats = self.basis_gradients(met)[..., 1:].transpose(1, 0, 2)
        tree = KDTree(centres)
        cell, hats = np.full(len(points), -1), np.full((len(points), self.dimension + 1), np.nan)
        pending, tried = np.arange(len(points)), 0
        while len(pending) and tried < len(centres):
            ranks = np.arange(min(4 * tried + 3, len(centres))) + 1
            unresolved = []
            for batch in batches(len(pending), 2**20 // len(ranks)):
                which = pending[batch]
                distance, near = tree.query(points[which], ranks)
                offset = points[which, None] - corners[near, 0]
                tail = np.einsum("pki,pkij->pkj", offset, to_hats[near])
                trial = np.concatenate([1 - tail.sum(axis=2, keepdims=True), tail], axis=2)
                best = np.arange(len(which)), trial.min(axis=2).argmax(axis=1)
                hit = trial[best].min(axis=1) >= INSIDE
                cell[which[hit]], hats[which[hit]] = met[near[best][hit]], trial[best][hit]
                unresolved.append(which[~hit & (distance[:, -1] <= reach)])
            pending, tried = np.concatenate(unresolved), ranks[-1]
        return cell, hats

    def interpolation(self, points: Array) -> sparse.csr_array:
        """The matrix from nodal values to values at `points` (P, d); NaN outside the mesh."""
        return self.interpolation_in(*self.locate(points))

    def interpolation_in(self, cell: Array, hats: Array) -> sparse.csr_array:
        """The same for points whose cells and hat values are known."""
        rows = np.arange(0, hats.size + 1, self.dimension + 1)
        shape = (len(cell), len(self.points))
        return sparse.csr_array((hats.ravel(), self.cells[cell].ravel(), rows), shape=shape)


# LAPACK takes many times as long as these formulas for so small a matrix.


def _edges(points: Array, cells: Array) -> Array:
    """From each cell's first corner to its others, (edges, d, cells)."""
    corners = np.ascontiguousarray(points.T).take(cells.T, axis=1).swapaxes(0, 1)
    return corners[1:] - corners[0]


def _normals(edges: Array, k: int) -> Array:
    """The cofactors (d, cells) of the edge k: a normal of the side that the others span."""
    if len(edges) == 1:
        return np.ones_like(edges[0])
    if len(edges) == 2:
        return edges[1 - k, ::-1] * [[1 - 2 * k], [2 * k - 1]]
    return np.cross(edges[k - 2], edges[k - 1], axis=0)


def _determinants(edges: Array) -> Array:
    return (edges[0] * _normals(edges, 0)).sum(axis=0)
