"""A derived formula as one would write it by hand: like terms and like factors collected."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.symbolic.algebra import call, negative, number, over, plus, power, times
from subdiffusion.formula.tree import CONDITIONS, ONE, ZERO, Node

Powers = dict[Node, float]
Term = tuple[float, Powers]  # a number times a product of powers

SWITCHES = (*CONDITIONS, "heaviside")


def tidied(node: Node) -> Node:
    """The same function, in a shorter form. No product is multiplied out.

    >>> from subdiffusion.formula import parse
    >>> from subdiffusion.formula.symbolic import printing
    >>> printing.text(tidied(parse("x π (3 - 1) π x + sin(π) t - x^2 π^2/2")))
    '1.5*pi^2*x^2'
    """
    return _written(_terms(node))


def with_numbers(node: Node) -> Node:
    """The formula with the values of α and the parameters in place of their names."""
    if node.kind in ("alpha", "parameter"):
        return number(float(node({})))
    return replace(node, operands=tuple(map(with_numbers, node.operands)))


def _terms(node: Node) -> list[Term]:
    kind, operands = node.kind, node.operands
    if kind == "number":
        return [(float(node({})), {})] if node.value else []
    if not operands or is_opaque(node):
        return [(1.0, {node: 1.0})]
    parts = [_terms(operand) for operand in operands]
    if kind in ("+", "-", "neg"):
        last = parts[-1] if kind == "+" else [(-c, powers) for c, powers in parts[-1]]
        return _collected(last if kind == "neg" else parts[0] + last)
    # A switch hides an undefined factor only as long as it stands next to it.
    if kind == "*" and not any(operand.kind in SWITCHES for operand in operands):
        return _product(*parts)
    if kind == "/" and parts[1]:
        return _product(parts[0], [_raised(_single(parts[1]), -1)])
    whole = call(kind, *map(_written, parts))
    if kind == "*" and ZERO in whole.operands:
        return []
    if kind == "^" and not any(powers for _, powers in parts[1]):
        exponent = float(whole.operands[1]({}))
        if parts[0] and exponent % 1 == 0:
            return [_raised(_single(parts[0]), exponent)]
        if whole.variables and whole.operands[0].kind not in SWITCHES:
            return [(1.0, {whole.operands[0]: exponent})]
    return _evaluated(whole)


def _evaluated(node: Node) -> list[Term]:
    """A call as a number, if it is a whole one, as Γ(4) and sin π are."""
    if node.kind == "where" and not node.operands[0].variables:
        return _terms(node.operands[1 if node.operands[0]({}) else 2])
    if not node.variables and abs(value := float(node({}))) < 1e15:
        angle = abs(node.operands[0]({})) if node.kind in ("sin", "cos") else 0
        if abs(value - round(value)) <= (4e-16 * angle if 1 < angle < 1e3 else 0):
            return _terms(number(round(value)))
    return [(1.0, {node: 1.0})]


def _single(terms: list[Term]) -> Term:
    return terms[0] if len(terms) == 1 else (1.0, {_written(terms): 1.0})


def _raised(term: Term, exponent: float) -> Term:
    powers = {base: own * exponent for base, own in term[1].items() if exponent}
    with np.errstate(all="ignore"):
        return float(np.float64(term[0]) ** exponent), powers


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if not left or not right:
        infinite = any(not np.isfinite(_constant(term)) for term in left + right)
        return [(np.nan, {})] if infinite else []
    (a, first), (b, second) = _single(left), _single(right)
    powers = {base: first.get(base, 0) + second.get(base, 0) for base in first | second}
    return [(a * b, {base: exponent for base, exponent in powers.items() if exponent})]


def _constant(term: Term) -> float:
    fixed = {base: exponent for base, exponent in term[1].items() if not base.variables}
    return float(_monomial((term[0], fixed))({}))


def _collected(terms: list[Term]) -> list[Term]:
    sums: dict[frozenset[tuple[Node, float]], Term] = {}
    for c, powers in terms:
        key = frozenset(powers.items())
        sums[key] = (sums[key][0] + c, sums[key][1]) if key in sums else (c, powers)
    return [term for term in sums.values() if term[0]]


def _written(terms: list[Term]) -> Node:
    leading = [term for term in terms if term[0] > 0][:1]
    others = [term for term in terms if not leading or term is not leading[0]]
    return reduce(plus, map(_monomial, leading + others), ZERO)


def _monomial(term: Term) -> Node:
    size, powers = _short(abs(term[0])), term[1]
    inverse = _short(1 / size) if 0 < size < 1 else 0.5
    top, bottom = (1, inverse) if inverse % 1 == 0 and inverse < 1000 else (size, 1)

    def factors(sign: int) -> Iterator[Node]:
        for base in sorted(powers, key=lambda base: (bool(base.variables), bool(base.operands))):
            if sign * powers[base] > 0:
                yield power(base, number(_short(abs(powers[base]))))

    above, below = (reduce(times, factors(s), _plain(n)) for s, n in ((1, top), (-1, bottom)))
    return negative(over(above, below)) if term[0] < 0 else over(above, below)


def _plain(value: float) -> Node:
    return ONE if value == 1 else Node("number", value=float(value))


def _short(value: float) -> float:
    """0.3 for 0.1 + 0.2."""
    rounded = float(f"{value:.12g}")
    return rounded if abs(rounded - value) <= 4e-16 * abs(value) else value
