"""Bound the values of a formula over many small regions at once, by interval arithmetic.

Each operation maps bounds on its operands to bounds on its result, as in [a, b] − [c, d] = [a − d,
b − c]. This is the natural interval extension; see Moore, Kearfott and Cloud, "Introduction to
Interval Analysis" (2009). There is no outward rounding, so the bounds hold only up to rounding
error. For special functions without a rule they are estimated from samples.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.tree import Node

# Lower and upper bounds, which broadcast to the shape (S,).
Range = tuple[Array, Array]

UNBOUNDED: Range = (np.array(-np.inf), np.array(np.inf))
# Monotone functions, each with the ends of its domain.
MONOTONE = {
    **dict.fromkeys(("exp", "expm1", "sinh", "tanh", "arctan", "arcsinh"), (-np.inf, np.inf)),
    **dict.fromkeys(("erf", "erfc", "erfcx", "sign", "floor", "ceil", "round"), (-np.inf, np.inf)),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, np.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1.0, 1.0)),
    "arccosh": (1.0, np.inf),
    "log1p": (-1.0, np.inf),
}
# Even functions that are monotone on each side of zero.
EVEN = ("abs", "cosh", "sech")


def is_opaque(node: Node) -> bool:
    """Whether `node` is an operation unknown here, which a subclass of Node evaluates itself.

    An interpolant of measured data is an example.
    """
    return bool(node.operands) and node.kind not in RULES and node.kind not in FUNCTIONS


@lru_cache(maxsize=4096)
def has_interval_rules(tree: Node) -> bool:
    """Whether every operation has an interval rule, so that all features of `tree` can be found."""
    operations = (node.kind for node in tree.walk() if node.operands and node.variables)
    return all(kind in RULES or kind in MONOTONE or kind in EVEN for kind in operations)


@lru_cache(maxsize=4096)
def is_affine(node: Node) -> bool:
    """Whether the structure of the formula shows that it is a + bx + cy + …"""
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
    """Bounds on formulas over S convex regions. Call it with a tree to get (low, high).

    `corners` gives each variable's values at the corners of the regions, with the shape (corners,
    S). An affine part of a formula takes its extremes at corners, so its bounds are exact. If a
    variable occurs more than once outside such a part, the bounds may be too wide.
    """

    def __init__(self, corners: Mapping[str, Array]) -> None:
        self.corners = corners
        self._cache: dict[int, tuple[Node, Range]] = {}

    def __call__(self, node: Node) -> Range:
        if id(node) not in self._cache:
            with np.errstate(all="ignore"):
                low, high = self._bounds(node)
            # Storing the node keeps its id from being reused. A bound that is NaN becomes infinite.
            self._cache[id(node)] = node, (np.fmax(low, -np.inf), np.fmin(high, np.inf))
        return self._cache[id(node)][1]

    def _bounds(self, node: Node) -> Range:
        kind = node.kind
        if not node.variables:
            return node({}), node({})
        if is_affine(node):
            if not node.variables <= self.corners.keys():
                return UNBOUNDED
            return _hull(*node(self.corners))
        operands = [self(operand) for operand in node.operands]
        if kind == "*" and node.operands[0] == node.operands[1]:
            return _power(operands[0], (np.array(2.0), np.array(2.0)))
        if kind in RULES:
            return RULES[kind](*operands)
        if is_opaque(node):
            return UNBOUNDED
        apply = FUNCTIONS[kind].apply
        if kind in MONOTONE:
            return _hull(*(apply(np.clip(end, *MONOTONE[kind])) for end in operands[0]))
        if kind in EVEN:
            return _hull(*map(apply, _magnitude(operands[0])))
        return _bounds_from_samples(apply, operands)


def _hull(*values: Array) -> Range:
    """The smallest range that contains all `values`."""
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _select(
    condition: Array, if_true: tuple[Array | float, Array | float], if_false: Range
) -> Range:
    return np.where(condition, if_true[0], if_false[0]), np.where(
        condition, if_true[1], if_false[1]
    )


def _magnitude(a: Range) -> Range:
    """The range of |a|."""
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _times(a: Range, b: Range) -> Range:
    ends = [p * q for p, q in product(a, b)]
    return _hull(*(np.where(np.isnan(end), 0.0, end) for end in ends))  # 0·∞ counts as 0


def _over(a: Range, b: Range) -> Range:
    low, high = b
    inverse = np.where(high == 0, -np.inf, 1 / high), np.where(low == 0, np.inf, 1 / low)
    return _times(a, _select((low < 0) & (high > 0), UNBOUNDED, inverse))


def _power(a: Range, n: Range) -> Range:
    if np.ndim(n[0]) or n[0] != n[1] or n[0] % 1:
        ends = _hull(*(np.maximum(p, 0) ** q for p, q in product(a, n)))
        return _select((a[0] < 0) & (n[0] != n[1]), UNBOUNDED, ends)
    if n[0] < 0:
        return _over((np.ones(()), np.ones(())), _power(a, (-n[0], -n[0])))
    return _hull(*(end ** n[0] for end in (a if n[0] % 2 else _magnitude(a))))


def _contains_phase(a: Range, phase: float, period: float) -> Array:
    """Whether the range contains phase + k·period for some integer k."""
    return ~(np.floor((a[1] - phase) / period) < (a[0] - phase) / period)


def _sinusoid(apply: Callable[[Array], Array], crest: float) -> Callable[[Range], Range]:
    """The interval rule for sin or cos, which has a maximum at `crest`."""

    def bounds(a: Range) -> Range:
        low, high = _hull(*map(apply, a))
        trough, peak = (_contains_phase(a, phase, 2 * np.pi) for phase in (crest + np.pi, crest))
        return np.where(trough, -1.0, low), np.where(peak, 1.0, high)

    return bounds


def _mod(a: Range, b: Range) -> Range:
    first, last = _hull(*(np.floor_divide(p, q) for p, q in product(a, b)))
    inside = _hull(*(np.mod(p, q) for p, q in product(a, b)))
    return _select(first != last, (np.minimum(b[0], 0), np.maximum(b[1], 0)), inside)


def _arctan2(y: Range, x: Range) -> Range:
    across_cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    ends = _hull(*(np.arctan2(p, q) for p, q in product(y, x)))
    return _select(across_cut, (-np.pi, np.pi), ends)


def _truth(a: Range) -> Range:
    """The range of the truth value of a ≠ 0: whether it is surely true, and whether it may be."""
    return 1.0 * ((a[0] > 0) | (a[1] < 0)), 1.0 * ((a[0] != 0) | (a[1] != 0))


def _not(a: Range) -> Range:
    surely, maybe = _truth(a)
    return 1 - maybe, 1 - surely


def _minus(a: Range, b: Range) -> Range:
    return a[0] - b[1], a[1] - b[0]


def _where(condition: Range, yes: Range, no: Range) -> Range:
    surely, maybe = _truth(condition)
    return _select(surely > 0, yes, _select(maybe > 0, _hull(*yes, *no), no))


def _increasing(apply: Callable[..., Array]) -> Callable[..., Range]:
    """The interval rule for a function that does not decrease in any of its operands."""
    return lambda *operands: (apply(*(a[0] for a in operands)), apply(*(a[1] for a in operands)))


def _bounds_from_samples(apply: Callable[..., Array], operands: list[Range]) -> Range:
    """Estimated bounds for a function without a rule: the range of five samples, doubled.

    The result is unbounded if an operand's range is wider than 0.5, or if it contains one of 0, −1,
    −2, …, where functions such as Γ have poles.
    """
    risks = (
        ~(high - low <= 0.5) | (np.ceil(low) <= np.minimum(high, 0)) & (low < high)
        for low, high in operands
    )
    unsafe = reduce(np.logical_or, risks)
    operands = [_select(unsafe, (1.0, 1.0), a) if np.ndim(a[0]) else a for a in operands]
    fractions = (0, 0.3, 0.5, 0.7, 1)
    low, high = _hull(*(apply(*(a + s * (b - a) for a, b in operands)) for s in fractions))
    return _select(unsafe, UNBOUNDED, (low - (high - low) / 2, high + (high - low) / 2))


# For each operation, the function from the ranges of its operands to the range of its result.
RULES: dict[str, Callable[..., Range]] = {
    "+": _increasing(np.add),
    "-": _minus,
    "neg": lambda a: (-a[1], -a[0]),
    "*": _times,
    "/": _over,
    "^": _power,
    "pow": _power,
    "mod": _mod,
    "sin": _sinusoid(np.sin, np.pi / 2),
    "cos": _sinusoid(np.cos, 0.0),
    "tan": lambda a: _select(
        _contains_phase(a, np.pi / 2, np.pi), UNBOUNDED, _hull(*map(np.tan, a))
    ),
    "arctan2": _arctan2,
    "hypot": lambda a, b: _increasing(np.hypot)(_magnitude(a), _magnitude(b)),
    "min": _increasing(FUNCTIONS["min"].apply),
    "max": _increasing(FUNCTIONS["max"].apply),
    "heaviside": lambda *operands: _hull(*_increasing(FUNCTIONS["heaviside"].apply)(*operands)),
    "where": _where,
    "<": lambda a, b: (1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])),
    "<=": lambda a, b: (1.0 * (a[1] <= b[0]), 1.0 * (a[0] <= b[1])),
    ">": lambda a, b: RULES["<"](b, a),
    ">=": lambda a, b: RULES["<="](b, a),
    "==": lambda a, b: _not(_minus(a, b)),
    "!=": lambda a, b: _truth(_minus(a, b)),
    "and": lambda a, b: _increasing(np.minimum)(_truth(a), _truth(b)),
    "or": lambda a, b: _increasing(np.maximum)(_truth(a), _truth(b)),
    "not": _not,
}
