"""Tables of numeric columns that keep the file's row numbers, and how cells become such a table."""

import math
import re
import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import dates, numerals, units
from subdiffusion.files.sheets.blocks import Block
from subdiffusion.files.sheets.header_numbers import with_plain_numbers
from subdiffusion.files.sheets.headers import ParsedHeader, parse_header
from subdiffusion.files.sheets.rows import NUMBER, Row, as_text, column_letters
from subdiffusion.remarks import Remark, note

# Text that stands for a number, such as "<LOD", "0.3 ± 0.1" and "12 ppm", but not a date or "2b".
_NUMBER_LIKE = re.compile(r"[<>≤≥~#=].*|[-+−(]?[\d.,]+(?:\)|-|%|\*+|±.*| .*)?")
_NUMBER_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) ?([^\d\s.,±]\S{0,12})")


class UnclearError(InputError):
    """The file does not say what `argument` should be. `options` are the values to choose from.

    Its code is "unclear-" followed by the argument's name. Only the remedy names the argument.
    """

    def __init__(
        self, cause: str, remedy: str, argument: str, options: Sequence[Any], **details: Any
    ) -> None:
        code = f"unclear-{argument}"
        super().__init__(cause, remedy, code=code, options=quote(options), **details)
        self.argument, self.options = argument, tuple(options)


def quote(names: Sequence[Any]) -> str:
    """The names in quotes and with commas, for a message. Long names and long lists are cut."""
    shown = ", ".join(repr(name[:60] if isinstance(name, str) else name) for name in names[:20])
    return f"{shown}, …" if len(names) > 20 else shown


def unclear_error(
    cause: str, argument: str, options: Sequence[Any], otherwise: str = "", **details: Any
) -> UnclearError:
    """An error that asks for one of the `options`. `otherwise` describes any further choices."""
    if not options:
        return UnclearError(cause, "Add such a column.", argument, options)
    choices = f"{quote(options)}, {otherwise}" if otherwise else quote(options)
    return UnclearError(cause, f"Give {argument}= one of {choices}.", argument, options, **details)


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
    # That of its column in the sheet, or -1 for none. Stacked blocks have one for each row.
    index: Any = -1
    cells: Sequence[Any] = ()  # as written, if their units were moved to the header
    # For a column that is computed from others: their headers, and what a message calls it.
    sources: tuple[str, ...] = ()
    description: str = ""

    @property
    def parsed(self) -> ParsedHeader:
        return parse_header(self.raw_header)

    @property
    def in_sheet(self) -> bool:
        """False for a column that was made from the labels of blocks."""
        return bool(np.ndim(self.index) or self.index >= 0)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is meant to hold numbers: at least half of its filled cells look like one."""
        if self.holds_dates:
            return False
        number_like = self.count_texts(_NUMBER_LIKE.fullmatch)
        count = np.count_nonzero(~np.isnan(self.values)) + number_like
        return bool(count and count >= len(self.texts) - number_like)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of its filled cells are dates, clock times or durations."""
        sample = list(islice(self.texts.values(), 200))
        mostly_text = len(self.texts) > int(np.count_nonzero(~np.isnan(self.values)))
        return mostly_text and 2 * sum(map(dates.is_time, sample)) > len(sample)

    @cached_property
    def labels(self) -> Array:
        """Each cell as text."""
        if len(self.texts) == len(self.values):
            return np.array(list(self.texts.values()), object)
        cells = self.cells or ("" if math.isnan(value) else value for value in self.values.tolist())
        return np.array(
            [self.texts.get(i) or as_text(cell) for i, cell in enumerate(cells)], object
        )

    def count_texts(self, test: Callable[[str], Any]) -> int:
        """How many of its texts pass the `test`."""
        return sum(count for text, count in Counter(self.texts.values()).items() if test(text))

    def checked_values(self, mask: Array) -> Array:
        """All the `values`, after a check that no row in the `mask` holds text or is infinite."""
        for i, text in self.texts.items():
            if not mask[i]:
                continue
            if numerals.is_number(text):
                raise ambiguous_number_error(self.location(i), text)
            if text.startswith("="):
                raise self.error(
                    i,
                    "has a formula with no stored value.",
                    "Open the file in a spreadsheet program, and save it again.",
                    code="formula-without-value",
                )
            raise self.error(
                i,
                f"has {reprlib.repr(text)}, which is not a number.",
                "Write a plain number, with its unit in the header, or leave the cell empty.",
                code="not-a-number",
            )
        infinite = np.isinf(self.values) & mask
        if infinite.any():
            raise self.error(infinite.argmax(), "is infinite.", code="not-a-number")
        return self.values

    def error(self, i: int | np.integer, fault: str, remedy: str = "", *, code: str) -> InputError:
        """An error about the cell with the index i. `fault` is like "is empty."."""
        row = int(self.row_numbers[i])
        return InputError(f"{self.location(i)} {fault}", remedy, code=code, row=row)

    def location(self, i: int | np.integer) -> str:
        """The beginning of a sentence about the cell with the index i."""
        return f"In row {self.row_numbers[i]}, the column {quote([self.header])}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of the same length, and the remarks on how they were read."""

    columns: tuple[Column, ...]
    remarks: tuple[Remark, ...] = ()
    label: str = ""  # the note above it, such as "Gel A" or "t = 0.5"
    name: str = ""  # unique in its sheet: its label, or else its range of cells
    header_rows: tuple[int, ...] = ()  # the numbers of the rows that hold its headers
    parts: tuple["Table", ...] = ()  # the blocks that were stacked, if the sheet has several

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

    @property
    def cell_range(self) -> str:
        """Where its data lie in the sheet, as in "A2:C9"."""
        first, last = (column_letters(self.columns[k].index) for k in (0, -1))
        return f"{first}{self.row_numbers[0]}:{last}{self.row_numbers[-1]}"

    def columns_named(self, header: Any) -> list[Column]:
        """The columns that a user means by `header`: in any case, with or without its unit."""
        wanted = " ".join(header.split()).casefold() if isinstance(header, str) else None
        return (
            [column for column in self.columns if column.header == header]
            or [column for column in self.columns if column.header.casefold() == wanted]
            or [column for column in self.columns if column.raw_header.casefold() == wanted != ""]
            or [column for column in self.columns if column.parsed.name.casefold() == wanted != ""]
            or [column for i, column in enumerate(self.columns, 1) if f"column {i}" == wanted]
        )

    def find_columns(self, argument: str, header: Any) -> list[Column]:
        """The column that a user names in `argument`, or all that share this very header."""
        matches = self.columns_named(header)
        if len({column.raw_header for column in matches}) != 1:
            cause = f"{reprlib.repr(header)} is not the header of exactly one column."
            raise unclear_error(cause, argument, self.headers)
        return matches

    def without(self, ignore: Any) -> "Table":
        """The table without the columns that a user names, with one header or with a list."""
        headers = ignore if isinstance(ignore, list | tuple) else [ignore]
        ignored = [column for header in headers for column in self.find_columns("ignore", header)]
        kept = tuple(column for column in self.columns if column not in ignored)
        if not any(column.in_sheet for column in kept):
            raise InputError("No column is left in use.", code="no-columns")
        return replace(self, columns=kept)

    def find_column(self, argument: str, header: Any) -> Column:
        first, *others = self.find_columns(argument, header)
        if others:
            cause = f"Several columns have the header {reprlib.repr(header)}."
            raise unclear_error(cause, argument, self.headers)
        return first


def build_table(block: Block, separator: str, decimal: str | None) -> Table:
    """The block's cells as columns of numbers. Columns that are wholly empty are dropped.

    `separator` is "" for a workbook, and `decimal` is the decimal mark that the user gave, if any.
    """
    body = block.body
    if not body:
        raise InputError("it has no rows.", code="no-table")
    if separator:
        _check_row_lengths(block.headers, body, separator)
    # Semicolons are usual in countries that write a decimal comma, so they leave the mark open.
    default_mark = "" if separator == ";" else "."
    width = max(len(block.headers), *(len(row.cells) for row in body))
    headers = block.headers + [""] * (width - len(block.headers))
    cells = [[row.cell(k) for row in body] for k in range(width)]
    # The rows of a long table's middle go after the row `at`. Its numbers are parsed already.
    at, long = next(((i + 1, row) for i, row in enumerate(body) if row.following), (0, Row(0, [])))
    middle = np.arange(long.number + 1, long.last_number + 1)
    own = np.array([row.number for row in body])
    row_numbers = np.concatenate([own[:at], middle, own[at:]])
    parsed_middle = {}
    for k, array in enumerate(long.following):
        if array.dtype == object:
            cells[k][at:at] = array.tolist()
        else:
            parsed_middle[k] = array
    for k in range(len(long.following), width):
        parsed_middle[k] = np.full(len(middle), np.nan)
    kept = [
        k
        for k in range(width)
        if headers[k]
        or any(cell != "" for cell in cells[k])
        or not np.isnan(parsed_middle.get(k, [])).all()
    ]
    written, factors = list(cells), {}
    for k in kept:
        headers[k], cells[k], factors[k] = _move_units_to_header(headers[k], cells[k])
    # In a long column of dates, any cell is text. An error names it if it is no date either.
    dated = [k for k in kept if len(cells[k]) > len(body) and dates.is_time(as_text(long.cell(k)))]
    parsed = {
        k: {cell: numerals.parse_cell(cell) for cell in set(cells[k])}
        for k in kept
        if k not in dated
    }
    table_evidence = {mark for each in parsed.values() for _, mark in each.values()}
    evidence = frozenset([2 * decimal] if decimal else table_evidence - {""} or {default_mark})
    columns = []
    for k in kept:
        if k in dated:
            texts = {i: cell for i, cell in enumerate(cells[k]) if cell}
            values = np.full(len(row_numbers), np.nan)
            columns.append(Column(headers[k], row_numbers, values, texts, index=block.left + k))
            continue
        column_evidence, number_of = {mark for _, mark in parsed[k].values()}, {}
        for cell, (value, _) in parsed[k].items():
            if isinstance(value, numerals.AmbiguousNumber):
                if decimal:
                    value = value.if_decimal if value.mark == decimal else value.if_thousands
                else:
                    value = numerals.resolve(value, column_evidence, table_evidence, default_mark)
            number_of[cell] = value
        # Text is an error only if its cell is used.
        numbers = [number_of[cell] for cell in cells[k]]
        inserted = parsed_middle.get(k, np.empty(0))
        texts = {
            i + len(inserted) * (i >= at): cells[k][i] for i, n in enumerate(numbers) if n is None
        }
        values = np.array(numbers, dtype=float) * factors[k]
        values = np.concatenate([values[:at], inserted, values[at:]])
        as_written = written[k] if written[k] is not cells[k] and not len(inserted) else ()
        columns.append(
            Column(headers[k], row_numbers, values, texts, "", evidence, block.left + k, as_written)
        )
    remarks = list(block.remarks)
    if converted := [headers[k] for k in kept if np.any(factors[k] != 1)]:
        cause = f"Cells in other units were converted, in {quote(converted)}."
        remarks.append(note(cause, code="units-converted"))
    header_rows = tuple(row.number for row in block.header_rows)
    return replace(Table.of(columns), remarks=tuple(remarks), header_rows=header_rows)


def _check_row_lengths(headers: list[str], body: list[Row], separator: str) -> None:
    """Raise an error for a row whose cells cannot be matched to the columns."""
    width = len(headers) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        too_short = separator == " " and len(row.cells) < width
        if too_short or row.kinds[width:].lstrip().startswith(NUMBER):
            remedy = {
                " ": "Where spaces separate the columns, write NaN for a missing value.",
                ",": "With decimal commas, separate the columns by semicolons.",
            }.get(separator, "Give each column a header.")
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells, but the table has {width} columns.",
                remedy,
                code="uneven-rows",
            )


def _move_units_to_header(header: str, cells: list[Any]) -> tuple[str, list[Any], Any]:
    """Handle cells such as "30 min" and "2 h", which have a unit beside the number.

    Returns the header with one unit, the cells without theirs, and the factors that convert the
    cells to the header's unit. Any other column is returned as it is, with the factor 1.
    """
    parsed = parse_header(header)

    def quantity(cell: Any) -> re.Match[str] | None:
        if not isinstance(cell, str) or (not cell[-1:].strip("0123456789.") and parsed.role != "t"):
            return None
        if parsed.role == "t" and not dates.is_time(cell):  # as in "Day 3" and "1 h 30 min"
            cell = re.sub(r"(?i)^(day|week|month|hour) ?(.+)", r"\2 \1", with_plain_numbers(cell))
        match = _NUMBER_WITH_UNIT.fullmatch(cell)
        return match if match and units.is_known(match[2]) else None

    filled = (cell for cell in cells if cell not in ("", "0", 0))  # 0 needs no unit
    if not (first := quantity(next(filled, None))):
        return header, cells, 1.0
    matches = list(map(quantity, cells))
    convertible = [match[2] for match in matches if match and units.factor(match[2], first[2])]
    own_unit = parsed.unit or parsed.time_unit
    # A percentage stays one under a header such as "Release (w/w)".
    own_unit = "" if first[2] == "%" != own_unit and not units.is_known(own_unit) else own_unit
    unit = own_unit or units.most_common(convertible)
    bare_cells, factors = [], []
    for cell, match in zip(cells, matches, strict=True):
        factor = match and (units.factor(match[2], unit) or float(match[2] == "%" and "%" in unit))
        if not factor and not own_unit and numerals.is_number(cell) and numerals.rough_value(cell):
            return header, cells, 1.0  # the unit of this bare number is unknown
        bare_cells.append(match[1] if match and factor else cell)
        factors.append(factor or 1.0)
    return header if own_unit else f"{header} ({unit})".strip(), bare_cells, np.array(factors)
