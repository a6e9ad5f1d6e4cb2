"""The L² and Ritz projections of the initial data onto the P1 space.

For every P1 function v, with κ taken at t = 0,

    (Pₕu₀, v) = (u₀, v)    and    (κ∇Rₕu₀, ∇v) = (κ∇u₀, ∇v).

Pₕu₀ is `solve_mass` of the `load_vector`. Rₕu₀ exists only if u₀ lies in H¹.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded
from scipy.sparse.linalg import cg, spsolve

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.field import DataError, Field
from subdiffusion.quadrature.cells import space_integrand
from subdiffusion.space.domain import Domain
from subdiffusion.space.elements import Space
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import UNIT_AREAS, Mesh

STIELTJES_INTERVALS = 2**15  # the least number of terms in the sum for ∫κ du₀ over a 1D domain


def with_radial_weight(field: Field, mesh: Mesh) -> Field:
    """The field times the weight of the mesh's integrals: 1, 2πx or 4πx²."""
    if not mesh.radial:
        return field
    power = Node("x") if mesh.radial == 1 else Node("*", (Node("x"), Node("x")))
    return field.combined("*", field.with_formula(power).scaled(UNIT_AREAS[mesh.radial]))


def load_vector(space: Space, field: Field) -> Array:
    """The inner products (field, v) with the hat function v of each node."""
    mesh = space.mesh
    if field.constant is not None:
        return field.constant * space.lumped_mass
    return mesh.assemble_vector(
        space_integrand(with_radial_weight(field, mesh), mesh.corners, mesh.volumes).moments()[0]
    )


def solve_mass(space: Space, load: Array) -> Array:
    """The nodal values of the function in `space` whose load vector is `load`: M⁻¹ load.

    In 1D without periodic ends, `load` may have several columns.
    """
    result, free = np.zeros_like(load), space.free
    if space.mesh.dimension == 1 and space.periodic_map is None:
        left, right = np.append(0, space.mass_off_diagonal), np.append(space.mass_off_diagonal, 0)
        bands = np.array([left, space.lumped_mass - left - right, right])
        result[free] = solve_banded((1, 1), bands[:, free], load[free])
    elif (load := space.restrict(load)).any():
        # Scaled by its diagonal, a P1 mass matrix has a condition number below 6 on any mesh. See
        # Wathen, "Realistic eigenvalue bounds for the Galerkin mass matrix" (1987).
        mass = space.restrict_matrix(space.mass)
        scaling = sparse.diags_array(mass.diagonal() ** -0.5)
        load = scaling @ load
        size = abs(load).max()  # CG squares its vectors, which could overflow
        scaled = cg(scaling @ mass @ scaling, load / size, rtol=1e-15, maxiter=200)[0]
        result = space.extend(size * (scaling @ scaled))
    return result


def ritz_projection(space: Space, u0: Field, kappa: Field) -> Array:
    """The nodal values of Rₕu₀.

    With no Dirichlet nodes, it is defined only up to a constant, and is given the mean of u₀.
    """
    mesh = space.mesh
    conductance = space_integrand(kappa, mesh.corners, mesh.volumes).cell_integrals()[0]
    if mesh.dimension == 1:
        result = ritz_projection_1d(space, conductance, _flux_integrals_1d(space, u0, kappa))
    else:
        load = space.gradient.T @ _flux_integrals(space, u0, kappa).ravel()
        # With no Dirichlet nodes the stiffness matrix is singular, so the first node is fixed.
        free = space.free if len(space.dirichlet) else space.free[1:]
        result = np.zeros(len(load))
        result[free] = spsolve(space.stiffness(conductance)[free][:, free].tocsc(), load[free])
    if not len(space.dirichlet):
        total = space_integrand(u0, mesh.corners, mesh.volumes).cell_integrals().sum()
        result += (total - (space.mass @ result).sum()) / mesh.volumes.sum()
    return result


def ritz_projection_1d(space: Space, conductance: Array, flux: Array) -> Array:
    """The nodal values of Rₕu in 1D, with 0 at the left end.

    The last axes of `conductance` and `flux` hold ∫κ and ∫κu′ over each cell. The Galerkin
    equations say that the mean of κ(u − Rₕu)′ is the same in every cell. With Neumann ends, that
    mean is 0. With Dirichlet ends, it is such that the increments of Rₕu sum to 0.
    """
    h = space.mesh.volumes
    increments, resistance = h * flux / conductance, h**2 / conductance
    if len(space.dirichlet):
        increments -= resistance * (
            increments.sum(-1, keepdims=True) / resistance.sum(-1, keepdims=True)
        )
    result = np.insert(increments.cumsum(axis=-1), 0, 0.0, axis=-1)
    if len(space.dirichlet):
        result[..., -1] = 0.0
    return result


def _flux_integrals_1d(space: Space, u0: Field, kappa: Field) -> Array:
    """∫κ du₀ over each cell, as a Riemann–Stieltjes sum, which needs no derivative at a kink."""
    nodes = space.mesh.points[:, 0]
    parts = -(-STIELTJES_INTERVALS // (len(nodes) - 1))  # rounded up
    edges = np.linspace(nodes[:-1], nodes[1:], parts + 1).ravel()
    breaks = [field.breakpoints("x", nodes[0], nodes[-1]) for field in (u0, kappa)]
    edges = np.unique(np.concatenate([edges, *breaks]))
    middles = (edges[:-1] + edges[1:]) / 2
    pieces = kappa.finite_values(middles[None])[0] * np.diff(u0.finite_values(edges[None])[0])
    return np.add.reduceat(pieces, np.searchsorted(edges, nodes[:-1]))


def _flux_integrals(space: Space, u0: Field, kappa: Field) -> Array:
    """∫κ∇u₀ over each cell, (d, cells), by central differences."""
    mesh = space.mesh
    step = 1e-6 * mesh.h
    flux = []
    for shift in step * np.eye(mesh.dimension)[..., None]:

        def component(*coordinates: Array, shift: Array = shift) -> Array:
            points = np.array(coordinates)
            derivative = (u0(points + shift) - u0(points - shift))[0] / (2 * step)
            return kappa(points)[0] * np.nan_to_num(derivative)  # u₀ may end at the boundary

        field = Field("u0", u0.variables, component)
        flux.append(space_integrand(field, mesh.corners, mesh.volumes).cell_integrals()[0])
    return np.array(flux)


def require_h1(domain: Domain, dirichlet: bool, u0: Field, delta: float | None) -> None:
    """Raise a DataError unless u₀ lies in H¹, or in H¹₀ if the boundary is `dirichlet`.

    `delta` is the regularity δ of u₀, which must be at least 1. If it is None, u₀ is sampled.
    """
    if delta is None:
        reason = _why_outside_h1(domain, dirichlet, u0)
    else:
        reason = f"it has δ = {delta:g} < 1" if delta < 1 else None
    if reason:
        space = "H¹₀" if dirichlet else "H¹"
        raise DataError(
            "u0",
            f"must lie in {space} for the Ritz projection Rₕ, but {reason}.",
            "Start from the L² projection Pₕu₀ instead.",
            code="ritz-needs-h1",
        )


def _why_outside_h1(domain: Domain, dirichlet: bool, u0: Field) -> str | None:
    """Evidence from its interpolants on three meshes that u₀ is not in H¹ (or H¹₀), if any."""
    if isinstance(domain, Interval):
        domain, resolutions = Interval(domain.a, domain.b), [2**6, 2**12, 2**18]
    else:
        finest = max(domain.resolution(70_000), 4 * domain.coarsest)
        resolutions = [finest // 4, finest // 2, finest]
    energies = []
    for M in resolutions:
        space = Space(domain.mesh(M))
        mesh = space.mesh
        values = u0(mesh.points.T)[0]
        finite = np.isfinite(values)
        if not finite.all():
            position = u0.format_position(mesh.points[finite.argmin()], 0)
            return f"it is not finite at {position}"
        gradients = (space.gradient @ (values - values[0])).reshape(mesh.dimension, -1)
        energies.append((gradients**2).sum(axis=0) @ mesh.volumes)
    node = mesh.boundary[abs(values[mesh.boundary]).argmax()]
    if dirichlet and abs(values[node]) > 1e-6 * abs(values).max():
        position = u0.format_position(mesh.points[node], 0)
        return f"it is {values[node]:.4g} on the boundary, at {position}"
    # If ‖∇u₀‖² is finite, the growth from one mesh to the next is small or clearly shrinks.
    earlier, later = np.diff(energies)
    if later > 0.02 * energies[-1] and later > 0.9 * earlier:
        return "‖∇u₀‖ grows without bound as the mesh is refined, as it does at a jump"
    return None
