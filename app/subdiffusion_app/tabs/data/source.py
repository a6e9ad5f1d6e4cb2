"""Reads the user's file with `read_data`, and words its messages in terms of the tab's controls."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.files.data import Result, read_measurements
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets import dates
from subdiffusion.files.sheets.books import Book, read_book
from subdiffusion.files.sheets.tables import UnclearError
from subdiffusion.remarks import Remark, warning
from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.remedies import for_page
from subdiffusion_app.settings import typed
from subdiffusion_app.tabs.data import skipping
from subdiffusion_app.tabs.file_choices import MORE_VALUES, Choices, after_message

MAX_POINTS = 100_000  # the most measured values that the tab accepts
ROLES = {
    "": "not used",
    "t": "Time",
    "x": "Position",
    "u": "Values",
    MORE_VALUES: "More values",
    "sigma": "Uncertainty",
    "group": "Group",
}
# The label of each text field beside the grid.
LABELS = {
    "profile_time": "Time of the profile",
    "first": "From time",
    "last": "To time",
    "start": "Began at",
    "skip": "Leave out",
}
_QUOTED = {name: f"“{label}”" for name, label in LABELS.items()}

# The library's remedies name arguments of `read_data`. A question needs none: it has buttons.
REMEDIES = {
    "clock-origin": f"If the process began at another time, give that under {_QUOTED['start']}.",
    "column-used-twice": "Choose another role above one of the columns.",
    "encoding-assumed": "If they look wrong, save the file as UTF-8.",
    "header-without-number": "Write one number and its unit there.",
    "negative-time": f"Leave them out with {_QUOTED['first']}, or see {_QUOTED['start']}.",
    "no-uncertainty": "Give one, leave the row out, or choose “not used” above that column.",
    "no-values": f"Check {_QUOTED['first']}, {_QUOTED['last']} and {_QUOTED['skip']}.",
    "time-origin": f"If the process began at {{first:.15g}}, give that under {_QUOTED['start']}.",
}

# The (name, value) of each text field that the user has filled in, and of each argument of
# `read_data` that was chosen in the grid.
Corrections = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """The result of reading a file.

    If there is no `result`, then the `view` has a question, or else `error` says why, and
    `faulty_field` may name the field that can put it right. A file that has no cells has no view.
    """

    arguments: Mapping[str, Any] = field(default_factory=dict)  # of `read_data`
    view: FileView | None = None
    result: Result | None = None
    error: Remark | None = None
    faulty_field: str = ""

    @property
    def data(self) -> pd.DataFrame | None:
        return self.result.data if self.result else None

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

    def _read(self, choices: Choices) -> Reading:
        decimal = choices.get("decimal")
        try:
            if self._book is None or self._book[0] != decimal:
                limit = max(len(self.content), 10**7)
                book = read_book(self.content, name=self.name, decimal=decimal, max_bytes=limit)
                self._book = decimal, book
        except ValueError as error:
            return Reading(error=_for_tab(error))
        view = FileView(self.name, self._book[1], Selection(), choices, ROLES, left_out=frozenset())
        arguments: dict[str, Any] = {}
        try:
            arguments = _read_data_arguments(choices)
            own = {name: value for name, value in arguments.items() if name != "decimal"}
            result = read_measurements(view.book, view.selection, **own)
        except UnclearError as question:
            return Reading(arguments, replace(view, question=question))
        except ValueError as error:
            at_fault = error.name if isinstance(error, ArgumentError) else ""
            at_fault = typed.setting_at_fault(error) or at_fault
            failure = _for_tab(error)
            view = replace(view, faulty_row=failure.details.get("row"))
            return Reading(arguments, view, error=failure, faulty_field=at_fault)
        if len(result.data) > MAX_POINTS:
            cause = f"These are {len(result.data):,} values, and the page takes {MAX_POINTS:,}."
            failure = warning(cause, "Narrow the times, or use sd.fit.", code="too-many-values")
            return Reading(arguments, view, error=failure)
        left_out = zip(result.left_out.index, result.left_out["column"], strict=True)
        return Reading(arguments, replace(view, left_out=frozenset(left_out)), result)


def after_click(view: FileView, choices: Choices, message: Mapping[str, Any]) -> Choices:
    """The `choices` after a message from the grid, which here may also leave out rows and cells."""
    if "cell" in message:
        return skipping.toggle_cell(view, choices, *map(int, message["cell"]))
    if "skip" in message:
        return skipping.set_row(choices, int(message["row"]), bool(message["skip"]))
    if "limit" in message and view.selection.table and view.selection.times is not None:
        times = view.selection.times[view.selection.table.row_numbers == message["row"]]
        if view.selection.rows is not None and len(times) > 1:  # blocks side by side share rows
            in_row = view.selection.table.row_numbers == message["row"]
            times = times[np.argsort(~view.selection.rows[in_row], kind="stable")]
        time = repr(float(times[0])).removesuffix(".0")
        limits = ("first", "start") if message["limit"] == "first" else ("last",)
        return choices | dict.fromkeys(limits if np.isfinite(times[0]) else (), time)
    changed = after_message(replace(view, choices=choices), message)
    if changed.get("t") != choices.get("t"):
        changed.pop("profile_time", None)
    return changed


def _for_tab(error: ValueError) -> Remark:
    """The error, with this tab's controls in place of the arguments of `read_data`."""
    if isinstance(error, ArgumentError) and error.name == "window":
        cause = f"{_QUOTED['first']} and {_QUOTED['last']} must be two times of the file, in order."
        return warning(cause, code=error.code)
    if isinstance(error, ArgumentError) and (label := (ROLES | LABELS).get(error.name)):
        error = ArgumentError(f"“{label}”", error.reason, error.remedy, code=error.code)
    return for_page(error, REMEDIES)


def _read_data_arguments(choices: Choices) -> dict[str, Any]:
    """The keyword arguments of `read_data`, with the texts of the fields parsed."""
    arguments = {name: value for name, value in choices.items() if name not in LABELS}
    if text := choices.get("profile_time"):
        has_unit = re.search(r"\d\s*[^\W\d_]+\s*$", text)  # `read_data` parses "100 h" itself
        arguments["t"] = text if has_unit else _parse_time("profile_time", text)
    times = {
        name: choices[name] if dates.is_time(choices[name]) else _parse_time(name, choices[name])
        for name in ("first", "last", "start")
        if name in choices
    }
    if "first" in times or "last" in times:
        arguments["window"] = times.get("first"), times.get("last")
    if "start" in times:
        arguments["start"] = times["start"]
    if "skip" in choices:
        arguments["skip"] = skipping.parse(choices["skip"])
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
