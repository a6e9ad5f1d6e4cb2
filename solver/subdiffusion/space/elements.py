"""Continuous P1 elements on a mesh."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.quadrature.rule import reference_rule
from subdiffusion.space.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Space:
    """Vectors hold a value for every node. The unknowns are the values at the `free` ones.

    The others are `dirichlet` nodes, or repeat a node across a periodic boundary.
    """

    mesh: Mesh
    dirichlet: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    periodic_map: Array | None = None  # for each node, the one whose value it has: mostly itself

    @cached_property
    def free(self) -> Array:
        nodes = np.arange(len(self.mesh.points))
        own = (
            np.ones(len(nodes), dtype=bool)
            if self.periodic_map is None
            else self.periodic_map == nodes
        )
        own[self.dirichlet] = False
        return nodes[own]

    @cached_property
    def extension_matrix(self) -> sparse.csr_array:
        """The matrix from the unknowns to the values at all nodes, with zero at the held ones."""
        nodes = np.delete(np.arange(len(self.mesh.points)), self.dirichlet)
        unknown = np.searchsorted(
            self.free, nodes if self.periodic_map is None else self.periodic_map[nodes]
        )
        shape = (len(self.mesh.points), len(self.free))
        return sparse.csr_array((np.ones(len(nodes)), (nodes, unknown)), shape)

    def extend(self, unknowns: Array) -> Array:
        """Rows of unknowns → rows of nodal values."""
        if self.periodic_map is not None:
            return (self.extension_matrix @ unknowns.T).T
        values = np.zeros((*unknowns.shape[:-1], len(self.mesh.points)), unknowns.dtype)
        values[..., self.free] = unknowns
        return values

    def restrict(self, loads: Array) -> Array:
        """Rows of inner products with every node's hat → those with the unknowns' functions."""
        return (
            loads.take(self.free, axis=-1)
            if self.periodic_map is None
            else loads @ self.extension_matrix
        )

    def restrict_matrix(self, matrix: sparse.csr_array) -> sparse.csr_array:
        if self.periodic_map is None:
            return matrix[self.free][:, self.free]
        return (self.extension_matrix.T @ matrix @ self.extension_matrix).tocsr()

    # What one cell holds.

    @cached_property
    def basis_gradients(self) -> Array:
        """The gradients (d, cells, d + 1) of each cell's hat functions."""
        if self.mesh.dimension == 1:
            return np.outer(1 / self.mesh.volumes, [-1, 1])[None]
        return self.mesh.basis_gradients()

    @cached_property
    def rule(self) -> tuple[Array, Array]:
        """The hats (Q, d + 1) and weights (Q, cells) of a rule that is exact for the mass."""
        mesh, size = self.mesh, self.mesh.dimension + 1
        if mesh.radial:
            hats, weights = reference_rule(1, 3)
            radii = hats.T @ mesh.corners[..., 0].T
            return hats.T, np.outer(weights, mesh.volumes) * mesh.shell(radii)
        lean = (size + 1) ** -0.5
        return (1 - lean) / size + lean * np.eye(size), np.tile(mesh.volumes / size, (size, 1))

    @cached_property
    def measures(self) -> Array:
        """The cells' volumes, as shells of a cylinder or sphere if that is what they are."""
        return self.rule[1].sum(axis=0) if self.mesh.radial else self.mesh.volumes

    @cached_property
    def mass_off_diagonal(self) -> Array:
        """The integral over each cell of the product of two of its hats."""
        hats, weights = self.rule
        return (hats[:, 0] * hats[:, 1]) @ weights

    @cached_property
    def lumped_mass(self) -> Array:
        """The integral of each node's hat."""
        hats, weights = self.rule
        return self.mesh.gathered(hats.T @ weights)

    def point_mass(self, point: tuple[float, ...]) -> tuple[sparse.csr_array, float]:
        """The hats (1, nodes) at a delta's point, and its mass: a shell's area, or 1 at r = 0."""
        shell = float(self.mesh.shell(np.array(point[0])))
        return self.mesh.interpolation(np.array([point])), shell or 1.0

    # Matrices.

    def evaluation_matrix(self, nodes: Array, values: Array) -> sparse.csr_array:
        """The matrix whose row (q, c) has the entries `values[q, c]` at `nodes[c]`."""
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
        if self.mesh.dimension == 1:
            sides = self.mass_off_diagonal
            diagonal = self.lumped_mass - np.append(sides, 0) - np.append(0, sides)
            return sparse.diags_array([sides, diagonal, sides], offsets=[-1, 0, 1]).tocsr()
        # On a simplex the mass is its overlap times the matrix of ones plus the identity.
        corners = self.evaluation_matrix(self.mesh.cells, np.ones((1, 1, 1)))
        ones = corners.T @ sparse.diags_array(self.mass_off_diagonal) @ corners
        return (ones + sparse.diags_array(ones.diagonal())).tocsr()

    @cached_property
    def gradient(self) -> sparse.csr_array:
        """The matrix from nodal values to the gradient in each cell, component by component."""
        return self.evaluation_matrix(self.mesh.cells, self.basis_gradients)

    def stiffness(self, kappa: Array) -> sparse.csr_array:
        """(κ∇u, ∇v), from the integral of κ over each cell: P1 gradients are constant there."""
        weights = sparse.diags_array(np.tile(kappa, self.mesh.dimension))
        return (self.gradient.T @ weights @ self.gradient).tocsr()
