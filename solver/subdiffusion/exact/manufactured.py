"""The method of manufactured solutions: builds a problem that has a chosen exact solution."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from subdiffusion import checks
from subdiffusion.errors import InputError
from subdiffusion.problem.boundary import Boundary, Dirichlet, Neumann, Outflow, checked_boundary
from subdiffusion.problem.derived.model import REST, Derived, DerivedModel, value_of, with_value
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.model import Model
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
        u: A formula in the coordinates and t. At a removable singularity, the limit is taken.
        alpha, kappa: As for `Problem`. All data must be numbers or formulas.
        boundary: The kinds of condition, without their values: "dirichlet", "neumann", "periodic",
            `Robin(h)`, or a dict of these by part. What a dict leaves out gets the flux of u.
            A `Neumann` flux that depends on u is kept, and the derived flux is added to it. At an
            `Outflow`, u itself must have κ ∂u/∂n = 0.
        others: The other arguments of `Problem`, such as `T`, `domain` and `reaction`.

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
    # A κ that depends on u can be checked only with the derived data, so it joins with them.
    without_data = Problem(alpha, 1, 0, boundary=boundary, **others)
    reader = model_of(without_data)
    if isinstance(boundary, Mapping):
        remaining = dict.fromkeys(_remaining_parts(without_data), "neumann")
        conditions = {
            name: _with_derived_value(condition, placeholder, reader)
            for name, condition in {**boundary, **remaining}.items()
        }
    else:
        conditions = _with_derived_value(boundary, placeholder, reader)
    derived: dict[str, Any] = {"u0": placeholder, "source": placeholder, "boundary": conditions}
    problem = replace(without_data, kappa=kappa, **derived)
    model = model_of(problem)
    if isinstance(model, DerivedModel) and model.why_not_exact:
        remedy = "Choose another u, or another boundary."
        raise InputError(f"{model.why_not_exact}.", remedy, code="solution-violates-boundary")
    return problem


def is_flux_in_u(condition: Any, reader: Model) -> bool:
    """Whether it is a `Neumann` condition whose formula depends on u."""
    if not (isinstance(condition, Neumann) and isinstance(condition.flux, str)):
        return False
    return isinstance(reader.field_or_function("boundary", condition.flux), FunctionOfU)


def _with_derived_value(condition: Any, placeholder: Derived, reader: Model) -> Any:
    """The condition with the `placeholder` as its value. It must have no value of its own."""
    if condition in ("periodic", Outflow()):
        return condition
    condition = CONDITIONS_BY_NAME.get(condition, condition)
    value = value_of(condition)
    if isinstance(value, Derived):
        return with_value(condition, replace(value, u=placeholder.u))
    if is_flux_in_u(condition, reader):
        return Neumann(replace(placeholder, flux=value))  # type: ignore[arg-type]
    if value not in (0, "0"):
        raise InputError(
            f"boundary has {condition}, but its data are derived from u.",
            "Give only the kind: 'dirichlet', 'neumann', 'periodic' or Robin(h). A flux may be a "
            "formula in u.",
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
