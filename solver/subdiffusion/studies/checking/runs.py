"""One result of another solver, in any of the forms that people hand over."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.files.runs import SAME_TIME, read_result
from subdiffusion.problem.problem import Problem
from subdiffusion.solution import Solution
from subdiffusion.studies.checking import grids

FORMS = "u, (x, u), (x, y, u), (points, u), a dict with t, x and u, a DataFrame or a file"
NO_TIMES = "it has no times, which when='all' needs. Give a dict or a table with t, x and u."


@dataclass(frozen=True, eq=False)
class Run:
    """`u` is (times, P). `readings` has the points (P, d) for each way that `u` might lie."""

    t: Array
    u: Array
    readings: dict[str, Array]


def run_of(
    given: Any, problem: Problem, M: float | None, every_time: bool, options: Mapping[str, Any]
) -> Run:
    """M may tell how bare values lie. `options` are those of the reader of files."""
    domain, T = problem.domain, problem.T
    t: Array | None
    if isinstance(given, Solution):
        t, readings, u = given.t, {"": given.x.reshape(len(given.x), -1)}, given.u
    elif is_file(given) or isinstance(given, Mapping) or hasattr(given, "itertuples"):
        times, x, u = read_result(given, domain.dimension, None if every_time else T, **options)
        t, readings, u = (
            _by_time(times, x.reshape(len(x), -1), u)
            if x is not None
            else _from_arrays([u], problem, M)
        )
    else:
        several = isinstance(given, tuple | list) and any(np.ndim(part) for part in given[:1])
        parts = given if several and len(given) <= 4 else [given]
        t, readings, u = _from_arrays([_numbers(part) for part in parts], problem, M)
    if t is None and every_time:
        raise ValueError(NO_TIMES)
    t = np.array([T]) if t is None else np.where(abs(t - T) <= SAME_TIME * T, T, t)
    if t.max() > T if every_time else T not in t:
        raise ValueError(f"its times end at {t.max():g}, and the problem's at T = {T:g}.")
    kept = t > 0 if every_time else t == T
    if not kept.any():
        raise ValueError("it has no time after 0.")
    u, points = u.reshape(len(t), -1)[kept], next(iter(readings.values()))
    for k, p in np.argwhere(~(abs(u) < 1e150))[:1]:
        raise ValueError(f"its value number {p + 1} is {u[k, p]:g}. Did the solver blow up?")
    if not np.isfinite(points).all() or _flat(points):
        raise ValueError(f"its points must be finite, and spread out in {domain.dimension}D.")
    order = np.argsort(t[kept])
    settled = {way: grids.settled(x, domain) for way, x in readings.items()}
    return Run(t[kept][order], u[order], settled)


def is_file(given: Any) -> bool:
    return isinstance(given, str | bytes | os.PathLike) or hasattr(given, "read")


def _flat(points: Array) -> bool:
    spread = (points - points[0]) / np.maximum(np.ptp(points, axis=0), 1e-300)
    return bool(np.linalg.matrix_rank(spread) < points.shape[1])


def _numbers(part: Any) -> Array:
    try:
        array = np.asarray(part)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu" or array.size < 2:
        found = "complex numbers" if array.dtype.kind == "c" else type(part).__name__
        raise ValueError(f"it must be {FORMS}, with arrays of real numbers, not {found}.")
    return np.squeeze(array).astype(float)


Parsed = tuple[Array | None, dict[str, Array], Array]


def _by_time(times: Array | None, points: Array, u: Array) -> Parsed:
    if times is None:
        return None, {"": points}, u
    t, counts = np.unique(times, return_counts=True)
    order = np.lexsort([*points.T, times])
    if (counts == counts[0]).all():
        places = points[order].reshape(len(t), counts[0], -1)
        if (places == places[0]).all():
            return t, {"": places[0]}, u[order]
    raise ValueError("it must have the same points at each time.")


def _from_arrays(arrays: list[Array], problem: Problem, M: float | None) -> Parsed:
    *places, u = arrays
    dimension = problem.domain.dimension
    if not places:
        return _from_one(u, problem, M)
    if len(places) == 1 < dimension and places[0].ndim == 2 and dimension in places[0].shape:
        places = list(places[0].T if places[0].shape[1] == dimension else places[0])
    if len(places) == dimension:
        if all(x.shape == places[0].shape for x in places) and u.shape == places[0].shape:
            return None, {"": np.column_stack([x.ravel() for x in places])}, u
        if all(x.ndim == 1 for x in places):
            if found := grids.readings(places, u.shape):
                return None, found, u
            if u.ndim == 2 and u.shape.count(len(places[0])) == 1 == len(set(map(len, places))):
                last = u[-1] if u.shape[1] == len(places[0]) else u[:, -1]  # of a history
                return _from_arrays([*places, last], problem, M)
    shapes = ", ".join(str(array.shape) for array in arrays)
    raise ValueError(f"its shapes {shapes} make no result in {dimension}D. Give {FORMS}.")


def _from_one(u: Array, problem: Problem, M: float | None) -> Parsed:
    """Bare values, or a table whose last column holds them."""
    dimension = problem.domain.dimension
    if u.ndim == 2 and min(u.shape) == dimension + 1 < max(u.shape):
        return _from_arrays(list(u if len(u) == dimension + 1 else u.T), problem, M)
    if u.ndim == 1 and (side := round(len(u) ** (1 / dimension))) ** dimension == len(u):
        u = u.reshape((side,) * dimension)
    if u.ndim != dimension:
        raise ValueError(f"its shape {u.shape} is no grid in {dimension}D. Give {FORMS}.")
    return None, grids.uniform_readings(problem.domain, u.shape, M), u
