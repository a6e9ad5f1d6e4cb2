"""Reads a user's file into tables. The format is detected from the content, and not the suffix.

The readers of the single formats do not know the file's name. So the cause of an error that they
raise is a clause such as "it is empty.", and `read_book` puts "… could not be read:" before it.
"""

import io
import math
import os
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError, TooLargeError
from subdiffusion.files.sheets import array_tables, mat_reader, text_rows
from subdiffusion.files.sheets.headers import parse_header
from subdiffusion.files.sheets.tables import (
    Table,
    build_table,
    quote,
    table_from_rows,
    unclear_error,
)
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.runtime.isolation import run_isolated

MAX_BYTES = 50_000_000  # the default limit on the size of a file
MAX_VALUES = 5_000_000  # the most cells or array entries in a file
MAX_UNPACKED_RATIO = 4  # an XLSX or NPZ file may unpack to this many times `max_bytes`
ZIP_SIGNATURE = b"PK\3\4"
# The first bytes of each format that is recognised but not read, with the cause and the remedy.
UNSUPPORTED_FORMATS = {
    b"\xd0\xcf\x11\xe0": (
        "it is an old XLS workbook, or has a password.",
        "Save it as plain XLSX.",
    ),
    b"\x1f\x8b": ("it is compressed.", "Unpack it first."),
    b"PAR1": ("it is a Parquet file.", "Save it as CSV."),
    b"%PDF": ("it is a PDF file.", "Save the table as CSV."),
    **dict.fromkeys(
        [b"\x80\3", b"\x80\4", b"\x80\5"], ("it is a pickle, which could run any code.", "")
    ),
}
Sheets = dict[str, Table | InputError]


@dataclass(frozen=True, eq=False)
class Book:
    """A file as a workbook. Each sheet is a Table, or the error that says why it holds none.

    A text file has one sheet, named "". NPY, NPZ and MAT files also have their `arrays`, as saved.
    `name` is what messages call the file.
    """

    name: str
    sheets: Sheets
    arrays: Mapping[str, Array] = field(default_factory=dict)

    def select_sheet(self, wanted: Any, is_suitable: Callable[[Table], bool]) -> tuple[str, Table]:
        """The name and the table of the sheet with the `wanted` name or index.

        With None, it is the only sheet, or else the only suitable one.
        """
        names = list(self.sheets)
        if wanted is None:
            matches, cause = self._likely_sheets(is_suitable), f"{self.name} has several sheets."
        elif isinstance(wanted, Integral):
            matches = names[int(wanted) :][:1]
            cause = f"{self.name} has no sheet {wanted}, counting from 0."
        else:
            matches = [name for name in names if name.casefold().strip() == str(wanted).casefold()]
            if wanted in names:
                matches = [wanted]
            cause = f"{self.name} has no sheet {quote([wanted])}."
        if len(matches) != 1:
            raise unclear_error(cause, "sheet", names)
        sheet = self.sheets[matches[0]]
        if isinstance(sheet, InputError):  # the stored error must stay as it is, for the next call
            cause = f"{self.name} could not be read: {sheet.cause}"
            raise InputError(cause, sheet.remedy, code=sheet.code)
        return matches[0], sheet

    def _likely_sheets(self, is_suitable: Callable[[Table], bool]) -> list[str]:
        """The names of the sheets that may hold the data."""
        tables = {name: sheet for name, sheet in self.sheets.items() if isinstance(sheet, Table)}
        suitable = [name for name, table in tables.items() if is_suitable(table)]
        if self.arrays:  # arrays that make no table may still be the ones that the user means
            likely = [name for name in self.sheets if name in suitable or name not in tables]
        else:  # in a workbook, a sheet with no table holds only notes
            likely = suitable or list(tables)
        return likely or list(self.sheets)


def read_book(
    source: Any,
    *,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> Book:
    """All the tables of `source`. The arguments are as in `read_data`."""
    if isinstance(source, Book):
        return source
    decimal = decimal and checks.choice("decimal", decimal, (".", ","))
    max_bytes = checks.whole("max_bytes", max_bytes, 1)
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = name or (Path(path).name if isinstance(path, str | os.PathLike) else None)
    name = quote([name]) if name else "The data"
    is_data_frame = hasattr(source, "itertuples")  # this avoids the slow import of pandas
    in_memory = isinstance(source, Mapping | np.ndarray) or is_data_frame
    data = b"" if in_memory else _read_bytes(source, name, max_bytes)
    try:
        if is_data_frame:
            return Book(name, {"": _read_data_frame(source, decimal)})
        if isinstance(source, Mapping):
            return _array_book(name, {str(key): np.asarray(value) for key, value in source.items()})
        if isinstance(source, np.ndarray):
            return _array_book(name, {"array": source})
        if (arrays := _read_arrays(data, max_bytes)) is not None:
            return _array_book(name, arrays)
        if data.startswith(ZIP_SIGNATURE):
            return Book(name, _read_xlsx(data, decimal))
        return Book(name, _read_text(data, decimal, encoding))
    except TooLargeError as error:
        error.add_context(f"{name} is too large:")
        raise
    except InputError as error:
        error.add_context(f"{name} could not be read:")
        raise
    except Exception as error:  # other packages' readers fail in many ways
        reason = str(error).rstrip(".")[:400]
        if not isinstance(error, ValueError):
            reason = f"it is damaged ({reason})"
        raise InputError(f"{name} could not be read: {reason}.", code="unreadable-file") from error


def _read_bytes(source: Any, name: str, max_bytes: int) -> bytes:
    if isinstance(source, str | os.PathLike):
        if not os.path.isfile(path := os.path.expanduser(source)):
            raise InputError(f"There is no file {os.fspath(source)[:300]!r}.", code="missing-file")
        with open(path, "rb") as stream:
            source = stream.read(max_bytes + 1)
    elif hasattr(source, "read"):
        source = source.read(max_bytes + 1)
        source = source.encode() if isinstance(source, str) else source
    if not isinstance(source, bytes | bytearray | memoryview):
        wanted = "a file's path, its bytes, an open file, a DataFrame or a dict of arrays"
        raise checks.refusal("source", source, wanted)
    if len(source) > max_bytes:
        raise TooLargeError(f"{name} is larger than the limit of {max_bytes:,} bytes.")
    return bytes(source)


def _check_value_count(count: float) -> None:
    if count > MAX_VALUES:
        raise TooLargeError(f"it holds more than the limit of {MAX_VALUES:,} values.")


def _array_book(name: str, arrays: Mapping[str, Array]) -> Book:
    if tables := array_tables.tables_from_arrays(arrays):
        return Book(name, tables, arrays)
    shapes = quote([f"{key} {array.shape}" for key, array in arrays.items()]) or "none"
    cause = f"it needs plain numeric arrays whose shapes fit together, but has {shapes}."
    return Book(name, {"": InputError(cause, code="mismatched-shapes")}, arrays)


def _read_text(data: bytes, decimal: str | None, encoding: str | None) -> Sheets:
    for signature, (cause, remedy) in UNSUPPORTED_FORMATS.items():
        if data.startswith(signature):
            raise InputError(cause, remedy, code="unsupported-format")
    text, remarks = text_rows.decode(data, encoding)
    if not text.strip():
        raise InputError("it is empty.", code="empty-file")
    # The line breaks and separators give an estimate, before memory is spent on the cells.
    _check_value_count(max(map(text.count, "\n\r")) + max(map(text.count, ";|\t,")))
    rows, separator = text_rows.split_rows(text)
    width = max((len(row.cells) for row in rows if not row.is_comment), default=0)
    _check_value_count(len(rows) * width)
    table = table_from_rows(rows, separator, decimal)
    return {"": Table(table.columns, (*remarks, *table.remarks))}


def _read_arrays(data: bytes, max_bytes: int) -> dict[str, Array] | None:
    """The arrays of an NPY, NPZ or MAT file, or None for any other file."""
    if data.startswith(b"\x93NUMPY"):
        return {"array": _read_npy(data, 0)}
    # A MAT file of version 4 has no signature, but these bytes of its header are zero.
    is_mat_4 = data[1:4] == b"\0\0\0" and data[12:16] == b"\0\0\0\0"
    if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF")) or is_mat_4:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "data.mat")).write_bytes(data)
            return dict(zip(*run_isolated(mat_reader.read, str(path), MAX_VALUES), strict=True))
    if not data.startswith(ZIP_SIGNATURE):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_archive(archive, MAX_UNPACKED_RATIO * max_bytes)
        members = archive.infolist()
        if any(member.filename.startswith("xl/") for member in members):  # XLSX
            return None
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError(
                "it is an archive, but neither XLSX nor NPZ.",
                "Save it as XLSX or CSV.",
                code="unsupported-format",
            )
        arrays, count = {}, 0
        for member in members:
            array = _read_npy(archive.read(member), count)
            arrays[member.filename.removesuffix(".npy")] = array
            count += array.size
        return arrays


def _check_archive(archive: zipfile.ZipFile, max_unpacked: int) -> None:
    """Make sure that the archive unpacks to at most `max_unpacked` bytes, whatever it claims."""
    members = archive.infolist()
    if sum(member.file_size for member in members) > max_unpacked:
        raise TooLargeError(f"unpacked, it exceeds the limit of {max_unpacked:,} bytes.")
    # Of the compression methods, only deflate is unpacked in pieces of a bounded size.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("it uses an unusual compression method.", code="unsupported-format")
    for member in members:  # a member that is larger than it claims fails here
        with archive.open(member) as stream:
            stream.read(member.file_size + 1)


def _read_npy(data: bytes, values_so_far: int) -> Array:
    """The array in an NPY file. Its header is checked before any memory is allocated for it."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled objects, which could run any code.",
            "Save plain arrays.",
            code="unsupported-format",
        )
    _check_value_count(values_so_far + math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError("it is cut short.", code="unreadable-file")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _to_cells(values: Iterable[Any]) -> list[Any]:
    """A row of a spreadsheet or a DataFrame as floats and texts, without empty cells at its end."""
    cells = [
        float(v) if isinstance(v, Real) and not isinstance(v, bool) else str(v).strip()
        for v in ("" if value is None else value for value in values)
    ]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _read_xlsx(data: bytes, decimal: str | None) -> Sheets:
    import openpyxl

    sheets: Sheets = {}
    count = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it would not keep
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store them wrongly
            rows, previous_width = [], 0
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                count += max(len(values), previous_width, 1)
                _check_value_count(count)
                if cells := _to_cells(values):
                    is_comment = isinstance(cells[0], str) and cells[0].startswith("# ")
                    rows.append(Row(number, cells, is_comment))
                previous_width = len(cells)
            _check_value_count(len(rows) * max((len(row.cells) for row in rows), default=0))
            try:
                sheets[sheet.title] = table_from_rows(rows, "", decimal)
            except InputError as error:
                # The traceback would keep all the rows in memory.
                sheets[sheet.title] = error.with_traceback(None)
    if not sheets:
        raise InputError("it has no sheet.", code="empty-file")
    errors = [sheet for sheet in sheets.values() if isinstance(sheet, InputError)]
    if len(errors) == len(sheets):
        raise errors[0]
    return sheets


def _read_data_frame(frame: Any, decimal: str | None) -> Table:
    if any(parse_header(str(name)).role in ("t", "x") for name in frame.index.names):
        frame = frame.reset_index()
    _check_value_count(frame.size)
    numbers = frame.index if frame.index.dtype.kind in "iu" else range(len(frame))
    rows = [
        Row(number, _to_cells(values))
        for number, values in zip(numbers, frame.itertuples(index=False), strict=True)
    ]
    has_default_names = list(frame.columns) == list(range(frame.shape[1]))
    headers = [] if has_default_names else list(map(str, frame.columns))
    return build_table(headers, rows, ".", decimal)
