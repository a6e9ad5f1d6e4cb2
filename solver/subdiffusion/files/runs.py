"""Another solver's result, from a table with a row for each point."""

from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.columns import candidates, stated, stated_axis, varies
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.tables import Column, Table, listed, question

NOT_THE_RESULT = {"exact", "true", "ref", "reference", "analytic", "analytical", "ex", "initial"}
SAME_TIME = 1e-5  # relative: a time may be written with six digits


def read_rows(
    book: Book, dimension: int, T: float | None, u: str | None = None, sheet: Any = None
) -> tuple[Array | None, Array, Array]:
    """The times if it has any, the points, (P,) in 1D and else (P, d), and the values (P,).

    Columns are found by their titles; without titles they are the coordinates and then the value.
    Only the rows at `T` are taken, or with None all. `u` names the column of values.
    """
    _, table = book.sheet(sheet, lambda table: any(c.says.role == "x" for c in table.columns))
    try:
        axes, values = _columns(table, dimension, T, u)
        times = _times(table)
        chosen = np.ones(len(table.rows), dtype=bool)
        if times is not None and T is not None:
            chosen = _is_at(times, T)
        numbers = np.column_stack([column.numbers(chosen) for column in (*axes, values)])
        chosen &= ~np.isnan(numbers).all(axis=1)
        for i, k in np.argwhere(np.isnan(numbers) & chosen[:, None])[:1]:
            raise ValueError(f"{(*axes, values)[k].where(i)} is empty or NaN.")
        numbers = numbers[chosen]
        counted = len(numbers) > 1 and (numbers[0] == np.arange(dimension + 1)).all()
        if counted and not values.written and (numbers[1:, :-1] == numbers[0, :-1]).all(1).any():
            raise ValueError("Its first row seems to number the columns. Title them x and u.")
    except InputError as error:
        error.add_context(f"{book.name}:")
        raise
    except ValueError as error:
        raise InputError(f"{book.name}: {error}") from error
    points = numbers[:, 0] if dimension == 1 else numbers[:, :-1]
    return None if times is None else times[chosen], points, numbers[:, -1]


def _columns(
    table: Table, dimension: int, T: float | None, u: str | None
) -> tuple[list[Column], Column]:
    values = None if u is None else table.column("u", u)
    free = [column for column in candidates(table) if column is not values]
    # T is a temperature, if nothing else is left to be the value.
    if len(free) + bool(values) > dimension + 1:
        free = [column for column in free if column.says.role != "t"]
    axes = [column for axis in "xyz" for column in free if column.says.role == axis]
    if len(axes) > dimension and len(axes) == len(free) and not values:
        values = axes.pop()  # y against x, or z against x and y
    if len(axes) > dimension:  # a mesh library writes three coordinates, whatever the dimension
        axes = axes[:dimension] + [c for c in axes[dimension:] if varies(c.values)]
    rest = [column for column in free if column.says.role not in ("x", "y", "z")]
    wanted = ", ".join("xyz"[:dimension])
    if not axes and any(c.says.role == "u" for c in rest):
        rest = list(filter(_may_be_the_result, rest))
    if not axes and len(rest) + bool(values) == dimension + 1:
        rest.sort(key=lambda column: column.says.role == "u")
        if not any(column.says.stated or column.says.role == "t" for column in rest[:dimension]):
            axes, rest = rest[:dimension], rest[dimension:]
    if (
        len(axes) != dimension
        or not (rest or values)
        or len({c.says.role for c in axes if c.says.role}) == 1 < dimension
    ):
        raise ValueError(
            f"A result in {dimension}D needs the columns {wanted} and u, but it has "
            f"{_described(table)}. Title them so, or keep only those, in that order."
        )
    return axes, values or _values(table, rest, T)


def _described(table: Table) -> str:
    if not any(column.written for column in table.columns):
        return f"{len(table.columns)} with no titles"
    shown = [c.title if c.numeric else f"{c.title} (no numbers)" for c in table.columns]
    return listed(shown)


def _may_be_the_result(column: Column) -> bool:
    return column.says.role != "sigma" and not NOT_THE_RESULT & set(column.says.words)


def _values(table: Table, rest: list[Column], T: float | None) -> Column:
    rest = list(filter(_may_be_the_result, rest))
    timed = [column for column in rest if column.says.stated and column.says.stated[0] != "x"]
    if timed and len(timed) == len(rest) and (len(timed) > 1 or stated_axis(timed) == "t"):
        times, _ = stated(timed)
        rest = [column for column, at in zip(timed, _is_at(times, T), strict=True) if at]
    found = [column for column in rest if column.says.role == "u"] or rest
    if len(found) != 1:
        raise question("It is not clear which column holds the result", "u", table.titles)
    return found[0]


def _times(table: Table) -> Array | None:
    times = [column for column in table.columns if column.says.role == "t" and column.numeric]
    others = [c for c in candidates(table) if c.says.role not in ("t", "x", "y", "z")]
    if not times or not others:
        return None
    found = times[0].numbers(np.ones(len(table.rows), dtype=bool))
    for i in np.flatnonzero(np.isnan(found))[:1]:
        raise ValueError(f"{times[0].where(i)} is empty.")
    return found


def _is_at(times: Array, T: float | None) -> Array:
    nearest = times.max() if T is None else times[abs(times - T).argmin()]
    if T is not None and abs(nearest - T) > SAME_TIME * T:
        raise ValueError(f"It has no values at T = {T:g}. Its nearest time is {nearest:g}.")
    return times == nearest
