"""Named parameters as one setting, as in `D = 4e-13, c0 = 1`."""

import re
from collections.abc import Mapping, Sequence
from math import copysign, floor, log10

from subdiffusion.formula import check_parameter_name, unknown_names
from subdiffusion_app.settings import typed

MOST = 12
DIGITS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
REACH = 100  # a slider goes this many times below and above its value


def read(text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    with typed.blamed("parameters"):
        for piece in filter(str.strip, re.split("[,;]", text)):
            name, equals, value = (word.strip() for word in piece.partition("="))
            if not equals:
                raise ValueError(
                    f"parameters: {name[:40]!r} must be a name with its value, as in D = 0.5, "
                    "k = 1e-3. Write decimals with a point."
                )
            check_parameter_name(name)
            if name in values:
                raise ValueError(f"parameters: {name} is given twice.")
            values[name] = typed.number(f"parameters: {name}", value)
        if len(values) > MOST:
            raise ValueError(f"parameters may be {MOST} at most, not {len(values)}.")
    return values


def spelled(value: float) -> str:
    """Short, and yet with every digit."""
    text = f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def written(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {spelled(value)}" for name, value in values.items())


def after_edit(text: str, before: Sequence[str], after: Sequence[str]) -> str:
    """The setting once the formulas have changed: a new name is 1, and one that has left goes."""
    values = read(text)

    def used(name: str, formulas: Sequence[str]) -> bool:
        others = {key: value for key, value in values.items() if key != name}
        return any(
            name in formula or unknown_names(formula, others) != unknown_names(formula, values)
            for formula in formulas
        )

    kept = {name: v for name, v in values.items() if used(name, after) or not used(name, before)}
    for formula in after:
        kept |= dict.fromkeys(unknown_names(formula, kept), 1.0)
    return text if kept == values else written(kept)


def stops(value: float) -> list[float]:
    """A slider's values: round numbers around this one, evenly spaced on a log scale."""
    size = abs(value) or 1
    powers = range(floor(log10(size / REACH)), floor(log10(size * REACH)) + 1)
    sizes = (float(f"{digit}e{power}") for power in powers for digit in DIGITS)
    near = (other for other in sizes if 0.999 / REACH < other / size < 1.001 * REACH)
    return sorted({value, *(copysign(other, value) for other in near)})
