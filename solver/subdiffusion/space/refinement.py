"""Nested families of triangle and tetrahedron meshes, from a coarse mesh of scikit-fem."""

import logging
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.space.domain import Domain, checked_grading, coordinates, settle
from subdiffusion.space.mesh import Mesh

Points = Sequence[float] | Sequence[Sequence[float]]

# scikit-fem's own refinement triggers this note on memory layout, which no user can act on.
logging.getLogger("skfem.mesh.mesh").addFilter(lambda note: "C_CONTIGUOUS" not in note.getMessage())


def to_skfem(points: Array, cells: Array) -> Any:
    import skfem

    kind = skfem.MeshTri if points.shape[1] == 2 else skfem.MeshTet
    return kind(np.array(points.T, order="C"), np.array(cells.T, order="C"))


def from_skfem(mesh: Any) -> Mesh:
    if mesh.dim() == 3:
        return Mesh.of(mesh.p.T, mesh.t.T, mesh.boundary_nodes())
    return _of_triangles(mesh.p.T, mesh.t.T)


def _sides(triangles: Array) -> Array:
    """Each triangle's three sides (3, cells), named by their nodes as 2³² · lower + higher."""
    starts, ends = triangles.T[[0, 1, 0]].astype(np.int64), triangles.T[[1, 2, 2]]
    return np.minimum(starts, ends) << 32 | np.maximum(starts, ends)


def _of_triangles(points: Array, triangles: Array) -> Mesh:
    sides, count = np.unique(_sides(triangles), return_counts=True)
    return Mesh.of(points, triangles, np.unique(np.divmod(sides[count == 1], 2**32)))


def _halved(points: Array, triangles: Array) -> tuple[Array, Array]:
    """Each triangle as four, numbered as scikit-fem does it, in a fraction of its time."""
    sides, number = np.unique(_sides(triangles), return_inverse=True)
    lower, higher = np.divmod(sides, 2**32)
    (a, b, c), (ab, bc, ac) = triangles.T, len(points) + number.reshape(3, -1)
    children = np.hstack([[a, ab, ac], [b, ab, bc], [c, ac, bc], [ab, bc, ac]]).T
    middles = (points[lower] + points[higher]) / 2
    return np.vstack([points, middles]), np.sort(children.astype(np.int32, order="C"))


def prolongation(coarse: Mesh, fine: Mesh) -> sparse.csr_array:
    """The matrix from a coarse mesh's nodal values to those of a mesh that is nested in it.

    Each node is found through one of its cells, as its place does not tell which face of an open
    crack it lies on.
    """
    owner = np.empty(len(fine.points), dtype=np.int64)
    owner[fine.cells] = np.arange(len(fine.cells))[:, None]
    centres = fine.points[fine.cells[owner]].mean(axis=1)
    cell = owner % len(coarse.cells)  # halving leaves the children in their parents' order
    lost = slice(None) if coarse.lattice else coarse.hats(cell, centres).min(axis=1) < 0
    if len(centres[lost]):
        cell[lost] = coarse.locate(centres[lost])[0]
    hats = coarse.hats(cell, fine.points)
    return coarse.interpolation_in(cell, np.where(cell[:, None] < 0, np.nan, hats))


class Meshed(Domain):
    """A domain in 2D or 3D. M is the number of cells along each edge of its coarse mesh.

    With `grading` g > 1, cells at a distance r from a point of `towards` are bisected until their
    size is about h·r^(1 − 1/g). Bisection keeps the family nested and shape-regular.
    """

    grading: float
    towards: Points | None

    @abstractmethod
    def _coarse(self) -> Any:
        """The mesh of scikit-fem for M = 1."""

    def _check_grading(self, default: Array) -> None:
        settle(self, grading=checked_grading(self.grading))
        if self.towards is None:
            points = default
        else:
            wanted = f"a point with {self.dimension} coordinates, or a list of such points"
            single = not np.iterable(self.towards) or not any(map(np.iterable, self.towards))
            points = coordinates("towards", [self.towards] if single else self.towards, wanted, 2)
            if points.shape[1] != self.dimension:
                raise checks.refusal("towards", self.towards, wanted)
        settle(self, towards=tuple(map(tuple, points.tolist())) if self.grading > 1 else None)

    def checked(self, M: Any, name: str = "M") -> int:
        M = super().checked(M, name)
        if self.grading > 1 and M & (M - 1):
            raise checks.refusal(name, M, "a power of two on a graded mesh")
        return M

    def _uniform(self, M: int) -> Mesh:
        halvings = (M & -M).bit_length() - 1
        mesh = _split_triangles(self._coarse(), M >> halvings)
        if self.dimension == 3:
            return from_skfem(mesh.refined(halvings))
        points, triangles = mesh.p.T, mesh.t.T
        for _ in range(halvings):
            points, triangles = _halved(points, triangles)
        return _of_triangles(points, triangles)

    def _build(self, M: int) -> Mesh:
        if self.grading == 1:
            return self._uniform(M)
        mesh = self._coarse()
        first, level = _sizes(mesh).max(), 1
        while level < M:
            level *= 2
            mesh = self._graded(mesh.refined(), first, level)
        return from_skfem(mesh)

    def _graded(self, mesh: Any, first: float, M: int) -> Any:
        foci = np.array(self.towards)
        while True:
            centres = mesh.p.T[mesh.t].mean(axis=0)
            distance = np.linalg.norm(centres[:, None] - foci, axis=2).min(axis=1) / first
            nearness = np.maximum(2 * distance, float(M) ** -self.grading) ** (1 - 1 / self.grading)
            too_large = np.flatnonzero(_sizes(mesh) > 1.01 * first / M * nearness)
            if not len(too_large):
                return mesh
            mesh = mesh.refined(too_large)


def _sizes(mesh: Any) -> Array:
    corners = mesh.p.T[mesh.t.T]
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) ** (1 / mesh.dim())


def _split_triangles(mesh: Any, parts: int) -> Any:
    """Each triangle as parts² similar ones. scikit-fem itself only halves edges."""
    if parts == 1:
        return mesh
    i, j = np.nonzero(np.add.outer(np.arange(parts + 1), np.arange(parts + 1)) <= parts)
    index = np.full((parts + 2, parts + 2), -1)
    index[i, j] = np.arange(len(i))
    upright = np.column_stack([index[i, j], index[i + 1, j], index[i, j + 1]])
    inverted = np.column_stack([index[i + 1, j + 1], index[i + 1, j], index[i, j + 1]])
    local = np.vstack([upright, inverted])
    local = local[local.min(axis=1) >= 0]
    shares = np.column_stack([parts - i - j, i, j])
    # Neighbours agree on a point's name: the corners that it mixes, each with its share.
    names = np.sort(np.where(shares > 0, mesh.t.T[:, None] * np.int64(parts + 1) + shares, -1))
    _, first, number = np.unique(
        names.reshape(-1, 3), return_index=True, return_inverse=True, axis=0
    )
    points = (shares / parts @ mesh.p.T[mesh.t.T]).reshape(-1, 2)[first]
    return to_skfem(points, number.reshape(-1, len(i))[:, local].reshape(-1, 3))
