"""The parts of a formula that signal trouble for sampling: its switches and its narrow features."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import MONOTONE, RULES, Ranges, is_opaque
from subdiffusion.formula.tree import COMPARISONS, Node, constant

BREAK_AT_ZERO = ("abs", "sign", "heaviside", "sqrt", "log", "log2", "log10", "arctan2")
POWERS = ("^", "pow")
WAVES = ("sin", "cos", "tan", "cot", "sec", "csc")
FADING = ("expm1", "sinh", "cosh", "tanh", "erf", "erfc", "arctan")
FADED = 40.0  # e^(−40) is lost beside 1


class Switch(NamedTuple):
    """The formula may jump, kink or blow up where `argument` passes 0, or any whole number."""

    argument: Node
    periodic: bool = False
    harmless: bool = False  # a whole power is smooth at its zero, which only may matter for κ

    def side(self, values: Array) -> Array:
        return np.floor(values) if self.periodic else np.sign(values)

    def may_show(self, ranges: Ranges) -> Array:
        low, high = ranges(self.argument)
        return self.side(low) != self.side(high)


class Feature(NamedTuple):
    """A peak, a layer or a wave, which sampling sees once `argument` varies by at most `step`.

    Only its values from `low` to `high` count.
    """

    argument: Node
    step: float
    low: float = -FADED
    high: float = FADED

    def may_show(self, ranges: Ranges) -> Array:
        low, high = ranges(self.argument)
        with np.errstate(invalid="ignore"):
            inside = np.minimum(high, self.high) - np.maximum(low, self.low)
            return (inside > 0) & (high - low > self.step)


Sign = Switch | Feature


def signs(tree: Node, whole: Ranges) -> list[Sign]:
    """Each switch and feature once, inner ones first. `whole` spans all that will be looked at."""
    nodes = reversed(list(tree.walk()))
    return list(dict.fromkeys(sign for node in nodes for sign in signs_at(node, whole)))


def signs_at(node: Node, whole: Ranges) -> list[Sign]:
    """Those of the outermost operation alone."""
    if not node.variables or not node.operands or is_opaque(node):
        return []
    found: list[Sign] = [*_switches(node), *_features(node, whole)]
    return [sign for sign in found if sign.argument.variables]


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
        yield Switch(first, harmless=bool(power >= 0 and power % 1 == 0))
    elif kind == "/":
        yield from map(Switch, _factors(node.operands[1]))
    elif kind in ("floor", "ceil"):
        yield Switch(first, periodic=True)
    elif kind == "round":
        yield Switch(Node("+", (first, constant(0.5))), periodic=True)
    elif kind == "mod":
        yield Switch(Node("/", node.operands), periodic=True)


def _factors(node: Node) -> list[Node]:
    """Simpler expressions, of which one changes sign wherever `node` does."""
    if node.kind in ("*", "/", "neg"):
        return [factor for operand in node.operands for factor in _factors(operand)]
    return [node]


def _features(node: Node, whole: Ranges) -> Iterator[Feature]:
    kind, first, last = node.kind, node.operands[0], node.operands[-1]
    if kind in WAVES:
        yield Feature(first, 4.0, -np.inf, np.inf)
    elif kind == "exp":  # its peak may lie far below 1, and be scaled up again
        yield Feature(first, 10.0, min(whole(first)[1].max(), 0) - FADED)
    elif kind in FADING or not (kind in RULES or kind in MONOTONE or kind == "abs"):
        yield from (Feature(operand, 10.0) for operand in node.operands)
    elif kind in POWERS and (last.variables or abs(last({})) > 16):
        yield Feature(Node("*", (last, Node("log", (Node("abs", (first,)),)))), 10.0)
    elif kind == "/" or (kind in POWERS and last({}) < 0):
        below = last if kind == "/" else first
        least, most = whole(below)[0].min(), whole(below)[1].max()
        if 0 < least <= most < np.inf:  # a peak such as 1/(1 + (x/w)²)
            yield Feature(Node("log", (below,)), 3.5, np.log(least), np.log(least) + 14)
