"""Jumps in triangles and tetrahedra that no formula tells of, so that only samples show them."""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature import curved
from subdiffusion.quadrature.pieces import Pieces, corners_and_midpoints, edges, inset
from subdiffusion.quadrature.rule import Listed, Sampler, misfit

BISECTIONS = 22
ROUNDS = 6
MAX_PIECES = 50_000


def with_neighbours(pieces: Pieces, rough: Array, miss: Array, size: Array) -> Array:
    """`rough`, and the pieces that touch a jump: its corner can reach in between their samples."""
    with np.errstate(invalid="ignore"):
        jumps = rough & (miss > 0.02 * size).any(axis=0)
    if not jumps.any():
        return rough
    grain = np.ptp(pieces.corners[jumps], axis=1).max(axis=1).min() / 1024
    grid = np.floor((pieces.corners - pieces.corners[0, 0]) / grain + 0.318).astype(np.int64)
    names = grid @ np.array([1, 2**31 - 1, 2**61 - 1])[: pieces.dimension]
    return rough | np.isin(names, names[jumps]).any(axis=1)


def cut(sample: Sampler, pieces: Pieces, scale: Array) -> tuple[list[Listed], Pieces]:
    """Rules on both sides of the jump in each piece, and the pieces that show no two sides.

    Where one surface does not explain the samples, as at a corner, the piece is subdivided.
    """
    rules = []
    for attempt in range(ROUNDS):
        if not pieces.size:
            break
        signs, function, simple = _sides(sample, pieces)
        bent = curved.bend(pieces, signs, _bisection(sample, function))
        values = sample(bent.points.reshape(pieces.dimension, -1)).reshape(-1, *bent.weights.shape)
        with np.errstate(invalid="ignore"):
            miss = abs(values @ misfit(pieces.dimension, curved.ORDERS[pieces.dimension])).max(
                axis=2
            )
            bad = ~(miss <= 3e-3 * (scale[:, None] + abs(values).mean(axis=2))).all(axis=0)
        lost = np.bincount(bent.parent, bad * abs(bent.weights).sum(axis=1), pieces.size)
        failed = ~simple | (lost > 1e-5 * pieces.volumes)
        last = attempt == ROUNDS - 1 or failed.sum() * 2**pieces.dimension > MAX_PIECES
        if last:
            failed = (
                np.bincount(bent.parent, ~np.isfinite(values).all(axis=(0, 2)), pieces.size) > 0
            )
        kept = ~failed[bent.parent] & np.isfinite(values).all(axis=(0, 2))
        rules.append(Listed(bent.rule(pieces, kept), values[:, kept].reshape(len(values), -1)))
        pieces = pieces.select(failed)
        if last:
            break
        pieces = pieces.subdivided()
    return rules, pieces


def _sides(sample: Sampler, pieces: Pieces) -> tuple[Array, Array, Array]:
    """The corners' sides of the widest gap in the values, the function that has it, and whether
    each edge's midpoint lies on the side of one of its ends."""
    dimension, rows = pieces.dimension, np.arange(pieces.size)
    probes = inset(corners_and_midpoints(dimension), 1e-10)
    values = sample(pieces.at(probes).reshape(dimension, -1)).reshape(-1, len(probes), pieces.size)
    values = np.nan_to_num(values, posinf=1e300, neginf=-1e300)
    function = np.ptp(values, axis=1).argmax(axis=0)
    values = values[function, :, rows]
    ordered = np.sort(values, axis=1)
    signs = np.where(values > ordered[rows, np.diff(ordered).argmax(axis=1), None], 1, -1)
    corners, middles = np.split(signs, [dimension + 1], axis=1)
    i, j = np.array(edges(dimension)).T
    return corners, function, ((middles == corners[:, i]) | (middles == corners[:, j])).all(axis=1)


def _bisection(sample: Sampler, function: Array) -> curved.Crossing:
    def crossing(piece: Array, start: Array, end: Array) -> Array:
        def along(share: Array) -> Array:
            values = sample(start + share * (end - start))[function[piece], np.arange(len(piece))]
            return np.nan_to_num(values, posinf=1e300, neginf=-1e300)

        left, right = np.zeros(len(piece)), np.ones(len(piece))
        if not len(piece):
            return left
        at_left, at_right = along(left), along(right)
        for _ in range(BISECTIONS):
            middle = (left + right) / 2
            at_middle = along(middle)
            first = abs(at_middle - at_left) > abs(at_right - at_middle)
            left, at_left = np.where(first, left, middle), np.where(first, at_left, at_middle)
            right, at_right = np.where(first, middle, right), np.where(first, at_middle, at_right)
        return (left + right) / 2

    return crossing
