"""Whether another solver converges as it should."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.checking.diagnoses import Case, diagnosis
from subdiffusion.checking.measures import Measures
from subdiffusion.checking.report import CheckReport
from subdiffusion.checking.series import series_of
from subdiffusion.checking.trend import Trend
from subdiffusion.checking.truth import Truth, truths
from subdiffusion.exact.known import Exact
from subdiffusion.formula.field import Coefficient
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, conclusion, note, ordered, raises_warnings, warning
from subdiffusion.runtime.progress import Progress, reporting, shares
from subdiffusion.studies.references import chosen_reference

FILE_OPTIONS = ("u", "sheet", "decimal", "encoding", "max_bytes")
AMPLE = 20  # times the reference's error, which the least error of the runs should be
SIZES = diagnosis(
    "step-sizes-as-counts",
    "The errors grow with N",
    "Whole numbers count as numbers of steps.",
    "If yours are the steps' lengths, give T divided by each.",
)
NUMBERED = diagnosis(
    "numbered-header",
    "The files' first row may be no result",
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
        problem: What it solved.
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
        options: `u`, `sheet`, `decimal`, `encoding` and `max_bytes`, for files as in `read_data`.

    Returns:
        A report with `passed`, `table`, `remarks`, `errors` and `plot`.

    >>> import subdiffusion as sd
    >>> problem = sd.manufactured("t^α sin(πx)", alpha=0.5)
    >>> theirs = lambda N: sd.solve(problem, 2048, N, gamma=1, scheme="l1")
    >>> report = sd.check(problem, theirs, order=1.5, refine="time")
    >>> report.passed, report.remarks[0].code
    (False, 'uniform-steps')
    """
    model_of(problem)
    order = checks.number("order", order, "a number above 0 and up to 20", above=0, most=20)
    refine = None if refine is None else checks.choice("refine", refine, ("space", "time"))
    timed = checks.choice("when", when, ("final", "all")) == "all"
    for name in options.keys() - FILE_OPTIONS:
        raise TypeError(f"check() got an unexpected keyword argument {name!r}")
    against = None if reference is None else chosen_reference(problem, reference)
    with reporting(progress, "check") as report:
        running, solving = shares(report, [1, 1] if callable(runs) else [1, 9])
        series = series_of(runs, problem, resolutions, refine, timed, options, running)
        times = np.unique(np.concatenate([run.t for run in series.runs]))
        for truth in truths(problem, against, times, solving):
            measures = Measures.of(series, problem, truth)
            if min(run.l2 for run in measures.runs) >= AMPLE * truth.own_l2:
                break
        passed, verdict = _judged(problem, truth, measures, order, series.refine == "time")
    if not passed and all(run.doubtful_top for run in series.runs):
        finest = measures.runs[-1]
        verdict.insert(0 if abs(finest.error[0]) == finest.largest else 1, NUMBERED)
    if not passed and _may_be_sizes(measures, problem.T):
        verdict.insert(0, SIZES)
    remarks = ordered(verdict, _remarks(problem, truth, measures, order if passed else 0))
    return CheckReport(problem, order, series.refine, truth.name, passed, remarks, measures, timed)


def _may_be_sizes(measures: Measures, T: float) -> bool:
    """Whether the errors grow with whole "numbers of steps" that each divide T."""
    steps, errors = measures.sizes, [run.l2 for run in measures.runs]
    growing = bool((np.diff(errors) > 0).all())
    return growing and measures.index.name == "N" and not (T % steps).any()


def _judged(
    problem: Problem, truth: Truth, measures: Measures, order: float, in_time: bool
) -> tuple[bool, list[Remark]]:
    trend, finest = Trend.of(measures, order), measures.runs[-1]
    if not truth.own_l2 and not any(run.clear for run in measures.runs[-2:]):
        return True, [
            conclusion(
                "The finest runs are exact up to rounding, so they have no rate.",
                "A less simple solution would test more of the code.",
                code="runs-exact",
            )
        ]
    if trend is None:
        if finest.clear:
            return False, [
                diagnosis(
                    "errors-grow",
                    "The errors grow with the resolution",
                    "Only the finest run has any.",
                )
            ]
        return False, [
            diagnosis(
                "order-unknown",
                "The order cannot be told",
                "The errors are too close to that of the reference itself.",
                "Give coarser runs, or manufacture a problem with an exact solution.",
            )
        ]
    if trend.met and trend.rate > order + 0.2 and np.diff(trend.rates[-2:]).sum() > 0.1:
        return True, [
            warning(
                "The rates climb beyond the order. An error of lower order may be cancelling the "
                "leading one.",
                "Add a finer run to be sure.",
                code="rates-beyond-order",
            )
        ]
    return trend.met, [] if trend.met else [Case(problem, truth, trend, in_time).diagnosis()]


def _remarks(problem: Problem, truth: Truth, measures: Measures, met: float) -> Iterator[Remark]:
    """`met` is the order that the L² error has reached, if any."""
    finest, rates = measures.runs[-1], measures.table(False)["largest_rate"].dropna()
    if len(rates) and rates.iloc[-1] < 0.8 * met and met:
        yield warning(
            f"The largest error falls only at the rate {rates.iloc[-1]:.2f}.",
            "Look at its position for a singularity of the solution, or a mistake that affects "
            "only "
            "a few points.",
            code="largest-error-slow",
        )
    if truth.own_l2 and not all(run.clear for run in measures.runs):
        yield note(
            f"The reference's own L² error may be {truth.own_l2:.1e}. No error is reported below "
            "that, and errors close to it have no rate.",
            code="reference-error",
        )
    if measures.way:
        yield note(
            f"The values were taken to be {measures.way}, which fits best.", code="layout-assumed"
        )
    if (np.ptp(finest.points, axis=0) < 0.7 * np.ptp(problem.domain.bounds, axis=0)).any():
        yield warning(
            "The points cover only a part of the domain.",
            "Is it the one that the solver used?",
            code="points-cover-part",
        )
