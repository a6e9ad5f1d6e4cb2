"""Cutting cells along a formula's outline, into pieces in which it is smooth.

Flat surfaces cut exactly. Near a curved one, pieces are subdivided until it crosses each just once
and bends little. What remains where surfaces meet or graze an edge is so small that flat cuts do.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import is_affine
from subdiffusion.quadrature import curved
from subdiffusion.quadrature.outline import Outline, Surfaces
from subdiffusion.quadrature.pieces import Crowded, Pieces, corners_and_midpoints, edges, inset
from subdiffusion.quadrature.rule import Rule, Sampler, misfit

MAX_CUT = 1_000_000  # pieces from the flat cuts of one batch of cells
MAX_PENDING = 400_000  # pieces in one round of subdividing
MAX_DEPTH = 45
GENTLE = {2: 0.02, 3: 0.04}  # a bend is about a fifth of the piece's size over the radius
AS_GOOD_AS_FLAT = {2: 3e-4, 3: 1e-3}
SMOOTH = {2: 2e-4, 3: 3e-3}  # the misfit of the values in a bent part


class _View(NamedTuple):
    """A family of curved surfaces, seen from some pieces through a quadratic model."""

    at_corners: Array  # (S, d + 1)
    crossings: Array  # how many of the surfaces may pass through
    level: Array  # of the first of them
    bend: Array  # how far the function is from affine, as a share of its spread
    simple: Array  # whether that surface crosses only the edges that join its two sides
    parallel: Array  # whether there are several, with room for a plane between them


class Cutter:
    """Sorts pieces into `smooth` ones, `tiny` ones that need no second look, and `bent` rules."""

    def __init__(self, outline: Outline, sample: Sampler, largest: float, scale: Array) -> None:
        self.outline, self.sample, self.largest, self.scale = outline, sample, largest, scale
        self.smooth: list[Pieces] = []
        self.tiny: list[Pieces] = []
        self.bent: list[tuple[Rule, Array]] = []
        self.complete = outline.complete
        self.slivers = 0  # how many pieces the flat cuts added

    def cut(self, pieces: Pieces) -> None:
        near, narrow = self.outline.survey(pieces)
        touched = near.any(axis=0) | narrow
        self.smooth.append(pieces.select(~touched))
        pieces = pieces.select(touched)
        if pieces.size and any(surfaces.flat for surfaces in self.outline.surfaces):
            pieces = self._cut_flat(self._focused(pieces))
        if all(surfaces.flat for surfaces in self.outline.surfaces) and not narrow.any():
            self.smooth.append(pieces)
            return
        for depth in range(MAX_DEPTH + 1):
            if not pieces.size:
                return
            pieces = Pieces.joined([self._settle(chunk) for chunk in pieces.chunks()])
            if depth == MAX_DEPTH or pieces.size * 2**pieces.dimension > MAX_PENDING:
                self.complete &= depth == MAX_DEPTH
                return self._cut_as_flat(pieces)
            pieces = pieces.subdivided()

    def _focused(self, pieces: Pieces) -> Pieces:
        """Subdivide around small round things and in fine patterns, before cuts make slivers."""
        done = []
        for depth in range(MAX_DEPTH):
            near, coarse = self.outline.survey(pieces)
            busy = np.zeros(pieces.size, dtype=int)
            for surfaces, close in zip(self.outline.surfaces, near, strict=True):
                if surfaces.smooth and close.any():
                    view = _view(surfaces, pieces.select(close))
                    busy[close] += (view.crossings > 3) & (depth < 8)
                    coarse[close] |= (view.crossings > 0) & (view.bend > 0.05) & (not surfaces.flat)
            coarse |= busy > 1
            if not 0 < coarse.sum() * 2**pieces.dimension <= MAX_PENDING:
                break
            done.append(pieces.select(~coarse))
            pieces = pieces.select(coarse).subdivided()
        return Pieces.joined([*done, pieces])

    def _cut_flat(self, pieces: Pieces) -> Pieces:
        for index, surfaces in enumerate(self.outline.surfaces):
            if surfaces.flat:
                near = np.concatenate([self.outline.survey(c)[0][index] for c in pieces.chunks()])
                others, pieces = pieces.select(~near), pieces.select(near)
                try:
                    cut = pieces.cut(
                        _affine(surfaces, pieces), surfaces.levels, MAX_CUT - others.size
                    )
                except Crowded:
                    raise Crowded(MAX_CUT) from None
                self.slivers += cut.size - pieces.size
                pieces = Pieces.joined([others, cut])
        return pieces

    def _settle(self, pieces: Pieces, known_gentle: bool = False) -> Pieces:
        """Take the pieces that are ready, and return those that must be subdivided."""
        near, narrow = self.outline.survey(pieces)
        crossings, bend, views = np.zeros(pieces.size, dtype=int), np.zeros(pieces.size), []
        for surfaces, close in zip(self.outline.surfaces, near, strict=True):
            if not surfaces.flat and len(which := np.flatnonzero(close)):
                view = _view(surfaces, pieces.select(which))
                crossings[which] += view.crossings
                bend[which] = np.maximum(bend[which], view.bend * (view.crossings > 0))
                views.append((surfaces, which, view))
        pending = narrow | (crossings > 0)
        self.smooth.append(pieces.select(~pending))
        ready = pending & ~narrow & (pieces.volumes <= 1.001 * self.largest)
        gentle, again = ready & (known_gentle | (bend <= GENTLE[pieces.dimension])), []
        for surfaces, which, view in views:
            alone = gentle[which] & (crossings[which] == view.crossings)
            if (chosen := alone & (view.crossings == 1) & view.simple).any():
                one = _View(*(part[chosen] for part in view))
                pending[which[chosen]] = self._bend(surfaces, pieces.select(which[chosen]), one)
            if not known_gentle and (chosen := alone & view.parallel).any():
                # A thin ring or shell: a flat cut between its sides leaves one in each part.
                middles = (surfaces.levels[1:] + surfaces.levels[:-1]) / 2
                parts = pieces.select(which[chosen]).cut(view.at_corners[chosen], middles, MAX_CUT)
                again += [self._settle(chunk, known_gentle=True) for chunk in parts.chunks()]
                pending[which[chosen]] = False
        flat = pending & ready & (bend <= AS_GOOD_AS_FLAT[pieces.dimension])
        self._cut_as_flat(pieces.select(flat))
        return Pieces.joined([pieces.select(pending & ~flat), *again])

    def _bend(self, surfaces: Surfaces, pieces: Pieces, view: _View) -> Array:
        """Keep the bent rules that prove right, and say which pieces failed."""
        signs = np.where(view.at_corners < view.level[:, None], -1, 1)

        def offset(piece: Array, points: Array) -> Array:
            return surfaces.at(points) - view.level[piece, None]

        bent = curved.bend(pieces, signs, curved.smooth_crossing(surfaces.at, view.level), offset)
        values = self.sample(bent.points.reshape(pieces.dimension, -1))
        values = values.reshape(-1, *bent.weights.shape)
        astray = offset(bent.parent, bent.points) * bent.side[:, None] <= 0
        with np.errstate(invalid="ignore"):
            order = curved.ORDERS[pieces.dimension]
            miss = abs(values @ misfit(pieces.dimension, order)).max(axis=2)
            sizes = np.nan_to_num(abs(values).mean(axis=2), posinf=0.0)
            allowed = SMOOTH[pieces.dimension] * (sizes + (self.scale + sizes.max(axis=1))[:, None])
            bad = astray.any(axis=1) | ~(miss <= allowed).all(axis=0)
        lost = np.bincount(bent.parent, bad * abs(bent.weights).sum(axis=1), pieces.size)
        failed = lost > 1e-7 * pieces.volumes
        kept = ~failed[bent.parent] & np.isfinite(values).all(axis=(0, 2))
        self.bent.append((bent.rule(pieces, kept), values[:, kept].reshape(len(values), -1)))
        return failed

    def _cut_as_flat(self, pieces: Pieces) -> None:
        for surfaces in self.outline.surfaces:
            if pieces.size and not surfaces.flat:
                values = surfaces.at(pieces.at(inset(np.eye(pieces.dimension + 1), 1e-10))).T
                values = np.nan_to_num(values, posinf=1e300, neginf=-1e300)
                pieces = pieces.cut(values, surfaces.levels, 3 * MAX_CUT)
        self.tiny.append(pieces)


def _affine(surfaces: Surfaces, pieces: Pieces) -> Array:
    """The values (S, d + 1) at the corners, as seen from inside: it may jump on the faces."""
    corners = np.eye(pieces.dimension + 1)
    if is_affine(surfaces.function):
        return surfaces.at(pieces.at(corners)).T
    halfway = surfaces.at(pieces.at(inset(corners, 0.5)))
    return (2 * halfway - halfway.mean(axis=0)).T


@cache
def _probes(dimension: int) -> tuple[Array, Array]:
    """The nodes of a quadratic, then points inside, and the map from nodal values to those."""
    corners = np.eye(dimension + 1)
    inner = np.vstack([inset(corners, 0.5), inset(corners[:1], 1)])
    shapes = curved.quadratic_shapes(inner.T).T
    return inset(np.vstack([corners_and_midpoints(dimension), inner]), 1e-10), shapes


def _view(surfaces: Surfaces, pieces: Pieces) -> _View:
    probes, shapes = _probes(pieces.dimension)
    i, j = np.array(edges(pieces.dimension)).T
    values, levels = surfaces.at(pieces.at(probes)), surfaces.levels
    corners, middles, inner = np.split(values, [pieces.dimension + 1, shapes.shape[1]])
    with np.errstate(all="ignore"):
        bulges = middles - (corners[i] + corners[j]) / 2
        error = 4 * abs(shapes @ values[: shapes.shape[1]] - inner).max(axis=0)
        # A quadratic lies between its Bernstein coefficients.
        controls = middles + bulges
        low = np.minimum(corners.min(axis=0), controls.min(axis=0)) - error
        high = np.maximum(corners.max(axis=0), controls.max(axis=0)) + error
        bend = np.nan_to_num((abs(bulges).max(axis=0) + 2 * error) / np.ptp(corners, axis=0))
        first, last = levels.searchsorted(low, "right"), levels.searchsorted(high)
        unknown = ~(error <= 0.05 * (high - low)) & np.isfinite(values).any(axis=0)
        level = levels[first.clip(max=len(levels) - 1)]
        below = corners < level
        simple = ((below[i] != below[j]) | ((controls < level) == below[i])).all(axis=0)
    crossings = np.where(unknown, 2, (last - first).clip(0))
    simple &= below.any(axis=0) & ~below.all(axis=0)
    room = levels[(first + 1).clip(max=len(levels) - 1)] - level > 16 * abs(bulges).max(axis=0)
    bend = np.where(unknown, np.inf, bend)
    return _View(corners.T, crossings, level, bend, simple, room & (crossings > 1))
