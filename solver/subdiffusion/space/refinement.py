"""Refines a coarse mesh of triangles or tetrahedra into nested uniform or graded meshes."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.space.domain import (
    Domain,
    checked_coordinates,
    checked_grading,
    set_frozen_fields,
)
from subdiffusion.space.mesh import Mesh

Points = Sequence[float] | Sequence[Sequence[float]]  # one point, or several

# scikit-fem's own refinement triggers this note on memory layout, which no user can act on.
logging.getLogger("skfem.mesh.mesh").addFilter(lambda note: "C_CONTIGUOUS" not in note.getMessage())


def to_skfem(points: Array, cells: Array) -> Any:
    import skfem

    kind = skfem.MeshTri if points.shape[1] == 2 else skfem.MeshTet
    return kind(np.array(points.T, order="C"), np.array(cells.T, order="C"))


def from_skfem(mesh: Any) -> Mesh:
    if mesh.dim() == 3:
        return Mesh.of(mesh.p.T, mesh.t.T, mesh.boundary_nodes())
    return _triangle_mesh(mesh.p.T, mesh.t.T)


def _edge_keys(triangles: Array) -> Array:
    """A key (3, cells) for each edge of each triangle: 2³² · its lower node + its higher node."""
    starts, ends = triangles.T[[0, 1, 0]].astype(np.int64), triangles.T[[1, 2, 2]]
    return np.minimum(starts, ends) << 32 | np.maximum(starts, ends)


def _triangle_mesh(points: Array, triangles: Array) -> Mesh:
    """The `Mesh`, whose boundary nodes are those of the edges that only one triangle has."""
    keys, count = np.unique(_edge_keys(triangles), return_counts=True)
    return Mesh.of(points, triangles, np.unique(np.divmod(keys[count == 1], 2**32)))


def _red_refinement(points: Array, triangles: Array) -> tuple[Array, Array]:
    """The points and triangles after each triangle is cut into four at its edges' midpoints.

    The numbering is that of scikit-fem's `refined`, which takes several times as long.
    """
    keys, number = np.unique(_edge_keys(triangles), return_inverse=True)
    lower, higher = np.divmod(keys, 2**32)
    (a, b, c), (ab, bc, ac) = triangles.T, len(points) + number.reshape(3, -1)
    children = np.hstack([[a, ab, ac], [b, ab, bc], [c, ac, bc], [ab, bc, ac]]).T
    midpoints = (points[lower] + points[higher]) / 2
    return np.vstack([points, midpoints]), np.sort(children.astype(np.int32, order="C"))


def prolongation(coarse: Mesh, fine: Mesh) -> sparse.csr_array:
    """The matrix from a coarse mesh's nodal values to those of a mesh that is nested in it.

    Each fine node is located by the centre of one of its cells. Its own position would not show on
    which face of an open crack it lies.
    """
    owner = np.empty(len(fine.points), dtype=np.int64)
    owner[fine.cells] = np.arange(len(fine.cells))[:, None]
    centres = fine.points[fine.cells[owner]].mean(axis=1)
    # Uniform refinement keeps the children in their parents' order, which gives a first guess.
    cell = owner % len(coarse.cells)
    elsewhere = slice(None) if coarse.lattice else coarse.hat_values(cell, centres).min(axis=1) < 0
    if len(centres[elsewhere]):
        cell[elsewhere] = coarse.locate(centres[elsewhere])[0]
    hats = coarse.hat_values(cell, fine.points)
    return coarse.interpolation_from_cells(cell, np.where(cell[:, None] < 0, np.nan, hats))


class RefinableDomain(Domain):
    """A 2D or 3D domain whose meshes refine a coarse one. M cuts each coarse edge into M parts.

    With `grading` g > 1, cells at a distance r from a point of `towards` are bisected until their
    size is about h·r^(1 − 1/g). Bisection keeps the family nested and shape-regular.
    """

    grading: float
    towards: Points | None

    @abstractmethod
    def _coarse_mesh(self) -> Any:
        """The mesh for M = 1, as a mesh of scikit-fem."""

    def _set_grading(self, default_towards: Array) -> None:
        """Check `grading` and `towards`. Store the latter as tuples, or None if it is unused."""
        set_frozen_fields(self, grading=checked_grading(self.grading))
        if self.towards is None:
            points = default_towards
        else:
            wanted = f"a point with {self.dimension} coordinates, or a list of such points"
            single = not np.iterable(self.towards) or not any(map(np.iterable, self.towards))
            rows = [self.towards] if single else self.towards
            points = checked_coordinates("towards", rows, wanted, axes=2)
            if points.shape[1] != self.dimension:
                raise checks.refusal("towards", self.towards, wanted)
        set_frozen_fields(
            self, towards=tuple(map(tuple, points.tolist())) if self.grading > 1 else None
        )

    def checked(self, M: Any, name: str = "M") -> int:
        M = super().checked(M, name)
        if self.grading > 1 and M & (M - 1):
            raise checks.refusal(name, M, "a power of two on a graded mesh")
        return M

    def _uniform_mesh(self, M: int) -> Mesh:
        """For M = m·2^k with an odd m, cut each edge into m parts, and then halve it k times."""
        halvings = (M & -M).bit_length() - 1
        mesh = _split_triangles(self._coarse_mesh(), M >> halvings)
        if self.dimension == 3:
            return from_skfem(mesh.refined(halvings))
        points, triangles = mesh.p.T, mesh.t.T
        for _ in range(halvings):
            points, triangles = _red_refinement(points, triangles)
        return _triangle_mesh(points, triangles)

    def _build(self, M: int) -> Mesh:
        if self.grading == 1:
            return self._uniform_mesh(M)
        mesh = self._coarse_mesh()
        coarse_size, level = _cell_sizes(mesh).max(), 1
        while level < M:
            level *= 2
            mesh = self._bisect_towards_foci(mesh.refined(), coarse_size, level)
        return from_skfem(mesh)

    def _bisect_towards_foci(self, mesh: Any, coarse_size: float, M: int) -> Any:
        """Bisect cells until each is as small as the grading asks, with h = coarse_size/M."""
        foci = np.array(self.towards)
        while True:
            centres = mesh.p.T[mesh.t].mean(axis=0)
            distance = np.linalg.norm(centres[:, None] - foci, axis=2).min(axis=1) / coarse_size
            # The floor ends the bisection at a focus, where the cells get the size M^(−grading).
            distance = np.maximum(2 * distance, float(M) ** -self.grading)
            shrinkage = distance ** (1 - 1 / self.grading)
            too_large = np.flatnonzero(_cell_sizes(mesh) > 1.01 * coarse_size / M * shrinkage)
            if not len(too_large):
                return mesh
            mesh = mesh.refined(too_large)


def _cell_sizes(mesh: Any) -> Array:
    """(d!·volume)^(1/d) for each cell of a mesh of scikit-fem."""
    corners = mesh.p.T[mesh.t.T]
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) ** (1 / mesh.dim())


def _split_triangles(mesh: Any, parts: int) -> Any:
    """Cut each triangle into parts² similar ones. scikit-fem itself can only halve edges."""
    if parts == 1:
        return mesh
    i, j = np.nonzero(np.add.outer(np.arange(parts + 1), np.arange(parts + 1)) <= parts)
    index = np.full((parts + 2, parts + 2), -1)
    index[i, j] = np.arange(len(i))
    upright = np.column_stack([index[i, j], index[i + 1, j], index[i, j + 1]])
    inverted = np.column_stack([index[i + 1, j + 1], index[i + 1, j], index[i, j + 1]])
    local = np.vstack([upright, inverted])
    local = local[local.min(axis=1) >= 0]
    weights = np.column_stack([parts - i - j, i, j])
    # A new point's key lists the corners that it is a mean of, each with its weight. Two triangles
    # thus give the same key to a point on their common edge.
    keys = np.sort(np.where(weights > 0, mesh.t.T[:, None] * np.int64(parts + 1) + weights, -1))
    _, first, number = np.unique(
        keys.reshape(-1, 3), return_index=True, return_inverse=True, axis=0
    )
    points = (weights / parts @ mesh.p.T[mesh.t.T]).reshape(-1, 2)[first]
    return to_skfem(points, number.reshape(-1, len(i))[:, local].reshape(-1, 3))
