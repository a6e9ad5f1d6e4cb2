"""Reads one run of another solver, from a Solution, arrays, a table or a file.

The causes of errors here and in `layouts` and `grids` start in lower case, since they follow the
words "'run8.csv' cannot be used:".
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.layouts import GIVE_A_KNOWN_FORM, ParsedRun, Samples, from_arrays
from subdiffusion.errors import InputError
from subdiffusion.files.run_grids import find_grid, first_row_numbers_columns
from subdiffusion.files.runs import TIME_MATCH_TOLERANCE, read_rows
from subdiffusion.files.sheets.books import read_book
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import Remark
from subdiffusion.solution import Solution
from subdiffusion.space.domain import Domain

BOOK_OPTIONS = ("decimal", "encoding", "max_bytes")


@dataclass(frozen=True, eq=False)
class Run:
    """A result at the ascending times `t` (K,)."""

    t: Array
    steps: int  # the time steps that it shows; more may lie between the times that it stored
    layouts: dict[str, Samples]  # the points (P, d) and the values (K, P) in each possible layout
    may_have_numbered_header: bool  # the file's first row is 0, 1, …, but was read as values
    remarks: tuple[Remark, ...] = ()  # on how its file was read

    def samples(self, layout: str) -> Samples:
        """The samples in this layout. A run that has only one layout ignores the name."""
        return self.layouts[layout] if layout in self.layouts else next(iter(self.layouts.values()))


class RunLabel(NamedTuple):
    """How errors name a run: by its file's name in quotes, or else as in "runs[16]"."""

    text: str
    is_file_name: bool


def read_run(
    given: Any,
    label: RunLabel,
    problem: Problem,
    M: float | None,
    all_times: bool,
    options: Mapping[str, Any],
) -> Run:
    """Read and check a result. It keeps the time T, or with `all_times` every positive time.

    `M` is its resolution, if that is known, and `options` are passed on to the reader of files.
    """
    numbered_header = False
    remarks: tuple[Remark, ...] = ()
    parsed: ParsedRun
    if isinstance(given, Solution):
        parsed = given.t, {"": Samples(given.x.reshape(len(given.x), -1), given.u)}
    elif is_file(given) or isinstance(given, Mapping) or hasattr(given, "itertuples"):
        parsed, numbered_header, remarks = _read_table(given, label, problem, M, all_times, options)
    else:
        with _errors_name(label):
            parsed = from_arrays(_as_arrays(given), None, problem.domain, M)
    t, layouts = parsed
    with _errors_name(label):
        t, rows = _select_times(t, problem.T, all_times)
        layouts = {
            name: _valid_samples(points, u.reshape(len(t), -1)[rows], problem.domain)
            for name, (points, u) in layouts.items()
        }
    steps = given.N if isinstance(given, Solution) else np.count_nonzero(t > 0)
    return Run(t[rows], int(steps), layouts, numbered_header, remarks)


def is_file(given: Any) -> bool:
    """Whether this is a path, the bytes of a file, or an open file."""
    return isinstance(given, str | bytes | os.PathLike) or hasattr(given, "read")


@contextmanager
def _errors_name(label: RunLabel) -> Iterator[None]:
    """Put the run's label before the message of any ValueError from this block."""
    context = f"{label.text} cannot be used:"
    try:
        yield
    except InputError as error:
        error.add_context(context)
        raise
    except ValueError as error:
        raise InputError(f"{context} {error}", code="unusable-run") from error


def _read_table(
    given: Any,
    label: RunLabel,
    problem: Problem,
    M: float | None,
    all_times: bool,
    options: Mapping[str, Any],
) -> tuple[ParsedRun, bool, tuple[Remark, ...]]:
    """Parse a file, a DataFrame or a dict of arrays.

    This also returns whether a numbered header is possible, and for a file the remarks on it.
    """

    def reader_errors() -> Any:
        # The two readers that are called in this context put a file's name into their own errors.
        return nullcontext() if label.is_file_name else _errors_name(label)

    domain, choices = problem.domain, dict(options)
    file_options = {name: choices.pop(name) for name in BOOK_OPTIONS if name in choices}
    with reader_errors():
        book = read_book(given, **file_options)
    with _errors_name(label):
        numbered_header = is_file(given) and first_row_numbers_columns(book)
        if grid := find_grid(book, domain.dimension, choices):
            return from_arrays(grid.arrays, grid.t, domain, M), numbered_header, ()
    with reader_errors():
        t, x, u, found = read_rows(
            book, domain.dimension, None if all_times else problem.T, **choices
        )
    # The files of a check share their form, so the notes leave out the name and come only once.
    remarks = tuple(
        Remark(f"{label.text}: {r.cause}", r.remedy, r.code, r.level) if r.level == "warning" else r
        for r in found
        if is_file(given) and (r.level == "warning" or r.code == "roles")
    )
    with _errors_name(label):
        return _group_by_time(t, x.reshape(len(x), -1), u), numbered_header, remarks


def _select_times(t: Array | None, T: float, all_times: bool) -> tuple[Array, Array]:
    """The run's times, with a rounded T restored, and the indices of those to keep, by time."""
    if t is None and all_times:
        raise InputError(
            "it has no times, which the errors at all times need.",
            "Give a dict or a table with t, x and u, or leave out when='all'.",
            code="run-needs-times",
        )
    t = np.array([T]) if t is None else np.where(abs(t - T) <= TIME_MATCH_TOLERANCE * T, T, t)
    wrong_end = t.max() > T if all_times else T not in t
    if wrong_end:
        raise InputError(
            f"its times end at {t.max():g}, and the problem's at T = {T:g}.", code="run-times"
        )
    kept = t > 0 if all_times else t == T
    if not kept.any():
        raise InputError("it has no time after 0.", code="run-times")
    return t, np.flatnonzero(kept)[np.argsort(t[kept])]


def _valid_samples(points: Array, u: Array, domain: Domain) -> Samples:
    """Check the points (P, d) and the values (K, P), and undo the rounding of the points."""
    blown_up = ~(abs(u) < 1e150)  # NaN, or so large that its square could overflow
    if blown_up.any():
        k, p = np.argwhere(blown_up)[0]
        raise InputError(
            f"its value number {p + 1} is {u[k, p]:g}.",
            "Did the solver blow up?",
            code="run-not-finite",
        )
    if not np.isfinite(points).all() or _lie_in_hyperplane(points):
        raise InputError(
            f"its points must be finite, and spread out in {domain.dimension}D.",
            code="run-points-degenerate",
        )
    return Samples(grids.restore_points(points, domain), u)


def _lie_in_hyperplane(points: Array) -> bool:
    offsets = (points - points[0]) / np.maximum(np.ptp(points, axis=0), 1e-300)
    return bool(np.linalg.matrix_rank(offsets) < points.shape[1])


def _as_arrays(given: Any) -> list[Array]:
    """The arrays of a result that is a sequence such as (x, y, u), or else a single array."""
    is_sequence = isinstance(given, tuple | list) and 0 < len(given) <= 4
    parts = given if is_sequence and np.ndim(given[0]) else [given]
    return [_real_array(part) for part in parts]


def _real_array(part: Any) -> Array:
    try:
        array = np.asarray(part)
    except ValueError:  # ragged lists
        array = np.array(None)
    if array.dtype.kind not in "fiu" or array.size < 2:
        actual = "complex numbers" if array.dtype.kind == "c" else type(part).__name__
        raise InputError(
            f"it must consist of arrays of real numbers, not {actual}.",
            GIVE_A_KNOWN_FORM,
            code="run-not-numeric",
        )
    return np.squeeze(array).astype(float)


def _group_by_time(times: Array | None, points: Array, u: Array) -> ParsedRun:
    """Sort the rows of a long table by time, and list the points only once."""
    if times is None:
        return None, {"": Samples(points, u)}
    t, counts = np.unique(times, return_counts=True)
    order = np.lexsort([*points.T, times])
    if (counts == counts[0]).all():
        points_by_time = points[order].reshape(len(t), counts[0], -1)
        if (points_by_time == points_by_time[0]).all():
            return t, {"": Samples(points_by_time[0], u[order])}
    raise InputError("it must have the same points at each time.", code="run-points-move")
