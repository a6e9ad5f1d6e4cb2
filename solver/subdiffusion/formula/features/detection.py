"""Find the features of a formula: the parts that quadrature on fixed points could miss.

There are two kinds. A `Switch` is a possible jump, kink or pole. A `NarrowFeature` is smooth but
varies quickly. This module finds the subexpressions that cause them, and locating.py finds their
positions.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import MONOTONE, RULES, Ranges, is_opaque
from subdiffusion.formula.tree import COMPARISONS, Node, constant

# Functions that may not be smooth where their first argument is 0.
BREAK_AT_ZERO = ("abs", "sign", "heaviside", "sqrt", "log", "log2", "log10", "arctan2")
POWERS = ("^", "pow")
OSCILLATING = ("sin", "cos", "tan", "cot", "sec", "csc")
# Functions that approach a constant or an exponential away from a layer around 0.
SATURATING = ("expm1", "sinh", "cosh", "tanh", "erf", "erfc", "arctan")
# Arguments beyond ±CUTOFF are ignored, since e^(−40) is below the rounding error of 1.
CUTOFF = 40.0


class Switch(NamedTuple):
    """A possible jump, kink or pole where `argument` crosses 0, as x − 1 does in |x − 1|."""

    argument: Node
    # The switch lies at every integer value of `argument`, as for floor.
    periodic: bool = False
    # The formula is in fact smooth here, as at the zero of x². Such a zero matters only for κ,
    # which must be positive.
    is_smooth: bool = False

    def side(self, values: Array) -> Array:
        """A label for each value, which changes exactly where the switch is crossed."""
        return np.floor(values) if self.periodic else np.sign(values)

    def may_occur(self, ranges: Ranges) -> Array:
        """For each region of `ranges`, whether it may contain a point of this switch."""
        low, high = ranges(self.argument)
        return self.side(low) != self.side(high)


class NarrowFeature(NamedTuple):
    """A peak, a layer or a wave, such as exp(argument) or sin(argument).

    Sampling resolves it on a region over which `argument` varies by at most `step`. Only values of
    `argument` from `low` to `high` matter, since the function is flat or huge outside them.
    """

    argument: Node
    step: float
    low: float = -CUTOFF
    high: float = CUTOFF

    def may_occur(self, ranges: Ranges) -> Array:
        """For each region of `ranges`, whether it may be too large to resolve this feature."""
        low, high = ranges(self.argument)
        with np.errstate(invalid="ignore"):
            inside = np.minimum(high, self.high) - np.maximum(low, self.low)
            return (inside > 0) & (high - low > self.step)


Feature = Switch | NarrowFeature


def find_features(tree: Node, whole: Ranges) -> list[Feature]:
    """The distinct features of `tree`, inner ones first. `whole` covers the region of interest."""
    nodes = reversed(list(tree.walk()))
    return list(dict.fromkeys(feature for node in nodes for feature in features_at(node, whole)))


def features_at(node: Node, whole: Ranges) -> list[Feature]:
    """The features that the outermost operation of `node` causes."""
    if not node.variables or not node.operands or is_opaque(node):
        return []
    found: list[Feature] = [*_switches(node), *_narrow_features(node, whole)]
    return [feature for feature in found if feature.argument.variables]


def _switches(node: Node) -> Iterator[Switch]:
    kind, first = node.kind, node.operands[0]
    if kind in COMPARISONS or kind in ("min", "max"):
        for left, right in combinations(node.operands, 2):
            if not left.variables:
                left, right = right, left
            at_zero = not right.variables and right({}) == 0
            yield from map(Switch, _factors(left) if at_zero else [Node("-", (left, right))])
    elif kind in BREAK_AT_ZERO:
        yield from map(Switch, _factors(first))
    elif kind in POWERS:
        power = np.nan if node.operands[1].variables else node.operands[1]({})
        yield Switch(first, is_smooth=bool(power >= 0 and power % 1 == 0))
    elif kind == "/":
        yield from map(Switch, _factors(node.operands[1]))
    elif kind in ("floor", "ceil"):
        yield Switch(first, periodic=True)
    elif kind == "round":
        yield Switch(Node("+", (first, constant(0.5))), periodic=True)
    elif kind == "mod":
        yield Switch(Node("/", node.operands), periodic=True)


def _factors(node: Node) -> list[Node]:
    """The factors and divisors of `node`. Wherever `node` changes sign, one of them does."""
    if node.kind in ("*", "/", "neg"):
        return [factor for operand in node.operands for factor in _factors(operand)]
    return [node]


def _narrow_features(node: Node, whole: Ranges) -> Iterator[NarrowFeature]:
    kind, first, last = node.kind, node.operands[0], node.operands[-1]
    if kind in OSCILLATING:
        yield NarrowFeature(first, 4.0, -np.inf, np.inf)
    elif kind == "exp":
        # The peak may lie far below 1 and be scaled up again, so measure the cutoff from its top.
        yield NarrowFeature(first, 10.0, min(whole(first)[1].max(), 0) - CUTOFF)
    elif kind in SATURATING or not (kind in RULES or kind in MONOTONE or kind == "abs"):
        yield from (NarrowFeature(operand, 10.0) for operand in node.operands)
    elif kind in POWERS and (last.variables or abs(last({})) > 16):
        # A high or variable power aᵇ behaves like exp(b log|a|).
        yield NarrowFeature(Node("*", (last, Node("log", (Node("abs", (first,)),)))), 10.0)
    elif kind == "/" or (kind in POWERS and last({}) < 0):
        denominator = last if kind == "/" else first
        least, most = whole(denominator)[0].min(), whole(denominator)[1].max()
        if 0 < least <= most < np.inf:  # a peak such as 1/(1 + (x/w)²)
            yield NarrowFeature(Node("log", (denominator,)), 3.5, np.log(least), np.log(least) + 14)
