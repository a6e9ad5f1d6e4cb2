"""The flux through each part of the boundary, from the stored levels of a solution.

Where u is held, the flux is what the equations of the held nodes lack. That converges as fast as u
itself, which the gradient of U does not, and it closes the balance of mass.
"""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.terms import Diffusion, Form, Load
from subdiffusion.problem.parts import SIDES, facet_masks
from subdiffusion.space.mesh import Facets
from subdiffusion.space.projection import inverse_mass
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History
from subdiffusion.time.schemes import L1

REST = "elsewhere"


def fluxes(equation: Equation, time_grid: TimeGrid, t: Array, u: Array) -> dict[str, Array]:
    """The inflow through each part at the levels `t` > 0, where U has the rows `u`."""
    pieces = _pieces(equation)
    found = {name: np.zeros(len(t)) for name in pieces}
    essential = {
        part.name: facets
        for part, facets in equation.boundary.facets
        if part.kind in ("dirichlet", "periodic")
    }
    dirichlet_derivatives = _dirichlet_derivatives(equation, time_grid, t)
    for rows in batches(len(t), 2**18 // u.shape[1]):
        gains = np.zeros_like(u[rows])
        for name, term in equation.terms:
            gain = _gain(term, t[rows], u[rows])
            gains += gain
            if name is not None:
                found[name][rows] += gain.sum(axis=1)
        for nonlinear in equation.nonlinear_terms:
            gains += [nonlinear.load_at(*at) for at in zip(t[rows], u[rows], strict=True)]
        if essential:
            lacking = _lacking(equation, gains, dirichlet_derivatives[rows])
            for name, share in _shared_out(equation, essential, lacking, t[rows], u[rows]).items():
                found[name][rows] += share
        for name, facets in pieces.items() if equation.model.velocity else ():
            found[name][rows] += _carried(equation, facets, t[rows], u[rows])
    return found


def _pieces(equation: Equation) -> dict[str, Facets]:
    model, mesh = equation.model, equation.space.mesh
    pieces = {part.name: facets for part, facets in equation.boundary.facets}
    rest = equation.boundary.areas(mesh.facets) > 0
    for mask in facet_masks(model.parts, model.domain, mesh):
        rest &= ~mask
    if mesh.dimension == 1:
        pieces |= {SIDES[end]: mesh.facets.select(np.array([end])) for end in np.flatnonzero(rest)}
    elif rest.any():
        pieces[REST] = mesh.facets.select(rest)
    return pieces


def _gain(term: Form | Load, t: Array, u: Array) -> Array:
    return term.at(t) if isinstance(term, Load) else -term.apply_each(term.data.at(t), u)


def _dirichlet_derivatives(equation: Equation, time_grid: TimeGrid, t: Array) -> Array:
    """∂ₜᵅU at the held nodes, for which their whole past is needed."""
    boundary, levels = equation.boundary, time_grid.times(np.arange(time_grid.N + 1))
    rates = np.zeros((len(t), len(equation.space.dirichlet)))
    if not boundary.has_dirichlet_values:
        return rates
    # With one stage, U is the straight line between its levels, which is what L1 differentiates.
    scheme = equation.scheme if equation.scheme.stages == 2 else L1(equation.scheme.kernel)
    history = History(scheme, time_grid, rates.shape[1])
    wanted, before = time_grid.index(t), boundary.initial_dirichlet_values()
    for steps in batches(wanted.max(initial=0), 256):
        for n, values in enumerate(boundary.dirichlet_values(levels[steps.start : steps.stop + 1])):
            unknowns, before = np.diff(values, axis=0, prepend=before[None]), values[-1]
            history.history_term()
            rates[wanted == steps.start + n + 1] = history.derivative_at_end(unknowns)
            history.update(unknowns)
    return rates


def _lacking(equation: Equation, gains: Array, dirichlet_derivatives: Array) -> Array:
    """Mass·∂ₜᵅU less the gains, where ∂ₜᵅU at the free nodes follows from their equations."""
    space = equation.space
    rates = np.zeros_like(gains)
    rates[:, space.dirichlet] = dirichlet_derivatives
    rates += [inverse_mass(space, row) for row in gains - rates @ space.mass]
    return rates @ space.mass - gains


def _shared_out(
    equation: Equation, parts: dict[str, Facets], lacking: Array, t: Array, u: Array
) -> dict[str, Array]:
    """A node between two parts gives each what its gradient says, and the rest by area."""
    space, nodes = equation.space, len(equation.space.mesh.points)
    diffusion = [(f, f.data.at(t)) for f in equation.forms if isinstance(f, Diffusion)]
    guesses, areas = {}, {}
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
        guesses[name], areas[name] = each @ to_nodes, equation.boundary.areas(facets) @ to_nodes
    total = sum(areas.values(), np.zeros(nodes))
    rest = (lacking - sum(guesses.values())) / np.where(total > 0, total, 1)
    return {name: guesses[name].sum(axis=1) + rest @ areas[name] for name in parts}


def _carried(equation: Equation, facets: Facets, t: Array, u: Array) -> Array:
    """−∫(b·n)u."""
    velocity = equation.model.velocity
    rule = equation.boundary.rule(facets, *velocity.values())
    inwards = equation.space.basis_gradients[:, facets.cell, facets.opposite][:, rule.cell]
    inwards /= np.linalg.norm(inwards, axis=0)
    speed = sum(b.finite(rule.points, t) * inwards[axis] for axis, b in velocity.items())
    values = np.einsum("tpk,kp->tp", u[:, facets.nodes[rule.cell]], rule.hats)
    return (speed * values) @ rule.weights
