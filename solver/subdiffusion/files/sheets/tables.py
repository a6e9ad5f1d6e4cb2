"""Tables of numeric columns that keep the file's row numbers, and how cells become such a table."""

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
from subdiffusion.files.sheets import layout, numerals, units
from subdiffusion.files.sheets.headers import ParsedHeader, parse_header
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.remarks import Remark, note

# Text that stands for a number, such as "<LOD", "0.3 ± 0.1" and "12 ppm", but not a date or "2b".
_NUMBER_LIKE = re.compile(r"[<>≤≥~#].*|[-+−(]?[\d.,]+(?:\)|-|%|\*+|±.*| .*)?")
_NUMBER_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) ?([^\d\s.,±]\S{0,12})")


class UnclearError(InputError):
    """The file does not say what `argument` should be. `options` are the values to choose from.

    Its code is "unclear-" followed by the argument's name. Only the remedy names the argument.
    """

    def __init__(self, cause: str, remedy: str, argument: str, options: Sequence[str]) -> None:
        super().__init__(cause, remedy, code=f"unclear-{argument}", options=quote(options))
        self.argument, self.options = argument, tuple(options)


def quote(names: Sequence[Any]) -> str:
    """The names in quotes and with commas, for a message. Long names and long lists are cut."""
    shown = ", ".join(repr(name[:60] if isinstance(name, str) else name) for name in names[:20])
    return f"{shown}, …" if len(names) > 20 else shown


def unclear_error(
    cause: str, argument: str, options: Sequence[str], otherwise: str = ""
) -> UnclearError:
    """An error that asks for one of the `options`. `otherwise` describes any further choices."""
    choices = f"{quote(options)}, {otherwise}" if otherwise else quote(options)
    return UnclearError(cause, f"Give {argument}= one of {choices}.", argument, options)


def ambiguous_number_error(location: str, number: str) -> UnclearError:
    cause = f"{location} has {number!r}, whose mark may be a decimal mark or a thousands separator."
    return UnclearError(cause, "Give decimal='.' or decimal=','.", "decimal", (".", ","))


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. `row_numbers` and `values` have an entry for each row of data."""

    header: str  # unique in its table; "column 3" where the file has none
    row_numbers: Array  # as an editor or a spreadsheet shows them
    values: Array  # NaN where a cell is empty or holds text
    texts: dict[int, str] = field(default_factory=dict)  # the cells that hold text, by their index
    raw_header: str = ""  # as the file has it
    # The table's evidence on the decimal mark (see numerals.py), for a number in the header.
    decimal_evidence: frozenset[str] = frozenset(".")

    @property
    def parsed(self) -> ParsedHeader:
        return parse_header(self.raw_header)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is meant to hold numbers: at least half of its filled cells look like one."""
        number_like = sum(bool(_NUMBER_LIKE.fullmatch(text)) for text in self.texts.values())
        count = np.count_nonzero(~np.isnan(self.values)) + number_like
        return bool(count and count >= len(self.texts) - number_like)

    def labels(self) -> list[str]:
        """Each cell as text."""
        numbers = ("" if math.isnan(value) else f"{value:.15g}" for value in self.values.tolist())
        return [self.texts.get(i, number) for i, number in enumerate(numbers)]

    def checked_values(self, mask: Array) -> Array:
        """All the `values`, after a check that no row in the `mask` holds text or is infinite."""
        for i, text in self.texts.items():
            if not mask[i]:
                continue
            if numerals.is_number(text):
                raise ambiguous_number_error(self.location(i), text)
            raise InputError(
                f"{self.location(i)} has {reprlib.repr(text)}, which is not a number.",
                "Write a plain number, with its unit in the header, or leave the cell empty.",
                code="not-a-number",
            )
        infinite = np.isinf(self.values) & mask
        if infinite.any():
            raise InputError(
                f"{self.location(infinite.argmax())} is infinite.", code="not-a-number"
            )
        return self.values

    def location(self, i: int | np.integer) -> str:
        """The beginning of a sentence about the cell with the index i."""
        return f"In row {self.row_numbers[i]}, the column {quote([self.header])}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of the same length, and the remarks on how they were read."""

    columns: tuple[Column, ...]
    remarks: tuple[Remark, ...] = ()

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Table":
        """The table of these columns. Empty or repeated headers are made unique."""
        count, unique = Counter(column.header for column in columns), []
        for i, column in enumerate(columns, 1):
            header = column.header or f"column {i}"
            if column.header and count[header] > 1:
                header = f"{header} (column {i})"
            unique.append(replace(column, header=header, raw_header=column.header))
        return cls(tuple(unique))

    @property
    def headers(self) -> tuple[str, ...]:
        return tuple(column.header for column in self.columns)

    @property
    def row_numbers(self) -> Array:
        return self.columns[0].row_numbers

    def all_rows(self) -> Array:
        """A new mask that selects every row."""
        return np.ones(len(self.row_numbers), dtype=bool)

    def find_column(self, argument: str, header: Any) -> Column:
        """The column that a user names in `argument`: in any case, with or without its unit."""
        wanted = " ".join(header.split()).casefold() if isinstance(header, str) else None
        for matches in (
            [column for column in self.columns if column.header == header],
            [column for column in self.columns if column.header.casefold() == wanted],
            [column for column in self.columns if column.parsed.name.casefold() == wanted != ""],
            [column for i, column in enumerate(self.columns, 1) if f"column {i}" == wanted],
        ):
            if len(matches) == 1:
                return matches[0]
        cause = f"{reprlib.repr(header)} is not the header of exactly one column."
        raise unclear_error(cause, argument, self.headers)


def table_from_rows(rows: list[Row], separator: str, decimal: str | None) -> Table:
    """The table in the rows of a file. `separator` is "" for a spreadsheet."""
    headers, body, remarks = layout.split_headers_and_data(rows, separator)
    # Semicolons are usual in countries that write a decimal comma, so they leave the mark open.
    default_mark = "" if separator == ";" else "."
    table = build_table(headers, body, default_mark, decimal)
    return replace(table, remarks=(*remarks, *table.remarks))


def build_table(
    headers: list[str], body: list[Row], default_mark: str, decimal: str | None
) -> Table:
    """The table with these headers and rows of data. Columns that are wholly empty are dropped.

    `decimal` is the decimal mark that the user gave, if any. `default_mark` is the one to assume
    if neither the user nor any cell settles it.
    """
    if not body:
        raise InputError("it has no rows.", code="no-table")
    row_numbers = np.array([row.number for row in body])
    width = max(len(headers), *(len(row.cells) for row in body))
    headers = headers + [""] * (width - len(headers))
    cells = [[row.cells[k] if k < len(row.cells) else "" for row in body] for k in range(width)]
    kept = [k for k in range(width) if headers[k] or any(cell != "" for cell in cells[k])]
    user_evidence = frozenset([2 * decimal] if decimal else [])
    if default_mark == (decimal or ".") == "." and len(body) > 1000:
        with suppress(ValueError):  # a fast path for a large table of nothing but plain numbers
            matrix = np.array([cells[k] for k in kept], dtype=float)
            evidence = user_evidence or frozenset(".")
            return Table.of(
                [
                    Column(headers[k], row_numbers, matrix[i], decimal_evidence=evidence)
                    for i, k in enumerate(kept)
                ]
            )
    factors = {}
    for k in kept:
        headers[k], cells[k], factors[k] = _move_units_to_header(headers[k], cells[k])
    parsed = {k: tuple(zip(*map(numerals.parse_cell, cells[k]), strict=True)) for k in kept}
    table_evidence = {mark for _, marks in parsed.values() for mark in marks}
    evidence = user_evidence or frozenset(table_evidence - {""} or {default_mark})
    columns = []
    for k, (numbers, marks) in parsed.items():
        values, texts, column_evidence = list(numbers), {}, set(marks)
        for i, value in enumerate(numbers):
            if isinstance(value, numerals.AmbiguousNumber):
                if decimal:
                    value = value.if_decimal if value.mark == decimal else value.if_thousands
                else:
                    value = numerals.resolve(value, column_evidence, table_evidence, default_mark)
            if value is None:  # this is an error only if the cell is used
                value, texts[i] = math.nan, cells[k][i]
            values[i] = value
        scaled = np.array(values, dtype=float) * factors[k]
        columns.append(Column(headers[k], row_numbers, scaled, texts, decimal_evidence=evidence))
    table = Table.of(columns)
    if converted := [headers[k] for k in kept if np.any(factors[k] != 1)]:
        cause = f"Cells in other units were converted, in {quote(converted)}."
        return replace(table, remarks=(note(cause, code="units-converted"),))
    return table


def _move_units_to_header(header: str, cells: list[Any]) -> tuple[str, list[Any], Any]:
    """Handle cells such as "30 min" and "2 h", which have a unit beside the number.

    Returns the header with one unit, the cells without theirs, and the factors that convert the
    cells to the header's unit. Any other column is returned as it is, with the factor 1.
    """
    parsed = parse_header(header)
    first_cell = next((cell for cell in cells if cell != ""), None)
    first = isinstance(first_cell, str) and _NUMBER_WITH_UNIT.fullmatch(first_cell)
    # In a column with no role, cells such as "5 mM" and "10 mM" are the labels of groups.
    has_role = parsed.role in ("t", "x", "u", "sigma") or parsed.coordinate
    if not first or not (has_role or first[2] == "%") or not units.is_known(first[2]):
        return header, cells, 1.0
    matches = [isinstance(cell, str) and _NUMBER_WITH_UNIT.fullmatch(cell) for cell in cells]
    convertible = [match[2] for match in matches if match and units.factor(match[2], first[2])]
    unit = parsed.unit or units.most_common(convertible)
    bare_cells, factors = [], []
    for cell, match in zip(cells, matches, strict=True):
        factor = match and units.factor(match[2], unit)
        if not factor and not parsed.unit and numerals.is_number(cell):
            return header, cells, 1.0  # the unit of this bare number is unknown
        bare_cells.append(match[1] if match and factor else cell)
        factors.append(factor or 1.0)
    if not parsed.unit:
        header = f"{header} ({unit})".strip()
    return header, bare_cells, np.array(factors)
