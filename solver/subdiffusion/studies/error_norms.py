"""The error of solutions at each time level, against a fine mesh or an exact solution."""

from collections.abc import Callable, Sequence

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.equation import Equation, space_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.quadrature.rule import gauss_rule
from subdiffusion.runtime.progress import Report
from subdiffusion.solution import Solution
from subdiffusion.space.elements import Space
from subdiffusion.space.norms import Distance
from subdiffusion.space.refinement import prolongation

Sampler = Callable[[Array], tuple[Array, Array]]
"""times → u and its derivatives (1 + d, times, P), and the two norms of its own error."""

QUADRATURE_NODES = {1: 2100, 2: 1100, 3: 130}
NOISE = {1: 1e-12, 2: 1e-8, 3: 1e-8}  # of rounding in 1D, and of the iterative solves beyond
TRUSTED_SHARE = 0.15  # the reference's error adds in squares: this much changes ours by 1%


def without_rounding(errors: Array, solution: Solution) -> Array:
    """Errors (2 or 1, ..., N), with zero where the L² error is mere noise beside the solution.

    Otherwise a problem that every mesh solves exactly would show rates and slopes of that noise.
    """
    mesh, u = solution._mesh, solution.u[1:]
    size = np.maximum(u.max(axis=1), -u.min(axis=1)) * np.sqrt(Space(mesh).measures.sum())
    return np.where(errors[0] < NOISE[mesh.dimension] * size, 0.0, errors)


def conductances(problem: Problem, solution: Solution) -> Callable[[Array], Array]:
    """times → the integral of κ over each of the solution's cells."""
    model = model_of(problem)
    return Equation(model, solution._mesh).in_cells(model.kappa).at


def against_fine_mesh(
    problem: Problem, solutions: Sequence[Solution], fine: Solution, weighted: bool, report: Report
) -> Array:
    """Errors (2, solutions, N) at t₁ … t_N. `weighted` puts κ into the H¹ norm."""
    space = space_of(problem, fine.M)
    distances = [Distance(space_of(problem, solution.M), space) for solution in solutions]
    kappa = conductances(problem, fine) if weighted else None
    errors = np.empty((2, len(solutions), fine.N))
    for batch in batches(fine.N, 2**19 // len(fine.x)):
        conductance = None if kappa is None else np.array(kappa(fine.t[1:][batch]), order="C")
        for i, (solution, distance) in enumerate(zip(solutions, distances, strict=True)):
            errors[:, i, batch] = distance(solution.u[1:][batch], fine.u[1:][batch], conductance)
        report(batch.stop / fine.N)
    return without_rounding(errors, solutions[-1])


def against_exact(
    problem: Problem,
    solutions: Sequence[Solution],
    sampler: Callable[[Array, Array], Sampler],
    weighted: bool,
    report: Report,
) -> Array:
    """The same by quadrature, for meshes that nest in the last one.

    `sampler` takes the points and the size of the cell around each. An error is NaN where the
    exact solution is not known well enough to measure it.
    """
    domain, M, t = problem.domain, solutions[-1].M, solutions[-1].t[1:]
    while domain.node_estimate(2 * M) <= QUADRATURE_NODES[domain.dimension]:
        M *= 2
    mesh = domain.mesh(M)
    rule = gauss_rule(mesh.corners, mesh.volumes, 3)
    rule = rule._replace(weights=rule.weights * mesh.shell(rule.points[0]))
    points, centres = rule.points.T, mesh.corners.mean(axis=1)
    sample = sampler(points, mesh.volumes[rule.cell] ** (1 / mesh.dimension))
    readers = []
    for solution in solutions:
        space = space_of(problem, solution.M)
        values = mesh.interpolation_in(rule.cell, rule.hats.T) @ prolongation(space.mesh, mesh)
        readers.append((values, space.gradient, space.mesh.locate(centres)[0][rule.cell]))

    errors = np.empty((2, len(solutions), len(t)))
    for batch in batches(len(t), min(32, 2**18 // len(points))):
        exact, doubt = sample(t[batch])
        weights = rule.weights * (
            model_of(problem).kappa(rule.points, t[batch]) if weighted else 1.0
        )
        for i, (solution, (values, gradient, cell)) in enumerate(
            zip(solutions, readers, strict=True)
        ):
            u = solution.u[1:][batch]
            slopes = (gradient @ u.T).T.reshape(len(u), mesh.dimension, -1)[..., cell]
            squares = (
                (exact[0] - (values @ u.T).T) ** 2 @ rule.weights,
                (((exact[1:] - slopes.swapaxes(0, 1)) ** 2).sum(axis=0) * weights).sum(axis=1),
            )
            found = np.sqrt(squares)
            errors[:, i, batch] = np.where(doubt > TRUSTED_SHARE * found, np.nan, found)
        report(batch.stop / len(t))
    return without_rounding(errors, solutions[-1])
