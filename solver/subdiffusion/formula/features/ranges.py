"""Interval arithmetic: bounds on a formula's values over many small regions at once."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.tree import Node

Range = tuple[Array, Array]

EVERYTHING: Range = (np.array(-np.inf), np.array(np.inf))
MONOTONE = {  # with the ends of each function's domain
    **dict.fromkeys(("exp", "expm1", "sinh", "tanh", "arctan", "arcsinh"), (-np.inf, np.inf)),
    **dict.fromkeys(("erf", "erfc", "erfcx", "sign", "floor", "ceil", "round"), (-np.inf, np.inf)),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, np.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1.0, 1.0)),
    "arccosh": (1.0, np.inf),
    "log1p": (-1.0, np.inf),
}
EVEN = ("abs", "cosh", "sech")  # and monotone on either side of zero


def is_opaque(node: Node) -> bool:
    """Whether it is an operation that only the node itself can work out, as with measured data."""
    return bool(node.operands) and node.kind not in RULES and node.kind not in FUNCTIONS


@lru_cache(maxsize=4096)
def is_understood(tree: Node) -> bool:
    """Whether each operation has a rule, so that its switches and features can all be told."""
    operations = (node.kind for node in tree.walk() if node.operands and node.variables)
    return all(kind in RULES or kind in MONOTONE or kind in EVEN for kind in operations)


@lru_cache(maxsize=4096)
def is_affine(node: Node) -> bool:
    """Whether the form shows a + bx + cy + …"""
    if not node.variables or not node.operands:
        return True
    varying = [operand for operand in node.operands if operand.variables]
    linear = (
        node.kind in ("+", "-", "neg")
        or (node.kind == "*" and len(varying) == 1)
        or (node.kind == "/" and not node.operands[1].variables)
    )
    return linear and all(map(is_affine, varying))


class Ranges:
    """Bounds over S convex regions, given each variable's values (corners, S) at their corners.

    They are exact if no variable occurs twice outside of an affine part, and too wide otherwise.
    """

    def __init__(self, corners: Mapping[str, Array]) -> None:
        self.corners = corners
        self._known: dict[int, tuple[Node, Range]] = {}

    def __call__(self, node: Node) -> Range:
        if id(node) not in self._known:
            with np.errstate(all="ignore"):
                low, high = self._bounds(node)
            self._known[id(node)] = node, (np.fmax(low, -np.inf), np.fmin(high, np.inf))
        return self._known[id(node)][1]

    def _bounds(self, node: Node) -> Range:
        kind = node.kind
        if not node.variables:
            return node({}), node({})
        if is_affine(node):
            if not node.variables <= self.corners.keys():
                return EVERYTHING
            return _hull(*node(self.corners))
        operands = [self(operand) for operand in node.operands]
        if kind == "*" and node.operands[0] == node.operands[1]:
            return _power(operands[0], (np.array(2.0), np.array(2.0)))
        if kind in RULES:
            return RULES[kind](*operands)
        if is_opaque(node):
            return EVERYTHING
        apply = FUNCTIONS[kind].apply
        if kind in MONOTONE:
            return _hull(*(apply(np.clip(end, *MONOTONE[kind])) for end in operands[0]))
        if kind in EVEN:
            return _hull(*map(apply, _size(operands[0])))
        return _sampled(apply, operands)


def _hull(*values: Array) -> Range:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _either(doubt: Array, wide: tuple[Array | float, Array | float], narrow: Range) -> Range:
    return np.where(doubt, wide[0], narrow[0]), np.where(doubt, wide[1], narrow[1])


def _size(a: Range) -> Range:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _times(a: Range, b: Range) -> Range:
    ends = [p * q for p, q in product(a, b)]
    return _hull(*(np.where(np.isnan(end), 0.0, end) for end in ends))  # 0·∞


def _over(a: Range, b: Range) -> Range:
    low, high = b
    inverse = np.where(high == 0, -np.inf, 1 / high), np.where(low == 0, np.inf, 1 / low)
    return _times(a, _either((low < 0) & (high > 0), EVERYTHING, inverse))


def _power(a: Range, n: Range) -> Range:
    if np.ndim(n[0]) or n[0] != n[1] or n[0] % 1:
        ends = _hull(*(np.maximum(p, 0) ** q for p, q in product(a, n)))
        return _either((a[0] < 0) & (n[0] != n[1]), EVERYTHING, ends)
    if n[0] < 0:
        return _over((np.ones(()), np.ones(())), _power(a, (-n[0], -n[0])))
    return _hull(*(end ** n[0] for end in (a if n[0] % 2 else _size(a))))


def _passes(a: Range, phase: float, period: float) -> Array:
    return ~(np.floor((a[1] - phase) / period) < (a[0] - phase) / period)


def _wave(apply: Callable[[Array], Array], crest: float) -> Callable[[Range], Range]:
    def bounds(a: Range) -> Range:
        low, high = _hull(*map(apply, a))
        trough, peak = (_passes(a, phase, 2 * np.pi) for phase in (crest + np.pi, crest))
        return np.where(trough, -1.0, low), np.where(peak, 1.0, high)

    return bounds


def _mod(a: Range, b: Range) -> Range:
    first, last = _hull(*(np.floor_divide(p, q) for p, q in product(a, b)))
    inside = _hull(*(np.mod(p, q) for p, q in product(a, b)))
    return _either(first != last, (np.minimum(b[0], 0), np.maximum(b[1], 0)), inside)


def _angle(y: Range, x: Range) -> Range:
    across_cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    ends = _hull(*(np.arctan2(p, q) for p, q in product(y, x)))
    return _either(across_cut, (-np.pi, np.pi), ends)


def _truth(a: Range) -> Range:
    return 1.0 * ((a[0] > 0) | (a[1] < 0)), 1.0 * ((a[0] != 0) | (a[1] != 0))


def _not(a: Range) -> Range:
    surely, maybe = _truth(a)
    return 1 - maybe, 1 - surely


def _minus(a: Range, b: Range) -> Range:
    return a[0] - b[1], a[1] - b[0]


def _where(condition: Range, yes: Range, no: Range) -> Range:
    surely, maybe = _truth(condition)
    return _either(surely > 0, yes, _either(maybe > 0, _hull(*yes, *no), no))


def _endwise(apply: Callable[..., Array]) -> Callable[..., Range]:
    """For a function that rises with each of its operands."""
    return lambda *all_: (apply(*(a[0] for a in all_)), apply(*(a[1] for a in all_)))


def _sampled(apply: Callable[..., Array], operands: list[Range]) -> Range:
    """For a function with no rule: generous bounds from samples, and none across a wide range.

    Nor across 0, −1, −2, …, where such functions tend to have their poles.
    """
    risks = (
        ~(high - low <= 0.5) | (np.ceil(low) <= np.minimum(high, 0)) & (low < high)
        for low, high in operands
    )
    wide = reduce(np.logical_or, risks)
    operands = [_either(wide, (1.0, 1.0), a) if np.ndim(a[0]) else a for a in operands]
    shares = (0, 0.3, 0.5, 0.7, 1)
    low, high = _hull(*(apply(*(a + s * (b - a) for a, b in operands)) for s in shares))
    return _either(wide, EVERYTHING, (low - (high - low) / 2, high + (high - low) / 2))


RULES: dict[str, Callable[..., Range]] = {
    "+": _endwise(np.add),
    "-": _minus,
    "neg": lambda a: (-a[1], -a[0]),
    "*": _times,
    "/": _over,
    "^": _power,
    "pow": _power,
    "mod": _mod,
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": lambda a: _either(_passes(a, np.pi / 2, np.pi), EVERYTHING, _hull(*map(np.tan, a))),
    "arctan2": _angle,
    "hypot": lambda a, b: _endwise(np.hypot)(_size(a), _size(b)),
    "min": _endwise(FUNCTIONS["min"].apply),
    "max": _endwise(FUNCTIONS["max"].apply),
    "heaviside": lambda *all_: _hull(*_endwise(FUNCTIONS["heaviside"].apply)(*all_)),
    "where": _where,
    "<": lambda a, b: (1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])),
    "<=": lambda a, b: (1.0 * (a[1] <= b[0]), 1.0 * (a[0] <= b[1])),
    ">": lambda a, b: RULES["<"](b, a),
    ">=": lambda a, b: RULES["<="](b, a),
    "==": lambda a, b: _not(_minus(a, b)),
    "!=": lambda a, b: _truth(_minus(a, b)),
    "and": lambda a, b: _endwise(np.minimum)(_truth(a), _truth(b)),
    "or": lambda a, b: _endwise(np.maximum)(_truth(a), _truth(b)),
    "not": _not,
}
