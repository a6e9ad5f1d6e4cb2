"""Reads measurements from a file into one long table, with a row for each measured value."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files import groups
from subdiffusion.files.columns import conversion_factor, data_columns, varies
from subdiffusion.files.roles import FixedCoordinate, Roles, assign_roles
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.books import MAX_BYTES, read_book
from subdiffusion.files.sheets.tables import Column, Table, quote
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warning

if TYPE_CHECKING:
    import pandas as pd

AxisArgument = str | float | Sequence[float] | None


class _Series(NamedTuple):
    """The measurements in one column of values. All arrays have an entry for each of its rows."""

    kept: Array  # the mask of the rows that go into the result
    arrays: dict[str, Array]  # t, the positions, u and sigma


@raises_warnings(lambda data: data.attrs["remarks"])
def read_data(
    source: Any,
    *,
    t: AxisArgument = None,
    x: AxisArgument = None,
    u: str | Sequence[str] | None = None,
    sigma: str | float | Sequence[str] | None = None,
    sheet: str | int | None = None,
    group: Any = None,
    window: tuple[float | None, float | None] | None = None,
    start: float = 0.0,
    skip: int | Iterable[int] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> "pd.DataFrame":
    """Measurements as a DataFrame of t, x if any, u, and sigma if any, indexed by the file's rows.

    `source` is a path, bytes or an open file (text columns, XLSX, NPY, NPZ or MAT), a DataFrame,
    or a dict of arrays. Messages call it `name`, and a file beyond `max_bytes` is an error.

    `t`, `x`, `u` and `sigma` name columns by their headers, where their roles are not clear from
    the headers alone. `u` may list several. A number for `t`, `x` or `sigma` applies to all rows,
    and False means that there is no `x` or `sigma`.

    `sheet` is a name or an index. `group` is a label of a text column, a dict from headers to
    labels, or False for all rows. `window` keeps the times from one to another, both included, and
    `start` is then subtracted. `skip` lists rows to leave out. `decimal` and `encoding` give the
    decimal mark and the text encoding, if the file leaves them open.

    The result's `attrs` has the `units`, `labels` and `remarks`.

    >>> data = read_data(b"depth (mm),1 h,2 h\\n0.5,0.31,0.48\\n1.0,0.04,0.16\\n")
    >>> data.t.tolist(), data.x.tolist(), data.attrs["units"]["t"]
    ([1.0, 1.0, 2.0, 2.0], [0.5, 1.0, 0.5, 1.0], 'h')
    """
    import pandas as pd

    window, start = _checked_window(window), checks.number("start", start)
    book = read_book(source, name=name, decimal=decimal, encoding=encoding, max_bytes=max_bytes)
    sheet, table = book.select_sheet(sheet, has_time_or_position)
    skipped = _checked_skip(skip, table.row_numbers)
    selected = groups.group_mask(table, group) & ~np.isin(table.row_numbers, skipped)
    roles = assign_roles(table, selected, t, x, u, sigma)
    unit_of = {key: _axis_unit(axis) for key, axis in roles.axes.items()}
    unit_of["u"] = roles.values[0].parsed.unit
    series = [
        _read_series(roles, k, selected, window, start, unit_of) for k in range(len(roles.values))
    ]
    # The columns of a wide table go in the order of their times or positions.
    fixed_axes = [key for key, axis in roles.axes.items() if isinstance(axis, FixedCoordinate)]
    series.sort(key=lambda each: [each.arrays[key][0] for key in fixed_axes])
    used = np.logical_or.reduce([each.kept for each in series])
    if not used.any():
        raise InputError(
            f"{book.name} has no values in the chosen rows and times.",
            "Check group, window and skip.",
            code="no-values",
        )
    if group is not False:
        axis_columns = [axis for axis in roles.axes.values() if isinstance(axis, Column)]
        groups.require_single_group(table, used, axis_columns)
    data = pd.DataFrame(
        {
            key: np.concatenate([each.arrays[key][each.kept] for each in series])
            for key in series[0].arrays
        },
        pd.Index(np.concatenate([table.row_numbers[each.kept] for each in series]), name="row"),
    )
    if "sigma" in data:
        unit_of["sigma"] = unit_of["u"]
    if len(book.sheets) > 1:
        roles.remarks.insert(0, note(f"The sheet {quote([sheet])} was read.", code="sheet-chosen"))
    if start == 0 and window[0] > 0:
        roles.remarks.append(
            warning(
                "Times count from the file's 0.",
                f"If the process began at {window[0]:g}, give that as start.",
                code="time-origin",
                first=window[0],
            )
        )
    headers = _headers_by_role(roles)
    data.attrs = {
        "units": unit_of,
        "labels": _plot_labels(roles, unit_of),
        "remarks": ordered(table.remarks, roles.remarks, _note_unused(table, headers, used)),
        "columns": headers,
        "sheet": sheet,
    }
    return data


def has_time_or_position(table: Table) -> bool:
    return any(column.parsed.role in ("t", "x") for column in table.columns)


def _checked_window(window: Any) -> tuple[float, float]:
    """The first and the last time to keep. An open end is infinite."""
    wanted = "two times (from, to) in ascending order, either of which may be None"
    if window is None:
        return -math.inf, math.inf
    if isinstance(window, str) or not np.iterable(window) or len(ends := list(window)) != 2:
        raise checks.refusal("window", window, wanted)
    low, high = (
        infinity if end is None or end == infinity else checks.number("window", end, wanted)
        for end, infinity in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise checks.refusal("window", window, wanted)
    return low, high


def _checked_skip(skip: Any, row_numbers: Array) -> list[int]:
    """The numbers of the rows to leave out, each of which must be a row of data."""
    skipped = [checks.whole("skip", row, 0) for row in (skip if np.iterable(skip) else [skip])]
    if unknown := set(skipped) - set(row_numbers.tolist()):
        wanted = f"rows of data, from {row_numbers[0]} to {row_numbers[-1]}"
        raise checks.refusal("skip", min(unknown), wanted)
    return skipped


def _axis_unit(axis: Column | FixedCoordinate) -> str:
    if isinstance(axis, FixedCoordinate):
        return axis.unit
    if axis.parsed.unit:
        return axis.parsed.unit
    name = axis.parsed.name  # a header such as "Hours" is its own unit
    return name if len(name) > 2 and units.kind_and_size(name)[0] == "time" else ""


def _read_series(
    roles: Roles,
    k: int,
    selected: Array,
    window: tuple[float, float],
    start: float,
    unit_of: dict[str, str],
) -> _Series:
    """The measurements in the k-th column of values, from the rows in the mask `selected`.

    This adds to `roles.remarks`. If y or z is converted to the unit of x, `unit_of` is updated.
    """
    column, arrays, count = roles.values[k], {}, len(selected)
    # Rows with no value are dropped first, because they need no time or position. Rows with text
    # are kept, so that they are reported below.
    kept = selected & (~np.isnan(column.values) | np.isin(np.arange(count), list(column.texts)))
    gaps = selected & ~kept
    for name, axis in roles.axes.items():
        if isinstance(axis, FixedCoordinate):
            arrays[name] = np.full(count, axis.values[k % len(axis.values)])
        else:
            arrays[name] = _values_without_gaps(axis, kept)
            if name in ("y", "z") and (unit := axis.parsed.unit):
                arrays[name] = arrays[name] * conversion_factor(axis, unit, unit_of["x"])
                unit_of[name] = unit_of["x"]
        if name == "t":
            in_window = (window[0] <= arrays["t"]) & (arrays["t"] <= window[1])
            kept, gaps = kept & in_window, gaps & in_window
            arrays["t"] = arrays["t"] - start
            _require_no_negative_time(arrays["t"], kept, axis, column)
    unit = column.parsed.unit
    arrays["u"] = column.checked_values(kept) * conversion_factor(column, unit, unit_of["u"])
    if unit != unit_of["u"]:
        cause = f"The values were converted to {unit_of['u']}."
        roles.remarks.append(note(cause, code="units-converted"))
    if gaps.any():
        rows = quote(column.row_numbers[gaps].tolist())
        cause = f"Gaps in {quote([column.header])} were left out, in rows {rows}."
        roles.remarks.append(note(cause, code="gaps-left-out"))
    if isinstance(roles.sigmas, list):
        sigma = roles.sigmas[k % len(roles.sigmas)]
        kept = _rows_with_uncertainty(sigma, arrays["t"], kept, roles.remarks)
        factor = conversion_factor(sigma, sigma.parsed.unit or unit, unit_of["u"])
        arrays["sigma"] = sigma.values * factor
    elif roles.sigmas:
        arrays["sigma"] = np.full(count, roles.sigmas)
    return _Series(kept, arrays)


def _values_without_gaps(column: Column, kept: Array) -> Array:
    """The column's values, after a check that each row in the mask `kept` has one."""
    values = column.checked_values(kept)
    empty = kept & np.isnan(values)
    if empty.any():
        location = column.location(empty.argmax())
        raise InputError(f"{location} is empty, though the row has a value.", code="empty-cell")
    return values


def _require_no_negative_time(
    t: Array, kept: Array, axis: Column | FixedCoordinate, values: Column
) -> None:
    negative = kept & (t < 0)
    if negative.any():
        i = negative.argmax()
        location = axis.location(i) if isinstance(axis, Column) else quote([values.header])
        raise InputError(
            f"{location} has the negative time {t[i]:g}. Times count from the start of the "
            "process.",
            "Leave earlier ones out with window, or move it with start.",
            code="negative-time",
        )


def _rows_with_uncertainty(sigma: Column, t: Array, kept: Array, remarks: list[Remark]) -> Array:
    """The mask `kept` without the rows at t = 0 whose uncertainty is zero or missing.

    Such a row is the known initial value, and a note on it is added to `remarks`. Every other row
    must have a positive uncertainty.
    """
    values = sigma.checked_values(kept)
    initial = kept & (t == 0) & ((values == 0) | np.isnan(values))
    if initial.any():
        cause = "Values at t = 0 with no uncertainty were left out."
        remarks.append(note(cause, code="start-left-out"))
    kept = kept & ~initial
    invalid = kept & ~(values > 0)
    if invalid.any():
        raise InputError(
            f"{sigma.location(invalid.argmax())} has no positive uncertainty.",
            "Give one, skip the row, or give sigma=False to weigh all values alike.",
            code="no-uncertainty",
        )
    return kept


def _headers_by_role(roles: Roles) -> dict[str, tuple[str, ...]]:
    columns = {name: [axis] for name, axis in roles.axes.items() if isinstance(axis, Column)}
    columns["u"] = roles.values
    if isinstance(roles.sigmas, list):
        columns["sigma"] = roles.sigmas
    return {role: tuple(column.header for column in each) for role, each in columns.items()}


def _plot_labels(roles: Roles, unit_of: dict[str, str]) -> dict[str, str]:
    """A label such as "Depth (mm)" for each column of the result."""
    names = {key: axis.parsed.name for key, axis in roles.axes.items() if isinstance(axis, Column)}
    if len(value_names := {column.parsed.name for column in roles.values}) == 1:
        names["u"] = value_names.pop()
    labels = {}
    for key, unit in unit_of.items():
        name = names.get(key) or key
        labels[key] = name if unit in ("", names.get(key)) else f"{name} ({unit})"
    return labels


def _note_unused(table: Table, headers: dict[str, tuple[str, ...]], used: Array) -> list[Remark]:
    """A note on the columns that have no role, but are uncertainties or vary in the `used` rows."""
    taken = {header for each in headers.values() for header in each}
    unused = [
        column.header
        for column in data_columns(table)
        if column.header not in taken
        and (column.parsed.role == "sigma" or varies(column.values[used]))
    ]
    if not unused:
        return []
    return [note(f"These columns were not used: {quote(unused)}.", code="unused-columns")]
