"""The readable march, for any dimension: one step after another, as the method is written."""

from collections.abc import Callable, Iterator

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.step import Batch, Step
from subdiffusion.time.history import History
from subdiffusion.time.levels import Clock
from subdiffusion.time.linear.step_solver import Residual, StepSolver

Solver = Callable[[Array, Step, Residual, Array], Array]
"""(local weights, the step's terms, its residual, Uⁿ⁻¹) → the unknowns (stages, free)."""


class March:
    """Each step solves (local ⊗ Mass + τ^α A)(J, D) = τ^α (f − A Uⁿ⁻¹) − Mass · history."""

    def __init__(
        self, equation: Equation, start: Array, clock: Clock, solver: Solver | None = None
    ) -> None:
        self.space, self.nonlinear = equation.space, equation.nonlinear
        self.solver = solver or StepSolver(self.space, clock.N)
        self.history = History(equation.alpha, clock, equation.scheme, len(start))
        self.u = start.copy()

    def advance(self, batch: Batch, first: int = 0) -> Iterator[Array]:
        """Take these steps from the `first` on, and yield blocks of new rows of U."""
        for n in range(first, len(batch.scales)):
            past, reach = self.history.recall(), self.history.reach
            held = reach * np.diff(batch.held[n], axis=0, prepend=self.u[None, self.space.held])
            if self.nonlinear:
                unknowns = self._iterate(batch, n, past, held)
            else:
                unknowns = self._solve(batch.step(n), past, held)
            self.history.absorb(unknowns)
            self.u += unknowns.sum(axis=0) / reach
            yield self.u[None]

    def _solve(self, step: Step, past: Array, held: Array) -> Array:
        """The unknowns at every node, given those at the `held` ones."""
        space, local = self.space, self.history.local
        known = np.zeros_like(past)
        known[:, space.held] = held

        def residual(free: Array) -> Array:
            unknowns = known + space.spread(free)
            inertia = np.array([space.mass @ row for row in past + local @ unknowns])
            unknowns[0] += self.u  # before a large κ multiplies them, for they may cancel
            return space.collected(step.load - inertia - step.apply(unknowns))

        return known + space.spread(self.solver(local, step, residual, self.u))

    def _iterate(self, batch: Batch, n: int, past: Array, held: Array) -> Array:
        """The same with a nonlinear reaction, by Newton's method."""
        reaction, step, unknowns = self.nonlinear, batch.step(n), np.zeros_like(past)
        assert reaction is not None

        def solve(slope: Array, offset: Array) -> Array:
            linearised = reaction.added_to(step, batch.scales[n], slope, offset)
            unknowns[:] = self._solve(linearised, past, held)
            return reaction.values(self.u, unknowns)

        start, end = batch.levels[n : n + 2]
        slope = reaction.iterate(start, end, reaction.values(self.u, unknowns), solve)
        reaction.require_stable(start, end, slope, unknowns, lambda: step)
        return unknowns
