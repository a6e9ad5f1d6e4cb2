"""The types that hold quadrature rules, and the Gauss rule on a simplex of any dimension.

The Gauss rule is the conical product rule: the simplex is a cone over one of its facets, and the
facet's rule is combined with a Gauss–Jacobi rule along the height. See Stroud, "Approximate
Calculation of Multiple Integrals" (1971). Its `order` is the number of points in each direction.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.special import eval_legendre, roots_jacobi

from subdiffusion.arrays import Array

Sampler = Callable[[Array], Array]
"""Takes points (d, P), and returns the values (K, P) of K functions there."""


class Rule(NamedTuple):
    """A quadrature rule on a mesh. It has P points in all, and any number of them in each cell."""

    cell: Array  # (P,), the cell in which each point lies
    points: Array  # (d, P)
    hats: Array  # (d + 1, P), the barycentric coordinates in that cell
    weights: Array  # (P,)

    def select(self, chosen: Array | slice) -> "Rule":
        return Rule(*(part[..., chosen] for part in self))

    def integration_matrix(self, cells: int, factor: Array | float = 1.0) -> sparse.csr_array:
        """The matrix (cells, P) from values of f to the integrals of factor·f over the cells."""
        indices = (self.cell, np.arange(len(self.cell)))
        return sparse.csr_array((self.weights * factor, indices), shape=(cells, len(self.cell)))

    def moments(self, values: Array, cells: int) -> Array:
        """The integrals (K, d + 1, cells) of K functions against each cell's hat functions."""
        terms = values * self.weights
        return np.array(
            [[np.bincount(self.cell, row * hat, cells) for hat in self.hats] for row in terms]
        )


class RuleWithValues(NamedTuple):
    """A rule with the values (K, P) of the integrands at its points."""

    rule: Rule
    values: Array

    def expanded(self) -> "RuleWithValues":
        return self

    def moments(self, cells: int) -> Array:
        return self.rule.moments(self.values, cells)


class SampledRule(Protocol):
    """A rule with the values of the integrands, in a form that need not store every point."""

    def expanded(self) -> RuleWithValues:
        """The same rule, with every point and weight written out."""

    def moments(self, cells: int) -> Array:
        """The integrals (K, d + 1, cells) against each cell's hat functions."""


class AdaptedRule(NamedTuple):
    """The result of adaptive quadrature. An integral is the sum over all the `parts`."""

    parts: list[SampledRule]
    complete: bool = True  # False if a limit on the work was reached before the tolerance
    has_sharp_feature: bool = False  # whether sampling met an unexpected jump or narrow peak


class NotIntegrableError(ValueError):
    """The integrand with the index `function` has the non-finite `value` at `point`.

    If `value` is None, the integrand is too singular there to be integrated.
    """

    def __init__(self, function: int, point: Array, value: float | None = None) -> None:
        super().__init__(function, point, value)
        self.function, self.point, self.value = function, point, value


def require_finite(values: Array, points: Array) -> Array:
    """Return the `values` (K, P) at `points` (d, P), or raise for the first that is not finite."""
    finite = np.isfinite(values)
    if not finite.all():
        function, index = np.argwhere(~finite)[0]
        raise NotIntegrableError(function, points[:, index], values[function, index])
    return values


def concatenate_rules(rules: Sequence[Rule]) -> Rule:
    return Rule(*(np.concatenate(parts, axis=-1) for parts in zip(*rules, strict=True)))


@cache
def reference_rule(dimension: int, order: int) -> tuple[Array, Array]:
    """The Gauss rule's barycentric points (d + 1, order^d), and its weights, which sum to 1.

    It is exact for polynomials of degree 2·order − 1.
    """
    if dimension == 0:
        return np.ones((1, 1)), np.ones(1)
    face, face_weights = reference_rule(dimension - 1, order)
    nodes, node_weights = roots_jacobi(order, dimension - 1, 0)
    height = (1 + nodes) / 2
    hats = np.vstack([np.kron(face, 1 - height), np.tile(height, len(face_weights))])
    return hats, np.kron(face_weights, node_weights / node_weights.sum())


def fit_residual_matrix(hats: Array, degree: int) -> Array:
    """The symmetric matrix (n, n) from values to their residuals in a least-squares fit.

    The fit is by a polynomial of this degree, at the barycentric points `hats` (n, d + 1). Small
    residuals are the evidence that a function is smooth on a simplex.
    """
    powers = combinations_with_replacement(range(hats.shape[1]), degree)
    basis = np.column_stack([hats[:, power].prod(axis=1) for power in powers])
    return np.eye(len(hats)) - basis @ np.linalg.pinv(basis)


@cache
def gauss_residual_matrix(dimension: int, order: int) -> Array:
    """`fit_residual_matrix` for the points of a Gauss rule, and the degree order − 1."""
    return fit_residual_matrix(reference_rule(dimension, order)[0].T, order - 1)


def gauss_rule(corners: Array, volumes: Array, order: int) -> Rule:
    """The same Gauss rule in each simplex of `corners` (cells, d + 1, d)."""
    count, _, dimension = corners.shape
    hats, weights = reference_rule(dimension, order)
    return Rule(
        np.repeat(np.arange(count), len(weights)),
        (corners.transpose(2, 0, 1) @ hats).reshape(dimension, -1),
        np.tile(hats, count),
        np.outer(volumes, weights).ravel(),
    )


@cache
def lobatto_rule(dimension: int, order: int) -> tuple[Array, Array]:
    """Like `reference_rule`, but from Gauss–Lobatto rules, so that it has points on every facet.

    It is exact for polynomials of degree 2·order − dimension − 2.
    """
    if dimension == 0:
        return np.ones((1, 1)), np.ones(1)
    face, face_weights = lobatto_rule(dimension - 1, order)
    inner = roots_jacobi(order - 2, 1, 1)[0] if order > 2 else []
    nodes = np.concatenate([[-1], inner, [1]])
    height = (1 + nodes) / 2
    node_weights = (1 - height) ** (dimension - 1) / eval_legendre(order - 1, nodes) ** 2
    height, node_weights = height[node_weights > 0], node_weights[node_weights > 0]
    hats = np.vstack([np.kron(face, 1 - height), np.tile(height, len(face_weights))])
    return hats, np.kron(face_weights, node_weights / node_weights.sum())
