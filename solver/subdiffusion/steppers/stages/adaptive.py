"""Radau steps whose lengths are chosen by an estimate of the local error.

The estimate is the last Legendre coefficient of the step's collocation polynomial. It thus covers
the times between the levels too, and the steps need not end at the times wanted. An error in an
earlier step reaches a time wanted with about the step's length over the time in between, and is
weighted by that. So the steps grow geometrically from t = 0 and from each jump of the data.
"""

from bisect import bisect_right
from dataclasses import dataclass
from math import ulp
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.stability import StepFailure, growth_too_fast
from subdiffusion.errors import TooLargeError
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.steppers.run import LARGEST, overflow, underflow
from subdiffusion.steppers.stages.newton import Demands, StageSolver, widened
from subdiffusion.time.kernel import Kernel
from subdiffusion.time.radau import RadauMemory, StageDerivative, tableau

NEWTON_SHARE = 0.01  # of the tolerance, for the error of a step's iteration
SHORTEST = 2.0**10  # the shortest step, in units of the last place of the time
MAX_FORCED = 60  # steps in a row that have the least length and still too large an error
NEGLIGIBLE = 1e-60  # a solution that has decayed by this factor needs no relative accuracy


class StepControl(NamedTuple):
    """What the steps must achieve."""

    wanted: Array  # the ascending times above 0 at which the error counts
    stops: Array  # the ascending times above 0 that must be levels, up to the last time wanted
    tolerance: float  # on the weighted local error, relative to the norm of U
    least_norm: float = 0.0  # a smaller norm of U counts as this
    adaptive: bool = True  # if not, steps go from stop to stop, and are halved only if they fail
    can_grow: bool = False  # whether a reaction or a flux may amplify U
    max_steps: int = 20_000  # besides those that the stops force
    guess: "Trajectory | None" = None  # nodal values from which Newton's method starts
    is_singular: bool = False  # whether the data can add much to U in a tiny step


@dataclass(frozen=True)
class Trajectory:
    """The result of N steps with s stages, in the coordinates of a `StageSolver`."""

    levels: Array
    values: Array  # U⁰, and then U at each stage of each step, (1 + N·s, coordinates)
    rates: Array  # ∂ₜᵅU at each stage, (N·s, coordinates)
    basis: Array | None

    @property
    def stages(self) -> int:
        return len(self.rates) // (len(self.levels) - 1)

    @property
    def times(self) -> Array:
        """Those of the stages."""
        lengths = np.outer(np.diff(self.levels), tableau(self.stages).nodes - 1)
        return (self.levels[1:, None] + lengths).ravel()

    def interpolation(self, times: Array, stages_only: bool = False) -> tuple[Array, Array]:
        """For each time, the rows of `values` and their weights in the collocation polynomial.

        With `stages_only`, they are rows of anything that is known at the stages, as `rates` is.
        """
        step = (self.levels.searchsorted(times) - 1).clip(0, len(self.levels) - 2)
        fractions = (times - self.levels[step]) / np.diff(self.levels)[step]
        weights = tableau(self.stages).interpolation(fractions, stages_only)
        weights[fractions == 0] = np.eye(1, weights.shape[1])
        return (self.stages * step)[:, None] + np.arange(weights.shape[1]), weights

    def at(self, times: Array, rates: bool = False) -> Array:
        """U at these times, or its rates ∂ₜᵅU."""
        columns, weights = self.interpolation(times, rates)
        rows, count = self.rates if rates else self.values, weights.shape[1]
        found = np.empty((len(times), 1, rows.shape[1]))
        for part in batches(len(times), 2**18 // rows[:count].size):
            np.matmul(weights[part, None], rows[columns[part]], out=found[part])
        return found[:, 0]

    def mapped(self, matrix: sparse.csr_array | None) -> "Trajectory":
        """The trajectory with this matrix times the nodal values. Its rates stay as they are."""
        values = self.values if self.basis is None else self.values @ self.basis
        return Trajectory(
            self.levels, values if matrix is None else (matrix @ values.T).T, self.rates, None
        )

    def nodal(self, times: Array, rates: bool = False) -> Array:
        """Like `at`, but as nodal values."""
        rows = self.at(times, rates)
        return rows if self.basis is None else rows @ self.basis


def integrate(
    solver: StageSolver,
    kernel: Kernel,
    stages: int,
    control: StepControl,
    report: ProgressCallback,
) -> Trajectory:
    """Take Radau steps up to the last time wanted. It may raise a StepFailure."""
    with np.errstate(all="ignore"):  # a step whose values are not finite fails
        return _Integration(solver, kernel, stages, control).run(report)


class _Integration:
    def __init__(
        self, solver: StageSolver, kernel: Kernel, stages: int, control: StepControl
    ) -> None:
        self.solver, self.control, self.tableau = solver, control, tableau(stages)
        self.wanted, self.stops = control.wanted.tolist(), control.stops.tolist()
        self.first_step = min(10 * control.tolerance, 0.01) * self.wanted[0]
        self.shortest = 1e-4 * min(self.first_step, 1e-8 * self.wanted[0], self.stops[0])
        accuracy = float(np.clip(0.01 * control.tolerance, 1e-13, 1e-4))
        self.memory = RadauMemory(kernel, stages, self.shortest, self.stops[-1], accuracy)
        self.levels, self.values = [0.0], [solver.start[None]]
        self.rates: list[Array] = []
        self.least_norm, self.peak = control.least_norm, 0.0
        # From a step's rows to the last Legendre coefficient, and to U at both ends. The first step
        # leaves U⁰ out, since U jumps if u₀ misses the boundary values, and that does no harm.
        rows, first_tail = np.eye(stages + 1), np.append(0, self.tableau.stages_to_legendre[-1])
        self._probes = np.array(
            [[first_tail, rows[-1], rows[1]], [self.tableau.to_legendre[-1], rows[-1], rows[0]]]
        )
        self.origin = 0.0  # the last time from which the steps had to start small

    def run(self, report: ProgressCallback) -> Trajectory:
        step, end, forced = self.first_step if self.control.adaptive else np.inf, self.stops[-1], 0
        while (t := self.levels[-1]) < end:
            report(len(self.levels) / (len(self.levels) + 10) * (0.5 + 0.5 * t / end))
            step, met = self._advance(t, step)
            forced = 0 if met else forced + 1
            if forced > MAX_FORCED:
                cause = f"The solution changes too fast for any step at t = {t:.6g}."
                raise StepFailure(cause, "", code="steps-too-short", time=t)
            if len(self.levels) > self.control.max_steps + 10 * len(self.stops):
                cause = f"{len(self.levels):,} steps have reached only t = {t:.6g}."
                raise TooLargeError(
                    cause, "Raise tol, or ask for earlier times.", code="too-many-steps"
                )
        if self.peak < 1 / LARGEST and any(rows.any() for rows in self.values[1:]):
            raise underflow()
        width, basis = self.values[-1].shape[1], self.solver.basis
        values, rates = (
            np.vstack([widened(rows, width) for rows in part]) for part in (self.values, self.rates)
        )
        return Trajectory(
            np.array(self.levels), values, rates, basis if basis is None else basis[:width]
        )

    def _influence(self, t: float, step: float) -> float:
        following = self.wanted[min(bisect_right(self.wanted, t), len(self.wanted) - 1)]
        if following <= t + step:
            return 1.0
        # Diffusion lets an error fade, but a reaction may carry it along or amplify it.
        return max(step / (following - t), self.control.can_grow * (t + step) / following)

    def _advance(self, t: float, desired: float) -> tuple[float, bool]:
        """Take one step. Returns the length to try next, and whether the tolerance was met."""
        control, stop = self.control, self.stops[bisect_right(self.stops, t)]
        shortest, order = max(self.shortest, SHORTEST * ulp(t)), self.tableau.stages + 1
        for attempt in range(1000):
            step = max(desired, shortest)
            end = stop if stop - t < 1.15 * step else t + min(step, (stop - t) / 2)
            step, last_chance = end - t, desired <= shortest
            try:
                derivative, rows = self._attempt(t, end)
            except StepFailure:
                if last_chance:
                    raise
                desired = step / (4 if control.adaptive else 2)
                continue
            tail_norm, *norms = self.solver.norms(self._probes[int(t > 0)] @ rows).tolist()
            if not norms[0] < LARGEST:
                fault = overflow(end, control.can_grow)
                raise (
                    StepFailure(fault.cause, fault.remedy, code=fault.code, time=end)
                    if control.can_grow
                    else fault
                )
            norm = max(*norms, self.least_norm, NEGLIGIBLE * self.peak, 1e-300)
            error = tail_norm / (control.tolerance * norm) if control.adaptive else 0.0
            weighted = error * self._influence(t, step)
            if weighted <= 1 or last_chance:
                break
            # An error that a shorter step did not cure comes from a jump of the data at its start.
            desired = step * max(0.85 * weighted ** (-1 / (order if attempt == 0 else 1.2)), 1e-4)
            if attempt and t == self.stops[bisect_right(self.stops, t) - 1]:
                self.origin = t
        self._accept(end, derivative, rows, norms[0])
        if not control.adaptive:
            return np.inf if end == stop else 2 * step, True
        # On a geometric grid, the error stays the same if the step grows with the time elapsed.
        grown = step * (min((end - self.origin) / (t - self.origin), 4) if t > self.origin else 3)
        expected = error * self._influence(end, 1.5 * grown) + 1e-300
        following = min(grown * min(max((0.5 / expected) ** (1 / order), 0.25), 3), 8 * step)
        if step < 0.9 * desired and expected < 0.5:  # a stop cut this step short
            following = max(following, desired)
        return min(following, step * self._room_for_growth(derivative, rows, norm)), weighted <= 1

    def _room_for_growth(self, derivative: StageDerivative, rows: Array, norm: float) -> float:
        """The factor by which the step may grow before it is too long for the fastest growth.

        Ahead of a front, U is too small for the local error to show, and yet sets its speed.
        """
        growth = max((term.growth for term in self.solver.system.varying), default=0.0)
        if growth <= 0 or self.solver.norms(rows[-1:] - rows[:1])[0] < 0.01 * norm:
            return np.inf
        room = abs(derivative.decomposed.eigenvalues).min() / growth
        return max(0.45 * room ** (1 / self.memory.kernel.alpha), 0.7)

    def _attempt(self, t: float, end: float) -> tuple[StageDerivative, Array]:
        """∂ₜᵅU of the step, and its rows: Uⁿ⁻¹ and the stage values."""
        solver, control, derivative = self.solver, self.control, self.memory.begin(t, end)
        u = self.values[-1][-1]
        guess = u[None].repeat(self.tableau.stages, axis=0)
        if control.guess and solver.basis is None:
            guess = control.guess.at(derivative.times)
        elif not solver.system.steady_operator and len(self.levels) > 2 and t > self.origin:
            # Extrapolate linearly in the logarithm of the time elapsed.
            before = self.levels[-2] + (t - self.levels[-2]) * self.tableau.nodes[-2]
            elapsed = np.log(
                (np.append(before, derivative.times) - self.origin) / (t - self.origin)
            )
            guess += np.outer(elapsed[1:] / elapsed[0], self.values[-1][-2] - u)
        demands = Demands(
            NEWTON_SHARE * control.tolerance,
            max(self.least_norm, NEGLIGIBLE * self.peak),
            1.0 if control.is_singular else self._influence(t, end - t),
            jacobians=1 if control.adaptive else 3,
            can_shorten=True,
        )
        stages = solver.step(t, derivative, u, guess, demands)
        rows = np.concatenate([widened(u, stages.shape[1])[None], stages])
        if control.can_grow and control.adaptive:
            require_slow_growth(solver, t, derivative, rows)
        return derivative, rows

    def _accept(self, end: float, derivative: StageDerivative, rows: Array, norm: float) -> None:
        increments = rows[1:] - rows[0]
        self.rates.append(rates_of(derivative, increments))
        self.memory.finish(increments)
        if bisect_right(self.wanted, end) > bisect_right(self.wanted, self.levels[-1]):
            self.least_norm = max(self.least_norm, norm / 2)
        self.peak = max(self.peak, norm)
        self.levels.append(end)
        self.values.append(rows[1:])


def rates_of(derivative: StageDerivative, increments: Array) -> Array:
    """∂ₜᵅU at the stages."""
    rates, history = derivative.matrix @ increments, derivative.history
    if isinstance(history, np.ndarray):
        rates[:, : history.shape[1]] += history
    return rates


def require_slow_growth(
    solver: StageSolver, start: float, derivative: StageDerivative, rows: Array
) -> None:
    """Refuse a step that is too long for the growth rate of its own change in U.

    An implicit step would damp such a growth. While the growing part is small, no estimate of the
    local error notices that.
    """
    change = rows[-1:] - rows[-2:-1] if len(rows) > 2 else rows[1:] - rows[:1]
    size, norm = solver.norms(np.vstack([change, rows[-1]]))
    if not size > 1e-13 * norm:
        return
    right_side = solver.right_side(derivative.times[-1:].repeat(2))
    change, distance = change / size, 1e-6 * (norm + size)
    before, after = right_side(rows[-1] - np.outer([0, distance], change))
    rate = change[0] @ (before - after) / distance / (change[0] @ solver.apply_mass(change)[0])
    if rate > 0.7 * abs(derivative.decomposed.eigenvalues).min():
        raise growth_too_fast(start, derivative.times[-1])
