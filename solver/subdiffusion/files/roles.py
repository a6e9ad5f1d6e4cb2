"""Decides which columns hold the time, the position, the measured values and their uncertainty.

A long table has columns for t and x, and one column of values. A wide table has a column of values
for each time or position, which its header states, as in "x, 1 h, 2 h". What the user specifies
comes first. For the rest, the headers propose roles, which the values must bear out (see axes.py).
Any choice that is left open raises an UnclearError.
"""

from collections import Counter
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files import axes as axis_columns
from subdiffusion.files import ranges
from subdiffusion.files.columns import data_columns, header_axis, header_coordinates, varies
from subdiffusion.files.elapsed import ElapsedTime
from subdiffusion.files.selection import Selection
from subdiffusion.files.sheets import units
from subdiffusion.files.sheets.headers import (
    POSITION_HINT,
    REPLICATE_WORDS,
    label_coordinate,
    parse_header,
)
from subdiffusion.files.sheets.tables import Column, Table, UnclearError, quote, unclear_error
from subdiffusion.remarks import Remark, note

FROM_HEADERS = "titles"  # as the argument t or x, this takes that coordinate from the headers
AXIS_NAMES = {"t": "time", "x": "position"}


@dataclass(frozen=True)
class FixedCoordinate:
    """A time or position that is the same in all rows: one number, or one per column of values."""

    values: Array
    unit: str
    description: str = "the headers"  # what a message calls its source


@dataclass
class Roles:
    """Where each quantity of the measurements comes from."""

    axes: dict[str, Column | FixedCoordinate]  # t, and those of x, y and z that the data have
    values: list[Column]
    sigmas: list[Column] | float | None  # one column, one per column of values, or a constant
    remarks: list[Remark] = field(default_factory=list)


# The source of each axis while it is being decided: a Column, a FixedCoordinate, FROM_HEADERS,
# False if the user says that there is none, or None if it is still open.
AxisChoices = dict[str, Any]


def assign_roles(
    selection: Selection, elapsed: ElapsedTime, t: Any, x: Any, u: Any, sigma: Any
) -> Roles:
    """The roles in the selected rows, from these arguments of `read_data` and from the table."""
    table, mask = elapsed.table, selection.rows
    assert mask is not None
    given = {"t": _parse_axis_argument(table, "t", t), "x": _parse_axis_argument(table, "x", x)}
    values = [] if u is None else _find_columns(table, "u", u)
    sigmas = _find_columns(table, "sigma", sigma) if isinstance(sigma, str | list | tuple) else []
    taken = [each for each in (*given.values(), *values, *sigmas) if isinstance(each, Column)]
    if repeated := [column for column, count in Counter(taken).items() if count > 1]:
        raise InputError(
            f"The column {quote([repeated[0].header])} is given two roles.",
            "Give t, x, u and sigma different columns.",
            code="column-used-twice",
        )
    for role, columns in (*((k, [c]) for k, c in given.items()), ("u", values), ("sigma", sigmas)):
        selection.mark(role, [column for column in columns if isinstance(column, Column)])
    unassigned = [column for column in data_columns(table) if column not in taken]
    sigma_columns = [column for column in unassigned if column.parsed.role == "sigma"]
    unassigned = [column for column in unassigned if column not in sigma_columns]
    axes = _find_axis_columns(selection, elapsed, given, unassigned, bool(values))
    unassigned = [c for c in unassigned if c.header not in selection.roles and not c.holds_dates]
    unassigned = [
        column
        for column in unassigned
        if axis_columns.may_be_measured(column, mask, bool(axes["x"]))
    ] or unassigned
    if not values:
        if len(unassigned) > 1 and not any(column.parsed.coordinate for column in unassigned):
            _require_position_of_profiles(table, axes)
        values = _find_value_columns(table, mask, axes, unassigned)
        selection.mark("u", values)
    has_unused = not set(unassigned) <= set(values) or any(
        ranges.holds_ranges(c) and c.header not in selection.roles for c in table.columns
    )
    roles = Roles({}, values, sigmas or None)
    _fill_in_axes(table, roles, axes, has_unused)
    if isinstance(sigma, Real) and sigma is not False:
        roles.sigmas = checks.number("sigma", sigma, "a header, or a positive number", above=0)
    elif sigma is None:
        roles.sigmas = _match_uncertainties(table, values, sigma_columns, has_unused)
    elif sigma is not False and len(sigmas) not in (1, len(values)):
        raise checks.refusal("sigma", sigma, "a header, or one for each column of values")
    selection.mark("sigma", roles.sigmas if isinstance(roles.sigmas, list) else [])
    return roles


def _find_columns(table: Table, argument: str, headers: Any) -> list[Column]:
    """The columns that an argument names with one header, or with a list of them."""
    if not (isinstance(headers, list | tuple) and headers):
        headers = [headers]
    return [column for header in headers for column in table.find_columns(argument, header)]


def _parse_axis_argument(table: Table, axis: str, given: Any) -> Any:
    """The argument t or x as an entry of AxisChoices."""
    if given is None or (given is False and axis == "x"):
        return given
    if not isinstance(given, str):
        wanted = f"a column's header, a {AXIS_NAMES[axis]}, or one for each column of values"
        numbers = given if np.iterable(given) else [given]
        values = np.array([checks.number(axis, number, wanted) for number in numbers])
        return FixedCoordinate(values, "", ", ".join(f"{value:g}" for value in values))
    try:
        return table.find_column(axis, given)
    except UnclearError:
        parsed = parse_header(given)
        if parsed.coordinate and parsed.coordinate.axis == axis and not parsed.words:
            # Text such as "100 h" is read as if it were the header of an empty column.
            column = Column(given, np.empty(0), np.empty(0), raw_header=given)
            return FixedCoordinate(*header_coordinates([column]), given)
        if given == FROM_HEADERS:
            return given
        raise


def _find_axis_columns(
    selection: Selection,
    elapsed: ElapsedTime,
    given: AxisChoices,
    unassigned: list[Column],
    has_values: bool,
) -> AxisChoices:
    """The `given` axes, together with the columns that hold the others."""
    table, mask, axes = elapsed.table, selection.rows, dict(given)
    assert mask is not None
    if isinstance(axes["t"], Column):
        axes["t"] = elapsed.of(axes["t"])
    elif axes["t"] is None:
        has_position = bool(axes["x"]) or any(
            column.parsed.role in ("x", "y", "z") or column.parsed.coordinate
            for column in unassigned
        )
        axes["t"] = axis_columns.find_time(table, unassigned, mask, has_position, elapsed)
        if axes["t"] and axes["x"] is None:
            axis_columns.require_no_scan(axes["t"], unassigned, mask)
    time = axes["t"] if isinstance(axes["t"], Column) else None
    selection.mark("t", [time] if time else [])
    rest, positions = [c for c in unassigned if c.header not in selection.roles], []
    if isinstance(x := axes["x"], Column):
        further = axis_columns.further_coordinates(x, rest, mask, has_values)
        positions = [ranges.midpoints(x), *further]
    elif x is None:
        positions = axis_columns.find_positions(table, rest, mask, time, has_values)
    for axis, column in zip("xyz", positions, strict=False):
        axes[axis] = column
        selection.mark(axis, [column])
    return axes


def _find_value_columns(
    table: Table, mask: Array, axes: AxisChoices, unassigned: list[Column]
) -> list[Column]:
    """The measured values: one column, the columns of a wide table, or a set of replicates."""
    wide = [column for column in unassigned if column.parsed.coordinate]
    missing = [axis for axis in "tx" if axes[axis] is None or axes[axis] == FROM_HEADERS]
    if axes["t"] is None and not wide:
        raise _no_time_error(table, axes)
    values = unassigned
    if wide and header_axis(wide) in (*missing, ""):
        values = wide
    elif len(unassigned) > 1:
        named_u = [column for column in unassigned if column.parsed.role == "u"]
        # If the times repeat, then a column with an unknown header may still be the position.
        times_repeat = True
        if isinstance(axes["t"], Column):
            times = axes["t"].values[mask]
            times_repeat = len(np.unique(times)) < len(times)
        if len(named_u) == 1 and (axes["x"] is not None or not times_repeat):
            values = named_u
        else:
            varying = [c for c in unassigned if c in named_u or c.texts or varies(c.values[mask])]
            values = _without_thermostat(varying, mask) or unassigned
    same_quantity = len({column.parsed.quantity for column in values}) == 1
    replicates = all(set(REPLICATE_WORDS) & set(column.parsed.words) for column in values)
    if len({column.raw_header for column in values} - {""}) == 1 and same_quantity:
        replicates = replicates or _agree([column.values[mask] for column in values])
    if len(values) == 1 or (same_quantity and (values == wide or replicates)):
        return values
    cause = "It is not clear which column was measured."
    if not values:
        cause = "No column is left for the measured values."
    # A header that several columns share stands for them all, unless there is no other.
    shared = dict.fromkeys(column.raw_header or column.header for column in unassigned)
    headers = list(shared) if len(shared) > 1 else [column.header for column in unassigned]
    raise unclear_error(cause, "u", headers, "or a list of them for replicates")


def _without_thermostat(columns: list[Column], mask: Array) -> list[Column]:
    """Beside one mass, the columns without the temperatures that stay within a degree."""
    rest = [
        column
        for column in columns
        if not (units.is_temperature(column.parsed.unit) and np.ptp(column.values[mask]) < 1)
    ]
    is_weighing = len(rest) == 1 and units.kind_and_size(rest[0].parsed.unit)[0] == "g"
    return rest if is_weighing else columns


def _agree(columns: list[Array]) -> bool:
    """Whether the columns differ by less than each of them varies, as replicates do."""
    table = np.ma.masked_invalid(columns)
    return bool(np.ma.median(np.ma.ptp(table, axis=0)) <= np.ma.ptp(table, axis=1).min() / 2)


def _no_time_error(table: Table, axes: AxisChoices) -> UnclearError:
    """Asks for the time. For a profile, the options include a time from the note above it, or 1."""
    taken = [axis.header for axis in axes.values() if isinstance(axis, Column)]
    free = [
        c
        for c in table.columns
        if c.header not in taken and c.parsed.role not in ("sigma", "y", "z")
    ]
    options: list[Any] = [
        column.header for column in free if column.is_numeric or column.holds_dates
    ]
    if not taken:
        return unclear_error("No header names the time.", "t", options, "or a profile's time")
    options = options if len(options) > 1 else []  # a single one holds the values
    if (stated := label_coordinate(table.label)) and stated.axis == "t" and stated.number:
        options.append(f"t={stated.number} {stated.unit}".strip())
    cause = "No header names the time of this profile."
    return unclear_error(cause, "t", [*options, 1], "or the time itself, as in '24 h'")


def _infer_header_axis(table: Table, roles: Roles, axes: AxisChoices) -> str | None:
    """The axis "t" or "x" that the headers of the values state, or None if none is needed."""
    axis, values = header_axis(roles.values), roles.values
    missing = [name for name in "tx" if axes[name] is None]
    has_coordinates = any(column.parsed.coordinate for column in values)
    if FROM_HEADERS in axes.values() or not missing or not has_coordinates:
        return None
    if axis == "":  # bare numbers
        if len(missing) == 2:
            cause = "The headers may be times or positions."
            raise unclear_error(cause, "t", (*table.headers, FROM_HEADERS))
        axis, numbers = missing[0], header_coordinates(values)[0]
        cause = f"The numbers in the headers were taken as {AXIS_NAMES[axis]}s."
        roles.remarks.append(note(cause, code="header-numbers"))
        consecutive = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
        may_be_labels = len(values) == 1 or consecutive
    else:  # "2 mm beads" names no position
        may_be_labels = not all(
            POSITION_HINT.search(column.header) or column.parsed.quantity <= {"u", "c"}
            for column in values
        )
    if axis != "t" and missing == ["x"] and (may_be_labels or axis is None):
        cause = "The numbers in the headers may be positions, or only tell the columns apart."
        raise unclear_error(cause, "x", [FROM_HEADERS], "or False for no position")
    return axis


def _fill_in_axes(table: Table, roles: Roles, axes: AxisChoices, has_unused: bool) -> None:
    """Set `roles.axes` from these choices, and from the coordinates in the headers of the values.

    `has_unused` says whether any column of data has been given no role.
    """
    in_headers, count = _infer_header_axis(table, roles, axes), len(roles.values)
    for name, choice in axes.items():
        if choice == FROM_HEADERS or (choice is None and name == in_headers):
            choice = FixedCoordinate(*header_coordinates(roles.values))
            if len({c.parsed.coordinate.unit for c in roles.values if c.parsed.coordinate}) > 1:
                cause = f"The {AXIS_NAMES[name]}s were converted to {choice.unit}."
                roles.remarks.append(note(cause, code="units-converted"))
        if isinstance(choice, FixedCoordinate) and len(choice.values) not in (1, count):
            raise checks.refusal(name, choice.values.tolist(), f"one number, or {count}")
        if choice:
            roles.axes[name] = choice
    if "t" not in roles.axes:
        raise _no_time_error(table, axes)
    if has_unused:
        _require_position_of_profiles(table, {**axes, **roles.axes})


def _require_position_of_profiles(table: Table, axes: AxisChoices) -> None:
    """If the time is not in a column of the file, then a spare column may well be the position."""
    time = axes["t"]
    is_fixed = isinstance(time, FixedCoordinate) or (isinstance(time, Column) and not time.in_sheet)
    if is_fixed and axes["x"] is None:
        headers = [c.header for c in table.columns if c.in_sheet and not c.parsed.coordinate]
        raise unclear_error("No header names the position.", "x", headers, "or False for none")


def _match_uncertainties(
    table: Table, values: list[Column], sigma_columns: list[Column], has_unused: bool
) -> list[Column] | None:
    """The column of uncertainties for each column of values, or None if none has one.

    An uncertainty belongs to the values whose quantity or coordinate its header repeats, or else to
    those on its left. If the table has no other values, then it may stand anywhere.
    """

    def matches_for(value: Column) -> list[Column]:
        compatible = [
            column
            for column in sigma_columns
            if column.parsed.quantity <= value.parsed.quantity
            and not {"t", "x", "time", "depth"} & set(column.parsed.words)  # the error of an axis
        ]
        by_header = [c for c in compatible if c.parsed.coordinate == value.parsed.coordinate]
        if value.parsed.coordinate is None:
            quantity = value.parsed.quantity
            by_header = [c for c in by_header if quantity and c.parsed.quantity == quantity]
        general = [column for column in compatible if not column.parsed.coordinate]
        if len(values) == 1 and not has_unused:
            return by_header or general
        adjacent = [c for c in general if table.columns.index(c) == table.columns.index(value) + 1]
        return by_header or adjacent

    matches = [matches_for(value) for value in values]
    if not any(matches):
        return None
    if any(len(columns) != 1 for columns in matches):
        cause = "It is not clear which uncertainty belongs to which values."
        headers = [column.header for column in sigma_columns]
        raise unclear_error(cause, "sigma", headers, "a list of them, or False")
    return [columns[0] for columns in matches]
