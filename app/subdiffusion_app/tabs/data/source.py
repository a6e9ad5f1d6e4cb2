"""A visitor's file, and how it was read with their corrections."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion.errors import ArgumentError
from subdiffusion.files.data import has_an_axis
from subdiffusion.files.sheets.books import Book, read_book
from subdiffusion.files.sheets.tables import Table, UnclearError
from subdiffusion.remarks import Remark, warning
from subdiffusion_app.remedies import for_page
from subdiffusion_app.settings import typed

MAX_POINTS = 100_000
MAX_SKIPPED = 10_000
# What a menu holds, beside a column as (title,).
AUTOMATIC, NONE, TITLES = "automatic", "none", "titles"
LABELS = {
    "sheet": "Sheet",
    "t": "Time",
    "x": "Position",
    "u": "Values",
    "sigma": "Uncertainty",
    "group": "Group",
    "decimal": "Decimal mark",
    "moment": "Time of one profile",
    "first": "From time",
    "last": "To time",
    "start": "Process began at",
    "skip": "Skip rows",
}

# The library's remedies name arguments of `read_data`. On this tab those are menus and fields.
REMEDIES = {
    **{f"unclear-{name}": f"Choose under “{label}”." for name, label in LABELS.items()},
    "unclear-t": f"Choose under “{LABELS['t']}”, or fill in “{LABELS['moment']}”.",
    "time-origin": f"If the process began at {{first:g}}, give that under “{LABELS['start']}”.",
    "negative-time": f"Leave them out with “{LABELS['first']}”, or see “{LABELS['start']}”.",
    "no-uncertainty": f"Give one, skip the row, or choose None under “{LABELS['sigma']}”.",
    "encoding-assumed": "If they look wrong, save the file as UTF-8.",
}

Corrections = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """Without `data`, `trouble` says why, and `asked` which menu can help."""

    arguments: Mapping[str, Any] = field(default_factory=dict)  # of `read_data`
    sheets: tuple[str, ...] = ()
    table: Table | None = None
    data: pd.DataFrame | None = None
    trouble: Remark | None = None
    asked: str = ""

    @property
    def remarks(self) -> list[Remark]:
        """On how the file was read, or on why it could not be."""
        if self.data is None:
            return [self.trouble] if self.trouble else []
        return [for_page(remark, REMEDIES) for remark in self.data.attrs["remarks"]]


@dataclass(eq=False)
class File:
    """It keeps its last reading itself, so that no cache of the server outlives the visitor."""

    name: str
    content: bytes = field(repr=False)
    _book: tuple[str | None, Book] | None = None
    _last: tuple[Corrections, Reading] | None = None

    def read(self, corrections: Corrections) -> Reading:
        if (last := self._last) is None or last[0] != corrections:
            last = self._last = corrections, self._read(dict(corrections))
        return last[1]

    def _read(self, corrections: dict[str, Any]) -> Reading:
        decimal = corrections.get("decimal")
        try:
            if self._book is None or self._book[0] != decimal:
                limit = max(len(self.content), 10**7)
                book = read_book(self.content, name=self.name, decimal=decimal, max_bytes=limit)
                self._book = decimal, book
        except ValueError as error:
            return Reading(trouble=_explained(error))
        book = self._book[1]
        arguments, data, trouble, asked = {}, None, None, ""
        try:
            arguments = _arguments(corrections)
            data = sd.read_data(book, **arguments)
        except UnclearError as error:
            trouble, asked = _explained(error), error.argument
        except ValueError as error:
            trouble, asked = _explained(error), typed.culprit(error) or ""
        sheet = data.attrs["sheet"] if data is not None else arguments.get("sheet")
        if data is not None and len(data) > MAX_POINTS:
            cause = f"These are {len(data):,} values, and the page takes {MAX_POINTS:,}."
            data, trouble = (
                None,
                warning(cause, "Narrow the times, or use sd.fit.", code="too-many-values"),
            )
        return Reading(arguments, tuple(book.sheets), _table(book, sheet), data, trouble, asked)


def _explained(error: ValueError) -> Remark:
    """The error, with this tab's fields in place of the arguments of `read_data`."""
    if isinstance(error, ArgumentError) and error.name == "window":
        cause = f"“{LABELS['first']}” must not be later than “{LABELS['last']}”."
        return warning(cause, code=error.code)
    if isinstance(error, ArgumentError) and error.name in LABELS:
        error = ArgumentError(
            f"“{LABELS[error.name]}”", error.reason, error.remedy, code=error.code
        )
    return for_page(error, REMEDIES)


def _table(book: Book, sheet: str | None) -> Table | None:
    try:
        return book.sheet(sheet, has_an_axis)[1]
    except ValueError:
        return None


def _arguments(corrections: Mapping[str, Any]) -> dict[str, Any]:
    found = {name: corrections[name] for name in ("sheet", "decimal") if name in corrections}
    for name in ("t", "x", "sigma"):
        if chosen := corrections.get(name):
            found[name] = {NONE: False, TITLES: "titles"}.get(chosen, chosen[0])
    if moment := corrections.get("moment"):
        found["t"] = (
            moment if re.search(r"\d\s*[^\W\d_]+\s*$", moment) else _number("moment", moment)
        )
    if values := corrections.get("u"):
        found["u"] = [title for (title,) in values]
    if labels := corrections.get("group"):
        found["group"] = False if NONE in labels else dict(labels)
    times = {n: _number(n, corrections[n]) for n in ("first", "last", "start") if n in corrections}
    if times.keys() & {"first", "last"}:
        found["window"] = times.get("first"), times.get("last")
    if "start" in times:
        found["start"] = times["start"]
    if "skip" in corrections:
        found["skip"] = _rows(corrections["skip"])
    return found


def _number(name: str, text: str) -> float:
    with typed.blamed(name):
        return typed.number(LABELS[name], text)


def _rows(text: str) -> list[int]:
    """From “2, 7-9”."""
    rows: list[int] = []
    for entry in re.findall(r"[^,;\s]+", re.sub(r"\s*[-–]\s*", "-", text[: typed.MAX_LENGTH])):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", entry)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < len(span) <= MAX_SKIPPED - len(rows):
            wanted = f"up to {MAX_SKIPPED:,} rows, as in 2, 7-9"
            raise typed.SettingError(
                "skip", f"{LABELS['skip']} takes {wanted}, not {entry[:40]!r}."
            )
        rows += span
    return rows
