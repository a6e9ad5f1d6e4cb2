"""Properties that follow from a formula's structure: separability, continuity and breakpoints."""

from dataclasses import replace
from itertools import product

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.formula.features.locating import Axis, Breakpoints
from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.tree import CONDITIONS, ONE, Node, constant
from subdiffusion.runtime import cache

# The most products g(x)·k(t) in a separated formula.
MAX_TERMS = 16
# Operations that are continuous whenever their operands are.
CONTINUOUS = ("+", "-", "*", "neg", "abs", "min", "max", "sin", "cos", "exp", "tanh", "erf")

# The factor g(x) and the factor k(t).
Term = tuple[Node, Node]


def separate(node: Node) -> list[Term] | None:
    """The formula as a sum Σ g(x)·k(t), as a list of the pairs (g, k).

    None if its structure shows no such sum, or if that has more than MAX_TERMS terms.
    """
    if "t" not in node.variables:
        return [(node, ONE)]
    if node.variables == {"t"}:
        return [(ONE, node)]
    # Conditions have the value 1 or 0, so "p and q" separates like the product p·q.
    is_conjunction = node.kind == "and" and all(
        operand.kind in CONDITIONS for operand in node.operands
    )
    if not is_conjunction and node.kind not in ("+", "-", "neg", "*", "/"):
        return None
    left = separate(node.operands[0])
    if left is None:
        return None
    if node.kind == "neg":
        return _negate(left)
    if (right := separate(node.operands[1])) is None:
        return None
    if node.kind in ("+", "-"):
        terms = left + (right if node.kind == "+" else _negate(right))
    elif node.kind == "*" or len(right) == 1:
        terms = [
            (_combine(node.kind, g1, g2), _combine(node.kind, k1, k2))
            for (g1, k1), (g2, k2) in product(left, right)
        ]
    else:
        return None
    return terms if len(terms) <= MAX_TERMS else None


def _negate(terms: list[Term]) -> list[Term]:
    return [(Node("neg", (space,)), time) for space, time in terms]


def _combine(kind: str, left: Node, right: Node) -> Node:
    return left if right == ONE else Node(kind, (left, right))


def fold_constants(node: Node) -> Node:
    """The formula with its constant parts evaluated, so that 1/4 and 0.25 give equal trees."""
    if not node.variables:
        return constant(node({}))
    return node if is_opaque(node) else Node(node.kind, tuple(map(fold_constants, node.operands)))


def surely_continuous(node: Node) -> bool:
    """Whether the structure of the formula alone rules out a jump."""
    if not node.variables or not node.operands:
        return True
    if node.kind in ("^", "/"):
        left, right = node.operands
        return not right.variables and right({}) > 0 and surely_continuous(left)
    return node.kind in CONTINUOUS and all(map(surely_continuous, node.operands))


def breakpoints(tree: Node, variable: str, low: float, high: float) -> Array:
    """The sorted points in (low, high) at which the formula switches, or that resolve its peaks.

    Only features that depend on `variable` alone count.
    """
    return locate_breakpoints(tree, variable, low, high).points


def locate_breakpoints(tree: Node, variable: str, low: float, high: float) -> Breakpoints:
    """The points of `breakpoints`, and whether they are sure to be complete. They are cached."""

    def locate() -> Breakpoints:
        points, complete = Axis(variable, low, high).locate(tree)
        return Breakpoints(read_only(points), complete)

    if variable not in tree.variables or (low >= 0 and _sum_of_powers(tree, variable)):
        return Breakpoints(np.empty(0), True)
    return cache.shared.get(("breaks", tree, variable, low, high), locate)


def _sum_of_powers(node: Node, variable: str) -> bool:
    """Whether `variable` occurs only in sums and products of its powers, with exponents in (0, 8].

    Such a formula has no breakpoints where the variable is positive.
    """
    if variable not in node.variables or not node.operands:
        return True
    if node.kind == "^":
        base, exponent = node.operands
        return base.kind == variable and not exponent.variables and 0 < exponent({}) <= 8
    simple = node.kind in ("+", "-", "*", "neg")
    return simple and all(_sum_of_powers(part, variable) for part in node.operands)


def replace_subtree(tree: Node, old: Node, new: Node) -> Node:
    """`tree` with every subtree that equals `old` replaced by `new`."""
    if tree == old:
        return new
    if not old.variables <= tree.variables or is_opaque(tree):
        return tree
    return replace(tree, operands=tuple(replace_subtree(part, old, new) for part in tree.operands))
