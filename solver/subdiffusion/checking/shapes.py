"""Each way in which an array of values can lie on the coordinates that come with it."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.space.domain import Domain

FORMS = "u, (x, u), (x, y, u), (points, u), a dict with t, x and u, a DataFrame or a file"


class Reading(NamedTuple):
    points: Array
    u: Array


Parsed = tuple[Array | None, dict[str, Reading]]  # the times, and the readings by their names


def from_arrays(arrays: list[Array], t: Array | None, domain: Domain, M: float | None) -> Parsed:
    """The values come last. Without the times `t`, only the end of a history is taken."""
    *places, u = arrays
    dimension, last = domain.dimension, None if t is None else t[-1:]
    if not places and u.ndim == 2 and min(u.shape) == dimension + 1 < max(u.shape):
        *places, u = u if len(u) == dimension + 1 else u.T  # a table of points
    if len(places) == 1 < dimension and places[0].ndim == 2 and dimension in places[0].shape:
        places = list(places[0].T if places[0].shape[1] == dimension else places[0])
    if not places:
        return last, {way: Reading(x, u) for way, x in _uniform(u.shape, domain, M).items()}
    if len(places) == dimension:
        if found := _points(places, u.shape):
            return last, {way: Reading(x, u) for way, x in found.items()}
        histories = {"first": u, "last": np.moveaxis(u, -1, 0)} if u.ndim > 1 else {}
        readings = {
            ", ".join(filter(None, (f"a history with time as its {index} index", way))): Reading(
                x, history[-1] if t is None else history
            )
            for index, history in histories.items()
            for way, x in _points(places, history.shape[1:]).items()
            if t is None or len(t) == len(history)
        }
        if readings:
            return t, readings
    shapes = ", ".join(str(array.shape) for array in arrays)
    times = f" and its {len(t)} times" if t is not None and len(t) > 1 else ""
    raise ValueError(f"its shapes {shapes}{times} make no result in {dimension}D. Give {FORMS}.")


def _points(places: list[Array], shape: tuple[int, ...]) -> dict[str, Array]:
    """The points (P, d) of the entries of an array with this shape, which may be a flat one."""

    def listed(order: str) -> Array:
        return np.column_stack([(x.T if order == "column" else x).ravel() for x in places])

    alike = all(x.shape == places[0].shape for x in places)
    if alike and shape == places[0].shape:
        return {"": listed("row")}
    if alike and shape == (places[0].size,):
        return {f"flattened {order} by {order}": listed(order) for order in ("row", "column")}
    if any(x.ndim != 1 for x in places):
        return {}
    counts = [len(x) for x in places]
    shapes = dict.fromkeys(permutations(counts)) if shape == (np.prod(counts),) else [shape]
    return {way: x for each in shapes for way, x in grids.readings(places, each).items()}


def _uniform(shape: tuple[int, ...], domain: Domain, M: float | None) -> dict[str, Array]:
    dimension = domain.dimension
    if len(shape) == 1 and (side := round(shape[0] ** (1 / dimension))) ** dimension == shape[0]:
        shape = (side,) * dimension
    if len(shape) != dimension or min(shape) < 2:
        raise ValueError(f"its shape {shape} is no grid in {dimension}D. Give {FORMS}.")
    return grids.uniform_readings(domain, shape, M)
