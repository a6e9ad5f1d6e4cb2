"""Another solver's result where it is no table of points: arrays on a grid, or a matrix."""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.columns import stated, stated_axis
from subdiffusion.files.sheets.array_tables import Named, real_arrays, role_of
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.tables import Table

WIDEST_LIST = 4  # columns of a table of points; a wider matrix with no titles is a grid


class Grid(NamedTuple):
    """`arrays` are the coordinates, if there are any, and then the values, as they were saved."""

    t: Array | None
    arrays: list[Array]


def grid_of(book: Book, dimension: int, u: str | None) -> Grid | None:
    """None if the file is to be read as a table. `u` may name the array of values."""
    if book.arrays and (found := _named(real_arrays(book.arrays), dimension, u)):
        return found
    table, *others = book.sheets.values()
    if u is not None or others or isinstance(table, str):
        return None
    return _matrix(table, dimension) if all(c.numeric for c in table.columns) else None


def counts_columns(book: Book) -> bool:
    """Whether the first row is 0, 1, …, which pandas writes as titles but may be values."""
    table, *others = book.sheets.values()
    if book.arrays or others or isinstance(table, str):
        return False
    return all(not c.written and c.values[0] == k for k, c in enumerate(table.columns))


def _named(arrays: Named, dimension: int, u: str | None) -> Grid | None:
    clocks = [a.ravel() for name, a in arrays.items() if role_of(name) == "t" and a.ndim <= 1]
    t = max(clocks, key=len, default=None)
    rest = {name: a for name, a in arrays.items() if a.size > 1 and role_of(name) != "t"}
    if t is not None and not (np.diff(t) > 0).all():  # a column of a long table
        return None
    if u is None and list(rest) == [f"arr_{i}" for i in range(dimension + 1)] and dimension > 1:
        return Grid(t, list(rest.values()))
    chosen = [name for name in rest if (name == u if u else role_of(name) == "u")]
    if len(rest) == 1 and u in (None, *rest) and role_of(*rest) not in ("x", "y", "z"):
        (values,) = rest.values()
        listed = values.ndim == 2 and (dimension != 2 or min(values.shape) <= WIDEST_LIST)
        return None if listed else Grid(t, [values])
    if len(chosen) != 1:
        return None
    values = rest.pop(chosen[0])
    for shaped in (values.ndim <= dimension, False):
        fitting = {
            n: a for n, a in rest.items() if (a.shape == values.shape if shaped else a.ndim == 1)
        }
        axes = [[a for n, a in fitting.items() if role_of(n) == axis] for axis in "xyz"]
        if list(map(len, axes)) == [1] * dimension + [0] * (3 - dimension):
            return Grid(t, [*(found[0] for found in axes[:dimension]), values])
    return None


def _matrix(table: Table, dimension: int) -> Grid | None:
    """Bare values, perhaps in the frame of row and column labels that pandas adds."""
    first, *others = table.columns
    titled = any(column.written for column in table.columns)
    numbered = bool(others) and stated_axis(others) == ""
    framed = bool(others) and not titled and np.isnan(first.values[0])
    indexed = len(others) == 1 and not (numbered or first.written) and _counts(first.values)
    lone = first.says.role not in ("x", "t") if not others else len(table.rows) == 1 and not titled
    wide = dimension == 2 and not titled and len(others) >= WIDEST_LIST
    if not (numbered or framed or indexed or lone or wide):
        return None
    values = np.column_stack([c.numbers(np.ones(len(table.rows), bool)) for c in table.columns])
    if not (numbered or framed):
        return Grid(None, [np.squeeze(values[:, int(indexed) :])])
    top, values = (values[0, 1:], values[1:]) if framed else (stated(others)[0], values)
    side, body = values[:, 0], np.squeeze(values[:, 1:])
    if _counts(top) and first.says.role != "t":
        if _counts(side) and not first.written:
            return Grid(None, [body])
        if len(top) == dimension == 1:
            return Grid(None, [side, body])
    if dimension == 1:
        return Grid(side, [top, body]) if first.says.role == "t" else None
    axes = [top, side] if first.says.role == "y" else [side, top]
    return Grid(None, [*axes, body]) if dimension == 2 else None


def _counts(values: Array) -> bool:
    return np.array_equal(values, np.arange(len(values)))
