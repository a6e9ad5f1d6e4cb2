"""Reads another solver's result that is stored as arrays on a grid, or as a matrix.

A result with a row for each point is read by runs.py instead.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.columns import header_axis, header_coordinates
from subdiffusion.files.sheets.array_tables import NamedArrays, real_arrays, role_of
from subdiffusion.files.sheets.books import Book
from subdiffusion.files.sheets.tables import Table

# The most columns of a list of points. In 2D, a wider matrix with no headers is a grid of values.
MAX_POINT_LIST_COLUMNS = 4


class Grid(NamedTuple):
    """A result as it was saved. `arrays` has the coordinates, if any, and then the values."""

    t: Array | None
    arrays: list[Array]


def find_grid(book: Book, dimension: int, choices: Mapping[str, Any]) -> Grid | None:
    """The grid in the file, or None if it must be read as a table, with the user's `choices`."""
    if any(choice not in (None, (), []) for name, choice in choices.items() if name != "u"):
        return None
    u = choices.get("u")
    if book.arrays and (grid := _grid_from_arrays(real_arrays(book.arrays), dimension, u)):
        return grid
    table = _only_table(book)
    if u is not None or table is None or not all(column.is_numeric for column in table.columns):
        return None
    return _grid_from_matrix(table, dimension)


def first_row_numbers_columns(book: Book) -> bool:
    """Whether the first row of data is 0, 1, 2, …, which may be the default headers of pandas."""
    table = _only_table(book)
    if book.arrays or table is None:
        return False
    return all(not c.raw_header and c.values[0] == k for k, c in enumerate(table.columns))


def _only_table(book: Book) -> Table | None:
    sheet, *others = book.sheets.values()
    return sheet.tables[0] if len(sheet.tables) == 1 and not others else None


def _grid_from_arrays(arrays: NamedArrays, dimension: int, u: str | None) -> Grid | None:
    """Find the times, the coordinates and the values by the names and shapes of the arrays."""
    time_arrays = [a.ravel() for name, a in arrays.items() if role_of(name) == "t" and a.ndim <= 1]
    t = max(time_arrays, key=len, default=None)
    rest = {name: a for name, a in arrays.items() if a.size > 1 and role_of(name) != "t"}
    if t is not None and not (np.diff(t) > 0).all():  # a column of a long table
        return None
    if u is None and list(rest) == [f"arr_{i}" for i in range(dimension + 1)] and dimension > 1:
        return Grid(t, list(rest.values()))  # from numpy.savez(file, x, y, u)
    if len(rest) == 1 and u in (None, *rest) and role_of(*rest) not in ("x", "y", "z"):
        (values,) = rest.values()
        if values.ndim == 2 and (dimension != 2 or min(values.shape) <= MAX_POINT_LIST_COLUMNS):
            return None  # a list of points
        return Grid(t, [values])
    value_names = [name for name in rest if (name == u if u else role_of(name) == "u")]
    if len(value_names) != 1:
        return None
    values = rest.pop(value_names[0])
    # The coordinates may have the shape of the values, as from meshgrid, or else be vectors.
    if values.ndim <= dimension:
        same_shape = {name: a for name, a in rest.items() if a.shape == values.shape}
        if axes := _find_axes(same_shape, dimension):
            return Grid(t, [*axes, values])
    if axes := _find_axes({name: a for name, a in rest.items() if a.ndim == 1}, dimension):
        return Grid(t, [*axes, values])
    return None


def _find_axes(arrays: NamedArrays, dimension: int) -> list[Array] | None:
    """The arrays x, y, …, if there is exactly one for each dimension and none beyond."""
    matches = [[a for name, a in arrays.items() if role_of(name) == axis] for axis in "xyz"]
    if all(len(each) == 1 for each in matches[:dimension]) and not any(matches[dimension:]):
        return [each[0] for each in matches[:dimension]]
    return None


def _grid_from_matrix(table: Table, dimension: int) -> Grid | None:
    """A matrix of values, perhaps with the labels of its rows and columns that pandas adds."""
    first, *others = table.columns
    has_headers = any(column.raw_header for column in table.columns)
    # The column labels may have been read as headers, or as a first row with an empty corner.
    labels_in_headers = bool(others) and header_axis(others) == ""
    labels_in_first_row = bool(others) and not has_headers and np.isnan(first.values[0])
    has_labels = labels_in_headers or labels_in_first_row
    is_indexed_vector = (
        len(others) == 1 and not (labels_in_headers or first.raw_header) and _is_range(first.values)
    )
    if others:
        is_vector = len(table.row_numbers) == 1 and not has_headers
    else:
        is_vector = first.parsed.role not in ("x", "t")
    is_wide = dimension == 2 and not has_headers and len(table.columns) > MAX_POINT_LIST_COLUMNS
    if not (has_labels or is_indexed_vector or is_vector or is_wide):
        return None
    matrix = np.column_stack([column.checked_values(table.all_rows()) for column in table.columns])
    if not has_labels:
        return Grid(None, [np.squeeze(matrix[:, 1:] if is_indexed_vector else matrix)])
    if labels_in_first_row:
        column_labels, matrix = matrix[0, 1:], matrix[1:]
    else:
        column_labels = header_coordinates(others)[0]
    row_labels, values = matrix[:, 0], np.squeeze(matrix[:, 1:])
    if _is_range(column_labels) and first.parsed.role != "t":  # indices, and not coordinates
        if _is_range(row_labels) and not first.raw_header:
            return Grid(None, [values])
        if len(column_labels) == dimension == 1:
            return Grid(None, [row_labels, values])
    if dimension == 1 and first.parsed.role == "t":
        return Grid(row_labels, [column_labels, values])
    if dimension == 2 and first.parsed.role == "y":
        return Grid(None, [column_labels, row_labels, values])
    if dimension == 2:
        return Grid(None, [row_labels, column_labels, values])
    return None


def _is_range(values: Array) -> bool:
    """Whether the values are 0, 1, 2, …"""
    return np.array_equal(values, np.arange(len(values)))
