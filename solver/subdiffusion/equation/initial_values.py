"""The initial value U⁰, as a projection of u₀ onto the finite element space.

The L² projection Pₕu₀ solves (Pₕu₀, v) = (u₀, v) for all v in the space. The Ritz projection Rₕu₀
solves (κ∇Rₕu₀, ∇v) = (κ∇u₀, ∇v), with κ at t = 0, and needs u₀ in H¹.
"""

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.equation.equation import Equation
from subdiffusion.formula.field import DataError
from subdiffusion.problem.model import Model
from subdiffusion.runtime import cache
from subdiffusion.space.projection import load_vector, require_h1, ritz_projection, solve_mass

PROJECTIONS = ("l2", "ritz")


def initial_values(equation: Equation, projection: str, delta: float | None = None) -> Array:
    """U⁰ at all nodes. A known regularity `delta` spares the Ritz projection a test of u₀."""
    model, space = equation.model, equation.space
    if projection == "ritz":
        require_ritz(model, delta)

    def project() -> Array:
        if projection == "ritz":
            return read_only(ritz_projection(space, model.u0, model.kappa))
        load = load_vector(space, model.u0)
        for point, strength in model.point_masses:
            basis_values, weight = space.point_mass(point)
            load = load + (weight * strength.finite_values(np.array([point]).T)[0]) @ basis_values
        lifting = np.zeros(len(load))
        lifting[space.dirichlet] = equation.boundary.initial_dirichlet_values()
        if lifting.any():
            load = load - space.mass @ lifting
        return read_only(lifting + solve_mass(space, load))

    trees: tuple[object, ...] = (model.parsed["u0"].whole.tree,)
    if projection == "ritz":
        trees += (model.kappa.tree,)
    parts = tuple((part.where, part.kind, part.homogeneous) for part in model.parts)
    key = None if None in trees else ("start", trees, space.mesh.digest, model.domain, parts)
    return cache.shared.get(key, project)


def require_ritz(model: Model, delta: float | None) -> None:
    """Refuse a problem whose u₀ has no Ritz projection."""
    model.require_basic_equation(
        "The Ritz projection", "Start from the L² projection Pₕu₀ instead."
    )
    if not np.median(model.kappa(model.domain.mesh(model.domain.coarsest).inner_points(64))):
        reason = "is zero at t = 0, so the Ritz projection does not exist."
        raise DataError("kappa", reason, "Start from Pₕu₀ instead.", code="no-ritz-projection")
    u0, dirichlet = model.u0, model.homogeneous_boundary == "dirichlet"
    cache.shared.get(
        u0.tree and ("in H1", u0.tree, model.domain, dirichlet),
        lambda: require_h1(model.domain, dirichlet, u0, delta),
    )
