"""Reads measurements from a file into one long table, with a row for each measured value."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files import groups, stacking
from subdiffusion.files.columns import conversion_factor, data_columns, varies
from subdiffusion.files.elapsed import ElapsedTime
from subdiffusion.files.roles import FixedCoordinate, Roles, assign_roles
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets import dates
from subdiffusion.files.sheets.books import MAX_BYTES, Book, read_book
from subdiffusion.files.sheets.rows import column_letters
from subdiffusion.files.sheets.tables import Column, Table, UnclearError, quote
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warning

if TYPE_CHECKING:
    import pandas as pd

AxisArgument = str | float | Sequence[float] | None


class _Series(NamedTuple):
    """The measurements in one column of values. All arrays have an entry for each of its rows."""

    kept: Array  # the mask of the rows that go into the result
    arrays: dict[str, Array]  # t, the positions, u and sigma
    column: Column
    left_out: Array  # the mask of the rows that would go into the result, if they were not skipped


class Result(NamedTuple):
    """The data, and for a dashboard the cells that they came from."""

    data: "pd.DataFrame"
    columns: Array  # for each value, the index of its column in the sheet
    left_out: "pd.DataFrame"  # the values that were skipped, with that index as "column"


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
    window: tuple[float | str | None, float | str | None] | None = None,
    start: float | str = 0.0,
    skip: int | str | Iterable[int | str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
    max_bytes: int = MAX_BYTES,
    block: str | int | None = None,
    ignore: str | Sequence[str] = (),
    dayfirst: bool | None = None,
) -> "pd.DataFrame":
    """Measurements as a DataFrame of t, x if any, u, and sigma if any, indexed by the file's rows.

    `source` is a path, bytes or an open file (text columns, XLSX, XLS, ODS, NPY, NPZ or MAT),
    text of several lines, a DataFrame, or a dict of arrays. Messages call it `name`, and a file
    beyond `max_bytes` is an error.

    `t`, `x`, `u` and `sigma` name columns by their headers, where the file leaves their roles open.
    `u` may list several. A number for `t`, `x` or `sigma` applies to all rows, and False means that
    there is no `x` or `sigma`. `ignore` names columns that get no role.

    `sheet` and `block` are each a name or an index. `group` is the label of a series, a dict from
    headers to labels, or False for all rows. `window` keeps the times from one to another, both
    included, and `start` is then subtracted. For dates and clock times, these may be such too.
    `skip` lists rows, or cells such as "C7", to leave out. `decimal`, `encoding` and `dayfirst`
    give the decimal mark, the text encoding and the order in a date, if the file leaves them open.

    The result's `attrs` has the `units`, `labels` and `remarks`. One of those says what was taken
    for what.

    >>> data = read_data(b"depth (mm),1 h,2 h\\n0.5,0.31,0.48\\n1.0,0.04,0.16\\n")
    >>> data.t.tolist(), data.x.tolist(), data.attrs["units"]["t"]
    ([1.0, 1.0, 2.0, 2.0], [0.5, 1.0, 0.5, 1.0], 'h')
    """
    book = read_book(source, name=name, decimal=decimal, encoding=encoding, max_bytes=max_bytes)
    return read_measurements(
        book, Selection(), t=t, x=x, u=u, sigma=sigma, sheet=sheet, block=block, group=group,
        window=window, start=start, skip=skip, ignore=ignore, dayfirst=dayfirst,
    ).data  # fmt: skip


@np.errstate(invalid="ignore")  # an infinite cell is refused only if it is used
def read_measurements(
    book: Book,
    selection: Selection,
    *,
    sheet: Any = None,
    block: Any = None,
    group: Any = None,
    window: Any = None,
    start: Any = 0.0,
    skip: Any = (),
    ignore: Any = (),
    dayfirst: Any = None,
    **given: Any,
) -> Result:
    """Like `read_data`, and it fills in the `selection`. `given` may have t, x, u and sigma."""
    limits = _checked_limits(window, start)
    if dayfirst not in (None, True, False):
        raise checks.refusal("dayfirst", dayfirst, "True or False")
    table = _chosen_table(book, selection, sheet, block, group, given)
    table = table.without(ignore)
    labels = groups.chosen_labels(table, group)
    selection.mark("group", labels)
    selection.rows = in_group = groups.group_mask(table, labels)
    skipped_rows, skipped_cells = _checked_skip(skip, book.tables(selection.sheet or ""))
    is_skipped = np.isin(table.row_numbers, skipped_rows)
    selection.rows = in_group & ~is_skipped
    moments = {name: limit for name, limit in limits.items() if isinstance(limit, str)}
    elapsed = ElapsedTime(table, in_group, moments, dayfirst)
    elapsed.decode_serial_dates([limit for name, limit in limits.items() if name not in moments])
    elapsed.convert_headers()
    table = elapsed.table
    roles = assign_roles(selection, elapsed, *map(given.get, ("t", "x", "u", "sigma")))
    time = roles.axes["t"]
    selection.times = time.values if isinstance(time, Column) else None
    has_start = limits["start"] != 0
    if conversion := elapsed.conversions.get(time.header if isinstance(time, Column) else ""):
        roles.remarks += [
            r for r in conversion.remarks if r.code != "clock-origin" or not has_start
        ]
        limits |= conversion.moments
    elif moments:
        argument = "start" if "start" in moments else "window"
        raise checks.refusal(argument, next(iter(moments.values())), "in numbers, as the times are")
    window, start = (limits["first"], limits["last"]), limits["start"]
    unit_of = {key: _axis_unit(axis) for key, axis in roles.axes.items()}
    unit_of["u"] = roles.values[0].parsed.unit
    series = []
    for k, column in enumerate(roles.values):
        skipped = is_skipped | _cell_mask(column, skipped_cells)
        series.append(_read_series(roles, k, in_group, skipped, window, start, unit_of))
    # The columns of a wide table go in the order of their times or positions.
    fixed_axes = [key for key, axis in roles.axes.items() if isinstance(axis, FixedCoordinate)]
    series.sort(key=lambda each: [each.arrays[key][0] for key in fixed_axes])
    selection.rows = used = np.logical_or.reduce([each.kept for each in series])
    if not used.any():
        raise InputError(
            f"{book.name} has no values in the chosen rows and times.",
            "Check group, window and skip.",
            code="no-values",
        )
    unused = [column for column in table.columns if column.header not in selection.roles]
    if group is not False:
        axis_columns = [axis for axis in roles.axes.values() if isinstance(axis, Column)]
        candidates = [c for c in unused if given.get("x") is not False or c.parsed.role != "x"]
        if _are_repeats(table, given) and group is None:
            cause = f"The {len(table.parts)} blocks have no labels, and were taken as replicates."
            roles.remarks.append(warning(cause, code="blocks-pooled"))
        else:
            roles.remarks += groups.require_one_series(candidates, used, axis_columns)
    data, columns = _long_table(series, [each.kept for each in series])
    if "sigma" in data:
        unit_of["sigma"] = unit_of["u"]
    context = [f"the group {quote(list(labels.values()))}" if labels else ""]
    summary = selection.summarise(
        _sources(roles), *context, *stacking.describe_choice(book, selection)
    )
    origin = _warn_of_origin(data["t"].to_numpy(), window) if not has_start else []
    data.attrs = {
        "units": unit_of,
        "labels": _plot_labels(roles, unit_of),
        "remarks": ordered(
            [summary], table.remarks, roles.remarks, origin, _note_unused(table, unused, used)
        ),
        "columns": _headers_by_role(roles),
        "sheet": selection.sheet,
    }
    left_out, left_out_columns = _long_table(series, [each.left_out for each in series])
    return Result(data, columns, left_out.assign(column=left_out_columns))


def _chosen_table(
    book: Book, selection: Selection, sheet: Any, block: Any, group: Any, given: dict[str, Any]
) -> Table:
    """That of the sheet and the block, or else the blocks side by side if the headers say so."""
    headers = [h for v in given.values() for h in (v if isinstance(v, list | tuple) else [v])]
    headers = [h for h in headers if isinstance(h, str) and h != "titles"]
    question = None
    try:
        table = stacking.select_table(
            book, sheet, block, has_time_or_position, given.get("u"), selection
        )
        # Without a group, "column 1" and "column 2" mean just those, and not each block's.
        by_number = group is None and len(headers) > 1 and not table.columns[0].raw_header
        if all(map(table.columns_named, headers)) and not by_number:
            return table
    except UnclearError as error:
        if error.argument != "block":
            raise
        question = error
    if block is None and headers and (across := stacking.across_blocks(book, selection, headers)):
        selection.table = across
        return across
    if question:
        raise question
    return table


def _are_repeats(table: Table, given: dict[str, Any]) -> bool:
    """Whether only empty rows part its blocks, and the caller has named the time and the values."""
    is_named = given.get("t") is not None and isinstance(given.get("u"), str)
    is_bare = all(not part.label and not part.header_rows for part in table.parts[1:])
    return is_named and is_bare and len(table.parts) > 1 and not table.parts[0].label


def _long_table(series: list[_Series], masks: list[Array]) -> tuple["pd.DataFrame", Array]:
    """The measurements in these masks, and for each the index of its column in the sheet."""
    import pandas as pd

    def gather(arrays: Iterable[Any]) -> Array:
        pairs = zip(arrays, masks, strict=True)
        return np.concatenate([np.broadcast_to(array, mask.shape)[mask] for array, mask in pairs])

    columns = {key: gather(each.arrays[key] for each in series) for key in series[0].arrays}
    rows = pd.Index(gather(each.column.row_numbers for each in series), name="row")
    return pd.DataFrame(columns, rows, copy=False), gather(each.column.index for each in series)


def _warn_of_origin(t: Array, window: tuple[float, float]) -> list[Remark]:
    """A warning if the process seems to begin long after the file's 0, as in a part of a log."""
    first = window[0] if window[0] > 0 else t.min()
    # A few samples may well all be late, but a log that begins with the process is not.
    is_late = first > np.ptp(t) * (1 if len(np.unique(t[:1000])) >= 10 else 100) > 0
    if not (window[0] > 0 or is_late):
        return []
    remedy = f"If the process began at {first:.15g}, give that as start."
    return [warning("Times count from the file's 0.", remedy, code="time-origin", first=first)]


def has_time_or_position(table: Table) -> bool:
    return any(column.parsed.role in ("t", "x") or column.holds_dates for column in table.columns)


def _checked_limits(window: Any, start: Any) -> dict[str, Any]:
    """The "first" and "last" time to keep, and the "start". Each is a number, or a date as text."""
    wanted = "two times (from, to) in ascending order, either of which may be None"

    def checked(name: str, time: Any, if_open: float) -> float | str:
        if isinstance(time, str) and dates.is_time(time.strip()):
            return time.strip()
        if name == "window" and (time is None or time == if_open):
            return if_open
        return checks.number(name, time, wanted if name == "window" else "a number, or a date")

    ends = [None, None] if window is None else list(window) if np.iterable(window) else []
    if isinstance(window, str) or len(ends) != 2:
        raise checks.refusal("window", window, wanted)
    first, last = checked("window", ends[0], -math.inf), checked("window", ends[1], math.inf)
    if isinstance(first, float) and isinstance(last, float) and first > last:
        raise checks.refusal("window", window, wanted)
    return {"start": checked("start", start, 0), "first": first, "last": last}


def _checked_skip(skip: Any, tables: Sequence[Table]) -> tuple[list[int], list[tuple[int, int]]]:
    """The rows to leave out, and the row and the column of each cell. All must hold data."""
    rows, cells = [], []
    for entry in skip if np.iterable(skip) and not isinstance(skip, str) else [skip]:
        if isinstance(entry, str) and (
            match := re.fullmatch(r"([A-Z]+)([0-9]{1,9})", entry.upper())
        ):
            indices = {column_letters(c.index): c.index for table in tables for c in table.columns}
            if match[1] not in indices:
                raise checks.refusal("skip", entry, f"cells in the columns {quote([*indices])}")
            cells.append((int(match[2]), indices[match[1]]))
        else:
            rows.append(checks.whole("skip", entry, 0))
    if named := [*rows, *(row for row, _ in cells)]:
        known = np.concatenate([table.row_numbers for table in tables])
        if len(unknown := np.array(named)[~np.isin(named, known)]):
            wanted = f"rows of data, from {known.min()} to {known.max()}"
            raise checks.refusal("skip", int(unknown.min()), wanted)
    return rows, cells


def _cell_mask(column: Column, cells: list[tuple[int, int]]) -> Array:
    mask = np.zeros(len(column.values), bool)
    for index in {index for _, index in cells}:
        rows = [row for row, k in cells if k == index]
        mask |= (column.index == index) & np.isin(column.row_numbers, rows)
    return mask


def _axis_unit(axis: Column | FixedCoordinate) -> str:
    if isinstance(axis, FixedCoordinate):
        return axis.unit
    return axis.parsed.unit or axis.parsed.time_unit


def _read_series(
    roles: Roles,
    k: int,
    in_group: Array,
    skipped: Array,
    window: tuple[float, float],
    start: float,
    unit_of: dict[str, str],
) -> _Series:
    """The measurements in the k-th column of values, from the mask `in_group` without `skipped`.

    This adds to `roles.remarks`. If y or z is converted to the unit of x, `unit_of` is updated.
    """
    column, arrays, count = roles.values[k], {}, len(skipped)
    selected, left_out = in_group & ~skipped, in_group & skipped
    # Rows with no value are dropped first, because they need no time or position. Rows with text
    # are kept, so that they are reported below.
    kept = ~np.isnan(column.values)
    kept[list(column.texts)] = True
    kept &= selected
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
            left_out &= in_window & (arrays["t"] >= 0)
            _require_no_negative_time(arrays["t"], kept, axis, column)
    unit = column.parsed.unit
    arrays["u"] = column.checked_values(kept) * conversion_factor(column, unit, unit_of["u"])
    if unit != unit_of["u"]:
        cause = f"The values were converted to {unit_of['u']}."
        roles.remarks.append(note(cause, code="units-converted"))
    if gaps.any():
        rows = quote(column.row_numbers[gaps][:21].tolist())
        cause = f"Gaps in {quote([column.header])} were left out, in rows {rows}."
        roles.remarks.append(note(cause, code="gaps-left-out"))
    if isinstance(roles.sigmas, list):
        sigma = roles.sigmas[k % len(roles.sigmas)]
        kept = _rows_with_uncertainty(sigma, arrays["t"], kept, roles.remarks)
        factor = conversion_factor(sigma, sigma.parsed.unit or unit, unit_of["u"])
        # Beside a column "2", the header "2 SD" only repeats that name.
        coverage = 1 if column.raw_header == str(sigma.parsed.coverage) else sigma.parsed.coverage
        arrays["sigma"] = sigma.values * factor / coverage
        if coverage > 1:
            cause = f"{quote([sigma.header])} was divided by {coverage}, to give σ."
            roles.remarks.append(note(cause, code="coverage-factor"))
    elif roles.sigmas:
        arrays["sigma"] = np.full(count, roles.sigmas)
    if left_out.any():
        left_out &= np.isfinite([each for name, each in arrays.items() if name != "sigma"]).all(0)
    return _Series(kept, arrays, column, left_out)


def _values_without_gaps(column: Column, kept: Array) -> Array:
    """The column's values, after a check that each row in the mask `kept` has one."""
    values = column.checked_values(kept)
    empty = kept & np.isnan(values)
    if empty.any():
        raise column.error(
            empty.argmax(), "is empty, though the row has a value.", code="empty-cell"
        )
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
        raise sigma.error(
            invalid.argmax(),
            "has no positive uncertainty.",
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


def _sources(roles: Roles) -> dict[str, str | list[Column]]:
    """For each role, its columns, or else its source in words."""
    sources: dict[str, str | list[Column]] = {
        name: [axis] if isinstance(axis, Column) else axis.description
        for name, axis in roles.axes.items()
    }
    sources["u"] = roles.values
    if roles.sigmas:
        sources["sigma"] = roles.sigmas if isinstance(roles.sigmas, list) else f"{roles.sigmas:g}"
    return sources


def _note_unused(table: Table, unused: list[Column], rows: Array) -> list[Remark]:
    """A note on those `unused` columns that vary in these rows, or whose headers propose a role."""
    headers = [
        column.header
        for column in data_columns(table)
        if column in unused
        and (column.parsed.role in ("t", "x", "sigma") or varies(column.values[rows]))
    ]
    if not headers:
        return []
    return [note(f"These columns were not used: {quote(headers)}.", code="unused-columns")]
