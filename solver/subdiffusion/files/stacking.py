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
    book: Book, sheet: Any, block: Any, is_suitable: Callable[[Table], bool], selection: Selection
) -> Table:
    """The table in the `sheet` and the `block`. Each is a name, an index, or None for any."""
    selection.sheet = book.select_sheet(sheet, is_suitable)
    tables = book.tables(selection.sheet)
    names = [table.name for table in tables]
    if block is None:
        chosen = list(filter(is_suitable, tables)) or list(tables)
        if len(set(map(_form, chosen))) > 1:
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


def _form(table: Table) -> tuple[Any, ...]:
    """What blocks must share in order to be stacked."""
    has_one = bool(_header_with_coordinate(table))
    return tuple(
        (each.name.casefold(), units.kind_and_size(each.unit)[0], has_one or each.coordinate)
        for each in (column.parsed for column in table.columns)
    )


def _stack(blocks: Sequence[Table]) -> Table:
    row_numbers = np.concatenate([block.row_numbers for block in blocks])
    lengths = [len(block.row_numbers) for block in blocks]
    columns = [
        _concatenate(parts, row_numbers, lengths)
        for parts in zip(*(block.columns for block in blocks), strict=True)
    ]
    labels, added = [block.name for block in blocks], []
    stated = [_header_with_coordinate(block) for block in blocks]
    in_headers = len(set(stated)) > 1
    if not in_headers:
        stated = [label_as_header(block.label) for block in blocks]
    if axis := _missing_axis(stated, columns, in_headers):
        evidence = columns[0].decimal_evidence
        empty = np.empty(0)
        values, unit = header_coordinates(
            [Column(text, empty, empty, {}, text, evidence) for text in stated]
        )
        header = f"{axis} ({unit})" if unit else axis
        source = f"the blocks' {'headers' if in_headers else 'labels'}"
        added.append(Column(header, row_numbers, np.repeat(values, lengths), description=source))
        names = (
            block.label if in_headers else parse_header(text).name
            for block, text in zip(blocks, stated, strict=True)
        )
        labels = [_COUNTER.sub("", name).strip(" ,;:") for name in names]
    if in_headers:
        columns = [
            _without_coordinate(column, blocks[-1].columns[k]) for k, column in enumerate(columns)
        ]
    if len(set(labels)) > 1:
        texts = np.repeat(np.array([label or "no label" for label in labels], object), lengths)
        nothing = np.full(len(texts), np.nan)
        added.append(Column("block", row_numbers, nothing, dict(enumerate(texts))))
    return replace(
        Table.of([replace(column, header=column.raw_header) for column in columns] + added),
        remarks=ordered(*(block.remarks for block in blocks)),
        parts=tuple(blocks),
    )


def _missing_axis(stated: list[str], columns: list[Column], in_headers: bool) -> str:
    """The axis that all these texts state and that the `columns` lack, or else ""."""
    coordinates = [parse_header(text).coordinate for text in stated]
    axis, *others = {each.axis if each and each.number else "" for each in coordinates}
    present = {column.parsed.role for column in columns if column.parsed.is_plain}
    if not in_headers:
        present |= {c.parsed.coordinate.axis for c in columns if c.parsed.coordinate}
    is_size = axis == "x" and not all(map(POSITION_HINT.search, stated))  # as in "2 mm beads"
    return "" if others or axis in present or is_size else axis


def _concatenate(parts: Sequence[Column], row_numbers: Array, lengths: list[int]) -> Column:
    """The parts as one column, in the unit of the first."""
    unit, starts = parts[0].parsed.unit, np.cumsum([0, *lengths]).tolist()
    values = [part.values * conversion_factor(part, part.parsed.unit, unit) for part in parts]
    return replace(
        parts[0],
        row_numbers=row_numbers,
        values=np.concatenate(values),
        texts={starts[k] + i: text for k, p in enumerate(parts) for i, text in p.texts.items()},
        cells=[cell for p in parts for cell in p.labels] if any(p.cells for p in parts) else (),
        index=np.repeat([part.index for part in parts], lengths),
    )


def _without_coordinate(column: Column, last_part: Column) -> Column:
    parsed = column.parsed
    if not parsed.coordinate:
        return column
    name = parsed.name or "u"
    return replace(
        column,
        raw_header=f"{name} ({parsed.unit})" if parsed.unit else name,
        description=f"{quote([column.raw_header])} to {quote([last_part.raw_header])}",
    )
