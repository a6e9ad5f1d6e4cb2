"""Times and lengths in titles that are more than one plain number."""

import re

from subdiffusion.files.sheets import units

_GLYPHS = str.maketrans({"¼": " 1/4", "½": " 1/2", "¾": " 3/4"})
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_LEAD = r"(^|=|\bat|\bafter) *"  # elsewhere such numbers belong to names and units
_FRACTION = re.compile(_LEAD + r"(?:(\d+) +)?(\d{1,3})/([1-9]\d{0,3})(?![\d/.,])", re.I)
_POWER = re.compile(
    _LEAD + r"(?:([\d.,]+) ?[x×*·] ?)?10(?:\^(-?\d+)|(⁻?[⁰¹²³⁴-⁹]+))(?![\d.,])", re.I
)
_CLOCK = re.compile(r"(?<![\d.,])(\d+) ?h([0-5]\d)\b(?! ?min)", re.I)
_SUM = re.compile(r"(?<![\d.,])(\d+) ?([a-z]+) ?(\d+) ?([a-z]+)(?![^\W\d_])", re.I)


def with_plain_numbers(title: str) -> str:
    """The title with one number for each of "1 1/2 h", "2×10^3 s", "1h30" and "1 d 6 h"."""
    spelled = title.translate(_GLYPHS)
    found = _FRACTION.search(spelled)
    if found and (found[1] == "=" or re.match(r" ?[^\W\d_]", spelled[found.end() :])):  # no date
        number = int(found[2] or 0) + int(found[3]) / int(found[4])
        title = f"{spelled[: found.end(1)]} {number:.17e}{spelled[found.end() :]}"
    elif found := _POWER.search(title):
        power = (found[3] or found[4]).translate(_RAISED)
        title = f"{title[: found.end(1)]} {found[2] or 1}e{power}{title[found.end() :]}"
    title = _CLOCK.sub(r"\1 h \2 min", title).strip()
    while (shorter := _SUM.sub(_summed, title)) != title:
        title = shorter
    return title


def _summed(found: re.Match[str]) -> str:
    """Two times in the unit of the second, if that is the smaller."""
    parts = units.factor(found[2], found[4]) if found[2].lower() in units.SECONDS else None
    if not parts or parts <= 1:
        return found[0]
    return f"{int(found[1]) * parts + int(found[3]):.15g} {found[4]}"
