"""A user's file of any format → its tables. The content tells the format, and not the ending."""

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
from subdiffusion.errors import TooLargeError
from subdiffusion.files.sheets import array_tables, mat_reader, text_rows
from subdiffusion.files.sheets.tables import Table, listed, question, table_of, titled_table
from subdiffusion.files.sheets.text_rows import Row
from subdiffusion.files.sheets.titles import parsed
from subdiffusion.runtime.isolation import isolated

MAX_BYTES = 50_000_000
MAX_VALUES = 5_000_000
UNPACKED = 4  # times max_bytes, for XLSX and NPZ
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "it is an old XLS workbook, or has a password. Save it as plain XLSX",
    b"\x1f\x8b": "it is compressed. Unpack it first",
    b"PAR1": "it is a Parquet file. Save it as CSV",
    b"%PDF": "it is a PDF file. Save the table as CSV",
    **dict.fromkeys([b"\x80\3", b"\x80\4", b"\x80\5"], "it is a pickle, which could run any code"),
}
WANTED = "a file's path, its bytes, an open file, a DataFrame or a dict of arrays"
Sheets = dict[str, Table | str]


@dataclass(frozen=True, eq=False)
class Book:
    """A file that was read. A sheet is a Table, or the reason why it is none.

    A text file has one sheet, named "". NPY, NPZ and MAT files also have their `arrays`, as saved.
    """

    name: str
    sheets: Sheets
    arrays: Mapping[str, Array] = field(default_factory=dict)

    def sheet(self, wanted: Any, fits: Callable[[Table], bool]) -> tuple[str, Table]:
        """The sheet with this name or index. With None, the only one, or the only one that fits."""
        names = list(self.sheets)
        if wanted is None:
            found = [n for n, sheet in self.sheets.items() if isinstance(sheet, str) or fits(sheet)]
            if not self.arrays:  # a workbook's notes are no rival to its table
                tables = [name for name in names if isinstance(self.sheets[name], Table)]
                found = [name for name in found if name in tables] or tables
            found, doubt = found or names, f"{self.name} has several sheets"
        elif isinstance(wanted, Integral):
            found, doubt = names[int(wanted) :][:1], f"{self.name} has no sheet {wanted}, from 0"
        else:
            found = [name for name in names if name.casefold().strip() == str(wanted).casefold()]
            found = [wanted] if wanted in names else found
            doubt = f"{self.name} has no sheet {listed([wanted])}"
        if len(found) != 1:
            raise question(doubt, "sheet", names)
        table = self.sheets[found[0]]
        if isinstance(table, str):
            raise ValueError(f"{self.name} could not be read: {table}.")
        return found[0], table


def read_book(
    source: Any,
    *,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> Book:
    """All the tables of `source`. `name` is what messages call it."""
    if isinstance(source, Book):
        return source
    decimal = decimal and checks.choice("decimal", decimal, (".", ","))
    max_bytes = checks.whole("max_bytes", max_bytes, 1)
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = name or (Path(path).name if isinstance(path, str | os.PathLike) else None)
    name = listed([name]) if name else "The data"
    in_memory = isinstance(source, Mapping | np.ndarray) or hasattr(source, "itertuples")
    data = b"" if in_memory else _content(source, name, max_bytes)
    try:
        if hasattr(source, "itertuples"):
            return Book(name, {"": _frame(source, decimal)})
        if isinstance(source, Mapping):
            arrays = {str(key): np.asarray(value) for key, value in source.items()}
        else:
            arrays = {"array": source} if in_memory else _arrays(data, max_bytes)
        if arrays is None:
            zipped = data.startswith(b"PK\3\4")
            sheets = _workbook(data, decimal) if zipped else _text(data, decimal, encoding)
            return Book(name, sheets)
        shapes = listed([f"{key} {array.shape}" for key, array in arrays.items()]) or "none"
        misfit = f"it needs plain numeric arrays whose shapes fit together, but has {shapes}"
        return Book(name, array_tables.tables_of(arrays) or {"": misfit}, arrays)
    except TooLargeError as error:
        raise TooLargeError(f"{name} is too large: {error}.") from None
    except Exception as error:  # the readers of archives and workbooks fail in many ways
        reason = str(error).rstrip(".")[:400]
        reason = reason if isinstance(error, ValueError) else f"it is damaged ({reason})"
        raise ValueError(f"{name} could not be read: {reason}.") from error


def _content(source: Any, name: str, max_bytes: int) -> bytes:
    if isinstance(source, str | os.PathLike):
        if not os.path.isfile(path := os.path.expanduser(source)):
            raise ValueError(f"There is no file {os.fspath(source)[:300]!r}.")
        with open(path, "rb") as stream:
            source = stream.read(max_bytes + 1)
    elif hasattr(source, "read"):
        source = source.read(max_bytes + 1)
        source = source.encode() if isinstance(source, str) else source
    if not isinstance(source, bytes | bytearray | memoryview):
        raise checks.refusal("source", source, WANTED)
    if len(source) > max_bytes:
        raise TooLargeError(f"{name} is larger than the limit of {max_bytes:,} bytes.")
    return bytes(source)


def _require_room(values: float) -> None:
    if values > MAX_VALUES:
        raise TooLargeError(f"it holds more than the limit of {MAX_VALUES:,} values")


def _text(data: bytes, decimal: str | None, encoding: str | None) -> Sheets:
    for start, reason in FOREIGN.items():
        if data.startswith(start):
            raise ValueError(reason)
    text, remarks = text_rows.decoded(data, encoding)
    if not text.strip():
        raise ValueError("it is empty")
    _require_room(max(map(text.count, "\n\r")) + max(map(text.count, ";|\t,")))
    rows, separator = text_rows.rows_of(text)
    _require_room(len(rows) * max((len(row.cells) for row in rows if not row.comment), default=0))
    table = table_of(rows, separator, decimal)
    return {"": Table(table.columns, (*remarks, *table.remarks))}


def _arrays(data: bytes, max_bytes: int) -> Any:
    """The arrays of an NPY, NPZ or MAT file, or None for any other."""
    if data.startswith(b"\x93NUMPY"):
        return {"array": _npy(data, 0)}
    version_4 = data[1:4] == data[14:16] + b"\0" == b"\0\0\0" and data[12:14] == b"\0\0"
    if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF")) or version_4:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "data.mat")).write_bytes(data)
            return dict(zip(*isolated(mat_reader.read, str(path), MAX_VALUES), strict=True))
    if not data.startswith(b"PK\3\4"):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > UNPACKED * max_bytes:
            raise TooLargeError(f"unpacked, it exceeds the limit of {UNPACKED * max_bytes:,} bytes")
        # Of the packings only deflate is unpacked piecemeal, which keeps a false size harmless.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise ValueError("it is packed in an unusual way")
        for member in members:  # one that is larger than it claims fails here
            with archive.open(member) as stream:
                stream.read(member.file_size + 1)
        if any(member.filename.startswith("xl/") for member in members):
            return None
        if not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is an archive, but neither XLSX nor NPZ. Save it as XLSX or CSV")
        arrays, count = {}, 0
        for member in members:
            array = arrays[member.filename[:-4]] = _npy(archive.read(member), count)
            count += array.size
        return arrays


def _npy(data: bytes, count: int) -> Array:
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which could run any code. Save plain arrays")
    _require_room(count + math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise ValueError("it is cut short")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _cells(values: Iterable[Any]) -> list[Any]:
    cells = [
        float(v) if isinstance(v, Real) and not isinstance(v, bool) else str(v).strip()
        for v in ("" if value is None else value for value in values)
    ]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _workbook(data: bytes, decimal: str | None) -> Sheets:
    import openpyxl

    sheets: Sheets = {}
    count = 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it would not keep
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # which some programs state wrongly
            rows, width = [], 0
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                _require_room(count := count + max(len(values), width, 1))
                if cells := _cells(values):
                    comment = isinstance(cells[0], str) and cells[0].startswith("# ")
                    rows.append(Row(number, cells, comment))
                width = len(cells)
            _require_room(len(rows) * max((len(row.cells) for row in rows), default=0))
            try:
                sheets[sheet.title] = table_of(rows, "", decimal)
            except ValueError as error:
                sheets[sheet.title] = str(error)
    if not any(isinstance(sheet, Table) for sheet in sheets.values()):
        raise ValueError(next(iter(sheets.values()), "it has no sheet"))
    return sheets


def _frame(frame: Any, decimal: str | None) -> Table:
    if any(parsed(str(name)).role in ("t", "x") for name in frame.index.names):
        frame = frame.reset_index()
    _require_room(frame.size)
    numbers = frame.index if frame.index.dtype.kind in "iu" else range(len(frame))
    rows = [Row(*row) for row in zip(numbers, map(_cells, frame.itertuples(False)), strict=True)]
    counted = list(frame.columns) == list(range(frame.shape[1]))
    return titled_table([] if counted else list(map(str, frame.columns)), rows, ".", decimal)
