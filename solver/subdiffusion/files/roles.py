"""Which columns of measured data are the time, the place, the value and its uncertainty."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.files import numerals, units
from subdiffusion.files.tables import Column, Table, UnclearError, listed, question
from subdiffusion.files.titles import REPLICATE, parsed

IN_TITLES = "titles"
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
    remarks: list[str] = field(default_factory=list)


def varies(values: Array) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def candidates(table: Table) -> list[Column]:
    """The columns that may play a role: not labels, and not counts of the rows."""

    def counts(column: Column) -> bool:
        whole = not np.any(np.nan_to_num(column.values) % 1)
        unnamed = not column.says.words or column.says.words[0] == "unnamed"
        index = column is table.columns[0] and unnamed and table.columns[-1].written != ""
        index = index and len(table.columns) > 2 and (np.diff(column.values) == 1).all()
        index = index and not table.columns[-1].says.stated
        return whole and (column.says.role in ("index", "replicate") or bool(index))

    # Text under a telling title is kept, so that its row gets named.
    found = [c for c in table.columns if c.numeric or c.says.role in ("t", "x", "u")]
    return [column for column in found if not counts(column) and column.says.role != "note"]


def stated_axis(columns: Sequence[Column]) -> str | None:
    """ "t" or "x" if all these titles state one, "" for bare numbers, and else None."""
    axes = {column.says.stated and column.says.stated[0] for column in columns}
    return axes.pop() if len(axes) == 1 else None


def stated(columns: Sequence[Column]) -> tuple[Array, str]:
    """The numbers in the titles, in the unit that most of them have."""
    found = [column.says.stated or ("", "", "") for column in columns]
    unit, numbers = Counter(unit for _, _, unit in found).most_common(1)[0][0], []
    for column, (_, text, own) in zip(columns, found, strict=True):
        number = numerals.read(text)[0]
        if isinstance(number, numerals.Either):
            number = number.decimal if number.mark == "." else None
        if not text or number is None or not np.isfinite(number):
            raise ValueError(f"The title {listed([column.title])} holds no clear number.")
        numbers.append(number * conversion(column, own, unit))
    return np.array(numbers), unit


def conversion(column: Column, unit: str, wanted: str) -> float:
    factor = units.factor(unit, wanted)
    if factor is None:
        raise ValueError(
            f"The titles mix units: {listed([column.title])} has {unit or 'none'}, which cannot be "
            f"converted to the {wanted or 'lack of one'} of the others. Give them one unit."
        )
    return factor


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
    _from_titles(table, roles, axes, free)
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
        moving = [column for column in free if column in plain or varies(column.values[chosen])]
        free = plain if len(plain) == 1 and placed else moving or free
    alike = len({column.says.subject for column in free}) == 1
    replicates = all(set(REPLICATE) & set(column.says.words) for column in free)
    if len(free) != 1 and not (alike and (free == wide or replicates)):
        more = ", or a list of them for replicates"
        raise question("It is not clear which column was measured", "u", table.titles, more)
    return free


def _no_time(table: Table) -> UnclearError:
    more = ", or the time of a single profile"
    return question("No title names the time", "t", table.titles, more)


def _from_titles(table: Table, roles: Roles, axes: dict[str, Any], free: list[Column]) -> None:
    """Complete the axes with what the titles of the values state."""
    axis, count = stated_axis(roles.values), len(roles.values)
    if axis == "" and axes["t"] is None and axes["x"] is None and count > 1:
        # The corner's title says nothing, so the numbers may be times or positions.
        raise question("The titles may be times or positions", "t", (*table.titles, IN_TITLES))
    if axis == "" and IN_TITLES not in axes.values():
        axis = "t" if axes["t"] is None else "x" if axes["x"] is None and count > 1 else None
        numbers = stated(roles.values)[0]
        if axis == "x" and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all():
            doubt = "The titles may be positions, or may count replicates"
            raise question(doubt, "x", [IN_TITLES], ", or False for replicates")
        if axis:
            roles.remarks.append(f"The numbers in the titles were taken as {MEANING[axis]}s.")
    for name, found in axes.items():
        if found == IN_TITLES or (found is None and name == axis):
            found = Fixed(*stated(roles.values))
            if len({column.says.stated[2] for column in roles.values if column.says.stated}) > 1:
                roles.remarks.append(f"The {MEANING[name]}s were converted to {found.unit}.")
        if isinstance(found, Fixed) and len(found.values) not in (1, count):
            raise ValueError(
                f"{name} has {len(found.values)} numbers, for {count} columns of values."
            )
        if found:
            roles.axes[name] = found
    if "t" not in roles.axes:
        raise _no_time(table)
    if (
        axis is None
        and count > 1
        and any(c.says.stated for c in roles.values)
        and len(roles.axes) < 2
    ):
        raise question("Only some titles state a position", "x", table.titles, ", or False")
    if len(roles.axes) == 1 and isinstance(roles.axes["t"], Fixed) and axes["x"] is None:
        rest = [column for column in free if column not in roles.values]
        if rest:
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
