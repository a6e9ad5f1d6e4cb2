"""What the runs are held against, and how well that is known itself."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import TooLargeError
from subdiffusion.exact.known import Exact
from subdiffusion.exact.series import ExactSolution, exact_solution
from subdiffusion.formula.field import Field
from subdiffusion.formula.tree import Node
from subdiffusion.problem.derived.model import derivation_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.elements import Space
from subdiffusion.space.norms import sizes
from subdiffusion.studies.references import Reference

TOLERANCES = {1: (1e-3, 1e-4, 1e-5, 1e-6, 1e-7), 2: (1e-2, 1e-3, 1e-4), 3: (1e-1, 1e-2, 3e-3)}
SERIES_ACCURACY = 1e-10  # of its coefficients

Values = Callable[[Array, Array], Array]  # points (P, d) and times (K,) → (K, P)


@dataclass(frozen=True)
class Truth:
    """`own_l2` bounds its L² error. `rougher` is a poorer solution, whose gap bounds the rest."""

    name: str
    values: Values
    formula: Node | None = None
    own_l2: float = 0.0
    own_largest: float = 0.0
    rougher: Values | None = None

    def largest_doubt(self, points: Array, times: Array) -> float:
        if self.rougher is None:
            return self.own_largest
        # With a tenth of the tolerance the error is about a tenth of the gap.
        gap = abs(self.values(points, times) - self.rougher(points, times)).max()
        return max(self.own_largest, float(gap) / 3)


def truths(
    problem: Problem, reference: Reference | None, times: Array, report: Report
) -> Iterator[Truth]:
    """Better and better ones, for as long as the caller asks and the limits allow."""
    if isinstance(reference, Field):
        yield Truth("the given solution", lambda x, t: reference.finite(x.T, t), reference.tree)
    elif isinstance(reference, Exact):
        yield _exact(reference, times)
    elif reference == "exact" or (reference is None and derivation_of(model_of(problem))):
        yield _exact(exact_solution(problem), times)
    elif reference is None and (series := _good_series(problem, times)):
        yield series
    else:
        yield from _solves(problem, times, report)


def _exact(exact: Exact, times: Array) -> Truth:
    problem = exact.problem
    if derivation := derivation_of(model_of(problem)):
        return Truth("the exact solution", lambda x, t: derivation.field(x.T, t), derivation.u)

    def values(points: Array, t: Array) -> Array:
        return np.array(list(map(exact.sampler(points), t)))

    mesh = problem.domain.mesh(problem.domain.resolution(300))
    root = np.sqrt(mesh.volumes.sum())
    size = abs(values(mesh.points, times[:1])).max() * root
    own = float(exact.truncation(times[0]) + SERIES_ACCURACY * size)
    return Truth("the Mittag-Leffler series", values, None, own, 30 * own / root)


def _good_series(problem: Problem, times: Array) -> Truth | None:
    """The series, if there is one and it is better than our best solve would be."""
    with suppress(ValueError):
        found, domain = _exact(ExactSolution(problem), times), problem.domain
        size = abs(found.values(domain.mesh(domain.resolution(300)).points, times[:1])).max()
        if found.own_largest <= 30 * TOLERANCES[domain.dimension][-1] * size:
            return found
    return None


def _solves(problem: Problem, times: Array, report: Report) -> Iterator[Truth]:
    tolerances, last = TOLERANCES[problem.domain.dimension], None
    parts = shares(report, [tol**-0.5 for tol in tolerances])
    for count, (tol, part) in enumerate(zip(tolerances, parts, strict=True)):
        try:
            found = _solved(solve(problem, tol=tol, times=times, progress=part), tol)
        except TooLargeError:
            if last is None:
                raise
            if count == 1:
                yield replace(last, own_largest=10 * last.own_largest)
            return
        if last:
            yield replace(found, rougher=last.values)
        last = found


def _solved(solution: Solution, tol: float) -> Truth:
    space = Space(solution._mesh)
    own = tol * float(sizes(space, solution.u).max())

    def values(points: Array, t: Array) -> Array:
        return solution.at(points)[np.searchsorted(solution.t, t)]

    name = f"our solve with tol = {tol:g}"
    return Truth(name, values, None, own, own / np.sqrt(space.measures.sum()))
