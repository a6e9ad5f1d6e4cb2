"""Cuts cells along a formula's level sets, into pieces in which the formula is smooth.

A plane cuts exactly. Near a curved surface, pieces are subdivided until the surface crosses each of
them just once and is only gently curved. `curved.py` then gives a rule for each side. Where
surfaces meet or graze an edge, subdivision goes on until planes approximate them well enough.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import is_affine
from subdiffusion.quadrature import curved
from subdiffusion.quadrature.level_sets import LevelSetFamily, LevelSets
from subdiffusion.quadrature.pieces import (
    Pieces,
    TooManyPiecesError,
    corners_and_midpoints,
    edges,
    inset,
)
from subdiffusion.quadrature.rule import RuleWithValues, Sampler, gauss_residual_matrix

MAX_CUT_PIECES = 1_000_000  # from cutting one batch of cells along planes
MAX_PENDING = 400_000  # pieces from one round of subdividing
MAX_DEPTH = 45  # rounds of subdividing

# The next three are by dimension. The first two bound `_QuadraticModel.nonlinearity`, which is
# about a fifth of the piece's size divided by the surface's radius of curvature.
GENTLY_CURVED = {2: 0.02, 3: 0.04}  # up to this, a surface is approximated by parabolas
NEARLY_FLAT = {2: 3e-4, 3: 1e-3}  # up to this, it may be approximated by a plane
FIT_TOLERANCE = {2: 2e-4, 3: 3e-3}  # on the relative residual of a polynomial fit in a curved part


class _QuadraticModel(NamedTuple):
    """What quadratic interpolation of a family's function shows in each of S pieces."""

    at_corners: Array  # (S, d + 1), the function's values
    crossings: Array  # how many of the family's surfaces may cross the piece
    level: Array  # the level of the first of these
    nonlinearity: Array  # the function's distance from an affine one, relative to its variation
    simple: Array  # whether that surface crosses only the edges that join its two sides
    separable: Array  # whether several surfaces cross, with room for a plane between them


class Cutter:
    """Cuts pieces along `level_sets`, and collects the results in three lists.

    Attributes:
        smooth: Pieces that no surface crosses. They still need adaptive quadrature.
        tiny: Pieces that were cut as if a curved surface were flat. One Gauss rule is enough there.
        curved_rules: Finished rules for the pieces that a curved surface crosses.
        complete: False if a limit on the work was reached first.
        added_by_planes: How many pieces the cuts along planes have added.

    No piece larger than `max_volume` gets a curved rule. `scale` (K,) is about the mean of each |f|
    over the domain.
    """

    def __init__(
        self, level_sets: LevelSets, sample: Sampler, max_volume: float, scale: Array
    ) -> None:
        self.level_sets, self.sample = level_sets, sample
        self.max_volume, self.scale = max_volume, scale
        self.smooth: list[Pieces] = []
        self.tiny: list[Pieces] = []
        self.curved_rules: list[RuleWithValues] = []
        self.complete = level_sets.complete
        self.added_by_planes = 0

    def cut(self, pieces: Pieces) -> None:
        """Cut along all planes first, and then along the curved surfaces."""
        families = self.level_sets.families
        may_cross, too_coarse = self.level_sets.classify(pieces)
        affected = may_cross.any(axis=0) | too_coarse
        self.smooth.append(pieces.select(~affected))
        pieces = pieces.select(affected)
        if pieces.size and any(family.flat for family in families):
            pieces = self._cut_along_planes(self._subdivide_near_details(pieces))
        if all(family.flat for family in families) and not too_coarse.any():
            self.smooth.append(pieces)
            return
        for depth in range(MAX_DEPTH + 1):
            if not pieces.size:
                return
            pieces = Pieces.concatenate([self._cut_ready(chunk) for chunk in pieces.chunks()])
            if depth == MAX_DEPTH or pieces.size * 2**pieces.dimension > MAX_PENDING:
                self.complete &= depth == MAX_DEPTH  # at that depth, what is left is negligible
                self._cut_as_if_flat(pieces)
                return
            pieces = pieces.subdivide()

    def _subdivide_near_details(self, pieces: Pieces) -> Pieces:
        """Subdivide at narrow features, at sharp curves, and where two fine patterns cross.

        This comes before the cuts along planes, because their thin pieces subdivide badly.
        """
        done = []
        for depth in range(MAX_DEPTH):
            may_cross, too_coarse = self.level_sets.classify(pieces)
            fine_patterns = np.zeros(pieces.size, dtype=int)
            for family, near in zip(self.level_sets.families, may_cross, strict=True):
                if family.smooth and near.any():
                    model = _quadratic_model(family, pieces.select(near))
                    if depth < 8:
                        fine_patterns[near] += model.crossings > 3
                    if not family.flat:
                        too_coarse[near] |= (model.crossings > 0) & (model.nonlinearity > 0.05)
            too_coarse |= fine_patterns > 1
            if not 0 < too_coarse.sum() * 2**pieces.dimension <= MAX_PENDING:
                break
            done.append(pieces.select(~too_coarse))
            pieces = pieces.select(too_coarse).subdivide()
        return Pieces.concatenate([*done, pieces])

    def _cut_along_planes(self, pieces: Pieces) -> Pieces:
        """The pieces, cut exactly along the surfaces of each flat family in turn."""
        for index, family in enumerate(self.level_sets.families):
            if not family.flat:
                continue
            near = np.concatenate([self.level_sets.classify(c)[0][index] for c in pieces.chunks()])
            others, pieces = pieces.select(~near), pieces.select(near)
            values = _affine_corner_values(family, pieces)
            try:
                cut = pieces.cut(values, family.levels, MAX_CUT_PIECES - others.size)
            except TooManyPiecesError:
                raise TooManyPiecesError(MAX_CUT_PIECES) from None
            self.added_by_planes += cut.size - pieces.size
            pieces = Pieces.concatenate([others, cut])
        return pieces

    def _cut_ready(self, pieces: Pieces, known_gentle: bool = False) -> Pieces:
        """Finish the pieces that are fine enough for the curved surfaces, and return the others.

        `known_gentle` says that the pieces were cut from ones whose surfaces are gently curved.
        """
        may_cross, too_coarse = self.level_sets.classify(pieces)
        crossings, nonlinearity = np.zeros(pieces.size, dtype=int), np.zeros(pieces.size)
        models = []
        for family, near in zip(self.level_sets.families, may_cross, strict=True):
            if not family.flat and len(which := np.flatnonzero(near)):
                model = _quadratic_model(family, pieces.select(which))
                crossings[which] += model.crossings
                where_crossed = model.nonlinearity * (model.crossings > 0)
                nonlinearity[which] = np.maximum(nonlinearity[which], where_crossed)
                models.append((family, which, model))
        pending = too_coarse | (crossings > 0)
        self.smooth.append(pieces.select(~pending))
        ready = pending & ~too_coarse & (pieces.volumes <= 1.001 * self.max_volume)
        gentle = ready & (known_gentle | (nonlinearity <= GENTLY_CURVED[pieces.dimension]))
        unfinished = []
        for family, which, model in models:
            only_this_family = gentle[which] & (crossings[which] == model.crossings)
            single = only_this_family & (model.crossings == 1) & model.simple
            if single.any():
                chosen = _QuadraticModel(*(part[single] for part in model))
                failed = self._add_curved_rules(family, pieces.select(which[single]), chosen)
                pending[which[single]] = failed
            several = only_this_family & model.separable
            if not known_gentle and several.any():
                # In a thin ring or shell, a plane between the surfaces leaves one in each part.
                between = (family.levels[1:] + family.levels[:-1]) / 2
                crossed = pieces.select(which[several])
                parts = crossed.cut(model.at_corners[several], between, MAX_CUT_PIECES)
                unfinished += [self._cut_ready(c, known_gentle=True) for c in parts.chunks()]
                pending[which[several]] = False
        flat = pending & ready & (nonlinearity <= NEARLY_FLAT[pieces.dimension])
        self._cut_as_if_flat(pieces.select(flat))
        return Pieces.concatenate([pieces.select(pending & ~flat), *unfinished])

    def _add_curved_rules(
        self, family: LevelSetFamily, pieces: Pieces, model: _QuadraticModel
    ) -> Array:
        """Make rules for pieces that one surface crosses. Returns a mask (S,) of those that failed.

        A piece fails if Gauss points lie on the wrong side of the surface, or if the integrand is
        not smooth in its parts, unless those parts are a negligible fraction of its volume.
        """
        dimension = pieces.dimension
        signs = np.where(model.at_corners < model.level[:, None], -1, 1)

        def level_set(piece: Array, points: Array) -> Array:
            return family.evaluate(points) - model.level[piece, None]

        find_crossing = curved.quadratic_crossing_finder(family.evaluate, model.level)
        parts = curved.split_along_surface(pieces, signs, find_crossing, level_set)
        values = self.sample(parts.points.reshape(dimension, -1))
        values = values.reshape(-1, *parts.weights.shape)
        wrong_side = level_set(parts.parent, parts.points) * parts.side[:, None] <= 0
        with np.errstate(invalid="ignore"):
            to_residuals = gauss_residual_matrix(dimension, curved.ORDERS[dimension])
            residual = abs(values @ to_residuals).max(axis=2)
            magnitude = np.nan_to_num(abs(values).mean(axis=2), posinf=0.0)
            typical = magnitude + (self.scale + magnitude.max(axis=1))[:, None]
            smooth = (residual <= FIT_TOLERANCE[dimension] * typical).all(axis=0)
        bad = wrong_side.any(axis=1) | ~smooth
        bad_volume = np.bincount(parts.parent, bad * abs(parts.weights).sum(axis=1), pieces.size)
        failed = bad_volume > 1e-7 * pieces.volumes
        kept = ~failed[parts.parent] & np.isfinite(values).all(axis=(0, 2))
        self.curved_rules.append(
            RuleWithValues(parts.rule(pieces, kept), values[:, kept].reshape(len(values), -1))
        )
        return failed

    def _cut_as_if_flat(self, pieces: Pieces) -> None:
        """Cut along the level sets of each curved family's affine interpolant."""
        for family in self.level_sets.families:
            if pieces.size and not family.flat:
                corners = pieces.points_at(inset(np.eye(pieces.dimension + 1), 1e-10))
                values = np.nan_to_num(family.evaluate(corners).T, posinf=1e300, neginf=-1e300)
                pieces = pieces.cut(values, family.levels, 3 * MAX_CUT_PIECES)
        self.tiny.append(pieces)


def _affine_corner_values(family: LevelSetFamily, pieces: Pieces) -> Array:
    """The values (S, d + 1) at the corners of a function that is affine in each piece.

    If it is only piecewise affine, it may jump on the faces, so it is extrapolated from inside.
    """
    corners = np.eye(pieces.dimension + 1)
    if is_affine(family.function):
        return family.evaluate(pieces.points_at(corners)).T
    halfway = family.evaluate(pieces.points_at(inset(corners, 0.5)))
    return (2 * halfway - halfway.mean(axis=0)).T


@cache
def _model_points(dimension: int) -> tuple[Array, Array]:
    """The barycentric P2 nodes followed by d + 2 interior points that check the interpolant.

    Also returns the matrix from values at the nodes to the interpolant's at the interior points.
    """
    corners = np.eye(dimension + 1)
    interior = np.vstack([inset(corners, 0.5), inset(corners[:1], 1)])
    shapes = curved.quadratic_shapes(interior.T).T
    return inset(np.vstack([corners_and_midpoints(dimension), interior]), 1e-10), shapes


def _quadratic_model(family: LevelSetFamily, pieces: Pieces) -> _QuadraticModel:
    hats, shapes = _model_points(pieces.dimension)
    i, j = np.array(edges(pieces.dimension)).T
    values, levels = family.evaluate(pieces.points_at(hats)), family.levels
    corners, midpoints, interior = np.split(values, [pieces.dimension + 1, shapes.shape[1]])
    with np.errstate(all="ignore"):
        bulges = midpoints - (corners[i] + corners[j]) / 2
        error = 4 * abs(shapes @ values[: shapes.shape[1]] - interior).max(axis=0)
        # A quadratic lies between its least and its greatest Bernstein coefficient. These are its
        # values at the corners, and one more for each edge.
        bernstein = midpoints + bulges
        low = np.minimum(corners.min(axis=0), bernstein.min(axis=0)) - error
        high = np.maximum(corners.max(axis=0), bernstein.max(axis=0)) + error
        max_bulge = abs(bulges).max(axis=0)
        nonlinearity = np.nan_to_num((max_bulge + 2 * error) / np.ptp(corners, axis=0))
        first, last = levels.searchsorted(low, "right"), levels.searchsorted(high)
        unreliable = ~(error <= 0.05 * (high - low)) & np.isfinite(values).any(axis=0)
        level = levels[first.clip(max=len(levels) - 1)]
        below = corners < level
        simple = ((below[i] != below[j]) | ((bernstein < level) == below[i])).all(axis=0)
    simple &= below.any(axis=0) & ~below.all(axis=0)
    # Where the model is unreliable, these two values make the caller subdivide the piece.
    crossings = np.where(unreliable, 2, (last - first).clip(0))
    nonlinearity = np.where(unreliable, np.inf, nonlinearity)
    next_level = levels[(first + 1).clip(max=len(levels) - 1)]
    separable = (next_level - level > 16 * max_bulge) & (crossings > 1)
    return _QuadraticModel(corners.T, crossings, level, nonlinearity, simple, separable)
