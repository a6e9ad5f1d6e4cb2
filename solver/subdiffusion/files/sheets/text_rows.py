"""Splits a text file into rows of cells, and detects its encoding and its separator."""

import codecs
import csv
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from subdiffusion import checks
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import numerals
from subdiffusion.remarks import Remark, note

SEPARATORS = ("\t", ";", "|", ",", " ")  # in the order of preference
# The start of a comment line, but not a spreadsheet's error such as #N/A, nor a header "#" or "%".
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|DIV|[,;\t])|%(?![,;\t])|!|//)[#%!/ ]*")
# A quoted text, or a word together with the bracketed unit that follows it.
_WORD = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^()\[\]]*[)\]](?!\S))?)')
_ONLY_NUMBERS = re.compile(r"[-+0-9.,eE \t]*")
# Byte order marks, zero-width characters and the end-of-file mark of DOS, which are all dropped.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    """A row of a text file or a spreadsheet."""

    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # text or floats; "" where empty
    is_comment: bool = False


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


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator."""
    text = text.rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise InputError(
            "it is neither text, nor XLSX, NPY, NPZ or MAT.", code="unsupported-format"
        )
    if text.count("\n# name: ") > 1:
        raise InputError(
            "it is in Octave's text format.", "Save it with save -v7.", code="unsupported-format"
        )
    lines = re.split(r"\r{0,2}\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):  # Excel's convention
        separator, lines[0] = declared[1], ""
    else:
        separator = _detect_separator(lines)
    rows = [row for row in _parse_lines(lines, separator) if any(row.cells)]
    if separator == "\t" and _is_padded([row.cells for row in rows if not row.is_comment]):
        rows = [row._replace(cells=list(filter(None, row.cells))) for row in rows]
    return rows, separator


def _detect_separator(lines: list[str]) -> str:
    """The first of SEPARATORS that splits nearly as many sample lines well as the best one does."""
    data = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    sample = [line[:2000] for line in data[:: len(data) // 200 + 1]]
    scores = {each: sum(_splits_well(line, each) for line in sample) for each in SEPARATORS}
    return next(each for each in scores if scores[each] >= 0.8 * max(scores.values()))


def _parse_lines(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if mark := _COMMENT.match(line):
            yield Row(number, _split_comment(line[mark.end() :], separator), is_comment=True)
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


def _split_comment(line: str, separator: str) -> list[str]:
    """The cells of a comment line, which may hold the headers with a separator of their own."""
    cells = _split_line(line, separator)
    if len(cells) < 2 or separator == " ":  # numpy.savetxt leaves the header as it is given
        cells = _split_line(line, "," if "," in re.sub(r"\([^()]*\)", "", line) else " ")
    return cells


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


def _splits_well(line: str, separator: str) -> bool:
    """Whether the separator gives several cells, with a number among them.

    It does not count if a cell is left that holds numbers joined by another separator.
    """
    cells = _split_line(line, separator)[:20]
    if separator == " " and "\t" in line and any(map(numerals.is_text, cells)):
        return False  # headers such as "30 min", between tabs
    for cell in cells:
        parts = list(filter(None, re.split(r"[\s;|,]", cell)))
        joined = parts != [cell] and parts and all(map(numerals.is_number, parts))
        if joined and (numerals.is_text(cell) or (separator == "," and " " in cell)):
            return False
    return len(cells) > 1 and any(map(numerals.is_number, cells))


def _is_padded(rows: list[list[str]]) -> bool:
    """Whether tabs were repeated only to line the columns up.

    The rows then differ in length, but have the same number of cells that are not empty.
    """
    rows = [cells for cells in rows if len(cells) > 1]
    filled = {sum(map(bool, cells)) for cells in rows}
    return len(filled) == 1 and len(set(map(len, rows))) > 1
