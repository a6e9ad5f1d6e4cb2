"""Reads the cells of XLSX, XLS and ODS workbooks, as a spreadsheet program shows them.

A number that is formatted as a percentage or with a unit becomes text such as "10%" or "30 min".
So does a date or a duration. From there on they are read like the cells of a text file.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import repeat
from numbers import Real
from typing import Any

from subdiffusion.errors import InputError
from subdiffusion.files.sheets import units, xls_reader
from subdiffusion.runtime.isolation import run_isolated

# A sheet's name, and its rows. Each row is the number of times that it is repeated, and its cells.
SheetCells = tuple[str, Iterable[tuple[int, list[Any]]]]

MAX_ODS_COLUMNS = 16384
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT = (_ODS % name for name in ("table", "office", "text"))


def to_cell(value: Any, before: str = "", after: str = "") -> float | str:
    """A value as a float or as text. Its format shows the texts `before` and `after` a number."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if after.startswith("%") and not after.startswith("% "):
            number, after = 100 * number, "%"
        is_quantity = units.is_known(after.strip()) or units.is_time(before.strip())
        if not is_quantity or after.strip() == "-":
            return float(value)
        # A further zero keeps the point in 1.234 from being taken for a thousands separator.
        digits = re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", f"{number:.15g}")
        return f"{before}{digits}{after}".strip()
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # a clock time beyond 24 h
        value = value - datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        return f"{value.days} d {datetime.timedelta(0, value.seconds, value.microseconds)}"
    return "" if value is None or str(value) in ("NaT", "<NA>") else str(value).strip()


@lru_cache(maxsize=256)
def _texts_of_format(number_format: str | None) -> tuple[str, str]:
    """What an Excel format such as `0.0" min"` shows before and after a positive number.

    "%" scales the number by 100. A literal percent sign does not, and is returned as "% ".
    """
    parts, is_after = ["", ""], False
    for token in re.findall(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', number_format or ""):
        if token == ";":
            break
        if token in ("0", "#", "?", "General"):
            is_after, parts[1] = True, ""
        elif token[0] in '"\\':
            parts[is_after] += token.strip('"\\').replace("%", "% ")
        elif token == "%":
            parts[1] = "%"
        elif token[0] not in "[_*.,":
            parts[is_after] += token
    return parts[0], parts[1]


def read_xlsx(data: bytes) -> Iterator[SheetCells]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.bin" in archive.namelist() or any(
            b"purl.oclc.org/ooxml/spreadsheetml" in archive.read(name)
            for name in archive.namelist()
            if name == "xl/workbook.xml"
        ):
            raise InputError(
                "it is a binary or a Strict Open XML workbook.",
                "Save it as a plain Excel Workbook (XLSX).",
                code="unsupported-format",
            )
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        lacks_values = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets)

    def worksheets(data_only: bool) -> Iterator[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about what it would not keep
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store them wrongly
            yield sheet

    def shown(cell: Any, formula: Any) -> float | str:
        """A formula with no stored value stays as text, so that it is not taken for a gap."""
        if cell.value is None:
            return to_cell(formula if cell.data_type == "n" else None)
        return to_cell(cell.value, *_texts_of_format(cell.number_format))

    with_formulas = worksheets(False) if lacks_values else repeat(None)
    for sheet, other in zip(worksheets(True), with_formulas, strict=False):
        formulas = other.iter_rows(values_only=True) if other else repeat(repeat(None))
        rows = zip(sheet.iter_rows(), formulas, strict=False)
        yield sheet.title, ((1, list(map(shown, *pair))) for pair in rows)


def read_xls(path: str, max_values: int) -> Iterator[SheetCells]:
    def shown(value: Any, number_format: str, epoch: str) -> float | str:
        if not epoch:
            return to_cell(value, *_texts_of_format(number_format))
        elapsed = datetime.timedelta(milliseconds=round(value * 86_400_000))
        if re.search(r"\[[hms]+\]", number_format, re.I) or 1 <= value < 366:
            return to_cell(elapsed)
        moment = datetime.datetime.fromisoformat(epoch) + elapsed
        return to_cell(moment if elapsed.days else moment.time())

    for name, rows in run_isolated(xls_reader.read, path, max_values)[0]:
        yield name, ((1, [shown(*cell) for cell in row]) for row in rows)


def read_ods(data: bytes) -> Iterator[SheetCells]:
    from defusedxml import ElementTree

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    for sheet in root.iter(f"{_TABLE}table"):
        rows = (
            (int(row.get(f"{_TABLE}number-rows-repeated", 1)), _ods_cells(row))
            for row in sheet.iter(f"{_TABLE}table-row")
        )
        yield sheet.get(f"{_TABLE}name", ""), rows


def _ods_cells(row: Any) -> list[Any]:
    cells: list[Any] = []
    empty = 0  # empty cells are added only before a filled one, since each row ends in thousands
    for element in row:
        count = min(int(element.get(f"{_TABLE}number-columns-repeated", 1)), MAX_ODS_COLUMNS)
        if (cell := _ods_cell(element)) == "":
            empty = min(empty + count, MAX_ODS_COLUMNS)
        elif len(cells) < MAX_ODS_COLUMNS:
            cells, empty = cells + [""] * empty + [cell] * count, 0
    return cells


def _ods_cell(element: Any) -> float | str:
    kind = element.get(f"{_OFFICE}value-type")
    text = " ".join("".join(line.itertext()) for line in element.findall(f"{_TEXT}p"))
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        shown = re.fullmatch(r"(\D*?)-?\d[\d.,]*(?:E[-+]\d+)?(.*)", text)
        before, after = shown.groups() if shown else ("", "")
        after = "%" if kind == "percentage" else after.replace("%", "% ")
        return to_cell(float(element.get(f"{_OFFICE}value")), before, after)
    if kind == "time" and (
        parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", element.get(f"{_OFFICE}time-value", ""))
    ):
        return f"{int(parts[1])}:{parts[2]:0>2}:{float(parts[3]):09.6f}".removesuffix(".000000")
    return str(element.get(f"{_OFFICE}date-value") or text).strip()
