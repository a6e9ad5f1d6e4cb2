"""The reference solution that the runs are compared with, and estimates of its own error."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from subdiffusion.accuracy import estimate
from subdiffusion.accuracy.computed import ComputedSolution
from subdiffusion.arrays import Array
from subdiffusion.errors import TooLargeError
from subdiffusion.exact.base import Exact
from subdiffusion.exact.series import ExactSolution, exact_solution
from subdiffusion.formula.field import Field
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.studies.references import Reference

# The relative tolerances of the reference solves that are tried in turn, by dimension.
TOLERANCES = {1: (1e-6, 1e-8, 1e-10), 2: (1e-3, 3e-5, 1e-6), 3: (3e-2, 2e-3, 1e-4)}
PEAK_FACTOR = 30  # the largest error over the rms error, where only the latter is known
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
        # The difference is a bound if this solve has at most half the error of the coarser one.
        difference = abs(self.values(points, times) - self.coarser_values(points, times)).max()
        return max(self.pointwise_error, float(difference))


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
    pointwise_error = PEAK_FACTOR * l2_error / root_volume
    return ReferenceSolution("the Mittag-Leffler series", values, None, l2_error, pointwise_error)


def _accurate_series(problem: Problem, times: Array) -> ReferenceSolution | None:
    """The Mittag-Leffler series, if there is one and it is as accurate as a numerical reference."""
    with suppress(ValueError):
        series, domain = _from_exact(ExactSolution(problem), times), problem.domain
        size = abs(series.values(domain.mesh(domain.resolution(300)).points, times[:1])).max()
        if series.pointwise_error <= PEAK_FACTOR * TOLERANCES[domain.dimension][1] * size:
            return series
    return None


def _numerical_references(
    problem: Problem, times: Array, report: ProgressCallback
) -> Iterator[ReferenceSolution]:
    """Solves with each of the TOLERANCES in turn, for as long as the size limits let them gain.

    The first solve only serves to estimate the largest error of the second, unless it is the best.
    """
    dimension, model = problem.domain.dimension, model_of(problem)
    tolerances, budget = TOLERANCES[dimension], estimate.BUDGETS[dimension]
    solves: list[ComputedSolution] = []
    reports = split_progress(report, [tol**-0.3 for tol in tolerances])
    for tol, part in zip(tolerances, reports, strict=True):
        try:
            found = estimate.reference(model, times, tol, budget, part)
        except TooLargeError:
            if not solves:
                raise
            break
        assert found.error is not None
        # The error that is claimed for it is never below the tolerance.
        found = replace(found, error=(error := max(found.error, tol)))
        if solves and error > (solves[-1].error or 0) / 3:
            break
        solves.append(found)
        if len(solves) > 1:
            yield _from_solve(found, _evaluator(solves[-2]))
        if error > tol:
            break
    if len(solves) == 1:
        yield _from_solve(solves[0], None)


def _evaluator(solved: ComputedSolution) -> Evaluator:
    def values(points: Array, t: Array) -> Array:
        expansion = solved.expansion.at_rows(np.searchsorted(solved.t, t))
        return expansion.apply(expansion.space.interpolation(points))

    return values


def _from_solve(solved: ComputedSolution, coarser: Evaluator | None) -> ReferenceSolution:
    assert solved.error is not None
    l2_error = solved.error * float(solved.norms.max())
    rms_error = l2_error / np.sqrt(solved.expansion.integrals.sum())
    pointwise_error = rms_error if coarser else PEAK_FACTOR * rms_error
    name = f"our solve with tol = {solved.error:.1g}"
    return ReferenceSolution(name, _evaluator(solved), None, l2_error, pointwise_error, coarser)
