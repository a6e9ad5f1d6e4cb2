"""Quadrature rules, and the plain Gauss rule on a simplex of any dimension."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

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


class Unintegrable(ValueError):
    """A function that is not finite at `point`, or, with no `value`, too singular there."""

    def __init__(self, function: int, point: Array, value: float | None = None) -> None:
        super().__init__(function, point, value)
        self.function, self.point, self.value = function, point, value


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
