"""A row of a file's cells, and the kind of each cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets import dates, numerals

# The kinds of cell. NUMBER_LIKE begins like a number, as "<0.1", "30 min" and "10:15" do, or is a
# date or a formula. GAP marks a missing value, as "n.d." does.
NUMBER, NUMBER_LIKE, TEXT, GAP, EMPTY = "n", "v", "t", ".", " "
_BEGINS_LIKE_NUMBER = re.compile(r"[-+−<>≤≥~]?\.?\d|[<=].")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+\.?[0-9]*")


@dataclass(eq=False)
class Row:
    """A row of a text file or a spreadsheet.

    In a long table, one Row also stands for the many rows of the same form that follow it. They are
    in `following`, as an array for each column.
    """

    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # text or floats; "" where empty
    is_comment: bool = False
    following: Sequence[Array] = ()

    @cached_property
    def kinds(self) -> str:
        """The kind of each cell as one character, up to the last cell that is not empty."""
        return "".join(map(kind_of, self.cells)).rstrip(EMPTY)

    @property
    def is_empty(self) -> bool:
        filled = (a != "" if a.dtype == object else ~np.isnan(a) for a in self.following)
        return not self.kinds and not any(mask.any() for mask in filled)

    @property
    def last_number(self) -> int:
        return self.number + (len(self.following[0]) if self.following else 0)

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    @property
    def line(self) -> str:
        """All its cells as one text."""
        return " ".join(filter(None, self.texts))

    def cell(self, k: int) -> Any:
        return self.cells[k] if k < len(self.cells) else ""

    def part(self, first: int, end: int | None) -> "Row":
        """The row with only these columns."""
        return Row(self.number, self.cells[first:end], self.is_comment, self.following[first:end])


def kind_of(cell: Any) -> str:
    if cell == "":
        return EMPTY
    if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):  # the commonest case, done quickly
        return NUMBER
    value = numerals.parse_cell(cell)[0]
    if value is None:
        return NUMBER_LIKE if _BEGINS_LIKE_NUMBER.match(cell) or dates.is_time(cell) else TEXT
    return NUMBER if value == value else GAP  # NaN differs from itself


def as_text(cell: Any) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def column_letters(k: int) -> str:
    """A spreadsheet's name for the column with the index k: A, …, Z, AA, …"""
    return (column_letters(k // 26 - 1) if k >= 26 else "") + chr(ord("A") + k % 26)
