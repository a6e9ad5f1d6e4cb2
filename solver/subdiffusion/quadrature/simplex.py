"""Adaptive quadrature on triangles and tetrahedra.

1. If the integrand is a formula, the cells are cut along its level sets; see `cutting.py`.
2. On a fine mesh, the pieces on which it is nearly affine get a Gauss rule with few points.
3. Any other piece is accepted if a cubic fits the integrand there, and is subdivided if not.
4. If that reaches a limit, rules of higher order are tried on the pieces that are left.
5. If the integrand is a Python function, the rest is cut along its jumps; see `jumps.py`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature import jumps
from subdiffusion.quadrature.cutting import Cutter
from subdiffusion.quadrature.level_sets import LevelSets
from subdiffusion.quadrature.pieces import Pieces, corners_and_midpoints, inset
from subdiffusion.quadrature.rule import (
    AdaptedRule,
    Rule,
    RuleWithValues,
    Sampler,
    fit_residual_matrix,
    gauss_residual_matrix,
    reference_rule,
    require_finite,
)

ORDER = 3  # Gauss points in each direction of a piece
TOLERANCE = 1e-4  # on the relative residual of the fit; the Gauss rule's error is about its square
NEGLIGIBLE = 1e-10  # the error that any one piece may have, as a fraction of the whole ∫|f|
MAX_PIECES = 12_000  # from one round of subdividing; more if planes have cut the cells
MAX_DEPTH = 24  # rounds of subdividing
# Samples on a piece's boundary move inwards by this fraction, since a jump may run along a face.
CALLABLE_MARGIN, FORMULA_MARGIN = 1e-7, 1e-3
FINE_MESH_CELLS = 8192  # with at least so many cells in a batch, the rule of order 2 is tried first


class GaussOnPieces(NamedTuple):
    """The same Gauss rule in each piece, with the values (K, Q, S) at its points."""

    pieces: Pieces
    order: int
    values: Array

    def expanded(self) -> RuleWithValues:
        pieces, dimension = self.pieces, self.pieces.dimension
        hats, weights = reference_rule(dimension, self.order)
        rule = Rule(
            np.tile(pieces.cell, len(weights)),
            pieces.points_at(hats.T).reshape(dimension, -1),
            (hats.T @ np.ascontiguousarray(pieces.hats.T)).reshape(dimension + 1, -1),
            np.outer(weights, pieces.volumes).ravel(),
        )
        return RuleWithValues(rule, self.values.reshape(len(self.values), -1))

    def moments(self, cells: int) -> Array:
        pieces = self.pieces
        hats, weights = reference_rule(pieces.dimension, self.order)
        moments = (hats * weights) @ self.values * pieces.volumes  # against each piece's own hats
        # A stride of 0 marks the broadcast identity of `Pieces.from_cells`: the pieces are cells.
        if pieces.hats.strides[0] != 0:
            moments = np.einsum("kis,sij->kjs", moments, pieces.hats)
        return np.array(
            [[np.bincount(pieces.cell, row, cells) for row in part] for part in moments]
        )


class _Fit(NamedTuple):
    """Samples of K functions in S pieces, and how well a polynomial fits them."""

    values: Array  # (K, Q, S), at the Gauss points
    magnitude: Array  # (K, S), the size of |f| with which the residual is compared
    residual: Array  # (K, S), the largest one in each piece


def adapt(
    sample: Sampler,
    cells: Pieces,
    max_volume: float,
    scale: Array,
    domain_volume: float,
    level_sets: LevelSets | None,
) -> AdaptedRule:
    """A rule for the `cells`, with the values at its points.

    Args:
        max_volume: No larger piece is accepted, however smooth its samples are.
        scale: About the mean (K,) of each |f| over the whole domain.
        level_sets: Those of the formula, or None for a Python function.
    """
    is_formula = level_sets is not None
    result, pieces, max_pieces = AdaptedRule([]), cells, MAX_PIECES
    if level_sets:
        cutter = Cutter(level_sets, sample, max_volume, scale)
        cutter.cut(cells)
        result = AdaptedRule(list(cutter.curved_rules), cutter.complete)
        if cutter.tiny:
            result.parts.extend(_gauss_rules(sample, Pieces.concatenate(cutter.tiny)))
        pieces = Pieces.concatenate(cutter.smooth)
        max_pieces += 30 * min(cutter.added_by_planes, MAX_PIECES)
    if cells.size >= FINE_MESH_CELLS and pieces.size:
        remaining = [
            _accept_nearly_affine(sample, chunk, max_volume, scale, is_formula, result)
            for chunk in pieces.chunks()
        ]
        pieces = Pieces.concatenate(remaining)
    pieces = pieces.subdivide_to(max_volume)
    mass = scale * domain_volume  # about ∫|f| over the domain
    for depth in range(MAX_DEPTH + 1):
        if not pieces.size:
            return result
        fits = [_fit(sample, chunk, ORDER, is_formula) for chunk in pieces.chunks()]
        values, magnitude, residual = (
            np.concatenate(part, axis=-1) for part in zip(*fits, strict=True)
        )
        if depth == 0:
            _require_finite(values, pieces)
            mass = np.maximum(mass, magnitude @ pieces.volumes)
        typical = magnitude + mass[:, None] / domain_volume
        with np.errstate(invalid="ignore"):
            allowed = np.maximum(TOLERANCE * typical, NEGLIGIBLE * mass[:, None] / pieces.volumes)
            rough = np.asarray(~(residual <= allowed).all(axis=0))
            if not is_formula and depth >= 2 and (residual > 1e-2 * typical).any():
                result = result._replace(has_sharp_feature=True)
        last_round = rough.sum() * 2**cells.dimension > max_pieces or depth == MAX_DEPTH
        if not is_formula and not last_round:
            rough = jumps.mark_neighbours(pieces, rough, residual, typical)
        result.parts.append(GaussOnPieces(pieces.select(~rough), ORDER, values[..., ~rough]))
        pieces = pieces.select(rough)
        if last_round:
            break
        pieces = pieces.subdivide()
    fit = _Fit(values[..., rough], typical[:, rough], residual[:, rough])
    pieces, error = _accept_with_higher_order(sample, pieces, fit, is_formula, result)
    if not is_formula:
        rules, pieces = jumps.cut_at_jumps(sample, pieces, mass / domain_volume)
        result.parts.extend(rules)
    result.parts.extend(_gauss_rules(sample, pieces))
    return result._replace(complete=result.complete and bool((error <= 1e-6 * mass).all()))


def _accept_with_higher_order(
    sample: Sampler, pieces: Pieces, fit: _Fit, is_formula: bool, result: AdaptedRule
) -> tuple[Pieces, Array]:
    """Add a rule of higher order to `result` for each piece in which the Gauss rules converge.

    Returns the other pieces, and an estimate (K,) of the error that remains in all pieces together.
    """
    if not pieces.size:
        return pieces, np.zeros(len(fit.magnitude))
    dimension = pieces.dimension

    def means(chosen: Pieces, order: int) -> Array:
        weights = reference_rule(dimension, order)[1]
        return np.hstack([weights @ part.values for part in _gauss_rules(sample, chosen, order)])

    with np.errstate(all="ignore"):
        higher = means(pieces, ORDER + 1)
        error = abs(higher - reference_rule(dimension, ORDER)[1] @ fit.values)
        # All the rules miss a jump near the piece's boundary, and so they agree. Such a jump shows
        # as a residual that is far larger with the boundary samples than without them.
        interior_residual = abs(gauss_residual_matrix(dimension, ORDER) @ fit.values).max(axis=1)
        explained = fit.residual <= np.maximum(50 * interior_residual, TOLERANCE * fit.magnitude)
        no_hidden_jump = is_formula | explained
        converges = np.asarray((no_hidden_jump & (error <= 1e-2 * fit.magnitude)).all(axis=0))
        if converges.any():
            change = abs(means(pieces.select(converges), ORDER + 2) - higher[:, converges])
            # The factor by which each further order reduces the error.
            ratio = np.minimum(change / np.maximum(error, 1e-3 * fit.residual)[:, converges], 1)
            error[:, converges] = change * ratio**2
            if not is_formula:  # slow convergence suggests a jump, along which a cut does better
                converges[converges] = ~(ratio > 0.3).any(axis=0)
    result.parts.extend(_gauss_rules(sample, pieces.select(converges), ORDER + 3))
    return pieces.select(~converges), np.nan_to_num(error) @ pieces.volumes


def _accept_nearly_affine(
    sample: Sampler,
    pieces: Pieces,
    max_volume: float,
    scale: Array,
    is_formula: bool,
    result: AdaptedRule,
) -> Pieces:
    """Add a rule of order 2 to `result` where the integrand is nearly affine. Return the rest."""

    def nearly_affine(fit: _Fit) -> Array:
        with np.errstate(invalid="ignore"):
            allowed = TOLERANCE * (fit.magnitude + scale[:, None])
            return np.asarray((fit.residual <= allowed).all(axis=0))

    # A trial on a few pieces shows whether enough of them will pass to repay the samples.
    few = pieces.select(slice(None, None, 97))
    if nearly_affine(_fit(sample, few, 2, is_formula)).mean() < 0.5:
        return pieces
    fit = _fit(sample, pieces, 2, is_formula)
    rough = ~nearly_affine(fit)
    if not is_formula:
        rough = jumps.mark_neighbours(pieces, rough, fit.residual, fit.magnitude + scale[:, None])
    done = ~rough & (pieces.volumes <= max_volume)
    values = fit.values if done.all() else fit.values[..., done]
    result.parts.append(GaussOnPieces(pieces.select(done), 2, values))
    return pieces.select(~done)


@cache
def _fit_points(dimension: int, order: int, margin: float) -> tuple[Array, Array]:
    """The barycentric Gauss points followed by points on the boundary, and their residual matrix.

    The fit is cubic for the rule of order ORDER, and affine for that of order 2.
    """
    if order == ORDER:
        boundary, degree = corners_and_midpoints(dimension), 3
    else:
        boundary, degree = np.eye(dimension + 1), 1
    hats = np.vstack([reference_rule(dimension, order)[0].T, inset(boundary, margin)])
    return hats, fit_residual_matrix(hats, degree)


def _fit(sample: Sampler, pieces: Pieces, order: int, is_formula: bool) -> _Fit:
    """Sample each piece at the `_fit_points`, and fit a polynomial to the samples."""
    margin = FORMULA_MARGIN if is_formula else CALLABLE_MARGIN
    hats, to_residuals = _fit_points(pieces.dimension, order, margin)
    points = pieces.points_at(hats).reshape(pieces.dimension, -1)
    values = sample(points).reshape(-1, len(hats), pieces.size)
    at_gauss = values[:, : order**pieces.dimension]
    with np.errstate(all="ignore"):
        return _Fit(at_gauss, abs(at_gauss).mean(axis=1), abs(to_residuals @ values).max(axis=1))


def _gauss_rules(sample: Sampler, pieces: Pieces, order: int = ORDER) -> list[GaussOnPieces]:
    """The Gauss rule in each piece, with no test of its accuracy, in chunks of bounded memory."""
    parts, dimension = [], pieces.dimension
    for chunk in pieces.chunks(2**20 // order**dimension):
        points = chunk.points_at(reference_rule(dimension, order)[0].T).reshape(dimension, -1)
        values = require_finite(sample(points), points)
        parts.append(GaussOnPieces(chunk, order, values.reshape(len(values), -1, chunk.size)))
    return parts


def _require_finite(values: Array, pieces: Pieces) -> None:
    """Raise for the first of the `values` (K, Q, S) at the Gauss points that is not finite."""
    if not np.isfinite(values).all():
        points = pieces.points_at(reference_rule(pieces.dimension, ORDER)[0].T)
        require_finite(values.reshape(len(values), -1), points.reshape(pieces.dimension, -1))
