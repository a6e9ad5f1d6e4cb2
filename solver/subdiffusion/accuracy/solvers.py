"""A problem on one space, with the choice of a solver for its steps."""

from collections.abc import Callable
from functools import cached_property
from math import ceil, log10
from typing import TypeVar

import numpy as np

from subdiffusion.accuracy.steps import Schedule
from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.system import System
from subdiffusion.errors import TooLargeError
from subdiffusion.problem.model import Model
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.steppers.run import LARGEST
from subdiffusion.steppers.stages.adaptive import StepControl, Trajectory, integrate
from subdiffusion.steppers.stages.banded import solve_at_once
from subdiffusion.steppers.stages.direct import DirectSolver
from subdiffusion.steppers.stages.newton import StageSolver
from subdiffusion.steppers.stages.reduced import (
    BasisTooLarge,
    ReducedSolver,
    Resolvent,
    krylov_poles,
)

Value = TypeVar("Value")

# By dimension.
MIN_REDUCED = {1: 4000, 2: 100, 3: 100}  # nodes, from which on a reduced basis is tried
MAX_DIRECT = {1: 300_000, 2: 120_000, 3: 20_000}  # nodes, up to which it is not needed
MAX_BASIS, MAX_NONLINEAR_BASIS = 400, 48


class Discretisation:
    """The `system` of a model on one space. It keeps what several solves can share."""

    def __init__(self, model: Model, system: System) -> None:
        self.model, self.system, self.space = model, system, system.space
        self.dimension = system.space.mesh.dimension
        self.reduces = system.size >= MIN_REDUCED[self.dimension] and not system.is_rough
        self.resolvent, self.basis_failed = Resolvent(system), False

    def learn_from(self, other: "Discretisation") -> None:
        """Go without a reduced basis if that failed for the same problem, and there is a choice."""
        if other.basis_failed and self.system.size < MAX_DIRECT[self.dimension] / 2:
            self.reduces, self.basis_failed = False, True

    @property
    def autonomous(self) -> bool:
        """Whether the operator is constant, and each load is a product g(x)·k(t)."""
        system = self.system
        return system.steady_operator and not (system.varying or system.varying_liftings)

    def resolvent_near(self, shift: float, time: float, u: Array) -> Resolvent:
        """A solver with σM + J, for some σ that is roughly this shift."""
        if not 1 / 300 < shift / self.resolvent.shift < 300:
            self.resolvent.factorise(shift, time, u)
        return self.resolvent

    @cached_property
    def _direct(self) -> DirectSolver:
        return DirectSolver(self.system)

    @property
    def _max_basis(self) -> int:
        """The size from which on the direct solver is faster. A front needs a large basis."""
        has_rival = self.dimension < 3 and self.system.size < MAX_DIRECT[self.dimension] / 2
        return MAX_NONLINEAR_BASIS if has_rival and not self.system.linear else MAX_BASIS

    def with_solver(
        self,
        run: Callable[[StageSolver], Value],
        report: ProgressCallback,
        prepare: Callable[[ReducedSolver], None] | None = None,
    ) -> Value:
        """The result of `run`, in a reduced basis if that pays, and else with the direct solver."""
        if self.reduces:
            try:
                solver = ReducedSolver(self.system, self.resolvent, self._max_basis, report)
                if prepare:
                    prepare(solver)
                return run(solver)
            except BasisTooLarge:
                self.reduces, self.basis_failed = False, True
        if self.system.size > MAX_DIRECT[self.dimension]:
            raise TooLargeError(
                f"This solution changes its shape too much for a reduced basis, and "
                f"{self.system.size:,} unknowns are too many without one.",
                "Raise tol, or lower M or the degree.",
                code="too-many-unknowns",
            )
        return run(self._direct)

    def trajectory(
        self,
        schedule: Schedule,
        stages: int,
        control: StepControl,
        effort: float,
        report: ProgressCallback,
    ) -> Trajectory:
        """A solve with Radau steps. `effort` scales the dimension of a Krylov space."""
        kernel, digits = self.model.kernel, -log10(control.tolerance)

        if not (control.adaptive or self.reduces):
            levels, accuracy = np.append(0, control.stops), max(0.01 * control.tolerance, 1e-13)
            found = solve_at_once(self._direct, kernel, stages, levels, min(accuracy, 1e-4))
            # The general stepper tells why a solve overflows.
            if found and 1 / LARGEST < abs(found.values).max() < LARGEST:
                return found

        def build_krylov_space(solver: ReducedSolver) -> None:
            shortest = min(schedule.shortest, 4 * np.diff(schedule.stops, prepend=0).min())
            low, high = kernel.symbol(np.array([2 / schedule.wanted[-1], 2 * digits / shortest]))
            # The solves for each digit, as measured. Drift moves the spectrum off the real axis.
            poles = krylov_poles(low, high)
            spread = (high / low) ** (0.25 / len(poles))
            per_digit = (0.5 + spread * (0.5 + 0.7 * kernel.alpha**2)) * (
                1.5 if self.model.velocity else 1
            )
            solver.build_krylov_space(poles, ceil(effort * per_digit * (digits + 0.5)))

        return self.with_solver(
            lambda solver: integrate(solver, kernel, stages, control, report),
            report,
            build_krylov_space if self.autonomous and effort < 5 else None,
        )
