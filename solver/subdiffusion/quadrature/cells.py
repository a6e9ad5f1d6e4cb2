"""Integrals of a field over the cells of a mesh in any dimension, or over time steps.

`space_integrand` and `time_integrand` make an `Integrand`, whose methods give integrals and rules.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.features.locating import Axis, Slices, TooManySwitches
from subdiffusion.formula.features.ranges import has_interval_rules
from subdiffusion.formula.features.structure import replace_subtree
from subdiffusion.formula.field import TIME_ZERO, DataError, Field
from subdiffusion.formula.tree import Node, constant
from subdiffusion.quadrature import line, simplex
from subdiffusion.quadrature.level_sets import LevelSets
from subdiffusion.quadrature.pieces import Pieces, TooManyPiecesError
from subdiffusion.quadrature.rule import (
    AdaptedRule,
    NotIntegrableError,
    Rule,
    Sampler,
    concatenate_rules,
    gauss_rule,
)

# However coarse the mesh is, a function is sampled on at least this many pieces of its range.
MIN_SPACE_PIECES = 2048
MIN_TIME_PIECES = 128
MIN_FORMULA_PIECES = 128  # in 1D, for a formula all of whose breakpoints are known
CELLS_PER_BATCH = 32_768  # which bounds the memory

Failure = NotIntegrableError | TooManyPiecesError


@dataclass(frozen=True)
class Integrand:
    """K functions to be integrated over the same cells, such as one field at K times."""

    sample: Sampler
    explain: Callable[[Failure], DataError]  # makes the error that the user sees
    corners: Array  # (cells, d + 1, d)
    volumes: Array  # (cells,)
    max_piece_volume: float  # a larger piece is divided, however smooth its samples are
    breakpoints: Array  # in 1D, the ascending points where a function may jump, kink or peak
    level_sets: LevelSets | None = None  # their counterpart for a formula in 2D and 3D
    tolerance: float = line.TOLERANCE  # used in 1D only

    def adapted_rules(self) -> Iterator[tuple[slice, AdaptedRule]]:
        """Each batch of cells with its adapted rule, which numbers those cells from 0."""
        try:
            scale = None if self._is_1d else self._mean_magnitudes()
            for batch in batches(len(self.volumes), CELLS_PER_BATCH):
                corners, volumes = self.corners[batch], self.volumes[batch]
                if scale is None:
                    result = line.adapt(
                        self.sample,
                        corners,
                        self.max_piece_volume,
                        self.breakpoints,
                        self.tolerance,
                    )
                else:
                    cells = Pieces.from_cells(corners, volumes)
                    result = simplex.adapt(
                        self.sample,
                        cells,
                        self.max_piece_volume,
                        scale,
                        self._volume,
                        self.level_sets,
                    )
                yield batch, result
        except (NotIntegrableError, TooManyPiecesError) as failure:
            raise self.explain(failure) from None

    def rules(self) -> Iterator[tuple[Rule, Array]]:
        """For each batch of cells, the adapted rule and the values (K, P) at its points."""
        for batch, result in self.adapted_rules():
            rules, values = zip(*(part.expanded() for part in result.parts), strict=True)
            rule = concatenate_rules(rules)
            yield rule._replace(cell=rule.cell + batch.start), np.concatenate(values, axis=1)

    def moments(self) -> Array:
        """The integrals (K, d + 1, cells) against each cell's hat functions."""
        moments = [
            reduce(np.add, (part.moments(batch.stop - batch.start) for part in result.parts))
            for batch, result in self.adapted_rules()
        ]
        return np.concatenate(moments, axis=2)

    def cell_integrals(self) -> Array:
        """The integrals (K, cells) over each cell."""
        return self.moments().sum(axis=1)

    def cheapest_rule(self, tolerance: float, tested: Sampler | None = None) -> tuple[Rule, Array]:
        """A rule with few points for repeated use, and a mask (cells,) of the rough cells.

        Each cell gets the cheaper of two Gauss rules that matches the adapted rule to the relative
        `tolerance`. If neither does, or if it has a breakpoint inside, the cell is rough and keeps
        the adapted rule. Rules are compared on the functions `tested`, by default the integrand.
        """
        count = len(self.volumes)
        if tested is None:
            tested, exact = self.sample, self.moments()
        else:
            moments = (rule.moments(tested(rule.points), count) for rule, _ in self.rules())
            exact = np.nan_to_num(reduce(np.add, moments), posinf=0.0, neginf=0.0)
        starts, ends = self.corners[:, 0, 0], self.corners[:, 1, 0]
        unbroken = self.breakpoints.searchsorted(starts, "right") == self.breakpoints.searchsorted(
            ends
        )
        mean_magnitude = abs(exact).sum() / self.volumes.sum() / len(exact)
        allowed = tolerance * (abs(exact).sum(axis=1) + mean_magnitude * self.volumes)
        rough, rules = np.ones(count, dtype=bool), []
        orders = (3, 8) if self._is_1d else (2, 4)
        for order in orders:
            cells = np.flatnonzero(rough & unbroken)
            if not len(cells):
                break
            rule = gauss_rule(self.corners[cells], self.volumes[cells], order)
            with np.errstate(invalid="ignore"):
                found = rule.moments(tested(rule.points), len(cells))
                agrees = (abs(found - exact[..., cells]).max(axis=1) <= allowed[:, cells]).all(0)
            rules.append(rule._replace(cell=cells[rule.cell]).select(agrees[rule.cell]))
            rough[cells[agrees]] = False
            if not rough.any():
                return concatenate_rules(rules), rough
        rules += [rule.select(rough[rule.cell]) for rule, _ in self.rules()]
        return concatenate_rules(rules), rough

    @property
    def _is_1d(self) -> bool:
        return self.corners.shape[2] == 1

    @cached_property
    def _volume(self) -> float:
        return float(self.volumes.sum())

    def _mean_magnitudes(self) -> Array:
        """A rough estimate (K,) of the mean of each |f|, from at most about 1,000 cells."""
        few = slice(None, None, 1 + len(self.volumes) // 1024)
        rule = gauss_rule(self.corners[few], self.volumes[few], 2)
        values = np.nan_to_num(abs(self.sample(rule.points)), posinf=0.0)
        # Cap them at the eighth largest, or a point on a tiny peak would count for its whole cell.
        capped = np.minimum(values, np.sort(values)[:, -min(8, values.shape[1]), None])
        return capped @ rule.weights / rule.weights.sum()


def space_integrand(
    field: Field, corners: Array, volumes: Array, times: Array = TIME_ZERO
) -> Integrand:
    """The field at each of `times` (K,), over the simplices `corners` (cells, d + 1, d)."""
    breakpoints, level_sets, min_pieces = np.empty(0), None, MIN_SPACE_PIECES
    if corners.shape[2] == 1:
        axis = ("x", float(corners.min()), float(corners.max()))
        breakpoints = np.union1d(
            field.breakpoints(*axis), moving_breakpoints(field, *axis, {"t": times})
        )
        if field.tree and has_interval_rules(field.tree):
            min_pieces = MIN_FORMULA_PIECES
    elif field.tree:
        try:
            level_sets = _level_sets(field.tree, corners, times)
        except TooManySwitches as fault:
            raise DataError(field.name, fault.cause, fault.remedy, code=fault.code) from None
    return Integrand(
        lambda points: field(points, times),
        lambda failure: _data_error(field, failure, lambda f: (f.point, times[f.function])),
        corners,
        volumes,
        volumes.sum() / min_pieces,
        breakpoints,
        level_sets,
    )


def time_integrand(field: Field, levels: Array, T: float, points: Array) -> Integrand:
    """The field at each of `points` (d, K), over the steps between the time `levels`."""
    low, high = float(levels[0]), float(levels[-1])
    fixed = field.breakpoints("t", min(low, 0.0), max(high, T))
    fixed = fixed[(fixed > low) & (fixed < high)]
    moving = moving_breakpoints(field, "t", low, high, dict(zip("xyz", points, strict=False)))
    return Integrand(
        lambda times: field(points, times[0]).T,
        lambda failure: _data_error(field, failure, lambda f: (points[:, f.function], f.point[0])),
        np.column_stack([levels[:-1], levels[1:]])[..., None],
        np.diff(levels),
        T / MIN_TIME_PIECES,
        np.union1d(fixed, moving),
    )


def moving_breakpoints(
    field: Field, variable: str, low: float, high: float, slices: Slices
) -> Array:
    """The breakpoints of `variable` in (low, high) whose position depends on other variables.

    `slices` gives the values of those others. For example, `x < t` has a breakpoint at x = t.
    """
    if not field.tree or not field.tree.variables & slices.keys():
        return np.empty(0)
    try:
        return Axis(variable, low, high, slices).locate(field.tree, moving=True).points
    except TooManySwitches as fault:
        raise DataError(field.name, fault.cause, fault.remedy, code=fault.code) from None


def _level_sets(tree: Node, corners: Array, times: Array) -> LevelSets:
    """The level sets of the formula at all the `times`, within the bounding box of the cells."""
    trees = dict.fromkeys(replace_subtree(tree, Node("t"), constant(time)) for time in times)
    axes = np.moveaxis(corners, 2, 0)
    return LevelSets(list(trees), np.array([[axis.min(), axis.max()] for axis in axes]).T)


def _data_error(
    field: Field,
    failure: Failure,
    point_and_time: Callable[[NotIntegrableError], tuple[Array, float]],
) -> DataError:
    """The error that tells the user why, and where, the quadrature of `field` failed."""
    if isinstance(failure, TooManyPiecesError):
        return DataError(
            field.name,
            f"has so fine a pattern that it cuts the cells into more than {failure.limit:,} "
            "pieces, which is the limit.",
            "Take a finer mesh, or put the pattern's mean in its place.",
            code="pattern-too-fine",
        )
    point, time = point_and_time(failure)
    if failure.value is not None:
        return field.value_error(failure.value, point, time)
    position = field.format_position(point, time)
    reason = f"is not finite near {position}, and too singular to integrate there."
    return DataError(field.name, reason, code="not-integrable")
