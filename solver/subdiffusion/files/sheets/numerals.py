"""Numbers as people write them, with a decimal point or comma. 1,234 is never guessed."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

GAPS = {"", "na", "n/a", "n.a.", "nan", "-nan", "#n/a", "#nv", "<na>", "null", "none", "missing"}
GAPS |= {"nd", "n.d.", "-", "--", "---", "–", "—", "?", "."}
OTHER = {".": ",", ",": "."}
_SIGNS = str.maketrans("−–’\u00a0\u202f\u2009⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "--'   0123456789-+")
_EXPONENT = r"(?:(?:[eEdD]|\*\^| ?[x×*·] ?10\^?)([-+]?\d{1,4}))?"
_PLAIN = re.compile(rf"([-+]?(?:\d+[.,]?\d*|[.,]\d+)){_EXPONENT}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Either:
    """A number such as 1,234, whose mark may be decimal or group thousands."""

    mark: str
    decimal: float
    grouped: float


def read(cell: Any) -> tuple[float | Either | None, str]:
    """A cell's number (NaN for a gap, None for text), and the decimal mark that it proves.

    The mark is doubled where the cell also proves that the other one groups thousands.
    """
    if not isinstance(cell, str):
        return cell, ""
    if len(cell) > 60:
        return None, ""
    if cell[-4:-3] in OTHER and (found := _EITHER.fullmatch(cell.translate(_SIGNS))):
        text, mark = found[0], found[1]
        return Either(mark, float(text.replace(",", ".")), float(text.replace(mark, ""))), ""
    if "," not in cell and "_" not in cell:
        try:
            return float(cell), "." if "." in cell else ""
        except ValueError:
            pass
    if cell.casefold() in GAPS:
        return math.nan, ""
    text = unicodedata.normalize("NFKC", cell.translate(_SIGNS)).removeprefix("'")
    if found := _PLAIN.fullmatch(text):
        if _EITHER.fullmatch(text):
            return read(text)
        mark = next((mark for mark in OTHER if mark in found[1]), "")
        return float(f"{found[1].replace(',', '.')}e{found[2] or 0}"), mark
    if found := _GROUPED.fullmatch(text):
        value = float(f"{found[1].replace(found[2], '')}.{found[4] or 0}")
        return value, 2 * OTHER[found[2]] if found[2] in OTHER else found[3] or ""
    return None, ""


def is_number(cell: Any) -> bool:
    value = read(cell)[0]
    return value is not None and value == value


def is_text(cell: Any) -> bool:
    return read(cell)[0] is None


def settled(number: Either, in_column: set[str], in_table: set[str], usual: str) -> float | None:
    """The value that the marks proved by other cells leave, or None. `usual` holds without any."""
    mark, other = number.mark, OTHER[number.mark]
    for proved in (in_column, in_table, {usual}):
        if proved & {mark, 2 * mark}:
            return None if proved & {other, 2 * other} else number.decimal
        if proved & {other, 2 * other}:
            return number.grouped if 2 * other in in_table else None
    return None
