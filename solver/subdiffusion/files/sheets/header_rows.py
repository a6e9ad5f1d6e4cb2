"""Tells a block's headers from the notes above it, and joins headers that take several rows."""

import re
from collections import Counter
from typing import NamedTuple

from subdiffusion.errors import InputError
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.headers import parse_header, states_one_number
from subdiffusion.files.sheets.rows import EMPTY, NUMBER, NUMBER_LIKE, TEXT, Row

MAX_PREAMBLE = 500  # the most rows above the data that are searched for headers
# A line of a list of the columns, as in "Column 2: Mass (mg)" or "Sig2 Weight (mg)".
_LISTED_COLUMN = re.compile(r"(?:sig|col|column|ch|channel|field)[ .#]*(\d+)[ :=)-]+(.+)", re.I)


class Headers(NamedTuple):
    """The rows down to the end of a block, sorted by what they hold."""

    headers: list[str]  # with their units; empty if there are none
    rows: list[Row]  # those that the headers came from
    notes: list[Row]
    body: list[Row]


def find_headers(
    above: list[Row],
    body: list[Row],
    numeric: set[int],
    separator: str,
    inherited: list[str] | None,
) -> Headers:
    """The headers of the rows `body`, among the rows `above`. `separator` is "" for a workbook.

    `inherited` has the headers of the block above, if that has the same columns.
    """
    reach = max(len(row.cells if row.following else row.kinds) for row in body)
    above = [_without_side_notes(row, reach) for row in above[-MAX_PREAMBLE:]]
    if len(body) > 1 < len(numeric) and not above and len(body[0].cells) == 1:
        body = body[1:]  # the file begins with the number of its rows
    width = sorted(len(row.cells) for row in body)[len(body) // 2]
    if len(body) > 1 and _is_top_of_matrix(above, body[0], numeric):
        above, body = [*above, body[0]], body[1:]
        index: int | None = len(above) - 1
    elif listed := _listed_headers(above, width):
        return Headers(listed, [], above, body)
    else:
        index = _header_index(above, numeric, width, separator)
    if index is not None and inherited is not None and not names_a_role(above[index]):
        # Split at its spaces, a label such as "Gel B" looks like two headers.
        may_be_label = above[index].is_comment or separator == " "
        index = None if may_be_label and above[index].texts != inherited else index
    if index is None:
        # A first row with text in place of a number is still data, so that it is reported.
        while above and not inherited and _is_faulty_data(above[-1], numeric, width):
            above, body = above[:-1], [above[-1], *body]
        return Headers(inherited or [], [], above, body)
    headers, first, end = _join_rows(above, index, numeric, width, separator)
    while end < len(above) and not _is_faulty_data(above[end], numeric, width):
        end += 1
    rows = above[first : index + 1] + [r for r in above[index + 1 : end] if _spans(r, numeric)]
    rows = [row for row in rows if not (row.is_comment and row is not above[index])]
    notes = [row for row in above[:end] if row not in rows]
    return Headers(headers, rows, notes, [r for r in above[end:] if not r.is_comment] + body)


def names_a_role(row: Row) -> bool:
    return any(parse_header(text).role in ("t", "x", "u") for text in row.texts)


def _without_side_notes(row: Row, reach: int) -> Row:
    """The row up to its first empty cell beyond the `reach` columns that have data."""
    end = row.kinds.find(EMPTY, reach)
    return row if end < 0 or row.is_comment else row.part(0, end)


def filled(row: Row) -> set[int]:
    """The indices of its cells that are not empty."""
    return {k for k, kind in enumerate(row.kinds) if kind != EMPTY}


def _spans(row: Row, numeric: set[int]) -> bool:
    """Whether the row fills enough of the numeric columns to be their headers.

    Up to a quarter of them, or one such as an index, may lack a header. If the row names a role,
    then each of its other headers may stand for several columns.
    """
    columns = filled(row)
    if len(columns & numeric) < min(2, len(numeric)):
        return False
    return len(numeric - columns) <= max(1, len(numeric) // 4) or names_a_role(row)


def _is_faulty_data(row: Row, numeric: set[int], width: int) -> bool:
    has_number = NUMBER in row.kinds and not (row.is_comment or states_one_number(row.line))
    return has_number and len(row.cells) == width and _spans(row, numeric)


def _is_top_of_matrix(above: list[Row], row: Row, numeric: set[int]) -> bool:
    """Whether a row of numbers with an empty first cell holds the times or positions of columns."""
    if row.kinds[min(numeric) :][:1] != EMPTY or len(numeric) < 3:
        return False
    # Under a full row of headers, it is a row of data that lacks its first number.
    return not any(numeric <= filled(each) and not each.is_comment for each in above[-3:])


def _listed_headers(above: list[Row], width: int) -> list[str]:
    """The headers from a numbered list, with a line for each column."""
    matches = filter(None, (_LISTED_COLUMN.fullmatch(row.line) for row in above))
    listed = {int(match[1]): match[2] for match in matches}
    complete = list(listed) in (list(range(width)), list(range(1, width + 1)))
    has_header_row = any(
        len(row.cells) == width and TEXT * width == row.kinds for row in above[-1:]
    )
    return (
        list(listed.values()) if complete and not (has_header_row and _is_plain(above[-1])) else []
    )


def _is_plain(row: Row) -> bool:
    return not _LISTED_COLUMN.fullmatch(row.line) and names_a_role(row)


def _header_index(above: list[Row], numeric: set[int], width: int, separator: str) -> int | None:
    """The index of the row that holds the names of the columns, if there is one."""

    def is_sentence(row: Row) -> bool:
        return row.is_comment or separator == " "

    spanning = [
        i
        for i, row in enumerate(above)
        if _spans(row, numeric) and not (is_sentence(row) and states_one_number(row.line))
    ]
    # Any sentence splits at spaces, so it counts only if it has as many cells as the data.
    candidates = [i for i in spanning if len(above[i].cells) == width or not is_sentence(above[i])]
    text_only = [i for i in candidates if NUMBER not in above[i].kinds]
    with_numbers = [  # such as "x, 1, 2", where the numbers are times
        i
        for i in candidates
        if NUMBER in above[i].kinds
        and above[i].kinds[min(numeric) :][:1] in (TEXT, NUMBER_LIKE)
        and (above[i].kinds.count(NUMBER) > 1 or names_a_role(above[i]))
    ]
    with_role = [i for i in sorted(text_only + with_numbers) if names_a_role(above[i])]
    not_units = [i for i in text_only if not (i - 1 in spanning and _is_units_row(above[i]))]
    # From the strongest evidence to the weakest. Of equal rows, the one nearest the data is taken.
    choices = (
        [i for i in with_role if not above[i].is_comment and (i in not_units or i in with_numbers)]
        or [i for i in not_units if not above[i].is_comment]
        or with_role
        or [i for i in with_numbers if not above[i].is_comment]
        or [i for i in text_only if i == len(above) - 1]
    )
    last = above[-1] if len(above) - 1 in spanning else None
    if not choices and last and not last.is_comment and names_a_role(last):
        raise InputError(
            f"the headers in row {last.number} do not match the columns below.",
            "Separate the headers with tabs or two spaces.",
            code="header-mismatch",
        )
    return choices[-1] if choices else None


def _join_rows(
    above: list[Row], index: int, numeric: set[int], width: int, separator: str
) -> tuple[list[str], int, int]:
    """The headers from the row `index` and those next to it, and the range of those rows."""
    headers, first, end = above[index].texts, index, index + 1
    upper = above[index - 1] if index and not above[index - 1].is_comment else None
    if upper and separator != " " and _heads_several(upper, above[index]):
        headers, first = _merge_rows(upper.texts, headers), index - 1
    # The next row may hold a second level of headers, or the units.
    below = above[end] if end < len(above) else None
    if below and _is_units_row(below):
        headers, end = _append_units(headers, below, separator), end + 1
    elif below and not below.is_comment and _spans(below, numeric):
        if NUMBER not in below.kinds and _has_duplicates(below.texts):
            headers, end = _merge_rows(headers, below.texts), end + 1
        elif NUMBER not in below.kinds and (separator != " " or len(below.cells) == width):
            headers, end = _append_units(headers, below, separator), end + 1
    # A header also stands for the columns of numbers on its right that have none, as in Prism.
    headers += [""] * (0 if separator else width - len(headers))
    for k in range(1, len(headers)):
        if not headers[k] and {k - 1, k} <= numeric and k - 1 > min(numeric):
            headers[k] = headers[k - 1]
    return headers, first, end


def _has_duplicates(headers: list[str]) -> bool:
    return any(count > 1 for header, count in Counter(headers).items() if header)


def _heads_several(upper: Row, lower: Row) -> bool:
    """Whether the `upper` row has headers that each span several of those in the `lower` one."""
    if NUMBER in lower.kinds:  # as "Time (h)" above 1, 2, 4
        return any(parse_header(text).role in ("t", "x") for text in upper.texts[1:])
    texts = lower.texts
    repeats = [k for k, text in enumerate(texts) if text and text in texts[:k]]
    is_setting = upper.kinds.lstrip().startswith(TEXT + NUMBER)
    if not repeats or is_setting or upper.number + 1 < lower.number:
        return False
    return len(filled(upper)) > 1 and max(filled(upper)) >= repeats[0]


def _merge_rows(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows of headers. An upper header applies to all columns up to the next one."""
    current, headers = "", []
    for above, below in zip(upper + [""] * len(lower), lower, strict=False):
        current = above or current
        parsed, number = parse_header(current), parse_header(below).coordinate
        if parsed.role in ("t", "x") and number and not number.axis:
            headers.append(f"{parsed.role} = {below} {parsed.time_unit or parsed.unit}".strip())
        else:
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
    names = [text.strip("()[]-– ") for text in row.texts] + [""] * len(headers)
    joined = []
    for header, unit in zip(headers, names, strict=False):
        parsed = parse_header(header)
        is_repeated = unit in (parsed.unit, parsed.coordinate and parsed.coordinate.unit)
        joined.append(f"{header} ({unit})" if unit and not is_repeated else header)
    return joined


def _is_units_row(row: Row) -> bool:
    """Whether at least half of the filled cells are known units, or stand in brackets."""
    cells = list(filter(None, row.texts))
    known = [bool(re.fullmatch(r"[(\[].*[)\]]", cell)) or units.is_known(cell) for cell in cells]
    return NUMBER not in row.kinds and 2 * sum(known) >= len(cells) > 0
