"""The units that titles name, and the factors between those of one kind."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_TIMES = {
    "ns": 1e-9,
    "μs us": 1e-6,
    "ms msec": 1e-3,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "d day days": 86400.0,
    "wk week weeks": 604800.0,
    "month months": 2629800.0,  # a twelfth of a year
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
    if kind != other:
        return None
    short = float(f"{size / target:.9g}")  # 1 mm is 1000 µm, and not 1000.0000000000001
    return short if abs(short * target / size - 1) < 1e-15 else size / target


def commonest(written: Sequence[str]) -> str:
    """The unit that is written most often; of several, the smallest. Their order does not count."""
    counts = Counter(written)
    return min(counts, key=lambda unit: (-counts[unit], measure(unit)[1], unit))
