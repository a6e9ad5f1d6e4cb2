"""Reads a user's file into tables. The format is detected from the content, and not the suffix.

The readers of the single formats do not know the file's name. So the cause of an error that they
raise is a clause such as "it is empty.", and `read_book` puts "… could not be read:" before it.
"""

import io
import math
import os
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError, TooLargeError
from subdiffusion.files.sheets import array_tables, blocks, mat_reader, text_rows, workbooks
from subdiffusion.files.sheets.headers import parse_header
from subdiffusion.files.sheets.rows import Row
from subdiffusion.files.sheets.tables import Table, build_table, quote, unclear_error
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime.isolation import run_isolated

MAX_BYTES = 50_000_000  # the default limit on the size of a file
MAX_VALUES = 5_000_000  # the most cells or array entries in a file
MAX_UNPACKED_RATIO = 4  # an XLSX, ODS or NPZ file may unpack to this many times `max_bytes`
ZIP_SIGNATURE, XLS_SIGNATURE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
# The first bytes of each format that is recognised but not read, with the cause and the remedy.
UNSUPPORTED_FORMATS = {
    **dict.fromkeys(
        [b"<?xml", b"<html", b"<!DOCTYPE"],
        ("it is an XML or HTML file.", "Save it as XLSX or CSV."),
    ),
    b"\x1f\x8b": ("it is compressed.", "Unpack it first."),
    b"PAR1": ("it is a Parquet file.", "Save it as CSV."),
    b"%PDF": ("it is a PDF file.", "Save the table as CSV."),
    **dict.fromkeys(
        [b"\x80\3", b"\x80\4", b"\x80\5"], ("it is a pickle, which could run any code.", "")
    ),
}


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid of cells, and the tables in it. If there are none, `error` says why."""

    rows: list[Row]  # those that are not empty; a file of arrays has none
    tables: tuple[Table, ...] = ()
    error: InputError | None = None


@dataclass(frozen=True, eq=False)
class Book:
    """A file as a workbook. `name` is what messages call it.

    A text file has one sheet, named "". NPY, NPZ and MAT files also have their `arrays`, as saved.
    """

    name: str
    sheets: dict[str, Sheet]
    arrays: Mapping[str, Array] = field(default_factory=dict)

    def select_sheet(self, wanted: Any, is_suitable: Callable[[Table], bool]) -> str:
        """The name of the sheet with the `wanted` name or index.

        With None, it is the only sheet, or else the only one with a suitable table.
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
        return matches[0]

    def tables(self, sheet: str) -> tuple[Table, ...]:
        """The tables of that sheet. It raises an error if there are none."""
        if error := self.sheets[sheet].error:  # the stored error stays as it is, for the next call
            cause = f"{self.name} could not be read: {error.cause}"
            raise InputError(cause, error.remedy, code=error.code)
        return self.sheets[sheet].tables

    def _likely_sheets(self, is_suitable: Callable[[Table], bool]) -> list[str]:
        """The names of the sheets that may hold the data."""
        sheets = self.sheets
        suitable = [name for name in sheets if any(map(is_suitable, sheets[name].tables))]
        if self.arrays:  # arrays that make no table may still be the ones that the user means
            return [name for name in sheets if name in suitable or sheets[name].error] or [*sheets]
        # In a workbook, a sheet with no table holds only notes.
        return suitable or [name for name in sheets if sheets[name].tables] or [*sheets][:1]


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
    if isinstance(source, str) and "\n" in source:  # pasted from a spreadsheet
        source = source.encode()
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
            return _array_book(
                name, {str(key): np.asanyarray(value) for key, value in source.items()}
            )
        if isinstance(source, np.ndarray):
            return _array_book(name, {"array": source})
        if (arrays := _read_arrays(data, max_bytes)) is not None:
            return _array_book(name, arrays)
        if data.startswith(ZIP_SIGNATURE):
            is_ods = b"opendocument.spreadsheet" in data[:200]
            reader = workbooks.read_ods if is_ods else workbooks.read_xlsx
            return Book(name, _read_workbook(reader(data), decimal))
        if data.startswith(XLS_SIGNATURE):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise InputError("it has a password.", "Remove that.", code="unsupported-format")
            with _as_file(data) as file:
                return Book(name, _read_workbook(workbooks.read_xls(file, MAX_VALUES), decimal))
        return Book(name, {"": _read_text(data, decimal, encoding)})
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


@contextmanager
def _as_file(data: bytes) -> Iterator[str]:
    """The path of a temporary copy, for a reader in another process."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data")).write_bytes(data)
        yield str(path)


def _array_book(name: str, arrays: Mapping[str, Array]) -> Book:
    found = array_tables.tables_from_arrays(arrays)
    if not found:
        shapes = quote([f"{key} {array.shape}" for key, array in arrays.items()]) or "none"
        cause = f"it needs plain numeric arrays whose shapes fit together, but has {shapes}."
        found = {"": InputError(cause, code="mismatched-shapes")}
    sheets = {
        key: Sheet([], (each,)) if isinstance(each, Table) else Sheet([], error=each)
        for key, each in found.items()
    }
    return Book(name, sheets, arrays)


def _read_text(data: bytes, decimal: str | None, encoding: str | None) -> Sheet:
    for signature, (cause, remedy) in UNSUPPORTED_FORMATS.items():
        if data.startswith(signature):
            raise InputError(cause, remedy, code="unsupported-format")
    text, remarks = text_rows.decode(data, encoding)
    if not text or text.isspace():
        raise InputError("it is empty.", code="empty-file")
    rows, separator = text_rows.split_rows(text, decimal, _check_value_count)
    return _sheet_of(rows, separator, decimal, remarks)


def _sheet_of(
    rows: list[Row], separator: str, decimal: str | None, remarks: Iterable[Remark] = ()
) -> Sheet:
    """The sheet with these rows. `separator` is "" for a workbook."""
    width = max((len(row.cells) for row in rows if not row.is_comment), default=0)
    _check_value_count(len(rows) * width)
    if (transposed := blocks.transposed_if_needed(rows)) is not rows:
        cause = "The file has a row for each quantity. Its rows were read as columns."
        rows, remarks = transposed, [*remarks, note(cause, code="transposed")]
    try:
        found = blocks.find_blocks(rows, separator)
        return Sheet(rows, _tables_of(found, separator, decimal, remarks))
    except InputError as error:
        return Sheet(rows, error=error.with_traceback(None))


def _tables_of(
    found: list[blocks.Block], separator: str, decimal: str | None, remarks: Iterable[Remark] = ()
) -> tuple[Table, ...]:
    """The blocks as tables, each with a name of its own."""
    tables = [build_table(block, separator, decimal) for block in found]
    labels = blocks.labels_of(found)
    # Without a label, a block goes by the headers that no other block has.
    shared = Counter(header for table in tables for header in table.headers)
    names = [
        label or ", ".join(header for header in table.headers if shared[header] == 1)[:60]
        for label, table in zip(labels, tables, strict=True)
    ]
    count = Counter(name.casefold() for name in names)
    return tuple(
        replace(
            table,
            label=label,
            name=name
            if name and count[name.casefold()] == 1
            else f"{name} {table.cell_range}".strip(),
            remarks=(*remarks, *table.remarks),
        )
        for table, label, name in zip(tables, labels, names, strict=True)
    )


def _read_arrays(data: bytes, max_bytes: int) -> dict[str, Array] | None:
    """The arrays of an NPY, NPZ or MAT file, or None for any other file."""
    if data.startswith(b"\x93NUMPY"):
        return {"array": _read_npy(data, 0)}
    # A MAT file of version 4 has no signature, but these bytes of its header are zero.
    is_mat_4 = data[1:4] == b"\0\0\0" and data[12:16] == b"\0\0\0\0"
    if data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF")) or is_mat_4:
        with _as_file(data) as file:
            return dict(zip(*run_isolated(mat_reader.read, file, MAX_VALUES), strict=True))
    if not data.startswith(ZIP_SIGNATURE):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_archive(archive, MAX_UNPACKED_RATIO * max_bytes)
        members = archive.infolist()
        is_ods = b"opendocument.spreadsheet" in data[:200]
        if is_ods or any(member.filename.startswith("xl/") for member in members):
            return None
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError(
                "it is an archive, but not XLSX, ODS or NPZ.",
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


def _read_workbook(sheets: Iterable[workbooks.SheetCells], decimal: str | None) -> dict[str, Sheet]:
    result, count = {}, 0
    for name, content in sheets:
        rows: list[Row] = []
        number = 1
        for repeats, cells in content:
            count += max(len(cells) * repeats, 1)
            _check_value_count(count)
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                is_comment = isinstance(cells[0], str) and cells[0].startswith("# ")
                rows += [Row(number + i, cells, is_comment) for i in range(repeats)]
            number += repeats
        result[name] = _sheet_of(rows, "", decimal)
    if not result:
        raise InputError("it has no sheet.", code="empty-file")
    return result


def _read_data_frame(frame: Any, decimal: str | None) -> Sheet:
    has_times = frame.index.dtype.kind in "mM"
    if has_times or any(parse_header(str(name)).role in ("t", "x") for name in frame.index.names):
        frame = frame.reset_index()
    _check_value_count(frame.size)
    numbers = frame.index if frame.index.dtype.kind in "iu" else range(len(frame))
    # Consecutive rows of plain numbers need not be looked at one by one.
    is_plain = all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in frame.dtypes)
    at_once = is_plain and len(frame) > 1 and (np.diff(numbers) == 1).all()
    rows = [
        Row(number, list(map(workbooks.to_cell, values)))
        for number, values in zip(
            numbers[: 1 if at_once else None], frame.itertuples(index=False), strict=False
        )
    ]
    if at_once:
        rows[0].following = list(frame.to_numpy(float)[1:].T)
    has_default_names = list(frame.columns) == list(range(frame.shape[1]))
    headers = [] if has_default_names else list(map(str, frame.columns))
    return Sheet(rows, _tables_of(blocks.split_pairs(blocks.Block(rows, {}, headers)), "", decimal))
