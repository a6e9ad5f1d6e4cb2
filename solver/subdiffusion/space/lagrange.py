"""Continuous Lagrange elements of any degree on intervals, triangles and tetrahedra.

Equally spaced nodes are ill-conditioned at high degree. The nodes here generalise the Gauss–Lobatto
points, as in Isaac, "Recursive, parameter-free, explicitly defined interpolation nodes for
simplices" (2020). The basis is evaluated through Bernstein polynomials.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import factorial

from subdiffusion.arrays import Array, batches
from subdiffusion.quadrature.rule import lobatto_rule
from subdiffusion.space.facets import row_labels
from subdiffusion.space.mesh import MIN_BARYCENTRIC, Facets, Mesh

MAX_INVERSIONS = 60  # fixed-point iterations that locate a point in a curved cell


@cache
def multi_indices(dimension: int, degree: int) -> Array:
    """All rows (k, d + 1) of whole numbers that add up to `degree`. In 1D they run rightwards."""
    rows = [row for row in product(range(degree + 1), repeat=dimension) if sum(row) <= degree]
    return np.array([(degree - sum(row), *row) for row in rows])


def number_nodes(cells: Array, indices: Array) -> Array:
    """A number (cells, k) for each multi-index in each cell, which neighbouring cells share."""
    degree = int(indices[0].sum())
    if degree == 1:
        return cells[:, indices.argmax(axis=1)]
    if cells.shape[1] == 2:
        return degree * np.arange(len(cells))[:, None] + np.arange(degree + 1)
    # A node's key lists the corners of which it is a mean, each with its weight.
    keys = np.sort(np.where(indices > 0, cells[:, None] * np.int64(degree + 1) + indices, -1))
    return row_labels(keys.reshape(-1, cells.shape[1])).reshape(len(cells), -1)


@cache
def _node(index: tuple[int, ...]) -> Array:
    """The barycentric coordinates of a node, as a mean of nodes on the facets."""
    if len(index) == 1:
        return np.ones(1)
    degree = sum(index)
    lobatto = lobatto_rule(1, degree + 1)[0][1]
    weights = lobatto[degree - np.array(index)]
    on_facets = [
        weight * np.insert(_node(index[:i] + index[i + 1 :]), i, 0)
        for i, weight in enumerate(weights)
        if index[i] < degree
    ]
    return np.sum(on_facets, axis=0) / weights.sum()


class Element:
    """The k polynomials of one degree on a simplex that are 1 at one of the `nodes` (k, d + 1).

    Points are given by their barycentric coordinates `hats` (P, d + 1).
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree = dimension, degree
        self.indices = multi_indices(dimension, degree)
        self.nodes = np.array([_node(tuple(index)) for index in self.indices.tolist()])
        self._factors = factorial(degree) / factorial(self.indices).prod(axis=1)
        self._to_nodal = np.linalg.inv(self._bernstein(self.nodes, self.indices))

    def _bernstein(self, hats: Array, indices: Array) -> Array:
        powers = np.ones((self.degree + 1, *hats.T.shape))
        for exponent in range(self.degree):
            powers[exponent + 1] = powers[exponent] * hats.T
        return powers[indices, np.arange(self.dimension + 1)].prod(axis=1).T * self._factors

    def values(self, hats: Array) -> Array:
        """The basis functions, (P, k)."""
        return self._bernstein(hats, self.indices) @ self._to_nodal

    def derivatives(self, hats: Array) -> Array:
        """Their derivatives (P, d, k) along the edges from the first corner to the others."""
        partial = [
            self._bernstein(hats, (self.indices - unit).clip(0)) * (self.indices @ unit)
            for unit in np.eye(self.dimension + 1, dtype=int)
        ]
        return np.stack([each - partial[0] for each in partial[1:]], axis=1) @ self._to_nodal


@cache
def element(dimension: int, degree: int) -> Element:
    return Element(dimension, degree)


@cache
def _values_at_nodes(dimension: int, degree: int, other_degree: int) -> Array:
    return element(dimension, degree).values(element(dimension, other_degree).nodes)


@dataclass(frozen=True, eq=False)
class LagrangeSpace:
    """The functions of one degree on a mesh, each stored as a vector of its values at the nodes.

    With a `displacement` (nodes, d), the elements are isoparametric: each cell is bent by the
    polynomial that moves its nodes by so much.
    """

    mesh: Mesh
    degree: int
    displacement: Array | None = None

    @property
    def element(self) -> Element:
        return element(self.mesh.dimension, self.degree)

    @cached_property
    def nodes(self) -> Array:
        """The nodes of each cell, (cells, k). At the degree 1 they keep the mesh's numbers."""
        return number_nodes(self.mesh.cells, self.element.indices)

    @cached_property
    def size(self) -> int:
        return int(self.nodes.max()) + 1

    @cached_property
    def points(self) -> Array:
        """The position of each node, (nodes, d)."""
        corners = self.mesh.corners
        straight = self.from_cells(corners[:, :1] + self.element.nodes @ (corners - corners[:, :1]))
        return straight if self.displacement is None else straight + self.displacement

    @cached_property
    def owners(self) -> tuple[Array, Array]:
        """For each node, one cell that has it, and its index among that cell's nodes."""
        owner = np.empty(self.size, dtype=int)
        owner[self.nodes.ravel()] = np.arange(self.nodes.size)
        return np.divmod(owner, self.nodes.shape[1])

    def from_cells(self, values: Array) -> Array:
        """One value for each node, from `values` (cells, k, ...) that agree where cells meet."""
        result = np.empty((self.size, *values.shape[2:]))
        result[self.nodes] = values
        return result

    def facet_nodes(self, facets: Facets) -> Array:
        """The nodes on each of these facets, (facets, nodes of a facet)."""
        local = np.array([np.flatnonzero(column == 0) for column in self.element.indices.T])
        return self.nodes[facets.cell[:, None], local[facets.opposite]]

    def interpolation_from(self, other: "LagrangeSpace") -> sparse.csr_array:
        """The matrix from the nodal values of another degree on the same mesh to those of this."""
        cell, local = self.owners
        values = _values_at_nodes(self.mesh.dimension, other.degree, self.degree)
        return other._evaluation_matrix(cell, values[local])

    def interpolation(self, points: Array) -> sparse.csr_array:
        """The matrix from nodal values to values at `points` (P, d); NaN outside the mesh."""
        return self.interpolation_from_cells(*self.locate(points))

    def interpolation_from_cells(self, cell: Array, hats: Array) -> sparse.csr_array:
        """The interpolation matrix for points whose cells and hat values are already known."""
        values = [self.element.values(hats[part]) for part in batches(len(cell) or 1, 2**13)]
        return self._evaluation_matrix(cell, np.concatenate(values))

    def _evaluation_matrix(self, cell: Array, values: Array) -> sparse.csr_array:
        rows = np.arange(0, values.size + 1, values.shape[1])
        return sparse.csr_array(
            (values.ravel(), self.nodes[cell].ravel(), rows), shape=(len(cell), self.size)
        )

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Like `Mesh.locate`. In a curved cell, the hats are those of the point before it moved."""
        mesh = self.mesh
        cell, hats = mesh.locate(points)
        if self.displacement is None:
            return cell, hats
        is_bent = np.asarray(self.displacement[self.nodes].any(axis=(1, 2)))
        pending = np.flatnonzero((cell >= 0) & is_bent[cell])
        for _ in range(MAX_INVERSIONS):
            if not len(pending):
                break
            moved = self.interpolation_from_cells(cell[pending], hats[pending]) @ self.displacement
            origin, before = points[pending] - moved, hats[pending]
            hats[pending] = mesh.hat_values(cell[pending], origin)
            if (left := hats[pending].min(axis=1) < MIN_BARYCENTRIC).any():
                found, found_hats = mesh.locate(origin[left])
                inside = pending[left][found >= 0]
                cell[inside], hats[inside] = found[found >= 0], found_hats[found >= 0]
            pending = pending[abs(hats[pending] - before).max(axis=1) > 1e-12]
        return cell, hats
