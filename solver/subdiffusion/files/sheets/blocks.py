"""Finds the blocks of numbers in a grid of cells, each with its headers and its label.

1. Empty columns cut the grid into strips, unless they only space out one table.
2. In a strip, each run of rows of one form is a seed, which grows over the rows of data around it.
3. The rows above a block hold its headers and its label. All other rows are notes.
4. A block is cut where its times start again below an empty row, and where its time or position
   has a second column. Blocks that only continue each other are joined.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from subdiffusion.errors import InputError
from subdiffusion.files.sheets import header_rows, numerals
from subdiffusion.files.sheets.headers import axis_of_pair, label_coordinate, parse_header
from subdiffusion.files.sheets.rows import EMPTY, GAP, NUMBER, NUMBER_LIKE, TEXT, Row
from subdiffusion.remarks import Remark, note, warning

MAX_COLUMNS = 2000
MAX_BLOCKS = 5000  # in one sheet
MAX_REMARKS = 3  # on the notes within one block
MAX_TRANSPOSED_ROWS = 4  # the most rows of a table that has a row for each quantity
_WORD = re.compile(r"[^\W_]")  # a line of dashes has none
_SUMMARY = re.compile(r"(mean|average|avg|median|sum|total|min|max|sd|std|sem|stdev|n)\b", re.I)


@dataclass(eq=False)
class Block:
    """Rows of data with their headers, which may be an empty list."""

    body: list[Row]
    numeric: dict[int, str]  # NUMBER or NUMBER_LIKE, for each column that holds such cells
    headers: list[str] = field(default_factory=list)
    header_rows: list[Row] = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)  # the other rows above it; one is its label
    left: int = 0  # the index of its first column in the sheet
    remarks: list[Remark] = field(default_factory=list)

    @property
    def axes(self) -> list[int]:
        """The columns whose headers propose a time or a position."""
        roles = (parse_header(header).role for header in self.headers)
        return [k for k, role in enumerate(roles) if role in ("t", "x")]


def transposed_if_needed(rows: list[Row]) -> list[Row]:
    """Transpose a table with a row for each quantity, as from savetxt((x, u))."""
    table = [row for row in rows if not row.is_comment]
    if not 2 <= len(table) <= MAX_COLUMNS or len(table[0].cells) < 3:
        return rows
    if len({len(row.cells) for row in table}) > 1 or any(TEXT in row.kinds[1:] for row in table):
        return rows
    first_kinds = {row.kinds[0] for row in table}
    is_long = len(table) <= MAX_TRANSPOSED_ROWS < len(table[0].cells)
    if first_kinds == {TEXT}:
        if not (is_long or parse_header(table[0].texts[0]).role in ("t", "x")):
            return rows
    elif not is_long or first_kinds != {NUMBER} or len(table) < len(rows):
        return rows
    columns = zip(*(row.cells for row in table), strict=True)
    return [Row(number, list(cells)) for number, cells in enumerate(columns, 1)]


def find_blocks(rows: list[Row], separator: str) -> list[Block]:
    """The blocks, from left to right and from top to bottom. `separator` is "" for a workbook."""
    for row in rows:
        if len(row.cells) > MAX_COLUMNS and not row.is_comment:
            raise InputError(
                f"row {row.number} has more than {MAX_COLUMNS:,} columns.", code="too-many-columns"
            )
    starts: list[int] = []
    left = None  # the strip so far, or as much of it as makes a table
    for first, end in _column_ranges(rows):
        strip = _Strip.of(rows, first, end, separator)
        if left is None or not left.belongs_with(strip):
            left, starts = strip, [*starts, first]
        elif not left.is_table:
            left = _Strip.of(rows, left.first, end, separator)
    ranges = list(zip(starts, [*starts[1:], None], strict=True))
    strips = [strip] if first == 0 else [_Strip.of(rows, *each, separator) for each in ranges]
    tables = [strip for strip in strips if strip.is_table] or strips
    blocks = [part for strip in tables for block in strip.blocks for part in split_pairs(block)]
    if not blocks:
        raise InputError("it holds no table of numbers.", code="no-table")
    if len(tables) < len(strips):
        for block in blocks:
            block.remarks.append(note("Cells beside the table were skipped.", code="notes-skipped"))
    return blocks


def _column_ranges(rows: list[Row]) -> list[tuple[int, int | None]]:
    """The ranges of columns between those that are empty in every row with two numbers."""
    forms = {row.kinds for row in rows if not row.is_comment and _count_values(row.kinds) > 1}
    filled = {k for form in forms if NUMBER in form for k in range(len(form)) if form[k] != EMPTY}
    starts = sorted(k for k in filled if k - 1 not in filled)[1:]
    return list(zip([0, *starts], [*starts, None], strict=True))


def _count_values(kinds: str) -> int:
    return kinds.count(NUMBER) + kinds.count(NUMBER_LIKE)


@dataclass(frozen=True)
class _Strip:
    """Adjacent columns of a sheet, and the blocks in them."""

    first: int
    rows: list[Row]
    blocks: list[Block]

    @classmethod
    def of(cls, rows: list[Row], first: int, end: int | None, separator: str) -> "_Strip":
        if first or end:
            rows = [part for row in rows if not (part := row.part(first, end)).is_empty]
        blocks = _stacked_blocks(rows, separator)
        return cls(first, rows, [replace(block, left=first) for block in blocks])

    @property
    def is_table(self) -> bool:
        return any(len(block.numeric) > 1 for block in self.blocks)

    @property
    def is_list_of_settings(self) -> bool:
        """Whether each row has a name of its own, and one number beside it."""
        forms = [row.kinds.strip() for row in self.rows]
        named = all(form[0] == TEXT for form in forms) and any(NUMBER in form for form in forms)
        names = {row.line.rpartition(" ")[0] for row in self.rows}
        return named and not self.is_table and len(names) == len(forms)

    def belongs_with(self, right: "_Strip") -> bool:
        """Whether the two are parts of one table: one lacks an axis, and they share their rows."""
        pair = self, right
        if all(each.is_table and any(block.axes for block in each.blocks) for each in pair):
            return False
        if any(each.is_list_of_settings for each in pair):
            return False
        main, other = pair if self.blocks else pair[::-1]
        numbers = {row.number for block in main.blocks for row in block.body}
        header_numbers = {row.number for block in main.blocks for row in block.header_rows}
        shared = {row.number for row in other.rows} & (numbers | header_numbers)
        return 2 * len(shared) > len(numbers) or bool(shared & header_numbers and shared & numbers)


def _stacked_blocks(rows: list[Row], separator: str) -> list[Block]:
    """The blocks in one strip, from top to bottom."""
    spans = _spans_of_data(rows)
    blocks: list[Block] = []
    header_numbers: set[int] = set()
    previous_end = 0
    for start, end, numeric in sorted(spans, key=lambda span: span[0]):
        above, body = rows[previous_end:start], rows[start:end]
        same_form = bool(blocks) and numeric.keys() == blocks[-1].numeric.keys()
        inherited = blocks[-1].headers if same_form else None
        found = header_rows.find_headers(above, body, set(numeric), separator, inherited)
        previous_end = end
        if not found.body:
            continue
        block = Block(found.body, numeric, found.headers, found.rows, found.notes)
        # A few numbers among the notes are no table.
        is_table = len(numeric) > 1 and len(block.body) > 1
        is_table = is_table and bool(block.headers or TEXT not in block.body[0].kinds)
        if same_form and _continues(blocks[-1], block):
            blocks[-1].body += block.body
            if block.notes and len(blocks[-1].remarks) < MAX_REMARKS:
                row = block.notes[0]
                cause = f"The table was read on past the text in row {row.number}."
                make = note if row.is_comment or block.header_rows else warning
                blocks[-1].remarks.append(make(cause, code="notes-skipped"))
        elif is_table or numeric.keys() == spans[0][2].keys():
            blocks.append(block)
        header_numbers |= {row.number for row in found.rows}
    blocks = [part for block in blocks for part in _split_at_empty_rows(block)]
    if len(blocks) > MAX_BLOCKS:
        raise InputError(f"it has more than {MAX_BLOCKS:,} blocks.", code="too-many-blocks")
    remarks = _remarks_on_skipped_rows(rows, blocks, header_numbers) if blocks else []
    return [replace(block, remarks=block.remarks + remarks) for block in blocks]


def _remarks_on_skipped_rows(
    rows: list[Row], blocks: list[Block], headers: set[int]
) -> list[Remark]:
    """A warning on any skipped row that could be data, or else a note on the text at the end."""
    used = {row.number: row.last_number for block in blocks for row in block.body}
    ends, first = set(used.values()), min([*used, *headers])
    skipped = [r for r in rows if r.number > first and r.number not in used and not r.is_comment]
    for row in skipped:
        # One number is enough directly below the data.
        has_values = _count_values(row.kinds) + (row.number - 1 in ends) > 1 and NUMBER in row.kinds
        is_note = (
            _SUMMARY.match(row.line) or header_rows.names_a_role(row) or label_coordinate(row.line)
        )
        if has_values and row.number not in headers and not is_note:
            cause = f"Row {row.number}, {row.line[:60]!r}, was taken for a note and skipped."
            return [warning(cause, code="footer-skipped")]
    last = max(used)
    below = [row.number for row in skipped if row.number > last]
    return [
        note(f"The text from row {n} on was skipped.", code="footer-skipped") for n in below[:1]
    ]


def _spans_of_data(rows: list[Row]) -> list[tuple[int, int, dict[int, str]]]:
    """The start, the end and the numeric columns of each span of rows of data.

    The largest comes first, and the others follow from top to bottom.
    """
    seeds, start = [], 0
    for kinds, run in groupby(rows, lambda row: "" if row.is_comment else row.kinds):
        end = start + len(list(run))
        if NUMBER in kinds or (_count_values(kinds) > 1 and end - start > 1):
            # Of equal runs the lower one wins, since notes and headers stand above the data.
            size = (end - start) * (_count_values(kinds) + kinds.count(NUMBER))
            seeds.append((_count_values(kinds) > 1, size, start, end, kinds))
        start = end
    taken = [False] * (len(rows) + 1)
    spans: list[tuple[int, int, dict[int, str]]] = []
    for has_pairs, _, start, end, kinds in sorted(seeds, reverse=True):
        if taken[start]:
            continue
        numeric = {k: kind for k, kind in enumerate(kinds) if kind in (NUMBER, NUMBER_LIKE)}
        if spans:
            main = spans[0][2]
            is_data = _is_data(rows[start], main) and _is_clearly_data(
                rows[start], main, len(kinds)
            )
            if numeric.keys() <= main.keys() and is_data and kinds[0] != EMPTY:
                numeric = main
            elif not has_pairs or end - start < 2 or (taken[end] and _touch(rows, end)):
                continue  # a note, or headers with numbers in them
        width = len(rows[start].cells)
        while start and not taken[start - 1] and _is_data(rows[start - 1], numeric):
            if len(rows[start - 1].cells) > width and not _is_clearly_data(
                rows[start - 1], numeric, width
            ):
                break  # a sentence that begins with a number
            start -= 1
        while end < len(rows) and not taken[end] and _follows(rows, end, numeric, width):
            end += 1
        taken[start:end] = [True] * (end - start)
        spans.append((start, end, numeric))
    return spans[:1] + sorted(spans[1:], key=lambda span: span[0])


def _touch(rows: list[Row], i: int) -> bool:
    """Whether no empty row lies between the row i and the one before it."""
    return rows[i].number == rows[i - 1].last_number + 1


def _matches(row: Row, numeric: dict[int, str]) -> int:
    """In how many of the numeric columns the row has a cell of that column's kind."""
    return sum(row.kinds[k : k + 1] in (NUMBER, kind) for k, kind in numeric.items())


def _is_data(row: Row, numeric: dict[int, str]) -> bool:
    """Whether the row begins like a row of data. It may still have gaps and faulty cells."""
    kinds = "".join(row.kinds[k : k + 1] for k in numeric).strip()
    if row.is_comment or not kinds or kinds[0] == TEXT:
        return False
    return bool(_matches(row, numeric)) or set(kinds) <= {GAP, EMPTY}


def _is_clearly_data(row: Row, numeric: dict[int, str], width: int) -> bool:
    """Whether any text in this row of numbers is a label or a comment, and the row no note."""
    is_full = len(row.cells) <= width + 1 and _matches(row, numeric) >= min(2, len(numeric))
    return is_full or TEXT not in row.kinds


def _follows(rows: list[Row], i: int, numeric: dict[int, str], width: int) -> bool:
    """Whether the row i continues the data above it, whose rows have `width` cells."""
    row = rows[i]
    if _is_data(row, numeric):
        return _touch(rows, i) or _is_clearly_data(row, numeric, width)
    # A row with text in place of its first number stays, so that an error can name it.
    if row.is_comment or not _touch(rows, i) or not (matches := _matches(row, numeric)):
        return False
    if header_rows.names_a_role(row) or len(row.cells) > width:
        return False
    if i + 1 < len(rows) and _touch(rows, i + 1) and _is_data(rows[i + 1], numeric):
        return True
    return matches > 1 and not _SUMMARY.match(row.line)


def _starts_again(block: Block, before: list[Row], new: Row) -> bool:
    """Whether the row `new` goes back along an axis after those `before`, and advances in none."""

    def values(k: int) -> list[float]:
        rows = before[0], before[-2:][0], before[-1], new
        return [numerals.rough_value(row.cell(k)) for row in rows]

    numeric = sorted(block.numeric)
    steps = [d - c if c >= a else c - d for a, _, c, d in map(values, block.axes or numeric[:1])]
    # In a grid for gnuplot, an empty row comes before each new value of the other coordinate.
    roles = [parse_header(header).role for header in block.headers]
    outer = [k for k in numeric[:-1] if (roles[k:][:1] in (["y"], ["z"]) if roles else k == 1)]
    steps += [max(d - c, 0) for _, b, c, d in map(values, outer) if b == c]
    return any(step < 0 for step in steps) and not any(step > 0 for step in steps)


def _continues(upper: Block, lower: Block) -> bool:
    """Whether only repeated headers, or a note that is no label, interrupt one series."""
    known = [row.line for row in upper.notes]
    new = [row for row in lower.notes if row.line not in known and _WORD.search(row.line)]
    first_words = {line.split()[0] for line in known if line}
    for row in new:
        if row.line.split()[0] in first_words or label_coordinate(row.line):
            return False
    headers_end = max((row.number for row in upper.header_rows), default=upper.body[0].number)
    has_label = any(row.number > headers_end and _WORD.search(row.line) for row in upper.notes)
    if new and (lower.header_rows or has_label):
        return False
    restarts = _starts_again(upper, upper.body, lower.body[0])
    return upper.headers == lower.headers and not restarts


def _split_at_empty_rows(block: Block) -> Iterator[Block]:
    body, start = block.body, 0
    gaps = [below.number - above.last_number for above, below in pairwise(body)]
    usual = sorted(gaps or [1])[
        (len(gaps) - 1) // 2
    ]  # some files have an empty row after every row
    for i, gap in enumerate(gaps, 1):
        if gap > usual and _starts_again(
            block, [body[start], *body[max(start, i - 2) : i]], body[i]
        ):
            yield replace(block, body=body[start:i], remarks=[])
            block, start = replace(block, notes=[], header_rows=[]), i
    yield replace(block, body=body[start:])


def split_pairs(block: Block) -> list[Block]:
    """Cut a block such as "x, 1 h, x, 4 h", in which each series has its own time or position."""
    axes = [axis_of_pair(header) for header in block.headers]
    name = next((axis.name for axis in axes if axis), None)
    columns = [k for k, axis in enumerate(axes) if axis and axis.name == name]
    steps = Counter(b - a for a, b in pairwise(columns))
    if len(columns) < 2 or 1 in steps:
        return [block]
    # The axis is the first column of each part, unless the last part would then have no values.
    shift = min(steps) - 1 if not any(block.headers[columns[-1] + 1 :]) else 0
    units = {parse_header(block.headers[k]).unit for k in columns}
    is_wide = any(parse_header(header).coordinate for header in block.headers)
    if columns[0] < shift or (len(units) > 1 and not is_wide):
        return [block]  # one quantity twice, as in "Time (min), Mass, Time (h)"
    starts = [0, *(k - shift for k in columns[1:])]
    # A note is a row of labels if each of its cells stands at the start of a part.
    labels = [row for row in block.notes if header_rows.filled(row) <= {*starts}]
    parts = []
    for k, first, end in zip(columns, starts, [*starts[1:], None], strict=True):
        axis, headers = axes[k], block.headers[first:end]
        assert axis
        headers = [header.removeprefix(f"{axis.label} ") for header in headers]
        headers[k - first] = axis.header
        body = [part for row in block.body if not (part := row.part(first, end)).is_empty]
        above = [row.part(first, end) for row in labels] if not axis.label else []
        notes = [row for row in above if row.kinds] or [Row(0, [axis.label])]
        if body:
            left, remarks = block.left + first, list(block.remarks)
            parts.append(Block(body, {}, headers, block.header_rows, notes, left, remarks))
    return parts


def labels_of(blocks: list[Block]) -> list[str]:
    """For each block, the note that states its time, or else the nearest that tells it apart."""
    lines = [[row.line for row in block.notes[::-1] if _WORD.search(row.line)] for block in blocks]
    count = Counter(line for each in lines for line in set(each))
    labels = []
    for each in lines:
        own = [line for line in each if count[line] < len(blocks) or len(blocks) == 1]
        labels.append(next(filter(label_coordinate, own), own[0] if own else "")[:200])
    return labels
