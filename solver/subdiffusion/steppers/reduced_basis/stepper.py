"""The steps of the readable march, taken in a subspace.

All levels of a solution lie close to a space of a few dozen dimensions. Each step is solved in the
space found so far, and while its error is too large, the direction of that error joins the space.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy.linalg.lapack import dgesv

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import separates
from subdiffusion.steppers.linear.solvers import length
from subdiffusion.steppers.reduced_basis.basis import SKETCH_SIZE, Basis
from subdiffusion.steppers.reduced_basis.cost import CostBudget, NoGain
from subdiffusion.steppers.reduced_basis.estimator import ErrorEstimator
from subdiffusion.steppers.reduced_basis.loads import Loads
from subdiffusion.steppers.reduced_basis.operators import Operators
from subdiffusion.steppers.reference import ReferenceStepper
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History

TOLERANCE = 2e-9  # of U, on the error that a step's residual would leave if it lasted from t = 0
LEAST_TOLERANCE = 1e-13
MAX_ROUNDING = 1e-8
STRETCH = 8.0  # a gauge serves while the step's matrix is within this factor of its own
RECENT = 16  # steps, whose unknowns a shrinking basis keeps
LEVELS_AT_ONCE = 8  # that are turned into nodal values
# From what a step's tests leave over to the values at its two ends, or at its one.
TO_ENDS = {1: np.ones((1, 1)), 2: np.array([[4.0, -2.0], [-2.0, 4.0]])}


class ReducedBasisStepper:
    """U and the history are coordinates in the basis. Else `ReferenceStepper` takes over."""

    estimator: ErrorEstimator  # from the first step on

    @staticmethod
    def supports(equation: Equation) -> bool:
        """Whether the equation is linear, and each form's coefficient is a sum of g(x)·k(t)."""
        return not equation.nonlinear_terms and all(separates(form.data) for form in equation.forms)

    def __init__(self, equation: Equation, start: Array, time_grid: TimeGrid) -> None:
        self.equation, self.space, self.start, self.time_grid = (
            equation,
            equation.space,
            start,
            time_grid,
        )
        self.sigma, self.alpha = equation.scheme.sigma, equation.scheme.kernel.alpha
        self.budget = CostBudget(self.space, equation.scheme.stages)
        self.history = History(equation.scheme, time_grid, self.budget.capacity)
        self.recent: list[Array] = []
        self.successor: ReferenceStepper | None = None

    def advance(self, batch: Batch) -> Iterator[Array]:
        """Take these steps, and yield blocks of new rows of U. A long step yields empty ones."""
        if self.successor:
            yield from self.successor.advance(batch)
            return
        if not self.history.level:
            self._begin(Operators(self.space, batch))
        self.waiting: list[Array] = []
        self.loads = Loads(batch, self.basis)
        for n, weights in enumerate(Operators.weights(batch)):
            try:
                yield from self._step(batch, n, weights)
            except NoGain:
                break  # out of this block, whose traceback would keep the basis in memory
            if len(self.waiting) >= min(LEVELS_AT_ONCE, self.time_grid.N / 16):
                yield self._rows()
        else:
            yield self._rows()
            return
        yield self._rows()
        self.successor = self._handed_over()
        yield from self.successor.advance(batch, n)

    def _begin(self, operators: Operators) -> None:
        self.basis = Basis(operators, self.budget.capacity)
        if operators.conserves:
            self.basis.include(np.ones(len(self.start)))
        dirichlet = self._on_dirichlet_nodes(self.start[self.space.dirichlet])
        self.u = self.basis.include(dirichlet, dirichlet=True) + self.basis.include(
            self.start - dirichlet
        )

    def _on_dirichlet_nodes(self, values: Array) -> Array:
        nodal = np.zeros(len(self.start))
        nodal[self.space.dirichlet] = values
        return nodal

    def _rows(self) -> Array:
        """The levels that are waiting, at the nodes."""
        levels, self.waiting = np.reshape(self.waiting, (-1, len(self.u))), []
        return levels[:, : self.basis.size] @ self.basis.vectors

    def _handed_over(self) -> ReferenceStepper:
        size, vectors = self.basis.size, self.basis.vectors
        march = ReferenceStepper(self.equation, self.u[:size] @ vectors, self.time_grid)
        self.history.modes = self.history.modes[:, :size] @ vectors
        march.history = self.history
        del self.basis, self.loads
        vars(self).pop("estimator", None)
        return march

    def _step(self, batch: Batch, n: int, weights: Array) -> Iterator[Array]:
        self.loads.turn_to(n)
        while (unknowns := (yield from self._attempt(batch, n, weights))) is None:
            yield self._rows()
            self._shrink()
        self.history.update(unknowns)
        self.u = self.u + unknowns.sum(axis=0) / self.sigma
        self.waiting.append(self.u)
        self.recent = [*self.recent[1 - RECENT :], unknowns]
        self.budget.step_taken()

    def _shrink(self) -> None:
        change = self.basis.shrink(np.vstack([self.u, self.history.modes, *self.recent]))
        self.u, self.history.modes = self.u @ change, self.history.modes @ change
        self.recent = [unknowns @ change for unknowns in self.recent]
        self.loads.forget()
        self.budget.shrunk(self.basis.size)

    def _attempt(
        self, batch: Batch, n: int, weights: Array
    ) -> Generator[Array, None, Array | None]:
        """The step's unknowns, or None if the basis runs full."""
        basis, history, scale = self.basis, self.history, batch.scales[n]
        stages = weights.shape[1]
        if basis.size + stages >= basis.capacity:
            return None
        known = weights[:, :, :1] * self.u  # what each operator acts on, (operators, stages, ·)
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
        own = weights[:, :, 0].sum(axis=1) / scale
        lasting = np.append(batch.levels[n + 1] ** -self.alpha, own[1:])
        if not hasattr(self, "estimator"):
            self._renew(own)
        share = self._share(lasting)
        while True:
            load = self.loads.tested()
            unknowns, missed = self._solve(weights, known, load)
            missed = TO_ENDS[stages] @ missed / (scale * self.sigma)
            excess = self._excess(length(missed), unknowns + dirichlet, share)
            if excess <= 1:
                return unknowns + dirichlet
            if basis.size == basis.capacity:
                return None
            least, most = self.estimator.ratios(own)
            if most > STRETCH or least < STRETCH**-2:
                self._renew(own)
                share = self._share(lasting)
                continue
            # The blend of the step's equations that is furthest from being met.
            largest = missed[abs(missed).max(axis=1).argmax()]
            blend = (missed / length(missed)) @ (largest / length(largest)) @ TO_ENDS[stages]
            self._extend(blend @ (known + weights @ unknowns), blend @ self.loads.nodal(), excess)
            if self.budget.unknowns > 5000:
                yield self._rows()

    def _solve(self, weights: Array, known: Array, load: Array) -> tuple[Array, Array]:
        """The unknowns in the subspace, and their residual as the witnesses see it."""
        basis, size, stages = self.basis, self.basis.size, len(load)
        self.budget.solved(stages * size)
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
        if basis.operators.conserves:  # or the stiffness would swamp the total mass's equations
            boost = 1e3 * abs(system).max() / abs(system[::count]).max()
            system[::count] *= boost
            wanted[::count] *= boost
        *_, found, singular = dgesv(system, wanted)
        if singular:
            raise NoGain
        unknowns[:, free] = found.reshape(stages, count)
        seen = (weights @ unknowns[:, :size]) @ matrices[:, :SKETCH_SIZE].transpose(0, 2, 1)
        return unknowns, rhs[:, :SKETCH_SIZE] - seen.sum(axis=0)

    def _share(self, lasting: Array) -> float:
        """How much of U the gauge may show as error, if the operators have these weights."""
        # Near α = 1 a solution can decay much faster than its errors do.
        caution = min(max(4 * (1 - self.alpha), 1e-4), 1.0)
        return max(TOLERANCE * caution / max(1, self.estimator.ratios(lasting)[1]), LEAST_TOLERANCE)

    def _excess(self, error: float, unknowns: Array, share: float) -> float:
        """The error as a multiple of what is allowed."""
        size = length(self.u + unknowns.sum(axis=0) / self.sigma)
        if not size + error < 1e200:
            raise NoGain
        return error / (share * size + 1e-14 * length(unknowns) + 1e-280)

    def _renew(self, weights: Array) -> None:
        """A gauge for this step and for longer ones."""
        vars(self).pop("estimator", None)  # so that two are never in memory
        weights = np.append(weights[0] / STRETCH, weights[1:])
        try:
            self.estimator = ErrorEstimator(self.basis.operators, weights)
        except RuntimeError:  # singular in double precision
            raise NoGain from None
        if not self.estimator.rounding < MAX_ROUNDING:
            raise NoGain
        self.basis.set_sketch_vectors(self.estimator.sketch_vectors)
        self.loads.forget()
        self.budget.renewed()

    def _extend(self, acted_on: Array, load: Array, excess: float) -> None:
        basis, size = self.basis, self.basis.size
        nodal = acted_on[:, :size] @ basis.vectors
        pairs = zip(basis.operators.matrices, nodal, strict=True)
        residual = load - sum(matrix @ values for matrix, values in pairs)
        basis.include(self.estimator.correction(residual, min(max(0.1 / excess, 1e-10), 1e-2)))
        if basis.size == size:
            raise NoGain
        self.budget.extended(size)
