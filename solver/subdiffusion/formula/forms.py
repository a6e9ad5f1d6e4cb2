"""Functions that are written out in terms of others, and the names that other languages use.

The rest of the library then has fewer kinds of node to know.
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


def _product_of(each: Callable[[Node], Node], most: int = 3) -> Function:
    """In Mathematica, UnitStep[x, y] is UnitStep[x] UnitStep[y]."""
    return Function(lambda *values: reduce(partial(call, "*"), map(each, values)), 1, most)


def _between(low: Node, high: Node, x: Node) -> Node:
    return call("and", call("<=", low, x), call("<=", x, high))


def _box(x: Node) -> Node:
    return _between(call("neg", HALF), HALF, x)


def _odd(x: Node, of_size: Callable[[Node], Node]) -> Node:
    return call("*", call("sign", x), of_size(call("abs", x)))


def _sinc(x: Node) -> Node:
    return call("where", call("==", x, ZERO), ONE, call("/", call("sin", x), x))


def _which(*parts: Node) -> Node:
    """Conditions and values in turn, and perhaps a last value for all else."""
    pairs = list(zip(parts[::2], parts[1::2], strict=False))
    return cases(pairs, parts[-1] if len(parts) % 2 else UNDEFINED)


def _orders_first(*parts: Node) -> Node:
    return call("mittag_leffler", parts[-1], *parts[:-1])


def _of(outer: str, inner: Callable[[Node], Node]) -> Function:
    return Function(lambda x: call(outer, inner(x)))


def _reciprocal(kind: str) -> Function:
    return Function(lambda x: call("/", ONE, call(kind, x)))


FORMS = {
    **{name: _reciprocal(kind) for name, kind in RECIPROCALS.items()},
    **{
        f"arc{name}": _of(f"arc{kind}", partial(call, "/", ONE))
        for name, kind in RECIPROCALS.items()
    },
    "pow": Function(partial(call, "^"), 2, 2),
    "delta": _product_of(partial(call, "delta")),
}

# These count only as a whole word before a bracket, so they leave Le or Ne free for a parameter.
FOREIGN_FORMS = {
    **{name: Function(partial(call, sign), 2, 2) for name, sign in RELATIONS.items()},
    **{f"{kind}d": _of(kind, partial(call, "*", DEGREE)) for kind in ("sin", "cos", "tan")},
    **{f"{kind}pi": _of(kind, partial(call, "*", PI)) for kind in ("sin", "cos")},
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
    "unitbox": _product_of(_box),
    "unittriangle": _product_of(lambda x: call("max", call("-", ONE, call("abs", x)), ZERO)),
    "rectangularpulse": Function(_between, 3, 3),
    "ramp": Function(lambda x: call("max", x, ZERO)),
    "clip": Function(lambda x, low, high: call("min", call("max", x, low), high), 3, 3),
    "round": Function(lambda x: _odd(x, lambda size: call("floor", call("+", size, HALF)))),
    "trunc": Function(lambda x: _odd(x, partial(call, "floor"))),
    "fmod": Function(lambda x, m: _odd(x, lambda size: call("mod", size, call("abs", m))), 2, 2),
    "cbrt": Function(lambda x: _odd(x, lambda size: call("^", size, call("/", ONE, constant(3))))),
    "exp2": Function(partial(call, "^", constant(2))),
    "exp10": Function(partial(call, "^", constant(10))),
    "abs2": Function(lambda x: call("^", x, constant(2))),
    "rational": Function(partial(call, "/"), 2, 2),
    "factorial": _of("gamma", partial(call, "+", ONE)),
    "mittaglefflere": Function(_orders_first, 2, 3),
    "sinc": Function(_sinc),
    "normalised_sinc": Function(lambda x: _sinc(call("*", PI, x))),
}

FOREIGN = {
    **{name: name for name in (*FOREIGN_FORMS, "piecewise")},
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
