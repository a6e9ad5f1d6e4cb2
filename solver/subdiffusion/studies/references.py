"""What a study measures its errors against."""

from collections.abc import Callable, Hashable
from functools import partial

from subdiffusion.arrays import Array
from subdiffusion.exact import typed
from subdiffusion.exact.known import Exact
from subdiffusion.exact.series import MOST_MODES, USUAL_MODES, exact_solution
from subdiffusion.formula.field import Coefficient, Field
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.studies.errors import Sampler

Reference = str | Field | Exact  # the text is "fine" or "exact"


def chosen_reference(problem: Problem, reference: Coefficient | Exact) -> Reference:
    if isinstance(reference, Exact):
        if reference.problem.domain.bounds.tolist() != problem.domain.bounds.tolist():
            raise ValueError("reference is the exact solution of a problem on another domain.")
        return reference
    named = reference.strip().lower() if isinstance(reference, str) else ""
    return named if named in ("fine", "exact") else model_of(problem).field("reference", reference)


def reference_key(reference: Reference) -> Hashable | None:
    """The reference by value, if it has one."""
    if isinstance(reference, Exact):
        return None
    return reference if isinstance(reference, str) else reference.tree


def exact_sampler(
    problem: Problem, reference: Reference, finest: int
) -> Callable[[Array, Array], Sampler]:
    """The user's own solution, or the problem's, with enough modes for the `finest` mesh."""
    if isinstance(reference, Field):
        return partial(typed.sampler, reference)
    dimension = problem.domain.dimension
    modes = max(USUAL_MODES[dimension], finest * (16 if dimension == 1 else 4))
    if not isinstance(reference, Exact):
        reference = exact_solution(problem, min(modes, MOST_MODES[dimension]))
    return lambda points, room: reference._sampler(points)
