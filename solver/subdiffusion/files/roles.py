"""Which columns of measured data are the time, the place, the value and its uncertainty."""

import re
from collections import Counter
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.files.columns import candidates, stated, stated_axis, varies
from subdiffusion.files.sheets.tables import Column, Table, UnclearError, listed, question
from subdiffusion.files.sheets.titles import REPLICATE, parsed
from subdiffusion.remarks import Remark, note

IN_TITLES = "titles"
PLACED = re.compile(r"[=:@]|\b(at|depth|probe|sensor)\b|^[xzr](?![a-z])", re.IGNORECASE)
MEANING = {"t": "time", "x": "position"}


@dataclass(frozen=True)
class Fixed:
    """A time or a position for each column of values."""

    values: Array
    unit: str


@dataclass
class Roles:
    axes: dict[str, Column | Fixed]  # t, and x, y and z as far as there are any
    values: list[Column]
    sigmas: list[Column] | float | None
    remarks: list[Remark] = field(default_factory=list)


def assigned(table: Table, chosen: Array, t: Any, x: Any, u: Any, sigma: Any) -> Roles:
    """The roles that the user names, and those that the titles leave in no doubt."""
    given = {"t": _given(table, "t", t), "x": _given(table, "x", x)}
    values = [] if u is None else _columns(table, "u", u)
    sigmas = _columns(table, "sigma", sigma) if isinstance(sigma, str | list | tuple) else []
    taken = [each for each in (*given.values(), *values, *sigmas) if isinstance(each, Column)]
    for column, count in Counter(taken).items():
        if count > 1:
            raise ValueError(f"The column {listed([column.title])} is given two roles.")
    free = [column for column in candidates(table) if column not in taken]
    spreads = [column for column in free if column.says.role == "sigma"]
    free = [column for column in free if column not in spreads]
    axes = _axes(table, chosen, given, free, bool(values))
    free = [column for column in free if column not in axes.values()]
    if not values:
        values = _values(table, chosen, axes, free)
    roles = Roles({}, values, sigmas or None)
    _complete(table, roles, axes, free)
    if isinstance(sigma, Real) and sigma is not False:
        roles.sigmas = checks.number("sigma", sigma, "a title, or a positive number", above=0)
    elif sigma is None:
        roles.sigmas = _sigmas(table, values, spreads, alone=set(free) <= set(values))
    elif sigma is not False and len(sigmas) not in (1, len(values)):
        raise checks.refusal("sigma", sigma, "a title, or one for each column of values")
    return roles


def _columns(table: Table, argument: str, titles: Any) -> list[Column]:
    several = isinstance(titles, list | tuple) and len(titles)
    return [table.column(argument, title) for title in (titles if several else [titles])]


def _given(table: Table, axis: str, given: Any) -> Any:
    """A Column, Fixed numbers, IN_TITLES, False for none, or None if nothing was said."""
    if given is None or (given is False and axis == "x"):
        return given
    if not isinstance(given, str):
        wanted = f"a column's title, a {MEANING[axis]}, or one for each column of values"
        numbers = given if np.iterable(given) else [given]
        return Fixed(np.array([checks.number(axis, number, wanted) for number in numbers]), "")
    try:
        return table.column(axis, given)
    except UnclearError:
        says = parsed(given)
        if says.stated and says.stated[0] == axis and not says.words:  # such as "100 h"
            return Fixed(*stated([Column(given, np.empty(0), np.empty(0), written=given)]))
        if given == IN_TITLES:
            return given
        raise


def _axes(
    table: Table, chosen: Array, given: dict[str, Any], free: list[Column], has_values: bool
) -> dict[str, Any]:
    axes = dict(given)
    for axis in (axis for axis in "tx" if given[axis] is None):
        found = [column for column in free if column.says.role == axis]
        if axis == "t":  # beside "time", a T is a temperature and a "half-life (h)" a property
            found = [c for c in found if "time" in c.says.words or c.says.name == "t"] or found
            found = [column for column in found if column.numeric] or found
        if len(found) > 1:
            raise question(f"Several columns may be the {MEANING[axis]}", axis, table.titles)
        if found and "radius" in found[0].says.words and not varies(found[0].values[chosen]):
            doubt = f"{listed([found[0].title])} may be a position, or the size of the sample"
            raise question(doubt, "x", table.titles, ", or False for a total or a mean")
        axes[axis] = found[0] if found else None
    further = [column for axis in "yz" for column in free if column.says.role == axis]
    rest = [column for column in free if column not in (*further, *axes.values())]
    if not rest and not has_values:
        further = further[:-1]  # y against x
    if axes["x"] is None or isinstance(axes["x"], Column):
        further = [c for c in further if axes["x"] is None or varies(c.values[chosen])]
        axes |= dict(zip("xyz" if axes["x"] is None else "yz", further, strict=False))
    return axes


def _values(table: Table, chosen: Array, axes: dict[str, Any], free: list[Column]) -> list[Column]:
    wide = [column for column in free if column.says.stated]
    lacking = [axis for axis in "tx" if axes[axis] is None or axes[axis] == IN_TITLES]
    if axes["t"] is None and not wide:
        raise _no_time(table)
    if wide and (stated_axis(wide) in lacking or stated_axis(wide) == ""):
        free = wide
    elif len(free) > 1:
        plain = [column for column in free if column.says.role == "u"]
        # A column whose title says nothing may still be the position, if the times repeat.
        times = axes["t"].values[chosen] if isinstance(axes["t"], Column) else np.zeros(2)
        placed = axes["x"] is not None or len(np.unique(times)) == len(times)
        moving = [c for c in free if c in plain or c.texts or varies(c.values[chosen])]
        free = plain if len(plain) == 1 and placed else moving or free
    alike = len({column.says.subject for column in free}) == 1
    replicates = all(set(REPLICATE) & set(column.says.words) for column in free)
    if len(free) != 1 and not (alike and (free == wide or replicates)):
        more = ", or a list of them for replicates"
        titles = [column.title for column in table.columns if column not in axes.values()]
        raise question("It is not clear which column was measured", "u", titles, more)
    return free


def _no_time(table: Table) -> UnclearError:
    more = ", or the time of a single profile"
    return question("No title names the time", "t", table.titles, more)


def _axis_in_titles(table: Table, roles: Roles, axes: dict[str, Any]) -> str | None:
    """Which of "t" and "x" the titles of the values supply, if they do so beyond doubt."""
    axis, values = stated_axis(roles.values), roles.values
    lacking = [name for name in "tx" if axes[name] is None]
    if IN_TITLES in axes.values() or not lacking or not any(c.says.stated for c in values):
        return None
    if axis == "":
        if len(lacking) == 2:
            raise question("The titles may be times or positions", "t", (*table.titles, IN_TITLES))
        axis, numbers = lacking[0], stated(values)[0]
        roles.remarks.append(
            note(
                f"The numbers in the titles were taken as {MEANING[axis]}s.", code="header-numbers"
            )
        )
        doubtful = len(values) == 1 or (numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())
    else:  # "2 mm beads" names no position
        doubtful = not all(PLACED.search(c.title) or c.says.subject <= {"u", "c"} for c in values)
    if axis != "t" and lacking == ["x"] and (doubtful or axis is None):
        doubt = "The numbers in the titles may be positions, or only tell the columns apart"
        raise question(doubt, "x", [IN_TITLES], ", or False for no position")
    return axis


def _complete(table: Table, roles: Roles, axes: dict[str, Any], free: list[Column]) -> None:
    """Settle the axes, with what the titles of the values state."""
    in_titles, count = _axis_in_titles(table, roles, axes), len(roles.values)
    for name, found in axes.items():
        if found == IN_TITLES or (found is None and name == in_titles):
            found = Fixed(*stated(roles.values))
            if len({column.says.stated[2] for column in roles.values if column.says.stated}) > 1:
                roles.remarks.append(
                    note(
                        f"The {MEANING[name]}s were converted to {found.unit}.",
                        code="units-converted",
                    )
                )
        if isinstance(found, Fixed) and len(found.values) not in (1, count):
            raise checks.refusal(name, found.values.tolist(), f"one number, or {count}")
        if found:
            roles.axes[name] = found
    if "t" not in roles.axes:
        raise _no_time(table)
    profiles = isinstance(roles.axes["t"], Fixed) and set(free) - set(roles.values)
    if profiles and "x" not in roles.axes and axes["x"] is None:
        raise question("No title names the position", "x", table.titles, ", or False for none")


def _sigmas(
    table: Table, values: list[Column], spreads: list[Column], alone: bool
) -> list[Column] | None:
    """For each column of values, the uncertainty that its title or its place gives it."""

    def of(value: Column) -> list[Column]:
        fitting = [s for s in spreads if s.says.subject <= value.says.subject]
        fitting = [s for s in fitting if not {"t", "x", "time", "depth"} & set(s.says.words)]
        named = [s for s in fitting if s.says.stated == value.says.stated]
        if value.says.stated is None:
            named = [s for s in named if s.says.subject == value.says.subject != frozenset()]
        unnamed = [s for s in fitting if not s.says.stated]
        beside = [s for s in unnamed if table.columns.index(s) == table.columns.index(value) + 1]
        if len(values) == 1 and alone:
            return named or unnamed
        return named or beside

    found = [of(value) for value in values]
    if not any(found):
        return None
    if any(len(each) != 1 for each in found):
        doubt = "It is not clear which uncertainty belongs to which values"
        raise question(doubt, "sigma", [s.title for s in spreads], ", a list of them, or False")
    return [each[0] for each in found]
