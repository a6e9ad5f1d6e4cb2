"""The reference solution, against which a study measures its errors."""

from collections.abc import Callable, Hashable
from functools import partial

from subdiffusion.arrays import Array
from subdiffusion.errors import ArgumentError
from subdiffusion.exact import user_solution
from subdiffusion.exact.base import Exact
from subdiffusion.exact.series import DEFAULT_MODES, MAX_MODES, exact_solution
from subdiffusion.formula.field import Coefficient, Field
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.studies.error_norms import Sampler

Reference = str | Field | Exact  # a str is "fine" or "exact"


def resolve_reference(problem: Problem, reference: Coefficient | Exact) -> Reference:
    """Check a study's `reference` argument. A formula or a callable becomes a Field."""
    if isinstance(reference, Exact):
        if reference.problem.domain.bounds.tolist() != problem.domain.bounds.tolist():
            raise ArgumentError(
                "reference",
                "is the exact solution of a problem on another domain.",
                code="reference-on-other-domain",
            )
        return reference
    named = reference.strip().lower() if isinstance(reference, str) else ""
    return named if named in ("fine", "exact") else model_of(problem).field("reference", reference)


def reference_key(reference: Reference) -> Hashable | None:
    """The reference as part of a cache key, or None if results for it cannot be cached."""
    if isinstance(reference, Exact):
        return None
    return reference if isinstance(reference, str) else reference.tree


def exact_sampler(
    problem: Problem, reference: Reference, finest: int
) -> Callable[[Array, Array], Sampler]:
    """The `make_sampler` argument of `errors_against_exact` for this reference.

    For "exact" it uses the problem's exact solution, with enough modes for the mesh M = `finest`.
    """
    if isinstance(reference, Field):
        return partial(user_solution.sampler, reference)
    dimension = problem.domain.dimension
    modes = max(DEFAULT_MODES[dimension], finest * (16 if dimension == 1 else 4))
    if not isinstance(reference, Exact):
        reference = exact_solution(problem, min(modes, MAX_MODES[dimension]))
    return lambda points, cell_widths: reference._sampler_with_gradient(points)
