"""Derivatives of formulas, and formulas put into formulas."""

from functools import cache

from subdiffusion.formula.symbolic.algebra import (
    call,
    minus,
    negative,
    number,
    over,
    plus,
    power,
    times,
    where,
)
from subdiffusion.formula.text.parser import parse
from subdiffusion.formula.tree import CONDITIONS, ONE, ZERO, Node

STEPS = (*CONDITIONS, "sign", "floor", "ceil", "heaviside")
SLOPES = {
    "sin": "cos(x)",
    "cos": "-sin(x)",
    "tan": "1/cos(x)^2",
    "sinh": "cosh(x)",
    "cosh": "sinh(x)",
    "tanh": "1/cosh(x)^2",
    "arcsin": "1/sqrt(1 - x^2)",
    "arccos": "-(1/sqrt(1 - x^2))",
    "arctan": "1/(1 + x^2)",
    "arcsinh": "1/sqrt(x^2 + 1)",
    "arccosh": "1/sqrt(x^2 - 1)",
    "arctanh": "1/(1 - x^2)",
    "expm1": "exp(x)",
    "log1p": "1/(1 + x)",
    "erfcx": "2x erfcx(x) - 2/sqrt(pi)",
    "gammaln": "digamma(x)",
    "exp": "exp(x)",
    "log": "1/x",
    "log10": "1/(x log(10))",
    "log2": "1/(x log(2))",
    "sqrt": "1/(2 sqrt(x))",
    "abs": "sign(x)",
    "erf": "2 exp(-x^2)/sqrt(pi)",
    "erfc": "-(2 exp(-x^2)/sqrt(pi))",
    "gamma": "gamma(x) digamma(x)",
    "digamma": "polygamma(1, x)",
}


def substitute(tree: Node, variable: str, node: Node) -> Node:
    """`tree` with `node` in each place of `variable`.

    >>> substitute(parse("x t"), "t", parse("1 - x")) == parse("x (1 - x)")
    True
    """
    if variable not in tree.variables:
        return tree
    if tree.kind == variable:
        return node
    return call(tree.kind, *(substitute(operand, variable, node) for operand in tree.operands))


def derivative(tree: Node, variable: str) -> Node:
    """The derivative of `tree` by `variable`. It is taken piece by piece: a jump adds nothing.

    >>> derivative(parse("t x^2 + t"), "x") == parse("t (2 x)")
    True
    """
    kind, operands = tree.kind, tree.operands
    if variable not in tree.variables or kind in STEPS:
        return ZERO
    if kind == variable:
        return ONE
    slopes = [derivative(operand, variable) for operand in operands]
    if kind in SLOPES:
        return times(slopes[0], substitute(_slope(kind), "x", operands[0]))
    if kind == "neg":
        return negative(slopes[0])
    if kind == "where":
        return where(operands[0], *slopes[1:])
    if kind in ("min", "max"):
        others = call(kind, *operands[1:]) if len(operands) > 2 else operands[1]
        leads = call("<=" if kind == "min" else ">=", operands[0], others)
        return where(leads, slopes[0], derivative(others, variable))
    if kind == "mittag_leffler":
        return times(slopes[0], _mittag_leffler_slope(*operands))
    if kind == "delta":
        raise ValueError(f"A delta has no derivative by {variable} that is a function.")
    return _of_two(tree, *operands, *slopes)


@cache
def _slope(kind: str) -> Node:
    return parse(SLOPES[kind])


def _of_two(tree: Node, a: Node, b: Node, da: Node, db: Node) -> Node:
    match tree.kind:
        case "+":
            return plus(da, db)
        case "-":
            return minus(da, db)
        case "*":
            return plus(times(da, b), times(a, db))
        case "/":
            return minus(over(da, b), over(times(a, db), power(b, number(2))))
        case "^":
            lowered = minus(b, ONE) if b.variables else number(b({}) - 1)
            by_base = times(b, power(a, lowered)) if b.variables or b({}) else ZERO
            by_exponent = tree if a.kind == "e" else times(tree, call("log", a))
            return plus(times(da, by_base), times(db, by_exponent))
        case "mod":
            return minus(da, times(db, call("floor", over(a, b))))
        case "hypot":
            return over(plus(times(a, da), times(b, db)), tree)
        case "arctan2":
            return over(minus(times(b, da), times(a, db)), plus(times(a, a), times(b, b)))
        case "besselj" | "bessely" | "besseli" | "besselk":
            below, above = (call(tree.kind, number(a({}) + step), b) for step in (-1, 1))
            both = minus(below, above) if tree.kind[-1] in "jy" else plus(below, above)
            return times(db, over(both, number(-2 if tree.kind == "besselk" else 2)))
        case "polygamma":
            return times(db, call("polygamma", number(a({}) + 1), b))
    raise ValueError(f"The derivative of {tree.kind} is not known.")


def _mittag_leffler_slope(z: Node, alpha: Node, beta: Node = ONE) -> Node:
    """(E_{α,α+β−1} + (1 − β) E_{α,α+β})/α, the form that does not divide by z."""
    order, rest = alpha({}) + beta({}), number(1 - beta({}))
    first, second = (call("mittag_leffler", z, alpha, number(b)) for b in (order - 1, order))
    return over(plus(first, times(rest, second)), alpha)
