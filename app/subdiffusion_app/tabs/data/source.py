"""A visitor's file, and how it was read with their corrections."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import subdiffusion as sd
from subdiffusion.files.data import has_an_axis
from subdiffusion.files.sheets.books import Book, read_book
from subdiffusion.files.sheets.tables import Table, UnclearError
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

# The library's advice names its arguments, and here they are fields.
ADVICE = {
    "with window, or move it with start": f"with “{LABELS['first']}”, or see “{LABELS['start']}”",
    "give that as start": f"give that under “{LABELS['start']}”",
    "give sigma=False": f"choose None under “{LABELS['sigma']}”",
    "skip must be": f"“{LABELS['skip']}” must be",
    "window must be": f"“{LABELS['first']}” and “{LABELS['last']}” must be",
    ", either of which may be None": "",
}

Corrections = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """Without `data`, `trouble` says why, and `asked` which menu can help."""

    arguments: Mapping[str, Any] = field(default_factory=dict)  # of `read_data`
    sheets: tuple[str, ...] = ()
    table: Table | None = None
    data: pd.DataFrame | None = None
    trouble: str = ""
    asked: str = ""

    def cautions(self) -> list[str]:
        """What must be seen before a fit. The other remarks stand beside the table."""
        if self.data is None:
            return [self.trouble]
        return [on_page(each) for each in self.data.attrs["remarks"] if on_page(each) != each]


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
            return Reading(trouble=str(error))
        book = self._book[1]
        arguments, data, trouble, asked = {}, None, "", ""
        try:
            arguments = _arguments(corrections)
            data = sd.read_data(book, **arguments)
        except UnclearError as error:
            trouble, asked = _question(error), error.argument
        except ValueError as error:
            trouble, asked = on_page(str(error)), typed.culprit(error) or ""
        sheet = data.attrs["sheet"] if data is not None else arguments.get("sheet")
        if data is not None and len(data) > MAX_POINTS:
            trouble = f"These are {len(data):,} values, and the page takes {MAX_POINTS:,}."
            data, trouble = None, f"{trouble} Narrow the times, or use sd.fit."
        return Reading(arguments, tuple(book.sheets), _table(book, sheet), data, trouble, asked)


def on_page(message: str) -> str:
    for argument, words in ADVICE.items():
        message = message.replace(argument, words)
    return message


def _table(book: Book, sheet: str | None) -> Table | None:
    try:
        return book.sheet(sheet, has_an_axis)[1]
    except ValueError:
        return None


def _question(error: UnclearError) -> str:
    doubt, label = str(error).rpartition(". Give ")[0], LABELS.get(error.argument)
    if not doubt or not label:
        return str(error)
    more = f", or fill in “{LABELS['moment']}”" * (error.argument == "t")
    return f"{doubt}. Choose under “{label}”{more}."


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
