"""Reads all runs of a check, and finds their resolutions and whether space or time is refined."""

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
from subdiffusion.checking.runs import Run, RunLabel, is_file, read_run
from subdiffusion.errors import InputError
from subdiffusion.files.sheets.tables import quote
from subdiffusion.problem.problem import Problem
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.solution import Solution

EXPECTED = "a dict of results by resolution, a list of them, or a function of the resolution"
# The resolutions at which a function is called by default: cells by dimension, or time steps.
DEFAULT_MESHES = {1: (8, 16, 32, 64, 128), 2: (4, 8, 16, 32), 3: (4, 8, 16)}
DEFAULT_STEPS = (16, 32, 64, 128, 256)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?", re.IGNORECASE)  # in the name of a file


@dataclass(frozen=True, eq=False)
class RunSeries:
    """The `runs` in the order in which they were given."""

    runs: list[Run]
    keys: list[float] | None  # their resolutions as stated, or None if the points must tell
    file_names: list[str]  # "" for a run that is not a named file
    layouts: list[str]  # the names of the layouts that are possible for all runs
    refine: str  # "space" or "time"


def read_series(
    given: Any,
    problem: Problem,
    resolutions: Any,
    refine: str | None,
    all_times: bool,
    options: Mapping[str, Any],
    report: ProgressCallback,
) -> RunSeries:
    """Read the argument `runs` of `check`. If it is a function, call it at each resolution."""
    keys, results = _keys_and_results(given, problem, resolutions, refine)
    runs: list[Run] = []
    file_names = [_file_name(result) for result in results]
    for i, key in enumerate(keys or [None] * len(results)):
        result = given(key) if callable(given) else results[i]
        if file_names[i]:
            label = RunLabel(quote([file_names[i]]), is_file_name=True)
        else:
            label = RunLabel(f"runs[{i if key is None else key}]", is_file_name=False)
        runs.append(read_run(result, label, problem, key, all_times, options))
        report((i + 1) / len(results))
    layouts = _common_layouts(runs)
    same_mesh = len({len(run.samples(layouts[0]).points) for run in runs}) == 1
    refine = refine or ("time" if same_mesh else "space")
    if keys is None and (refine == "time" or same_mesh):
        keys = _infer_steps(results, file_names)
    return RunSeries(runs, keys, file_names, layouts, refine)


def _common_layouts(runs: list[Run]) -> list[str]:
    """The layouts that all the ambiguous runs allow, or [""] if no run is ambiguous."""
    ambiguous = [run.layouts for run in runs if len(run.layouts) > 1]
    if not ambiguous:
        return [""]
    common = [name for name in ambiguous[0] if all(name in layouts for layouts in ambiguous)]
    if not common:
        raise InputError(
            "The runs have arrays whose axes differ in their order.",
            "Give (points, u).",
            code="run-layouts-differ",
        )
    return common


def resolutions_of(
    series: RunSeries, layout: str, problem: Problem
) -> tuple[str, list[Any], Array]:
    """Work out what the keys mean: numbers of cells or steps, or their sizes.

    Returns the name of the table's index ("M", "N", "h" or "dt"), its values, and each run's
    fineness, which is proportional to 1/h or 1/Δt.
    """
    keys, in_time = series.keys, series.refine == "time"
    points = [run.samples(layout).points for run in series.runs]
    cells = np.array([grids.cells_per_edge(x, problem.domain) for x in points])
    if keys is None:
        name, keys, fineness = "M", [round(M) for M in cells], cells
    elif any(key % 1 for key in keys) or (not in_time and _keys_are_cell_sizes(keys, cells)):
        name, fineness = "dt" if in_time else "h", 1 / np.array(keys)
    else:
        name, fineness = "N" if in_time else "M", np.array(keys, dtype=float)
        # A key may count the points on an edge, or all nodes. Taken for M, it would bias the rates.
        on_grids = all(grids.tensor_axes(np.unique(x, axis=0)) for x in points)
        near_cell_count = on_grids and abs(fineness - cells).max() <= 2
        if not in_time and (near_cell_count or _keys_count_all_nodes(fineness, points, problem)):
            fineness = cells
    if len(set(fineness)) < len(fineness):
        raise InputError(
            f"There are two results with the same {name}, among {sorted(keys)}.",
            "Keep one for each resolution.",
            code="repeated-resolution",
        )
    return name, keys, fineness


def _keys_are_cell_sizes(keys: list[float], cells: Array) -> bool:
    """Whether a larger key goes with fewer cells, as for cells of 4, 2 and 1 nm."""
    return bool((np.diff(cells[np.argsort(keys)]) < 0).all())


def _keys_count_all_nodes(keys: Array, points: list[Array], problem: Problem) -> bool:
    """Whether the keys grow like the number of points, and not like its d-th root."""
    keys_per_point = keys / [len(x) for x in points]
    tolerance = (keys.max() / keys.min()) ** 0.25
    return problem.domain.dimension > 1 and keys_per_point.max() < tolerance * keys_per_point.min()


def _keys_and_results(
    given: Any, problem: Problem, resolutions: Any, refine: str | None
) -> tuple[list[float] | None, list[Any]]:
    """The resolutions, if they are stated, and the results. For a function, each result is None."""
    if isinstance(given, str | os.PathLike):
        given = _matching_files(given)
    if isinstance(given, Mapping):
        if resolutions is not None:
            raise InputError(
                "The keys of runs are its resolutions.",
                "Leave resolutions out.",
                code="conflicting-arguments",
            )
        resolutions, results = list(given), list(given.values())
    elif callable(given):
        default = DEFAULT_STEPS if refine == "time" else DEFAULT_MESHES[problem.domain.dimension]
        resolutions = default if resolutions is None else resolutions
        results = []
    elif isinstance(given, Iterable) and not is_file(given) and not hasattr(given, "itertuples"):
        results = list(given)
    else:
        raise checks.refusal("runs", given, EXPECTED)
    if resolutions is not None and not isinstance(resolutions, Iterable):
        raise checks.refusal("resolutions", resolutions, "a list such as [16, 32, 64]")
    keys = None if resolutions is None else [_checked_key(key) for key in resolutions]
    if callable(given):
        results = [None] * len(keys or ())
    if keys is not None and len(keys) != len(results):
        raise InputError(
            f"There are {len(results)} runs, but {len(keys)} resolutions.",
            "Give one resolution for each run.",
            code="resolution-count",
        )
    if len(results) < 2:
        raise InputError(
            f"A rate needs results at two resolutions or more, not {len(results)}.",
            code="too-few-runs",
        )
    return keys, results


def _matching_files(pattern: Any) -> list[str]:
    paths = sorted(glob.glob(os.path.expanduser(pattern)))
    if not paths:
        raise InputError(f"No file matches runs = {os.fspath(pattern)!r}.", code="no-matching-file")
    return paths


def _checked_key(key: Any) -> float:
    """A resolution as a number, which is an int if it is whole."""
    expected = "a number of cells or steps, such as 32, or their size, such as 1/32"
    value = checks.number("A resolution", key, expected, least=1e-100)
    return value if value % 1 else int(value)


def _file_name(result: Any) -> str:
    """The name of a path or of an open file, without its folder. For any other result it is ""."""
    path = getattr(result, "name", None) if hasattr(result, "read") else result
    return Path(path).name if isinstance(path, str | os.PathLike) else ""


def _infer_steps(results: Sequence[Any], file_names: Sequence[str]) -> list[float]:
    """The number or the size of each run's time steps, from Solutions or from the files' names.

    Exactly one number must differ between the names. Consecutive numbers, as in try1 and try2, only
    count the files and are not taken.
    """
    if all(isinstance(result, Solution) for result in results):
        return [result.N for result in results]
    numbers = [list(map(float, NUMBER.findall(Path(name).stem))) for name in file_names]
    if len(set(map(len, numbers))) == 1:
        varying = [values for values in zip(*numbers, strict=True) if len(set(values)) > 1]
        if len(varying) == 1 and min(varying[0]) > 0 and set(np.diff(sorted(varying[0]))) != {1}:
            return [_checked_key(number) for number in varying[0]]
    raise InputError(
        "The runs do not state their numbers of time steps.",
        "Put those in the files' names, as in N32.csv and N64.csv, or give the runs as a dict by "
        "resolution.",
        code="steps-unknown",
    )
