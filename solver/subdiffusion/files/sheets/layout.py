"""Finds the column headers and the data among a file's rows, and skips the notes around them."""

import re
from collections import Counter
from typing import Any

from subdiffusion.errors import InputError
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.headers import parse_header
from subdiffusion.files.sheets.numerals import is_number, is_text
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.remarks import Remark, note

MAX_PREAMBLE = 500  # the most rows that may stand above the data
MAX_COLUMNS = 2000
MAX_TRANSPOSED_ROWS = 4  # the most rows of a table that has a row for each quantity


def split_headers_and_data(
    rows: list[Row], separator: str
) -> tuple[list[str], list[Row], list[Remark]]:
    """The headers (with their units, or an empty list), the rows of data, and any remarks.

    `separator` is "" for a spreadsheet.
    """
    rows = _transpose_if_needed(rows)
    uncommented = [row for row in rows if not row.is_comment]
    for row in uncommented:
        if len(row.cells) > MAX_COLUMNS:
            raise InputError(
                f"row {row.number} has more than {MAX_COLUMNS:,} columns.", code="too-many-columns"
            )
    numeric = _numeric_columns(uncommented)
    if not numeric:
        raise _no_table_error()
    start = _first_data_row(rows[:MAX_PREAMBLE], numeric)
    headers, start = _find_headers(rows, start, numeric, separator)
    body = [row for row in rows[start:] if not row.is_comment]
    footer = None
    while body and _is_note(body[-1]):
        footer = body.pop()
    if not body:
        raise _no_table_error()
    if separator:
        _check_row_lengths(headers, body, separator)
    if footer is None:
        return headers, body, []
    skipped = note(f"The text from row {footer.number} on was skipped.", code="footer-skipped")
    return headers, body, [skipped]


def _no_table_error() -> InputError:
    return InputError("it holds no table of numbers.", code="no-table")


def _filled_columns(row: Row) -> set[int]:
    return {k for k, cell in enumerate(row.cells) if cell != ""}


def _as_text(cell: Any) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def _texts(row: Row) -> list[str]:
    return [_as_text(cell) for cell in row.cells]


def _count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _transpose_if_needed(rows: list[Row]) -> list[Row]:
    """Transpose a table of a few long rows, one for each quantity, as from savetxt((x, u))."""
    table = [row.cells for row in rows if not row.is_comment]
    if not 2 <= len(table) <= MAX_TRANSPOSED_ROWS < len(table[0]) or len(set(map(len, table))) > 1:
        return rows
    only_numbers = all(is_number(cells[0]) for cells in table) and len(table) == len(rows)
    has_headers = all(is_text(cells[0]) for cells in table)
    if not (only_numbers or has_headers):
        return rows
    if any(is_text(cell) for cells in table for cell in cells[1:]):
        return rows
    return [Row(number, list(cells)) for number, cells in enumerate(zip(*table, strict=True), 1)]


def _numeric_columns(rows: list[Row]) -> set[int]:
    """The indices of the columns that hold more numbers than text, in a sample of the rows.

    If any row has two numbers, then the rows with fewer are notes or headers, and do not count.
    """
    sample = rows[:: len(rows) // 300 + 1]
    counts = [_count_numbers(row) for row in sample]
    min_per_row = min(2, max(counts, default=0)) or 1
    numbers: Counter[int] = Counter()
    texts: Counter[int] = Counter()
    for row, count in zip(sample, counts, strict=True):
        if count >= min_per_row:
            for k, cell in enumerate(row.cells):
                numbers[k] += is_number(cell)
                texts[k] += is_text(cell)
    # A single number beside the table, or in a long note, does not make a column.
    min_per_column = min(2, max(numbers.values(), default=0) - 1)
    return {k for k, count in numbers.items() if count > texts[k] and count >= min_per_column}


def _spans_table(row: Row, numeric: set[int]) -> bool:
    """Whether the row fills enough of the numeric columns to be their headers.

    One column, such as an index, or up to a quarter of them may lack a header.
    """
    filled = _filled_columns(row)
    max_empty = max(1, len(numeric) // 4)
    return len(filled & numeric) >= min(2, len(numeric)) and len(numeric - filled) <= max_empty


def _first_data_row(rows: list[Row], numeric: set[int]) -> int:
    """The index of the first row with numbers, and no text, in the numeric columns.

    Settings such as "Runs, 3" above the headers do not count. With no such row, it is len(rows).
    """

    def is_data(row: Row) -> bool:
        cells = [row.cells[k] for k in numeric if k < len(row.cells)]
        return not row.is_comment and any(map(is_number, cells)) and not any(map(is_text, cells))

    data = [i for i, row in enumerate(rows) if is_data(row)]
    if not data:
        return len(rows)
    first_complete = next((i for i in data if numeric <= _filled_columns(rows[i])), None)
    if first_complete is None:
        return data[0]
    # The incomplete rows before it are data with gaps, unless a row of headers follows them.
    header_rows = [
        i
        for i in range(data[0], first_complete)
        if not rows[i].is_comment and not _has_number(rows[i]) and _spans_table(rows[i], numeric)
    ]
    data = [i for i in data if i > max(header_rows, default=-1)]
    starts_with_row_count = len(numeric) > 1 and data[0] == 0 and len(rows[0].cells) == 1
    return data[1] if starts_with_row_count and len(data) > 1 else data[0]


def _names_a_role(row: Row) -> bool:
    return any(parse_header(text).role in ("t", "x", "u") for text in _texts(row))


def _find_headers(
    rows: list[Row], start: int, numeric: set[int], separator: str
) -> tuple[list[str], int]:
    """The headers, and the index of the first row after them. The numbers begin at `start`."""
    width = len(rows[min(start, len(rows) - 1)].cells)
    spanning = [i for i in range(start) if _spans_table(rows[i], numeric)]
    # Any sentence splits at spaces. So a comment, or a row of a file that is separated by spaces,
    # counts only if it has as many cells as the data.
    candidates = [
        i
        for i in spanning
        if len(rows[i].cells) == width or not (rows[i].is_comment or separator == " ")
    ]
    text_only = [i for i in candidates if not _has_number(rows[i])]
    with_numbers = [  # such as "x, 1, 2", where the numbers are times
        i
        for i in candidates
        if i not in text_only
        and is_text(rows[i].cells[min(numeric)])
        and (_count_numbers(rows[i]) > 1 or _names_a_role(rows[i]))
    ]
    with_role = [i for i in sorted(text_only + with_numbers) if _names_a_role(rows[i])]
    not_units = [i for i in text_only if not (i - 1 in spanning and _is_units_row(rows[i]))]
    # From the strongest evidence to the weakest. Of equal rows, the one nearest the data is taken.
    choices = (
        [i for i in with_role if not rows[i].is_comment]
        or [i for i in not_units if not rows[i].is_comment]
        or with_role
        or [i for i in with_numbers if not rows[i].is_comment]
        or [i for i in text_only if i == start - 1]
    )
    if not choices:
        if start - 1 in spanning and not (row := rows[start - 1]).is_comment and _names_a_role(row):
            raise InputError(
                f"the headers in row {row.number} do not match the columns below.",
                "Separate the headers with tabs or two spaces.",
                code="header-mismatch",
            )
        return _without_text_headers(rows, start, numeric)
    index = choices[-1]
    headers, end = _texts(rows[index]), index + 1
    if index > 0 and _has_duplicates(headers) and not rows[index - 1].is_comment:
        headers = _merge_header_rows(_texts(rows[index - 1]), headers)
    # The next row may hold a second level of headers, or the units.
    if end < start and not _has_number(rows[end]):
        below = _texts(rows[end])
        if _has_duplicates(below) and not _is_units_row(rows[end]) and not rows[end].is_comment:
            headers, end = _merge_header_rows(headers, below), end + 1
        elif _is_units_row(rows[end]) or (end in candidates and not rows[end].is_comment):
            headers, end = _append_units(headers, rows[end], separator), end + 1
    while end < start and _is_note(rows[end]):  # a line of dashes, or a row of comments
        end += 1
    return headers, end


def _without_text_headers(rows: list[Row], start: int, numeric: set[int]) -> tuple[list[str], int]:
    """Like `_find_headers`, for a table whose headers are bare numbers, or that has none."""
    if start < len(rows) and rows[start].cells[0] == "" and 0 in numeric and len(numeric) > 2:
        return _texts(rows[start]), start + 1  # a matrix with an empty top left corner
    # A first row with text in place of a number is still data. It is kept, so that it is reported.
    while start > 0:
        row = rows[start - 1]
        if row.is_comment or not _spans_table(row, numeric):
            break
        if not _has_number(row) or len(row.cells) != len(rows[-1].cells):
            break
        start -= 1
    return [], start


def _has_duplicates(headers: list[str]) -> bool:
    return any(count > 1 for header, count in Counter(headers).items() if header)


def _merge_header_rows(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows of headers. An upper header applies to all columns up to the next one."""
    if sum(map(bool, upper)) < 2:
        return lower
    current, headers = "", []
    for above, below in zip(upper + [""] * len(lower), lower, strict=False):
        current = above or current
        headers.append(f"{current} {below}".strip() if above or below else "")
    return headers


def _append_units(headers: list[str], row: Row, separator: str) -> list[str]:
    """The headers with the units of this row in brackets, as in "x (mm)"."""
    if separator == " " and len(row.cells) != len(headers):
        raise InputError(
            f"row {row.number} lacks a unit for some column.",
            "Write - for a column that has no unit.",
            code="missing-unit",
        )
    names = [text.strip("()[]-– ") for text in _texts(row)] + [""] * len(headers)
    return [
        f"{header} ({unit})" if unit else header
        for header, unit in zip(headers, names, strict=False)
    ]


def _is_units_row(row: Row) -> bool:
    """Whether at least half of the filled cells are known units, or stand in brackets."""
    cells = [_as_text(cell) for cell in row.cells if cell != ""]
    known = [bool(re.fullmatch(r"[(\[].*[)\]]", cell)) or units.is_known(cell) for cell in cells]
    return 2 * sum(known) >= len(cells)


def _is_note(row: Row) -> bool:
    """Whether the row has no number, and does not begin like one, as "<0.1" or "0:10" would."""
    if _has_number(row):
        return False
    return not (row.cells and re.match(r"[-+<>]?\.?\d", row.cells[0]))


def _check_row_lengths(headers: list[str], body: list[Row], separator: str) -> None:
    """Raise an error for a row whose cells cannot be matched to the columns."""
    width = len(headers) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        too_short = separator == " " and len(row.cells) < width
        if too_short or any(map(is_number, row.cells[width:])):
            remedy = {
                " ": "Where spaces separate the columns, write NaN for a missing value.",
                ",": "With decimal commas, separate the columns by semicolons.",
            }.get(separator, "Give each column a header.")
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells, but the table has {width} columns.",
                remedy,
                code="uneven-rows",
            )
