"""The reference stepper's method, in a reduced basis that is built during the solve.

All levels of a solution lie close to a space of a few dozen dimensions. Each step is solved by the
Galerkin method in the basis found so far, which is a small dense system. While the estimated error
is too large, an approximation of that error is added to the basis, and the step is solved again.

This needs an affine decomposition: the step's matrix must be Σ_r θ_r(t) A_r with fixed matrices
A_r, which `operators.py` holds. Arrays of `weights` are the θ_r, with the mass matrix as r = 0.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy.linalg.lapack import dgesv

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import is_separable
from subdiffusion.steppers.linear.solvers import norm
from subdiffusion.steppers.reduced_basis.basis import SKETCH_SIZE, Basis
from subdiffusion.steppers.reduced_basis.cost import CostBudget, UseFullSpace
from subdiffusion.steppers.reduced_basis.estimator import ErrorEstimator
from subdiffusion.steppers.reduced_basis.loads import Loads
from subdiffusion.steppers.reduced_basis.operators import Operators
from subdiffusion.steppers.reference import ReferenceStepper
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History

TOLERANCE = 2e-9  # on the error that a step's residual would cause if it acted from t = 0, over ‖U‖
LEAST_TOLERANCE = 1e-13
MAX_ROUNDING = 1e-8  # the largest relative rounding error of the estimator's inverse
# An estimator is renewed once the energy of a step's matrix is below 1/8 or above 64 times its own.
MAX_MISMATCH = 8.0
RECENT = 16  # the unknowns of so many steps stay in the basis when it is compressed
LEVELS_AT_ONCE = 8  # so many levels are turned into nodal values by one matrix product
# By the number of stages: from a residual's means under the tests to its values at the step's ends.
TO_ENDS = {1: np.ones((1, 1)), 2: np.array([[4.0, -2.0], [-2.0, 4.0]])}


class ReducedBasisStepper:
    """Keeps U and the history as coordinates in the basis, padded with zeros to its capacity.

    If the basis turns out to cost more than it saves, a `ReferenceStepper` takes the remaining
    steps.
    """

    @staticmethod
    def supports(equation: Equation) -> bool:
        """Whether the equation is linear, and each form's coefficient is a sum of g(x)·k(t)."""
        return not equation.nonlinear_terms and all(
            is_separable(form.coefficient) for form in equation.forms
        )

    def __init__(self, equation: Equation, u0: Array, time_grid: TimeGrid) -> None:
        self.equation, self.space, self.u0, self.time_grid = (
            equation,
            equation.space,
            u0,
            time_grid,
        )
        self.sigma, self.alpha = equation.scheme.sigma, equation.scheme.kernel.alpha
        self.budget = CostBudget(self.space, equation.scheme.stages)
        self.history = History(equation.scheme, time_grid, self.budget.capacity)
        self.estimator: ErrorEstimator | None = None
        self.recent: list[Array] = []
        self.fallback: ReferenceStepper | None = None

    def advance(self, batch: Batch) -> Iterator[Array]:
        """Take the batch's steps, and yield the new levels in blocks (levels, nodes).

        A long step yields empty blocks, so that the caller can report progress or stop.
        """
        if self.fallback:
            yield from self.fallback.advance(batch)
            return
        if not self.history.level:
            self._begin(Operators(self.space, batch))
        self.pending: list[Array] = []
        self.loads = Loads(batch, self.basis)
        for n, weights in enumerate(Operators.weights(batch)):
            try:
                yield from self._step(batch, n, weights)
            except UseFullSpace:
                break  # leave this block first: its traceback would keep the basis in memory
            if len(self.pending) >= min(LEVELS_AT_ONCE, self.time_grid.N / 16):
                yield self._pending_at_nodes()
        else:
            yield self._pending_at_nodes()
            return
        yield self._pending_at_nodes()
        self.fallback = self._reference_stepper()
        yield from self.fallback.advance(batch, n)

    def _begin(self, operators: Operators) -> None:
        """Start the basis with U⁰."""
        self.basis = Basis(operators, self.budget.capacity)
        if operators.conserves_mass:
            self.basis.include(np.ones(len(self.u0)))
        dirichlet = self._on_dirichlet_nodes(self.u0[self.space.dirichlet])
        self.u = self.basis.include(dirichlet, dirichlet=True) + self.basis.include(
            self.u0 - dirichlet
        )

    def _on_dirichlet_nodes(self, values: Array) -> Array:
        """The nodal vector with these values at the Dirichlet nodes, and 0 elsewhere."""
        nodal = np.zeros(len(self.u0))
        nodal[self.space.dirichlet] = values
        return nodal

    def _pending_at_nodes(self) -> Array:
        """The nodal values of the levels that have not been yielded yet."""
        levels, self.pending = np.reshape(self.pending, (-1, len(self.u))), []
        return levels[:, : self.basis.size] @ self.basis.vectors

    def _reference_stepper(self) -> ReferenceStepper:
        """A stepper that goes on from the present U and history. The basis is freed."""
        size, vectors = self.basis.size, self.basis.vectors
        stepper = ReferenceStepper(self.equation, self.u[:size] @ vectors, self.time_grid)
        self.history.modes = self.history.modes[:, :size] @ vectors
        stepper.history = self.history
        del self.basis, self.loads
        self.estimator = None
        return stepper

    def _step(self, batch: Batch, n: int, weights: Array) -> Iterator[Array]:
        """Take step n. Whenever the basis is full, compress it and try again."""
        self.loads.select_step(n)
        while (unknowns := (yield from self._attempt(batch, n, weights))) is None:
            yield self._pending_at_nodes()
            self._compress()
        self.history.update(unknowns)
        self.u = self.u + unknowns.sum(axis=0) / self.sigma
        self.pending.append(self.u)
        self.recent = [*self.recent[1 - RECENT :], unknowns]
        self.budget.credit_step()

    def _compress(self) -> None:
        """Keep only what U, the history and the recent steps need of the basis."""
        change = self.basis.compress(np.vstack([self.u, self.history.modes, *self.recent]))
        self.u, self.history.modes = self.u @ change, self.history.modes @ change
        self.recent = [unknowns @ change for unknowns in self.recent]
        self.loads.clear_products()
        self.budget.charge_compression(self.basis.size)

    def _attempt(
        self, batch: Batch, n: int, weights: Array
    ) -> Generator[Array, None, Array | None]:
        """Solve step n and extend the basis until the error is small enough.

        Returns the step's unknowns, or None if the basis is full first.
        """
        basis, history, scale = self.basis, self.history, batch.scales[n]
        stages = weights.shape[1]
        if basis.size + stages >= basis.capacity:
            return None
        # The known part of what each matrix A_r acts on, (matrices, stages, coordinates).
        known = weights[:, :, :1] * self.u
        # For the mass matrix, r = 0, that is the history term, and the weights are the local ones.
        known[0] = history.history_term()
        weights[0] = history.local_weights
        dirichlet = np.zeros_like(known[0])
        if self.equation.boundary.has_dirichlet_values or basis.dirichlet.any():
            ends = [
                basis.include(self._on_dirichlet_nodes(values), dirichlet=True)
                for values in batch.dirichlet[n]
            ]
            dirichlet = self.sigma * np.diff([self.u, *ends], axis=0)
            dirichlet[:, : basis.size] *= basis.dirichlet
            known += weights @ dirichlet
        # The θ_r of this step's mean matrix over τ^α, and those of one step from 0 to its end.
        mean_weights = weights[:, :, 0].sum(axis=1) / scale
        long_term = np.append(batch.levels[n + 1] ** -self.alpha, mean_weights[1:])
        if self.estimator is None:
            self._renew_estimator(mean_weights)
        tolerance = self._relative_tolerance(long_term)
        while True:
            load = self.loads.projected()
            unknowns, sketched = self._solve(weights, known, load)
            sketched = TO_ENDS[stages] @ sketched / (scale * self.sigma)
            error_ratio = self._error_ratio(norm(sketched), unknowns + dirichlet, tolerance)
            if error_ratio <= 1:
                return unknowns + dirichlet
            if basis.size == basis.capacity:
                return None
            least, most = self._estimator.energy_ratios(mean_weights)
            if most > MAX_MISMATCH or least < MAX_MISMATCH**-2:
                self._renew_estimator(mean_weights)
                tolerance = self._relative_tolerance(long_term)
                continue
            # The combination of the stages' equations that has the largest residual.
            largest = sketched[abs(sketched).max(axis=1).argmax()]
            combination = (sketched / norm(sketched)) @ (largest / norm(largest)) @ TO_ENDS[stages]
            self._extend(
                combination @ (known + weights @ unknowns),
                combination @ self.loads.nodal(),
                error_ratio,
            )
            if self.budget.unknowns > 5000:
                yield self._pending_at_nodes()

    def _solve(self, weights: Array, known: Array, load: Array) -> tuple[Array, Array]:
        """The Galerkin solution in the basis, and the sketch of its residual."""
        basis, size, stages = self.basis, self.basis.size, len(load)
        self.budget.charge_solve(stages * size)
        matrices, unknowns = basis.matrices, np.zeros_like(known[0])
        rhs = load - (known[..., :size] @ matrices.transpose(0, 2, 1)).sum(axis=0)
        if basis.dirichlet.all():
            return unknowns, rhs[:, :SKETCH_SIZE]
        free = np.flatnonzero(~basis.dirichlet) if basis.dirichlet.any() else slice(size)
        square = matrices[:, SKETCH_SIZE:][:, free][:, :, free]
        count = square.shape[1]
        blocks = weights.reshape(len(weights), -1).T @ square.reshape(len(weights), -1)
        system = (
            blocks.reshape(stages, stages, count, -1).swapaxes(1, 2).reshape(-1, stages * count)
        )
        wanted = rhs[:, SKETCH_SIZE:][:, free].flatten()
        # Scale up the equations of the total mass, or else a large stiffness would swamp them.
        if basis.operators.conserves_mass:
            boost = 1e3 * abs(system).max() / abs(system[::count]).max()
            system[::count] *= boost
            wanted[::count] *= boost
        *_, found, singular = dgesv(system, wanted)
        if singular:
            raise UseFullSpace
        unknowns[:, free] = found.reshape(stages, count)
        seen = (weights @ unknowns[:, :size]) @ matrices[:, :SKETCH_SIZE].transpose(0, 2, 1)
        return unknowns, rhs[:, :SKETCH_SIZE] - seen.sum(axis=0)

    def _relative_tolerance(self, long_term: Array) -> float:
        """The tolerance on the estimated error, relative to ‖U‖.

        It is lowered by the factor by which the error grows if the matrix has the `long_term`
        weights.
        """
        # Near α = 1 a solution can decay much faster than its errors do.
        caution = min(max(4 * (1 - self.alpha), 1e-4), 1.0)
        return max(
            TOLERANCE * caution / max(1, self._estimator.energy_ratios(long_term)[1]),
            LEAST_TOLERANCE,
        )

    def _error_ratio(self, error: float, unknowns: Array, tolerance: float) -> float:
        """The estimated error as a multiple of what is allowed."""
        size = norm(self.u + unknowns.sum(axis=0) / self.sigma)
        if not size + error < 1e200:
            raise UseFullSpace
        return error / (tolerance * size + 1e-14 * norm(unknowns) + 1e-280)

    @property
    def _estimator(self) -> ErrorEstimator:
        assert self.estimator is not None
        return self.estimator

    def _renew_estimator(self, weights: Array) -> None:
        """Make an estimator that suits this step and somewhat longer ones."""
        self.estimator = None  # so that two are never in memory
        weights = np.append(weights[0] / MAX_MISMATCH, weights[1:])
        try:
            self.estimator = ErrorEstimator(self.basis.operators, weights)
        except RuntimeError:  # singular in double precision
            raise UseFullSpace from None
        if not self.estimator.rounding_error < MAX_ROUNDING:
            raise UseFullSpace
        self.basis.set_sketch_vectors(self.estimator.sketch_vectors)
        self.loads.clear_products()
        self.budget.charge_estimator()

    def _extend(self, acted_on: Array, load: Array, error_ratio: float) -> None:
        """Add to the basis the error that goes with the residual load − Σ_r A_r acted_on[r]."""
        basis, size = self.basis, self.basis.size
        nodal = acted_on[:, :size] @ basis.vectors
        pairs = zip(basis.operators.matrices, nodal, strict=True)
        residual = load - sum(matrix @ values for matrix, values in pairs)
        basis.include(
            self._estimator.correction(residual, min(max(0.1 / error_ratio, 1e-10), 1e-2))
        )
        if basis.size == size:
            raise UseFullSpace
        self.budget.charge_extension(size)
