"""Finds each layout that a run's arrays may have: each way to assign its values to points.

For example, a square array may be indexed as [x, y] or as [y, x], and values with no coordinates
may lie at nodes or at cell centres. All layouts that fit the shapes are kept, and `run_errors`
picks the one with the least error. A layout's name is a phrase that completes "The values were
taken to be …". It is "" where there is nothing to say.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.errors import InputError
from subdiffusion.space.box import Box
from subdiffusion.space.domain import Domain
from subdiffusion.space.interval import Interval

GIVE_A_KNOWN_FORM = (
    "Give u, (x, u), (x, y, u), (points, u), a dict with t, x and u, a DataFrame or a file."
)


class Samples(NamedTuple):
    """The `points` (P, d) and the values `u`, which run by time and then by point."""

    points: Array
    u: Array


ParsedRun = tuple[Array | None, dict[str, Samples]]
"""The times of a run, if it has any, and its samples by the name of the layout."""


def from_arrays(arrays: list[Array], t: Array | None, domain: Domain, M: float | None) -> ParsedRun:
    """Interpret `arrays`: the coordinates, if there are any, and then the values.

    If the values have a time axis but the times `t` are not given, only the last time is taken.
    `M` is the run's resolution, if it is known.
    """
    *coordinates, u = arrays
    dimension, last_time = domain.dimension, None if t is None else t[-1:]
    if not coordinates and u.ndim == 2 and min(u.shape) == dimension + 1 < max(u.shape):
        # A table with a row or a column for each point.
        *coordinates, u = u if len(u) == dimension + 1 else u.T
    if len(coordinates) == 1 < dimension:
        (points,) = coordinates
        if points.ndim == 2 and dimension in points.shape:  # either (P, d) or (d, P)
            coordinates = list(points.T if points.shape[1] == dimension else points)
    if not coordinates:
        uniform = _uniform_layouts(u.shape, domain, M)
        return last_time, {name: Samples(x, u) for name, x in uniform.items()}
    if len(coordinates) == dimension:
        if layouts := _coordinate_layouts(coordinates, u.shape):
            return last_time, {name: Samples(x, u) for name, x in layouts.items()}
        if histories := _history_layouts(coordinates, u, t):
            return t, histories
    shapes = ", ".join(str(array.shape) for array in arrays)
    times = f" and its {len(t)} times" if t is not None and len(t) > 1 else ""
    raise InputError(
        f"its shapes {shapes}{times} do not describe a result in {dimension}D.",
        GIVE_A_KNOWN_FORM,
        code="run-shapes",
    )


def _history_layouts(coordinates: list[Array], u: Array, t: Array | None) -> dict[str, Samples]:
    """The layouts in which the first or the last index of `u` counts the times."""
    if u.ndim <= 1:
        return {}
    layouts = {}
    for index, history in (("first", u), ("last", np.moveaxis(u, -1, 0))):
        if t is not None and len(t) != len(history):
            continue
        for in_space, points in _coordinate_layouts(coordinates, history.shape[1:]).items():
            name = _join(f"a history with time as its {index} index", in_space)
            layouts[name] = Samples(points, history[-1] if t is None else history)
    return layouts


def _coordinate_layouts(coordinates: list[Array], shape: tuple[int, ...]) -> dict[str, Array]:
    """By layout, the points (P, d) of the entries of an array of this shape, which may be flat.

    The `coordinates` either list every point, or are the axes of a tensor-product grid.
    """
    if all(x.shape == coordinates[0].shape for x in coordinates):
        by_rows = np.column_stack([x.ravel() for x in coordinates])
        if shape == coordinates[0].shape:
            return {"": by_rows}
        if shape == (coordinates[0].size,):
            by_columns = np.column_stack([x.T.ravel() for x in coordinates])
            return {"flattened row by row": by_rows, "flattened column by column": by_columns}
    if any(x.ndim != 1 for x in coordinates):
        return {}
    counts = [len(x) for x in coordinates]
    shapes = dict.fromkeys(permutations(counts)) if shape == (np.prod(counts),) else [shape]
    return {name: x for each in shapes for name, x in _axis_orders(coordinates, each).items()}


def _axis_orders(axes: list[Array], shape: tuple[int, ...]) -> dict[str, Array]:
    """The points (P, d) of an array's entries, for each order of the `axes` that fits its shape."""
    layouts = {}
    for order in permutations(range(len(axes))):
        if tuple(len(axes[axis]) for axis in order) == shape:
            meshes = np.meshgrid(*(axes[axis] for axis in order), indexing="ij")
            indices = ", ".join("xyz"[axis] for axis in order)
            points = np.column_stack([meshes[order.index(k)].ravel() for k in range(len(axes))])
            layouts[f"indexed as [{indices}]" if len(axes) > 1 else ""] = points
    return layouts


def _uniform_layouts(shape: tuple[int, ...], domain: Domain, M: float | None) -> dict[str, Array]:
    """By layout, the points (P, d) of values that come with no coordinates, on a uniform grid."""
    dimension = domain.dimension
    if len(shape) == 1 and (side := round(shape[0] ** (1 / dimension))) ** dimension == shape[0]:
        shape = (side,) * dimension  # a flattened square or cube
    if len(shape) != dimension or min(shape) < 2:
        raise InputError(
            f"its shape {shape} is not that of a grid in {dimension}D.",
            GIVE_A_KNOWN_FORM,
            code="run-shapes",
        )
    if not isinstance(domain, Interval | Box):
        raise InputError(
            "it has no coordinates, which a run on this domain needs.",
            "Give (points, u).",
            code="run-needs-points",
        )
    # Prefer the grids that have M cells. But if M is the number of values, it may count the points.
    with_M_cells = [
        name for name, gaps in grids.UNIFORM_GRIDS.items() if shape[0] - 1 + sum(gaps) == M
    ]
    candidates = with_M_cells if with_M_cells and shape[0] != M else list(grids.UNIFORM_GRIDS)
    layouts = {}
    for grid in candidates:
        for counts in dict.fromkeys(permutations(shape)):
            axes = [
                grids.uniform_axis(count, low, high, grid)
                for count, (low, high) in zip(counts, domain.bounds.T, strict=True)
            ]
            for order, points in _axis_orders(axes, shape).items():
                layouts[_join(f"at {grid}", order)] = points
    return layouts


def _join(phrase: str, addition: str) -> str:
    return f"{phrase}, {addition}" if addition else phrase
