"""Named arrays → tables: arrays of one shape side by side, with the axes that they lie on."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.sheets.headers import MAX_COLUMNS, MAX_TURNED
from subdiffusion.files.sheets.tables import Column, Table, listed
from subdiffusion.files.sheets.titles import parsed

MAX_ARRAYS = 200
Named = dict[str, Array]


def tables_of(arrays: Mapping[str, Array]) -> dict[str, Table | str]:
    """A table for each shape, or the reason why there is none, keyed by its arrays' names."""
    if len(arrays) > MAX_ARRAYS:
        raise ValueError(f"it holds more than the limit of {MAX_ARRAYS} arrays")
    real = real_arrays(arrays)
    axes = {name: found for name in real if (found := _axis(name, real))}
    shapes: dict[tuple[int, ...], Named] = {}
    for name, array in real.items():
        if array.size > 1 and len(axes.get(name, ())) < 2:
            shapes.setdefault(array.shape, {})[name] = array
    tables: dict[str, Table | str] = {}
    spent: set[str] = set()
    for shape, named in sorted(shapes.items(), key=lambda item: -len(item[0])):
        if named.keys() <= spent:
            continue
        others = {name: axis for name, axis in axes.items() if name not in named}
        others = {name: axis for name, axis in others.items() if _length(axis) in shape}
        orders = [
            order
            for order in (permutations(others, len(shape)) if len(others) <= 4 else ())
            if tuple(_length(others[name]) for name in order) == shape
        ]
        columns = {_short(name): array for name, array in named.items()}
        if orders:
            spent |= others.keys()
        if len(orders) > 1:
            tables[", ".join(named)] = (
                f"{listed(list(named))} has the shape {shape}, which does not tell the order of "
                f"the axes {listed(list(others))}. Save these with that shape too, as meshgrid does"
            )
            continue
        for k, name in enumerate(orders[0] if orders else ()):
            along = [-1 if i == k else 1 for i in range(len(shape))]
            spread = {t: np.broadcast_to(v.reshape(along), shape) for t, v in others[name].items()}
            columns = spread | columns
        placed = len(shape) == 1 or any(role_of(title) in "txyz" for title in columns)
        if placed and len(columns) > 1:
            times = {_short(n): a for n, a in real.items() if a.size == 1 and role_of(n) == "t"}
            if not any(role_of(title) == "t" for title in columns):
                columns |= {title: np.broadcast_to(time, shape) for title, time in times.items()}
            tables[", ".join(named)] = _table(list(columns.items()))
        elif len(shape) == 2:
            tables |= {name: _untitled(matrix) for name, matrix in named.items()}
    return tables


def real_arrays(arrays: Mapping[str, Array]) -> Named:
    """The arrays of real numbers without their axes of length 1, and a record's fields singly."""
    found = {}
    for name, array in arrays.items():
        fields = {field: array[field] for field in array.dtype.names or ()} or {name: array}
        for title, values in fields.items():
            if values.dtype.kind == "c" and values.imag.any():
                raise ValueError(f"{listed([title])} holds complex numbers. Save their real part")
            if values.dtype.kind in "fiuc" and values.size:
                with np.errstate(all="ignore"):
                    found[title] = np.squeeze(values.real).astype(float)
    return found


def _short(name: str) -> str:
    return name.rpartition(".")[2] if name.replace(".", "").isidentifier() else name


def role_of(name: str) -> str:
    return parsed(_short(name)).role or "none"


def _axis(name: str, arrays: Named) -> Named:
    """The coordinates that an array lists: its own, or two or three if it holds points."""
    array, role = arrays[name], role_of(name)
    if array.ndim == 1 and role in ("t", "x", "y", "z"):
        return {_short(name): array}
    on_grid = any(a.shape == array.shape and role_of(n) in "ty" for n, a in arrays.items())
    if role == "x" and array.ndim == 2 and min(array.shape) <= 3 and not on_grid:
        return dict(zip("xyz", array.T if array.shape[1] <= len(array) else array, strict=False))
    return {}


def _length(axis: Named) -> int:
    return len(next(iter(axis.values())))


def _untitled(matrix: Array) -> Table | str:
    columns = matrix if len(matrix) <= MAX_TURNED < matrix.shape[1] else matrix.T
    if len(columns) > MAX_COLUMNS:
        return f"it has more than {MAX_COLUMNS:,} columns"
    return _table([("", values) for values in columns])


def _table(columns: list[tuple[str, Array]]) -> Table:
    rows = np.arange(1, columns[0][1].size + 1)
    return Table.of([Column(title, rows, values.ravel()) for title, values in columns])
