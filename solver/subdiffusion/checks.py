"""Checks of single arguments. Each error names the argument, the value and what would work."""

import math
import reprlib
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion.errors import ArgumentError


def refusal(name: str, value: object, wanted: str) -> ArgumentError:
    """The error "`name` must be `wanted`, not `value`"."""
    shown = str(value) if isinstance(value, Real) else reprlib.repr(value)
    return ArgumentError(name, f"must be {wanted}, not {shown}.")


def number(
    name: str,
    value: Any,
    wanted: str = "a finite number",
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    most: float = 1e300,
) -> float:
    """`value` as a float. It must be greater than `above`, and from `least` to `most`."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    plain = (value if isinstance(value, int) else float(value)) if is_real else math.nan
    if not (plain > above and max(least, -1e300) <= plain <= most):
        raise refusal(name, value, wanted)
    return float(value)


def whole(name: str, value: Any, least: int) -> int:
    """`value` as an integer of at least `least`."""
    wanted = f"a whole number of at least {least}"
    if number(name, value, wanted, least=least) % 1:
        raise refusal(name, value, wanted)
    return int(value)


def ascending(name: str, values: Any, least: int) -> tuple[int, ...]:
    """One whole number or several, sorted and without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    found = {whole(name, value, least) for value in (values if several else [values])}
    if not found:
        raise refusal(name, values, f"a list of whole numbers of at least {least}")
    return tuple(sorted(found))


def choice(name: str, value: object, options: Collection[str]) -> str:
    """`value` in lower case. It must be one of the `options`."""
    if not isinstance(value, str) or value.lower() not in options:
        raise refusal(name, value, " or ".join(map(repr, options)))
    return value.lower()


def flag(name: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise refusal(name, given, "True or False")
    return bool(given)
