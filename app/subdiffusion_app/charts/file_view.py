"""Describes a file as a grid of cells, in which the parts that were read are marked."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.files.groups import distinct_labels
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.rows import Row, as_text, column_letters
from subdiffusion.files.sheets.tables import Column, Table, UnclearError

PAGE_ROWS = 80  # the rows that go to the browser at a time
MAX_COLUMNS, MAX_OPTIONS, MAX_TEXT = 100, 200, 200  # the most that are shown
AUTOMATIC = "Automatic"
# The buttons' labels for the answers that are no names from the file, by argument and value.
ANSWER_LABELS: dict[str, dict[Any, str]] = {
    "t": {1: "Time unknown: take t = 1", "titles": "The headers are times"},
    "x": {False: "No position", "titles": "The headers are positions"},
    "sigma": {False: "No uncertainty"},
    "group": {False: "All together"},
    "decimal": {".": "Decimal point", ",": "Decimal comma"},
    "dayfirst": {True: "Day first", False: "Month first"},
}


@dataclass(frozen=True, eq=False)
class FileView:
    """A file, how far it was read, and what the user may choose.

    Attributes:
        choices: What the user has chosen so far, by the names of the reader's arguments.
        roles: The label of each role that a column can be given.
        question: What the reader needs to know before it can go on.
        left_out: The row and the column index of each value that the user has left out. It is None
            if values cannot be left out.
        files: The names of all loaded files, if there are several.
        faulty_row: The number of the row that an error names.
    """

    name: str
    book: Book
    selection: Selection
    choices: Mapping[str, Any]
    roles: Mapping[str, str]
    question: UnclearError | None = None
    left_out: frozenset[tuple[int, int]] | None = None
    files: Sequence[str] = ()
    faulty_row: int | None = None

    @cached_property
    def sheet(self) -> str:
        """The sheet on show. Until one is chosen, it is the first that has a table."""
        sheets = self.book.sheets
        fallback = next((name for name in sheets if sheets[name].tables), next(iter(sheets)))
        return fallback if self.selection.sheet is None else self.selection.sheet

    @property
    def blocks(self) -> tuple[Table, ...]:
        return self.book.sheets[self.sheet].tables

    @cached_property
    def columns(self) -> dict[int, Column]:
        """The columns of the chosen table, by their index in the sheet."""
        columns = self.selection.table.columns if self.selection.table else ()
        return {int(k): c for c in columns if c.in_sheet for k in np.unique(c.index)}

    @cached_property
    def answers(self) -> list[tuple[str, Any]]:
        """The label and the value of each answer to the question."""
        if self.question is None:
            return []
        labels = ANSWER_LABELS.get(self.question.argument, {})
        values = [*self.question.options[:MAX_OPTIONS]]
        if self.question.argument in ("x", "sigma", "group") and "sigma" in self.roles:
            values.append(False)
        return [(labels.get(value, str(value)), value) for value in values]

    @cached_property
    def menus(self) -> dict[str, tuple[list[str], int]]:
        """By each menu's name, its options and the index of the chosen one, or else -1."""
        menus, table = {}, self.selection.table
        if len(self.files) > 1:
            menus["File"] = [*self.files], self.files.index(self.name)
        if len(sheets := [*self.book.sheets]) > 1:
            menus["Sheet"] = sheets, sheets.index(self.sheet)
        groups = self.choices.get("group") or {}
        if len(self.blocks) > 1 and "block" not in groups:
            chosen = self.blocks.index(table.parts[0]) if table and "block" in self.choices else -1
            menus["Block"] = [AUTOMATIC, *(block.name for block in self.blocks)], chosen + 1
        for header, label in groups.items():
            if table and header in table.headers:
                labels = distinct_labels(table.find_column("group", header))
                menus[f"Group in {header}"] = labels, labels.index(label) if label in labels else -1
        return menus

    @cached_property
    def _rows(self) -> list[Row]:
        """The sheet's rows. For a file of arrays, they are those of its table."""
        if (rows := self.book.sheets[self.sheet].rows) or not self.blocks:
            return rows
        columns = [column.values for column in self.blocks[0].columns]
        return [Row(1, [values[0] for values in columns], following=[v[1:] for v in columns])]

    def contents(self) -> dict[str, Any]:
        """All that the browser shows but the cells, and the first page of those."""
        width = max((len(row.cells) for row in self._rows), default=0)
        return {
            "key": f"{self.name}/{self.sheet}/{self.choices.get('block')}/{id(self.book)}",
            "menus": [
                [name, [option[:60] for option in options[:MAX_OPTIONS]], chosen]
                for name, (options, chosen) in self.menus.items()
            ],
            "roles": list(self.roles.items()),
            "columns": [self._column_contents(k) for k in range(min(width, MAX_COLUMNS))],
            "count": int(self._rows[-1].last_number) if self._rows else 0,
            "top": (top := self._first_row_to_show()),
            "faulty": self.faulty_row,
            "question": self.question.cause if self.question else "",
            "answers": [label[:60] for label, _ in self.answers],
            "summary": self.selection.summary
            + (f" The first {MAX_COLUMNS} columns are shown." if width > MAX_COLUMNS else ""),
            "changed": bool(self.choices),
            "editable": self.left_out is not None,
            "timed": self.left_out is not None and self.selection.times is not None,
            "page": self.page(top),
        }

    def _first_row_to_show(self) -> int:
        """A row just above the faulty one, or the headers, or the rows in use if those are far."""
        if self.faulty_row:
            return max(self.faulty_row - 3, 1)
        if (table := self.selection.table or next(iter(self.blocks), None)) is None:
            return 1
        blocks, mask = table.parts or [table], self.selection.rows
        top = min(min([*block.header_rows, block.row_numbers[0]]) for block in blocks)
        if mask is not None and mask.any() and (used := table.row_numbers[mask].min()) > top + 4:
            top = used
        return 1 if top < 4 else int(top) - 1  # the row above may be a label

    def _column_contents(self, k: int) -> dict[str, Any]:
        """Its `role` is None if it is not in the chosen table."""
        column = self.columns.get(k)
        return {
            "letter": column_letters(k),
            "header": column.raw_header[:MAX_TEXT] if column else "",
            "role": self.selection.roles.get(column.header, "") if column else None,
        }

    def page(self, first: int) -> dict[str, Any]:
        """The texts and the marks of the cells, in PAGE_ROWS rows from the row number `first`."""
        numbers = range(first, first + PAGE_ROWS)
        marks: dict[tuple[int, int], str] = {}
        for block in self.blocks:
            rows = block.row_numbers[
                (block.row_numbers >= first) & (block.row_numbers < numbers.stop)
            ]
            for k in (column.index for column in block.columns[:MAX_COLUMNS]):
                marks |= {(row, k): "block" for row in rows.tolist()}
                marks |= {(row, k): "header" for row in block.header_rows}
        if table := self.selection.table:
            used = table.all_rows() if self.selection.rows is None else self.selection.rows
            shown = np.flatnonzero(
                (table.row_numbers >= first) & (table.row_numbers < numbers.stop)
            )
            for column in set(self.columns.values()):
                role = self.selection.roles.get(column.header, "unused")
                indices = np.broadcast_to(column.index, used.shape)
                for i in shown:
                    marks[table.row_numbers[i], indices[i]] = role if used[i] else "unused"
        marks |= dict.fromkeys(self.left_out or (), "left-out")
        return {
            "first": first,
            "rows": [
                [[text, marks.get((number, k), "")] for k, text in enumerate(self._texts(number))]
                for number in numbers
            ],
        }

    def _texts(self, number: int) -> list[str]:
        i = bisect_right(self._rows, number, key=lambda row: row.number) - 1
        if i < 0 or number > (row := self._rows[i]).last_number:
            return []
        is_header = any(number in block.header_rows for block in self.blocks if row.is_comment)
        cells = [f"# {row.line}"] if row.is_comment and not is_header else row.cells
        if number > row.number:
            cells = [values[number - row.number - 1] for values in row.following]
        return [as_text(cell)[:MAX_TEXT] if cell == cell else "" for cell in cells[:MAX_COLUMNS]]
