"""Quadrature of weak forms on Lagrange elements of any degree."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, finite_or_zero
from subdiffusion.formula.field import TIME_ZERO, Field
from subdiffusion.space.lagrange import LagrangeSpace

# What a term takes of a function: its value, its gradient, or its derivative along an axis.
Operator = str | int
VALUE, GRADIENT = "value", "gradient"
# Takes cells (C,) and points (C, Q, d) in the straight cells, and returns how far those move.
Displacement = Callable[[Array, Array], Array]

ENTRIES_AT_ONCE = 2**18  # of the basis functions' tables, so that they stay in the cache


class Quadrature:
    """A rule with Q points in each of C pieces. A piece is a cell, or lies in one.

    Args:
        cell: The cell (C,) of each piece.
        hats: The points' barycentric coordinates in it, (C or 1, Q, d + 1).
        weights: (C, Q), on the straight cells and with any radial weight.
        normals: If the pieces are facets, their outward unit normals (C, d).
        inset: Coefficients are sampled this fraction of the way towards the cell's centre. A rule
            with points on the facets needs that, since a coefficient may jump exactly there.
    """

    exact_displacement: Displacement | None = None
    """If set, coefficients are sampled where the curved cells would be without approximation."""

    def __init__(
        self,
        space: LagrangeSpace,
        cell: Array,
        hats: Array,
        weights: Array,
        normals: Array | None = None,
        inset: Array | None = None,
    ) -> None:
        self.space, self.cell, self.hats, self.weights = space, cell, hats, weights
        self.normals, self.inset, self.nodes = normals, inset, space.nodes[cell]
        self.values = self._table(space.element.values(hats.reshape(-1, hats.shape[2])))
        # From derivatives along the cell's edges to the gradient, (C, Q or 1, d, d).
        self.metric = space.mesh.basis_gradients(cell)[..., 1:].transpose(1, 0, 2)[:, None]
        if space.displacement is not None:
            self._bend(space.displacement)

    def _table(self, rows: Array) -> Array:
        return rows.reshape(len(self.hats), -1, self.nodes.shape[1])

    @cached_property
    def derivatives(self) -> Array:
        """The basis functions' derivatives along the edges, (C or 1, Q·d, k)."""
        return self._table(
            self.space.element.derivatives(self.hats.reshape(-1, self.hats.shape[2]))
        )

    def _bend(self, displacement: Array) -> None:
        """Transform the weights and the gradients to the curved cells."""
        transposed = np.eye(displacement.shape[1]) + self.evaluate(displacement.T, GRADIENT)
        inverse, self.stretch = np.linalg.inv(transposed), np.linalg.det(transposed)
        self.metric, self.weights = inverse @ self.metric, self.weights * self.stretch
        if self.normals is not None:  # Nanson's formula
            self.weights *= np.linalg.norm(inverse @ self.normals[:, None, :, None], axis=(2, 3))

    @cached_property
    def points(self) -> Array:
        """Where coefficients are sampled, (d, C·Q)."""
        space = self.space
        corners = space.mesh.points[space.mesh.cells[self.cell]]
        points = corners[:, :1] + self.hats @ (corners - corners[:, :1])
        if self.inset is not None:
            points += self.inset[..., None] * (points.mean(axis=1, keepdims=True) - points)
        if space.displacement is not None and self.exact_displacement:
            points += self.exact_displacement(self.cell, points)
        elif space.displacement is not None:
            points += self.values @ space.displacement[self.nodes]
        return np.ascontiguousarray(points.reshape(-1, points.shape[2]).T)

    def weighted(self, field: Field, times: Array = TIME_ZERO) -> Array:
        """The field's values times the weights, (C, Q, times)."""
        if field.constant is not None:
            return (field.constant * self.weights)[..., None].repeat(len(times), axis=2)
        if self.inset is None:
            values = field.finite_values(self.points, times)
        else:  # a singularity on a facet must not outweigh the rest of its cell
            inner = self.inset.ravel() == 0
            bound = 4 * abs(field.finite_values(self.points[:, inner], times)).max() or np.inf
            values = finite_or_zero(field(self.points, times)).clip(-bound, bound)
        return values.T.reshape(*self.weights.shape, -1) * self.weights[..., None]

    def _components(self, operator: Operator) -> Array:
        return self.metric if isinstance(operator, str) else self.metric[:, :, operator, None]

    def evaluate(self, rows: Array, operator: Operator = VALUE) -> Array:
        """The operator applied to functions with these nodal values, (C, Q, components, rows)."""
        local = rows.T.take(self.nodes, axis=0)
        if operator == VALUE:
            return (self.values @ local)[:, :, None]
        along_edges = self.derivatives @ (local - local[:, :1])  # exactly 0 for a constant
        return self._components(operator) @ along_edges.reshape(*self.weights.shape, -1, len(rows))

    def test(self, values: Array, operator: Operator = VALUE) -> Array:
        """The sums (rows, nodes) of `values` (C, Q, components, rows) times each test function."""
        table = self.values
        if operator != VALUE:
            table, values = self.derivatives, self._components(operator).swapaxes(2, 3) @ values
        local = table.swapaxes(1, 2) @ values.reshape(len(values), -1, values.shape[3])
        return sum_at_nodes(local, self.nodes, self.space.size)

    def cell_matrices(self, weighted: Array, test: Operator, trial: Operator) -> Array:
        """The matrices (all cells, k, k) of a form whose weighted coefficient is (C, Q).

        A vector coefficient (C, Q, d) turns a scalar `trial` into a vector.
        """
        (count, points), size = weighted.shape[:2], self.nodes.shape[1]
        weighted = weighted.reshape(count, points, -1, 1)
        matrices = np.empty((count, size, size))
        for part in batches(count, ENTRIES_AT_ONCE // (points * size)):
            tests = self._basis(test, part)
            trials = (tests if trial == test else self._basis(trial, part)) * weighted[part]
            tests, trials = (each.reshape(len(each), -1, size) for each in (tests, trials))
            np.matmul(tests.swapaxes(1, 2), trials, out=matrices[part])
        cells = len(self.space.nodes)
        if count == cells and (self.cell == np.arange(cells)).all():
            return matrices
        to_cells = sparse.csc_array(
            (np.ones(count), self.cell, np.arange(count + 1)), (cells, count)
        )
        return (to_cells @ matrices.reshape(count, -1)).reshape(cells, size, size)

    def _basis(self, operator: Operator, part: slice) -> Array:
        """The operator applied to each basis function, (pieces or 1, Q, components, k)."""
        table = self.values if operator == VALUE else self.derivatives
        table = table[part if len(table) > 1 else slice(None)]
        table = table.reshape(len(table), self.weights.shape[1], -1, table.shape[2])
        return table if operator == VALUE else self._components(operator)[part] @ table


def sum_at_nodes(local: Array, nodes: Array, size: int) -> Array:
    """The sums (rows, size) of the entries `local` (C, k, rows) that belong to each of `nodes`."""
    rows = local.shape[2]
    index = nodes[..., None] + size * np.arange(rows)
    return np.bincount(index.ravel(), local.ravel(), rows * size).reshape(rows, size)


class Assembler:
    """Adds matrices (cells, k, k) of a space up to sparse matrices, which share one pattern."""

    def __init__(self, space: LagrangeSpace) -> None:
        self.nodes, self.size = space.nodes, space.size
        keys = self.nodes[:, :, None] * np.int64(self.size) + self.nodes[:, None]
        keys, self.entry = np.unique(keys.ravel(), return_inverse=True)
        rows, columns = np.divmod(keys, self.size)
        self.columns = columns.astype(np.int32)
        self.starts = rows.searchsorted(np.arange(self.size + 1)).astype(np.int32)

    def __call__(self, matrices: Array) -> sparse.csr_array:
        entries = np.bincount(self.entry, matrices.ravel())
        return sparse.csr_array((entries, self.columns, self.starts), (self.size, self.size))

    def apply_to_differences(self, matrices: Array, rows: Array) -> Array:
        """The product with each of `rows`, for matrices that map a constant to zero.

        The assembled matrix does that only up to its rounding errors, which in a tiny cell act like
        a strong reaction. Subtracting one value in each cell avoids them.
        """
        local = rows.T.take(self.nodes, axis=0)
        return sum_at_nodes(matrices @ (local - local[:, :1]), self.nodes, self.size)
