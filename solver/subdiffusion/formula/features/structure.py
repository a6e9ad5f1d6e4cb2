"""What the form of a formula tells: whether it separates, and where it may break."""

from dataclasses import replace
from itertools import product

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.formula.features.locating import Axis, Located
from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.tree import CONDITIONS, ONE, Node, constant
from subdiffusion.runtime import cache

MAX_TERMS = 16
CONTINUOUS = ("+", "-", "*", "neg", "abs", "min", "max", "sin", "cos", "exp", "tanh", "erf")

Term = tuple[Node, Node]


def separate(node: Node) -> list[Term] | None:
    """The formula as a sum of products g(x)·k(t), or None if its form shows none."""
    if "t" not in node.variables:
        return [(node, ONE)]
    if node.variables == {"t"}:
        return [(ONE, node)]
    both = node.kind == "and" and all(operand.kind in CONDITIONS for operand in node.operands)
    if not both and node.kind not in ("+", "-", "neg", "*", "/"):
        return None
    left = separate(node.operands[0])
    if left is None:
        return None
    if node.kind == "neg":
        return _negated(left)
    if (right := separate(node.operands[1])) is None:
        return None
    if node.kind in ("+", "-"):
        terms = left + (right if node.kind == "+" else _negated(right))
    elif node.kind == "*" or len(right) == 1:
        terms = [
            (_combine(node.kind, g1, g2), _combine(node.kind, k1, k2))
            for (g1, k1), (g2, k2) in product(left, right)
        ]
    else:
        return None
    return terms if len(terms) <= MAX_TERMS else None


def _negated(terms: list[Term]) -> list[Term]:
    return [(Node("neg", (space,)), time) for space, time in terms]


def _combine(kind: str, left: Node, right: Node) -> Node:
    return left if right == ONE else Node(kind, (left, right))


def folded(node: Node) -> Node:
    """The formula with its constant parts worked out, so that 1/4 equals 0.25."""
    if not node.variables:
        return constant(node({}))
    return node if is_opaque(node) else Node(node.kind, tuple(map(folded, node.operands)))


def surely_continuous(node: Node) -> bool:
    """True if the form alone rules out a jump."""
    if not node.variables or not node.operands:
        return True
    if node.kind in ("^", "/"):
        left, right = node.operands
        return not right.variables and right({}) > 0 and surely_continuous(left)
    return node.kind in CONTINUOUS and all(map(surely_continuous, node.operands))


def breakpoints(tree: Node, variable: str, low: float, high: float) -> Array:
    """Where the parts that depend on `variable` alone switch, and edges around narrow features."""
    return located(tree, variable, low, high).points


def located(tree: Node, variable: str, low: float, high: float) -> Located:
    """The breakpoints, and whether they are sure to be all."""

    def locate() -> Located:
        points, complete = Axis(variable, low, high).locate(tree)
        return Located(read_only(points), complete)

    if variable not in tree.variables or (low >= 0 and _sum_of_powers(tree, variable)):
        return Located(np.empty(0), True)
    return cache.shared.get(("breaks", tree, variable, low, high), locate)


def _sum_of_powers(node: Node, variable: str) -> bool:
    """Whether the variable enters only through sums and products of its own modest powers."""
    if variable not in node.variables or not node.operands:
        return True
    if node.kind == "^":
        base, exponent = node.operands
        return base.kind == variable and not exponent.variables and 0 < exponent({}) <= 8
    simple = node.kind in ("+", "-", "*", "neg")
    return simple and all(_sum_of_powers(part, variable) for part in node.operands)


def substituted(tree: Node, old: Node, new: Node) -> Node:
    if tree == old:
        return new
    if not old.variables <= tree.variables or is_opaque(tree):
        return tree
    return replace(tree, operands=tuple(substituted(part, old, new) for part in tree.operands))
