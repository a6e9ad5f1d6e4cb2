"""Turns the named arrays of an NPY, NPZ or MAT file into tables.

Arrays of the same shape become the columns of one table. The coordinate vectors whose lengths match
that shape are broadcast to it and become columns too, so that each grid point has a row.
"""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.files.sheets.blocks import MAX_COLUMNS, MAX_TRANSPOSED_ROWS
from subdiffusion.files.sheets.headers import parse_header
from subdiffusion.files.sheets.tables import Column, Table, quote

MAX_ARRAYS = 200  # in one file
MAX_AXES = 4  # the most coordinate arrays whose permutations are tried
NamedArrays = dict[str, Array]


def tables_from_arrays(arrays: Mapping[str, Array]) -> dict[str, Table | InputError]:
    """A table for each shape, or the error that prevents one, keyed by its arrays' names."""
    if len(arrays) > MAX_ARRAYS:
        raise InputError(
            f"it holds more than the limit of {MAX_ARRAYS} arrays.", code="too-many-arrays"
        )
    real = real_arrays(arrays)
    all_axes = {name: vectors for name in real if (vectors := _coordinate_vectors(name, real))}
    by_shape: dict[tuple[int, ...], NamedArrays] = {}
    for name, array in real.items():
        is_point_list = len(all_axes.get(name, ())) >= 2
        if array.size > 1 and not is_point_list:
            by_shape.setdefault(array.shape, {})[name] = array
    tables: dict[str, Table | InputError] = {}
    used_as_axes: set[str] = set()
    # The arrays with the most dimensions come first, so that their axes make no tables themselves.
    for shape, named in sorted(by_shape.items(), key=lambda item: -len(item[0])):
        if named.keys() <= used_as_axes:
            continue
        axes = {
            name: vectors
            for name, vectors in all_axes.items()
            if name not in named and _length(vectors) in shape
        }
        orders = _axis_orders(axes, shape)
        if orders:
            used_as_axes |= axes.keys()
        if len(orders) > 1:
            tables[", ".join(named)] = InputError(
                f"{quote(list(named))} has the shape {shape}, which does not tell the order of "
                f"the axes {quote(list(axes))}.",
                "Save these with that shape too, as meshgrid does.",
                code="ambiguous-axes",
            )
            continue
        columns = {_field_name(name): array for name, array in named.items()}
        if orders:
            for k, name in enumerate(orders[0]):
                columns = _broadcast_along(axes[name], k, shape) | columns
        has_coordinates = len(shape) == 1 or any(role_of(name) in "txyz" for name in columns)
        if has_coordinates and len(columns) > 1:
            if not any(role_of(name) == "t" for name in columns):
                columns |= {  # a scalar time applies to every row
                    _field_name(name): np.broadcast_to(array, shape)
                    for name, array in real.items()
                    if array.size == 1 and role_of(name) == "t"
                }
            tables[", ".join(named)] = _table_from_columns(list(columns.items()))
        elif len(shape) == 2:
            tables |= {name: _table_from_matrix(matrix) for name, matrix in named.items()}
    return tables


def real_arrays(arrays: Mapping[str, Array]) -> NamedArrays:
    """The numeric arrays as floats, without their axes of length 1.

    Each field of a record array counts as an array of its own, and masked entries become NaN.
    Complex arrays are passed over, unless their names give them a role.
    """
    result = {}
    for array_name, array in arrays.items():
        fields = {field: array[field] for field in array.dtype.names or ()} or {array_name: array}
        for name, values in fields.items():
            if values.dtype.kind == "c" and values.imag.any():
                if role_of(name) not in ("t", "x", "u") and len(arrays) > 1:
                    continue
                raise InputError(
                    f"{quote([name])} holds complex numbers.",
                    "Save their real part.",
                    code="complex-numbers",
                )
            if values.dtype.kind in "fiuc" and values.size:
                with np.errstate(all="ignore"):
                    result[name] = np.squeeze(np.ma.filled(values.real.astype(float), np.nan))
    return result


def _field_name(name: str) -> str:
    """The name without the structs that contain it: "x" for "run.x"."""
    return name.rpartition(".")[2] if name.replace(".", "").isidentifier() else name


def role_of(name: str) -> str:
    """The role that an array's name would have as a column header, or "none"."""
    return parse_header(_field_name(name)).role or "none"


def _coordinate_vectors(name: str, arrays: NamedArrays) -> NamedArrays:
    """The coordinates in this array: itself for an axis, two or three for a list of points."""
    array, role = arrays[name], role_of(name)
    if array.ndim == 1 and role in ("t", "x", "y", "z"):
        return {_field_name(name): array}
    from_meshgrid = any(a.shape == array.shape and role_of(n) in "ty" for n, a in arrays.items())
    if role == "x" and array.ndim == 2 and min(array.shape) <= 3 and not from_meshgrid:
        return dict(zip("xyz", array.T if array.shape[1] <= len(array) else array, strict=False))
    return {}


def _length(vectors: NamedArrays) -> int:
    return len(next(iter(vectors.values())))


def _axis_orders(axes: dict[str, NamedArrays], shape: tuple[int, ...]) -> list[tuple[str, ...]]:
    """All the sequences of these axes whose lengths equal the shape."""
    if len(axes) > MAX_AXES:
        return []
    return [
        order
        for order in permutations(axes, len(shape))
        if tuple(_length(axes[name]) for name in order) == shape
    ]


def _broadcast_along(vectors: NamedArrays, axis: int, shape: tuple[int, ...]) -> NamedArrays:
    """Each vector as an array of this shape that varies only along `axis`."""
    along = [-1 if i == axis else 1 for i in range(len(shape))]
    return {name: np.broadcast_to(vector.reshape(along), shape) for name, vector in vectors.items()}


def _table_from_matrix(matrix: Array) -> Table | InputError:
    """A table with no headers. A matrix of a few long rows has a quantity in each row."""
    columns = matrix if len(matrix) <= MAX_TRANSPOSED_ROWS < matrix.shape[1] else matrix.T
    if len(columns) > MAX_COLUMNS:
        return InputError(f"it has more than {MAX_COLUMNS:,} columns.", code="too-many-columns")
    return _table_from_columns([("", values) for values in columns])


def _table_from_columns(columns: list[tuple[str, Array]]) -> Table:
    row_numbers = np.arange(1, columns[0][1].size + 1)
    return Table.of(
        [
            Column(header, row_numbers, values.ravel(), index=k)
            for k, (header, values) in enumerate(columns)
        ]
    )
