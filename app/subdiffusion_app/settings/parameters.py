"""Reads and writes the setting that holds named parameters, such as `D = 4e-13, c0 = 1`."""

import re
from collections.abc import Mapping, Sequence
from math import copysign, floor, log10

from subdiffusion.errors import InputError
from subdiffusion.formula import check_parameter_name, unknown_names
from subdiffusion_app.settings import typed

MAX_PARAMETERS = 12
MANTISSAS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)  # a slider's values within one decade
SLIDER_FACTOR = 100  # a slider runs from its value divided by this to its value times this


def read(text: str) -> dict[str, float]:
    """Parse the setting into {name: value}."""
    values: dict[str, float] = {}
    with typed.attribute_errors_to("parameters"):
        for piece in filter(str.strip, re.split("[,;]", text)):
            name, equals, value = (word.strip() for word in piece.partition("="))
            if not equals:
                raise InputError(
                    f"The parameter {name[:40]!r} must be a name with its value, as in D = 0.5, "
                    "k = 1e-3.",
                    "Write decimals with a point.",
                    code="invalid-parameter",
                )
            check_parameter_name(name)
            if name in values:
                raise InputError(f"The parameter {name} is given twice.", code="repeated-parameter")
            values[name] = typed.number(f"The parameter {name}", value)
        if len(values) > MAX_PARAMETERS:
            raise InputError(
                f"There may be {MAX_PARAMETERS} parameters at most, not {len(values)}.",
                code="dashboard-limit",
            )
    return values


def format_number(value: float) -> str:
    """A short text that reads back as exactly this value, such as 4e-13."""
    text = f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def to_text(values: Mapping[str, float]) -> str:
    """The inverse of `read`."""
    return ", ".join(f"{name} = {format_number(value)}" for name, value in values.items())


def after_edit(text: str, before: Sequence[str], after: Sequence[str]) -> str:
    """The new text of the setting, after the formulas have changed from `before` to `after`.

    A name that is new in the formulas is added with the value 1. A parameter that they used before,
    and no longer use, is removed.
    """
    values = read(text)

    def is_used(name: str, formulas: Sequence[str]) -> bool:
        others = {key: value for key, value in values.items() if key != name}
        return any(
            name in formula or unknown_names(formula, others) != unknown_names(formula, values)
            for formula in formulas
        )

    kept = {
        name: v for name, v in values.items() if is_used(name, after) or not is_used(name, before)
    }
    for formula in after:
        kept |= dict.fromkeys(unknown_names(formula, kept), 1.0)
    return text if kept == values else to_text(kept)


def slider_values(value: float, is_order: bool = False) -> list[float]:
    """The values of a parameter's slider: `value`, and round numbers around it on a log scale.

    Those of the order of a derivative run evenly up to 1.
    """
    if is_order:
        return sorted({value, *(k / 50 for k in range(1, 51))})
    size = abs(value) or 1
    powers = range(floor(log10(size / SLIDER_FACTOR)), floor(log10(size * SLIDER_FACTOR)) + 1)
    sizes = (float(f"{mantissa}e{power}") for power in powers for mantissa in MANTISSAS)
    near = (
        other for other in sizes if 0.999 / SLIDER_FACTOR < other / size < 1.001 * SLIDER_FACTOR
    )
    return sorted({value, *(copysign(other, value) for other in near)})
