"""Rewrites fractions, powers of ten, compound times and ranges in a header as plain numbers."""

import re

from subdiffusion.files.sheets import units

_SPELL_FRACTIONS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})
_FROM_SUPERSCRIPT = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
# What must precede a fraction or a power. Elsewhere, such numbers belong to names and units.
_PREFIX = r"(^|=|\bat|\bafter) *"
_FRACTION = re.compile(_PREFIX + r"(?:(\d+) +)?(\d{1,3})/([1-9]\d{0,3})(?![\d/.,])", re.I)
_POWER_OF_TEN = re.compile(
    _PREFIX + r"(?:([\d.,]+) ?[x×*·] ?)?10(?:\^(-?\d+)|(⁻?[⁰¹²³⁴-⁹]+))(?![\d.,])", re.I
)
_HOURS_AND_MINUTES = re.compile(r"(?<![\d.,])(\d+) ?h([0-5]\d)\b(?! ?min)", re.I)  # "1h30"
# A range of lengths, as in "0-5 mm".
_RANGE = re.compile(r"(?<![\w.,-])(\d+(?:\.\d+)?) ?[-–] ?(\d+(?:\.\d+)?)(?= ?([^\W\d_]+))")
_TWO_QUANTITIES = re.compile(r"(?<![\d.,])(\d+) ?([a-z]+) ?(\d+) ?([a-z]+)(?![^\W\d_])", re.I)


def with_plain_numbers(header: str) -> str:
    """The header with one number in place of each of "1 1/2 h", "2×10^3 s", "1h30", "1 d 6 h"."""
    spelled = header.translate(_SPELL_FRACTIONS)
    match = _FRACTION.search(spelled)
    # With neither "=" before it nor a unit after it, "3/15" may be a date.
    if match and (match[1] == "=" or re.match(r" ?[^\W\d_]", spelled[match.end() :])):
        number = int(match[2] or 0) + int(match[3]) / int(match[4])
        header = f"{spelled[: match.end(1)]} {number:.17e}{spelled[match.end() :]}"
    elif match := _POWER_OF_TEN.search(header):
        power = (match[3] or match[4]).translate(_FROM_SUPERSCRIPT)
        header = f"{header[: match.end(1)]} {match[2] or 1}e{power}{header[match.end() :]}"
    header = _RANGE.sub(_midpoint, header)
    header = _HOURS_AND_MINUTES.sub(r"\1 h \2 min", header).strip()
    while (shorter := _TWO_QUANTITIES.sub(_add_times, header)) != header:
        header = shorter
    return header


def _midpoint(match: re.Match[str]) -> str:
    low, high = float(match[1]), float(match[2])
    return f"{(low + high) / 2:.15e}" if units.is_length(match[3]) and low < high else match[0]


def _add_times(match: re.Match[str]) -> str:
    """Turn "1 d 6 h" into "30 h". Leave anything but a time followed by a time in smaller units."""
    first, first_unit, second, second_unit = match.groups()
    factor = units.factor(first_unit, second_unit) if first_unit.lower() in units.SECONDS else None
    if not factor or factor <= 1:
        return match[0]
    return f"{int(first) * factor + int(second):.15g} {second_unit}"
