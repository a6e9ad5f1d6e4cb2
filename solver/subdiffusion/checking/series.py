"""The runs of a check as a series: what is refined from one to the next, and by how much."""

import glob
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.runs import Run, is_file, run_of
from subdiffusion.checking.shapes import Reading
from subdiffusion.errors import InputError
from subdiffusion.files.sheets.tables import listed
from subdiffusion.problem.problem import Problem
from subdiffusion.runtime.progress import Report
from subdiffusion.solution import Solution

WANTED = "a dict of results by resolution, a list of them, or a function of the resolution"
USUAL_MESHES = {1: (8, 16, 32, 64, 128), 2: (4, 8, 16, 32), 3: (4, 8, 16)}
USUAL_STEPS = (16, 32, 64, 128, 256)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Series:
    """`keys` are the resolutions as given, if they were. `ways` are the readings that all share."""

    runs: list[Run]
    keys: list[float] | None
    names: list[str]
    ways: list[str]
    refine: str


def series_of(
    given: Any, problem: Problem, resolutions: Any, refine: str | None, every_time: bool,
    options: Mapping[str, Any], report: Report,
) -> Series:  # fmt: skip
    keys, results = _listed(given, problem, resolutions, refine)
    runs: list[Run] = []
    names = [_name(result) for result in results]
    for i, key in enumerate(keys or [None] * len(results)):
        result = given(key) if callable(given) else results[i]
        try:
            runs.append(run_of(result, problem, key, every_time, options))
        except ValueError as error:
            label = listed([names[i]]) if names[i] else f"runs[{i if key is None else key}]"
            if names[i] and str(error).startswith(label):
                raise
            if not isinstance(error, InputError):
                raise InputError(f"{label} cannot be used: {error}", code="unusable-run") from error
            error.add_context(f"{label} cannot be used:")
            raise
        report((i + 1) / len(results))
    open_ = [list(run.readings) for run in runs if len(run.readings) > 1]
    ways = [way for way in (open_ or [[""]])[0] if all(way in others for others in open_)]
    if not ways:
        raise ValueError("runs has arrays whose axes differ in their order. Give (points, u).")
    same_mesh = len({len(reading_of(run, ways[0]).points) for run in runs}) == 1
    refine = refine or ("time" if same_mesh else "space")
    if keys is None and (refine == "time" or same_mesh):
        keys = _steps(results, names)
    return Series(runs, keys, names, ways, refine)


def reading_of(run: Run, way: str) -> Reading:
    return run.readings[way] if way in run.readings else next(iter(run.readings.values()))


def resolutions_of(series: Series, way: str, problem: Problem) -> tuple[str, list[Any], Array]:
    """The name and the values of the table's index, and numbers that grow as 1/h or 1/Δt."""
    keys, in_time = series.keys, series.refine == "time"
    points = [reading_of(run, way).points for run in series.runs]
    counted = np.array([grids.cells(x, problem.domain) for x in points])
    if keys is None:
        name, keys, sizes = "M", [round(M) for M in counted], counted
    elif any(key % 1 for key in keys) or (not in_time and _fall_as(keys, counted)):
        name, sizes = "dt" if in_time else "h", 1 / np.array(keys)
    else:
        name, sizes = "N" if in_time else "M", np.array(keys, dtype=float)
        # A key may count the points, or the unknowns, which would bias the rates.
        gridded = all(grids.axes_of(np.unique(x, axis=0)) for x in points)
        totals = sizes / [len(x) for x in points]
        near = gridded and abs(sizes - counted).max() <= 2
        if not in_time and (near or _count_nodes(sizes, totals, problem)):
            sizes = counted
    if len(set(sizes)) < len(sizes):
        raise ValueError(f"runs has two results with the same {name}, among {sorted(keys)}.")
    return name, keys, sizes


def _fall_as(keys: list[float], cells: Array) -> bool:
    """Whether whole keys are the cells' sizes, as 4, 2 and 1 nm: the larger, the fewer cells."""
    return bool((np.diff(cells[np.argsort(keys)]) < 0).all())


def _count_nodes(sizes: Array, ratios: Array, problem: Problem) -> bool:
    """Whether the keys keep in step with the number of points, and not with its d-th root."""
    growth = (sizes.max() / sizes.min()) ** 0.25
    return problem.domain.dimension > 1 and ratios.max() < growth * ratios.min()


def _listed(
    given: Any, problem: Problem, resolutions: Any, refine: str | None
) -> tuple[list[float] | None, list[Any]]:
    if isinstance(given, str | os.PathLike):
        given = sorted(glob.glob(os.path.expanduser(given))) or _no_match(given)
    if isinstance(given, Mapping):
        if resolutions is not None:
            raise ValueError("The keys of runs are its resolutions. Leave resolutions out.")
        resolutions, results = list(given), list(given.values())
    elif callable(given):
        usual = USUAL_STEPS if refine == "time" else USUAL_MESHES[problem.domain.dimension]
        resolutions = usual if resolutions is None else resolutions
        results = []
    elif isinstance(given, Iterable) and not is_file(given) and not hasattr(given, "itertuples"):
        results = list(given)
    else:
        raise checks.refusal("runs", given, WANTED)
    if resolutions is not None and not isinstance(resolutions, Iterable):
        raise checks.refusal("resolutions", resolutions, "a list such as [16, 32, 64]")
    keys = None if resolutions is None else [_key(key) for key in resolutions]
    results = [None] * len(keys or ()) if callable(given) else results
    if keys is not None and len(keys) != len(results):
        raise ValueError(f"There are {len(results)} runs, but {len(keys)} resolutions.")
    if len(results) < 2:
        raise ValueError(f"A rate needs results at two resolutions or more, not {len(results)}.")
    return keys, results


def _no_match(pattern: Any) -> list[str]:
    raise ValueError(f"No file matches runs = {os.fspath(pattern)!r}.")


def _key(key: Any) -> float:
    wanted = "a number of cells or steps, such as 32, or their size, such as 1/32"
    value = checks.number("A resolution", key, wanted, least=1e-100)
    return value if value % 1 else int(value)


def _name(result: Any) -> str:
    path = getattr(result, "name", None) if hasattr(result, "read") else result
    return Path(path).name if isinstance(path, str | os.PathLike) else ""


def _steps(results: Sequence[Any], names: Sequence[str]) -> list[float]:
    """From the one number that differs between the files' names, unless it only counts them."""
    if all(isinstance(result, Solution) for result in results):
        return [result.N for result in results]
    numbers = [list(map(float, NUMBER.findall(Path(name).stem))) for name in names]
    slots = zip(*numbers, strict=True) if len(set(map(len, numbers))) == 1 else ()
    varying = [slot for slot in slots if len(set(slot)) > 1]
    if len(varying) == 1 and min(varying[0]) > 0 and set(np.diff(sorted(varying[0]))) != {1}:
        return [_key(number) for number in varying[0]]
    raise ValueError(
        "The runs do not tell their numbers of time steps. Put those in the files' names, as in "
        "N32.csv and N64.csv, or give the runs as a dict by resolution."
    )
