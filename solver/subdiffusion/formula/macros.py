"""Functions that the parser expands into others, and the function names of other languages.

For example, cot(x) becomes 1/tan(x). Differentiation, interval arithmetic and printing then need
rules for fewer kinds of node. The `apply` of each Function here takes trees and returns a tree.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

from subdiffusion.formula.functions import Function
from subdiffusion.formula.symbolic.algebra import call, cases
from subdiffusion.formula.tree import ONE, UNDEFINED, ZERO, Node, constant

HALF, PI = constant(0.5), Node("pi", value=math.pi)
DEGREE = call("/", PI, constant(180))
RELATIONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
RECIPROCALS = {
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
    "coth": "tanh",
    "sech": "cosh",
    "csch": "sinh",
}


def _product_of(each: Callable[[Node], Node], max_arguments: int = 3) -> Function:
    """The function that applies `each` to every argument and multiplies the results.

    In Mathematica, UnitStep[x, y] is UnitStep[x] UnitStep[y].
    """
    return Function(lambda *values: reduce(partial(call, "*"), map(each, values)), 1, max_arguments)


def _in_interval(low: Node, high: Node, x: Node) -> Node:
    return call("and", call("<=", low, x), call("<=", x, high))


def _unit_box(x: Node) -> Node:
    return _in_interval(call("neg", HALF), HALF, x)


def _odd_extension(x: Node, of_magnitude: Callable[[Node], Node]) -> Node:
    """sign(x)·f(|x|), where f is `of_magnitude`."""
    return call("*", call("sign", x), of_magnitude(call("abs", x)))


def _sinc(x: Node) -> Node:
    return call("where", call("==", x, ZERO), ONE, call("/", call("sin", x), x))


def _which(*parts: Node) -> Node:
    """Mathematica's Which: conditions and values in turn, and optionally a default value."""
    pairs = list(zip(parts[::2], parts[1::2], strict=False))
    return cases(pairs, parts[-1] if len(parts) % 2 else UNDEFINED)


def _mittag_leffler_orders_first(*parts: Node) -> Node:
    """The Mittag-Leffler function with its arguments in the order (α, z) or (α, β, z)."""
    return call("mittag_leffler", parts[-1], *parts[:-1])


def _composition(outer: str, inner: Callable[[Node], Node]) -> Function:
    return Function(lambda x: call(outer, inner(x)))


def _reciprocal(kind: str) -> Function:
    return Function(lambda x: call("/", ONE, call(kind, x)))


# These count as built-in names, like those in FUNCTIONS.
MACROS = {
    **{name: _reciprocal(kind) for name, kind in RECIPROCALS.items()},
    **{
        f"arc{name}": _composition(f"arc{kind}", partial(call, "/", ONE))
        for name, kind in RECIPROCALS.items()
    },
    "pow": Function(partial(call, "^"), 2, 2),
    "delta": _product_of(partial(call, "delta")),
}

# Functions of NumPy, SymPy, MATLAB, Mathematica, Julia, C and FEniCS. They are recognised only as a
# whole word before a bracket, so names such as Le or Ne stay free for parameters.
FOREIGN_MACROS = {
    **{name: Function(partial(call, operator), 2, 2) for name, operator in RELATIONS.items()},
    **{
        f"{kind}d": _composition(kind, partial(call, "*", DEGREE)) for kind in ("sin", "cos", "tan")
    },
    **{f"{kind}pi": _composition(kind, partial(call, "*", PI)) for kind in ("sin", "cos")},
    "logical_and": Function(lambda *parts: reduce(partial(call, "and"), parts), 2, 20),
    "logical_or": Function(lambda *parts: reduce(partial(call, "or"), parts), 2, 20),
    "logical_not": Function(partial(call, "not")),
    "xor": Function(lambda a, b: call("!=", call("not", a), call("not", b)), 2, 2),
    "near": Function(
        lambda a, b, gap=None: call("<=", call("abs", call("-", a, b)), gap or constant(3e-16)),
        2,
        3,
    ),
    "which": Function(_which, 2, 60),
    "boole": Function(lambda x: x),
    "unitstep": _product_of(lambda x: call(">=", x, ZERO)),
    "heavisidetheta": _product_of(partial(call, "heaviside")),
    "unitbox": _product_of(_unit_box),
    "unittriangle": _product_of(lambda x: call("max", call("-", ONE, call("abs", x)), ZERO)),
    "rectangularpulse": Function(_in_interval, 3, 3),
    "ramp": Function(lambda x: call("max", x, ZERO)),
    "clip": Function(lambda x, low, high: call("min", call("max", x, low), high), 3, 3),
    "round": Function(
        lambda x: _odd_extension(x, lambda magnitude: call("floor", call("+", magnitude, HALF)))
    ),
    "trunc": Function(lambda x: _odd_extension(x, partial(call, "floor"))),
    "fmod": Function(
        lambda x, m: _odd_extension(x, lambda magnitude: call("mod", magnitude, call("abs", m))),
        2,
        2,
    ),
    "cbrt": Function(
        lambda x: _odd_extension(
            x, lambda magnitude: call("^", magnitude, call("/", ONE, constant(3)))
        )
    ),
    "exp2": Function(partial(call, "^", constant(2))),
    "exp10": Function(partial(call, "^", constant(10))),
    "abs2": Function(lambda x: call("^", x, constant(2))),
    "rational": Function(partial(call, "/"), 2, 2),
    "factorial": _composition("gamma", partial(call, "+", ONE)),
    "mittaglefflere": Function(_mittag_leffler_orders_first, 2, 3),
    "sinc": Function(_sinc),
    "normalised_sinc": Function(lambda x: _sinc(call("*", PI, x))),
}

# Each name from another language, in lower case, with the function that it stands for.
FOREIGN_NAMES = {
    **{name: name for name in (*FOREIGN_MACROS, "piecewise")},
    **dict.fromkeys(("ifelse", "if_else", "conditional"), "where"),
    **dict.fromkeys(("constant", "float", "double", "float64", "integer"), "boole"),
    **dict.fromkeys(("rect", "heavisidepi"), "unitbox"),
    **dict.fromkeys(("mittleff", "mlf"), "mittaglefflere"),
    **dict.fromkeys(("lgamma", "loggamma"), "gammaln"),
    **dict.fromkeys(("fmax", "max_value"), "max"),
    **dict.fromkeys(("fmin", "min_value"), "min"),
    **{f"{name}f": name for name in ("sin", "cos", "exp", "log", "sqrt", "pow")},
    **{f"bessel_{kind}": f"bessel{kind}" for kind in "jyik"},
    **{"jv": "besselj", "iv": "besseli", "atan_2": "arctan2", "tgamma": "gamma", "ceiling": "ceil"},
    **{"clamp": "clip", "fix": "trunc", "rem": "fmod", "cuberoot": "cbrt", "signum": "sign"},
}
