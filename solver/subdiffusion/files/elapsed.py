"""Turns a column of dates, clock times or durations into elapsed time."""

from dataclasses import dataclass, field, replace

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import dates, units
from subdiffusion.files.sheets.dates import DAY
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error
from subdiffusion.remarks import Remark, note, warning

# Each unit is taken for a span of at least this many seconds.
UNIT_FROM_SPAN = {"d": 10 * DAY, "h": 5 * 3600, "min": 300, "s": 0}
# A column that begins before the first time holds durations, and after the second clock times.
EARLY_SECONDS = 3600, 6 * 3600


@dataclass
class ElapsedTime:
    """Converts the columns of one table. `start` is when the process began, if that is given."""

    table: Table
    mask: Array  # the rows of the chosen group
    start: str | None
    dayfirst: bool | None
    remarks: dict[str, list[Remark]] = field(default_factory=dict)  # by header; "" for the headers

    def of(self, column: Column) -> Column:
        """The column as numbers, in a unit that suits its span. Other columns stay as they are."""
        if not column.holds_dates:
            return column
        sources = self.date_and_clock(column)
        name = quote([column.header])
        cells = list(sources[0].labels)
        if len(sources) == 2:
            cells = [" ".join(pair).strip() for pair in zip(cells, sources[1].labels, strict=True)]
        start = [self.start] if self.start else []
        if start and dates.is_bare_clock(start[0]):
            first_date = dates.date_of(next(filter(None, np.array(cells, object)[self.mask]), ""))
            start = [f"{first_date} {start[0]}".strip()]
        try:
            times = dates.parse_times(cells + start, sources[-1].raw_header, self.dayfirst)
        except dates.DayOrMonthFirstError:
            cause = f"The dates in {name}, as {cells[0]!r}, may have the day or the month first."
            raise unclear_error(cause, "dayfirst", (True, False)) from None
        seconds, remarks = times.seconds[: len(cells)], self.remarks.setdefault(column.header, [])
        known = np.flatnonzero(self.mask & ~np.isnan(seconds))
        if not len(known):
            return column
        kind = times.kind or self._clock_or_duration(seconds[known], cells[known[0]], name)
        if kind == "clock":
            seconds[known] = _past_midnight(seconds[known], known, column)
        first = known[seconds[known].argmin()]
        origin = 0 if kind == "duration" else seconds[first]
        if start:
            origin = times.seconds[-1]
            if np.isnan(origin) or bool(dates.date_of(start[0])) != (kind == "date"):
                raise checks.refusal("start", self.start, f"a number, or like {cells[first]!r}")
        elif kind != "duration":
            cause = f"Times count from {cells[first]}, in row {column.row_numbers[first]}."
            remedy = "If the process began at another time, give that as start."
            remarks.append(warning(cause, remedy, code="clock-origin", first=cells[first]))
        if times.minutes_assumed and kind == "duration":
            cause = f"Times such as {cells[known[-1]]} were read as hours and minutes."
            remedy = "If they are minutes and seconds, put (mm:ss) in their header."
            remarks.append(warning(cause, remedy, code="hours-assumed"))
        span = np.ptp(seconds[known])
        unit = column.parsed.time_unit or next(u for u, s in UNIT_FROM_SPAN.items() if span >= s)
        remarks.append(note(f"The times were converted to {unit}.", code="units-converted"))
        values = np.round(seconds - origin, 6) / units.kind_and_size(unit)[1]
        return replace(
            column,
            raw_header=f"time ({unit})",
            values=values,
            texts={i: cells[i] for i in np.flatnonzero(np.isnan(values)).tolist() if cells[i]},
            sources=tuple(source.header for source in sources),
            description=" with ".join(quote([source.header]) for source in sources),
        )

    def convert_headers(self) -> None:
        """In the `table`, read headers that are dates or durations as if they were "t = 30 d"."""
        dated = [column for column in self.table.columns if dates.is_time(column.raw_header)]
        if len(dated) < 2:
            return
        rows = np.full(len(dated), max(self.table.header_rows, default=1))
        texts = dict(enumerate(column.raw_header for column in dated))
        headers = Column("the headers", rows, np.full(len(dated), np.nan), texts)
        inner = ElapsedTime(Table((headers,)), rows >= 0, self.start, self.dayfirst)
        times = inner.of(headers)
        stated = {
            column: replace(column, raw_header=f"t = {time:.17e} {times.parsed.unit}")
            for column, time in zip(dated, times.values, strict=True)
        }
        self.remarks[""] = inner.remarks[headers.header]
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

    def _clock_or_duration(self, seconds: Array, first_cell: str, name: str) -> str:
        if seconds[0] >= EARLY_SECONDS[1]:
            return "clock"
        if seconds[0] < EARLY_SECONDS[0] or self.start:
            return "duration"
        cause = f"{name} may hold times of day or durations. When did the process begin?"
        raise unclear_error(cause, "start", (first_cell, "0:00"), "or another time of day")


def _past_midnight(seconds: Array, indices: Array, column: Column) -> Array:
    """The times of day, with a day added each time that the clock passes midnight."""
    steps = np.diff(seconds, prepend=seconds[0])
    midnight = steps < -DAY / 2
    # A return to an earlier row's time begins another series. Any other step back is a new day.
    for i in np.flatnonzero((steps < 0) & ~midnight)[:100]:
        if seconds[i] not in seconds[:i] and (steps > 0).any():
            raise InputError(
                f"{column.location(indices[i])} goes back in time, perhaps to another day.",
                "Add a column of dates beside it.",
                code="clock-goes-back",
            )
    return seconds + DAY * np.cumsum(midnight)
