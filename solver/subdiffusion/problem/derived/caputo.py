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
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.formula.tree import ONE, ZERO, Node

TIME, TWO = Node("t"), number(2)
MAX_TERMS = 32  # a product is not multiplied out if that would give more terms
# The derivative of each function, but for the minus sign in that of cos.
DERIVATIVES = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}


class Term(NamedTuple):
    """c·tᵖ·factor, where c is free of t and p is a constant."""

    c: Node
    p: Node = ZERO
    factor: Node = ONE


def caputo(u: Node, order: Node | None, by_quadrature: Callable[[Node], Node]) -> Node:
    """∂ₜᵅu, with the constant `order` as α. `by_quadrature` gets the parts with no closed form.

    Without an order, as for another memory, it gets every part that depends on t.
    """

    def differentiate(node: Node) -> Node:
        if "t" not in node.variables:
            return ZERO
        if node.kind in ("+", "-", "neg"):
            return call(node.kind, *map(differentiate, node.operands))
        if node.kind in ("*", "/"):
            left, right = node.operands
            if "t" not in right.variables:
                return call(node.kind, differentiate(left), right)
            if "t" not in left.variables and node.kind == "*":
                return call("*", left, differentiate(right))
        terms = _expand(node)
        closed = [found for term in terms if order and (found := _caputo_of_term(term, order))]
        if order is None or len(closed) < len(terms):
            steady, unsteady = split_off_time(node)
            return times(steady, by_quadrature(unsteady))
        return derivative(node, "t") if order({}) == 1 else reduce(plus, closed)

    return differentiate(u)


def split_off_time(node: Node) -> tuple[Node, Node]:
    """The pair (a, f) with `node` = a·f, where a collects the factors that are free of t."""
    if "t" not in node.variables:
        return node, ONE
    if node.kind not in ("*", "/"):
        return ONE, node
    (a, f), (b, g) = map(split_off_time, node.operands)
    return (times(a, b), times(f, g)) if node.kind == "*" else (over(a, b), over(f, g))


def _expand(node: Node) -> list[Term]:
    """The formula as a sum of terms. What cannot be expanded becomes the `factor` of one term."""
    if "t" not in node.variables:
        return [Term(node)]
    if node.kind == "t":
        return [Term(ONE, ONE)]
    kind, unexpanded = node.kind, [Term(ONE, ZERO, node)]
    if kind not in ("+", "-", "neg", "*", "/", "^", "sqrt"):
        return unexpanded
    first, last = _expand(node.operands[0]), node.operands[-1]
    if kind == "neg":
        return _negate(first)
    if kind == "+":
        return first + _expand(last)
    if kind == "-":
        return first + _negate(_expand(last))
    if kind in ("*", "/"):
        others = _expand(last) if kind == "*" else _raise_to(_expand(last), number(-1))
        return _multiply(first, others) or unexpanded
    return _raise_to(first, number(0.5) if kind == "sqrt" else last) or unexpanded


def _negate(terms: list[Term]) -> list[Term]:
    return [term._replace(c=negative(term.c)) for term in terms]


def _multiply(left: list[Term], right: list[Term]) -> list[Term]:
    """The terms of the product of two sums. The list is empty if there would be too many."""
    pairs = list(product(left, right)) if len(left) * len(right) <= MAX_TERMS else []
    return [Term(times(a.c, b.c), plus(a.p, b.p), times(a.factor, b.factor)) for a, b in pairs]


def _raise_to(terms: list[Term], exponent: Node) -> list[Term]:
    """The terms of a power of a sum. The list is empty if it cannot be expanded."""
    if exponent.variables:
        return []
    if len(terms) == 1 and terms[0].factor == ONE:
        c, p, _ = terms[0]
        return [Term(ONE if c == ONE else power(c, exponent), times(p, exponent))]
    return reduce(_multiply, [terms] * int(exponent({}))) if exponent({}) in range(1, 6) else []


def _caputo_of_term(term: Term, order: Node) -> Node | None:
    """∂ᵅ of the term in closed form, or None if none is known."""
    c, p, factor = term
    if factor == ONE:
        return times(c, _caputo_of_power(p, order))
    if factor.kind == "mittag_leffler":
        found = _caputo_of_mittag_leffler(p, order, *factor.operands)
    else:
        found = _caputo_of_exponential(factor, order) if p({}) == 0 else None
    return found and times(c, found)


def _caputo_of_power(p: Node, order: Node) -> Node:
    """∂ᵅtᵖ = Γ(p+1)/Γ(p+1−α) t^(p−α) for p > 0, and 0 for p = 0."""
    if p({}) < 0:
        raise DataError(
            "u",
            f"has the power t^{p({}):g}, which is infinite at t = 0. A Caputo derivative needs a "
            "finite initial value.",
            "Choose a u that is finite at t = 0.",
            code="infinite-initial-value",
        )
    if p({}) == 0:
        return ZERO
    p_plus_one = plus(p, ONE)
    ratio = over(call("gamma", p_plus_one), call("gamma", minus(p_plus_one, order)))
    return times(ratio, power(TIME, minus(p, order)))


def _caputo_of_mittag_leffler(p: Node, order: Node, z: Node, a: Node, b: Node = ONE) -> Node | None:
    """∂ᵅ of tᵖ E_{a,b}(z) if z = c tᵃ, p = b − 1 and b ≥ 1. Otherwise None."""
    (c, exponent, factor), *others = _expand(z)
    if others or factor != ONE or abs(exponent({}) - a({})) + abs(p({}) + 1 - b({})) > 1e-15:
        return None
    if b({}) != 1:
        return _caputo_of_series(z, a, b, order) if b({}) > 1 else None
    # E_a(z) = 1 + z E_{a,a+1}(z), and for a = α it is an eigenfunction of ∂ᵅ.
    if a({}) == order({}):
        return times(c, call("mittag_leffler", z, a))
    return times(c, _caputo_of_series(z, a, plus(a, ONE), order))


def _caputo_of_series(z: Node, a: Node, b: Node, order: Node) -> Node:
    """∂ᵅ[t^(b−1) E_{a,b}(z)] = t^(b−α−1) E_{a,b−α}(z), for z = c tᵃ and b > 1."""
    lowered = minus(b, order)
    return times(power(TIME, minus(lowered, ONE)), call("mittag_leffler", z, a, lowered))


def _caputo_of_exponential(node: Node, order: Node) -> Node | None:
    """∂ᵅg(ωt + φ), where g is exp, sin, cos, sinh or cosh. None for any other formula.

    Each is written with Mittag-Leffler functions. For exp, e^(ωt) = 1 + ωt E_{1,2}(ωt). For the
    others, with z = −ω²t² (sin, cos) or z = ω²t² (sinh, cosh),

        g(ωt + φ) = g(φ) + g′(φ) ωt E_{2,2}(z) + g(φ) z E_{2,3}(z).
    """
    kind, angle = node.kind, node.operands[-1]
    if kind == "^" and "t" not in (base := node.operands[0]).variables:
        kind, angle = "exp", angle if base.kind == "e" else times(call("log", base), angle)
    terms = _expand(angle)
    if kind not in ("exp", *DERIVATIVES) or any(
        t.factor != ONE or t.p({}) not in (0, 1) for t in terms
    ):
        return None
    phase, rate = (
        simplify(reduce(plus, (t.c for t in terms if t.p({}) == p), ZERO)) for p in (0, 1)
    )
    if kind == "exp":
        return times(
            times(call(kind, phase), rate), _caputo_of_series(times(rate, TIME), ONE, TWO, order)
        )
    square = power(rate, TWO) if kind in ("sinh", "cosh") else negative(power(rate, TWO))
    z = times(square, power(TIME, TWO))
    g_prime = negative(call("sin", phase)) if kind == "cos" else call(DERIVATIVES[kind], phase)
    odd, even = (_caputo_of_series(z, TWO, number(b), order) for b in (2, 3))
    return plus(times(times(g_prime, rate), odd), times(times(call(kind, phase), square), even))
