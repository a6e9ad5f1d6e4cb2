"""Parses the numbers, points and matrices that users type, and ties errors to their field."""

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

MAX_LENGTH = 4000  # characters in a typed list


class SettingError(InputError):
    """An error that is shown beside the control called `name`."""

    code = "invalid-setting"

    def __init__(self, name: str, cause: str, remedy: str = "", **options: Any) -> None:
        super().__init__(cause, remedy, **options)
        self.name = name

    @classmethod
    def of(cls, name: str, error: Exception) -> "SettingError":
        """A copy of `error`, with its code and remedy, to show beside the control `name`."""
        found = from_error(error)
        return cls(name, found.cause, found.remedy, code=found.code, **found.details)


@contextmanager
def attribute_errors_to(name: str) -> Iterator[None]:
    """Show any ValueError from this block beside the control `name`.

    A `SettingError` passes unchanged, since it already names its control.
    """
    try:
        yield
    except SettingError:
        raise
    except ValueError as error:
        raise SettingError.of(name, error) from error


def setting_at_fault(error: BaseException) -> str | None:
    """The name of the setting that caused the error, or None if the error does not tell."""
    return error.name if isinstance(error, SettingError | FormulaError | DataError) else None


def number(name: str, text: str) -> float:
    """Evaluate a constant formula, such as 2π. Errors mention `name`."""
    return float(parse(text, (), alpha=float("nan"), name=name)({}))


def numbers(name: str, text: str) -> list[float]:
    """Parse a list whose entries are separated by commas, semicolons or spaces.

    Brackets around the list are optional.
    """
    if len(text) > MAX_LENGTH:
        raise SettingError(
            name, f"{name} may have {MAX_LENGTH} characters, not {len(text)}.", code="text-too-long"
        )
    text = _strip_brackets(text)
    if re.search(r"\d,\d", text) and re.search(r"[;]|,\s|[\d.]\s+[-+\d.]", text):
        raise SettingError(
            name,
            f"A comma between digits is ambiguous in {name}.",
            "Write decimals with a point, and a space after each comma of the list.",
            code="ambiguous-comma",
        )
    entries = re.split("[,;]", text) if re.search("[,;]", text) else text.split()
    return [number(name, entry) for entry in entries if entry.strip()]


def points(name: str, text: str) -> list[tuple[float, float]]:
    """Parse pairs in brackets, pairs separated by semicolons, or a flat list x₁, y₁, x₂, y₂, …"""
    pieces = re.split(
        r"[)\]]\s*[,;]?\s*[(\[]|;", _strip_brackets(text[: MAX_LENGTH + 1], nested=True)
    )
    rows = [numbers(name, piece) for piece in pieces if piece.strip()]
    if len(rows) == 1 and len(rows[0]) % 2 == 0:
        rows = [rows[0][i : i + 2] for i in range(0, len(rows[0]), 2)]
    if len(text) > MAX_LENGTH or not rows or any(len(row) != 2 for row in rows):
        reason = f"must be points of two numbers each, as in (0, 0.5), in {MAX_LENGTH} characters."
        raise SettingError(name, f"{name} {reason}", code="invalid-points")
    return [(x, y) for x, y in rows]


def segment(name: str, text: str) -> list[tuple[float, float]]:
    """Parse the two distinct ends of a line segment."""
    ends = points(name, text)
    if len(ends) != 2 or ends[0] == ends[1]:
        raise SettingError(
            name,
            f"{name} must be two different points, as in (0, 0), (1, 1).",
            code="invalid-segment",
        )
    return ends


def entries(text: str) -> list[str]:
    """Split a list of formulas at its outermost semicolons, or if it has none, at its commas.

    Brackets around the list are optional.
    """
    text = text.strip()
    depths = list(accumulate((character in "([{") - (character in ")]}") for character in text))
    if len(text) > 2 and text[0] in "([{" and 0 not in depths[:-1] and not depths[-1]:
        text, depths = text[1:-1], [depth - 1 for depth in depths[1:-1]]
    for separator in ";,":
        if cuts := [
            i for i, character in enumerate(text) if character == separator and not depths[i]
        ]:
            return [text[a + 1 : b].strip() for a, b in pairwise([-1, *cuts, len(text)])]
    return [text]


def matrix(name: str, text: str, size: int = 2) -> str | list[list[str]]:
    """Split [[a, b], [b, c]] or [a, b; b, c] into rows. Other text is returned as one formula."""
    rows = [entries(row) for row in entries(text)]
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return text
    if [len(row) for row in rows] != [size] * size:
        example = "[[2, 1], [1, 3]]" if size == 2 else "[[2, 1, 0], [1, 3, 0], [0, 0, 1]]"
        raise SettingError(
            name,
            f"{name} as a matrix must be {size} by {size}, as in {example}.",
            code="invalid-matrix",
        )
    return rows


def _strip_brackets(text: str, nested: bool = False) -> str:
    """Remove the brackets around a list. With `nested`, remove up to two layers of them."""
    text = text.strip().rstrip(",;")
    for _ in range(2 if nested else 1):
        first_entry = re.split("[,; ]", text[1:].lstrip("([ "), maxsplit=1)[0]
        closes_early = first_entry.count(")") > first_entry.count("(") and first_entry != text[1:]
        if text[:1] not in ("(", "[") or text[-1:] not in (")", "]") or closes_early:
            break
        text = text[1:-1].strip()
    return text
