"""The flux through each part of the boundary, from the stored levels of a solution.

On a Neumann or Robin part, the condition itself gives the flux. On a Dirichlet or periodic part it
is the consistent flux: the residual of the weak form, tested with the hat functions v of the part's
nodes,

    ∫ κ ∂U/∂n v = (∂ₜᵅU, v) + a(U, v) − (f, v).

This converges as fast as U itself, which the gradient of U does not, and it conserves mass.
"""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.boundary import parts_with_facets
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.terms import Diffusion, Form, Load
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import SIDES, facet_masks
from subdiffusion.space.mesh import Facets, Mesh
from subdiffusion.space.projection import solve_mass
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History
from subdiffusion.time.schemes import L1

REST = "elsewhere"  # the name of what is in no part


def fluxes(equation: Equation, time_grid: TimeGrid, t: Array, u: Array) -> dict[str, Array]:
    """The inflow through each part at the levels `t` > 0, where U has the rows `u`."""
    parts = named_facets(equation.model, equation.space.mesh)
    found = {name: np.zeros(len(t)) for name in parts}
    essential = {
        part.name: facets
        for part, facets in equation.boundary.facets
        if part.kind in ("dirichlet", "periodic")
    }
    dirichlet_derivatives = _dirichlet_derivatives(equation, time_grid, t)
    for rows in batches(len(t), 2**18 // u.shape[1]):
        right_side = np.zeros_like(u[rows])
        for name, term in equation.terms:
            contribution = _contribution(term, t[rows], u[rows])
            right_side += contribution
            if name is not None:
                found[name][rows] += contribution.sum(axis=1)
        for nonlinear in equation.nonlinear_terms:
            right_side += nonlinear.loads_at(t[rows], u[rows])
        if essential:
            residual = _residual(equation, right_side, dirichlet_derivatives[rows])
            for name, inflow in _split_among_parts(
                equation, essential, residual, t[rows], u[rows]
            ).items():
                found[name][rows] += inflow
        if equation.model.velocity:
            for name, facets in parts.items():
                found[name][rows] += _advective_inflow(equation, facets, t[rows], u[rows])
    return found


def named_facets(model: Model, mesh: Mesh) -> dict[str, Facets]:
    """The facets of each named part, and of the rest of the boundary."""
    parts = {part.name: facets for part, facets in parts_with_facets(model, mesh)}
    rest = mesh.radial_weight(mesh.points[mesh.facets.nodes[:, 0], 0]) > 0  # a centre is no part
    for mask in facet_masks(model.parts, model.domain, mesh):
        rest &= ~mask
    if mesh.dimension == 1:
        parts |= {SIDES[end]: mesh.facets.select(np.array([end])) for end in np.flatnonzero(rest)}
    elif rest.any():
        parts[REST] = mesh.facets.select(rest)
    return parts


def _contribution(term: Form | Load, t: Array, u: Array) -> Array:
    """What the term adds to the right side of M ∂ₜᵅU = …, (times, nodes)."""
    return term.at(t) if isinstance(term, Load) else -term.apply_each(term.coefficient.at(t), u)


def _dirichlet_derivatives(equation: Equation, time_grid: TimeGrid, t: Array) -> Array:
    """∂ₜᵅU at the Dirichlet nodes at the times `t`, from the whole history of their values."""
    boundary, levels = equation.boundary, time_grid.times(np.arange(time_grid.N + 1))
    derivatives = np.zeros((len(t), len(equation.space.dirichlet)))
    if not boundary.has_dirichlet_values:
        return derivatives
    # With one stage, U is the straight line between its levels, which is what L1 differentiates.
    scheme = equation.scheme if equation.scheme.stages == 2 else L1(equation.scheme.kernel)
    history = History(scheme, time_grid, derivatives.shape[1])
    wanted, before = time_grid.index(t), boundary.initial_dirichlet_values()
    for steps in batches(wanted.max(initial=0), 256):
        for n, values in enumerate(boundary.dirichlet_values(levels[steps.start : steps.stop + 1])):
            unknowns, before = np.diff(values, axis=0, prepend=before[None]), values[-1]
            history.history_term()
            derivatives[wanted == steps.start + n + 1] = history.derivative_at_end(unknowns)
            history.update(unknowns)
    return derivatives


def _residual(equation: Equation, right_side: Array, dirichlet_derivatives: Array) -> Array:
    """M ∂ₜᵅU less the right side. At the free nodes, ∂ₜᵅU is such that this is zero."""
    space = equation.space
    derivatives = np.zeros_like(right_side)
    derivatives[:, space.dirichlet] = dirichlet_derivatives
    derivatives += [solve_mass(space, row) for row in right_side - derivatives @ space.mass]
    return derivatives @ space.mass - right_side


def _split_among_parts(
    equation: Equation, parts: dict[str, Facets], residual: Array, t: Array, u: Array
) -> dict[str, Array]:
    """The sum of the residual over each part.

    At a node between two parts, each gets the flux of the gradient on its own facets, and what
    remains is split by area.
    """
    space, nodes = equation.space, len(equation.space.mesh.points)
    diffusion = [(f, f.coefficient.at(t)) for f in equation.forms if isinstance(f, Diffusion)]
    gradient_fluxes, areas = {}, {}
    for name, facets in parts.items():
        corners = u[:, space.mesh.cells[facets.cell]]
        each = -sum(
            kappa[:, facets.cell]
            * np.einsum(
                "qf,qfk,tfk->tf",
                form.test[:, facets.cell, facets.opposite],
                form.trial[:, facets.cell],
                corners,
            )
            for form, kappa in diffusion
        )
        to_nodes = space.evaluation_matrix(facets.nodes, np.ones((1, 1, 1)))
        gradient_fluxes[name], areas[name] = (
            each @ to_nodes,
            equation.boundary.areas(facets) @ to_nodes,
        )
    total = sum(areas.values(), np.zeros(nodes))
    rest = (residual - sum(gradient_fluxes.values())) / np.where(total > 0, total, 1)
    return {name: gradient_fluxes[name].sum(axis=1) + rest @ areas[name] for name in parts}


def _advective_inflow(equation: Equation, facets: Facets, t: Array, u: Array) -> Array:
    """−∫(b·n)u."""
    velocity = equation.model.velocity
    rule = equation.boundary.rule(facets, *velocity.values())
    inwards = equation.space.basis_gradients[:, facets.cell, facets.opposite][:, rule.cell]
    inwards /= np.linalg.norm(inwards, axis=0)
    speed = sum(b.finite_values(rule.points, t) * inwards[axis] for axis, b in velocity.items())
    values = np.einsum("tpk,kp->tp", u[:, facets.nodes[rule.cell]], rule.hats)
    return (speed * values) @ rule.weights
