"""The linear terms of the weak form. Each is a `Form`, which gives a matrix, or a `Load`.

A term is a sum over pieces. The pieces are mostly the cells. For a boundary term they are the
quadrature points on the boundary.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.cell_integrals import StepMeans
from subdiffusion.formula.features.structure import Term
from subdiffusion.formula.field import Field
from subdiffusion.space.elements import Space


class Integrable(Protocol):
    """A coefficient that has been integrated in space, with one value for each piece."""

    field: Field
    products: list[Term] | None  # its products g(x)·k(t), or None if it is no sum of such
    space_factors: Array  # the integrals of each g, (1, products, pieces)

    @property
    def max_batch_size(self) -> int:
        """How many steps `over_steps` can take at once within modest memory."""

    def over_steps(self, levels: Array) -> StepMeans:
        """The values' weighted means over each of the steps between these times."""

    def at(self, times: Array) -> Array:
        """The values at each of these times, (times, pieces)."""


def is_separable(coefficient: Integrable) -> bool:
    """Whether it is a sum of products g(x)·k(t), so that each g is integrated only once."""
    return bool(coefficient.products)


class Form:
    """The bilinear form a(u, v) = Σ_c coefficient_c Σ_q (test_qc · v)(trial_qc · u), over pieces c.

    coefficient_c is an integral over the piece, such as ∫κ dx over a cell, and not a point value.

    `nodes` (pieces, k) lists the nodes of each piece. `trial` (Q, pieces or 1, k) turns u's values
    at those nodes into Q numbers, such as the components of its gradient. `test` does the same for
    v. The matrix is thus Eᵀ diag(coefficient) E′, with sparse evaluation matrices E and E′.
    """

    symmetric = True

    def __init__(
        self, space: Space, coefficient: Integrable, nodes: Array, test: Array, trial: Array
    ) -> None:
        self.space, self.coefficient, self.nodes, self.test, self.trial = (
            space,
            coefficient,
            nodes,
            test,
            trial,
        )

    @cached_property
    def _evaluation_matrices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        trial = self.space.evaluation_matrix(self.nodes, self.trial)
        test = (
            trial
            if self.test is self.trial
            else self.space.evaluation_matrix(self.nodes, self.test)
        )
        return test.T.tocsr(), trial

    def matrix(self, coefficients: Array) -> sparse.csr_array:
        """The matrix (nodes, nodes) for these values of the coefficient, one for each piece."""
        test_transposed, trial = self._evaluation_matrices
        return (
            test_transposed @ sparse.diags_array(np.tile(coefficients, len(self.trial))) @ trial
        ).tocsr()

    def apply(self, blocks: Array, rows: Array) -> Array:
        """Σ_j matrix(blocks[i, j]) @ rows[j] for each i, with no matrix formed."""
        test_transposed, trial = self._evaluation_matrices
        evaluated = np.array([trial @ row for row in rows]).reshape(len(rows), len(self.trial), -1)
        return np.array(
            [
                test_transposed @ flux.ravel()
                for flux in np.einsum("ijc,jqc->iqc", blocks, evaluated)
            ]
        )

    def apply_each(self, coefficients: Array, rows: Array) -> Array:
        """matrix(coefficients[k]) @ rows[k] for each k."""
        test_transposed, trial = self._evaluation_matrices
        return (test_transposed @ (np.tile(coefficients, len(self.trial)).T * (trial @ rows.T))).T

    def row_bounds(self, coefficients: Array) -> Array:
        """For each row of the matrix, a bound on the sum of its entries' absolute values."""
        return self._absolute_row_sums @ abs(coefficients)

    @cached_property
    def _absolute_row_sums(self) -> sparse.csc_array:
        sizes = (abs(self.test) * abs(self.trial).sum(axis=2, keepdims=True)).sum(axis=0)
        return self.space.evaluation_matrix(self.nodes, sizes[None]).T


class Diffusion(Form):
    """(κ∇u, ∇v), or with `axes` (i, j) the part (κ_ij ∂_j u, ∂_i v) of a matrix κ."""

    def __init__(
        self, space: Space, kappa: Integrable, axes: tuple[int, int] | None = None
    ) -> None:
        gradients = space.basis_gradients
        test, trial = (
            (gradients[None, axes[0]], gradients[None, axes[1]]) if axes else (gradients, gradients)
        )
        super().__init__(space, kappa, space.mesh.cells, test, trial)
        self.symmetric = not axes or axes[0] == axes[1]


class Drift(Form):
    """(b ∂u/∂x, v) along one `axis`, with the velocity b replaced by its mean in each cell."""

    symmetric = False

    def __init__(self, space: Space, velocity: Integrable, axis: int) -> None:
        super().__init__(
            space,
            velocity,
            space.mesh.cells,
            _mean_hats(space)[None],
            space.basis_gradients[None, axis],
        )


class LinearReaction(Form):
    """−(c u, v), with the rate c replaced by its mean in each cell."""

    def __init__(self, space: Space, rate: Integrable) -> None:
        hats, weights = space.rule
        test = -(weights / space.measures)[..., None] * hats[:, None]
        super().__init__(space, rate, space.mesh.cells, test, hats[:, None])


class AtPoints(Form):
    """Σ c u v over points, as in a Robin condition.

    `hats` (points, k) has the values there of the hat functions of `nodes` (points, k).
    """

    def __init__(self, space: Space, coefficient: Integrable, nodes: Array, hats: Array) -> None:
        both = hats[None]
        super().__init__(space, coefficient, nodes, both, both)


class Load:
    """(f, v) for each node's hat function v.

    If `coefficient` has a value for each piece and not for each node, `to_nodes_matrix` (pieces,
    nodes) distributes it.
    """

    def __init__(
        self, coefficient: Integrable, to_nodes_matrix: sparse.csr_array | None = None
    ) -> None:
        self.coefficient, self.to_nodes_matrix = coefficient, to_nodes_matrix

    def over_steps(self, levels: Array) -> StepMeans:
        weights, space_factors = self.coefficient.over_steps(levels)
        return StepMeans(weights, self.nodal(space_factors))

    def at(self, times: Array) -> Array:
        return self.nodal(self.coefficient.at(times))

    def nodal(self, values: Array) -> Array:
        return values if self.to_nodes_matrix is None else to_nodes(values, self.to_nodes_matrix)


class CellMeanSource(Load):
    """The part d of a linear reaction c·u + d.

    Like c, it is replaced by its mean in each cell, so that a steady state u = −d/c is kept
    exactly.
    """

    def __init__(self, space: Space, source: Integrable) -> None:
        super().__init__(source, space.evaluation_matrix(space.mesh.cells, _mean_hats(space)[None]))


def to_nodes(values: Array, to_nodes_matrix: sparse.csr_array) -> Array:
    """`values @ to_nodes_matrix`, along the last axis."""
    return (values.reshape(-1, values.shape[-1]) @ to_nodes_matrix).reshape(*values.shape[:-1], -1)


def _mean_hats(space: Space) -> Array:
    """The mean over each cell of each of its hat functions, (cells, d + 1)."""
    hats, weights = space.rule
    return (weights / space.measures).T @ hats
