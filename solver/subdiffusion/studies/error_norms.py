"""The L² and H¹ errors at each time level, against a fine mesh or an exact solution."""

from collections.abc import Callable, Sequence

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.cell_integrals import Integrator
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.quadrature.rule import gauss_rule
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.solution import Solution
from subdiffusion.space.domain import Domain
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.norms import Distance
from subdiffusion.space.projection import with_radial_weight
from subdiffusion.space.refinement import prolongation
from subdiffusion.time.kernel import CaputoKernel
from subdiffusion.time.schemes import DG1

Sampler = Callable[[Array], tuple[Array, Array]]
"""Evaluates an exact solution at P fixed points, for the times that it is given.

It returns u and its d partial derivatives (1 + d, times, P), and estimates (2, times) of the L² and
H¹ norms of their own error, such as that of a truncated series.
"""

# By dimension: the mesh for the quadrature is refined as long as it has at most this many nodes.
QUADRATURE_NODES = {1: 2100, 2: 1100, 3: 130}
# By dimension: the relative error left by rounding in 1D, and by iterative solvers in 2D and 3D.
NOISE = {1: 1e-12, 2: 1e-8, 3: 1e-8}
# The largest error of the reference, relative to the error being measured. The two add in squares,
# so this much changes the measurement by 1%.
MAX_REFERENCE_ERROR = 0.15


def zero_below_noise(errors: Array, solution: Solution) -> Array:
    """The errors (norms, ..., N), set to zero where the L² error, `errors[0]`, is below the noise.

    Otherwise a problem that every mesh solves exactly would show rates and slopes of that noise.
    """
    mesh, u = solution._mesh, solution.u[1:]
    size = np.maximum(u.max(axis=1), -u.min(axis=1)) * np.sqrt(Space(mesh).measures.sum())
    return np.where(errors[0] < NOISE[mesh.dimension] * size, 0.0, errors)


def nan_if_unreliable(errors: Array, reference_error: Array) -> Array:
    """The errors, with NaN where the reference is too inaccurate to measure them."""
    return np.where(reference_error > MAX_REFERENCE_ERROR * errors, np.nan, errors)


def kappa_integrals(problem: Problem, solution: Solution) -> Callable[[Array], Array]:
    """A function of times that returns ∫κ over each cell of the solution's mesh (times, cells)."""
    model, mesh = model_of(problem), solution._mesh
    kappa = with_radial_weight(model.kappa, mesh)
    return Integrator(kappa, mesh, model.T, DG1(CaputoKernel(model.alpha)), False).at


def errors_against_fine_mesh(
    problem: Problem,
    solutions: Sequence[Solution],
    fine: Solution,
    weighted: bool,
    report: ProgressCallback,
) -> Array:
    """The L² and H¹ errors (2, solutions, N) at t₁ … t_N, against the solution `fine`.

    The H¹ error is ‖∇e‖, or ‖√κ ∇e‖ if `weighted`.
    """
    space = space_of(problem, fine.M)
    distances = [Distance(space_of(problem, solution.M), space) for solution in solutions]
    kappa = kappa_integrals(problem, fine) if weighted else None
    errors = np.empty((2, len(solutions), fine.N))
    for batch in batches(fine.N, 2**19 // len(fine.x)):
        kappa_by_cell = None if kappa is None else np.array(kappa(fine.t[1:][batch]), order="C")
        for i, (solution, distance) in enumerate(zip(solutions, distances, strict=True)):
            errors[:, i, batch] = distance(solution.u[1:][batch], fine.u[1:][batch], kappa_by_cell)
        report(batch.stop / fine.N)
    return zero_below_noise(errors, solutions[-1])


def quadrature_mesh(domain: Domain, M: int) -> Mesh:
    """A refinement of the mesh M, on which to integrate the errors against an exact solution."""
    while domain.node_estimate(2 * M) <= QUADRATURE_NODES[domain.dimension]:
        M *= 2
    return domain.mesh(M)


def errors_against_exact(
    problem: Problem,
    solutions: Sequence[Solution],
    make_sampler: Callable[[Array, Array], Sampler],
    weighted: bool,
    report: ProgressCallback,
) -> Array:
    """Like `errors_against_fine_mesh`, but against an exact solution and by Gauss quadrature.

    The mesh of the last solution must be a refinement of all the others. `make_sampler` takes the
    quadrature points (P, d) and the width of the cell around each. An error is NaN where the exact
    solution is not known accurately enough to measure it.
    """
    mesh, t = quadrature_mesh(problem.domain, solutions[-1].M), solutions[-1].t[1:]
    rule = gauss_rule(mesh.corners, mesh.volumes, 3)
    rule = rule._replace(weights=rule.weights * mesh.radial_weight(rule.points[0]))
    points, centres = rule.points.T, mesh.corners.mean(axis=1)
    sample = make_sampler(points, mesh.volumes[rule.cell] ** (1 / mesh.dimension))
    # For each solution: the matrix that evaluates it at the points, the matrix of its gradient on
    # its own cells, and the cell that holds each point.
    evaluators = []
    for solution in solutions:
        space = space_of(problem, solution.M)
        evaluation = mesh.interpolation_from_cells(rule.cell, rule.hats.T) @ prolongation(
            space.mesh, mesh
        )
        evaluators.append((evaluation, space.gradient, space.mesh.locate(centres)[0][rule.cell]))

    errors = np.empty((2, len(solutions), len(t)))
    for batch in batches(len(t), min(32, 2**18 // len(points))):
        exact, reference_error = sample(t[batch])
        weights = rule.weights * (
            model_of(problem).kappa(rule.points, t[batch]) if weighted else 1.0
        )
        for i, (solution, (evaluation, gradient, cell)) in enumerate(
            zip(solutions, evaluators, strict=True)
        ):
            u = solution.u[1:][batch]
            gradients = (gradient @ u.T).T.reshape(len(u), mesh.dimension, -1)[..., cell]
            squares = (
                (exact[0] - (evaluation @ u.T).T) ** 2 @ rule.weights,
                (((exact[1:] - gradients.swapaxes(0, 1)) ** 2).sum(axis=0) * weights).sum(axis=1),
            )
            errors[:, i, batch] = nan_if_unreliable(np.sqrt(squares), reference_error)
        report(batch.stop / len(t))
    return zero_below_noise(errors, solutions[-1])
