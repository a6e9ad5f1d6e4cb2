"""Another solver's result, from a file."""

from contextlib import suppress
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.books import MAX_BYTES, Book, _arrays, _content, read_book
from subdiffusion.files.columns import candidates, stated, stated_axis, varies
from subdiffusion.files.tables import Column, Table, listed, question

NOT_THE_RESULT = {"exact", "true", "ref", "reference", "analytic", "analytical", "ex", "initial"}
SAME_TIME = 1e-5  # relative: a time may be written with six digits


def read_run(
    source: Any,
    dimension: int,
    T: float | None = None,
    *,
    u: str | None = None,
    sheet: str | int | None = None,
    **options: Any,
) -> tuple[Array, Array]:
    """The points, (P,) in 1D and else (P, d), and the values (P,), in the file's order.

    Columns are found by their titles; without titles they are the coordinates and then the value.
    Of a file with times, the values at `T` are taken, or else the last. `u` names the column of
    values, `sheet` the sheet, and `options` are those of `read_book`.

    >>> x, u = read_run(b"U;X\\n0,5;0\\n0,25;1\\n", dimension=1)
    >>> x.tolist(), u.tolist()
    ([0.0, 1.0], [0.5, 0.25])
    """
    _, points, values = _read(read_book(source, **options), dimension, T, False, u, sheet)
    return points, values


def read_result(
    source: Any,
    dimension: int,
    T: float | None,
    *,
    u: str | None = None,
    sheet: str | int | None = None,
    **options: Any,
) -> tuple[Array | None, Array | None, Array]:
    """The times, points and values of a file's rows. With no `T`, those of every time.

    The times are None if it has none. So are the points, and then the values keep their shape.

    >>> read_result(b"u\\n0\\n0.5\\n1\\n", 1, T=1)
    (None, None, array([0. , 0.5, 1. ]))
    """
    try:
        book = read_book(source, **options)
    except ValueError:
        if (lone := _lone_vector(source, options.get("max_bytes", MAX_BYTES))) is None:
            raise
        return None, None, lone
    if u is None and (bare := _bare(book, dimension)) is not None:
        return None, None, bare
    return _read(book, dimension, T, T is None, u, sheet)


def _lone_vector(source: Any, max_bytes: int) -> Array | None:
    """The only array of a file, which a book does not take for a table."""
    with suppress(Exception):
        source = source.getvalue() if hasattr(source, "getvalue") else source
        (array,) = _arrays(_content(source, "", max_bytes), max_bytes).values()
        if array.dtype.kind in "fiu" and array.size > 1:
            return np.squeeze(array).astype(float)
    return None


def _bare(book: Book, dimension: int) -> Array | None:
    """A single column, or in 2D a matrix with no titles that is too wide to list points."""
    table, *others = book.sheets.values()
    if others or isinstance(table, str) or not all(c.numeric for c in table.columns):
        return None
    columns = table.columns
    matrix = dimension == 2 and len(columns) > 4 and not any(c.written for c in columns)
    if not matrix and (len(columns) > 1 or columns[0].says.role in ("x", "t")):
        return None
    values = np.column_stack([c.numbers(np.ones(len(table.rows), dtype=bool)) for c in columns])
    return np.squeeze(values[~np.isnan(values).all(axis=1)])


def _read(
    book: Book, dimension: int, T: float | None, every_time: bool, u: str | None, sheet: Any
) -> tuple[Array | None, Array, Array]:
    _, table = book.sheet(sheet, lambda table: any(c.says.role == "x" for c in table.columns))
    try:
        axes, values = _columns(table, dimension, T, u)
        times = _times(table)
        chosen = np.ones(len(table.rows), dtype=bool)
        if times is not None and not every_time:
            chosen = _is_at(times, T)
        numbers = np.column_stack([column.numbers(chosen) for column in (*axes, values)])
        chosen &= ~np.isnan(numbers).all(axis=1)
        for i, k in np.argwhere(np.isnan(numbers) & chosen[:, None])[:1]:
            raise ValueError(f"{(*axes, values)[k].where(i)} is empty or NaN.")
        numbers = numbers[chosen]
        counted = len(numbers) > 1 and (numbers[0] == np.arange(dimension + 1)).all()
        if counted and not values.written and (numbers[1:, :-1] == numbers[0, :-1]).all(1).any():
            raise ValueError("Its first row seems to number the columns. Title them x and u.")
    except ValueError as error:
        error.args = (f"{book.name}: {error}",)
        raise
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
            f"{listed(table.titles)}. Title them so, or keep only those, in that order."
        )
    return axes, values or _values(table, rest, T)


def _values(table: Table, rest: list[Column], T: float | None) -> Column:
    rest = [c for c in rest if c.says.role != "sigma" and not NOT_THE_RESULT & set(c.says.words)]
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
