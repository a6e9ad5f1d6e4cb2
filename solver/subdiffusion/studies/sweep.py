"""Runs one study for each point of a grid of parameters, in threads, processes or on Dask."""

import inspect
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import fields, replace
from itertools import product
from math import prod
from typing import Any, NamedTuple

import pandas as pd

from subdiffusion import checks
from subdiffusion.errors import ArgumentError, InputError, TooLargeError
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, collect_warnings, warn_caller
from subdiffusion.runtime import limits
from subdiffusion.runtime.cores import cores
from subdiffusion.runtime.progress import Progress, track_progress
from subdiffusion.solve import solve

PROBLEM_FIELDS = frozenset(field.name for field in fields(Problem))
STUDY_RESULT = "a DataFrame or something with a table"  # for error messages


class _CaseResult(NamedTuple):
    """What a worker sends back for one point of the grid."""

    table: pd.DataFrame
    remarks: list[Remark]


def sweep(
    study: Callable[..., Any],
    problem: Problem,
    grid: Mapping[str, Iterable[Any]],
    *,
    executor: Any = None,
    progress: Progress = None,
    **fixed: Any,
) -> pd.DataFrame:
    """Call `study(problem, ...)` for each combination in `grid`, and stack the tables.

    The warnings of the cases are collected where they run, and each distinct one is raised once,
    here. That includes the warnings of the solves within a `study` of your own.

    Args:
        study: A function of a Problem that returns a DataFrame, or something with a `table`.
        problem: What each case is a variant of.
        grid: Lists of values, by the name of an argument of Problem, of one of the problem's
            parameters, or of an argument of the study.
        executor: One of concurrent.futures, or a Dask Client. By default the cases run in threads
            on the local cores; the solvers release the GIL.
        progress: As in `solve`.
        fixed: Values that are the same in all cases, by the same kinds of name as in `grid`.

    Returns:
        A DataFrame with a column for each name of the grid, the tables' own columns, and
        `failure`: empty, or the error of a case, which then has a single row.

    >>> import subdiffusion as sd
    >>> found = sd.sweep(sd.temporal_study, sd.Problem(0.5), {"alpha": [0.4, 0.8]}, N=[8, 16])
    >>> found[["alpha", "N"]].to_numpy().tolist()
    [[0.4, 8.0], [0.4, 16.0], [0.8, 8.0], [0.8, 16.0]]
    """
    model_of(problem)
    cases = _cases(study, problem, grid, fixed)
    executor = _as_executor(executor)
    ended = threading.Event()

    def stop_if_ended(fraction: float) -> None:
        if ended.is_set():
            raise CancelledError

    # Only our own threads can be told to stop, since the event cannot be sent to another process.
    stop = stop_if_ended if executor is None else False
    pool = executor or ThreadPoolExecutor(cores(), "subdiffusion-sweep")
    futures: list[Future[_CaseResult]] = []
    try:
        with track_progress(progress, "sweep") as report:
            for case in cases:
                futures.append(_submit(pool, study, problem, {**fixed, **case}, stop))
            pending = set(futures)
            while pending:
                pending = wait(pending, 0.1, FIRST_COMPLETED).not_done
                # `wait` overlooks a future that was cancelled without notice.
                pending = {future for future in pending if not future.cancelled()}
                report(1 - len(pending) / len(futures))
    finally:
        ended.set()
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
    succeeded = [future for future in futures if not future.cancelled() and not future.exception()]
    warn_caller(*(future.result().remarks for future in succeeded))
    rows = [row for case, future in zip(cases, futures, strict=True) for row in _rows(case, future)]
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("failure"), "failure"]]


def _as_executor(executor: Any) -> Executor | None:
    """Check the `executor` argument, and give a Dask Client the interface of an Executor."""
    if hasattr(executor, "get_executor"):  # a Dask Client, whose own futures `wait` cannot watch
        return executor.get_executor(pure=False)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        wanted = "an executor of concurrent.futures, a Dask Client, or None"
        raise checks.refusal("executor", executor, wanted)
    return executor


def _cases(
    study: Callable[..., Any],
    problem: Problem,
    grid: Mapping[str, Iterable[Any]],
    fixed: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """Check the arguments of `sweep`, and return each combination of the grid's values."""
    if not isinstance(grid, Mapping):
        raise checks.refusal("grid", grid, "a mapping such as {'alpha': [0.3, 0.5]}")
    arguments = inspect.signature(study).parameters if callable(study) else {}
    # A first argument such as `alpha` shows that the function does not take a Problem.
    if study is solve or next(iter(arguments), "alpha") in PROBLEM_FIELDS:
        given = getattr(study, "__name__", study)
        raise checks.refusal("study", given, f"a function from a Problem to {STUDY_RESULT}")
    names = {*grid, *fixed}
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    unknown = names - PROBLEM_FIELDS - arguments.keys() - set(problem.parameters)
    if unknown and not takes_any_keyword:
        raise InputError(
            f"{min(unknown, key=str)!r} is an argument neither of Problem nor of the study, nor a "
            "parameter.",
            code="unknown-name",
        )
    if ambiguous := names & set(problem.parameters) & {*PROBLEM_FIELDS, *arguments}:
        raise InputError(
            f"{min(ambiguous)!r} is both a parameter and an argument.",
            "Rename the parameter.",
            code="ambiguous-name",
        )
    if repeated := grid.keys() & fixed.keys():
        raise InputError(
            f"{min(repeated)!r} is both in the grid and fixed.",
            "Give it once.",
            code="conflicting-arguments",
        )
    axes = {}
    for name, values in grid.items():
        axes[name] = list(values) if isinstance(values, Iterable) else []
        if isinstance(values, str) or not axes[name]:
            raise checks.refusal(f"grid[{name!r}]", values, "a list of values")
    if (count := prod(map(len, axes.values()))) > limits.MAX_CASES:
        raise TooLargeError(
            f"The grid has {count:,} cases, and the limit is {limits.MAX_CASES:,}.",
            "Split it.",
            code="too-many-cases",
        )
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _submit(pool: Executor, *arguments: Any) -> Future[_CaseResult]:
    """Start one case. If the pool is broken, only this case fails, and finished ones are kept."""
    try:
        return pool.submit(_run_case, *arguments)
    except Exception as error:
        failed: Future[_CaseResult] = Future()
        failed.set_exception(error)
        return failed


def _run_case(
    study: Callable[..., Any], problem: Problem, settings: dict[str, Any], progress: Progress
) -> _CaseResult:
    """Run the study on the variant of `problem` that `settings` describes. A worker calls this."""
    changes = {name: value for name, value in settings.items() if name in PROBLEM_FIELDS}
    parameters = {name: value for name, value in settings.items() if name in problem.parameters}
    arguments = {
        name: value for name, value in settings.items() if name not in changes | parameters
    }
    changes["parameters"] = {**changes.get("parameters", problem.parameters), **parameters}
    if "progress" in inspect.signature(study).parameters:
        arguments["progress"] = progress
    with collect_warnings() as remarks:  # `sweep` raises them, in its caller's thread
        result = study(replace(problem, **changes), **arguments)
    table = result if isinstance(result, pd.DataFrame) else getattr(result, "table", None)
    if table is None:
        raise ArgumentError("study", f"must return {STUDY_RESULT}, not a {type(result).__name__}.")
    return _CaseResult(table.reset_index(drop=table.index.names == [None]), remarks)


def _rows(case: dict[str, Any], future: Future[_CaseResult]) -> list[dict[Any, Any]]:
    """The rows of one case in the sweep's table. A failed or empty case has a single row."""
    try:
        records = future.result().table.to_dict("records")
    except Exception as error:
        # These two classes are private, and users know them as ValueError.
        kind = ValueError if type(error) in (InputError, ArgumentError) else type(error)
        return [{**case, "failure": f"{kind.__name__}: {error}"}]
    return [{**case, **record, "failure": ""} for record in records or [{}]]
