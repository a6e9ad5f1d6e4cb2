"""Locate the breakpoints of a formula along one variable, by interval subdivision.

An interval is discarded when interval arithmetic shows that it contains no switch or narrow
feature, and is split otherwise. Unlike sampling, this cannot overlook a pulse, however narrow it
is. If the search reaches its limit on the number of intervals, the result says that it is
incomplete.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.formula.features.detection import Feature, NarrowFeature, Switch, find_features
from subdiffusion.formula.features.ranges import Ranges, is_affine
from subdiffusion.formula.tree import Node

# The most switch points of one comparison or function along one variable.
MAX_SWITCHES = 100_000
# The search for narrow features starts from this many equal intervals. Wider features need no
# breakpoints, because quadrature samples at least this finely.
INITIAL_INTERVALS = 64
# The shortest interval that is split, as a fraction of the range. Near 0, floats alone would allow
# hundreds of further splits.
MIN_WIDTH = 1e-30

Slices = Mapping[str, Array]
"""Fixed values (K,) of the other variables. They define K parallel lines on which to search."""


class TooManySwitches(InputError):
    """A formula with more switches than can be located.

    The cause lacks its subject, as in "switches more than …". The caller adds the input's name.
    """

    code = "too-many-switches"

    @classmethod
    def within(cls, where: str) -> "TooManySwitches":
        """The error for the range that `where` describes, such as "in the domain"."""
        return cls(
            f"switches more than {MAX_SWITCHES:,} times {where}, which is the limit.",
            "Shorten that range, or replace the fast pattern by its mean.",
        )


class Breakpoints(NamedTuple):
    """The points that were found, and whether the search is sure to have found them all."""

    points: Array
    complete: bool


class _Intervals(NamedTuple):
    """S intervals [left, right]. `line` says on which slice each lies. All have the shape (S,)."""

    left: Array
    right: Array
    line: Array

    def select(self, chosen: Array) -> "_Intervals":
        return _Intervals(*(part[chosen] for part in self))

    def split(self, parts: int) -> "_Intervals":
        """Split each interval into equal parts, and drop those that rounding makes empty."""
        edges = self.left[:, None] + np.outer(self.right - self.left, np.arange(parts + 1) / parts)
        edges[:, -1] = self.right
        intervals = _Intervals(edges[:, :-1].ravel(), edges[:, 1:].ravel(), self.line.repeat(parts))
        return intervals.select(intervals.left < intervals.right)


class Axis:
    """A search for breakpoints as `variable` goes from `low` to `high`, on each of the `slices`."""

    def __init__(
        self, variable: str, low: float, high: float, slices: Slices | None = None
    ) -> None:
        self.variable, self.low, self.high, self.slices = variable, low, high, slices or {}
        lines = np.arange(max(map(len, self.slices.values()), default=1))
        self._full_range = _Intervals(
            np.full(len(lines), float(low)), np.full(len(lines), float(high)), lines
        )

    def locate(self, tree: Node, moving: bool = False) -> Breakpoints:
        """The breakpoints of the features of `tree` that depend on this variable alone.

        With `moving`, those of the features that also depend on the variables of the slices.
        """
        found = [Breakpoints(np.empty(0), True)]
        for feature in find_features(tree, self._ranges(self._full_range)):
            others = feature.argument.variables - {self.variable}
            relevant = self.variable in feature.argument.variables and others <= self.slices.keys()
            if relevant and bool(others) == moving:
                found.append(self.points_of(feature))
        points = np.unique(np.concatenate([part.points for part in found]))
        return Breakpoints(points, all(part.complete for part in found))

    def points_of(self, feature: Feature) -> Breakpoints:
        """The sorted breakpoints of one feature, strictly between `low` and `high`."""
        if isinstance(feature, NarrowFeature):
            points, complete = self._feature_edges(feature)
        else:
            points, complete = self._switch_points(feature)
        return Breakpoints(np.unique(points[(points > self.low) & (points < self.high)]), complete)

    def onsets(self, feature: Feature, box: Mapping[str, Array]) -> Array:
        """The values of this variable at which the feature enters or leaves a box.

        `box` gives (low, high) for each of the other variables. The result is empty if the search
        reaches its limit.
        """
        others = np.array(list(product(*box.values()))).T.repeat(2, axis=1)[..., None]

        def may_occur_between(left: Array, right: Array) -> Array:
            own = np.tile([left, right], (others.shape[1] // 2, 1))
            return feature.may_occur(
                Ranges({**dict(zip(box, others, strict=True)), self.variable: own})
            )

        def changes(intervals: _Intervals) -> Array:
            left, right, _ = intervals
            at_both_ends = may_occur_between(left, left) & may_occur_between(right, right)
            return may_occur_between(left, right) & ~at_both_ends

        intervals, complete = self._subdivide(changes, max_count=4096)
        return intervals.right if complete else np.empty(0)

    def _variable_values(self, points: Array, line: Array) -> dict[str, Array]:
        """The values of all variables at `points`, which lie on the slices `line`."""
        return {self.variable: points, **{name: at[line] for name, at in self.slices.items()}}

    def _ranges(self, intervals: _Intervals) -> Ranges:
        ends = np.array([intervals.left, intervals.right])
        return Ranges(self._variable_values(ends, intervals.line[None]))

    def _can_split(self, intervals: _Intervals) -> Array:
        """Which intervals are wider than both MIN_WIDTH and the spacing of floats."""
        resolution = np.spacing(np.minimum(abs(intervals.left), abs(intervals.right)))
        widths = intervals.right - intervals.left
        return widths > np.maximum(resolution, MIN_WIDTH * (self.high - self.low))

    def _subdivide(
        self, keep: Callable[[_Intervals], Array], max_count: int
    ) -> tuple[_Intervals, bool]:
        """Split the range again and again, and retain only the intervals for which `keep` is true.

        Returns those intervals, and whether all have become too short to split. The search stops
        early, with longer intervals, once more than `max_count` remain to be split.
        """
        intervals, done = self._full_range, []
        while 0 < len(intervals.left) <= max_count:
            intervals = intervals.split(int(np.clip(1024 // len(intervals.left), 4, 256)))
            intervals = intervals.select(np.broadcast_to(keep(intervals), intervals.left.shape))
            splittable = self._can_split(intervals)
            done.append(intervals.select(~splittable))
            intervals = intervals.select(splittable)
        complete = not len(intervals.left)
        return _Intervals(*map(np.concatenate, zip(intervals, *done, strict=True))), complete

    def _switch_points(self, switch: Switch) -> Breakpoints:
        """The points at which the argument of `switch` crosses 0, or, if periodic, an integer."""

        def value(points: Array, line: Array) -> Array:
            return switch.argument(self._variable_values(points, line))

        # One secant step finds an affine function's root, and a second reduces rounding error.
        if is_affine(switch.argument) and not switch.periodic:
            left, right, line = self._full_range
            with np.errstate(all="ignore"):
                slope = (value(right, line) - value(left, line)) / (right - left)
                root = left - value(left, line) / slope
                return Breakpoints(root - value(root, line) / slope, True)
        max_count = 1000 if switch.is_smooth else 3 * MAX_SWITCHES
        (left, right, line), complete = self._subdivide(
            lambda intervals: switch.may_occur(self._ranges(intervals)), max_count
        )
        before, after = value(left, line), value(right, line)
        crosses = abs(switch.side(before) - switch.side(after)) > 0
        points = np.unique(np.where(before == 0, left, right)[crosses | complete])
        widest = (right - left).max(initial=0) / (self.high - self.low)
        too_many = not complete and np.count_nonzero(crosses) > MAX_SWITCHES / 10
        if not switch.is_smooth and (too_many or len(points) > MAX_SWITCHES):
            raise TooManySwitches.within(
                f"as {self.variable} goes from {self.low:g} to {self.high:g}"
            )
        return Breakpoints(points, complete or switch.is_smooth or widest < 1e-7)

    def _feature_edges(self, feature: NarrowFeature) -> Breakpoints:
        """The edges of a partition on which the feature's argument varies by at most its `step`."""
        intervals, edges = self._full_range.split(INITIAL_INTERVALS), [np.empty(0)]
        while True:
            intervals = intervals.select(
                feature.may_occur(self._ranges(intervals)) & self._can_split(intervals)
            )
            if not len(intervals.left) or sum(map(len, edges)) > 4 * MAX_SWITCHES:
                return Breakpoints(np.concatenate(edges), not len(intervals.left))
            if len(intervals.left) > MAX_SWITCHES:
                return Breakpoints(np.empty(0), False)
            edges.append(intervals.right)
            intervals = intervals.split(4 if len(intervals.left) < 1000 else 2)
            edges.append(intervals.left)
