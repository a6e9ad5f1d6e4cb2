"""The function `check`, which tells whether another solver converges with the expected order.

A check has these stages:

1. Read the runs and their resolutions (`series`, `runs`, `layouts`, `grids`).
2. Get a reference solution that is accurate enough (`reference`).
3. Measure each run's errors against it (`run_errors`).
4. Compare the observed rate with the order (`convergence`). If it falls short, look for the cause
   (`diagnoses`).
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.checking.convergence import Convergence
from subdiffusion.checking.diagnoses import FailedCheck, diagnosis
from subdiffusion.checking.reference import ReferenceSolution, reference_solutions
from subdiffusion.checking.report import CheckReport
from subdiffusion.checking.run_errors import SeriesErrors
from subdiffusion.checking.series import read_series
from subdiffusion.exact.base import Exact
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, conclusion, note, ordered, raises_warnings, warning
from subdiffusion.runtime.progress import Progress, split_progress, track_progress
from subdiffusion.studies.references import resolve_reference

FILE_OPTIONS = ("u", "x", "t", "ignore", "sheet", "block", "decimal", "encoding", "max_bytes")
# A reference is accurate enough once every run's L² error is this many times the reference's own.
REFERENCE_MARGIN = 20
STEP_SIZES_AS_COUNTS = diagnosis(
    "step-sizes-as-counts",
    "The errors grow with N",
    "Whole numbers count as numbers of steps.",
    "If yours are the steps' lengths, give T divided by each.",
)
NUMBERED_HEADER = diagnosis(
    "numbered-header",
    "The files' first row may be a header, not a result",
    "It counts from 0, as pandas numbers the columns that have no names.",
    "If so, name them, or save with header=False.",
)


@raises_warnings()
def check(
    problem: Problem,
    runs: Any,
    order: float = 2,
    *,
    resolutions: Iterable[float] | None = None,
    refine: str | None = None,
    when: str = "final",
    reference: Coefficient | Exact | None = None,
    progress: Progress = None,
    **options: Any,
) -> CheckReport:
    """Measure another solver's errors, and tell whether they fall with the `order`, or why not.

    Args:
        problem: The problem that the other solver solved.
        runs: A dict of results by resolution, a list of results, a pattern such as "run*.csv", or
            a function of the resolution. A result is u at T, as (x, u), (x, y, u), (points, u),
            bare values on a uniform grid, a DataFrame, a dict of arrays, or a file.
        order: The rate that the L² error should reach.
        resolutions: For a function or a list: numbers of cells or steps, or their sizes.
        refine: "space" or "time". By default it is time if all runs have equally many points.
        when: "final" for the errors at T, or "all" for the largest over the runs' own times.
        reference: By default the exact solution, and without one a solve by tolerance. Or "exact",
            "fine" for that solve, or your own solution as in `spatial_study`.
        progress: As in `solve`.
        options: For files, as in `read_data`: `sheet`, `block`, `decimal`, `encoding`, `max_bytes`,
            and the headers `u`, `x`, `t` and `ignore`. `x` lists one for each coordinate.

    Returns:
        A report with `passed`, `table`, `remarks`, `errors` and `plot`.

    >>> import subdiffusion as sd
    >>> problem = sd.manufactured("t^α sin(πx)", alpha=0.5)
    >>> theirs = lambda N: sd.solve(problem, 2048, N, gamma=1, scheme="l1")
    >>> report = sd.check(problem, theirs, order=1.5, refine="time")
    >>> report.passed, report.remarks[0].code
    (False, 'uniform-steps')
    """
    model_of(problem)  # raises unless it is a Problem
    order = checks.number("order", order, "a number above 0 and up to 20", above=0, most=20)
    refine = None if refine is None else checks.choice("refine", refine, ("space", "time"))
    all_times = checks.choice("when", when, ("final", "all")) == "all"
    if unexpected := options.keys() - FILE_OPTIONS:
        raise TypeError(f"check() got an unexpected keyword argument {min(unexpected)!r}")
    requested = None if reference is None else resolve_reference(problem, reference)
    with track_progress(progress, "check") as report:
        report_runs, report_solves = split_progress(report, [1, 1] if callable(runs) else [1, 9])
        series = read_series(runs, problem, resolutions, refine, all_times, options, report_runs)
        times = np.unique(np.concatenate([run.t for run in series.runs]))
        for solution in reference_solutions(problem, requested, times, report_solves):
            errors = SeriesErrors.measure(series, problem, solution)
            if min(run.l2 for run in errors.runs) >= REFERENCE_MARGIN * solution.l2_error:
                break
        passed, verdict = _verdict(problem, solution, errors, order, series.refine == "time")
    if not passed and all(run.may_have_numbered_header for run in series.runs):
        # This is the main diagnosis only if the largest error is indeed in the first row.
        finest = errors.runs[-1]
        verdict.insert(0 if abs(finest.error[0]) == finest.largest else 1, NUMBERED_HEADER)
    if not passed and _counts_may_be_step_sizes(errors, problem.T):
        verdict.insert(0, STEP_SIZES_AS_COUNTS)
    further = _further_remarks(problem, solution, errors, order, passed)
    remarks = ordered(verdict, further, *(run.remarks for run in series.runs))
    return CheckReport(
        problem, order, series.refine, solution.name, passed, remarks, errors, all_times
    )


def _counts_may_be_step_sizes(errors: SeriesErrors, T: float) -> bool:
    """Whether the errors grow with the supposed numbers of steps, and each of those divides T."""
    growing = bool((np.diff([run.l2 for run in errors.runs]) > 0).all())
    return growing and errors.index.name == "N" and not (T % errors.fineness).any()


def _verdict(
    problem: Problem,
    reference: ReferenceSolution,
    errors: SeriesErrors,
    order: float,
    in_time: bool,
) -> tuple[bool, list[Remark]]:
    """Whether the check passes, and the remark that explains it. A plain pass needs none."""
    if not reference.l2_error and not any(run.measurable for run in errors.runs[-2:]):
        exact = conclusion(
            "The finest runs are exact up to rounding, so they have no rate.",
            "A less simple solution would test more of the code.",
            code="runs-exact",
        )
        return True, [exact]
    convergence = Convergence.of(errors, order)
    if convergence is None:
        if errors.runs[-1].measurable:
            failure = diagnosis(
                "errors-grow",
                "The errors grow with the resolution",
                "Only the finest run has a measurable error.",
            )
        else:
            failure = diagnosis(
                "order-unknown",
                "The order cannot be determined",
                "The errors are too close to that of the reference itself.",
                "Give coarser runs, or manufacture a problem with an exact solution.",
            )
        return False, [failure]
    if not convergence.meets_order:
        return False, [FailedCheck(problem, reference, convergence, in_time).diagnose()]
    if convergence.rate > order + 0.2 and convergence.rate_change > 0.1:
        climbing = warning(
            "The rates climb beyond the order. An error of lower order may be cancelling the "
            "leading one.",
            "Add a finer run to be sure.",
            code="rates-beyond-order",
        )
        return True, [climbing]
    return True, []


def _further_remarks(
    problem: Problem, reference: ReferenceSolution, errors: SeriesErrors, order: float, passed: bool
) -> Iterator[Remark]:
    """The warnings and notes that do not affect the verdict."""
    finest, rates = errors.runs[-1], errors.table(all_times=False)["largest_rate"].dropna()
    if passed and len(rates) and rates.iloc[-1] < 0.8 * order:
        yield warning(
            f"The largest error falls only at the rate {rates.iloc[-1]:.2f}.",
            "Look at its position for a singularity of the solution, or a mistake that affects "
            "only a few points.",
            code="largest-error-slow",
        )
    if reference.l2_error and not all(run.measurable for run in errors.runs):
        yield note(
            f"The reference's own L² error may be {reference.l2_error:.1e}. No error is reported "
            "below that, and errors close to it have no rate.",
            code="reference-error",
        )
    if errors.layout:
        yield note(
            f"The values were taken to be {errors.layout}, which fits best.", code="layout-assumed"
        )
    if (np.ptp(finest.points, axis=0) < 0.7 * np.ptp(problem.domain.bounds, axis=0)).any():
        yield warning(
            "The points cover only a part of the domain.",
            "Is it the one that the solver used?",
            code="points-cover-part",
        )
