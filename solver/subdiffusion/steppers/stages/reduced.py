"""The `StageSolver` for large systems: a Galerkin projection onto a few dozen functions.

Solutions of diffusion problems are well approximated in a space of such a small dimension, and one
real sparse LU of σM + J then serves many steps. The basis is found in one of two ways.

- If the operator is constant, and the data are sums of products g(x)·k(t), it is a
  rational Krylov space that is built beforehand. See Güttel, "Rational Krylov approximation of
  matrix functions: numerical methods and optimal pole selection" (2013).
- Otherwise each step computes its residual r in the full space, and adds (σM + J)⁻¹r to the basis
  until that correction is negligible.
"""

from collections.abc import Callable
from math import ceil, log

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from subdiffusion.arrays import Array
from subdiffusion.equation.boundary import JUST_BEFORE
from subdiffusion.equation.high_order.system import RightSide, System, factors
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.steppers.linear.solvers import AlgebraicMultigrid, SparseLU
from subdiffusion.steppers.stages.direct import transformation_error
from subdiffusion.steppers.stages.newton import Demands, solve_stages, widened
from subdiffusion.time.radau import StageDerivative

MAX_LU_IN_3D = 20_000  # nodes of P1 elements, beyond which multigrid is faster
MAX_CORRECTIONS = 40  # in one step
SHIFTS_PER_POLE = 400  # the ratio of the largest shift to the smallest that one Krylov pole serves
DEPENDENT = 1e-12  # a vector is dropped if only this fraction of it lies outside the basis


class BasisTooLarge(Exception):
    """The solution needs so many basis functions that the direct solver is faster."""


class Resolvent:
    """Solves with σM + J at the free nodes. It keeps its last LU."""

    def __init__(self, system: System) -> None:
        self.system, self.shift = system, np.nan
        self.lu: SparseLU | None = None

    def factorise(self, shift: float, time: float, u: Array) -> None:
        system, self.shift = self.system, shift
        self.matrix = shift * system.mass + system.jacobian(time, u)
        order, self.lu = None if self.lu is None else self.lu.elimination_order, None
        restricted, space = system.restrict_matrix(self.matrix), system.space
        if space.mesh.dimension == 3 and space.degree == 1 and system.size > MAX_LU_IN_3D:
            self.multigrid = AlgebraicMultigrid(restricted)
        else:
            self.lu = SparseLU(restricted, system.elimination_order if order is None else order)

    def __call__(self, loads: Array) -> Array:
        loads = self.system.restrict(loads)
        if self.lu is None:
            return self.system.extend(np.array([self.multigrid.solve(row, 1e-10) for row in loads]))
        return self.system.extend(self.lu.solve(loads.T).T)

    def corrected(self, residuals: Array) -> Array:
        """The residuals at all nodes, after a solve has removed those at the free nodes."""
        return residuals - (self.matrix @ self(residuals).T).T


class ReducedSolver:
    """Its first coordinate is that of U⁰, and is 0 after t = 0. The others belong to functions
    that carry the Dirichlet values, or to `free` functions, which are orthonormal by M.
    """

    def __init__(
        self, system: System, resolvent: Resolvent, max_size: int, report: ProgressCallback
    ) -> None:
        self.max_size = max_size
        self.system, self.report, self.start = system, report, np.ones(1)
        self.resolvent, self.corrects = resolvent, True
        self.basis = np.empty((0, system.size))
        self.free, self.lifted = np.empty(0, dtype=int), np.empty(0, dtype=int)
        # The mass matrix, each fixed form and any other Gram matrix: applied to the basis, and
        # projected.
        self.operators = [system.apply_mass, *(form.apply for form in system.forms)]
        self.forms, self.gram = slice(1, len(self.operators)), 0
        if system.gram is not system.mass:
            self.operators, self.gram = [*self.operators, system.apply_gram], -1
        self.images = [self.basis] * len(self.operators)
        self.matrices = np.empty((len(self.operators), 0, 0))
        self._append(system.start[None])

    def _append(self, vectors: Array) -> Array:
        """Add these functions to the basis, and return their indices."""
        old, size = len(self.basis), len(self.basis) + len(vectors)
        if size > self.max_size:
            raise BasisTooLarge
        if len(vectors):
            self.basis = np.vstack([self.basis, vectors])
            matrices = np.empty((len(self.operators), size, size))
            matrices[:, :old, :old] = self.matrices
            for i, operator in enumerate(self.operators):
                matrices[i, old:, :old] = vectors @ self.images[i].T
                self.images[i] = np.vstack([self.images[i], operator(vectors)])
                matrices[i, :, old:] = self.basis @ self.images[i][old:].T
            self.matrices = matrices
            self.loads = np.reshape([self.basis @ f.vector for f in self.system.loads], (-1, size))
        return np.arange(old, size)

    def _add_free(self, vectors: Array) -> int:
        """Extend the free functions to span these too. Returns how many were added."""
        known = (self.basis[self.free], self.images[0][self.free])
        new = _orthonormal(vectors, *known, self.system.apply_mass)[0]
        self.free = np.append(self.free, self._append(new))
        return len(new)

    def _lift(self, values: Array) -> Array:
        """The `lifted` coordinates of these Dirichlet values. The basis grows if it must."""
        nodes = self.system.dirichlet
        known = self.basis[self.lifted[:, None], nodes]
        new = _orthonormal(values, known, known, np.asarray)[0]
        vectors = np.zeros((len(new), self.system.size))
        vectors[:, nodes] = new
        self.lifted = np.append(self.lifted, self._append(vectors))
        return values @ np.vstack([known, new]).T

    def build_krylov_space(self, shifts: Array, count: int) -> None:
        """Make the basis, with `count` solves at each of the poles −`shifts`.

        For data with one factor k(t), let u be the solution of (σM + A)u = σM U⁰ + F. For any other
        shift, the solution differs from u by the resolvent applied to M(U⁰ − u).
        """
        system, resolvent, self.corrects = self.system, self.resolvent, False
        found = images = np.empty((0, system.size))
        for pole, shift in enumerate(shifts[::-1] if resolvent.shift == shifts[-1] else shifts):
            if not 0.5 < shift / resolvent.shift < 2:
                resolvent.factorise(shift, 0.0, system.start)
            shift = resolvent.shift
            if pole == 0:
                start, loads, lifted = _data_by_factor(system)
                self._lift(lifted[:, system.dirichlet])
                loads += shift * system.apply_mass(start - lifted)
                inner = resolvent(loads - np.sum([f.apply(lifted) for f in system.forms], axis=0))
                last = system.apply_mass(start - lifted - inner)
            for _ in range(count):
                if not len(last):
                    break
                self.report(0.0)
                new, last = _orthonormal(resolvent(last), found, images, system.apply_mass)
                found, images = np.vstack([found, new]), np.vstack([images, last])
                if len(found) > self.max_size:
                    raise BasisTooLarge
        self._add_free(np.vstack([found, inner]))

    def norms(self, rows: Array) -> Array:
        gram = self.matrices[self.gram, : rows.shape[1], : rows.shape[1]]
        return np.sqrt(abs((rows @ gram * rows).sum(axis=1)))

    def apply_mass(self, rows: Array) -> Array:
        return rows @ self.matrices[0, : rows.shape[1], : rows.shape[1]]

    def right_side(self, times: Array) -> RightSide:
        system, basis = self.system, self.basis
        known = factors(system.loads, times) @ self.loads
        scaled, forms = (
            factors(system.forms, times).T[..., None],
            self.matrices[self.forms].swapaxes(1, 2),
        )
        varying = [term.at(times * JUST_BEFORE) for term in system.varying]

        def evaluate(rows: Array) -> Array:
            total = known - (scaled * (rows @ forms)).sum(axis=0)
            if varying:
                nodal = rows @ basis
                total += np.sum([term(nodal) for term in varying], axis=0) @ basis.T
            return total

        return evaluate

    def inverse(
        self, shifts: Array, time: float, u: Array
    ) -> tuple[Callable[[Array], Array], float]:
        system, free = self.system, self.free
        mass, *forms = self.matrices[: self.forms.stop, free[:, None], free]
        jacobian = np.zeros_like(mass)
        for factor, form in zip(factors(system.forms, np.array([time]))[0], forms, strict=True):
            jacobian += factor * form
        if not system.steady_operator:
            basis = self.basis[free]
            for matrix in system.varying_matrices(time, u @ self.basis):
                jacobian += basis @ (matrix @ basis.T)
        factorised = [_dense_lu(shift * mass + jacobian) for shift in shifts]

        def solve(loads: Array) -> Array:
            result = np.zeros_like(loads)
            result[:, free] = [
                lu(load) for lu, load in zip(factorised, loads[:, free], strict=True)
            ]
            return result

        return solve, transformation_error(shifts)

    def step(
        self, start: float, derivative: StageDerivative, u: Array, guess: Array, demands: Demands
    ) -> Array:
        system, times = self.system, derivative.times
        if self.corrects and not len(self.free):
            self._add_free(system.extend(system.start[system.free])[None])
        lifted = self._lift(system.dirichlet_values(times))
        stages = widened(guess, len(self.basis)).copy()
        if stages[:, 0].any():  # the best approximation of U⁰ by the free functions replaces it
            overlaps = self.matrices[0][:, self.free]
            stages[:, self.free] = overlaps[0] - lifted @ overlaps[self.lifted]
        stages[:, 0], stages[:, self.lifted] = 0, lifted
        for count in range(MAX_CORRECTIONS):
            size = len(self.basis)
            u, stages = widened(u, size), widened(stages, size)
            if np.ndim(derivative.history):
                derivative = derivative._replace(
                    history=widened(np.asarray(derivative.history), size)
                )
            stages = solve_stages(self, start, derivative, u, stages, demands)
            if not self.corrects or not self._correct(derivative, u, stages, demands, count):
                return stages
        raise BasisTooLarge

    def _correct(
        self, derivative: StageDerivative, u: Array, stages: Array, demands: Demands, count: int
    ) -> bool:
        """Extend the basis by the corrections at some stages. False if they are negligible."""
        system, resolvent = self.system, self.resolvent
        chosen = sorted({(len(stages) - 1) // 2, len(stages) - 1})
        if system.varying and system.linear:  # these terms have been sampled at all stages anyway
            chosen = list(range(len(stages)))
        rates = (derivative.matrix @ (stages - u) + derivative.history)[chosen]
        times, nodal = derivative.times[chosen], stages[chosen] @ self.basis
        right_side = system.right_side(times)
        loads = right_side(nodal)
        residuals = loads - rates @ self.images[0]
        shift = abs(derivative.decomposed.eigenvalues).min()
        if not 1 / 20 < shift / resolvent.shift < 100 or count % 10 == 9:
            resolvent.factorise(shift / 8, times[-1], nodal[-1])  # steps mostly grow
        corrections = resolvent(residuals)
        sizes = system.norms(corrections)
        norm = max(self.norms(np.vstack([stages[-1], u])).max(), demands.least_norm)
        if count == 0:  # a line search rescales them, as the LU is of another shift and time
            epsilon = (1.0 if system.linear else 1e-6) * (norm or 1.0) / (sizes[:, None] + 1e-300)
            applied = (loads - right_side(nodal + epsilon * corrections)) / epsilon
            applied += shift * system.apply_mass(corrections)
            energies = (corrections * applied).sum(axis=1) + 1e-300
            self.lengths = abs((corrections * residuals).sum(axis=1) / energies).clip(0.1, 1e3)
        errors = sizes * self.lengths * np.sqrt(demands.influence)
        too_large = errors > max(10 * demands.accuracy, 1e-12) * norm
        self.report(0.0)
        return bool(too_large.any() and self._add_free(corrections[too_large]))


def krylov_poles(low: float, high: float) -> Array:
    """The shifts at which to factorise, so that a Krylov space serves all from `low` to `high`."""
    count = max(1, ceil(log(high / low) / log(SHIFTS_PER_POLE)))
    return high * (low / high) ** ((np.arange(count) + 0.5) / count)


def _data_by_factor(system: System) -> Array:
    """U⁰, the load and the Dirichlet values, each (factors, nodes), for each factor k(t)."""
    trees = [None, *(f.factor and f.factor.tree for f in (*system.loads, *system.liftings))]
    trees = list(dict.fromkeys(trees))
    start, loads, lifted = data = np.zeros((3, len(trees), system.size))
    start[0] = system.start
    for load in system.loads:
        loads[trees.index(load.factor and load.factor.tree)] += load.vector
    for load in system.liftings:
        lifted[trees.index(load.factor and load.factor.tree), system.dirichlet] += load.vector
    return data


def _orthonormal(
    vectors: Array, known: Array, images: Array, apply_mass: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Gram–Schmidt: what `vectors` add to the `known` orthonormal ones, and M times that.

    `images` holds M times the known vectors.
    """
    new, new_images, count = np.empty_like(vectors), np.empty_like(vectors), 0
    for vector in vectors:
        vector, removed = vector / (abs(vector).max(initial=0) or 1.0), 0.0
        for _ in range(2):
            for basis, image in ((known, images), (new[:count], new_images[:count])):
                overlaps = image @ vector
                vector, removed = vector - overlaps @ basis, removed + overlaps @ overlaps
        image = apply_mass(vector[None])[0]
        if (square := vector @ image) > DEPENDENT**2 * removed:
            new[count], new_images[count] = vector / np.sqrt(square), image / np.sqrt(square)
            count += 1
    return new[:count], new_images[:count]


def _dense_lu(matrix: Array) -> Callable[[Array], Array]:
    if not len(matrix):
        return np.asarray
    lu, pivots, _ = zgetrf(matrix)
    return lambda load: zgetrs(lu, pivots, load)[0]
