"""Measurements from a file, as one long table."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files import groups
from subdiffusion.files.columns import candidates, conversion, varies
from subdiffusion.files.roles import Fixed, Roles, assigned
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.books import MAX_BYTES, read_book
from subdiffusion.files.sheets.tables import Column, Table, listed
from subdiffusion.remarks import Remark, note, ordered, raises_warnings, warning

if TYPE_CHECKING:
    import pandas as pd

Axis = str | float | Sequence[float] | None


@raises_warnings(lambda data: data.attrs["remarks"])
def read_data(
    source: Any,
    *,
    t: Axis = None,
    x: Axis = None,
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
    or a dict of arrays. Messages call it `name`, and a file beyond `max_bytes` is refused.

    `t`, `x`, `u` and `sigma` name columns by title, where the titles do not tell; `u` may list
    several. A number for `t`, `x` or `sigma` holds for all rows, and False means that there is no
    `x` or `sigma`. `sheet` is a name or an index. `group` is a label of a text column, a dict from
    titles to labels, or False for all rows. `window` keeps the times from one to another, both
    included, and `start` is then subtracted. `skip` lists rows to leave out. `decimal` and
    `encoding` settle what the file leaves open. `attrs` has the `units`, `labels` and `remarks`.

    >>> data = read_data(b"depth (mm),1 h,2 h\\n0.5,0.31,0.48\\n1.0,0.04,0.16\\n")
    >>> data.t.tolist(), data.x.tolist(), data.attrs["units"]["t"]
    ([1.0, 1.0, 2.0, 2.0], [0.5, 1.0, 0.5, 1.0], 'h')
    """
    import pandas as pd

    window, start = _checked_window(window), checks.number("start", start)
    book = read_book(source, name=name, decimal=decimal, encoding=encoding, max_bytes=max_bytes)
    sheet, table = book.sheet(sheet, has_an_axis)
    skipped = [checks.whole("skip", row, 0) for row in (skip if np.iterable(skip) else [skip])]
    for row in sorted(set(skipped) - set(table.rows.tolist()))[:1]:
        raise checks.refusal("skip", row, f"rows of data, from {table.rows[0]} to {table.rows[-1]}")
    chosen = groups.rows_in(table, group) & ~np.isin(table.rows, skipped)
    roles = assigned(table, chosen, t, x, u, sigma)
    unit_of = {axis: _unit(found) for axis, found in roles.axes.items()}
    unit_of["u"] = roles.values[0].says.unit
    parts = [_series(roles, k, chosen, window, start, unit_of) for k in range(len(roles.values))]
    fixed = [name for name, axis in roles.axes.items() if isinstance(axis, Fixed)]
    parts.sort(key=lambda part: [part[1][name][0] for name in fixed])
    used = np.logical_or.reduce([kept for kept, _ in parts])
    if not used.any():
        raise ValueError(f"{book.name} has no values in the chosen rows, group and window.")
    if group is not False:
        groups.require_one(table, used, [c for c in roles.axes.values() if isinstance(c, Column)])
    data = pd.DataFrame(
        {key: np.concatenate([part[key][kept] for kept, part in parts]) for key in parts[0][1]},
        pd.Index(np.concatenate([table.rows[kept] for kept, _ in parts]), name="row"),
    )
    if "sigma" in data:
        unit_of["sigma"] = unit_of["u"]
    if len(book.sheets) > 1:
        roles.remarks.insert(0, note(f"The sheet {listed([sheet])} was read.", code="sheet-chosen"))
    if window[0] > start == 0:
        roles.remarks.append(
            warning(
                "Times count from the file's 0.",
                f"If the process began at {window[0]:g}, give that as start.",
                code="time-origin",
                first=window[0],
            )
        )
    columns = _titles(roles)
    data.attrs = {
        "units": unit_of,
        "labels": _labels(roles, unit_of),
        "remarks": ordered(table.remarks, roles.remarks, _unused(table, columns, used)),
        "columns": columns,
        "sheet": sheet,
    }
    return data


def has_an_axis(table: Table) -> bool:
    return any(column.says.role in ("t", "x") for column in table.columns)


def _checked_window(window: Any) -> tuple[float, float]:
    wanted = "two times (from, to) in ascending order, either of which may be None"
    if window is None:
        return -math.inf, math.inf
    if isinstance(window, str) or not np.iterable(window) or len(ends := list(window)) != 2:
        raise checks.refusal("window", window, wanted)
    low, high = (
        open_ if end is None or end == open_ else checks.number("window", end, wanted)
        for end, open_ in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise checks.refusal("window", window, wanted)
    return low, high


def _unit(axis: Column | Fixed) -> str:
    if isinstance(axis, Fixed):
        return axis.unit
    return axis.says.unit or (
        axis.says.name
        if len(axis.says.name) > 2 and units.measure(axis.says.name)[0] == "time"
        else ""
    )


def _series(
    roles: Roles,
    k: int,
    chosen: Array,
    window: tuple[float, float],
    start: float,
    unit_of: dict[str, str],
) -> tuple[Array, dict[str, Array]]:
    """The rows to keep of the k-th column of values, and all that belongs to it."""
    value, found = roles.values[k], {}
    # A row with no value needs no time either.
    kept = chosen & (~np.isnan(value.values) | np.isin(np.arange(len(chosen)), list(value.texts)))
    gaps = chosen & ~kept
    for name, axis in roles.axes.items():
        if isinstance(axis, Fixed):
            found[name] = np.full(len(chosen), axis.values[k % len(axis.values)])
        else:
            found[name] = _complete(axis, kept)
            if name in "yz" and axis.says.unit:
                found[name] = found[name] * conversion(axis, axis.says.unit, unit_of["x"])
                unit_of[name] = unit_of["x"]
        if name == "t":
            inside = (window[0] <= found["t"]) & (found["t"] <= window[1])
            kept, gaps, found["t"] = kept & inside, gaps & inside, found["t"] - start
            for i in np.flatnonzero(kept & (found["t"] < 0))[:1]:
                place = axis.where(i) if isinstance(axis, Column) else listed([value.title])
                raise InputError(
                    f"{place} has the negative time {found['t'][i]:g}. Times count from the start "
                    "of the process.",
                    "Leave earlier ones out with window, or move it with start.",
                    code="negative-time",
                )
    found["u"] = value.numbers(kept) * conversion(value, value.says.unit, unit_of["u"])
    if value.says.unit != unit_of["u"]:
        roles.remarks.append(
            note(f"The values were converted to {unit_of['u']}.", code="units-converted")
        )
    if gaps.any():
        rows = listed(value.rows[gaps].tolist())
        roles.remarks.append(
            note(
                f"Gaps in {listed([value.title])} were left out, in rows {rows}.",
                code="gaps-left-out",
            )
        )
    if isinstance(roles.sigmas, list):
        spread = roles.sigmas[k % len(roles.sigmas)]
        exact = kept & (found["t"] == 0) & ~(spread.numbers(kept) > 0) & ~(spread.values < 0)
        if exact.any():
            roles.remarks.append(
                note("Values at t = 0 with no uncertainty were left out.", code="start-left-out")
            )
        kept = kept & ~exact
        for i in np.flatnonzero(kept & ~(spread.values > 0))[:1]:
            raise InputError(
                f"{spread.where(i)} has no positive uncertainty.",
                "Give one, skip the row, or give sigma=False to weigh all values alike.",
                code="no-uncertainty",
            )
        unit = spread.says.unit or value.says.unit
        found["sigma"] = spread.values * conversion(spread, unit, unit_of["u"])
    elif roles.sigmas:
        found["sigma"] = np.full(len(chosen), roles.sigmas)
    return kept, found


def _complete(column: Column, kept: Array) -> Array:
    values = column.numbers(kept)
    for i in np.flatnonzero(kept & np.isnan(values))[:1]:
        raise ValueError(f"{column.where(i)} is empty, though the row has a value.")
    return values


def _titles(roles: Roles) -> dict[str, tuple[str, ...]]:
    """The titles of the columns that play each role."""
    found = {name: [axis] for name, axis in roles.axes.items() if isinstance(axis, Column)}
    found |= {"u": roles.values} | (
        {"sigma": roles.sigmas} if isinstance(roles.sigmas, list) else {}
    )
    return {role: tuple(column.title for column in columns) for role, columns in found.items()}


def _labels(roles: Roles, unit_of: dict[str, str]) -> dict[str, str]:
    names = {name: axis.says.name for name, axis in roles.axes.items() if isinstance(axis, Column)}
    if len(shared := {column.says.name for column in roles.values}) == 1:
        names["u"] = shared.pop()
    return {
        key: (names.get(key) or key) + (f" ({unit})" if unit not in ("", names.get(key)) else "")
        for key, unit in unit_of.items()
    }


def _unused(table: Table, columns: dict[str, tuple[str, ...]], used: Array) -> list[Remark]:
    taken = {title for titles in columns.values() for title in titles}
    telling = [c for c in candidates(table) if c.says.role == "sigma" or varies(c.values[used])]
    left = [column.title for column in telling if column.title not in taken]
    return (
        [note(f"These columns were not used: {listed(left)}.", code="unused-columns")]
        if left
        else []
    )
