"""Parses numbers as people write them, with a decimal point or a decimal comma.

A number such as 1,234 is ambiguous, and is never guessed. It is resolved with the evidence of other
cells. The evidence of one cell is a short string:

- "" if the cell says nothing about the decimal mark, as in 12;
- "." or "," if it uses that as its decimal mark, as in 0.5;
- ".." or ",," if that is its decimal mark and the other one separates thousands, as in 1,234.5.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

# The ways to write a missing value, in lower case.
MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "#n/a", "#nv", "<na>", "null", "none", "missing"}
MISSING |= {"nd", "n.d.", "-", "--", "---", "–", "—", "?", "."}
OTHER_MARK = {".": ",", ",": "."}
MAX_NUMBER_LENGTH = 60  # characters; a longer cell is text

_TO_ASCII = str.maketrans("−–’\u00a0\u202f\u2009⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "--'   0123456789-+")
# As in 1e-5, Fortran's 1D-5, Mathematica's 1*^-5, and 1×10^-5.
_EXPONENT = r"(?:(?:[eEdD]|\*\^| ?[x×*·] ?10\^?)([-+]?\d{1,4}))?"
_UNGROUPED = re.compile(rf"([-+]?(?:\d+[.,]?\d*|[.,]\d+)){_EXPONENT}")
# As in 1.234.567,8. The groups are the whole part, the separator, the decimal mark and the rest.
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class AmbiguousNumber:
    """A number such as 1,234, whose `mark` may be a decimal mark or a thousands separator."""

    mark: str
    if_decimal: float
    if_thousands: float


def parse_cell(cell: Any) -> tuple[float | AmbiguousNumber | None, str]:
    """The cell's number (NaN if it is missing, None for text), and its evidence on the mark."""
    if not isinstance(cell, str):
        return cell, ""
    if len(cell) > MAX_NUMBER_LENGTH:
        return None, ""
    if cell[-4:-3] in OTHER_MARK and (match := _AMBIGUOUS.fullmatch(cell.translate(_TO_ASCII))):
        text, mark = match[0], match[1]
        if_decimal, if_thousands = float(text.replace(",", ".")), float(text.replace(mark, ""))
        return AmbiguousNumber(mark, if_decimal, if_thousands), ""
    if "," not in cell and "_" not in cell:  # float would read "1_000" as a number
        try:
            return float(cell), "." if "." in cell else ""
        except ValueError:
            pass
    if cell.casefold() in MISSING:
        return math.nan, ""
    # In a spreadsheet, a leading apostrophe stores a number as text.
    text = unicodedata.normalize("NFKC", cell.translate(_TO_ASCII)).removeprefix("'")
    if match := _UNGROUPED.fullmatch(text):
        if _AMBIGUOUS.fullmatch(text):
            return parse_cell(text)
        mantissa, exponent = match.groups()
        mark = next((mark for mark in OTHER_MARK if mark in mantissa), "")
        return float(f"{mantissa.replace(',', '.')}e{exponent or 0}"), mark
    if match := _GROUPED.fullmatch(text):
        whole, separator, decimal_mark, fraction = match.groups()
        value = float(f"{whole.replace(separator, '')}.{fraction or 0}")
        if separator in OTHER_MARK:
            return value, 2 * OTHER_MARK[separator]
        return value, decimal_mark or ""
    return None, ""


def is_number(cell: Any) -> bool:
    """Whether the cell holds a number, which may be ambiguous. A missing value is none."""
    value = parse_cell(cell)[0]
    return value is not None and value == value  # NaN differs from itself


def is_text(cell: Any) -> bool:
    """Whether the cell is neither a number nor a missing value."""
    return parse_cell(cell)[0] is None


def rough_value(cell: Any) -> float:
    """The cell's number with any mark read as a decimal mark, or else NaN."""
    value = parse_cell(cell)[0]
    if isinstance(value, AmbiguousNumber):
        return value.if_decimal
    return math.nan if value is None else value


def resolve(
    number: AmbiguousNumber, column_evidence: set[str], table_evidence: set[str], default_mark: str
) -> float | None:
    """The value of an ambiguous number, or None if the evidence is lacking or contradictory.

    The number's own column counts first, then the whole table, and then `default_mark`, which may
    be empty. The mark is read as a thousands separator only if another cell clearly uses it so.
    """
    mark, other = number.mark, OTHER_MARK[number.mark]
    for evidence in (column_evidence, table_evidence, {default_mark}):
        if evidence & {mark, 2 * mark}:
            return None if evidence & {other, 2 * other} else number.if_decimal
        if evidence & {other, 2 * other}:
            return number.if_thousands if 2 * other in table_evidence else None
    return None
