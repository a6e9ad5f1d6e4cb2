"""Turns a column of dates, clock times or durations into elapsed time."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.files.sheets import dates, units
from subdiffusion.files.sheets.dates import DAY
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error
from subdiffusion.remarks import Remark, note, warning

# Each unit is taken for a span of at least this many seconds.
UNIT_FROM_SPAN = {"d": 10 * DAY, "h": 5 * 3600, "min": 300, "s": 0}
# A column that begins before the first time holds durations, and after the second clock times.
EARLY_SECONDS = 3600, 6 * 3600
# Excel's and Unix's numbers for dates: their range in our time, their epoch, and their unit in s.
SERIAL_DATES = [((3e4, 7e4), "1899-12-30", DAY), ((5e8, 4e9), "1970-01-01", 1)]


class Conversion(NamedTuple):
    """What goes with a converted column: the user's `moments` as numbers, and the remarks."""

    moments: dict[str, float]
    remarks: list[Remark]


@dataclass
class ElapsedTime:
    """Converts the columns of one table. Dates and clock times count from the earliest of them."""

    table: Table
    mask: Array  # the rows of the chosen group
    moments: dict[str, str]  # the dates or clock times among the user's start, first and last
    dayfirst: bool | None
    conversions: dict[str, Conversion] = field(default_factory=dict)  # by header; "" for headers

    def of(self, column: Column) -> Column:
        """The column as numbers, in a unit that suits its span. Other columns stay as they are."""
        if not column.holds_dates:
            return column
        sources = self.date_and_clock(column)
        name, cells = quote([column.header]), list(sources[0].labels)
        if len(sources) == 2:
            cells = [" ".join(pair).strip() for pair in zip(cells, sources[1].labels, strict=True)]
        # A moment with no date is on the first day.
        day = dates.date_of(next(filter(None, compress(cells, self.mask)), ""))
        given = [
            f"{day} {m}".strip() if dates.is_bare_clock(m) else m for m in self.moments.values()
        ]
        try:
            times = dates.parse_times(cells + given, sources[-1].raw_header, self.dayfirst)
        except dates.DayOrMonthFirstError:
            cause = f"The dates in {name}, as {cells[0]!r}, may have the day or the month first."
            raise unclear_error(cause, "dayfirst", (True, False)) from None
        seconds, moments = np.split(times.seconds, [len(cells)])
        known = np.flatnonzero(self.mask & ~np.isnan(seconds))
        if not len(known):
            return column
        if np.isnan(moments).any() or (not day and any(map(dates.date_of, given))):
            wanted = f"a number, or like {cells[known[0]]!r}"
            raise checks.refusal("start" if "start" in self.moments else "window", given[0], wanted)
        kind = times.kind or self._clock_or_duration(seconds[known[0]], cells[known[0]], name)
        if kind == "clock":
            seconds[known] = _past_midnight(seconds[known], known, column)
            moments[moments < seconds[known[0]] - DAY / 2] += DAY * (seconds[known[-1]] >= DAY)
        first, span = known[seconds[known].argmin()], np.ptp(seconds[known])
        unit = column.parsed.time_unit or next(u for u, s in UNIT_FROM_SPAN.items() if span >= s)
        remarks = [note(f"The times were converted to {unit}.", code="units-converted")]
        if kind != "duration":
            cause = f"Times count from {cells[first]}, in row {column.row_numbers[first]}."
            remedy = "If the process began at another time, give that as start."
            remarks.append(warning(cause, remedy, code="clock-origin", first=cells[first]))
        elif times.minutes_assumed:
            cause = f"Times such as {cells[known[-1]]} were read as hours and minutes."
            remedy = "If they are minutes and seconds, put (mm:ss) in their header."
            remarks.append(warning(cause, remedy, code="hours-assumed"))
        origin, size = 0 if kind == "duration" else seconds[first], units.kind_and_size(unit)[1]
        values, moments = (np.round(each - origin, 6) / size for each in (seconds, moments))
        numbers = dict(zip(self.moments, moments.tolist(), strict=True))
        self.conversions[column.header] = Conversion(numbers, remarks)
        return replace(
            column,
            raw_header=f"time ({unit})",
            values=values,
            texts={i: cells[i] for i in np.flatnonzero(np.isnan(values)).tolist() if cells[i]},
            sources=tuple(source.header for source in sources),
            description=" with ".join(quote([source.header]) for source in sources),
        )

    def decode_serial_dates(self, limits: list[float]) -> None:
        """In the `table`, write out the dates that a spreadsheet or a logger saved as numbers.

        They stay numbers if the user's `limits` on the time are such numbers too.
        """
        if not any(SERIAL_DATES[0][0][0] < limit < np.inf for limit in limits):
            self.table = replace(self.table, columns=tuple(map(_with_dates, self.table.columns)))

    def convert_headers(self) -> None:
        """In the `table`, read headers that are dates or durations as if they were "t = 30 d"."""
        dated = [column for column in self.table.columns if dates.is_time(column.raw_header)]
        if len(dated) < 2:
            return
        rows = np.full(len(dated), max(self.table.header_rows, default=1))
        texts = dict(enumerate(column.raw_header for column in dated))
        headers = Column("the headers", rows, np.full(len(dated), np.nan), texts)
        inner = ElapsedTime(Table((headers,)), rows >= 0, self.moments, self.dayfirst)
        if (times := inner.of(headers)).texts:  # some are no valid dates
            return
        stated = {
            column: replace(column, raw_header=f"t = {time:.17e} {times.parsed.unit}")
            for column, time in zip(dated, times.values, strict=True)
        }
        self.conversions[""] = inner.conversions[headers.header]
        self.table = replace(
            self.table, columns=tuple(stated.get(c, c) for c in self.table.columns)
        )

    def date_and_clock(self, column: Column) -> list[Column]:
        """The column with its neighbour, if one has the dates and the other the times of day."""
        columns = self.table.columns
        k = columns.index(column)
        for other in (*columns[k + 1 : k + 2], *columns[max(k - 1, 0) : k]):
            for date, clock in (column, other), (other, column):
                day, time = (next(iter(each.texts.values()), "") for each in (date, clock))
                is_time_of_day = dates.is_bare_clock(time) and not dates.says_duration(clock.header)
                if dates.is_bare_date(day) and is_time_of_day:
                    return [date, clock]
        return [column]

    def _clock_or_duration(self, seconds: float, first_cell: str, name: str) -> str:
        if seconds >= EARLY_SECONDS[1]:
            return "clock"
        if seconds < EARLY_SECONDS[0] or "start" in self.moments:
            return "duration"
        cause = f"{name} may hold times of day or durations. When did the process begin?"
        raise unclear_error(cause, "start", (first_cell, "0:00"), "or another time of day")


def _with_dates(column: Column) -> Column:
    is_date = {"date", "datum", "datetime", "timestamp"} & set(column.parsed.words)
    if is_date and not column.parsed.unit and not column.texts:
        known = np.flatnonzero(~np.isnan(column.values))
        for (low, high), epoch, seconds in SERIAL_DATES:
            values = column.values[known]
            if len(known) and low < values.min() and values.max() < high:
                moments = np.datetime64(epoch) + np.round(1000 * seconds * values).astype("m8[ms]")
                texts = [text.removesuffix(".000") for text in moments.astype(str).tolist()]
                nothing = np.full(len(column.values), np.nan)
                return replace(
                    column, values=nothing, texts=dict(zip(known.tolist(), texts, strict=True))
                )
    return column


def _past_midnight(seconds: Array, indices: Array, column: Column) -> Array:
    """The times of day, with a day added each time that the clock passes midnight."""
    steps = np.diff(seconds, prepend=seconds[0])
    midnight = steps < -DAY / 2
    # A return to an earlier row's time begins another series. Any other step back is a new day.
    for i in np.flatnonzero((steps < 0) & ~midnight)[:100]:
        if seconds[i] not in seconds[:i] and (steps > 0).any():
            raise column.error(
                indices[i],
                "goes back in time, perhaps to another day.",
                "Add a column of dates beside it.",
                code="clock-goes-back",
            )
    return seconds + DAY * np.cumsum(midnight)
