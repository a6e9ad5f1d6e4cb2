"""The unknowns of a finite element space, once its essential boundary conditions are imposed."""

from functools import cached_property

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array


class Constraints:
    """A space whose functions are stored as vectors with a value for each of `size` nodes.

    The unknowns are the values at the `free` nodes. Any other node is a `dirichlet` node, or
    repeats a node across a periodic boundary.
    """

    dirichlet: Array
    periodic_map: Array | None  # for each node, the node whose value it takes; mostly itself

    @property
    def size(self) -> int:
        raise NotImplementedError

    @cached_property
    def free(self) -> Array:
        """The indices of the nodes whose values are the unknowns."""
        nodes = np.arange(self.size)
        if self.periodic_map is None:
            is_free = np.ones(len(nodes), dtype=bool)
        else:
            is_free = self.periodic_map == nodes
        is_free[self.dirichlet] = False
        return nodes[is_free]

    @cached_property
    def extension_matrix(self) -> sparse.csr_array:
        """The matrix E from the unknowns to all nodal values, with zero at the Dirichlet nodes."""
        nodes = np.delete(np.arange(self.size), self.dirichlet)
        unknown = np.searchsorted(
            self.free, nodes if self.periodic_map is None else self.periodic_map[nodes]
        )
        shape = (self.size, len(self.free))
        return sparse.csr_array((np.ones(len(nodes)), (nodes, unknown)), shape)

    def extend(self, unknowns: Array) -> Array:
        """Apply E to each row of unknowns, which gives rows of nodal values."""
        if self.periodic_map is not None:
            return (self.extension_matrix @ unknowns.T).T
        values = np.zeros((*unknowns.shape[:-1], self.size), unknowns.dtype)
        values[..., self.free] = unknowns
        return values

    def restrict(self, loads: Array) -> Array:
        """Apply Eᵀ to each row of loads at all nodes, which gives the loads of the unknowns."""
        if self.periodic_map is None:
            return loads.take(self.free, axis=-1)
        return loads @ self.extension_matrix

    def restrict_matrix(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """EᵀAE: the matrix A, which acts on all nodes, restricted to the unknowns."""
        if self.periodic_map is None:
            return matrix[self.free][:, self.free]
        return (self.extension_matrix.T @ matrix @ self.extension_matrix).tocsr()


def periodic_map(points: Array, axes: set[int], dirichlet: Array) -> Array | None:
    """For each of the nodes `points` (nodes, d), the node whose value it takes.

    The two sides of the bounding box along each of the `axes` must have matching nodes. The result
    is None if there is no such axis.
    """
    if not axes:
        return None
    target, width = np.arange(len(points)), np.ptp(points, axis=0)
    # Matching nodes may differ by rounding. The shift keeps regular positions off the grid's lines.
    rounded = np.floor((points - points.min(axis=0)) / width * 2.0**42 + 0.318)
    for axis in axes:
        sides = (np.flatnonzero(rounded[:, axis] == end) for end in (0, 2.0**42))
        low, high = (side[np.lexsort(rounded[side].T)] for side in sides)
        target[high] = target[low]
    return np.where(np.isin(target, dirichlet), np.arange(len(target)), target)
