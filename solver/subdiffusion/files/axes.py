"""Finds the columns of the time and the position. A header proposes one, and the values decide.

A plain header, such as "Time" or "Depth", needs little support. One with a further word, such as
"Fill time" or "Valve position", may name a setting of the instrument, and needs more.
"""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files import ranges
from subdiffusion.files.columns import varies
from subdiffusion.files.elapsed import ElapsedTime
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error

_DEPTH_WORDS = {"depth", "depths", "tiefe", "profondeur"}


def find_time(
    table: Table, columns: list[Column], mask: Array, has_position: bool, elapsed: ElapsedTime
) -> Column | None:
    """The one of the `columns` that holds the time, or None if no header proposes one."""
    proposed = [column for column in columns if column.parsed.role == "t"]
    numeric = [column for column in proposed if column.is_numeric]
    # A first column that rises, beside other numbers, may be the time under an unknown name.
    others = [c for c in columns if c.is_numeric and c.parsed.role not in ("t", "x", "y", "z")]
    has_rival = len(others) > 1 and others[0] is columns[0] and _rises(others[0].values[mask])

    def is_time(column: Column) -> bool:
        values = column.values[mask]
        if _is_plain_time(column):
            changes = has_position or len(values) == 1 or varies(values) or bool(column.texts)
            return changes and (not has_rival or _is_ordered(values))
        # A constant time of hours or days beside positions is the age of a single profile.
        unit, words = column.parsed.time_unit, column.parsed.words
        is_age = has_position and "time" in words and units.kind_and_size(unit)[1] >= 3600
        return (varies(values) or is_age) and _is_ordered(values) and not has_rival

    found = [column for column in numeric if _is_plain_time(column) and is_time(column)]
    found = [c for c in found if "time" in c.parsed.words or c.parsed.name == "t"] or found
    if not found:
        with_dates = [c for c in table.columns if c.holds_dates and c.parsed.role in ("t", "")]
        with_dates = [c for c in with_dates if elapsed.date_and_clock(c)[0] is c]
        found = [time for time in map(elapsed.of, with_dates) if varies(time.values[mask])]
        found += [column for column in numeric if is_time(column)]
    if len(found) > 1:
        raise unclear_error("Several columns may be the time.", "t", [c.header for c in found])
    if found:
        return found[0]
    if numeric and not any(column.parsed.coordinate for column in columns):
        name = quote([numeric[0].header])
        cause = f"{name} may be a setting, since the rows do not clearly advance in it."
        raise unclear_error(cause, "t", table.headers, "or the time of a single profile")
    # A column of text is returned too, so that an error can name its cells.
    return next((c for c in proposed if not (c.is_numeric or c.holds_dates)), None)


def require_no_scan(time: Column, columns: list[Column], mask: Array) -> None:
    """Ask if time and position advance together, as when an instrument scans one profile."""
    for column in columns:
        is_named = column.parsed.role == "x" and column.parsed.is_plain and column.header != "x"
        if is_named and _rises(time.values[mask]) and _rises(column.values[mask]):
            cause = f"{quote([time.header])} may only say when each position was scanned."
            raise unclear_error(cause, "t", (time.header, 1), "or the time of the profile")


def may_be_measured(column: Column, mask: Array, has_position: bool) -> bool:
    """Whether a column that is no axis may hold the values, whatever role its header proposes."""
    parsed, values = column.parsed, column.values[mask]
    if parsed.role not in ("t", "x", "y", "z") or parsed.name.casefold() in ("p", "r"):
        return True
    if parsed.role == "t" and _is_plain_time(column):
        return False
    if parsed.role != "t" and (has_position or _is_no_length(parsed.unit)):
        return False
    # A setting stays near one value.
    return varies(values) and np.nanmax(values) - np.nanmin(values) > 0.15 * np.nanmax(abs(values))


def _is_no_length(unit: str) -> bool:
    return units.is_known(unit) and not units.is_length(unit)


def _is_plain_time(column: Column) -> bool:
    parsed = column.parsed
    may_be_temperature = parsed.name in ("T", "Ts") and not parsed.time_unit
    return parsed.is_plain and not may_be_temperature


def _rises(values: Array) -> bool:
    return len(values) > 2 and bool((np.diff(values) > 0).all())


def _is_ordered(values: Array) -> bool:
    """Whether the values move one way, apart from a few returns to the start of a series."""
    steps = np.diff(values[~np.isnan(values)])
    fewer, more = sorted([np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)])
    return bool(2 * fewer <= more)


def find_positions(
    table: Table, columns: list[Column], mask: Array, time: Column | None, has_values: bool
) -> list[Column]:
    """Those of the `columns` that hold the position and any further coordinates.

    `time` is None unless the times are in a column. `has_values` is whether the user named those.
    """
    if middle := ranges.midpoints_of_two(columns):
        proposed = [middle]
    else:
        proposed = [ranges.midpoints(column) for column in columns if column.parsed.role == "x"]
        layers = map(ranges.midpoints, filter(ranges.holds_ranges, table.columns))
        proposed = proposed or [column for column in layers if units.is_length(column.parsed.unit)]
    proposed = proposed or _y_and_z(columns, has_values)[:1]
    found = [column for column in proposed if _is_position(column, mask, time)]
    if len(found) > 1:
        headers = [column.header for column in found]
        raise unclear_error("Several columns may be the position.", "x", headers)
    if found:
        return [*found, *further_coordinates(found[0], columns, mask, has_values)]
    # With a unit such as % or °, it is certainly not the position in the sample.
    doubtful = [c for c in proposed if not (_is_no_length(c.parsed.unit) or c.header in ("P", "R"))]
    if doubtful and not (time and any(column.parsed.coordinate for column in columns)):
        other = (
            "its size" if "radius" in doubtful[0].parsed.words else "a setting of the instrument"
        )
        cause = f"{quote([doubtful[0].header])} may be a position in the sample, or {other}."
        headers = [column.header for column in doubtful]
        raise unclear_error(cause, "x", headers, "or False for a total or a mean")
    return []


def further_coordinates(
    x: Column, columns: list[Column], mask: Array, has_values: bool
) -> list[Column]:
    """The columns y and z that go with `x`. Beside a depth or a distance they locate a stage."""
    if len(x.parsed.name) > 2 and x.parsed.words[:1] not in ((), ("x",), ("radius",)):
        return []
    rest = _y_and_z([c for c in columns if c.header != x.header], has_values)
    return [column for column in rest if varies(column.values[mask])][:2]


def _y_and_z(columns: list[Column], has_values: bool) -> list[Column]:
    found = [column for axis in "yz" for column in columns if column.parsed.role == axis]
    if has_values or any(column.parsed.role not in ("t", "x", "y", "z") for column in columns):
        return found
    return found[:-1]  # the last one holds the values, as in a plot of y against x


def _is_position(column: Column, mask: Array, time: Column | None) -> bool:
    parsed, values = column.parsed, column.values[mask]
    is_depth = bool(_DEPTH_WORDS & set(parsed.words))
    if parsed.name == "x" or (parsed.is_plain and is_depth) or not column.is_numeric:
        return True  # a column of text is taken, so that an error can name its cells
    if time is None or not varies(times := time.values[mask]):
        return varies(values) and (parsed.is_plain or _is_ordered(values))
    # A position takes several values at one time. A setting has one value at each time.
    order = np.argsort(times, kind="stable")
    steps = np.diff(values[order])[np.diff(times[order]) == 0]
    if 2 * np.count_nonzero(abs(steps) > 0) < len(times) - 1 - len(steps) or not steps.any():
        return False
    if units.is_length(parsed.unit) or is_depth:
        return parsed.is_plain or _is_ordered(np.cumsum(steps))
    # Positions 1, 2, 3 with no unit may number the samples in a rack.
    is_count = np.nanmin(values) == 1 and set(np.diff(np.unique(values))) == {1}
    return parsed.is_plain and not (is_count and {"position", "pos", "location"} & {*parsed.words})
