"""Partitions of an interval of space or time on whose pieces the data are smooth."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from subdiffusion.arrays import Array, finite_or_zero, subdivided

Sampler = Callable[[Array], Array]
"""Takes positions (P,), and returns the values (K, P) of K functions there."""

LEAST_WIDTH = 2.0**12  # of a piece, in units of the last place
MAX_PIECES = 50_000
FORMULA_SAMPLES = 256  # a narrower feature of a formula is among its breakpoints
CALLABLE_SAMPLES = 8192
MAX_JUMPS = 2000  # that are located in a callable
FIT_DEGREE = 11

_NODES = chebyshev.chebpts1(FIT_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, FIT_DEGREE))


def min_width(positions: Array) -> Array:
    """The shortest piece that is allowed at each position."""
    return LEAST_WIDTH * np.spacing(abs(positions))


def merged(edges: Array, others: Array, least: float = 0.0) -> Array:
    """The ascending `edges` and the `others` between them.

    Any of the latter that lies within rounding or within `least` of a neighbour is left out.
    """
    others = np.unique(others[(others > edges[0]) & (others < edges[-1])])
    after = np.searchsorted(edges, others)
    margin = np.minimum(edges[after] - others, others - edges[after - 1])
    margin = np.minimum(margin, np.diff(others, prepend=-np.inf))
    return np.union1d(edges, others[margin > np.maximum(min_width(others), least)])


def jumps(sample: Sampler, low: float, high: float) -> Array:
    """Where functions without a formula jump, found by sampling and then by bisection."""
    grid = np.linspace(low, high, CALLABLE_SAMPLES + 1)
    values = finite_or_zero(sample(grid))
    scale = abs(values).max(axis=1, keepdims=True) + 1e-300
    changes = np.diff(values) / scale
    # A jump is a change that stands out from those of the two neighbouring intervals.
    around = np.pad(changes, ((0, 0), (1, 1)), mode="reflect")
    excess = abs(changes - np.median([around[:, :-2], changes, around[:, 2:]], axis=0)).max(axis=0)
    suspect = np.argsort(-excess)[: min(MAX_JUMPS, np.count_nonzero(excess > 1e-7))]
    left, right = grid[suspect], grid[suspect + 1]
    at_left, at_right = values[:, suspect], values[:, suspect + 1]
    for _ in range(60):
        if not len(left):
            break
        middle = (left + right) / 2
        found = finite_or_zero(sample(middle))
        first, second = (abs((found - end) / scale).max(axis=0) for end in (at_left, at_right))
        in_first, remains = first > second, np.maximum(first, second) > 1e-7
        left, right = np.where(in_first, left, middle), np.where(in_first, middle, right)
        at_left, at_right = np.where(in_first, at_left, found), np.where(in_first, found, at_right)
        left, right, at_left, at_right = (a[..., remains] for a in (left, right, at_left, at_right))
    return left[left > low + 1e-14 * (high - low)]


def resolving(sample: Sampler, edges: Array, count: int, allowed: float) -> Array:
    """The `edges`, with pieces halved until a polynomial matches the data at `count` samples.

    Without this, two solves could agree because both miss a narrow feature. `allowed` bounds each
    piece's share of the relative error in L¹.
    """
    dense = edges[0] + (np.arange(count) + 0.382) / count * (edges[-1] - edges[0])
    exact = finite_or_zero(sample(dense))
    total = abs(exact).sum(axis=1, keepdims=True) + 1e-300
    while len(edges) < MAX_PIECES and len(dense):
        pieces, piece = np.unique(edges.searchsorted(dense, "right") - 1, return_inverse=True)
        start, width = edges[pieces], np.diff(edges)[pieces]
        values = finite_or_zero(sample((start[:, None] + np.outer(width, 1 + _NODES) / 2).ravel()))
        coefficients = values.reshape(len(values), len(pieces), -1) @ _TO_CHEBYSHEV.T
        basis = chebyshev.chebvander(2 * (dense - start[piece]) / width[piece] - 1, FIT_DEGREE)
        misfits = (abs((coefficients[:, piece] * basis).sum(axis=2) - exact) / total).max(axis=0)
        split = (np.bincount(piece, misfits) > allowed) & (np.bincount(piece) > 2)
        parts = np.ones(len(edges) - 1, dtype=int)
        parts[pieces[split]] = 2
        edges, dense, exact = subdivided(edges, parts), dense[split[piece]], exact[:, split[piece]]
    return edges
