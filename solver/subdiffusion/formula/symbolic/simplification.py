"""Simplify a formula by collecting like terms and like factors.

The formula is converted to a list of terms c·∏ baseᵖ, in which a base may be any subtree, and then
back to a tree. This keeps derived formulas, such as derivatives, short enough to read.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.symbolic.algebra import call, negative, number, over, plus, power, times
from subdiffusion.formula.tree import CONDITIONS, ONE, ZERO, Node

# Maps each base to its exponent.
Powers = dict[Node, float]
Term = tuple[float, Powers]  # a number times a product of powers

# Factors that turn a product off: where they are 0, so is the product, even if it is 0·NaN.
SWITCHES = (*CONDITIONS, "heaviside")


def simplify(node: Node) -> Node:
    """The same function, in a shorter form. No product is multiplied out.

    >>> from subdiffusion.formula import parse
    >>> from subdiffusion.formula.symbolic import printing
    >>> printing.text(simplify(parse("x π (3 - 1) π x + sin(π) t - x^2 π^2/2")))
    '1.5*pi^2*x^2'
    """
    return _sum_tree(_terms(node))


def substitute_parameters(node: Node) -> Node:
    """The formula with the values of α and the parameters in place of their names."""
    if node.kind in ("alpha", "parameter"):
        return number(float(node({})))
    return replace(node, operands=tuple(map(substitute_parameters, node.operands)))


def _terms(node: Node) -> list[Term]:
    """`node` as a sum of terms. The empty list stands for 0."""
    kind, operands = node.kind, node.operands
    if kind == "number":
        return [(float(node({})), {})] if node.value else []
    if not operands or is_opaque(node):
        return [(1.0, {node: 1.0})]
    parts = [_terms(operand) for operand in operands]
    if kind in ("+", "-", "neg"):
        last = parts[-1] if kind == "+" else [(-c, powers) for c, powers in parts[-1]]
        return _collect_like_terms(last if kind == "neg" else parts[0] + last)
    # A switch turns a product off only as its direct operand, so that product is kept as it is.
    if kind == "*" and not any(operand.kind in SWITCHES for operand in operands):
        return _product(*parts)
    if kind == "/" and parts[1]:
        return _product(parts[0], [_term_power(_as_one_term(parts[1]), -1)])
    rebuilt = call(kind, *map(_sum_tree, parts))
    if kind == "*" and ZERO in rebuilt.operands:
        return []
    if kind == "^" and not any(powers for _, powers in parts[1]):
        exponent = float(rebuilt.operands[1]({}))
        if parts[0] and exponent % 1 == 0:
            return [_term_power(_as_one_term(parts[0]), exponent)]
        if rebuilt.variables and rebuilt.operands[0].kind not in SWITCHES:
            return [(1.0, {rebuilt.operands[0]: exponent})]
    return _fold_integer(rebuilt)


def _fold_integer(node: Node) -> list[Term]:
    """The terms of a call, which is evaluated if it is a constant integer such as Γ(4)."""
    if node.kind == "where" and not node.operands[0].variables:
        return _terms(node.operands[1 if node.operands[0]({}) else 2])
    if not node.variables and abs(value := float(node({}))) < 1e15:
        # The rounding error of sin(kπ) grows with the angle.
        angle = abs(node.operands[0]({})) if node.kind in ("sin", "cos") else 0
        if abs(value - round(value)) <= (4e-16 * angle if 1 < angle < 1e3 else 0):
            return _terms(number(round(value)))
    return [(1.0, {node: 1.0})]


def _as_one_term(terms: list[Term]) -> Term:
    """A sum as a single term. A sum of several terms becomes one base with the exponent 1."""
    return terms[0] if len(terms) == 1 else (1.0, {_sum_tree(terms): 1.0})


def _term_power(term: Term, exponent: float) -> Term:
    powers = {base: own * exponent for base, own in term[1].items() if exponent}
    with np.errstate(all="ignore"):
        return float(np.float64(term[0]) ** exponent), powers


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    """The product of two sums, not multiplied out. Zero times an infinite constant gives NaN."""
    if not left or not right:
        infinite = any(not np.isfinite(_constant_factor(term)) for term in left + right)
        return [(np.nan, {})] if infinite else []
    (a, first), (b, second) = _as_one_term(left), _as_one_term(right)
    powers = {base: first.get(base, 0) + second.get(base, 0) for base in first | second}
    return [(a * b, {base: exponent for base, exponent in powers.items() if exponent})]


def _constant_factor(term: Term) -> float:
    """The value of the factors of `term` that contain no variable."""
    fixed = {base: exponent for base, exponent in term[1].items() if not base.variables}
    return float(_term_tree((term[0], fixed))({}))


def _collect_like_terms(terms: list[Term]) -> list[Term]:
    sums: dict[frozenset[tuple[Node, float]], Term] = {}
    for c, powers in terms:
        key = frozenset(powers.items())
        sums[key] = (sums[key][0] + c, sums[key][1]) if key in sums else (c, powers)
    return [term for term in sums.values() if term[0]]


def _sum_tree(terms: list[Term]) -> Node:
    """The tree of a sum. A positive term comes first, to give b − a and not −a + b."""
    leading = next((term for term in terms if term[0] > 0), None)
    if leading is not None:
        terms = [leading, *(term for term in terms if term is not leading)]
    return reduce(plus, map(_term_tree, terms), ZERO)


def _term_tree(term: Term) -> Node:
    """The tree of one term, as a fraction with constants first. 0.25x is written as x/4."""
    magnitude, powers = _round_off_noise(abs(term[0])), term[1]
    inverse = _round_off_noise(1 / magnitude) if 0 < magnitude < 1 else 0.5
    numerator, denominator = (1, inverse) if inverse % 1 == 0 and inverse < 1000 else (magnitude, 1)

    def factors(sign: int) -> Iterator[Node]:
        for base in sorted(powers, key=lambda base: (bool(base.variables), bool(base.operands))):
            if sign * powers[base] > 0:
                yield power(base, number(_round_off_noise(abs(powers[base]))))

    above, below = (
        reduce(times, factors(s), _number_node(n)) for s, n in ((1, numerator), (-1, denominator))
    )
    return negative(over(above, below)) if term[0] < 0 else over(above, below)


def _number_node(value: float) -> Node:
    return ONE if value == 1 else Node("number", value=float(value))


def _round_off_noise(value: float) -> float:
    """Round to 12 digits if that removes only rounding error, so that 0.1 + 0.2 gives 0.3."""
    rounded = float(f"{value:.12g}")
    return rounded if abs(rounded - value) <= 4e-16 * abs(value) else value
