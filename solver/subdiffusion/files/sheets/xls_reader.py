"""Reads the cells of an XLS workbook, in a separate process like mat_reader.py."""

from collections.abc import Callable
from pathlib import Path
from typing import Any


def read(
    start_limits: Callable[[int], None], folder: Path, file: str, max_values: int
) -> tuple[list[Any], list[Any]]:
    """Each sheet's name and rows. A cell is its value, its format, and for a date the epoch."""
    import xlrd

    start_limits(Path(file).stat().st_size)
    try:
        book = xlrd.open_workbook(file, formatting_info=True, ragged_rows=True)
    except xlrd.XLRDError as error:
        is_locked = "encrypted" in str(error)
        raise ValueError("it has a password" if is_locked else "it is no XLS workbook") from error
    epoch = "1904-01-01" if book.datemode else "1899-12-30"

    def describe(cell: Any) -> tuple[Any, str, str]:
        if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a code, and not a number
            return xlrd.error_text_from_code[cell.value], "", ""
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return value, number_format, epoch if cell.ctype == xlrd.XL_CELL_DATE else ""

    if sum(sheet.nrows * sheet.ncols for sheet in book.sheets()) > max_values:
        raise ValueError(f"it holds more than the limit of {max_values:,} values")
    return [
        (sheet.name, [list(map(describe, row)) for row in sheet.get_rows()])
        for sheet in book.sheets()
    ], []
