"""The bytes of a text file → rows of cells, whatever the encoding and the separator."""

import codecs
import csv
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from subdiffusion import checks
from subdiffusion.files.sheets import numerals
from subdiffusion.remarks import Remark, note

SEPARATORS = ("\t", ";", "|", ",", " ")  # the likelier first
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|DIV|[,;\t])|%(?![,;\t])|!|//)[#%!/ ]*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^()\[\]]*[)\]](?!\S))?)')
_ONLY_NUMBERS = re.compile(r"[-+0-9.,eE \t]*")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # text or floats; "" where empty
    comment: bool = False


def decoded(data: bytes, encoding: str | None) -> tuple[str, list[Remark]]:
    """The text, and a remark if its code page had to be assumed."""
    if encoding is not None:
        try:
            return data.decode(encoding), []
        except (LookupError, TypeError, UnicodeError):
            raise checks.refusal("encoding", encoding, "the file's, such as 'cp1251'") from None
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace"), []
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace"), []
    for start, order in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:400:2].count(0) > 0.4 * len(data[:400]):
            return data.decode(order, "replace"), []
    try:
        return data.decode(), []
    except UnicodeDecodeError:
        cause = "The file is not Unicode, and its titles were read as Windows-1252."
        return data.decode("cp1252", "replace"), [
            note(cause, "If they look wrong, give encoding.", code="encoding-assumed")
        ]


def rows_of(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator."""
    text = text.rstrip("\0").translate(_INVISIBLE)
    if "\0" in text:
        raise ValueError("it is neither text, nor XLSX, NPY, NPZ or MAT")
    if text.count("\n# name: ") > 1:
        raise ValueError("it is in Octave's text format. Save it with save -v7")
    lines = re.split(r"\r{0,2}\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):  # as for Excel
        separator, lines[0] = declared[1], ""
    else:
        data = [line for line in lines if line.strip() and not _COMMENT.match(line)]
        sample = [line[:2000] for line in data[:: len(data) // 200 + 1]]
        scores = {each: sum(_splits_well(line, each) for line in sample) for each in SEPARATORS}
        separator = next(each for each in scores if scores[each] >= 0.8 * max(scores.values()))
    rows = [row for row in _rows(lines, separator) if any(row.cells)]
    if separator == "\t" and _is_padded([row.cells for row in rows if not row.comment]):
        rows = [row._replace(cells=list(filter(None, row.cells))) for row in rows]
    return rows, separator


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if mark := _COMMENT.match(line):
            yield Row(number, _titles_in_comment(line[mark.end() :], separator), comment=True)
            continue
        if "#" in line and '"' not in line and re.match(r"\s*[-+.\d]", line):
            line = re.split(r" #(?!N/A|NV\b|DIV)", line)[0]
        # A quoted cell may hold line breaks.
        while line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', line):
            following = next(numbered, None)
            if following is None or len(line) > 10_000:
                raise ValueError(f"row {number} opens a quotation that is never closed")
            line += " " + following[1]
        yield Row(number, _cells(line, separator))


def _titles_in_comment(line: str, separator: str) -> list[str]:
    cells = _cells(line, separator)
    if len(cells) < 2 or separator == " ":  # numpy.savetxt leaves the header as it is given
        cells = _cells(line, "," if "," in re.sub(r"\([^()]*\)", "", line) else " ")
    return cells


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        if _ONLY_NUMBERS.fullmatch(line):
            return line.split()
        if not re.search(r'["(\[]|[^\W\d] [^\W\d]', line):
            return re.findall(r"[^ \t]+", line)
        spaced = re.split(r" *\t\s*| {2,}", line.strip())
        if len(spaced) > 1 and '"' not in line and not any(map(numerals.is_number, line.split())):
            return spaced  # titles of several words
        if line.lstrip()[:1] in "([":  # a row of units
            return line.split()
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().removeprefix('="').removesuffix('"') for cell in cells]


def _splits_well(line: str, separator: str) -> bool:
    """Whether there are numbers, and no cell is several of them with another separator between."""
    cells = _cells(line, separator)[:20]
    if separator == " " and "\t" in line and any(map(numerals.is_text, cells)):
        return False  # titles such as "30 min", between tabs
    for cell in cells:
        parts = list(filter(None, re.split(r"[\s;|,]", cell)))
        several = parts != [cell] and parts and all(map(numerals.is_number, parts))
        if several and (numerals.is_text(cell) or (separator == "," and " " in cell)):
            return False
    return len(cells) > 1 and any(map(numerals.is_number, cells))


def _is_padded(rows: list[list[str]]) -> bool:
    """Whether tabs were repeated only to line the columns up."""
    rows = [cells for cells in rows if len(cells) > 1]
    filled = {sum(map(bool, cells)) for cells in rows}
    return len(filled) == 1 and len(set(map(len, rows))) > 1
