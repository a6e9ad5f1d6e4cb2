"""A table of titled columns that remember their rows, and how rows of cells become one."""

import math
import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import headers, numerals, units
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.files.sheets.titles import Title, parsed
from subdiffusion.remarks import Remark, note

# Such as "<LOD", "0.3 ± 0.1" and "12 ppm", but no date and no "2b".
_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~#].*|[-+−(]?[\d.,]+(?:\)|-|%|\*+|±.*| .*)?")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) ?([^\d\s.,±]\S{0,12})")


class UnclearError(InputError):
    """The file does not say what `argument` should be. `options` are the values to choose from."""

    def __init__(self, cause: str, remedy: str, argument: str, options: Sequence[str]) -> None:
        super().__init__(cause, remedy, code=f"unclear-{argument}", options=listed(options))
        self.argument, self.options = argument, tuple(options)


def listed(names: Sequence[Any]) -> str:
    shown = ", ".join(repr(name[:60] if isinstance(name, str) else name) for name in names[:20])
    return shown + ", …" * (len(names) > 20)


def question(doubt: str, argument: str, options: Sequence[str], more: str = "") -> UnclearError:
    remedy = f"Give {argument}= one of {listed(options)}{more}."
    return UnclearError(f"{doubt}.", remedy, argument, options)


def unclear_mark(place: str, number: str) -> UnclearError:
    doubt = f"{place} has {number!r}, whose mark may be decimal or may group thousands"
    return UnclearError(f"{doubt}.", "Give decimal='.' or decimal=','.", "decimal", (".", ","))


@dataclass(frozen=True, eq=False)
class Column:
    """`values` is NaN at gaps and at the `texts`, which are keyed by their place in the column."""

    title: str  # unique in its table; "column 3" where the file has none
    rows: Array
    values: Array
    texts: dict[int, str] = field(default_factory=dict)
    written: str = ""  # the title as the file has it
    marks: frozenset[str] = frozenset(".")  # the table's decimal marks, for a number in the title

    @property
    def says(self) -> Title:
        return parsed(self.written)

    @cached_property
    def numeric(self) -> bool:
        """Whether it is meant to hold numbers."""
        nearly = sum(bool(_NEARLY_A_NUMBER.fullmatch(text)) for text in self.texts.values())
        count = np.count_nonzero(~np.isnan(self.values)) + nearly
        return bool(count and count >= len(self.texts) - nearly)

    def labels(self) -> list[str]:
        """Each cell as text."""
        numbers = ("" if value != value else f"{value:.15g}" for value in self.values.tolist())
        return [self.texts.get(i, number) for i, number in enumerate(numbers)]

    def numbers(self, chosen: Array) -> Array:
        """The values, with NaN at gaps. Text in a `chosen` row is refused."""
        for i, text in self.texts.items():
            if chosen[i] and numerals.is_number(text):
                raise unclear_mark(self.where(i), text)
            if chosen[i]:
                raise ValueError(
                    f"{self.where(i)} has {reprlib.repr(text)}, which is not a number. Write a "
                    "plain number, with its unit in the title, or leave the cell empty."
                )
        for i in np.flatnonzero(np.isinf(self.values) & chosen)[:1]:
            raise ValueError(f"{self.where(i)} is infinite.")
        return self.values

    def where(self, i: int | np.integer) -> str:
        return f"In row {self.rows[i]}, the column {listed([self.title])}"


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    remarks: tuple[Remark, ...] = ()

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Table":
        """The table of columns whose titles may be empty or repeat."""
        count, unique = Counter(column.title for column in columns), []
        for i, column in enumerate(columns, 1):
            title = column.title or f"column {i}"
            if column.title and count[title] > 1:
                title = f"{title} (column {i})"
            unique.append(replace(column, title=title, written=column.title))
        return cls(tuple(unique))

    @property
    def titles(self) -> tuple[str, ...]:
        return tuple(column.title for column in self.columns)

    @property
    def rows(self) -> Array:
        return self.columns[0].rows

    def column(self, argument: str, title: Any) -> Column:
        """The column that a user names: in any letter case, with or without its unit."""
        wanted = " ".join(title.split()).casefold() if isinstance(title, str) else None
        for found in (
            [column for column in self.columns if column.title == title],
            [column for column in self.columns if column.title.casefold() == wanted],
            [column for column in self.columns if column.says.name.casefold() == wanted != ""],
            [column for i, column in enumerate(self.columns, 1) if f"column {i}" == wanted],
        ):
            if len(found) == 1:
                return found[0]
        doubt = f"{argument} = {reprlib.repr(title)} is not the title of exactly one column"
        raise question(doubt, argument, self.titles)


def table_of(rows: list[Row], separator: str, decimal: str | None) -> Table:
    """The table in rows of cells. `separator` is "" for a spreadsheet."""
    titles, body, remarks = headers.divided(rows, separator)
    usual = "" if separator == ";" else "."  # semicolons come from where the comma is decimal
    table = titled_table(titles, body, usual, decimal)
    return replace(table, remarks=(*remarks, *table.remarks))


def titled_table(titles: list[str], body: list[Row], usual: str, decimal: str | None) -> Table:
    """`decimal` is the mark that the user names, and `usual` the one to expect without it."""
    if not body:
        raise ValueError("it has no rows")
    numbers = np.array([row.number for row in body])
    width = max(len(titles), *(len(row.cells) for row in body))
    titles = titles + [""] * (width - len(titles))
    cells = [[row.cells[k] if k < len(row.cells) else "" for row in body] for k in range(width)]
    kept = [k for k in range(width) if titles[k] or any(cell != "" for cell in cells[k])]
    named = frozenset([2 * decimal] if decimal else [])
    if usual == (decimal or ".") == "." and len(body) > 1000:
        with suppress(ValueError):  # the quick way for a large table of plain numbers
            plain = np.array([cells[k] for k in kept], dtype=float)
            return Table.of(
                [
                    Column(titles[k], numbers, plain[i], marks=named or frozenset("."))
                    for i, k in enumerate(kept)
                ]
            )
    factors = {}
    for k in kept:
        titles[k], cells[k], factors[k] = _without_units(titles[k], cells[k])
    read = {k: tuple(zip(*map(numerals.read, cells[k]), strict=True)) for k in kept}
    in_table = {mark for _, marks in read.values() for mark in marks}
    columns, proved = [], named or frozenset(in_table - {""} or {usual})
    for k, (found, marks) in read.items():
        values, texts, in_column = list(found), {}, set(marks)
        for i, value in enumerate(found):
            if isinstance(value, numerals.Either) and decimal:
                value = value.decimal if value.mark == decimal else value.grouped
            elif isinstance(value, numerals.Either):
                value = numerals.settled(value, in_column, in_table, usual)
            if value is None:
                value, texts[i] = math.nan, cells[k][i]
            values[i] = value
        scaled = np.array(values, dtype=float) * factors[k]
        columns.append(Column(titles[k], numbers, scaled, texts, marks=proved))
    mixed = [titles[k] for k in kept if np.any(factors[k] != 1)]
    remarks = (
        [note(f"Cells in other units were converted, in {listed(mixed)}.", code="units-converted")]
        if mixed
        else []
    )
    return replace(Table.of(columns), remarks=tuple(remarks))


def _without_units(title: str, cells: list[Any]) -> tuple[str, list[Any], Any]:
    """Move units that were typed beside the numbers into the title, with a factor for each cell."""
    says = parsed(title)
    first = next((cell for cell in cells if cell != ""), None)
    # Other columns with such cells are labels, as of "5 mM" and "10 mM".
    telling = says.role in ("t", "x", "u", "sigma") or says.stated
    typed = isinstance(first, str) and _WITH_UNIT.fullmatch(first)
    if not typed or not (telling or typed[2] == "%") or not units.is_known(typed[2]):
        return title, cells, 1.0
    matches = [isinstance(cell, str) and _WITH_UNIT.fullmatch(cell) for cell in cells]
    alike = [found[2] for found in matches if found and units.factor(found[2], typed[2])]
    unit, bare, factors = says.unit or units.commonest(alike), [], []
    for cell, found in zip(cells, matches, strict=True):
        factor = found and units.factor(found[2], unit)
        if not factor and not says.unit and numerals.is_number(cell):  # which has no unit then
            return title, cells, 1.0
        bare.append(found[1] if found and factor else cell)
        factors.append(factor or 1.0)
    return title if says.unit else f"{title} ({unit})".strip(), bare, np.array(factors)
