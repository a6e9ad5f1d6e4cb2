"""The units that titles name, and the factors between those of one kind."""

import re
import unicodedata

_TIMES = {
    "ns": 1e-9,
    "μs us": 1e-6,
    "ms msec": 1e-3,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": 86400.0,
    "wk week weeks": 604800.0,
    "yr year years": 31557600.0,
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
AMOUNT = re.compile(r"([kdmμunp]?)(mol|M|g|L|l|Pa)")


def measure(unit: str) -> tuple[str, float]:
    """The unit's kind and size. One that is not known is a kind of its own."""
    unit = unicodedata.normalize("NFKC", unit).replace(" ", "")
    if unit.count("/") == 1:
        (above, size), (below, per) = map(measure, unit.split("/"))
        return ("molar" if (above, below) == ("mol", "litre") else f"{above}/{below}"), size / per
    if amount := AMOUNT.fullmatch(unit):  # here case counts: mM is no millimetre
        kind = {"M": "molar", "L": "litre", "l": "litre"}.get(amount[2], amount[2])
        return kind, PREFIXES[amount[1]]
    for kind, sizes in (("time", SECONDS), ("length", METRES)):
        if (plain := unit.casefold().rstrip(".")) in sizes:
            return kind, sizes[plain]
    return unit, 1.0


def is_known(unit: str) -> bool:
    return bool(measure(unit)[0] != unit or unit in ("g", "mol", "K", "-") or set(unit) & set("%°"))


def factor(unit: str, wanted: str) -> float | None:
    """What turns a number in `unit` into one in `wanted`, or None if that is not known."""
    (kind, size), (other, target) = measure(unit), measure(wanted)
    return size / target if kind == other else None
