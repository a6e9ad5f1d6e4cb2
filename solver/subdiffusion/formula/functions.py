"""The functions that a formula may call, and their other spellings."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from subdiffusion.special import unchecked_mittag_leffler


class Function(NamedTuple):
    """A function of the formula language, and how many arguments it takes."""

    apply: Callable[..., Any]
    min_arguments: int = 1
    max_arguments: int = 1


# The functions that can be nodes of a tree. Each `apply` takes arrays and returns an array.
FUNCTIONS = {
    **{
        name: Function(getattr(np, name))
        for name in (
            *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan"),
            *("arcsinh", "arccosh", "arctanh", "expm1", "log1p"),
            *("exp", "log", "log10", "log2", "sqrt", "abs", "sign", "floor", "ceil"),
        )
    },
    "erf": Function(special.erf),
    "erfc": Function(special.erfc),
    "erfcx": Function(special.erfcx),
    "gammaln": Function(special.gammaln),
    **{f"bessel{kind}": Function(getattr(special, f"{kind}v"), 2, 2) for kind in "jyik"},
    "gamma": Function(special.gamma),
    "digamma": Function(special.digamma),
    "polygamma": Function(special.polygamma, 2, 2),
    "delta": Function(lambda value: np.where(value == 0, np.inf, 0.0 * value)),
    "arctan2": Function(np.arctan2, 2, 2),
    "hypot": Function(np.hypot, 2, 2),
    "mod": Function(np.mod, 2, 2),
    "min": Function(lambda *values: reduce(np.minimum, values), 2, 20),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, 20),
    "heaviside": Function(lambda value, at_zero=0.5: np.heaviside(value, at_zero), 1, 2),
    "where": Function(lambda condition, yes, no: np.where(condition != 0, yes, no), 3, 3),
    "mittag_leffler": Function(unchecked_mittag_leffler, 2, 3),
}

# Other spellings of functions, keywords and constants, each with its standard name.
SPELLINGS = {
    "ln": "log",
    **{
        f"a{name}{h}": f"arc{name}{h}"
        for name in ("sin", "cos", "tan", "cot", "sec", "csc")
        for h in ("", "h")
    },
    **{f"ar{name}": f"arc{name}" for name in ("sinh", "cosh", "tanh")},
    "cosec": "csc",
    "atan2": "arctan2",
    "fabs": "abs",
    "absolute": "abs",
    "sgn": "sign",
    "minimum": "min",
    "maximum": "max",
    "power": "pow",
    "step": "heaviside",
    "ml": "mittag_leffler",
    "mittagleffler": "mittag_leffler",
    **dict.fromkeys(("δ", "dirac", "diracdelta"), "delta"),
    **dict.fromkeys(("otherwise", "elsewhere"), "else"),
    **dict.fromkeys(("for", "when"), "if"),
    "π": "pi",
    "α": "alpha",
    "γ": "gamma",
}
