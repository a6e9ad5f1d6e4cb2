"""The errors of `error_norms.py` for elements of a degree above 1.

Each solution is prolonged to one fine space of the same degree, which holds it exactly. The errors
are integrated there by Gauss quadrature.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.high_order.integration import GRADIENT
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.solution import Solution
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.studies.error_norms import NOISE, Sampler, nan_if_unreliable, quadrature_mesh

VALUES_AT_ONCE = 2**19


def errors_against_fine_mesh(
    problem: Problem,
    solutions: Sequence[Solution],
    fine: Solution,
    weighted: bool,
    report: ProgressCallback,
) -> Array:
    """The L² and H¹ errors (2, solutions, N) at t₁ … t_N, against the solution `fine`."""
    space, kappa = fine._expansion.space, model_of(problem).kappa
    gauss = Rules(space, problem.T, fitted=True).gauss
    adaptive = Rules(space, problem.T, fitted=False)  # these follow the jumps of κ
    fixed = adaptive.fixed(kappa) if weighted else [gauss]
    errors = np.empty((2, len(solutions), fine.N))
    for batch, prolonged in _prolonged(solutions, space, gauss.weights.size, report):
        t, reference = fine.t[1:][batch], fine._expansion.nodal(_levels(batch))
        rules = [
            (rule, rule.weighted(kappa, t) if weighted else rule.weights[..., None])
            for rule in fixed or adaptive.adapted(kappa, t)
        ]
        for i, u in enumerate(prolonged):
            gap = u - reference
            errors[0, i, batch] = _squared_norms(gauss.evaluate(gap), gauss.weights[..., None])
            errors[1, i, batch] = sum(
                _squared_norms(rule.evaluate(gap, GRADIENT), weights) for rule, weights in rules
            )
    return _zero_below_noise(np.sqrt(errors), solutions[-1])


def errors_against_exact(
    problem: Problem,
    solutions: Sequence[Solution],
    make_sampler: Callable[[Array, Array], Sampler],
    weighted: bool,
    report: ProgressCallback,
) -> Array:
    """The same errors against an exact solution, and NaN where that is too inaccurate."""
    finest = solutions[-1]
    mesh = quadrature_mesh(problem.domain, finest.M)
    space = LagrangeSpace(mesh, finest.degree)
    # Both rules have degree + 2 points along an axis, for the square of an error of degree + 1.
    gauss = Rules(space, problem.T, fitted=mesh.dimension == 1).gauss
    widths = mesh.volumes.repeat(gauss.weights.shape[1]) ** (1 / mesh.dimension)
    sample = make_sampler(gauss.points.T, widths)
    errors, plain = np.empty((2, len(solutions), finest.N)), gauss.weights[..., None]
    for batch, prolonged in _prolonged(solutions, space, gauss.weights.size, report):
        t = finest.t[1:][batch]
        fields, reference_error = sample(t)
        exact = fields.transpose(2, 0, 1).reshape(*gauss.weights.shape, -1, len(t))
        kappa = gauss.weighted(model_of(problem).kappa, t) if weighted else plain
        for i, u in enumerate(prolonged):
            squares = (
                _squared_norms(gauss.evaluate(u) - exact[:, :, :1], plain),
                _squared_norms(gauss.evaluate(u, GRADIENT) - exact[:, :, 1:], kappa),
            )
            errors[:, i, batch] = nan_if_unreliable(np.sqrt(squares), reference_error)
    return _zero_below_noise(errors, finest)


def _levels(batch: slice) -> slice:
    """The levels of a batch of t₁ … t_N."""
    return slice(batch.start + 1, batch.stop + 1)


def _prolonged(
    solutions: Sequence[Solution], space: LagrangeSpace, points: int, report: ProgressCallback
) -> Iterator[tuple[slice, list[Array]]]:
    """Batches of t₁ … t_N, each with the nodal values of every solution in the fine `space`."""
    expansions, N = [solution._expansion for solution in solutions], solutions[0].N
    matrices = [_prolongation(expansion.space, space) for expansion in expansions]
    for batch in batches(N, min(32, VALUES_AT_ONCE // points)):
        pairs = zip(matrices, expansions, strict=True)
        yield batch, [(matrix @ one.nodal(_levels(batch)).T).T for matrix, one in pairs]
        report(batch.stop / N)


def _prolongation(coarse: LagrangeSpace, fine: LagrangeSpace) -> sparse.csr_array:
    """The matrix from nodal values on a coarse mesh to those on a mesh that is nested in it.

    A node is located by the centre of one of its cells, which shows on which face of a crack it is.
    """
    cell = coarse.mesh.locate(fine.mesh.corners.mean(axis=1))[0][fine.owners[0]]
    return coarse.interpolation_from_cells(cell, coarse.mesh.hat_values(cell, fine.points))


def _squared_norms(values: Array, weights: Array) -> Array:
    """∫|v|² at each time, from `values` (C, Q, components, times) and `weights` (C, Q, times)."""
    return np.einsum("cqdn,cqdn,cqn->n", values, values, weights)


def _zero_below_noise(errors: Array, solution: Solution) -> Array:
    size = solution._expansion.distances(None)[1:]
    return np.where(errors[0] < NOISE[solution._expansion.space.mesh.dimension] * size, 0.0, errors)
