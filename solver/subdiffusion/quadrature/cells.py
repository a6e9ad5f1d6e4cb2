"""Integrals of a field over the cells of a mesh, in any dimension."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.features.locating import Axis, Slices, TooManySwitches
from subdiffusion.formula.features.ranges import is_understood
from subdiffusion.formula.features.structure import substituted
from subdiffusion.formula.field import AT_START, DataError, Field
from subdiffusion.formula.tree import Node, constant
from subdiffusion.quadrature import line, simplex
from subdiffusion.quadrature.outline import Outline
from subdiffusion.quadrature.pieces import Crowded, Pieces
from subdiffusion.quadrature.rule import Adapted, Rule, Sampler, Unintegrable, gauss_rule, join

# However coarse the mesh, a function is sampled on this many pieces of the domain.
SPACE_PIECES = 2048
TIME_PIECES = 128
TOLD_PIECES = 128  # are enough on a line, if a formula's breaks leave nothing to be found
BATCH = 32_768


@dataclass(frozen=True)
class Integrand:
    """K slices of a field, to be integrated over the same cells."""

    sample: Sampler
    refusal: Callable[[Unintegrable | Crowded], DataError]
    corners: Array  # (cells, d + 1, d)
    volumes: Array
    resolution: float  # the volume of the largest piece that is sampled as a whole
    breaks: Array
    outline: Outline | None = None  # of a formula in 2D and 3D
    tolerance: float = line.TOLERANCE  # on a line

    def adapted(self) -> Iterator[tuple[slice, Adapted]]:
        """Adapted rules for a batch of cells at a time, which they number from 0."""
        try:
            scale = None if self.corners.shape[2] == 1 else self._scale()
            for batch in batches(len(self.volumes), BATCH):
                corners, volumes = self.corners[batch], self.volumes[batch]
                if scale is None:
                    found = line.adapt(
                        self.sample, corners, self.resolution, self.breaks, self.tolerance
                    )
                else:
                    cells = Pieces.whole(corners, volumes)
                    found = simplex.adapt(
                        self.sample, cells, self.resolution, scale, self._volume, self.outline
                    )
                yield batch, found
        except (Unintegrable, Crowded) as fault:
            raise self.refusal(fault) from None

    def rules(self) -> Iterator[tuple[Rule, Array]]:
        """Adapted rules with the values at their points, a batch of cells at a time."""
        for batch, found in self.adapted():
            rules, values = zip(*(part.listed() for part in found.parts), strict=True)
            rule = join(rules)
            yield rule._replace(cell=rule.cell + batch.start), np.concatenate(values, axis=1)

    def moments(self) -> Array:
        """The integrals (K, d + 1, cells) against each cell's hat functions."""
        moments = [
            reduce(np.add, (part.moments(batch.stop - batch.start) for part in found.parts))
            for batch, found in self.adapted()
        ]
        return np.concatenate(moments, axis=2)

    def totals(self) -> Array:
        """The integrals (K, cells)."""
        return self.moments().sum(axis=1)

    def lean_rule(self, tolerance: float, witness: Sampler | None = None) -> tuple[Rule, Array]:
        """For each cell the cheapest Gauss rule that agrees with the adapted one, else that one.

        Also returns which cells are rough, that is, left with the adapted rule, as are all with
        a break inside. The rules must agree on `witness`, by default the integrand itself.
        """
        count = len(self.volumes)
        if witness is None:
            witness, exact = self.sample, self.moments()
        else:
            moments = (rule.moments(witness(rule.points), count) for rule, _ in self.rules())
            exact = np.nan_to_num(reduce(np.add, moments), posinf=0.0, neginf=0.0)
        starts, ends = self.corners[:, 0, 0], self.corners[:, 1, 0]
        whole = self.breaks.searchsorted(starts, "right") == self.breaks.searchsorted(ends)
        density = abs(exact).sum() / self.volumes.sum() / len(exact)
        allowed = tolerance * (abs(exact).sum(axis=1) + density * self.volumes)
        rough, rules = np.ones(count, dtype=bool), []
        for order in (3, 8) if self.corners.shape[2] == 1 else (2, 4):
            cells = np.flatnonzero(rough & whole)
            if not len(cells):
                break
            rule = gauss_rule(self.corners[cells], self.volumes[cells], order)
            with np.errstate(invalid="ignore"):
                found = rule.moments(witness(rule.points), len(cells))
                agrees = (abs(found - exact[..., cells]).max(axis=1) <= allowed[:, cells]).all(0)
            rules.append(rule._replace(cell=cells[rule.cell]).select(agrees[rule.cell]))
            rough[cells[agrees]] = False
            if not rough.any():
                return join(rules), rough
        return join(rules + [rule.select(rough[rule.cell]) for rule, _ in self.rules()]), rough

    @cached_property
    def _volume(self) -> float:
        return float(self.volumes.sum())

    def _scale(self) -> Array:
        """A first guess at the mean size of each function."""
        few = slice(None, None, 1 + len(self.volumes) // 1024)
        rule = gauss_rule(self.corners[few], self.volumes[few], 2)
        sizes = np.nan_to_num(abs(self.sample(rule.points)), posinf=0.0)
        # A point that hits a tiny peak must not speak for its whole cell.
        capped = np.minimum(sizes, np.sort(sizes)[:, -min(8, sizes.shape[1]), None])
        return capped @ rule.weights / rule.weights.sum()


def in_space(field: Field, corners: Array, volumes: Array, times: Array = AT_START) -> Integrand:
    """The field at each of `times`, over the simplices `corners`."""
    breaks, outline, pieces = np.empty(0), None, SPACE_PIECES
    if corners.shape[2] == 1:
        along = ("x", float(corners.min()), float(corners.max()))
        breaks = np.union1d(field.breaks(*along), moving_breaks(field, *along, {"t": times}))
        pieces = TOLD_PIECES if field.tree and is_understood(field.tree) else pieces
    elif field.tree:
        try:
            outline = _outline(field.tree, corners, times)
        except TooManySwitches as fault:
            raise DataError(field.name, str(fault)) from None
    return Integrand(
        lambda points: field(points, times),
        lambda fault: _refusal(field, fault, lambda f: (f.point, times[f.function])),
        corners,
        volumes,
        volumes.sum() / pieces,
        breaks,
        outline,
    )


def in_time(field: Field, levels: Array, T: float, points: Array) -> Integrand:
    """The field at each of `points` (d, K), over the steps between `levels`."""
    low, high = float(levels[0]), float(levels[-1])
    breaks = field.breaks("t", min(low, 0.0), max(high, T))
    breaks = breaks[(breaks > low) & (breaks < high)]
    return Integrand(
        lambda times: field(points, times[0]).T,
        lambda fault: _refusal(field, fault, lambda f: (points[:, f.function], f.point[0])),
        np.column_stack([levels[:-1], levels[1:]])[..., None],
        np.diff(levels),
        T / TIME_PIECES,
        np.union1d(
            breaks, moving_breaks(field, "t", low, high, dict(zip("xyz", points, strict=False)))
        ),
    )


def moving_breaks(field: Field, variable: str, low: float, high: float, slices: Slices) -> Array:
    """The breaks along `variable` that depend on where the other variables are held."""
    if not field.tree or not field.tree.variables & slices.keys():
        return np.empty(0)
    try:
        return Axis(variable, low, high, slices).locate(field.tree, moving=True).points
    except TooManySwitches as fault:
        raise DataError(field.name, str(fault)) from None


def _outline(tree: Node, corners: Array, times: Array) -> Outline:
    trees = dict.fromkeys(substituted(tree, Node("t"), constant(time)) for time in times)
    axes = np.moveaxis(corners, 2, 0)
    return Outline(list(trees), np.array([[axis.min(), axis.max()] for axis in axes]).T)


def _refusal(
    field: Field,
    fault: Unintegrable | Crowded,
    place: Callable[[Unintegrable], tuple[Array, float]],
) -> DataError:
    if isinstance(fault, Crowded):
        reason = (
            f"has so fine a pattern that it cuts the cells into more than {fault.args[0]:,} "
            "pieces, which is the limit. Take a finer mesh, or put the pattern's mean in its place."
        )
        return DataError(field.name, reason)
    point, time = place(fault)
    if fault.value is not None:
        return field.refusal(fault.value, point, time)
    reason = f"is not finite near {field.place(point, time)}, and too singular to integrate there."
    return DataError(field.name, reason)
