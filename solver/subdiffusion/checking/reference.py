"""The reference solution that the runs are compared with, and estimates of its own error."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import TooLargeError
from subdiffusion.exact.base import Exact
from subdiffusion.exact.series import ExactSolution, exact_solution
from subdiffusion.formula.field import Field
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.elements import Space
from subdiffusion.space.norms import l2_norms
from subdiffusion.studies.references import Reference

# The relative tolerances of the reference solves that are tried in turn, by dimension.
TOLERANCES = {1: (1e-3, 1e-4, 1e-5, 1e-6, 1e-7), 2: (1e-2, 1e-3, 1e-4), 3: (1e-1, 1e-2, 3e-3)}
SERIES_ACCURACY = 1e-10  # the relative accuracy of the coefficients of the Mittag-Leffler series

Evaluator = Callable[[Array, Array], Array]
"""A function of points (P, d) and times (K,) that returns the values (K, P) of a solution."""


@dataclass(frozen=True)
class ReferenceSolution:
    """A solution whose `name` appears in the report. The errors of an exact one are 0."""

    name: str
    values: Evaluator
    formula: Node | None = None  # u itself, if it is known as a formula
    l2_error: float = 0.0  # an estimated bound on its own L² error
    pointwise_error: float = 0.0  # the least that is assumed for its own largest error
    coarser_values: Evaluator | None = None  # the solve with the previous, looser tolerance

    def largest_error(self, points: Array, times: Array) -> float:
        """An estimate of its own largest error at these points (P, d) and times (K,)."""
        if self.coarser_values is None:
            return self.pointwise_error
        # With a tenth of the tolerance, the error is about a tenth of the difference between the
        # two solves. A third leaves a margin.
        difference = abs(self.values(points, times) - self.coarser_values(points, times)).max()
        return max(self.pointwise_error, float(difference) / 3)


def reference_solutions(
    problem: Problem, requested: Reference | None, times: Array, report: ProgressCallback
) -> Iterator[ReferenceSolution]:
    """References of increasing accuracy, each computed only when the caller asks for it.

    A formula or a series is the only one. Without a `requested` reference, the choice is the exact
    solution of a manufactured problem, else an accurate series, and else numerical solves.
    """
    if isinstance(requested, Field):
        yield ReferenceSolution(
            "the given solution", lambda x, t: requested.finite_values(x.T, t), requested.tree
        )
    elif isinstance(requested, Exact):
        yield _from_exact(requested, times)
    elif requested == "exact" or (requested is None and derivation_of(model_of(problem))):
        yield _from_exact(exact_solution(problem), times)
    elif requested is None and (series := _accurate_series(problem, times)):
        yield series
    else:
        yield from _numerical_references(problem, times, report)


def _from_exact(exact: Exact, times: Array) -> ReferenceSolution:
    """The reference for a manufactured solution or a Mittag-Leffler series."""
    problem = exact.problem
    if derivation := derivation_of(model_of(problem)):
        return ReferenceSolution(
            "the exact solution", lambda x, t: derivation.field(x.T, t), derivation.u
        )

    def values(points: Array, t: Array) -> Array:
        return np.array(list(map(exact.sampler(points), t)))

    mesh = problem.domain.mesh(problem.domain.resolution(300))
    root_volume = np.sqrt(mesh.volumes.sum())
    size = abs(values(mesh.points, times[:1])).max() * root_volume
    # The series converges most slowly at the earliest time.
    l2_error = float(exact.truncation(times[0]) + SERIES_ACCURACY * size)
    pointwise_error = 30 * l2_error / root_volume  # 30 times the rms error
    return ReferenceSolution("the Mittag-Leffler series", values, None, l2_error, pointwise_error)


def _accurate_series(problem: Problem, times: Array) -> ReferenceSolution | None:
    """The Mittag-Leffler series, if there is one and it is as accurate as the tightest solve."""
    with suppress(ValueError):
        series, domain = _from_exact(ExactSolution(problem), times), problem.domain
        size = abs(series.values(domain.mesh(domain.resolution(300)).points, times[:1])).max()
        if series.pointwise_error <= 30 * TOLERANCES[domain.dimension][-1] * size:
            return series
    return None


def _numerical_references(
    problem: Problem, times: Array, report: ProgressCallback
) -> Iterator[ReferenceSolution]:
    """Solves with each of the TOLERANCES in turn, until one would be too large.

    The first solve only serves to estimate the error of the second, unless that is too large.
    """
    tolerances, previous = TOLERANCES[problem.domain.dimension], None
    reports = split_progress(report, [tol**-0.5 for tol in tolerances])
    for i, (tol, report_solve) in enumerate(zip(tolerances, reports, strict=True)):
        try:
            current = _from_solve(solve(problem, tol=tol, times=times, progress=report_solve), tol)
        except TooLargeError:
            if previous is None:
                raise
            if i == 1:  # there is no second solve to compare with, so assume a larger error
                yield replace(previous, pointwise_error=10 * previous.pointwise_error)
            return
        if previous:
            yield replace(current, coarser_values=previous.values)
        previous = current


def _from_solve(solution: Solution, tol: float) -> ReferenceSolution:
    space = Space(solution._mesh)
    l2_error = tol * float(l2_norms(space, solution.u).max())

    def values(points: Array, t: Array) -> Array:
        return solution.at(points)[np.searchsorted(solution.t, t)]

    rms_error = l2_error / np.sqrt(space.measures.sum())
    return ReferenceSolution(f"our solve with tol = {tol:g}", values, None, l2_error, rms_error)
