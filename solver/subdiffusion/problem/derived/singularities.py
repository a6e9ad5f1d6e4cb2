"""Takes the limit at the removable singularities of a formula, such as that of sin(x)/x at 0.

Near a zero of a denominator, the formula and even more its derivatives lose their digits by
cancellation. There the singular part is replaced by its polynomial interpolant at Chebyshev points,
none of which is near that zero. The result is again a formula, which can be differentiated and
printed. A true pole has no accurate interpolant, and is left as it is.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.structure import replace_subtree
from subdiffusion.formula.symbolic.algebra import call, minus, number, plus, power, times, where
from subdiffusion.formula.symbolic.calculus import substitute
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.formula.tree import CONDITIONS, ZERO, Node
from subdiffusion.problem.derived.caputo import split_off_time

POINTS = 16  # of the interpolation. An even number leaves out the middle.
NODES = chebyshev.chebpts1(POINTS)
# The matrix from the values at the NODES to the Chebyshev coefficients of their interpolant.
ANALYSIS = np.linalg.inv(chebyshev.chebvander(NODES, POINTS - 1))
TEST_POINTS = np.outer([-1, 1], np.linspace(0.1, 1, 37)).ravel()
ACCURACY = 1e-11  # the largest error of an interpolant at the TEST_POINTS, relative to its size
REPLACED = 0.25  # the part of the interval of interpolation on which the formula is replaced
OFFSET = Node("u")  # stands for the distance from a singularity; a solution has no variable u


class Zero(NamedTuple):
    """A denominator vanishes where `argument` = `root`. `span` is the argument's range."""

    argument: Node
    root: float
    span: float


def with_limits(u: Node, bounds: Array, samples: Mapping[str, Array]) -> Node:
    """`u` without its removable singularities within the box `bounds` (2, d).

    `samples` holds values of each variable, which broadcast to (times, points).
    """
    samples = {**samples, "t": np.vstack([1e-12 * samples["t"][:1], samples["t"]])}

    def visit(node: Node) -> tuple[Node, list[Zero]]:
        """The node with its limits taken, and the zeros at which it is still singular."""
        if not node.operands:
            return node, []
        operands, found = zip(*map(visit, node.operands), strict=True)
        if operands != node.operands:
            node = call(node.kind, *operands)
        if node.kind in ("where", *CONDITIONS):
            return node, []
        zeros = [zero for each in found for zero in each]
        last = operands[-1]
        if node.kind == "/" or (node.kind == "^" and not last.variables and last({}) < 0):
            zeros += _zeros(last if node.kind == "/" else operands[0], bounds)
        remaining = []
        for zero in dict.fromkeys(zeros):
            # If the steady factor has the limit, the Caputo derivative keeps its closed form.
            steady, unsteady = split_off_time(node)
            if zero.argument not in unsteady.walk() and (mended := _patch(steady, zero, samples)):
                node = times(mended, unsteady)
            elif mended := _patch(node, zero, samples):
                node = mended
            else:
                remaining.append(zero)
        return node, remaining

    return visit(u)[0]


def _zeros(denominator: Node, bounds: Array) -> Iterator[Zero]:
    """Where the steady factors of a denominator may vanish."""
    kind, operands = denominator.kind, denominator.operands
    if kind in ("*", "/", "^", "neg"):
        for factor in operands if kind == "*" else operands[:1]:
            yield from _zeros(factor, bounds)
    elif not denominator.variables or "t" in denominator.variables:
        return
    elif len(denominator.variables) == 1 and kind != "sqrt":
        (axis,) = denominator.variables
        low, high = bounds[:, "xyz".index(axis)]
        for root in _roots(denominator, axis, low, high):
            yield Zero(Node(axis), root, high - low)
    else:  # such as the radius hypot(x, y)
        corners = (grid.reshape(-1, 1) for grid in np.meshgrid(*bounds.T))
        ends = Ranges(dict(zip("xyz", corners, strict=False)))(denominator)
        low, high = (float(end.item()) for end in ends)
        if low <= 0 <= high and np.isfinite(high - low):
            yield Zero(denominator, 0.0, high - low)


def _roots(function: Node, axis: str, low: float, high: float) -> list[float]:
    """The zeros in [low, high] at which the function changes sign, or which are round numbers."""
    from scipy.optimize import brentq

    x = np.union1d(np.linspace(low, high, 241), np.clip(0, low, high))
    values = function({axis: x})
    signs = np.sign(values) * (abs(values) > 1e-15 * np.median(abs(values)))
    between = [
        brentq(lambda point: function({axis: point}), x[i], x[i + 1], xtol=1e-16 * (high - low))
        for i in np.flatnonzero(signs[:-1] * signs[1:] < 0)
    ]
    return [*x[signs == 0].tolist(), *between][:POINTS]


def _patch(node: Node, zero: Zero, samples: Mapping[str, Array]) -> Node | None:
    """The node with its interpolant near the `zero`, or None if it has no accurate one."""
    local = replace_subtree(node, zero.argument, plus(number(zero.root), OFFSET))

    def values_at(offsets: Array) -> Array:
        return local({**samples, "u": offsets[:, None, None]}).reshape(len(offsets), -1)

    if "u" not in local.variables:
        return None
    to_tests, fits = chebyshev.chebvander(TEST_POINTS, POINTS - 1) @ ANALYSIS, []
    for radius in 2.0 ** (np.ceil(np.log2(zero.span)) - np.arange(12)):
        values, expected = values_at(radius * NODES), values_at(radius * TEST_POINTS)
        with np.errstate(all="ignore"):
            error = abs(to_tests @ values - expected).max() / abs(expected).max()
        if error <= ACCURACY:
            fits.append((max(error, 1e-15) / radius**2, radius))  # the error of a second derivative
    if not fits:
        return None
    radius, offset = min(fits)[1], minus(zero.argument, number(zero.root))
    polynomial = _interpolant(local, values_at(radius * NODES), radius, offset)
    return where(call("<", call("abs", offset), number(REPLACED * radius)), polynomial, node)


def _interpolant(local: Node, values: Array, radius: float, offset: Node) -> Node:
    """The polynomial in `offset` that has the `values` of `local` at `radius` times the NODES."""

    def polynomial(coefficients: Array) -> Node:
        monomials = ((k, c / radius**k) for k, c in enumerate(chebyshev.cheb2poly(coefficients)))
        terms = (times(number(float(c)), power(offset, number(k))) for k, c in monomials)
        return reduce(plus, terms, ZERO)

    # Rounding must leave no odd powers in an even function, as a sphere's source divides by x.
    sizes = abs(ANALYSIS @ values).max(axis=1)
    is_even = sizes[1::2].max() <= 1e-14 * sizes.max()
    analysis = ANALYSIS * (sizes > 2e-16 * sizes.max())[:, None]
    analysis[1::2] *= not is_even
    if local.variables == {"u"}:
        return polynomial(analysis @ values[:, 0])
    # The Lagrange form, whose factors are formulas in the other variables.
    pairs = zip(NODES, (1 + is_even) * analysis.T, strict=True)
    terms = (
        times(simplify(substitute(local, "u", number(radius * node))), polynomial(cardinal))
        for node, cardinal in pairs
        if node > 0 or not is_even
    )
    return reduce(plus, terms)
