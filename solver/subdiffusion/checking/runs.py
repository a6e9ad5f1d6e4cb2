"""One result of another solver, in any of the forms that people hand over."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.shapes import FORMS, Parsed, Reading, from_arrays
from subdiffusion.files.run_grids import counts_columns, grid_of
from subdiffusion.files.runs import SAME_TIME, read_rows
from subdiffusion.files.sheets.books import read_book
from subdiffusion.problem.problem import Problem
from subdiffusion.solution import Solution
from subdiffusion.space.domain import Domain

NO_TIMES = "it has no times, which when='all' needs. Give a dict or a table with t, x and u."


@dataclass(frozen=True, eq=False)
class Run:
    """`readings` has the points (P, d) and u (times, P), for each way that the values might lie."""

    t: Array
    readings: dict[str, Reading]
    doubtful_top: bool  # the file's first row may be titles that number the columns


def run_of(
    given: Any, problem: Problem, M: float | None, every_time: bool, options: Mapping[str, Any]
) -> Run:
    """M may tell how bare values lie. `options` are those of the reader of files."""
    domain, T = problem.domain, problem.T
    t: Array | None
    doubtful_top = False
    if isinstance(given, Solution):
        t, readings = given.t, {"": Reading(given.x.reshape(len(given.x), -1), given.u)}
    elif is_file(given) or isinstance(given, Mapping) or hasattr(given, "itertuples"):
        reading = dict(options)
        title, sheet = reading.pop("u", None), reading.pop("sheet", None)
        book = read_book(given, **reading)
        doubtful_top = is_file(given) and counts_columns(book)
        if sheet is None and (grid := grid_of(book, domain.dimension, title)):
            t, readings = from_arrays(grid.arrays, grid.t, domain, M)
        else:
            t, x, u = read_rows(book, domain.dimension, None if every_time else T, title, sheet)
            t, readings = _by_time(t, x.reshape(len(x), -1), u)
    else:
        several = isinstance(given, tuple | list) and any(np.ndim(part) for part in given[:1])
        parts = given if several and len(given) <= 4 else [given]
        t, readings = from_arrays([_numbers(part) for part in parts], None, domain, M)
    if t is None and every_time:
        raise ValueError(NO_TIMES)
    t = np.array([T]) if t is None else np.where(abs(t - T) <= SAME_TIME * T, T, t)
    if t.max() > T if every_time else T not in t:
        raise ValueError(f"its times end at {t.max():g}, and the problem's at T = {T:g}.")
    kept = t > 0 if every_time else t == T
    if not kept.any():
        raise ValueError("it has no time after 0.")
    rows = np.flatnonzero(kept)[np.argsort(t[kept])]
    sound = {
        way: _sound(points, u.reshape(len(t), -1)[rows], domain)
        for way, (points, u) in readings.items()
    }
    return Run(t[rows], sound, doubtful_top)


def _sound(points: Array, u: Array, domain: Domain) -> Reading:
    for k, p in np.argwhere(~(abs(u) < 1e150))[:1]:
        raise ValueError(f"its value number {p + 1} is {u[k, p]:g}. Did the solver blow up?")
    if not np.isfinite(points).all() or _flat(points):
        raise ValueError(f"its points must be finite, and spread out in {domain.dimension}D.")
    return Reading(grids.settled(points, domain), u)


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


def _by_time(times: Array | None, points: Array, u: Array) -> Parsed:
    if times is None:
        return None, {"": Reading(points, u)}
    t, counts = np.unique(times, return_counts=True)
    order = np.lexsort([*points.T, times])
    if (counts == counts[0]).all():
        places = points[order].reshape(len(t), counts[0], -1)
        if (places == places[0]).all():
            return t, {"": Reading(places[0], u[order])}
    raise ValueError("it must have the same points at each time.")
