"""Numbers and points as people type them into a field."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import Any

from subdiffusion import FormulaError
from subdiffusion.errors import InputError
from subdiffusion.formula import parse
from subdiffusion.formula.field import DataError
from subdiffusion.remarks import from_error

MAX_LENGTH = 4000


class SettingError(InputError):
    """An error that is shown beside the control called `name`."""

    code = "invalid-setting"

    def __init__(self, name: str, cause: str, remedy: str = "", **options: Any) -> None:
        super().__init__(cause, remedy, **options)
        self.name = name

    @classmethod
    def of(cls, name: str, error: Exception) -> "SettingError":
        """The same error, with its code and remedy, beside that control."""
        found = from_error(error)
        return cls(name, found.cause, found.remedy, code=found.code, **found.details)


@contextmanager
def blamed(name: str) -> Iterator[None]:
    try:
        yield
    except SettingError:
        raise
    except ValueError as error:
        raise SettingError.of(name, error) from error


def culprit(error: BaseException) -> str | None:
    """The setting that an error is about, if it says."""
    return error.name if isinstance(error, SettingError | FormulaError | DataError) else None


def number(name: str, text: str) -> float:
    return float(parse(text, (), alpha=float("nan"), name=name)({}))


def numbers(name: str, text: str) -> list[float]:
    """A list with commas, semicolons or spaces between its entries, in brackets or not."""
    if len(text) > MAX_LENGTH:
        raise SettingError(name, f"{name} may have {MAX_LENGTH} characters, not {len(text)}.")
    text = _unwrapped(text)
    if re.search(r"\d,\d", text) and re.search(r"[;]|,\s|[\d.]\s+[-+\d.]", text):
        raise SettingError(
            name,
            f"{name}: a comma between digits is ambiguous here. Write decimals with a point, and "
            "a space after each comma of the list.",
        )
    entries = re.split("[,;]", text) if re.search("[,;]", text) else text.split()
    return [number(name, entry) for entry in entries if entry.strip()]


def points(name: str, text: str) -> list[tuple[float, float]]:
    """Pairs in brackets, or separated by semicolons, or a plain list x₁, y₁, x₂, y₂, …"""
    pieces = re.split(r"[)\]]\s*[,;]?\s*[(\[]|;", _unwrapped(text[: MAX_LENGTH + 1], deep=True))
    rows = [numbers(name, piece) for piece in pieces if piece.strip()]
    if len(rows) == 1 and len(rows[0]) % 2 == 0:
        rows = [rows[0][i : i + 2] for i in range(0, len(rows[0]), 2)]
    if len(text) > MAX_LENGTH or not rows or any(len(row) != 2 for row in rows):
        reason = f"must be points of two numbers each, as in (0, 0.5), in {MAX_LENGTH} characters."
        raise SettingError(name, f"{name} {reason}")
    return [(x, y) for x, y in rows]


def segment(name: str, text: str) -> list[tuple[float, float]]:
    ends = points(name, text)
    if len(ends) != 2 or ends[0] == ends[1]:
        raise SettingError(name, f"{name} must be two different points, as in (0, 0), (1, 1).")
    return ends


def entries(text: str) -> list[str]:
    """The formulas of a list, in brackets or not: its rows if it has semicolons."""
    text = text.strip()
    depths = list(accumulate((sign in "([{") - (sign in ")]}") for sign in text))
    if len(text) > 2 and text[0] in "([{" and 0 not in depths[:-1] and not depths[-1]:
        text, depths = text[1:-1], [depth - 1 for depth in depths[1:-1]]
    for separator in ";,":
        if cuts := [i for i, sign in enumerate(text) if sign == separator and not depths[i]]:
            return [text[a + 1 : b].strip() for a, b in pairwise([-1, *cuts, len(text)])]
    return [text]


def matrix(name: str, text: str, size: int = 2) -> str | list[list[str]]:
    """The rows of [[a, b], [b, c]] or [a, b; b, c]. Any other text is one formula."""
    rows = [entries(row) for row in entries(text)]
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return text
    if [len(row) for row in rows] != [size] * size:
        example = "[[2, 1], [1, 3]]" if size == 2 else "[[2, 1, 0], [1, 3, 0], [0, 0, 1]]"
        raise SettingError(name, f"{name} as a matrix must be {size} by {size}, as in {example}.")
    return rows


def _unwrapped(text: str, deep: bool = False) -> str:
    """Without the brackets around a list; `deep` also opens its first and last pair."""
    text = text.strip().rstrip(",;")
    for _ in range(1 + deep):
        first_entry = re.split("[,; ]", text[1:].lstrip("([ "), maxsplit=1)[0]
        closes_early = first_entry.count(")") > first_entry.count("(") and first_entry != text[1:]
        if text[:1] not in ("(", "[") or text[-1:] not in (")", "]") or closes_early:
            break
        text = text[1:-1].strip()
    return text
