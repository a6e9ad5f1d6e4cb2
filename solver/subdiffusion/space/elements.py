"""Continuous P1 elements on a mesh: all that a time march needs to know of space."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.refinement import to_skfem


@dataclass(frozen=True, eq=False)
class Space:
    """Vectors hold a value for every node; Dirichlet nodes hold zero and are not `free`."""

    mesh: Mesh
    dirichlet: bool

    @cached_property
    def free(self) -> Array:
        nodes = np.arange(len(self.mesh.points))
        return np.delete(nodes, self.mesh.boundary) if self.dirichlet else nodes

    @cached_property
    def _basis(self) -> Any:
        import skfem

        mesh = to_skfem(self.mesh.points, self.mesh.cells)
        return skfem.Basis(mesh, mesh.elem(), intorder=2)

    @cached_property
    def mass(self) -> sparse.csr_array:
        if self.mesh.dimension == 1:
            h = self.mesh.volumes
            diagonal = (np.append(h, 0) + np.append(0, h)) / 3
            return sparse.diags_array([h / 6, diagonal, h / 6], offsets=[-1, 0, 1]).tocsr()
        from skfem.models import mass

        return sparse.csr_array(mass.assemble(self._basis))

    @cached_property
    def gradient(self) -> sparse.csr_array:
        """The matrix from nodal values to the gradient in each cell, component by component."""
        cells, dimension = self.mesh.cells, self.mesh.dimension
        if dimension == 1:
            slopes = np.outer(1 / self.mesh.volumes, [-1, 1])[None]
        else:
            cells = self._basis.element_dofs.T
            slopes = np.stack([hat.grad[..., 0] for (hat,) in self._basis.basis], axis=-1)
        starts = np.arange(0, slopes.size + 1, dimension + 1)
        shape = (dimension * len(cells), len(self.mesh.points))
        matrix = sparse.csr_array(
            (slopes.ravel(), np.tile(cells.ravel(), dimension), starts), shape
        )
        matrix.eliminate_zeros()
        return matrix

    def stiffness(self, kappa: Array) -> sparse.csr_array:
        """(κ∇u, ∇v), from the integral of κ over each cell: P1 gradients are constant there."""
        weights = sparse.diags_array(np.tile(kappa, self.mesh.dimension))
        return (self.gradient.T @ weights @ self.gradient).tocsr()

    def restricted(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix[self.free][:, self.free]
