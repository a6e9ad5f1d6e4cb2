"""Recognises the units in column headers, and converts between units of the same kind."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

# Each key lists the spellings of one unit. Its value is the size in seconds, or in metres.
_TIMES = {
    "ns": 1e-9,
    "μs us": 1e-6,
    "ms msec": 1e-3,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": 86400.0,
    "wk wks week weeks": 604800.0,
    "mo mos month months": 2629800.0,  # a twelfth of a year
    "yr yrs year years": 31557600.0,
}
_LENGTHS = {
    "å angstrom": 1e-10,
    "nm": 1e-9,
    "μm um micron microns micrometer micrometre": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "m meter meters metre metres": 1.0,
    "km": 1e3,
    "inch inches": 0.0254,
    "ft": 0.3048,
}
SECONDS = {name: size for names, size in _TIMES.items() for name in names.split()}
METRES = {name: size for names, size in _LENGTHS.items() for name in names.split()}
PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXED_UNIT = re.compile(r"([kdmμunp]?)(mol|M|g|L|l|Pa)")


def kind_and_size(unit: str) -> tuple[str, float]:
    """What the unit measures, and its size in the base unit, such as ("time", 60.0) for "min".

    An unknown unit is a kind of its own, with the size 1.
    """
    unit = _normalised(unit)
    if unit.count("/") == 1:
        (top, top_size), (bottom, bottom_size) = map(kind_and_size, unit.split("/"))
        kind = "molar" if (top, bottom) == ("mol", "litre") else f"{top}/{bottom}"
        return kind, top_size / bottom_size
    if match := _PREFIXED_UNIT.fullmatch(unit):  # the letter case matters: mM is not mm
        prefix, base = match.groups()
        return {"M": "molar", "L": "litre", "l": "litre"}.get(base, base), PREFIXES[prefix]
    for kind, sizes in (("time", SECONDS), ("length", METRES)):
        if (spelling := unit.casefold().rstrip(".")) in sizes and unit != "Mo":  # molybdenum
            return kind, sizes[spelling]
    return unit, 1.0


def is_known(unit: str) -> bool:
    """Whether the text is recognised as a unit. A dash stands for a dimensionless quantity."""
    is_converted = kind_and_size(unit)[0] != _normalised(unit)
    is_micro = bool(re.fullmatch(r"μ\S+", _normalised(unit)))
    return (
        is_converted or is_micro or unit in ("g", "mol", "Pa", "K", "-") or bool({*unit} & {*"%°"})
    )


def _normalised(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).replace(" ", "")


def is_time(unit: str) -> bool:
    return is_known(unit) and kind_and_size(unit)[0] == "time"


def is_length(unit: str) -> bool:
    return is_known(unit) and kind_and_size(unit)[0] == "length"


def is_temperature(unit: str) -> bool:
    return unit.upper() in ("K", "C", "DEGC", "DEGREEC") or "°" in unit


def factor(unit: str, target: str) -> float | None:
    """The factor that converts a number in `unit` to `target`, or None if their kinds differ."""
    (kind, size), (target_kind, target_size) = kind_and_size(unit), kind_and_size(target)
    if kind != target_kind:
        return None
    rounded = float(f"{size / target_size:.9g}")  # 1 mm is 1000 µm, and not 1000.0000000000001
    return rounded if abs(rounded * target_size / size - 1) < 1e-15 else size / target_size


def most_common(names: Sequence[str]) -> str:
    """The unit that occurs most often. A tie goes to the smallest, so the order does not matter."""
    counts = Counter(names)
    return min(counts, key=lambda unit: (-counts[unit], kind_and_size(unit)[1], unit))
