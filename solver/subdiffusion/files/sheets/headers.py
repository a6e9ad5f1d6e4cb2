"""Which of a file's rows are titles, which are data, and which are only notes around them."""

import re
from collections import Counter
from typing import Any

from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.numerals import is_number, is_text
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.files.sheets.titles import parsed
from subdiffusion.remarks import Remark, note

MAX_PREAMBLE = 500  # rows above the data
MAX_COLUMNS = 2000
MAX_TURNED = 4  # rows of a table that lies on its side


def divided(rows: list[Row], separator: str) -> tuple[list[str], list[Row], list[Remark]]:
    """The titles, with their units; the rows of data; and remarks."""
    rows = _upright(rows)
    plain = [row for row in rows if not row.comment]
    for row in plain:
        if len(row.cells) > MAX_COLUMNS:
            raise ValueError(f"row {row.number} has more than {MAX_COLUMNS:,} columns")
    numeric = _numeric_columns(plain)
    if not numeric:
        raise ValueError("it holds no table of numbers")
    start = _first_data(rows[:MAX_PREAMBLE], numeric)
    titles, start = _titles(rows, start, numeric, separator)
    body = [row for row in rows[start:] if not row.comment]
    remarks = []
    while body and _is_footnote(body[-1]):
        remarks = [
            note(
                f"The text from row {body.pop().number} on was passed over.", code="footer-skipped"
            )
        ]
    if not body:
        raise ValueError("it holds no table of numbers")
    if separator:
        _require_even(titles, body, separator)
    return titles, body, remarks


def _filled(row: Row) -> set[int]:
    return {k for k, cell in enumerate(row.cells) if cell != ""}


def _text(cell: Any) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def _upright(rows: list[Row]) -> list[Row]:
    """A table whose few long rows are the quantities, as from savetxt((x, u)), turned."""
    plain = [row.cells for row in rows if not row.comment]
    if not 2 <= len(plain) <= MAX_TURNED < len(plain[0]) or len(set(map(len, plain))) > 1:
        return rows
    untitled = all(is_number(cells[0]) for cells in plain) and len(plain) == len(rows)
    titled = all(is_text(cells[0]) for cells in plain)
    if not (untitled or titled) or any(is_text(cell) for cells in plain for cell in cells[1:]):
        return rows
    return [Row(number, list(cells)) for number, cells in enumerate(zip(*plain, strict=True), 1)]


def _numeric_columns(rows: list[Row]) -> set[int]:
    """The columns that mostly hold numbers, judged by the rows with the most of them."""
    sample = [row.cells for row in rows[:: len(rows) // 300 + 1]]
    counts = [sum(map(is_number, cells)) for cells in sample]
    least = min(2, max(counts, default=0)) or 1
    numbers: Counter[int] = Counter()
    texts: Counter[int] = Counter()
    for cells, count in zip(sample, counts, strict=True):
        for k, cell in enumerate(cells if count >= least else ()):
            numbers[k] += is_number(cell)
            texts[k] += is_text(cell)
    # A lone number beside the table, or in a long note, makes no column.
    fewest = min(2, max(numbers.values(), default=0) - 1)
    return {k for k, count in numbers.items() if count > texts[k] and count >= fewest}


def _is_full(row: Row, numeric: set[int]) -> bool:
    """Whether it could title the columns. The first may lack a title, as an index does."""
    filled = _filled(row)
    return len(filled & numeric) >= min(2, len(numeric)) and len(numeric - filled) <= max(
        1, len(numeric) // 4
    )


def _first_data(rows: list[Row], numeric: set[int]) -> int:
    """The first row with numbers where they belong, but for settings such as "Runs, 3" above."""

    def is_data(row: Row) -> bool:
        cells = [row.cells[k] for k in numeric if k < len(row.cells)]
        return not row.comment and any(map(is_number, cells)) and not any(map(is_text, cells))

    data = [i for i, row in enumerate(rows) if is_data(row)]
    if not data:
        return len(rows)
    for i in data:
        if numeric <= _filled(rows[i]):
            break
    else:
        return data[0]
    # Narrow rows are data with gaps, unless the titles follow them.
    above = [k for k in range(data[0], i) if k not in data and not rows[k].comment]
    above = [k for k in above if not any(map(is_number, rows[k].cells))]
    above = [k for k in above if _is_full(rows[k], numeric)]
    data = [k for k in data if k > max(above, default=-1)]
    lone = len(numeric) > 1 and data[0] == 0 and len(rows[0].cells) == 1  # a count of the rows
    return data[1] if lone and len(data) > 1 else data[0]


def _titles(
    rows: list[Row], start: int, numeric: set[int], separator: str
) -> tuple[list[str], int]:
    """The titles, and the place of the first row after them."""

    def names_a_role(i: int) -> bool:
        return any(parsed(_text(cell)).role in ("t", "x", "u") for cell in rows[i].cells)

    width = len(rows[min(start, len(rows) - 1)].cells)
    full = [i for i in range(start) if _is_full(rows[i], numeric)]
    # Any sentence splits at spaces, so there only one that fits the data counts.
    loose = [i for i in full if rows[i].comment or separator == " "]
    fitting = [i for i in full if i not in loose or len(rows[i].cells) == width]
    worded = [i for i in fitting if not any(map(is_number, rows[i].cells))]
    mixed = [i for i in fitting if i not in worded and is_text(rows[i].cells[min(numeric)])]
    mixed = [i for i in mixed if sum(map(is_number, rows[i].cells)) > 1 or names_a_role(i)]
    choices = (
        [i for i in sorted(worded + mixed) if names_a_role(i) and not rows[i].comment]
        or [i for i in worded if not rows[i].comment and not (i - 1 in full and _is_units(rows[i]))]
        or [i for i in sorted(worded + mixed) if names_a_role(i)]
        or [i for i in mixed if not rows[i].comment]
        or [i for i in worded if i == start - 1]
    )
    if not choices:
        return _untitled(rows, start, numeric, [i for i in full if names_a_role(i)])
    at = choices[-1]
    titles, end = list(map(_text, rows[at].cells)), at + 1
    if at and _repeats(titles) and not rows[at - 1].comment:
        titles = _stacked(list(map(_text, rows[at - 1].cells)), titles)
    if end < start and not any(map(is_number, rows[end].cells)):
        below = list(map(_text, rows[end].cells))
        if _repeats(below) and not _is_units(rows[end]) and not rows[end].comment:
            titles, end = _stacked(titles, below), end + 1
        elif _is_units(rows[end]) or (end in fitting and not rows[end].comment):
            if separator == " " and len(below) != len(titles):
                raise ValueError(f"row {rows[end].number} lacks a unit for some column; write -")
            below = [unit.strip("()[]-– ") for unit in below] + [""] * len(titles)
            titles = [f"{a} ({b})" if b else a for a, b in zip(titles, below, strict=False)]
            end += 1
    while end < start and _is_footnote(rows[end]):  # a rule, or a row of comments
        end += 1
    return titles, end


def _untitled(
    rows: list[Row], start: int, numeric: set[int], misfits: list[int]
) -> tuple[list[str], int]:
    for i in misfits[-1:]:
        if i == start - 1 and not rows[i].comment:
            raise ValueError(
                f"the titles in row {rows[i].number} do not match the columns below. Part the "
                "titles with tabs or two spaces"
            )
    if start < len(rows) and rows[start].cells[0] == "" and 0 in numeric and len(numeric) > 2:
        return list(map(_text, rows[start].cells)), start + 1  # numbers, over an empty corner
    # A first row with text in a number's place is still data, and must not vanish.
    while start and not rows[start - 1].comment and _is_full(rows[start - 1], numeric):
        cells = rows[start - 1].cells
        if not any(map(is_number, cells)) or len(cells) != len(rows[-1].cells):
            break
        start -= 1
    return [], start


def _repeats(titles: list[str]) -> bool:
    return any(count > 1 for title, count in Counter(titles).items() if title)


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    """Titles in two rows, where an upper one spans the columns up to the next."""
    if sum(map(bool, upper)) < 2:
        return lower
    span, titles = "", []
    for above, below in zip(upper + [""] * len(lower), lower, strict=False):
        span = above or span
        titles.append(f"{span} {below}".strip() if above or below else "")
    return titles


def _is_units(row: Row) -> bool:
    cells = [_text(cell) for cell in row.cells if cell != ""]
    known = [bool(re.fullmatch(r"[(\[].*[)\]]", cell)) or units.is_known(cell) for cell in cells]
    return 2 * sum(known) >= len(cells)


def _is_footnote(row: Row) -> bool:
    return not any(map(is_number, row.cells)) and not any(
        re.match(r"[-+<>]?\.?\d", cell) for cell in row.cells[:1]
    )


def _require_even(titles: list[str], body: list[Row], separator: str) -> None:
    """Refuse rows whose cells cannot be matched to the columns."""
    width = len(titles) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        short = separator == " " and len(row.cells) < width
        if short or any(map(is_number, row.cells[width:])):
            advice = {
                " ": "Between spaces a gap needs a mark, such as NaN",
                ",": "With decimal commas, part the columns by semicolons",
            }.get(separator, "Give each column a title")
            raise ValueError(
                f"row {row.number} has {len(row.cells)} cells, but the table has {width} columns. "
                + advice
            )
