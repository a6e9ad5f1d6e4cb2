"""Reads another solver's result from a table with a row for each point."""

from typing import Any, NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files import stacking
from subdiffusion.files.columns import data_columns, header_axis, header_coordinates, varies
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.tables import Column, Table, quote, unclear_error
from subdiffusion.remarks import Remark

# A column with one of these words in its header is there for comparison, and is not the result.
REFERENCE_WORDS = {"exact", "true", "ref", "reference", "analytic", "analytical", "ex", "initial"}
# Times count as equal within this relative tolerance, since a file may give them to six digits.
TIME_MATCH_TOLERANCE = 1e-5


class Rows(NamedTuple):
    """A result with a row for each point, and the remarks on how it was read."""

    times: Array | None  # (P,)
    points: Array  # (P,) in 1D, and else (P, d)
    values: Array  # (P,)
    remarks: tuple[Remark, ...]


@np.errstate(invalid="ignore")  # an infinite cell is refused only if it is used
def read_rows(
    book: Book,
    dimension: int,
    T: float | None,
    selection: Selection | None = None,
    *,
    sheet: Any = None,
    block: Any = None,
    ignore: Any = (),
    **named: Any,
) -> Rows:
    """The rows at the time `T`, or all if it is None. This fills in the `selection`.

    `named` may give the headers of u, t and x, with a list for several coordinates. Other columns
    are found by their own headers. Without headers, they are the coordinates and then the value.
    """
    selection = selection or Selection()
    table = stacking.select_table(book, sheet, block, _has_position, named.get("u"), selection)
    try:
        table = table.without(ignore)
        times, axes, values = _find_roles(table, dimension, T, named, selection)
        rows = _read_table(table, times, axes, values, T, selection)
    except InputError as error:
        error.add_context(f"{book.name}:")
        raise
    sources = {axis: [column] for axis, column in zip("xyz", axes, strict=False)}
    sources = ({"t": [times]} if times else {}) | sources | {"u": [values]}
    summary = selection.summarise(sources, *stacking.describe_choice(book, selection))
    return Rows(*rows, (summary, *table.remarks))


def _has_position(table: Table) -> bool:
    return any(column.parsed.role == "x" for column in table.columns)


def _find_roles(
    table: Table, dimension: int, T: float | None, named: dict[str, Any], selection: Selection
) -> tuple[Column | None, list[Column], Column]:
    """The columns of the time, of the coordinates and of the values."""
    given = {}
    for role in "t", "x", "u":
        headers = named.get(role)
        headers = headers if isinstance(headers, list | tuple) and role == "x" else [headers]
        given[role] = [table.find_column(role, each) for each in headers if each is not None]
        selection.mark(role, given[role])
    free = [column for column in data_columns(table) if column.header not in selection.roles]
    # A column T is the time only if another is left for the values. Otherwise it is a temperature.
    times = given["t"]
    if not times and len(free) + len(given["x"]) + len(given["u"]) > dimension + 1:
        times = [column for column in free if column.parsed.role == "t" and column.is_numeric]
        # A "CPU time" or a "Wall time" is not that of the equation.
        times = [column for column in times if column.parsed.is_plain] or times
        times = [c for c in times if "time" in c.parsed.words or c.parsed.name == "t"] or times
        if any(not np.array_equal(column.values, times[0].values) for column in times[1:]):
            cause = "Several columns may be the time."
            raise unclear_error(cause, "t", [column.header for column in times])
        free = [column for column in free if column not in times]
        if len(rest := [c for c in free if c.parsed.role != "t"]) + len(given["u"]) > dimension:
            free = rest
    selection.mark("t", times[:1])
    axes, rest = _find_axes(table, dimension, free, given["x"], bool(given["u"]))
    for axis, column in zip("xyz", axes, strict=False):
        selection.mark(axis, [column])
    values = given["u"] or [_find_value_column(table, rest, T)]
    selection.mark("u", values)
    return times[0] if times else None, axes, values[0]


def _read_table(
    table: Table,
    time: Column | None,
    axes: list[Column],
    values: Column,
    T: float | None,
    selection: Selection,
) -> tuple[Array | None, Array, Array]:
    columns, dimension = [*axes, values], len(axes)
    times = _read_times(time) if time else None
    selected = table.all_rows() if times is None or T is None else _time_mask(times, T)
    numbers = np.column_stack([column.checked_values(selected) for column in columns])
    selected &= ~np.isnan(numbers).all(axis=1)
    empty = np.isnan(numbers) & selected[:, None]
    if empty.any():
        i, k = np.argwhere(empty)[0]
        raise columns[k].error(i, "is empty or NaN.", code="empty-cell")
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
    if len(table.parts) > 1:
        _require_one_result(table, selected, times, points)
    selection.rows = selected
    if times is not None:
        times = times[selected]
    return times, points[:, 0] if dimension == 1 else points, numbers[:, -1]


def _require_one_result(table: Table, selected: Array, times: Array | None, points: Array) -> None:
    """Ask for a block if several hold a result at one time. In 2D and 3D they may be its parts."""
    blocks = np.repeat(range(len(table.parts)), [len(part.row_numbers) for part in table.parts])
    blocks, t = blocks[selected], np.zeros(len(points)) if times is None else times[selected]
    if len(np.unique([t, blocks], axis=1).T) == len(np.unique(t)):
        return
    repeated = 2 * len(np.unique(np.column_stack([t, points]), axis=0)) <= len(points)
    if points.shape[1] == 1 or repeated or any(part.label for part in table.parts[1:]):
        names = [table.parts[k].name for k in np.unique(blocks)]
        raise unclear_error("It has several blocks of numbers.", "block", names)


def _find_axes(
    table: Table, dimension: int, candidates: list[Column], given: list[Column], has_values: bool
) -> tuple[list[Column], list[Column]]:
    """The columns of the coordinates, and those of the `candidates` that may hold the values."""
    axes = [column for axis in "xyz" for column in candidates if column.parsed.role == axis]
    rest = [column for column in candidates if column not in axes]
    if given:
        axes, rest = given, candidates
    elif len(axes) > dimension and not rest and not has_values:
        rest = [axes.pop()]  # y against x, or z against x and y
    if len(axes) > dimension:  # a mesh library writes three coordinates, whatever the dimension
        axes = axes[:dimension] + [column for column in axes[dimension:] if varies(column.values)]
    if not axes and any(column.parsed.role == "u" for column in rest):
        rest = list(filter(_may_be_the_result, rest))
    if not axes and len(rest) + has_values == dimension + 1:  # the coordinates come first
        rest.sort(key=lambda column: column.parsed.role == "u")
        if not any(c.parsed.coordinate or c.parsed.role == "t" for c in rest[:dimension]):
            axes, rest = rest[:dimension], rest[dimension:]
    names_only_one_axis = dimension > 1 and len({c.parsed.role for c in axes if c.parsed.role}) == 1
    if len(axes) != dimension or not (rest or has_values) or (names_only_one_axis and not given):
        raise InputError(
            f"A result in {dimension}D needs the columns {', '.join('xyz'[:dimension])} and u, but "
            f"it has {_describe_columns(table)}.",
            "Give them these headers, or keep only those columns, in that order.",
            code="missing-columns",
        )
    return axes, rest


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
        headers = [column.header for column in matches] or table.headers
        raise unclear_error("It is not clear which column holds the result.", "u", headers)
    return matches[0]


def _read_times(column: Column) -> Array:
    times = column.checked_values(np.ones(len(column.values), bool))
    if (empty := np.isnan(times)).any():
        raise column.error(empty.argmax(), "is empty.", code="empty-cell")
    return times


def _time_mask(times: Array, T: float | None) -> Array:
    """The mask of the `times` that equal `T`, or that equal the last time if `T` is None."""
    nearest = times.max() if T is None else times[abs(times - T).argmin()]
    if T is not None and abs(nearest - T) > TIME_MATCH_TOLERANCE * T:
        raise InputError(
            f"It has no values at T = {T:g}. Its nearest time is {nearest:g}.", code="missing-time"
        )
    return times == nearest
