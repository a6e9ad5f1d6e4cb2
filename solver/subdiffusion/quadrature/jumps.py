"""Quadrature across the jumps of a Python function in triangles and tetrahedra.

Such a function has no formula to analyse, so its jumps are located from samples, by bisection.
"""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature import curved
from subdiffusion.quadrature.pieces import Pieces, corners_and_midpoints, edges, inset
from subdiffusion.quadrature.rule import RuleWithValues, Sampler, gauss_residual_matrix

BISECTIONS = 22  # that locate a jump on a segment
MAX_ROUNDS = 6  # of cutting, between which the pieces that failed are subdivided
MAX_PIECES = 50_000  # from one round of subdividing


def mark_neighbours(pieces: Pieces, rough: Array, residual: Array, magnitude: Array) -> Array:
    """The mask `rough` (S,), extended to all pieces that share a corner with one that has a jump.

    A corner of the jump's surface can reach into such a neighbour between its samples. A rough
    piece has a jump if the `residual` (K, S) of its fit is large beside the function's `magnitude`.
    """
    with np.errstate(invalid="ignore"):
        has_jump = rough & (residual > 0.02 * magnitude).any(axis=0)
    if not has_jump.any():
        return rough
    # Pieces have no node numbers, so corners are matched by a hash of their box in a fine grid.
    # The shift by 0.318 keeps the corners of a regular mesh off the edges of those boxes.
    spacing = np.ptp(pieces.corners[has_jump], axis=1).max(axis=1).min() / 1024
    boxes = np.floor((pieces.corners - pieces.corners[0, 0]) / spacing + 0.318).astype(np.int64)
    hashes = boxes @ np.array([1, 2**31 - 1, 2**61 - 1])[: pieces.dimension]
    return rough | np.isin(hashes, hashes[has_jump]).any(axis=1)


def cut_at_jumps(
    sample: Sampler, pieces: Pieces, scale: Array
) -> tuple[list[RuleWithValues], Pieces]:
    """Rules on both sides of the jump in each piece, and the pieces for which that failed.

    Where a single surface does not explain the samples, as at a corner, the piece is subdivided and
    tried again. `scale` (K,) is the mean of each |f| over the domain.
    """
    rules, dimension = [], pieces.dimension
    for attempt in range(MAX_ROUNDS):
        if not pieces.size:
            break
        signs, function, simple = _sides_of_jump(sample, pieces)
        parts = curved.split_along_surface(pieces, signs, _bisection_finder(sample, function))
        values = sample(parts.points.reshape(dimension, -1)).reshape(-1, *parts.weights.shape)
        with np.errstate(invalid="ignore"):
            to_residuals = gauss_residual_matrix(dimension, curved.ORDERS[dimension])
            residual = abs(values @ to_residuals).max(axis=2)
            rough = ~(residual <= 3e-3 * (scale[:, None] + abs(values).mean(axis=2))).all(axis=0)
        finite = np.isfinite(values).all(axis=(0, 2))
        part_volumes = abs(parts.weights).sum(axis=1)
        rough_volume = np.bincount(parts.parent, rough * part_volumes, pieces.size)
        failed = ~simple | (rough_volume > 1e-5 * pieces.volumes)
        last_round = attempt == MAX_ROUNDS - 1 or failed.sum() * 2**dimension > MAX_PIECES
        if last_round:  # nothing better will follow, so accept every rule with finite values
            failed = np.bincount(parts.parent, ~finite, pieces.size) > 0
        kept = ~failed[parts.parent] & finite
        rules.append(
            RuleWithValues(parts.rule(pieces, kept), values[:, kept].reshape(len(values), -1))
        )
        pieces = pieces.select(failed)
        if last_round:
            break
        pieces = pieces.subdivide()
    return rules, pieces


def _sides_of_jump(sample: Sampler, pieces: Pieces) -> tuple[Array, Array, Array]:
    """On which side of the jump each corner lies, from samples at the corners and edge midpoints.

    The jump is taken to be the widest gap in the sorted samples of the function that varies most.

    Returns:
        The sides (S, d + 1), each −1 or 1. The index (S,) of that function. Whether (S,) the
        midpoint of every edge lies on the same side as one of its ends.
    """
    dimension, rows = pieces.dimension, np.arange(pieces.size)
    probes = inset(corners_and_midpoints(dimension), 1e-10)
    points = pieces.points_at(probes).reshape(dimension, -1)
    values = sample(points).reshape(-1, len(probes), pieces.size)
    values = np.nan_to_num(values, posinf=1e300, neginf=-1e300)
    function = np.ptp(values, axis=1).argmax(axis=0)
    values = values[function, :, rows]
    ordered = np.sort(values, axis=1)
    signs = np.where(values > ordered[rows, np.diff(ordered).argmax(axis=1), None], 1, -1)
    corners, midpoints = np.split(signs, [dimension + 1], axis=1)
    i, j = np.array(edges(dimension)).T
    simple = ((midpoints == corners[:, i]) | (midpoints == corners[:, j])).all(axis=1)
    return corners, function, simple


def _bisection_finder(sample: Sampler, function: Array) -> curved.CrossingFinder:
    """Finds the jump of each piece's `function` by keeping the half in which it changes more."""

    def find_crossing(piece: Array, start: Array, end: Array) -> Array:
        def value_at(fraction: Array) -> Array:
            values = sample(start + fraction * (end - start))
            values = values[function[piece], np.arange(len(piece))]
            return np.nan_to_num(values, posinf=1e300, neginf=-1e300)

        left, right = np.zeros(len(piece)), np.ones(len(piece))
        if not len(piece):
            return left
        at_left, at_right = value_at(left), value_at(right)
        for _ in range(BISECTIONS):
            middle = (left + right) / 2
            at_middle = value_at(middle)
            in_left_half = abs(at_middle - at_left) > abs(at_right - at_middle)
            left = np.where(in_left_half, left, middle)
            right = np.where(in_left_half, middle, right)
            at_left = np.where(in_left_half, at_left, at_middle)
            at_right = np.where(in_left_half, at_middle, at_right)
        return (left + right) / 2

    return find_crossing
