"""The readable march, for any dimension: one step after another, as the method is written."""

from collections.abc import Callable, Iterator

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.step_data import StepData
from subdiffusion.space.elements import Space
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.schemes import local_weights, mode_weights
from subdiffusion.time.step_solver import StepSolver

Solver = Callable[[Array, Array, Array], Array]
"""(κ (stages, stages, cells), right-hand side (stages, free), Uⁿ⁻¹) → unknowns (stages, free)."""


class March:
    """Each step solves (local ⊗ Mass + τ^α Stiffness)(J, D) = τ^α (f − A Uⁿ⁻¹) − Mass · history."""

    def __init__(
        self,
        space: Space,
        start: Array,
        alpha: float,
        clock: TimeMesh,
        scheme: str,
        solver: Solver | None = None,
    ) -> None:
        self.space, self.alpha, self.T, self.scheme = space, alpha, clock.T, scheme
        self.solver = solver or StepSolver(space, local_weights(scheme, alpha))
        self.mass = space.restricted(space.mass)
        self.previous_step = float(clock.fractions(np.array(1)))
        self.kernel = memory_kernel(alpha, self.previous_step)
        self.u = start.copy()
        self.modes = np.zeros((len(self.kernel.rates), len(space.free)))

    def advance(self, steps: Array, kappa: StepData, source: StepData | None) -> Iterator[Array]:
        """Take these steps, given as fractions of T, and yield blocks of new rows of U."""
        space, free = self.space, self.space.free
        for n, step in enumerate(steps):
            modes = self.modes[: self.kernel.modes_in_use(self.previous_step)]
            recall, decay, absorb = mode_weights(
                self.scheme, self.alpha, self.kernel, len(modes), step
            )
            scale = (self.T * step) ** self.alpha
            conductance = scale * kappa(n)

            slopes = (space.gradient @ self.u).reshape(space.mesh.dimension, -1)
            forcing = -np.array(
                [space.gradient.T @ (k * slopes).ravel() for k in conductance[:, 0]]
            )
            if source is not None:
                forcing += scale * source(n)[:, 0]
            memory = np.array([self.mass @ row for row in recall @ modes])
            unknowns = self.solver(conductance, forcing[:, free] - memory, self.u)

            modes *= decay[:, None]
            modes += absorb @ unknowns
            self.u[free] += unknowns.sum(axis=0)
            self.previous_step = step
            yield self.u[None]
