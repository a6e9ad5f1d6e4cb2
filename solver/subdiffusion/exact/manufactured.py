"""The method of manufactured solutions: builds a problem that has a chosen exact solution."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from subdiffusion import checks
from subdiffusion.errors import InputError
from subdiffusion.problem.boundary import Boundary, Dirichlet, Neumann, checked_boundary
from subdiffusion.problem.derived.model import REST, Derived, DerivedModel, value_of, with_value
from subdiffusion.problem.parts import SIDES, side_indices
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval

CONDITIONS_BY_NAME = {"dirichlet": Dirichlet(), "neumann": Neumann()}


def manufactured(
    u: str, alpha: float, kappa: Any = 1, *, boundary: Boundary = "dirichlet", **others: Any
) -> Problem:
    """The problem whose exact solution is `u`. Its source, u₀ and boundary data are derived.

    Args:
        u: A formula in the coordinates and t.
        alpha, kappa: As for `Problem`. All data must be numbers or formulas.
        boundary: The kinds of condition, without their values: "dirichlet", "neumann", "periodic",
            `Robin(h)`, or a dict of these by part. What a dict leaves out gets the flux of u.
        others: `T`, `domain`, `reaction`, `velocity` and `parameters`, as for `Problem`.

    Returns:
        A Problem that `exact_solution` and `reference="exact"` know, and whose `code` prints the
        data. A variant from `dataclasses.replace` or `sweep` derives them anew, for the same u.

    >>> import subdiffusion as sd
    >>> problem = sd.manufactured("(t^α + t^3) sin(πx)", alpha=0.4)
    >>> study = sd.spatial_study(problem, M=[8, 16], gamma=4, reference="exact")
    >>> print(f"{study.table['L2_rate'][16]:.1f}")
    2.0
    """
    if isinstance(u, Real):
        u = repr(checks.number("u", u))
    if not isinstance(u, str):
        wanted = "a formula that can be differentiated, such as 't^2 sin(πx)'"
        raise checks.refusal("u", u, wanted)
    for name in ("u0", "source"):
        if name in others:
            raise InputError(f"{name} is derived from u.", "Leave it out.", code="input-is-derived")
    placeholder, boundary = Derived(u), checked_boundary(boundary)
    without_data = Problem(alpha, kappa, 0, boundary=boundary, **others)
    if isinstance(boundary, Mapping):
        remaining = dict.fromkeys(_remaining_parts(without_data), "neumann")
        conditions = {
            name: _with_derived_value(condition, placeholder)
            for name, condition in {**boundary, **remaining}.items()
        }
    else:
        conditions = _with_derived_value(boundary, placeholder)
    problem = replace(without_data, u0=placeholder, source=placeholder, boundary=conditions)  # type: ignore[arg-type]
    model = model_of(problem)
    if isinstance(model, DerivedModel) and model.why_not_exact:
        remedy = "Choose another u, or another boundary."
        raise InputError(f"{model.why_not_exact}.", remedy, code="solution-violates-boundary")
    return problem


def _with_derived_value(condition: Any, placeholder: Derived) -> Any:
    """The condition with the `placeholder` as its value. It must have no value of its own."""
    if condition == "periodic":
        return condition
    condition = CONDITIONS_BY_NAME.get(condition, condition)
    if value_of(condition) not in (0, "0") and not isinstance(value_of(condition), Derived):
        raise InputError(
            f"boundary has {condition}, but its data are derived from u.",
            "Give only the kind: 'dirichlet', 'neumann', 'periodic' or Robin(h).",
            code="input-is-derived",
        )
    return with_value(condition, placeholder)


def _remaining_parts(problem: Problem) -> list[str]:
    """The names of parts that cover the boundary where the problem has no condition yet."""
    model, domain = model_of(problem), problem.domain
    if not model.has_unassigned_boundary:
        return []
    assigned = [part.where for part in model.parts]
    if isinstance(domain, Interval | Box) and all(isinstance(side, int) for side in assigned):
        return [SIDES[side] for side in side_indices(domain) if side not in assigned]
    return [REST]
