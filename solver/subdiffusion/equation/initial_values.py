"""U⁰, the projection of u₀."""

import numpy as np

from subdiffusion.arrays import Array, read_only
from subdiffusion.equation.equation import Equation
from subdiffusion.formula.field import DataError
from subdiffusion.problem.model import Model
from subdiffusion.runtime import cache
from subdiffusion.space.projection import inverse_mass, moments, require_h1, ritz_projection

PROJECTIONS = ("l2", "ritz")


def initial_values(equation: Equation, projection: str, delta: float | None = None) -> Array:
    """`delta` is u₀'s regularity if known, which spares the Ritz projection an experiment."""
    model, space = equation.model, equation.space
    if projection == "ritz":
        require_ritz(model, delta)

    def project() -> Array:
        if projection == "ritz":
            return read_only(ritz_projection(space, model.u0, model.kappa))
        load = moments(space, model.u0)
        for point, strength in model.point_masses:
            shares, weight = space.point_mass(point)
            load = load + (weight * strength.finite(np.array([point]).T)[0]) @ shares
        lifting = np.zeros(len(load))
        lifting[space.dirichlet] = equation.boundary.initial_dirichlet_values()
        if lifting.any():
            load = load - space.mass @ lifting
        return read_only(lifting + inverse_mass(space, load))

    trees = (model.parsed["u0"].whole.tree, *[model.kappa.tree] * (projection == "ritz"))
    parts = tuple((part.where, part.kind, part.homogeneous) for part in model.parts)
    key = None if None in trees else ("start", trees, space.mesh.digest, model.domain, parts)
    return cache.shared.get(key, project)


def require_ritz(model: Model, delta: float | None) -> None:
    model.require_basic_equation(
        "The Ritz projection", "Start from the L² projection Pₕu₀ instead."
    )
    if not np.median(model.kappa(model.domain.mesh(model.domain.coarsest).inner_points(64))):
        reason = "is zero at t = 0, so the Ritz projection does not exist. Start from Pₕu₀ instead."
        raise DataError("kappa", reason)
    u0, dirichlet = model.u0, model.homogeneous_boundary == "dirichlet"
    cache.shared.get(
        u0.tree and ("in H1", u0.tree, model.domain, dirichlet),
        lambda: require_h1(model.domain, dirichlet, u0, delta),
    )
