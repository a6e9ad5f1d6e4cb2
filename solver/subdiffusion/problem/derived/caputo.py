"""The Caputo derivative of a formula: in closed form where there is one, else by quadrature.

The closed forms all follow from ∂ᵅtᵖ = Γ(p+1)/Γ(p+1−α) t^(p−α), term by term in a power series.
"""

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import NamedTuple

from subdiffusion.formula.field import DataError
from subdiffusion.formula.symbolic.algebra import (
    call,
    minus,
    negative,
    number,
    over,
    plus,
    power,
    times,
)
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.symbolic.tidying import tidied
from subdiffusion.formula.tree import ONE, ZERO, Node

TIME, TWO = Node("t"), number(2)
MOST_TERMS = 32
WAVES = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}


class Term(NamedTuple):
    """c·tᵖ·factor, where c is free of t and p is a constant."""

    c: Node
    p: Node = ZERO
    factor: Node = ONE


def caputo(u: Node, order: Node, by_quadrature: Callable[[Node], Node]) -> Node:
    """∂ₜᵅu, with the constant `order` as α. `by_quadrature` gets the parts with no closed form."""

    def of(node: Node) -> Node:
        if "t" not in node.variables:
            return ZERO
        if node.kind in ("+", "-", "neg"):
            return call(node.kind, *map(of, node.operands))
        if node.kind in ("*", "/"):
            left, right = node.operands
            if "t" not in right.variables:
                return call(node.kind, of(left), right)
            if "t" not in left.variables and node.kind == "*":
                return call("*", left, of(right))
        terms = _expanded(node)
        closed = [found for term in terms if (found := _closed(term, order))]
        if len(closed) < len(terms):
            steady, timed = parted(node)
            return times(steady, by_quadrature(timed))
        return derivative(node, "t") if order({}) == 1 else reduce(plus, closed)

    return of(u)


def parted(node: Node) -> tuple[Node, Node]:
    """A product as its factors that are free of t, and the others."""
    if "t" not in node.variables:
        return node, ONE
    if node.kind not in ("*", "/"):
        return ONE, node
    (a, f), (b, g) = map(parted, node.operands)
    return (times(a, b), times(f, g)) if node.kind == "*" else (over(a, b), over(f, g))


def _expanded(node: Node) -> list[Term]:
    if "t" not in node.variables:
        return [Term(node)]
    if node.kind == "t":
        return [Term(ONE, ONE)]
    kind, whole = node.kind, [Term(ONE, ZERO, node)]
    if kind not in ("+", "-", "neg", "*", "/", "^", "sqrt"):
        return whole
    first, last = _expanded(node.operands[0]), node.operands[-1]
    if kind in ("+", "-", "neg"):
        others = first if kind == "neg" else _expanded(last)
        others = others if kind == "+" else [term._replace(c=negative(term.c)) for term in others]
        return others if kind == "neg" else first + others
    if kind in ("*", "/"):
        others = _expanded(last) if kind == "*" else _raised(_expanded(last), number(-1))
        return _multiplied(first, others) or whole
    return _raised(first, number(0.5) if kind == "sqrt" else last) or whole


def _multiplied(left: list[Term], right: list[Term]) -> list[Term]:
    pairs = list(product(left, right)) if len(left) * len(right) <= MOST_TERMS else []
    return [Term(times(a.c, b.c), plus(a.p, b.p), times(a.factor, b.factor)) for a, b in pairs]


def _raised(terms: list[Term], exponent: Node) -> list[Term]:
    if exponent.variables:
        return []
    if len(terms) == 1 and terms[0].factor == ONE:
        c, p, _ = terms[0]
        return [Term(ONE if c == ONE else power(c, exponent), times(p, exponent))]
    return reduce(_multiplied, [terms] * int(exponent({}))) if exponent({}) in range(1, 6) else []


def _closed(term: Term, order: Node) -> Node | None:
    c, p, factor = term
    if factor == ONE:
        return times(c, _of_power(p, order))
    if factor.kind == "mittag_leffler":
        found = _of_mittag_leffler(p, order, *factor.operands)
    else:
        found = _of_wave(factor, order) if p({}) == 0 else None
    return found and times(c, found)


def _of_power(p: Node, order: Node) -> Node:
    if p({}) < 0:
        reason = f"has the power t^{p({}):g}, which is infinite at t = 0. A Caputo derivative "
        raise DataError("u", reason + "needs a finite initial value.")
    if p({}) == 0:
        return ZERO
    above = plus(p, ONE)
    ratio = over(call("gamma", above), call("gamma", minus(above, order)))
    return times(ratio, power(TIME, minus(p, order)))


def _of_mittag_leffler(p: Node, order: Node, z: Node, a: Node, b: Node = ONE) -> Node | None:
    """Of t^(b−1) E_{a,b}(c tᵃ)."""
    (c, inner, factor), *others = _expanded(z)
    if others or factor != ONE or abs(inner({}) - a({})) + abs(p({}) + 1 - b({})) > 1e-15:
        return None
    if b({}) != 1:
        return _series(z, a, b, order) if b({}) > 1 else None
    if a({}) == order({}):
        return times(c, call("mittag_leffler", z, a))
    return times(c, _series(z, a, plus(a, ONE), order))


def _series(z: Node, a: Node, b: Node, order: Node) -> Node:
    """∂ᵅ of t^(b−1) E_{a,b}(z), for z = c tᵃ and b > 1."""
    lowered = minus(b, order)
    return times(power(TIME, minus(lowered, ONE)), call("mittag_leffler", z, a, lowered))


def _of_wave(node: Node, order: Node) -> Node | None:
    """Of an exponential, sine or cosine of ωt + φ."""
    kind, angle = node.kind, node.operands[-1]
    if kind == "^" and "t" not in (base := node.operands[0]).variables:
        kind, angle = "exp", angle if base.kind == "e" else times(call("log", base), angle)
    terms = _expanded(angle)
    if kind not in ("exp", *WAVES) or any(t.factor != ONE or t.p({}) not in (0, 1) for t in terms):
        return None
    phase, rate = (tidied(reduce(plus, (t.c for t in terms if t.p({}) == p), ZERO)) for p in (0, 1))
    if kind == "exp":
        return times(times(call(kind, phase), rate), _series(times(rate, TIME), ONE, TWO, order))
    square = power(rate, TWO) if kind.endswith("h") else negative(power(rate, TWO))
    z = times(square, power(TIME, TWO))
    slope = negative(call("sin", phase)) if kind == "cos" else call(WAVES[kind], phase)
    odd, even = (_series(z, TWO, number(b), order) for b in (2, 3))
    return plus(times(times(slope, rate), odd), times(times(call(kind, phase), square), even))
