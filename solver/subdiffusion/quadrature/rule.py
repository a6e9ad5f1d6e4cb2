"""Quadrature rules, and the plain Gauss rule on a simplex of any dimension."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.special import roots_jacobi

from subdiffusion.arrays import Array

Sampler = Callable[[Array], Array]
"""Points (d, P) → the values (K, P) of K functions."""


class Rule(NamedTuple):
    """P points in all, any number of them in each cell."""

    cell: Array  # (P,)
    points: Array  # (d, P)
    hats: Array  # (d + 1, P), the barycentric coordinates in the cell
    weights: Array  # (P,)

    def select(self, chosen: Array | slice) -> "Rule":
        return Rule(*(part[..., chosen] for part in self))

    def summation(self, cells: int, factor: Array | float = 1.0) -> sparse.csr_array:
        """The matrix (cells, P) from values of f to the integrals of factor·f over the cells."""
        places = (self.cell, np.arange(len(self.cell)))
        return sparse.csr_array((self.weights * factor, places), shape=(cells, len(self.cell)))

    def moments(self, values: Array, cells: int) -> Array:
        """The integrals (K, d + 1, cells) of K functions against each cell's hat functions."""
        weighted = values * self.weights
        return np.array(
            [[np.bincount(self.cell, row * hat, cells) for hat in self.hats] for row in weighted]
        )


class Listed(NamedTuple):
    """A rule with the values (K, P) at its points."""

    rule: Rule
    values: Array

    def listed(self) -> "Listed":
        return self

    def moments(self, cells: int) -> Array:
        return self.rule.moments(self.values, cells)


class Sampled(Protocol):
    """A rule with its values, in a form that may give the moments without listing each point."""

    def listed(self) -> Listed: ...

    def moments(self, cells: int) -> Array: ...


class Adapted(NamedTuple):
    parts: list[Sampled]
    complete: bool = True  # False if it ran out of pieces before it met its tolerance
    abrupt: bool = False  # whether samples showed a jump or a narrow feature that no formula told


class Unintegrable(ValueError):
    """A function that is not finite at `point`, or, with no `value`, too singular there."""

    def __init__(self, function: int, point: Array, value: float | None = None) -> None:
        super().__init__(function, point, value)
        self.function, self.point, self.value = function, point, value


def require_finite(values: Array, points: Array) -> Array:
    for function, place in np.argwhere(~np.isfinite(values))[:1]:
        raise Unintegrable(function, points[:, place], values[function, place])
    return values


def join(rules: Sequence[Rule]) -> Rule:
    return Rule(*(np.concatenate(parts, axis=-1) for parts in zip(*rules, strict=True)))


@cache
def reference_rule(dimension: int, order: int) -> tuple[Array, Array]:
    """Barycentric points (d + 1, order^d) and weights of sum 1, exact to degree 2·order − 1."""
    if dimension == 0:
        return np.ones((1, 1)), np.ones(1)
    face, face_weights = reference_rule(dimension - 1, order)
    nodes, node_weights = roots_jacobi(order, dimension - 1, 0)
    height = (1 + nodes) / 2
    hats = np.vstack([np.kron(face, 1 - height), np.tile(height, len(face_weights))])
    return hats, np.kron(face_weights, node_weights / node_weights.sum())


def misfit_at(hats: Array, degree: int) -> Array:
    """The symmetric map from values at the points `hats` (n, d + 1) to what no polynomial fits."""
    powers = combinations_with_replacement(range(hats.shape[1]), degree)
    basis = np.column_stack([hats[:, power].prod(axis=1) for power in powers])
    return np.eye(len(hats)) - basis @ np.linalg.pinv(basis)


@cache
def misfit(dimension: int, order: int) -> Array:
    """The same for the points of a Gauss rule, and the highest degree that they can check."""
    return misfit_at(reference_rule(dimension, order)[0].T, order - 1)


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
