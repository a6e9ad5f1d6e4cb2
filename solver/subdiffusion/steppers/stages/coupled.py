"""Newton's method with a Jacobian of its own for each stage.

A root, a switch or a vanishing κ makes the Jacobian change abruptly within a step, so that no one
matrix serves all stages. The linear system of all stages is then solved as a whole: by a banded
LU in 1D, and else by GMRES. Its preconditioner takes the lower triangular factor of the matrix D,
after van der Houwen and de Swart, "Triangularly implicit iteration methods for ODE-IVP solvers".
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs

from subdiffusion.arrays import Array
from subdiffusion.equation.boundary import JUST_BEFORE
from subdiffusion.equation.high_order.nonlinear import KirchhoffIntegral, NonlinearIntegral, Tangent
from subdiffusion.equation.high_order.system import System
from subdiffusion.steppers.linear.gmres import gmres
from subdiffusion.steppers.linear.solvers import SparseLU, norm
from subdiffusion.steppers.newton import no_convergence
from subdiffusion.steppers.stages.newton import Demands
from subdiffusion.time.radau import StageDerivative

ITERATIONS_PER_JACOBIAN = 20  # times the `jacobians` of the demands


class CoupledNewton:
    """It solves the steps of one system, in nodal values. `banded` says that LAPACK can."""

    def __init__(self, system: System, banded: bool) -> None:
        self.system, self.banded, self.order = system, banded, system.elimination_order
        self.terms = [term for term in system.varying if isinstance(term, NonlinearIntegral)]
        self.linear = system.without(self.terms)

    def solve(
        self, start: float, derivative: StageDerivative, u: Array, stages: Array, demands: Demands
    ) -> Array:
        """The stage values, from the guess `stages`, which has the prescribed values already."""
        system, terms, (times, matrix, decomposed, history) = self.system, self.terms, derivative
        before, shift = times * JUST_BEFORE, abs(decomposed.eigenvalues).min()
        right_side = self.linear.right_side(times)
        fixed = self.linear.jacobians(times, stages)

        def linearised(rows: Array, tangents: list[Tangent]) -> Array:
            """The residual, with each reaction and flux replaced by its tangent."""
            total = right_side(rows) - system.apply_mass(matrix @ (rows - u) + history)
            for term, (at, values, slopes) in zip(terms, tangents, strict=True):
                total += term.load(values + slopes * (term.sample(rows) - at), rows)
            return total

        tangents = [term.tangent(before, term.sample(stages)) for term in terms]
        residual, last = linearised(stages, tangents), np.inf
        # A κ that is integrated by quadrature can be frozen, which leaves out its slopes.
        can_freeze = [t.trial is not None and not isinstance(t, KirchhoffIntegral) for t in terms]
        use_slopes = True
        least_gap, chance = np.inf, np.random.default_rng(0)
        for _ in range(ITERATIONS_PER_JACOBIAN * demands.jacobians):
            jacobians = [list(own) for own in fixed]
            for term, (_, values, slopes), freezes in zip(terms, tangents, can_freeze, strict=True):
                slopes = slopes * (use_slopes or not freezes)
                for parts, *at_stage in zip(jacobians, values, slopes, stages, strict=True):
                    parts.append(term.derivative(*at_stage))
            solve = (self._banded if self.banded else self._iterative)(matrix, jacobians)
            change = solve(residual)
            norms = system.norms(np.vstack([change, stages[-1] + change[-1], u]))
            size, allowed = (
                norms[:-2].max(),
                demands.accuracy * max(*norms[-2:], demands.least_norm),
            )
            if not np.isfinite(size):
                break
            if any(can_freeze) and use_slopes and size > max(last, 100 * allowed):
                use_slopes, last = False, size  # far from the solution, freezing κ is safer
                continue
            stages, use_slopes = stages + change, use_slopes or size < 0.3 * last
            pairs = list(zip(terms, tangents, strict=True))
            found = [self._next_tangent(term, before, old, stages, shift) for term, old in pairs]
            tangents, gap, last = [new for new, _ in found], sum(gap for _, gap in found), size
            if gap > max(0.9 * least_gap, allowed):
                # At a kink Newton's method can cycle. Keeping some old tangents breaks the cycle.
                for i, (term, old) in enumerate(pairs):
                    if term.trial is None:
                        is_kept = chance.random(old.u.shape) < 0.5
                        tangents[i] = Tangent(*np.where(is_kept, old, tangents[i]))
            least_gap = min(least_gap, gap)
            residual = linearised(stages, tangents)
            if gap <= allowed:
                change = solve(residual)
                if system.norms(change).max() <= allowed:
                    return stages + change
        raise no_convergence(start, times[-1])

    def _next_tangent(
        self, term: NonlinearIntegral, times: Array, old: Tangent, stages: Array, shift: float
    ) -> tuple[Tangent, float]:
        """Also the change in U that the error of the old tangent could cause."""
        new = term.tangent(times, term.sample(stages))
        if term.trial is not None:
            return new, 0.0
        gaps = new.values - old.values - old.slopes * (new.u - old.u)
        gaps *= abs(gaps) > 1e-14 * abs(old.slopes) * (abs(new.u) + abs(old.u))  # rounding errors
        # About how far a unit of the term moves U. For a flux it is more, by the ratio of measures.
        scale = term.rule.weights.sum() / self.system.mass.sum() / shift
        points = term.function.next_point(term.rule.points, times, old.u, new.u, gaps, scale)
        effects = gaps / (1 / scale + np.minimum(abs(old.slopes), abs(new.slopes)))
        size = np.sqrt(
            (effects**2 @ term.rule.weights.ravel()).max()
            / term.rule.weights.sum()
            * self.system.gram.sum()
        )
        return (new if points is new.u else term.tangent(times, points)), float(size)

    def _banded(
        self, matrix: Array, jacobians: list[list[sparse.csr_array]]
    ) -> Callable[[Array], Array]:
        """The unknowns are numbered node by node, and stage by stage within a node."""
        system, count = self.system, len(matrix)
        free, mass = slice(int(system.free[0]), int(system.free[-1]) + 1), system.mass
        width = count * (system.space.degree + 1) - 1

        def band_of(part: sparse.csr_array) -> tuple[Array, Array, Array]:
            rows = np.arange(system.size).repeat(np.diff(part.indptr))
            is_free = (rows >= free.start) & (rows < free.stop)
            return part.indices, 2 * width + count * (rows - part.indices), part.data * is_free

        band, stage = np.zeros((system.size, count, 3 * width + 1)), np.arange(count)
        columns, offsets, values = (each[:, None, None] for each in band_of(mass))
        band[columns, stage, offsets + stage[:, None] - stage] = values * matrix
        for i, parts in enumerate(jacobians):
            for columns, offsets, values in map(band_of, parts):
                band[columns, i, offsets] += values
        lu, pivots, _ = dgbtrf(
            band[free].reshape(-1, band.shape[2]).T, width, width, overwrite_ab=True
        )

        def solve(loads: Array) -> Array:
            result = np.zeros_like(loads)
            found = dgbtrs(lu, width, width, loads[:, free].T.ravel(), pivots)[0]
            result[:, free] = found.reshape(-1, count).T
            return result

        return solve

    def _iterative(
        self, matrix: Array, jacobians: list[list[sparse.csr_array]]
    ) -> Callable[[Array], Array]:
        system, lower, solvers = self.system, _lower_factor(matrix), []
        mass = system.restrict_matrix(system.mass)
        summed = [system.restrict_matrix(sum(parts[1:], parts[0])) for parts in jacobians]
        for i, jacobian in enumerate(summed):
            solvers.append(SparseLU(lower[i, i] * mass + jacobian, self.order))
            self.order = solvers[-1].elimination_order

        def preconditioned(loads: Array) -> tuple[Array, Array]:
            rows, images = np.zeros((2, len(solvers), mass.shape[0]))
            for i, (lu, load) in enumerate(zip(solvers, loads.reshape(rows.shape), strict=True)):
                rows[i] = lu.solve(load - lower[i] @ images)
                images[i] = mass @ rows[i]
            return rows, images

        def apply(loads: Array) -> Array:
            return loads + ((matrix - lower) @ preconditioned(loads)[1]).ravel()

        def solve(loads: Array) -> Array:
            loads = system.restrict(loads).ravel()
            if 0 < (size := norm(loads)) < np.inf:
                loads = size * gmres(apply, loads / size, 1e-5)[0]
            return system.extend(preconditioned(loads)[0])

        return solve


def _lower_factor(matrix: Array) -> Array:
    """L in D = LU, where U has ones on its diagonal."""
    lower = matrix.copy()
    for k in range(len(matrix) - 1):
        lower[:, k + 1 :] -= np.outer(lower[:, k], lower[k, k + 1 :] / lower[k, k])
    return lower
