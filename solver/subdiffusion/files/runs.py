"""Reads another solver's result from a table with a row for each point."""

from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.columns import data_columns, header_axis, header_coordinates, varies
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error

# A column with one of these words in its header is there for comparison, and is not the result.
REFERENCE_WORDS = {"exact", "true", "ref", "reference", "analytic", "analytical", "ex", "initial"}
# Times count as equal within this relative tolerance, since a file may give them to six digits.
TIME_MATCH_TOLERANCE = 1e-5


def read_rows(
    book: Book, dimension: int, T: float | None, u: str | None = None, sheet: Any = None
) -> tuple[Array | None, Array, Array]:
    """The times (P,) or None, the points, (P,) in 1D and else (P, d), and the values (P,).

    Columns are found by their headers. Without headers, they are the coordinates and then the
    value. Only the rows at the time `T` are taken, or all if it is None. `u` may name the values.
    """
    _, table = book.select_sheet(sheet, _has_position)
    try:
        return _read_table(table, dimension, T, u)
    except InputError as error:
        error.add_context(f"{book.name}:")
        raise


def _has_position(table: Table) -> bool:
    return any(column.parsed.role == "x" for column in table.columns)


def _read_table(
    table: Table, dimension: int, T: float | None, u: str | None
) -> tuple[Array | None, Array, Array]:
    axes, values = _find_columns(table, dimension, T, u)
    columns, times = [*axes, values], _read_times(table)
    selected = table.all_rows() if times is None or T is None else _time_mask(times, T)
    numbers = np.column_stack([column.checked_values(selected) for column in columns])
    selected &= ~np.isnan(numbers).all(axis=1)
    empty = np.isnan(numbers) & selected[:, None]
    if empty.any():
        i, k = np.argwhere(empty)[0]
        raise InputError(f"{columns[k].location(i)} is empty or NaN.", code="empty-cell")
    numbers = numbers[selected]
    # A first row 0, 1, … cannot be data if its point occurs again.
    starts_with_range = len(numbers) > 1 and (numbers[0] == np.arange(dimension + 1)).all()
    points = numbers[:, :-1]
    if starts_with_range and not values.raw_header and (points[1:] == points[0]).all(1).any():
        raise InputError(
            "Its first row seems to number the columns.",
            "Give them the headers x and u.",
            code="numbered-columns",
        )
    if times is not None:
        times = times[selected]
    return times, points[:, 0] if dimension == 1 else points, numbers[:, -1]


def _find_columns(
    table: Table, dimension: int, T: float | None, u: str | None
) -> tuple[list[Column], Column]:
    """The columns of the coordinates, and the column of the values."""
    values = None if u is None else table.find_column("u", u)
    candidates = [column for column in data_columns(table) if column is not values]
    # A column T is the time only if another is left for the values. Otherwise it is a temperature.
    if len(candidates) + bool(values) > dimension + 1:
        candidates = [column for column in candidates if column.parsed.role != "t"]
    axes = [column for axis in "xyz" for column in candidates if column.parsed.role == axis]
    if len(axes) > dimension and len(axes) == len(candidates) and not values:
        values = axes.pop()  # y against x, or z against x and y
    if len(axes) > dimension:  # a mesh library writes three coordinates, whatever the dimension
        axes = axes[:dimension] + [column for column in axes[dimension:] if varies(column.values)]
    rest = [column for column in candidates if column.parsed.role not in ("x", "y", "z")]
    if not axes and any(column.parsed.role == "u" for column in rest):
        rest = list(filter(_may_be_the_result, rest))
    if not axes and len(rest) + bool(values) == dimension + 1:  # the coordinates come first
        rest.sort(key=lambda column: column.parsed.role == "u")
        if not any(c.parsed.coordinate or c.parsed.role == "t" for c in rest[:dimension]):
            axes, rest = rest[:dimension], rest[dimension:]
    names_only_one_axis = dimension > 1 and len({c.parsed.role for c in axes if c.parsed.role}) == 1
    if len(axes) != dimension or not (rest or values) or names_only_one_axis:
        raise InputError(
            f"A result in {dimension}D needs the columns {', '.join('xyz'[:dimension])} and u, but "
            f"it has {_describe_columns(table)}.",
            "Give them these headers, or keep only those columns, in that order.",
            code="missing-columns",
        )
    return axes, values or _find_value_column(table, rest, T)


def _describe_columns(table: Table) -> str:
    if not any(column.raw_header for column in table.columns):
        return f"{len(table.columns)} with no headers"
    return quote([c.header if c.is_numeric else f"{c.header} (no numbers)" for c in table.columns])


def _may_be_the_result(column: Column) -> bool:
    return column.parsed.role != "sigma" and not REFERENCE_WORDS & set(column.parsed.words)


def _find_value_column(table: Table, candidates: list[Column], T: float | None) -> Column:
    """The candidate that holds the result. If their headers state times, it is the one at `T`."""
    candidates = list(filter(_may_be_the_result, candidates))
    timed = [c for c in candidates if c.parsed.coordinate and c.parsed.coordinate.axis != "x"]
    if timed and len(timed) == len(candidates) and (len(timed) > 1 or header_axis(timed) == "t"):
        times, _ = header_coordinates(timed)
        candidates = [timed[k] for k in np.flatnonzero(_time_mask(times, T))]
    matches = [column for column in candidates if column.parsed.role == "u"] or candidates
    if len(matches) != 1:
        raise unclear_error("It is not clear which column holds the result.", "u", table.headers)
    return matches[0]


def _read_times(table: Table) -> Array | None:
    """The time of each row, or None if no column holds the time."""
    columns = [c for c in table.columns if c.parsed.role == "t" and c.is_numeric]
    others = [c for c in data_columns(table) if c.parsed.role not in ("t", "x", "y", "z")]
    if not columns or not others:  # with no other column for the values, T is a temperature
        return None
    times = columns[0].checked_values(table.all_rows())
    empty = np.isnan(times)
    if empty.any():
        raise InputError(f"{columns[0].location(empty.argmax())} is empty.", code="empty-cell")
    return times


def _time_mask(times: Array, T: float | None) -> Array:
    """The mask of the `times` that equal `T`, or that equal the last time if `T` is None."""
    nearest = times.max() if T is None else times[abs(times - T).argmin()]
    if T is not None and abs(nearest - T) > TIME_MATCH_TOLERANCE * T:
        raise InputError(
            f"It has no values at T = {T:g}. Its nearest time is {nearest:g}.", code="missing-time"
        )
    return times == nearest
