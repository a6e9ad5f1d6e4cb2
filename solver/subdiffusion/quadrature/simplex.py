"""Adaptive quadrature on triangles and tetrahedra.

A piece on which the function is not close to a cubic is subdivided. The pieces that still hold a
jump in the end are swept by lines from their low corners to their high ones. Each line crosses the
jump once, at a place found by bisection, so the rule keeps its order across a smooth interface.
"""

from functools import cache
from itertools import combinations, combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature.rule import Rule, Sampler, Unintegrable, join, reference_rule

ORDER = 3
TOLERANCE = 1e-4  # of the cubic fit; the Gauss rule is then good to about its square
MAX_PIECES = 12_000
MAX_LEVELS = 24
BISECTIONS = 24
INSET = 1e-7  # keeps samples off a jump that runs along an edge

# The children of a simplex, by the pairs of its corners whose midpoints span them.
CHILDREN = {
    2: ["00 01 02", "01 11 12", "02 12 22", "01 12 02"],
    3: [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


class _Pieces(NamedTuple):
    """Simplices inside the cells, with their corners in the cells' barycentric coordinates."""

    cell: Array  # (S,)
    corners: Array  # (S, d + 1, d + 1)
    volumes: Array  # (S,)

    def select(self, chosen: Array) -> "_Pieces":
        return _Pieces(*(part[chosen] for part in self))

    def subdivided(self) -> "_Pieces":
        size = self.corners.shape[1]
        pairs = [[list(map(int, p)) for p in child.split()] for child in CHILDREN[size - 1]]
        children = np.eye(size)[np.array(pairs)].mean(axis=2) @ self.corners[:, None]
        count = len(pairs)
        return _Pieces(
            self.cell.repeat(count),
            children.reshape(-1, size, size),
            self.volumes.repeat(count) / count,
        )

    def rule(self, cells: Array, hats: Array, weights: Array) -> Rule:
        """The rule with local points `hats` ([S,] n, d + 1) and weights ([S,] n) in each piece."""
        in_cell = hats @ self.corners
        size = in_cell.shape[2]
        return Rule(
            self.cell.repeat(in_cell.shape[1]),
            (in_cell @ cells[self.cell]).reshape(-1, size - 1).T,
            in_cell.reshape(-1, size).T,
            (self.volumes[:, None] * weights).ravel(),
        )


@cache
def _probe(dimension: int) -> tuple[Array, Array]:
    """Sample points (Gauss points, corners, midpoints) and the map to their misfit from a cubic."""
    corners = np.eye(dimension + 1)
    rim = np.vstack([corners, [(a + b) / 2 for a, b in combinations(corners, 2)]])
    rim += INSET * (1 / (dimension + 1) - rim)
    hats = np.vstack([reference_rule(dimension, ORDER)[0].T, rim])
    powers = combinations_with_replacement(range(dimension + 1), 3)
    cubics = np.column_stack([hats[:, power].prod(axis=1) for power in powers])
    return hats, np.eye(len(hats)) - cubics @ np.linalg.pinv(cubics)


def adapt(sample: Sampler, cells: Array, volumes: Array, largest: float) -> tuple[Rule, Array]:
    """A rule for the simplices `cells` (count, d + 1, d), and the values at its points.

    The first pieces have a volume of at most `largest`.
    """
    count, size, dimension = cells.shape
    gauss, weights = reference_rule(dimension, ORDER)
    probe, misfit = _probe(dimension)
    pieces = _Pieces(np.arange(count), np.tile(np.eye(size), (count, 1, 1)), volumes)
    while pieces.volumes.mean() > largest:
        pieces = pieces.subdivided()
    rules, samples, scale = [], [], None
    for level in range(MAX_LEVELS + 1):
        points = pieces.rule(cells, probe, np.zeros(len(probe))).points
        values = sample(points).reshape(-1, len(pieces.cell), len(probe))
        if scale is None:
            _require_finite(values.reshape(len(values), -1), points)
            scale = abs(values[..., : len(weights)]).mean(axis=(1, 2))[:, None]
        with np.errstate(all="ignore"):
            rough = ~(abs(values @ misfit).max(axis=2) <= TOLERANCE * scale).all(axis=0)
        rules.append(pieces.select(~rough).rule(cells, gauss.T, weights))
        samples.append(values[:, ~rough, : len(weights)].reshape(len(values), -1))
        pieces = pieces.select(rough)
        if not rough.any() or rough.sum() * 2**dimension > MAX_PIECES or level == MAX_LEVELS:
            break
        pieces = pieces.subdivided()
    if rough.any():
        at_corners = values[:, rough, len(weights) : len(weights) + size]
        for rule in _cut_rules(sample, cells, pieces, at_corners):
            rules.append(rule)
            samples.append(_require_finite(sample(rule.points), rule.points))
    return join(rules), np.concatenate(samples, axis=1)


def _require_finite(values: Array, points: Array) -> Array:
    for function, place in np.argwhere(~np.isfinite(values))[:1]:
        raise Unintegrable(function, points[:, place], values[function, place])
    return values


def _cut_rules(sample: Sampler, cells: Array, pieces: _Pieces, at_corners: Array) -> list[Rule]:
    """Split each piece's corners at the widest gap in their values, and sweep across it."""
    rows = np.arange(len(pieces.cell))
    at_corners = np.nan_to_num(at_corners, posinf=1e300, neginf=-1e300)
    function = np.ptp(at_corners, axis=2).argmax(axis=0)
    values = at_corners[function, rows]
    order = values.argsort(axis=1)
    lows = np.diff(np.sort(values, axis=1), axis=1).argmax(axis=1) + 1
    pieces = pieces._replace(corners=pieces.corners[rows[:, None], order])
    return [
        _sweep(sample, cells, pieces.select(lows == low), function[lows == low], low)
        for low in np.unique(lows)
    ]


def _sweep(sample: Sampler, cells: Array, pieces: _Pieces, function: Array, low: int) -> Rule:
    """Lines from the face of the first `low` corners to the opposite face, each cut at the jump."""
    count, size, _ = pieces.corners.shape
    high = size - low
    (near, near_weights), (far, far_weights) = (reference_rule(n - 1, ORDER) for n in (low, high))
    start = np.pad(near.T, ((0, 0), (0, high))).repeat(len(far_weights), axis=0)
    end = np.tile(np.pad(far.T, ((0, 0), (low, 0))), (len(near_weights), 1))
    lines = len(start)
    origin, target = (hats @ pieces.corners @ cells[pieces.cell] for hats in (start, end))

    def along(r: Array) -> Array:
        points = (origin + r[..., None] * (target - origin)).reshape(-1, size - 1).T
        return sample(points).reshape(-1, count, lines)[function, np.arange(count)]

    left, right = np.full((count, lines), INSET), np.full((count, lines), 1 - INSET)
    at_left, at_right = along(left), along(right)
    for _ in range(BISECTIONS):
        middle = (left + right) / 2
        at_middle = along(middle)
        first = abs(at_middle - at_left) > abs(at_right - at_middle)
        left, at_left = np.where(first, left, middle), np.where(first, at_left, at_middle)
        right, at_right = np.where(first, middle, right), np.where(first, at_middle, at_right)

    (_, nodes), weights = reference_rule(1, ORDER)
    cut = ((left + right) / 2)[..., None]
    r = np.concatenate([cut * nodes, cut + (1 - cut) * nodes], axis=2)
    dr = np.concatenate([cut * weights, (1 - cut) * weights], axis=2)
    density = low * comb(size - 1, low) * (1 - r) ** (low - 1) * r ** (high - 1)
    hats = start[:, None] + r[..., None] * (end - start)[:, None]
    shares = np.kron(near_weights, far_weights)[:, None] * density * dr
    return pieces.rule(cells, hats.reshape(count, -1, size), shares.reshape(count, -1))
