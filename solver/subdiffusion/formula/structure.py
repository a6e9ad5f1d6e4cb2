"""What the form of a formula tells: whether it separates, and where it may break."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.tree import COMPARISONS, ONE, Node, constant

MAX_TERMS = 16
BREAK_AT_ZERO = ("abs", "sign", "heaviside", "sqrt", "log", "log2", "log10", "^")
CONTINUOUS = ("+", "-", "*", "neg", "abs", "min", "max", "sin", "cos", "exp", "tanh", "erf")

Term = tuple[Node, Node]


class TooManySwitches(ValueError):
    """More breaks than can be located. The text completes a sentence about the formula."""


def separate(node: Node) -> list[Term] | None:
    """The formula as a sum of products g(x)·k(t), or None if its form shows none."""
    if "t" not in node.variables:
        return [(node, ONE)]
    if node.variables == {"t"}:
        return [(ONE, node)]
    if node.kind not in ("+", "-", "neg", "*", "/"):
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
    return Node(node.kind, tuple(map(folded, node.operands)))


def surely_continuous(node: Node) -> bool:
    """True if the form alone rules out a jump."""
    if not node.variables or not node.operands:
        return True
    if node.kind in ("^", "/"):
        left, right = node.operands
        return not right.variables and right({}) > 0 and surely_continuous(left)
    return node.kind in CONTINUOUS and all(map(surely_continuous, node.operands))


def _switches(tree: Node) -> Iterator[Node]:
    """Expressions at whose zeros the formula may jump, kink or blow up."""
    for node in tree.walk():
        if node.kind in COMPARISONS or node.kind in ("min", "max"):
            yield from (Node("-", pair) for pair in combinations(node.operands, 2))
        elif node.kind in BREAK_AT_ZERO:
            yield node.operands[0]
        elif node.kind == "/":
            yield node.operands[1]


def breakpoints(tree: Node, variable: str, low: float, high: float) -> Array:
    """Where a switch that depends on `variable` alone changes sign, to the last digit.

    Sampling the formula itself would miss a pulse narrower than the samples; its switches do not.
    """
    found = [np.empty(0)]
    for switch in set(_switches(tree)):
        if switch.variables != {variable} or switch.kind == variable:
            continue
        samples = np.linspace(low, high, 2049)
        signs = np.sign(switch({variable: samples}))
        found.append(samples[1:-1][(signs[1:-1] == 0) & ((signs[:-2] != 0) | (signs[2:] != 0))])
        crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        left, right, rows = samples[crossings], samples[crossings + 1], np.arange(len(crossings))
        for _ in range(10 if len(crossings) else 0):
            grid = np.linspace(left, right, 65, axis=1)
            beyond = np.sign(switch({variable: grid})) != signs[crossings, None]
            first = np.maximum(beyond.argmax(axis=1), 1)
            left, right = grid[rows, first - 1], grid[rows, first]
        found.append(right)
    if any(switch.kind == variable for switch in _switches(tree)) and low < 0 < high:
        found.append(np.zeros(1))
    return np.unique(np.concatenate(found))
