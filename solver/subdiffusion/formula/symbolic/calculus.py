"""Symbolic differentiation of formulas, and substitution of a formula for a variable."""

from functools import cache

from subdiffusion.errors import InputError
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

PIECEWISE_CONSTANT = (*CONDITIONS, "sign", "floor", "ceil", "heaviside")
# f′(x) for each function f of one argument.
DERIVATIVES = {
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
    """`tree` with every occurrence of `variable` replaced by `node`.

    >>> substitute(parse("x t"), "t", parse("1 - x")) == parse("x (1 - x)")
    True
    """
    if variable not in tree.variables:
        return tree
    if tree.kind == variable:
        return node
    return call(tree.kind, *(substitute(operand, variable, node) for operand in tree.operands))


def derivative(tree: Node, variable: str) -> Node:
    """The derivative of `tree` with respect to `variable`.

    A piecewise formula is differentiated piece by piece, so a jump contributes no delta.

    >>> derivative(parse("t x^2 + t"), "x") == parse("t (2 x)")
    True
    """
    kind, operands = tree.kind, tree.operands
    if variable not in tree.variables or kind in PIECEWISE_CONSTANT:
        return ZERO
    if kind == variable:
        return ONE
    # The derivatives of the operands, for the chain rule.
    inner = [derivative(operand, variable) for operand in operands]
    if kind in DERIVATIVES:
        return times(inner[0], substitute(_outer_derivative(kind), "x", operands[0]))
    if kind == "neg":
        return negative(inner[0])
    if kind == "where":
        return where(operands[0], *inner[1:])
    if kind in ("min", "max"):
        others = call(kind, *operands[1:]) if len(operands) > 2 else operands[1]
        first_is_extreme = call("<=" if kind == "min" else ">=", operands[0], others)
        return where(first_is_extreme, inner[0], derivative(others, variable))
    if kind == "mittag_leffler":
        return times(inner[0], _mittag_leffler_derivative(*operands))
    if kind == "delta":
        raise InputError(
            f"The derivative of a delta with respect to {variable} is not a function.",
            code="no-derivative",
        )
    return _binary_derivative(tree, *operands, *inner)


@cache
def _outer_derivative(kind: str) -> Node:
    return parse(DERIVATIVES[kind])


def _binary_derivative(tree: Node, a: Node, b: Node, da: Node, db: Node) -> Node:
    """The derivative of `tree`, which has the operands a and b with the derivatives da and db."""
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
    raise InputError(f"The derivative of {tree.kind} is not known.", code="no-derivative")


def _mittag_leffler_derivative(z: Node, alpha: Node, beta: Node = ONE) -> Node:
    """dE_{α,β}/dz = (E_{α,α+β−1} + (1 − β) E_{α,α+β})/α. This form does not divide by z."""
    order, rest = alpha({}) + beta({}), number(1 - beta({}))
    first, second = (call("mittag_leffler", z, alpha, number(b)) for b in (order - 1, order))
    return over(plus(first, times(rest, second)), alpha)
