"""Continuous piecewise linear (P1) finite elements: their unknowns and their matrices."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.quadrature.rule import reference_rule
from subdiffusion.space.constraints import Constraints
from subdiffusion.space.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Space(Constraints):
    """The P1 functions on a mesh. Each is stored as a vector with a value for every node."""

    mesh: Mesh
    dirichlet: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    periodic_map: Array | None = None

    @property
    def size(self) -> int:
        return len(self.mesh.points)

    # Quantities on single cells.

    @cached_property
    def basis_gradients(self) -> Array:
        """The gradients (d, cells, d + 1) of each cell's hat functions."""
        if self.mesh.dimension == 1:
            return np.outer(1 / self.mesh.volumes, [-1, 1])[None]
        return self.mesh.basis_gradients()

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """A quadrature rule that is exact for the mass matrix, with the radial weight included.

        Returns the hat values (Q, d + 1) at its Q points, and its weights (Q, cells).
        """
        mesh, size = self.mesh, self.mesh.dimension + 1
        if mesh.radial:
            hats, weights = reference_rule(1, 3)
            radii = hats.T @ mesh.corners[..., 0].T
            return hats.T, np.outer(weights, mesh.volumes) * mesh.radial_weight(radii)
        # The symmetric rule of degree 2 has one point between the centroid and each corner.
        shift = (size + 1) ** -0.5
        return (1 - shift) / size + shift * np.eye(size), np.tile(mesh.volumes / size, (size, 1))

    @cached_property
    def measures(self) -> Array:
        """The cells' volumes with the radial weight: in a cylinder or a sphere, those of shells."""
        return self.rule[1].sum(axis=0) if self.mesh.radial else self.mesh.volumes

    @cached_property
    def mass_off_diagonal(self) -> Array:
        """The integral over each cell of the product of two different hat functions."""
        hats, weights = self.rule
        return (hats[:, 0] * hats[:, 1]) @ weights

    @cached_property
    def lumped_mass(self) -> Array:
        """The integral of each node's hat function, which is a row sum of the mass matrix."""
        hats, weights = self.rule
        return self.mesh.assemble_vector(hats.T @ weights)

    def point_mass(self, point: tuple[float, ...]) -> tuple[sparse.csr_array, float]:
        """The hat values (1, nodes) at the point of a Dirac delta, and the delta's integral.

        In a cylinder or a sphere, that integral is the area of the shell through the point. At the
        centre, and in every other geometry, it is 1.
        """
        area = float(self.mesh.radial_weight(np.array(point[0])))
        return self.mesh.interpolation(np.array([point])), area or 1.0

    # Matrices.

    def evaluation_matrix(self, nodes: Array, values: Array) -> sparse.csr_array:
        """The matrix (Q·C, nodes) whose row q·C + c has `values[q, c]` in the columns `nodes[c]`.

        With hat values at Q points in each of C cells, it evaluates a P1 function at those points.
        """
        values = np.broadcast_to(values, (len(values), *nodes.shape))
        index = np.int32 if values.size < 2**31 else np.int64
        starts = np.arange(0, values.size + 1, nodes.shape[1], dtype=index)
        shape = (len(starts) - 1, len(self.mesh.points))
        columns = np.tile(nodes.ravel().astype(index, copy=False), len(values))
        matrix = sparse.csr_array((values.flatten(), columns, starts), shape)
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def mass(self) -> sparse.csr_array:
        """The mass matrix (u, v) on all nodes."""
        if self.mesh.dimension == 1:
            band = self.mass_off_diagonal
            diagonal = self.lumped_mass - np.append(band, 0) - np.append(0, band)
            return sparse.diags_array([band, diagonal, band], offsets=[-1, 0, 1]).tocsr()
        # A cell's mass matrix is its off-diagonal entry times (the matrix of ones + the identity).
        incidence = self.evaluation_matrix(self.mesh.cells, np.ones((1, 1, 1)))
        ones_part = incidence.T @ sparse.diags_array(self.mass_off_diagonal) @ incidence
        return (ones_part + sparse.diags_array(ones_part.diagonal())).tocsr()

    @cached_property
    def gradient(self) -> sparse.csr_array:
        """The matrix (d·cells, nodes) that gives ∂u/∂x in each cell, then ∂u/∂y, and so on."""
        return self.evaluation_matrix(self.mesh.cells, self.basis_gradients)

    def stiffness(self, kappa: Array) -> sparse.csr_array:
        """The matrix (κ∇u, ∇v). `kappa` holds ∫κ over each cell, where gradients are constant."""
        weights = sparse.diags_array(np.tile(kappa, self.mesh.dimension))
        return (self.gradient.T @ weights @ self.gradient).tocsr()
