"""Chooses among the blocks of a sheet, and stacks those with the same headers into one table.

What tells the blocks apart becomes a column: a time or a position if their labels or headers state
one, as in "t = 0.5" or "x, 1 h, x, 4 h", and otherwise a label, which makes each block a group.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.columns import conversion_factor, header_coordinates
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.headers import POSITION_HINT, label_as_header, parse_header
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error
from subdiffusion.remarks import note, ordered

_COUNTER = re.compile(r"\b(step|iter\w*|frame|index|block|profile|n)\W*\d+", re.IGNORECASE)


def select_table(
    book: Book,
    sheet: Any,
    block: Any,
    is_suitable: Callable[[Table], bool],
    values: Any,
    selection: Selection,
) -> Table:
    """The table in the `sheet` and the `block`. Each is a name, an index, or None for any.

    `values` is the user's header for the values, if any, which may settle the block.
    """
    selection.sheet = book.select_sheet(sheet, is_suitable)
    tables = book.tables(selection.sheet)
    names = [table.name for table in tables]
    if block is None:
        chosen = list(filter(is_suitable, tables)) or list(tables)
        chosen = [table for table in chosen if table.columns_named(values)] or chosen
        if len(set(map(_form, chosen))) > 1 or not _can_share_headers(chosen):
            cause = f"{book.name} has several blocks of numbers."
            raise unclear_error(cause, "block", [table.name for table in chosen])
    elif isinstance(block, Integral):
        chosen = list(tables[int(block) :][:1])
    else:
        chosen = [table for table in tables if table.name.casefold() == str(block).casefold()]
    if not chosen:
        raise unclear_error(f"{book.name} has no block {quote([block])}.", "block", names)
    table = _stack(chosen) if len(tables) > 1 else chosen[0]
    if block is None and (others := [each.name for each in tables if each not in chosen]):
        skipped = note(f"These blocks were not used: {quote(others)}.", code="unused-blocks")
        table = replace(table, remarks=(*table.remarks, skipped))
    selection.table = table
    return table


def across_blocks(book: Book, selection: Selection, named: Sequence[str]) -> Table | None:
    """The blocks that stand side by side as one table, if the `named` headers are all its own.

    Those count the columns across the whole sheet, as "Time (column 3)" does.
    """
    tables = book.tables(selection.sheet or "")
    beside = [table for table in tables if table.header_rows == tables[0].header_rows]
    indices = [column.index for table in beside for column in table.columns]
    if len(beside) < 2 or len(set(indices)) < len(indices):
        return None
    rows = np.unique(np.concatenate([table.row_numbers for table in beside]))
    for with_labels in (False, True):  # a label above a pair of columns may begin their headers
        table = Table.of(
            [
                _on_rows(column, rows, f"{block.label * with_labels} {column.raw_header}".strip())
                for block in beside
                for column in block.columns
            ]
        )
        if all(len(table.columns_named(header)) == 1 for header in named):
            remarks = ordered(*(block.remarks for block in beside))
            return replace(table, remarks=remarks, header_rows=tables[0].header_rows)
    return None


def _on_rows(column: Column, rows: Array, header: str) -> Column:
    """The column under this header, with empty cells in those of the `rows` that it lacks."""
    at = np.searchsorted(rows, column.row_numbers)
    values, cells = np.full(len(rows), np.nan), np.full(len(rows), "", object)
    values[at], cells[at] = column.values, column.labels
    texts = {int(at[i]): text for i, text in column.texts.items()}
    return replace(
        column, header=header, row_numbers=rows, values=values, texts=texts, cells=cells.tolist()
    )


def describe_choice(book: Book, selection: Selection) -> list[str]:
    """Phrases for the block and the sheet that were read, where the file has others."""
    assert selection.table is not None and selection.sheet is not None
    blocks = selection.table.parts
    return [
        f"the block {quote([blocks[0].name])}" if len(blocks) == 1 else "",
        f"the sheet {quote([selection.sheet])}" if len(book.sheets) > 1 else "",
    ]


def _header_with_coordinate(table: Table) -> str:
    """A header that states the time or position of the whole block, or else ""."""
    stated = {c.parsed.coordinate: c.raw_header for c in table.columns if c.parsed.coordinate}
    return next((header for at, header in stated.items() if at.axis and len(stated) == 1), "")


def _columns_to_stack(table: Table) -> list[Column]:
    return [column for column in table.columns if column.parsed.role != "note"] or [*table.columns]


def _form(table: Table) -> tuple[Any, ...]:
    """What blocks must share in order to be stacked."""
    has_one = bool(_header_with_coordinate(table))
    return tuple(
        (each.name.casefold(), units.kind_and_size(each.unit)[0], has_one or each.coordinate)
        for each in (column.parsed for column in _columns_to_stack(table))
    )


def _can_share_headers(blocks: list[Table]) -> bool:
    """False if the blocks' headers state different times or positions, and these are no axis."""
    stated = [_header_with_coordinate(block) for block in blocks]
    return len(set(stated)) == 1 or bool(_missing_axis(stated, blocks[0].columns, True))


def _stack(blocks: Sequence[Table]) -> Table:
    stated = [_header_with_coordinate(block) for block in blocks]
    in_headers = len(set(stated)) > 1
    if not in_headers:
        stated = [label_as_header(block.label) for block in blocks]
    labels, first = [block.name for block in blocks], blocks[0].columns
    if axis := _missing_axis(stated, first, in_headers):
        empty, evidence = np.empty(0), first[0].decimal_evidence
        values, unit = header_coordinates(
            [Column(s, empty, empty, {}, s, evidence) for s in stated]
        )
        names = [parse_header(text).name for text in stated]
        if in_headers:  # a title above several pairs of columns holds for them all
            title = ""
            names = [title := block.label or title for block in blocks]
            names = [parse_header(name).name for name in names]
        order = np.argsort(values, kind="stable")
        blocks, labels = [blocks[k] for k in order], [_COUNTER.sub("", names[k]) for k in order]
    row_numbers = np.concatenate([block.row_numbers for block in blocks])
    lengths = [len(block.row_numbers) for block in blocks]
    columns = [
        _concatenate(parts, row_numbers, lengths, without_coordinate=in_headers)
        for parts in zip(*map(_columns_to_stack, blocks), strict=True)
    ]
    if axis:
        header = f"{axis} ({unit})" if unit else axis
        source = f"the blocks' {'headers' if in_headers else 'labels'}"
        values = np.repeat(values[order], lengths)
        columns.append(Column(header, row_numbers, values, description=source))
    if len(set(labels := [label.strip(" ,;:") or "no label" for label in labels])) > 1:
        texts = dict(enumerate(np.repeat(np.array(labels, object), lengths)))
        columns.append(Column("block", row_numbers, np.full(len(texts), np.nan), texts))
    remarks = ordered(*(block.remarks for block in blocks))
    return replace(Table.of(columns), remarks=remarks, parts=tuple(blocks))


def _missing_axis(stated: list[str], columns: Sequence[Column], in_headers: bool) -> str:
    """The axis that all these texts state and that the `columns` lack, or else ""."""
    coordinates = [parse_header(text).coordinate for text in stated]
    axis, *others = {each.axis if each and each.number else "" for each in coordinates}
    present = {column.parsed.role for column in columns if column.parsed.is_plain}
    if not in_headers:
        present |= {c.parsed.coordinate.axis for c in columns if c.parsed.coordinate}
    is_size = axis == "x" and not all(map(POSITION_HINT.search, stated))  # as in "2 mm beads"
    is_temperature = any(re.search(r"\bT ?= ?[\d.,]+$", text) for text in stated)
    return "" if others or axis in present or is_size or is_temperature else axis


def _concatenate(
    parts: Sequence[Column], row_numbers: Array, lengths: list[int], without_coordinate: bool
) -> Column:
    """The parts as one column, in the unit of the first."""
    parsed, starts = parts[0].parsed, np.cumsum([0, *lengths]).tolist()
    values = [p.values * conversion_factor(p, p.parsed.unit, parsed.unit) for p in parts]
    header, description = parts[0].raw_header, ""
    if without_coordinate and parsed.coordinate:
        header = f"{parsed.name or 'u'} ({parsed.unit})".removesuffix(" ()")
        description = f"{quote([parts[0].raw_header])} to {quote([parts[-1].raw_header])}"
    return replace(
        parts[0],
        header=header,
        description=description,
        row_numbers=row_numbers,
        values=np.concatenate(values),
        texts={starts[k] + i: text for k, p in enumerate(parts) for i, text in p.texts.items()},
        cells=[cell for p in parts for cell in p.labels] if any(p.cells for p in parts) else (),
        index=np.repeat([part.index for part in parts], lengths),
    )
