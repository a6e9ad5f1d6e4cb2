"""Parses dates, clock times and durations, and turns a column of them into seconds."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array

DAY = 86400.0
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?(?:\d\d)?\d\d|{_MONTH} \d\d?,? \d{{4}}"
)
_CELL = re.compile(
    rf"(?:(?P<date>{_DATE})|(?P<days>\d+) ?d(?:ays?)?)?"
    r"(?:(?:^|[ T,_]+)(?P<a>\d+):(?P<b>[0-5]\d)(?::(?P<c>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:Z|UTC|GMT)?(?: ?(?P<zone>[-+]\d\d):?(?P<zone_min>\d\d))?)?",
    re.IGNORECASE,
)


class DayOrMonthFirstError(Exception):
    """The dates give different intervals with the day first and with the month first."""


class Times(NamedTuple):
    """A column of times. `kind` is "date", "duration", "clock", or "" for either of those two."""

    seconds: Array  # NaN for a cell that is no time, or that lacks a date which others have
    kind: str
    minutes_assumed: bool  # whether "1:30" was taken for hours and minutes, with no evidence


def _match(cell: str) -> re.Match[str] | None:
    match = _CELL.fullmatch(cell) if len(cell) < 60 else None
    return match if match and (match["date"] or match["a"]) else None


def is_time(cell: str) -> bool:
    return bool(_match(cell))


def is_bare_date(cell: str) -> bool:
    return bool((match := _match(cell)) and not match["a"])


def is_bare_clock(cell: str) -> bool:
    return bool((match := _match(cell)) and not (match["date"] or match["days"]))


def date_of(cell: str) -> str:
    return ((match := _match(cell)) and match["date"]) or ""


def says_duration(header: str) -> bool:
    return bool(re.search("elaps|durat|dauer|since|relative", header.casefold()))


def parse_times(cells: Sequence[str], header: str, dayfirst: bool | None) -> Times:
    """The cells in seconds. The `header` may say what "1:30" means, or that these are durations."""
    if len(cells) > 1000 and (seconds := _iso_seconds(cells)) is not None:
        return Times(seconds, "date", False)
    matches = list(map(_match, cells))
    found = [match for match in matches if match]
    header = header.casefold()
    says_minutes = bool(re.search(r"(?<![:a-z])(m+(in)?:s|min\b|s\b|sec)", header))
    says_hours = bool(re.search(r"\b(h+|hrs?|hours?)\b", header))
    two_parts = all(not (m["c"] or m["date"] or m["days"] or m["half"]) for m in found)
    has_fraction = any(match["fraction"] for match in found)
    in_minutes = two_parts and (has_fraction or (says_minutes and not says_hours))
    seconds = np.array([_clock_seconds(m, in_minutes) if m else np.nan for m in matches])
    if any(match["date"] for match in found):
        dates = [(match and match["date"]) or "" for match in matches]
        return Times(seconds + DAY * _day_numbers(dates, dayfirst), "date", False)
    kind = ""
    if any(match["half"] for match in found) or re.search("clock|of day|stamp|uhr", header):
        kind = "clock"
    has_days = any(match["days"] for match in found) or bool((seconds >= DAY).any())
    if has_days or in_minutes or says_duration(header):
        kind = "duration"
    return Times(seconds, kind, two_parts and not (in_minutes or says_hours or kind == "clock"))


def _iso_seconds(cells: Sequence[str]) -> Array | None:
    """The seconds if all cells are like "2024-03-01 10:00:00", which pandas parses quickly."""
    import pandas as pd

    if not re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", cells[0]):
        return None
    try:
        moments = pd.to_datetime(np.array(cells, object), format="ISO8601", cache=False)
    except ValueError:
        return None
    return np.asarray((moments - moments[0]).total_seconds())


def _clock_seconds(match: re.Match[str], in_minutes: bool) -> float:
    days, a, b, c = (int(part or 0) for part in match.group("days", "a", "b", "c"))
    fraction = float((match["fraction"] or "0").replace(",", "."))
    if in_minutes:
        return 60 * a + b + fraction
    if match["half"]:
        a = a % 12 + 12 * (match["half"] in "pP")
    if zone := match["zone"]:
        a, b = a - int(zone), b - int(zone[0] + match["zone_min"])
    return DAY * days + 3600 * a + 60 * b + c + fraction


def _day_numbers(dates: list[str], dayfirst: bool | None) -> Array:
    """The number of each day. Without `dayfirst`, the order is the one that fits more dates."""
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [np.array([_day_number(date, order) for date in dates]) for order in orders]
    failures = [np.isnan(days).sum() for days in readings]
    if len(readings) == 2 and failures[0] == failures[1]:
        shifts = readings[0] - readings[1]
        if len(np.unique(shifts[~np.isnan(shifts)])) > 1:
            raise DayOrMonthFirstError
    return readings[int(np.argmin(failures))]


@lru_cache(maxsize=4096)
def _day_number(date: str, dayfirst: bool) -> float:
    parts = re.findall(r"\d+", date)
    if name := re.search("[a-z]{3}", date.casefold()):
        day, month, year = parts[0], str(MONTHS.index(name[0]) + 1), parts[-1]
    elif len(parts) != 3:
        return np.nan
    elif len(parts[0]) == 4:
        year, month, day = parts
    else:  # no country writes the month first with full stops
        day, month, year = parts if dayfirst or "." in date else (parts[1], parts[0], parts[2])
    try:
        return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except ValueError:
        return np.nan
