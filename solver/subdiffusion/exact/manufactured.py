"""A problem made to have a chosen solution."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from subdiffusion import checks
from subdiffusion.problem.boundary import Boundary, Dirichlet, Neumann, checked_boundary
from subdiffusion.problem.derived.model import REST, Derived, DerivedModel, value_of, with_value
from subdiffusion.problem.parts import SIDES
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval

NAMED = {"dirichlet": Dirichlet(), "neumann": Neumann()}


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
        raise checks.refusal("u", u, "a formula such as 't^2 sin(πx)', whose derivatives we take")
    for name in others.keys() & {"u0", "source"}:
        raise ValueError(f"{name} is derived from u. Leave it out.")
    datum, boundary = Derived(u), checked_boundary(boundary)
    blank = Problem(alpha, kappa, 0, boundary=boundary, **others)
    if isinstance(boundary, Mapping):
        rest = dict.fromkeys(_unnamed(blank), "neumann")
        conditions = {name: _derived(c, datum) for name, c in {**boundary, **rest}.items()}
    else:
        conditions = _derived(boundary, datum)
    problem = replace(blank, u0=datum, source=datum, boundary=conditions)  # type: ignore[arg-type]
    model = model_of(problem)
    if isinstance(model, DerivedModel) and model.doubt:
        raise ValueError(f"{model.doubt}. Choose another u, or another boundary.")
    return problem


def _derived(condition: Any, datum: Derived) -> Any:
    if condition == "periodic":
        return condition
    condition = NAMED.get(condition, condition)
    if value_of(condition) not in (0, "0") and not isinstance(value_of(condition), Derived):
        raise ValueError(
            f"boundary has {condition}, but its data are derived from u. Give only the kind: "
            "'dirichlet', 'neumann', 'periodic' or Robin(h)."
        )
    return with_value(condition, datum)


def _unnamed(problem: Problem) -> list[str]:
    """Names for what the problem's parts leave of the boundary."""
    model, domain = model_of(problem), problem.domain
    named = [part.where for part in model.parts]
    if not model.has_rest:
        return []
    if not isinstance(domain, Interval | Box) or not all(isinstance(side, int) for side in named):
        return [REST]
    centred = isinstance(domain, Interval) and domain.geometry != "slab" and domain.a == 0
    return [SIDES[side] for side in range(centred, 2 * domain.dimension) if side not in named]
