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
from subdiffusion.time.history import History
from subdiffusion.time.levels import Clock
from subdiffusion.time.linear.inverses import length
from subdiffusion.time.march import March
from subdiffusion.time.schemes import STAGES
from subdiffusion.time.subspace.basis import WITNESSES, Basis
from subdiffusion.time.subspace.budget import Budget, NoGain
from subdiffusion.time.subspace.gauge import Gauge
from subdiffusion.time.subspace.loads import Loads
from subdiffusion.time.subspace.operators import Operators

TOLERANCE = 2e-9  # of U, on the error that a step's residual would leave if it lasted from t = 0
LEAST_TOLERANCE = 1e-13
MAX_ROUNDING = 1e-8
STRETCH = 8.0  # a gauge serves while the step's matrix is within this factor of its own
RECENT = 16  # steps, whose unknowns a shrinking basis keeps
LEVELS_AT_ONCE = 8  # that are turned into nodal values
# From what a step's tests leave over to the values at its two ends, or at its one.
TO_ENDS = {1: np.ones((1, 1)), 2: np.array([[4.0, -2.0], [-2.0, 4.0]])}


def suits(equation: Equation) -> bool:
    return not equation.nonlinear and all(separates(form.data) for form in equation.forms)


class SubspaceMarch:
    """U and the history are held as coordinates. Where that does not pay, `March` takes over."""

    gauge: Gauge  # from the first step on

    def __init__(self, equation: Equation, start: Array, clock: Clock) -> None:
        self.equation, self.space, self.start, self.clock = equation, equation.space, start, clock
        self.budget = Budget(self.space, STAGES[equation.scheme])
        self.history = History(equation.alpha, clock, equation.scheme, self.budget.capacity)
        self.recent: list[Array] = []
        self.successor: March | None = None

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
            if len(self.waiting) >= min(LEVELS_AT_ONCE, self.clock.N / 16):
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
        held = self._on_held(self.start[self.space.held])
        self.u = self.basis.include(held, held=True) + self.basis.include(self.start - held)

    def _on_held(self, values: Array) -> Array:
        nodal = np.zeros(len(self.start))
        nodal[self.space.held] = values
        return nodal

    def _rows(self) -> Array:
        """The levels that are waiting, at the nodes."""
        levels, self.waiting = np.reshape(self.waiting, (-1, len(self.u))), []
        return levels[:, : self.basis.size] @ self.basis.vectors

    def _handed_over(self) -> March:
        size, vectors = self.basis.size, self.basis.vectors
        march = March(self.equation, self.u[:size] @ vectors, self.clock)
        march.history.modes = self.history.modes[:, :size] @ vectors
        march.history.level = self.history.level
        del self.basis, self.loads
        vars(self).pop("gauge", None)
        return march

    def _step(self, batch: Batch, n: int, weights: Array) -> Iterator[Array]:
        self.loads.turn_to(n)
        while (unknowns := (yield from self._attempt(batch, n, weights))) is None:
            yield self._rows()
            self._shrink()
        self.history.absorb(unknowns)
        self.u = self.u + unknowns.sum(axis=0) / self.history.reach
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
        known[0] = history.recall()
        weights[0] = history.local
        held = np.zeros_like(known[0])
        if self.equation.boundary.has_held_values or basis.held.any():
            ends = [basis.include(self._on_held(values), held=True) for values in batch.held[n]]
            held = history.reach * np.diff([self.u, *ends], axis=0)
            held[:, : basis.size] *= basis.held
            known += weights @ held
        own = weights[:, :, 0].sum(axis=1) / scale
        lasting = np.append(batch.levels[n + 1] ** -history.alpha, own[1:])
        if not hasattr(self, "gauge"):
            self._renew(own)
        share = self._share(lasting)
        while True:
            load = self.loads.tested()
            unknowns, missed = self._solve(weights, known, load)
            missed = TO_ENDS[stages] @ missed / (scale * history.reach)
            excess = self._excess(length(missed), unknowns + held, share)
            if excess <= 1:
                return unknowns + held
            if basis.size == basis.capacity:
                return None
            least, most = self.gauge.ratios(own)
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
        if basis.held.all():
            return unknowns, rhs[:, :WITNESSES]
        free = np.flatnonzero(~basis.held) if basis.held.any() else slice(size)
        square = matrices[:, WITNESSES:][:, free][:, :, free]
        count = square.shape[1]
        blocks = weights.reshape(len(weights), -1).T @ square.reshape(len(weights), -1)
        system = (
            blocks.reshape(stages, stages, count, -1).swapaxes(1, 2).reshape(-1, stages * count)
        )
        wanted = rhs[:, WITNESSES:][:, free].flatten()
        if basis.operators.conserves:  # or the stiffness would swamp the total mass's equations
            boost = 1e3 * abs(system).max() / abs(system[::count]).max()
            system[::count] *= boost
            wanted[::count] *= boost
        *_, found, singular = dgesv(system, wanted)
        if singular:
            raise NoGain
        unknowns[:, free] = found.reshape(stages, count)
        seen = (weights @ unknowns[:, :size]) @ matrices[:, :WITNESSES].transpose(0, 2, 1)
        return unknowns, rhs[:, :WITNESSES] - seen.sum(axis=0)

    def _share(self, lasting: Array) -> float:
        """How much of U the gauge may show as error, if the operators have these weights."""
        # Near α = 1 a solution can decay much faster than its errors do.
        caution = min(max(4 * (1 - self.history.alpha), 1e-4), 1.0)
        return max(TOLERANCE * caution / max(1, self.gauge.ratios(lasting)[1]), LEAST_TOLERANCE)

    def _excess(self, error: float, unknowns: Array, share: float) -> float:
        """The error as a multiple of what is allowed."""
        size = length(self.u + unknowns.sum(axis=0) / self.history.reach)
        if not size + error < 1e200:
            raise NoGain
        return error / (share * size + 1e-14 * length(unknowns) + 1e-280)

    def _renew(self, weights: Array) -> None:
        """A gauge for this step and for longer ones."""
        vars(self).pop("gauge", None)  # so that two are never in memory
        weights = np.append(weights[0] / STRETCH, weights[1:])
        try:
            self.gauge = Gauge(self.basis.operators, weights)
        except RuntimeError:  # singular in double precision
            raise NoGain from None
        if not self.gauge.rounding < MAX_ROUNDING:
            raise NoGain
        self.basis.watch(self.gauge.witnesses)
        self.loads.forget()
        self.budget.renewed()

    def _extend(self, acted_on: Array, load: Array, excess: float) -> None:
        basis, size = self.basis, self.basis.size
        nodal = acted_on[:, :size] @ basis.vectors
        pairs = zip(basis.operators.matrices, nodal, strict=True)
        residual = load - sum(matrix @ values for matrix, values in pairs)
        basis.include(self.gauge.correction(residual, min(max(0.1 / excess, 1e-10), 1e-2)))
        if basis.size == size:
            raise NoGain
        self.budget.extended(size)
