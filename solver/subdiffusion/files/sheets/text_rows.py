"""Splits a text file into rows of cells, and detects its encoding and its separator."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from subdiffusion import checks
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import dates, long_text, numerals
from subdiffusion.files.sheets.rows import NUMBER, NUMBER_LIKE, Row, kind_of
from subdiffusion.remarks import Remark, note

SEPARATORS = ("\t", ";", "|", ",", " ")  # in the order of preference
# The start of a comment line, but not a spreadsheet's error such as #N/A, nor a header "#" or "%".
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|DIV|[,;\t])|%(?![,;\t])|!|//)[#%!/ ]*")
# A quoted text, or a word together with the bracketed unit that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^()\[\]]*[)\]](?!\S))?)')
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's convention for the first line
_ONLY_NUMBERS = re.compile(r"[-+0-9.,eE \t]*")
# Byte order marks, zero-width characters and the end-of-file mark of DOS, which are all dropped.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def decode(data: bytes, encoding: str | None) -> tuple[str, list[Remark]]:
    """The text, and a remark if its encoding had to be assumed."""
    if encoding is not None:
        try:
            return data.decode(encoding), []
        except (LookupError, TypeError, UnicodeError):
            raise checks.refusal("encoding", encoding, "the file's, such as 'cp1251'") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace"), []
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace"), []
    # UTF-16 with no byte order mark: in mostly ASCII text, every other byte is zero.
    for start, codec in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:400:2].count(0) > 0.4 * len(data[:400]):
            return data.decode(codec, "replace"), []
    try:
        return data.decode(), []
    except UnicodeDecodeError:
        cause = "The file is not Unicode, and its headers were read as Windows-1252."
        return data.decode("cp1252", "replace"), [
            note(cause, "If they look wrong, give encoding.", code="encoding-assumed")
        ]


def split_rows(
    text: str, decimal: str | None, check_count: Callable[[int], None]
) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator.

    `check_count` is given an estimate of the number of cells, before memory is spent on them.
    """
    if span := long_text.middle_span(text):
        head, tail = (_split_lines(part) for part in (text[: span[0]], text[span[1] :]))
        separator = _detect_separator(head)
        with suppress(InputError):  # a quoted cell may reach into the middle
            rows = _to_rows(head, separator)
            check_count(text.count("\n") * len(rows[-1].cells) if rows else 0)
            if columns := long_text.read_middle(text[slice(*span)], rows, separator, decimal):
                rows[-1].following = columns
                return rows + _to_rows(tail, separator, rows[-1].last_number + 1), separator
    check_count(max(map(text.count, "\n\r")) + max(map(text.count, ";|\t,")))
    lines = _split_lines(text)
    separator = _detect_separator(lines)
    return _to_rows(lines, separator), separator


def _split_lines(text: str) -> list[str]:
    text = text.rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise InputError(
            "it is neither text, nor a workbook, NPY, NPZ or MAT.", code="unsupported-format"
        )
    if text.count("\n# name: ") > 1:
        raise InputError(
            "it is in Octave's text format.", "Save it with save -v7.", code="unsupported-format"
        )
    return re.split(r"\r{0,2}\n|\r", text)


def _to_rows(lines: list[str], separator: str, first_number: int = 1) -> list[Row]:
    if _DECLARED.fullmatch(lines[0]):
        lines = ["", *lines[1:]]
    rows = [row for row in _parse_lines(lines, separator, first_number) if any(row.cells)]
    plain = [row for row in rows if not row.is_comment]
    if separator == "\t" and _is_padded([row.cells for row in plain]):
        for row in plain:
            row.cells = list(filter(None, row.cells))
    widths = Counter(
        len(row.cells) for row in plain[:: len(plain) // 200 + 1] if NUMBER in row.kinds
    )
    width = max(widths, key=widths.__getitem__, default=0)
    for row in rows:
        if row.is_comment:
            row.cells = _split_comment(row.cells[0], separator, width)
    if separator == " ":
        for above, row in pairwise(plain[: long_text.HEAD_LINES]):
            if len(row.cells) < len(above.cells) == width and NUMBER not in above.kinds + row.kinds:
                line, upper = (lines[each.number - first_number] for each in (row, above))
                row.cells = _aligned(row.cells, line, above.cells, upper)
                del row.kinds
    return rows


def _aligned(cells: list[str], line: str, headers: list[str], header_line: str) -> list[str]:
    """The cells of a short row of units, each under the header that it overlaps, if they do."""

    def spans(texts: list[str], whole: str) -> Iterator[set[int]]:
        end = 0
        for text in texts:
            start = whole.find(text, end)
            yield set(range(start, end := start + len(text)))

    columns, aligned = list(spans(headers, header_line)), [""] * len(headers)
    for cell, span in zip(cells, spans(cells, line), strict=True):
        under = [k for k, column in enumerate(columns) if column & span]
        if len(under) != 1 or aligned[under[0]] or "  " not in header_line:
            return cells
        aligned[under[0]] = cell
    return aligned


def _detect_separator(lines: list[str]) -> str:
    """The first of SEPARATORS that splits nearly as many sample lines well as the best one does."""
    if declared := _DECLARED.fullmatch(lines[0]):
        return declared[1]
    data = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = [line[:2000] for line in data[:: len(data) // 200 + 1]]
    scores = {each: sum(_score(line, each) for line in sample) for each in SEPARATORS}
    return next(each for each in scores if scores[each] >= 0.8 * max(scores.values()))


def _parse_lines(lines: list[str], separator: str, first_number: int) -> Iterator[Row]:
    """The rows. A comment is left in one cell, until the width of the table is known."""
    numbered = enumerate(lines, first_number)
    for number, line in numbered:
        if mark := _COMMENT.match(line):
            yield Row(number, [line[mark.end() :].strip()], is_comment=True)
            continue
        if "#" in line and '"' not in line and re.match(r"\s*[-+.\d]", line):
            line = re.split(r" #(?!N/A|NV\b|DIV)", line)[0]  # drop a comment after the numbers
        # A quoted cell may hold line breaks.
        while line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', line):
            following = next(numbered, None)
            if following is None or len(line) > 10_000:
                raise InputError(
                    f"row {number} opens a quotation that is never closed.", code="unclosed-quote"
                )
            line += " " + following[1]
        yield Row(number, _split_line(line, separator))


def _split_comment(line: str, separator: str, width: int) -> list[str]:
    """The cells of a comment. It may hold the `width` headers, with a separator of their own."""
    ways = [
        _split_line(line, separator) if separator != " " else [],
        re.split(r"\s*\t\s*| {2,}", line),
        _split_line(line, ",") if "," in re.sub(r"\([^()]*\)", "", line) else [],
        _split_line(line, " "),
    ]
    return next((cells for cells in ways if len(cells) == width), [line])


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        if _ONLY_NUMBERS.fullmatch(line):
            return line.split()
        if not re.search(r'["(\[]|[^\W\d] [^\W\d]', line):
            return re.findall(r"[^ \t]+", line)
        spaced = re.split(r" *\t\s*| {2,}", line.strip())
        if len(spaced) > 1 and '"' not in line and not any(map(numerals.is_number, line.split())):
            return spaced  # headers of several words
        if line.lstrip()[:1] in "([":  # a row of units
            return line.split()
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    # Excel writes ="007" to keep a cell as text.
    return [cell.strip().removeprefix('="').removesuffix('"') for cell in cells]


def _score(line: str, separator: str) -> int:
    """How well the separator splits the line into cells with numbers. One number may be a note's.

    It does not count if a cell is left that holds numbers joined by another separator.
    """
    cells = _split_line(line, separator)[:20]
    if separator == " " and "\t" in line and any(map(numerals.is_text, cells)):
        return 0  # headers such as "30 min", between tabs
    for cell in cells:
        parts = list(filter(None, re.split(r"[\s;|,]", cell)))
        joined = parts != [cell] and parts and all(map(numerals.is_number, parts))
        if separator == "," and " " in cell.strip() and any(map(dates.is_time, parts[:-1])):
            joined = joined or numerals.is_number(parts[-1])  # a date before a decimal comma
        if joined and (numerals.is_text(cell) or (separator == "," and " " in cell)):
            return 0
        has_separator = separator == " " and len(parts) > 1 and not dates.is_time(cell)
        if has_separator and numerals.is_text(cell) and any(map(numerals.is_number, parts)):
            return 0
    if len(cells) < 2 or not any(numerals.is_number(c) or dates.is_time(c) for c in cells):
        return 0
    return 10 if sum(kind_of(cell) in (NUMBER, NUMBER_LIKE) for cell in cells) > 1 else 1


def _is_padded(rows: list[list[str]]) -> bool:
    """Whether tabs were repeated only to line the columns up.

    The rows then differ in length, but have the same number of cells that are not empty.
    """
    rows = [cells for cells in rows if len(cells) > 1]
    filled = {sum(map(bool, cells)) for cells in rows}
    return len(filled) == 1 and len(set(map(len, rows))) > 1
