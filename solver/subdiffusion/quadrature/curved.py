"""Gauss rules on both sides of a curved surface that crosses a simplex.

The simplex is divided where the surface crosses its edges. The parts' new edges are then bent into
parabolas through a third point of the surface, as in a quadratic isoparametric element.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature.pieces import Parts, Pieces, edges, inset, split
from subdiffusion.quadrature.rule import Rule, reference_rule

ORDERS = {2: 3, 3: 2}
STEP = 1e-3  # of an edge, for a difference quotient

Crossing = Callable[[Array, Array, Array], Array]
"""(piece (P,), start (d, P), end (d, P)) → the share of each segment at which the surface lies."""

Offset = Callable[[Array, Array], Array]
"""(piece (S,), points (d, S, Q)) → the values of a function that is zero on the surface."""


class Bent(NamedTuple):
    """A Gauss rule of Q points in each of S parts."""

    parent: Array  # (S,)
    side: Array  # (S,), −1 or 1
    points: Array  # (d, S, Q)
    hats: Array  # (d + 1, S, Q)
    weights: Array  # (S, Q)

    def rule(self, pieces: Pieces, chosen: Array) -> Rule:
        points, hats = (part[:, chosen].reshape(len(part), -1) for part in (self.points, self.hats))
        cell = pieces.cell[self.parent[chosen]].repeat(self.weights.shape[1])
        return Rule(cell, points, hats, self.weights[chosen].ravel())


def bend(pieces: Pieces, signs: Array, crossing: Crossing, offset: Offset | None = None) -> Bent:
    """The rule for pieces whose corners lie on the sides `signs` (S, d + 1), each −1 or 1.

    With the `offset` of a smooth surface, it also makes up for the gap that the parabolas leave.
    """
    dimension = pieces.dimension
    size, (i, j) = dimension + 1, np.array(edges(dimension)).T

    def cross(piece: Array, start: Array, end: Array) -> Array:
        # Just inside, since the formula may switch on the piece's faces too.
        ends = (
            np.einsum("pi,pid->dp", inset(h, 1e-10), pieces.corners[piece]) for h in (start, end)
        )
        return crossing(piece, *ends)

    piece, edge = np.nonzero(signs[:, i] != signs[:, j])
    reach = np.zeros((pieces.size, size, size))
    share = cross(piece, np.eye(size)[i[edge]], np.eye(size)[j[edge]]).clip(1e-15, 1 - 1e-15)
    reach[piece, i[edge], j[edge]], reach[piece, j[edge], i[edge]] = share, 1 - share
    parts = split(signs, reach)

    # A midpoint slides between the two sides' faces, which keeps it in any face that it lies in.
    middles = (parts.hats[:, i] + parts.hats[:, j]) / 2
    part, edge = np.nonzero((parts.signs[:, i] == 0) & (parts.signs[:, j] == 0))
    piece = parts.parent[part]
    start, end = (middles[part, edge] * (signs[piece] == side) for side in (-1, 1))
    start, end = start / start.sum(axis=1, keepdims=True), end / end.sum(axis=1, keepdims=True)
    middles[part, edge] = start + cross(piece, start, end)[:, None] * (end - start)

    nodes = np.concatenate([parts.hats, middles], axis=1)
    shapes, slopes, weights = _quadratic_element(dimension, ORDERS[dimension])
    local = np.ascontiguousarray(nodes.transpose(2, 0, 1)[1:])
    stretch = _determinant([local @ slope for slope in slopes])
    points, hats = (
        np.ascontiguousarray((nodes @ corners[parts.parent]).transpose(2, 0, 1)) @ shapes
        for corners in (pieces.corners, pieces.hats)
    )
    weights = pieces.volumes[parts.parent, None] * weights * stretch
    side = np.sign(parts.signs.sum(axis=1))
    if offset:
        weights += (side * _gaps(pieces, parts, nodes, offset))[:, None] / weights.shape[1]
    return Bent(parts.parent, side, points, hats, weights)


def _gaps(pieces: Pieces, parts: Parts, nodes: Array, offset: Offset) -> Array:
    """The volume by which each part's bent face lies on the positive side of the true surface."""
    dimension, gaps = pieces.dimension, np.zeros(len(nodes))
    corners = inset(np.eye(dimension + 1), 1e-10)
    values = offset(np.arange(pieces.size), pieces.at(corners).transpose(0, 2, 1))
    # Distances are measured along the edge on which the function rises most.
    way, rise = corners[values.argmax(axis=1)] - corners[values.argmin(axis=1)], np.ptp(values, 1)
    step = STEP * np.einsum("si,sid->ds", way, pieces.corners)[..., None]
    shapes, slopes, weights = _quadratic_element(dimension - 1, 3)
    for apex in range(dimension + 1):
        part = np.flatnonzero(np.delete(parts.signs == 0, apex, axis=1).all(axis=1))
        away = [(k,) for k in range(dimension + 1)] + edges(dimension)
        piece, face = parts.parent[part], nodes[part][:, [apex not in node for node in away]]
        points = (face @ pieces.corners[piece]).transpose(2, 0, 1) @ shapes
        miss = offset(piece, points)
        slope = (offset(piece, points + step[:, piece]) - miss) / STEP
        slope = np.where(abs(slope / rise[piece, None] - 1) < 0.5, slope, rise[piece, None])
        tangents = [face.transpose(2, 0, 1)[1:] @ along for along in slopes]
        gaps[part] = (
            miss / slope * abs(_determinant([*tangents, way[piece].T[1:, :, None]])) @ weights
        )
    return dimension * pieces.volumes[parts.parent] * np.nan_to_num(gaps)


def smooth_crossing(function: Callable[[Array], Array], levels: Array) -> Crossing:
    """Where a nearly quadratic function takes each piece's level."""

    def crossing(piece: Array, start: Array, end: Array) -> Array:
        def offset(share: Array | float) -> Array:
            return function(start + share * (end - start)) - levels[piece]

        first, middle, last = offset(0.0), offset(0.5), offset(1.0)
        square = 2 * (first + last) - 4 * middle
        slope = last - first - square
        with np.errstate(all="ignore"):
            steepness = np.sign(last - first) * np.sqrt((slope**2 - 4 * square * first).clip(0))
            share = np.where(
                slope * steepness > 0,
                -2 * first / (slope + steepness),
                (steepness - slope) / (2 * square),
            )
            for _ in range(2):
                share = np.nan_to_num(share).clip(0, 1)
                share = share - np.where(steepness == 0, 0, offset(share) / steepness)
        return np.nan_to_num(share).clip(0, 1)

    return crossing


@cache
def _quadratic_element(dimension: int, order: int) -> tuple[Array, Array, Array]:
    """At the Gauss points: the shape functions (nodes, Q), their d slopes, and the weights."""
    hats, weights = reference_rule(dimension, order)
    i, j = np.array(edges(dimension)).T
    corners = np.eye(dimension + 1)
    slopes = [
        np.vstack([(4 * hats - 1) * way, 4 * (hats[i] * way[j] + hats[j] * way[i])])
        for way in (corners[1:] - corners[0])[..., None]
    ]
    return quadratic_shapes(hats), np.array(slopes), weights


def quadratic_shapes(hats: Array) -> Array:
    """The shape functions (nodes, Q) of the corners, then the edges, at `hats` (d + 1, Q)."""
    i, j = np.array(edges(len(hats) - 1)).T
    return np.vstack([hats * (2 * hats - 1), 4 * hats[i] * hats[j]])


def _determinant(rows: list[Array]) -> Array:
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    a, b, c = rows
    x, y, z = (a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
    return x + y + z
