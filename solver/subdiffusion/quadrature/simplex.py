"""Adaptive quadrature on triangles and tetrahedra.

A formula's outline first cuts the cells where it switches. Then any piece on which the function is
not close to a cubic is subdivided. That is all there is to find the jumps of a callable.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature import jumps
from subdiffusion.quadrature.cutting import Cutter
from subdiffusion.quadrature.outline import Outline
from subdiffusion.quadrature.pieces import Pieces, corners_and_midpoints, inset
from subdiffusion.quadrature.rule import (
    Adapted,
    Listed,
    Rule,
    Sampler,
    misfit,
    misfit_at,
    reference_rule,
    require_finite,
)

ORDER = 3
TOLERANCE = 1e-4  # of the fit; the Gauss rule is then good to about its square
NEGLIGIBLE = 1e-10  # the share of the whole integral that one piece may leave in doubt
MAX_PIECES = 12_000  # in one round of subdividing, besides what an outline calls for
MAX_LEVELS = 24
SAMPLED_MARGIN, CUT_MARGIN = 1e-7, 1e-3  # keep samples off a jump that runs along a face
FINE_MESH = 8192  # cells in a batch, from which the cheapest rule is worth a try


class Plain(NamedTuple):
    """The same Gauss rule in each piece, with its values (K, Q, S)."""

    pieces: Pieces
    order: int
    values: Array

    def listed(self) -> Listed:
        pieces, dimension = self.pieces, self.pieces.dimension
        hats, weights = reference_rule(dimension, self.order)
        rule = Rule(
            np.tile(pieces.cell, len(weights)),
            pieces.at(hats.T).reshape(dimension, -1),
            (hats.T @ np.ascontiguousarray(pieces.hats.T)).reshape(dimension + 1, -1),
            np.outer(weights, pieces.volumes).ravel(),
        )
        return Listed(rule, self.values.reshape(len(self.values), -1))

    def moments(self, cells: int) -> Array:
        pieces = self.pieces
        hats, weights = reference_rule(pieces.dimension, self.order)
        own = (hats * weights) @ self.values * pieces.volumes
        whole = not pieces.hats.strides[0]
        moments = own if whole else np.einsum("kis,sij->kjs", own, pieces.hats)
        return np.array(
            [[np.bincount(pieces.cell, row, cells) for row in part] for part in moments]
        )


class _Look(NamedTuple):
    values: Array  # (K, Q, S) at the Gauss points
    size: Array  # (K, S)
    miss: Array  # (K, S), from a polynomial


def adapt(
    sample: Sampler,
    cells: Pieces,
    largest: float,
    scale: Array,
    total: float,
    outline: Outline | None,
) -> Adapted:
    """Rules for the `cells`, whose first pieces have a volume of at most `largest`.

    `scale` (K,) is about the mean size of each function on the whole domain, of volume `total`.
    """
    found, pieces, most = Adapted([]), cells, MAX_PIECES
    if outline:
        cutter = Cutter(outline, sample, largest, scale)
        cutter.cut(cells)
        found = Adapted([Listed(*pair) for pair in cutter.bent], cutter.complete)
        found.parts.extend(_gauss(sample, Pieces.joined([*cutter.tiny, cells.select(slice(0))])))
        pieces = Pieces.joined(cutter.smooth)
        most += 30 * min(cutter.slivers, MAX_PIECES)
    margin = SAMPLED_MARGIN if outline is None else CUT_MARGIN
    if cells.size >= FINE_MESH:
        pieces = Pieces.joined(
            [_take_linear(sample, c, largest, scale, margin, found) for c in pieces.chunks()]
            or [pieces]
        )
    pieces = pieces.no_larger_than(largest)
    mass = scale * total
    for level in range(MAX_LEVELS + 1):
        if not pieces.size:
            return found
        looks = [_look(sample, chunk, ORDER, margin) for chunk in pieces.chunks()]
        values, size, miss = (np.concatenate(part, axis=-1) for part in zip(*looks, strict=True))
        if level == 0:
            _require_finite(values, pieces)
            mass = np.maximum(mass, size @ pieces.volumes)
        typical = size + mass[:, None] / total
        with np.errstate(invalid="ignore"):
            allowed = np.maximum(TOLERANCE * typical, NEGLIGIBLE * mass[:, None] / pieces.volumes)
            rough = np.asarray(~(miss <= allowed).all(axis=0))
            if outline is None and level >= 2 and (miss > 1e-2 * typical).any():
                found = found._replace(abrupt=True)
        last = rough.sum() * 2**cells.dimension > most or level == MAX_LEVELS
        if outline is None and not last:
            rough = jumps.with_neighbours(pieces, rough, miss, typical)
        found.parts.append(Plain(pieces.select(~rough), ORDER, values[..., ~rough]))
        pieces = pieces.select(rough)
        if last:
            break
        pieces = pieces.subdivided()
    look = _Look(values[..., rough], typical[:, rough], miss[:, rough])
    pieces, doubt = _raise_order(sample, pieces, look, outline is not None, found)
    if outline is None:
        listed, pieces = jumps.cut(sample, pieces, mass / total)
        found.parts.extend(listed)
    found.parts.extend(_gauss(sample, pieces))
    return found._replace(complete=found.complete and bool((doubt <= 1e-6 * mass).all()))


def _raise_order(
    sample: Sampler, pieces: Pieces, look: _Look, told: bool, found: Adapted
) -> tuple[Pieces, Array]:
    """Out of pieces: settle with higher rules those in which they converge.

    Returns the others, and an estimate (K,) of the error that is left in all.
    """
    if not pieces.size:
        return pieces, np.zeros(len(look.size))
    dimension = pieces.dimension

    def means(chosen: Pieces, order: int) -> Array:
        weights = reference_rule(dimension, order)[1]
        return np.hstack([weights @ part.values for part in _gauss(sample, chosen, order)])

    with np.errstate(all="ignore"):
        higher = means(pieces, ORDER + 1)
        change = abs(higher - reference_rule(dimension, ORDER)[1] @ look.values)
        # A jump near the rim leaves the Gauss points smooth, and every rule in agreement.
        inside = abs(misfit(dimension, ORDER) @ look.values).max(axis=1)
        visible = told | (look.miss <= np.maximum(50 * inside, TOLERANCE * look.size))
        smooth = np.asarray((visible & (change <= 1e-2 * look.size)).all(axis=0))
        if smooth.any():
            last = abs(means(pieces.select(smooth), ORDER + 2) - higher[:, smooth])
            gain = np.minimum(last / np.maximum(change, 1e-3 * look.miss)[:, smooth], 1)
            change[:, smooth] = last * gain**2
            smooth[smooth] = told | ~(gain > 0.3).any(axis=0)
    found.parts.extend(_gauss(sample, pieces.select(smooth), ORDER + 3))
    return pieces.select(~smooth), np.nan_to_num(change) @ pieces.volumes


def _take_linear(
    sample: Sampler, pieces: Pieces, largest: float, scale: Array, margin: float, found: Adapted
) -> Pieces:
    """Settle the pieces where the function is nearly affine with few points; return the rest."""

    def nearly_affine(look: _Look) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray((look.miss <= TOLERANCE * (look.size + scale[:, None])).all(axis=0))

    if nearly_affine(_look(sample, pieces.select(slice(None, None, 97)), 2, margin)).mean() < 0.5:
        return pieces
    look = _look(sample, pieces, 2, margin)
    rough = ~nearly_affine(look)
    if margin == SAMPLED_MARGIN:
        rough = jumps.with_neighbours(pieces, rough, look.miss, look.size + scale[:, None])
    done = ~rough & (pieces.volumes <= largest)
    found.parts.append(
        Plain(pieces.select(done), 2, look.values if done.all() else look.values[..., done])
    )
    return pieces.select(~done)


@cache
def _probe(dimension: int, order: int, margin: float) -> tuple[Array, Array]:
    """Gauss points and points on the rim, and the map to their misfit from a polynomial."""
    rim = corners_and_midpoints(dimension) if order == ORDER else np.eye(dimension + 1)
    hats = np.vstack([reference_rule(dimension, order)[0].T, inset(rim, margin)])
    return hats, misfit_at(hats, 3 if order == ORDER else 1)


def _look(sample: Sampler, pieces: Pieces, order: int, margin: float) -> _Look:
    probe, to_misfit = _probe(pieces.dimension, order, margin)
    values = sample(pieces.at(probe).reshape(pieces.dimension, -1)).reshape(
        -1, len(probe), pieces.size
    )
    inner = values[:, : order**pieces.dimension]
    with np.errstate(all="ignore"):
        return _Look(inner, abs(inner).mean(axis=1), abs(to_misfit @ values).max(axis=1))


def _gauss(sample: Sampler, pieces: Pieces, order: int = ORDER) -> list[Plain]:
    parts, dimension = [], pieces.dimension
    for chunk in pieces.chunks(2**20 // order**dimension):
        points = chunk.at(reference_rule(dimension, order)[0].T).reshape(dimension, -1)
        values = require_finite(sample(points), points)
        parts.append(Plain(chunk, order, values.reshape(len(values), -1, chunk.size)))
    return parts


def _require_finite(values: Array, pieces: Pieces) -> None:
    if not np.isfinite(values).all():
        points = pieces.at(reference_rule(pieces.dimension, ORDER)[0].T)
        require_finite(values.reshape(len(values), -1), points.reshape(pieces.dimension, -1))
