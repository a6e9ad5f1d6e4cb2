"""Gauss rules on both sides of a curved surface that crosses a simplex.

The simplex is split where the surface crosses its edges. Each new edge on the surface is then bent
into a parabola through a third point of the surface. This makes each part a quadratic isoparametric
element, onto which the Gauss rule of the reference simplex is mapped.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature.pieces import Parts, Pieces, edges, inset, split_at_crossings
from subdiffusion.quadrature.rule import Rule, reference_rule

ORDERS = {2: 3, 3: 2}  # of the Gauss rule in a curved part, by dimension
DIFFERENCE_STEP = 1e-3  # of a difference quotient, as a fraction of an edge

CrossingFinder = Callable[[Array, Array, Array], Array]
"""Takes the pieces (P,), starts (d, P) and ends (d, P) of segments that cross a surface.

Returns the fraction (P,) of each segment that lies before the surface.
"""

LevelSetFunction = Callable[[Array, Array], Array]
"""Takes pieces (S,) and points (d, S, Q) in them. Its values (S, Q) are zero on the surface."""


class CurvedParts(NamedTuple):
    """S curved parts of pieces, with a Gauss rule of Q points in each."""

    parent: Array  # (S,), the piece to which each part belongs
    side: Array  # (S,), −1 or 1
    points: Array  # (d, S, Q)
    hats: Array  # (d + 1, S, Q), the barycentric coordinates in the cell
    weights: Array  # (S, Q)

    def rule(self, pieces: Pieces, chosen: Array) -> Rule:
        """The `chosen` parts as a rule on the cells in which their parent `pieces` lie."""
        points, hats = (part[:, chosen].reshape(len(part), -1) for part in (self.points, self.hats))
        cell = pieces.cell[self.parent[chosen]].repeat(self.weights.shape[1])
        return Rule(cell, points, hats, self.weights[chosen].ravel())


def split_along_surface(
    pieces: Pieces,
    signs: Array,
    find_crossing: CrossingFinder,
    level_set: LevelSetFunction | None = None,
) -> CurvedParts:
    """The curved parts of pieces whose corners lie on the sides `signs` (S, d + 1), each −1 or 1.

    If the surface is the zero set of a smooth function `level_set`, the weights are also corrected
    for the volume between the quadratic faces and the true surface.
    """
    dimension = pieces.dimension
    size, (i, j) = dimension + 1, np.array(edges(dimension)).T

    def crossing_between(piece: Array, start: Array, end: Array) -> Array:
        # The barycentric ends move just inside, since the function may also jump on the faces.
        ends = (
            np.einsum("pi,pid->dp", inset(h, 1e-10), pieces.corners[piece]) for h in (start, end)
        )
        return find_crossing(piece, *ends)

    piece, edge = np.nonzero(signs[:, i] != signs[:, j])
    fraction = crossing_between(piece, np.eye(size)[i[edge]], np.eye(size)[j[edge]])
    fraction = fraction.clip(1e-15, 1 - 1e-15)
    edge_fractions = np.zeros((pieces.size, size, size))
    edge_fractions[piece, i[edge], j[edge]] = fraction
    edge_fractions[piece, j[edge], i[edge]] = 1 - fraction
    parts = split_at_crossings(signs, edge_fractions)

    # The midpoint of each new edge moves onto the surface. It moves along the segment through it
    # that joins the span of the piece's negative corners to that of its positive corners. A
    # midpoint that lies in a face of the piece therefore stays in that face.
    midpoints = (parts.hats[:, i] + parts.hats[:, j]) / 2
    part, edge = np.nonzero((parts.signs[:, i] == 0) & (parts.signs[:, j] == 0))
    piece = parts.parent[part]
    start, end = (midpoints[part, edge] * (signs[piece] == side) for side in (-1, 1))
    start, end = start / start.sum(axis=1, keepdims=True), end / end.sum(axis=1, keepdims=True)
    midpoints[part, edge] = start + crossing_between(piece, start, end)[:, None] * (end - start)

    nodes = np.concatenate([parts.hats, midpoints], axis=1)
    shapes, derivatives, weights = _quadratic_element(dimension, ORDERS[dimension])
    local = np.ascontiguousarray(nodes.transpose(2, 0, 1)[1:])
    jacobian = _determinant([local @ derivative for derivative in derivatives])
    points, hats = (
        np.ascontiguousarray((nodes @ corners[parts.parent]).transpose(2, 0, 1)) @ shapes
        for corners in (pieces.corners, pieces.hats)
    )
    weights = pieces.volumes[parts.parent, None] * weights * jacobian
    side = np.sign(parts.signs.sum(axis=1))
    if level_set:
        correction = side * _volume_errors(pieces, parts, nodes, level_set)
        weights += correction[:, None] / weights.shape[1]
    return CurvedParts(parts.parent, side, points, hats, weights)


def _volume_errors(
    pieces: Pieces, parts: Parts, nodes: Array, level_set: LevelSetFunction
) -> Array:
    """The signed volume (parts,) between each part's quadratic face and the true surface.

    It is positive where the face lies on the positive side, and zero for a part with no face on the
    surface. One Newton step gives the distance from each Gauss point of the face to the surface.
    """
    dimension, errors = pieces.dimension, np.zeros(len(nodes))
    corners = inset(np.eye(dimension + 1), 1e-10)
    values = level_set(np.arange(pieces.size), pieces.points_at(corners).transpose(0, 2, 1))
    # Distances are measured along the edge on which the function rises most.
    direction = corners[values.argmax(axis=1)] - corners[values.argmin(axis=1)]
    rise = np.ptp(values, 1)
    step = DIFFERENCE_STEP * np.einsum("si,sid->ds", direction, pieces.corners)[..., None]
    shapes, derivatives, weights = _quadratic_element(dimension - 1, 3)
    corners_of_nodes = [(k,) for k in range(dimension + 1)] + edges(dimension)
    for apex in range(dimension + 1):
        # The parts whose face opposite this corner lies on the surface.
        part = np.flatnonzero(np.delete(parts.signs == 0, apex, axis=1).all(axis=1))
        piece = parts.parent[part]
        face = nodes[part][:, [apex not in node for node in corners_of_nodes]]
        points = (face @ pieces.corners[piece]).transpose(2, 0, 1) @ shapes
        residual = level_set(piece, points)
        slope = (level_set(piece, points + step[:, piece]) - residual) / DIFFERENCE_STEP
        slope = np.where(abs(slope / rise[piece, None] - 1) < 0.5, slope, rise[piece, None])
        tangents = [face.transpose(2, 0, 1)[1:] @ derivative for derivative in derivatives]
        jacobian = abs(_determinant([*tangents, direction[piece].T[1:, :, None]]))
        errors[part] = residual / slope * jacobian @ weights
    return dimension * pieces.volumes[parts.parent] * np.nan_to_num(errors)


def quadratic_crossing_finder(function: Callable[[Array], Array], levels: Array) -> CrossingFinder:
    """Finds where a nearly quadratic `function` takes the level (S,) of each piece.

    It takes the root of the parabola through the segment's ends and midpoint. Two Newton steps with
    that parabola's slope at the root improve it.
    """

    def find_crossing(piece: Array, start: Array, end: Array) -> Array:
        def residual(fraction: Array | float) -> Array:
            return function(start + fraction * (end - start)) - levels[piece]

        # The parabola is a s² + b s + at_start.
        at_start, at_middle, at_end = residual(0.0), residual(0.5), residual(1.0)
        a = 2 * (at_start + at_end) - 4 * at_middle
        b = at_end - at_start - a
        with np.errstate(all="ignore"):
            slope = np.sign(at_end - at_start) * np.sqrt((b**2 - 4 * a * at_start).clip(0))
            # Of the two forms of the quadratic formula, take the one without cancellation.
            fraction = np.where(b * slope > 0, -2 * at_start / (b + slope), (slope - b) / (2 * a))
            for _ in range(2):
                fraction = np.nan_to_num(fraction).clip(0, 1)
                fraction = fraction - np.where(slope == 0, 0, residual(fraction) / slope)
        return np.nan_to_num(fraction).clip(0, 1)

    return find_crossing


@cache
def _quadratic_element(dimension: int, order: int) -> tuple[Array, Array, Array]:
    """The P2 shape functions (nodes, Q) at the Gauss points, their derivatives, and the weights.

    The derivatives (d, nodes, Q) are taken along the edges from the first corner.
    """
    hats, weights = reference_rule(dimension, order)
    i, j = np.array(edges(dimension)).T
    corners = np.eye(dimension + 1)
    derivatives = [
        np.vstack([(4 * hats - 1) * edge, 4 * (hats[i] * edge[j] + hats[j] * edge[i])])
        for edge in (corners[1:] - corners[0])[..., None]
    ]
    return quadratic_shapes(hats), np.array(derivatives), weights


def quadratic_shapes(hats: Array) -> Array:
    """The P2 shape functions (nodes, Q) of the corners, then the edges, at `hats` (d + 1, Q)."""
    i, j = np.array(edges(len(hats) - 1)).T
    return np.vstack([hats * (2 * hats - 1), 4 * hats[i] * hats[j]])


def _determinant(rows: list[Array]) -> Array:
    """The determinants of 2×2 or 3×3 matrices. Each entry rows[i][j] is an array."""
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    a, b, c = rows
    x, y, z = (a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
    return x + y + z
