"""Reads the user's file with `read_data`, and words its messages in terms of the tab's controls."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.files.data import has_time_or_position
from subdiffusion.files.sheets.books import Book, read_book
from subdiffusion.files.sheets.tables import Table, UnclearError
from subdiffusion.remarks import Remark, warning
from subdiffusion_app.remedies import for_page
from subdiffusion_app.settings import typed

MAX_POINTS = 100_000  # the most measured values that the tab accepts
MAX_SKIPPED = 10_000  # the most rows that "Skip rows" may list
# The special values of a menu. A column is the tuple (header,), so that it cannot clash with them.
AUTOMATIC, NONE, FROM_HEADERS = "automatic", "none", "titles"
# The label of each menu and field of the form.
LABELS = {
    "sheet": "Sheet",
    "t": "Time",
    "x": "Position",
    "u": "Values",
    "sigma": "Uncertainty",
    "group": "Group",
    "decimal": "Decimal mark",
    "profile_time": "Time of one profile",
    "first": "From time",
    "last": "To time",
    "start": "Process began at",
    "skip": "Skip rows",
}
_QUOTED = {name: f"“{label}”" for name, label in LABELS.items()}

# The library's remedies name arguments of `read_data`. On this tab those are menus and fields.
REMEDIES = {
    **{
        f"unclear-{name}": f"Choose under {_QUOTED[name]}."
        for name in ("sheet", "x", "u", "sigma", "group", "decimal")
    },
    "unclear-t": f"Choose under {_QUOTED['t']}, or fill in {_QUOTED['profile_time']}.",
    "column-used-twice": (
        f"Choose different columns under {_QUOTED['t']}, {_QUOTED['x']}, {_QUOTED['u']} and "
        f"{_QUOTED['sigma']}."
    ),
    "encoding-assumed": "If they look wrong, save the file as UTF-8.",
    "header-without-number": "Write one number and its unit there.",
    "negative-time": f"Leave them out with {_QUOTED['first']}, or see {_QUOTED['start']}.",
    "no-uncertainty": f"Give one, skip the row, or choose None under {_QUOTED['sigma']}.",
    "no-values": (
        f"Check {_QUOTED['group']}, {_QUOTED['first']}, {_QUOTED['last']} and {_QUOTED['skip']}."
    ),
    "time-origin": f"If the process began at {{first:g}}, give that under {_QUOTED['start']}.",
}

# The (name, value) of each menu and field of the form that the user has set.
Corrections = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """The result of reading a file.

    If there are no `data`, then `error` says why, and `faulty_control` may name the menu or field
    that can put it right. `table` is the chosen sheet, before its columns were given roles.
    """

    arguments: Mapping[str, Any] = field(default_factory=dict)  # of `read_data`
    sheets: tuple[str, ...] = ()
    table: Table | None = None
    data: pd.DataFrame | None = None
    error: Remark | None = None
    faulty_control: str = ""

    @property
    def remarks(self) -> list[Remark]:
        """The remarks on how the file was read, or on why it could not be."""
        if self.data is None:
            return [self.error] if self.error else []
        return [for_page(remark, REMEDIES) for remark in self.data.attrs["remarks"]]


@dataclass(eq=False)
class File:
    """A file of measurements.

    It caches its last reading itself. A cache of the server would keep the data after the user has
    left.
    """

    name: str
    content: bytes = field(repr=False)
    _book: tuple[str | None, Book] | None = None  # with the decimal mark that was given for it
    _last_reading: tuple[Corrections, Reading] | None = None

    def read(self, corrections: Corrections) -> Reading:
        if (last := self._last_reading) is None or last[0] != corrections:
            last = self._last_reading = corrections, self._read(dict(corrections))
        return last[1]

    def _read(self, corrections: dict[str, Any]) -> Reading:
        decimal = corrections.get("decimal")
        try:
            if self._book is None or self._book[0] != decimal:
                limit = max(len(self.content), 10**7)
                book = read_book(self.content, name=self.name, decimal=decimal, max_bytes=limit)
                self._book = decimal, book
        except ValueError as error:
            return Reading(error=_for_tab(error))
        book = self._book[1]
        arguments, data, failure, faulty_control = {}, None, None, ""
        try:
            arguments = _read_data_arguments(corrections)
            data = sd.read_data(book, **arguments)
        except UnclearError as error:
            failure, faulty_control = _for_tab(error), error.argument
        except ValueError as error:
            failure, faulty_control = _for_tab(error), typed.setting_at_fault(error) or ""
        sheet = data.attrs["sheet"] if data is not None else arguments.get("sheet")
        if data is not None and len(data) > MAX_POINTS:
            cause = f"These are {len(data):,} values, and the page takes {MAX_POINTS:,}."
            failure = warning(cause, "Narrow the times, or use sd.fit.", code="too-many-values")
            data = None
        table = _table_or_none(book, sheet)
        return Reading(arguments, tuple(book.sheets), table, data, failure, faulty_control)


def _for_tab(error: ValueError) -> Remark:
    """The error, with this tab's controls in place of the arguments of `read_data`."""
    if isinstance(error, ArgumentError) and error.name == "window":
        cause = f"{_QUOTED['first']} must not be later than {_QUOTED['last']}."
        return warning(cause, code=error.code)
    if isinstance(error, ArgumentError) and error.name in LABELS:
        error = ArgumentError(_QUOTED[error.name], error.reason, error.remedy, code=error.code)
    return for_page(error, REMEDIES)


def _table_or_none(book: Book, sheet: str | None) -> Table | None:
    try:
        return book.select_sheet(sheet, has_time_or_position)[1]
    except ValueError:
        return None


def _read_data_arguments(corrections: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `read_data` for what the user has set in the form."""
    arguments = {name: corrections[name] for name in ("sheet", "decimal") if name in corrections}
    for name in ("t", "x", "sigma"):
        if choice := corrections.get(name):
            arguments[name] = {NONE: False, FROM_HEADERS: "titles"}.get(choice, choice[0])
    if text := corrections.get("profile_time"):
        has_unit = re.search(r"\d\s*[^\W\d_]+\s*$", text)  # `read_data` parses "100 h" itself
        arguments["t"] = text if has_unit else _parse_time("profile_time", text)
    if columns := corrections.get("u"):
        arguments["u"] = [header for (header,) in columns]
    if labels := corrections.get("group"):
        arguments["group"] = False if NONE in labels else dict(labels)
    times = {
        name: _parse_time(name, corrections[name])
        for name in ("first", "last", "start")
        if name in corrections
    }
    if "first" in times or "last" in times:
        arguments["window"] = times.get("first"), times.get("last")
    if "start" in times:
        arguments["start"] = times["start"]
    if "skip" in corrections:
        arguments["skip"] = _parse_row_numbers(corrections["skip"])
    return arguments


def parse_number(name: str, label: str, text: str) -> float:
    """The number in the field `name`, which a message calls `label`. It may use arithmetic."""
    with typed.attribute_errors_to(name):
        try:
            return checks.number(label, typed.number(label, text))
        except sd.FormulaError as error:  # its hints name arguments that this tab does not have
            cause = f"{label} could not be read as a number: {text[:40]!r}."
            raise InputError(cause, code=error.code) from error


def _parse_time(name: str, text: str) -> float:
    return parse_number(name, _QUOTED[name], text)


def _parse_row_numbers(text: str) -> list[int]:
    """The numbers in a list such as "2, 7-9"."""
    rows: list[int] = []
    for entry in re.findall(r"[^,;\s]+", re.sub(r"\s*[-–]\s*", "-", text[: typed.MAX_LENGTH])):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", entry)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < len(span) <= MAX_SKIPPED - len(rows):
            wanted = f"up to {MAX_SKIPPED:,} rows, as in 2, 7-9"
            cause = f"{LABELS['skip']} takes {wanted}, not {entry[:40]!r}."
            raise typed.SettingError("skip", cause, code="invalid-row-list")
        rows += span
    return rows
