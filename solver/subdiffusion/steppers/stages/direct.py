"""The `StageSolver` that factorises the full system: in band form in 1D, and else sparse."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import zgbtrf, zgbtrs

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.system import System, factors
from subdiffusion.equation.stability import StepFailure
from subdiffusion.steppers.linear.solvers import SparseLU
from subdiffusion.steppers.stages.coupled import CoupledNewton
from subdiffusion.steppers.stages.newton import Demands, solve_stages
from subdiffusion.time.radau import StageDerivative

EPSILON = 1e-15


def transformation_error(shifts: Array) -> float:
    """The rounding error of the change to eigenvectors, whose condition grows with the stages."""
    return EPSILON * 12.0 ** len(shifts)


class DirectSolver:
    """Its coordinates are the nodal values."""

    basis = None

    def __init__(self, system: System) -> None:
        self.system, self.start = system, system.start
        self.norms, self.apply_mass = system.norms, system.apply_mass
        self.right_side, self.volume = system.right_side, system.mass.sum()
        self.order = system.elimination_order
        self.banded = system.space.mesh.dimension == 1 and system.periodic_map is None
        if self.banded:
            self.free = slice(int(system.free[0]), int(system.free[-1]) + 1)
            self.mass_band = self._band(system.mass)
            bands = [self._band(form.matrix).ravel() for form in system.forms]
            self.form_bands = np.reshape(bands, (-1, self.mass_band.size))

    def step(
        self, start: float, derivative: StageDerivative, u: Array, guess: Array, demands: Demands
    ) -> Array:
        system = self.system
        stages = guess.copy() if system.periodic_map is None else guess[:, system.periodic_map]
        stages[:, system.dirichlet] = system.dirichlet_values(derivative.times)
        if not system.is_rough:
            try:
                return solve_stages(self, start, derivative, u, stages, demands)
            except StepFailure:
                if system.linear or demands.can_shorten:  # a shorter step is the cheaper cure
                    raise
        return self._coupled.solve(start, derivative, u, stages, demands)

    @cached_property
    def _coupled(self) -> CoupledNewton:
        return CoupledNewton(self.system, self.banded)

    def inverse(
        self, shifts: Array, time: float, u: Array
    ) -> tuple[Callable[[Array], Array], float]:
        solve, diagonal = (self._banded if self.banded else self._sparse)(shifts, time, u)
        # Rounding errors in a stiff cell's entries act like a reaction of about this rate.
        stiffness = abs(diagonal).sum() / self.volume
        return solve, transformation_error(shifts) + EPSILON * stiffness / abs(shifts[0])

    def _sparse(
        self, shifts: Array, time: float, u: Array
    ) -> tuple[Callable[[Array], Array], Array]:
        system, solvers = self.system, []
        mass, jacobian = map(system.restrict_matrix, (system.mass, system.jacobian(time, u)))
        for shift in shifts:
            solvers.append(SparseLU(shift * mass + jacobian, self.order))
            self.order = solvers[-1].elimination_order

        def solve(loads: Array) -> Array:
            pairs = zip(solvers, system.restrict(loads), strict=True)
            return system.extend(np.array([lu.solve(load) for lu, load in pairs]))

        return solve, jacobian.diagonal()

    def _band(self, matrix: sparse.csr_array) -> Array:
        """The matrix of the free nodes in LAPACK's band form, with a row for each column."""
        width, free = self.system.space.degree, self.free
        rows = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        band = np.zeros((matrix.shape[0], 3 * width + 1))
        is_free = (rows >= free.start) & (rows < free.stop)
        band[matrix.indices, 2 * width + rows - matrix.indices] = matrix.data * is_free
        return band[free]

    def _banded(
        self, shifts: Array, time: float, u: Array
    ) -> tuple[Callable[[Array], Array], Array]:
        system, width, free = self.system, self.system.space.degree, self.free
        jacobian = factors(system.forms, np.array([time])) @ self.form_bands
        jacobian = jacobian.reshape(self.mass_band.shape)
        for matrix in system.varying_matrices(time, u):
            jacobian += self._band(matrix)
        # The systems of all shifts are the diagonal blocks of one band matrix.
        bands = (shifts[:, None, None] * self.mass_band + jacobian).reshape(-1, 3 * width + 1)
        lu, pivots, _ = zgbtrf(bands.T, width, width, overwrite_ab=True)

        def solve(loads: Array) -> Array:
            result = np.zeros(loads.shape, complex)
            found = zgbtrs(lu, width, width, loads[:, free].ravel(), pivots)[0]
            result[:, free] = found.reshape(len(loads), -1)
            return result

        return solve, jacobian[:, 2 * width]
