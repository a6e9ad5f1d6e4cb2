"""Where along one variable a formula switches or has narrow features.

Intervals are split for as long as interval arithmetic cannot rule a sign out. So nothing hides
between samples, however narrow it is or however often it repeats.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import Ranges, is_affine
from subdiffusion.formula.features.signs import Feature, Sign, Switch, signs
from subdiffusion.formula.tree import Node

MAX_SWITCHES = 100_000  # of one comparison or function, along one variable
FIRST_PIECES = 64  # sampling starts with pieces at least this fine
SHORTEST = 1e-30  # of the whole range: near 0, floats would allow hundreds of splits more

Slices = Mapping[str, Array]
"""The values (K,) of other variables: the formula is followed along K lines."""


class TooManySwitches(ValueError):
    """More breaks than can be located. The text completes a sentence about the formula."""

    @classmethod
    def within(cls, where: str) -> "TooManySwitches":
        return cls(
            f"switches more than {MAX_SWITCHES:,} times {where}, which is the limit. Shorten "
            "that range, or put the mean of so fast a pattern in its place."
        )


class Located(NamedTuple):
    points: Array
    complete: bool


class _Spans(NamedTuple):
    left: Array
    right: Array
    line: Array

    def select(self, chosen: Array) -> "_Spans":
        return _Spans(*(part[chosen] for part in self))

    def split(self, parts: int) -> "_Spans":
        edges = self.left[:, None] + np.outer(self.right - self.left, np.arange(parts + 1) / parts)
        edges[:, -1] = self.right
        spans = _Spans(edges[:, :-1].ravel(), edges[:, 1:].ravel(), self.line.repeat(parts))
        return spans.select(spans.left < spans.right)


class Axis:
    """The range of `variable` from `low` to `high`, on each of the `slices`."""

    def __init__(
        self, variable: str, low: float, high: float, slices: Slices | None = None
    ) -> None:
        self.variable, self.low, self.high, self.slices = variable, low, high, slices or {}
        lines = np.arange(max(map(len, self.slices.values()), default=1))
        self._whole = _Spans(
            np.full(len(lines), float(low)), np.full(len(lines), float(high)), lines
        )

    def locate(self, tree: Node, moving: bool = False) -> Located:
        """The signs of `tree` in this variable alone, or else those `moving` with the slices."""
        found = [Located(np.empty(0), True)]
        for sign in signs(tree, self._ranges(self._whole)):
            others = sign.argument.variables - {self.variable}
            ours = self.variable in sign.argument.variables and others <= self.slices.keys()
            if ours and bool(others) == moving:
                found.append(self.points_of(sign))
        points = np.unique(np.concatenate([part.points for part in found]))
        return Located(points, all(part.complete for part in found))

    def points_of(self, sign: Sign) -> Located:
        """The places strictly inside where a switch flips, or edges that resolve a feature."""
        points, complete = self._edges(sign) if isinstance(sign, Feature) else self._flips(sign)
        return Located(np.unique(points[(points > self.low) & (points < self.high)]), complete)

    def onsets(self, sign: Sign, box: Mapping[str, Array]) -> Array:
        """Where the sign appears in, or leaves, the `box` of the other variables' (low, high)."""
        others = np.array(list(product(*box.values()))).T.repeat(2, axis=1)[..., None]

        def shows(left: Array, right: Array) -> Array:
            own = np.tile([left, right], (others.shape[1] // 2, 1))
            return sign.may_show(
                Ranges({**dict(zip(box, others, strict=True)), self.variable: own})
            )

        def changes(spans: _Spans) -> Array:
            left, right, _ = spans
            return shows(left, right) & ~(shows(left, left) & shows(right, right))

        spans, complete = self._narrowed(changes, most=4096)
        return spans.right if complete else np.empty(0)

    def _place(self, points: Array, line: Array) -> dict[str, Array]:
        return {self.variable: points, **{name: at[line] for name, at in self.slices.items()}}

    def _ranges(self, spans: _Spans) -> Ranges:
        return Ranges(self._place(np.array([spans.left, spans.right]), spans.line[None]))

    def _can_split(self, spans: _Spans) -> Array:
        grain = np.spacing(np.minimum(abs(spans.left), abs(spans.right)))
        return spans.right - spans.left > np.maximum(grain, SHORTEST * (self.high - self.low))

    def _narrowed(self, holds: Callable[[_Spans], Array], most: int) -> tuple[_Spans, bool]:
        """The shortest spans where `holds`, or longer ones once they number more than `most`."""
        spans, done = self._whole, []
        while 0 < len(spans.left) <= most:
            spans = spans.split(int(np.clip(1024 // len(spans.left), 4, 256)))
            spans = spans.select(np.broadcast_to(holds(spans), spans.left.shape))
            long = self._can_split(spans)
            done.append(spans.select(~long))
            spans = spans.select(long)
        return _Spans(*map(np.concatenate, zip(spans, *done, strict=True))), not len(spans.left)

    def _flips(self, switch: Switch) -> Located:
        def value(points: Array, line: Array) -> Array:
            return switch.argument(self._place(points, line))

        if is_affine(switch.argument) and not switch.periodic:
            left, right, line = self._whole
            with np.errstate(all="ignore"):
                slope = (value(right, line) - value(left, line)) / (right - left)
                root = left - value(left, line) / slope
                return Located(root - value(root, line) / slope, True)
        most = 1000 if switch.harmless else 3 * MAX_SWITCHES
        (left, right, line), complete = self._narrowed(
            lambda spans: switch.may_show(self._ranges(spans)), most
        )
        before, after = value(left, line), value(right, line)
        flips = abs(switch.side(before) - switch.side(after)) > 0
        points = np.unique(np.where(before == 0, left, right)[flips | complete])
        widest = (right - left).max(initial=0) / (self.high - self.low)
        crowded = not complete and np.count_nonzero(flips) > MAX_SWITCHES / 10
        if not switch.harmless and (crowded or len(points) > MAX_SWITCHES):
            raise TooManySwitches.within(
                f"as {self.variable} goes from {self.low:g} to {self.high:g}"
            )
        return Located(points, complete or switch.harmless or widest < 1e-7)

    def _edges(self, feature: Feature) -> Located:
        spans, edges = self._whole.split(FIRST_PIECES), [np.empty(0)]
        while True:
            spans = spans.select(feature.may_show(self._ranges(spans)) & self._can_split(spans))
            if not len(spans.left) or sum(map(len, edges)) > 4 * MAX_SWITCHES:
                return Located(np.concatenate(edges), not len(spans.left))
            if len(spans.left) > MAX_SWITCHES:
                return Located(np.empty(0), False)
            edges.append(spans.right)
            spans = spans.split(4 if len(spans.left) < 1000 else 2)
            edges.append(spans.left)
