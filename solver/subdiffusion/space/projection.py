"""The start of a solve: Pₕu₀ or Rₕu₀."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded
from scipy.sparse.linalg import cg, spsolve

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.field import DataError, Field
from subdiffusion.quadrature.cells import in_space
from subdiffusion.space.domain import Domain
from subdiffusion.space.elements import Space
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import SHELLS, Mesh

FINE_CELLS = 2**15


def weighted(field: Field, mesh: Mesh) -> Field:
    """The field times the weight of a cylinder's or a sphere's integrals."""
    if not mesh.radial:
        return field
    power = Node("x") if mesh.radial == 1 else Node("*", (Node("x"), Node("x")))
    return field.combined("*", field.part(power).scaled(SHELLS[mesh.radial]))


def moments(space: Space, field: Field) -> Array:
    """(field, v) for each node's hat v."""
    mesh = space.mesh
    if field.constant is not None:
        return field.constant * space.lumped_mass
    return mesh.gathered(in_space(weighted(field, mesh), mesh.corners, mesh.volumes).moments()[0])


def inverse_mass(space: Space, load: Array) -> Array:
    """The function with these inner products with the hats. In 1D, `load` may have columns."""
    result, free = np.zeros_like(load), space.free
    if space.mesh.dimension == 1 and space.periodic_map is None:
        left, right = np.append(0, space.mass_off_diagonal), np.append(space.mass_off_diagonal, 0)
        bands = np.array([left, space.lumped_mass - left - right, right])
        result[free] = solve_banded((1, 1), bands[:, free], load[free])
    elif (load := space.restrict(load)).any():
        # Scaled by its diagonal, a mass matrix has a condition number below 6 on any mesh.
        mass = space.restrict_matrix(space.mass)
        scaling = sparse.diags_array(mass.diagonal() ** -0.5)
        load = scaling @ load
        size = abs(load).max()  # CG squares its vectors, which could overflow
        scaled = cg(scaling @ mass @ scaling, load / size, rtol=1e-15, maxiter=200)[0]
        result = space.extend(size * (scaling @ scaled))
    return result


def ritz_projection(space: Space, u0: Field, kappa: Field) -> Array:
    """With Neumann boundaries the projection keeps the mean, which the gradient leaves open."""
    mesh = space.mesh
    conductance = in_space(kappa, mesh.corners, mesh.volumes).totals()[0]
    if mesh.dimension == 1:
        result = ritz_on_line(space, conductance, _flux_on_line(space, u0, kappa))
    else:
        load = space.gradient.T @ _flux_in_cells(space, u0, kappa).ravel()
        free = space.free if len(space.dirichlet) else space.free[1:]
        result = np.zeros(len(load))
        result[free] = spsolve(space.stiffness(conductance)[free][:, free].tocsc(), load[free])
    if not len(space.dirichlet):
        total = in_space(u0, mesh.corners, mesh.volumes).totals().sum()
        result += (total - (space.mass @ result).sum()) / mesh.volumes.sum()
    return result


def ritz_on_line(space: Space, conductance: Array, flux: Array) -> Array:
    """Rₕu, starting from 0, from ∫κ and ∫κu′ over each cell (the last axis of both).

    In 1D the Galerkin equations say that the mean of κ(u − Rₕu)′ is the same in every cell.
    """
    h = space.mesh.volumes
    rises, compliance = h * flux / conductance, h**2 / conductance
    if len(space.dirichlet):
        rises -= compliance * (rises.sum(-1, keepdims=True) / compliance.sum(-1, keepdims=True))
    result = np.insert(rises.cumsum(axis=-1), 0, 0.0, axis=-1)
    if len(space.dirichlet):
        result[..., -1] = 0.0
    return result


def _flux_on_line(space: Space, u0: Field, kappa: Field) -> Array:
    """∫κ du₀ over each cell, as a Stieltjes sum, which needs no derivative at a kink."""
    nodes = space.mesh.points[:, 0]
    parts = -(-FINE_CELLS // (len(nodes) - 1))
    edges = np.linspace(nodes[:-1], nodes[1:], parts + 1).ravel()
    breaks = [field.breaks("x", nodes[0], nodes[-1]) for field in (u0, kappa)]
    edges = np.unique(np.concatenate([edges, *breaks]))
    middles = (edges[:-1] + edges[1:]) / 2
    pieces = kappa.finite(middles[None])[0] * np.diff(u0.finite(edges[None])[0])
    return np.add.reduceat(pieces, np.searchsorted(edges, nodes[:-1]))


def _flux_in_cells(space: Space, u0: Field, kappa: Field) -> Array:
    """∫κ∇u₀ over each cell, (d, cells), by central differences."""
    mesh = space.mesh
    step = 1e-6 * mesh.h
    flux = []
    for shift in step * np.eye(mesh.dimension)[..., None]:

        def component(*place: Array, shift: Array = shift) -> Array:
            points = np.array(place)
            slope = (u0(points + shift) - u0(points - shift))[0] / (2 * step)
            return kappa(points)[0] * np.nan_to_num(slope)  # u₀ may end at the boundary

        field = Field("u0", u0.variables, component)
        flux.append(in_space(field, mesh.corners, mesh.volumes).totals()[0])
    return np.array(flux)


def require_h1(domain: Domain, dirichlet: bool, u0: Field, delta: float | None) -> None:
    """Refuse data whose gradient has no finite energy, by their δ if known, or by experiment."""
    reason = f"it has δ = {delta:g} < 1" if delta is not None and delta < 1 else None
    if delta is None:
        reason = _why_outside_h1(domain, dirichlet, u0)
    if reason:
        space = "H¹₀" if dirichlet else "H¹"
        raise DataError(
            "u0",
            f"must lie in {space} for the Ritz projection Rₕ, but {reason}. "
            "Start from the L² projection Pₕu₀ instead.",
        )


def _why_outside_h1(domain: Domain, dirichlet: bool, u0: Field) -> str | None:
    if isinstance(domain, Interval):
        domain, sizes = Interval(domain.a, domain.b), [2**6, 2**12, 2**18]
    else:
        finest = max(domain.resolution(70_000), 4 * domain.coarsest)
        sizes = [finest // 4, finest // 2, finest]
    energies = []
    for M in sizes:
        space = Space(domain.mesh(M))
        mesh = space.mesh
        values = u0(mesh.points.T)[0]
        for node in np.flatnonzero(~np.isfinite(values))[:1]:
            return f"it is not finite at {u0.place(mesh.points[node], 0)}"
        slopes = (space.gradient @ (values - values[0])).reshape(mesh.dimension, -1)
        energies.append((slopes**2).sum(axis=0) @ mesh.volumes)
    node = mesh.boundary[abs(values[mesh.boundary]).argmax()]
    if dirichlet and abs(values[node]) > 1e-6 * abs(values).max():
        return f"it is {values[node]:.4g} on the boundary, at {u0.place(mesh.points[node], 0)}"
    earlier, later = np.diff(energies)
    if later > 0.02 * energies[-1] and later > 0.9 * earlier:
        return "‖∇u₀‖ grows without bound as the mesh is refined, as it does at a jump"
    return None
