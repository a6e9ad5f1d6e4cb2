"""The usual mistakes, told from how the errors behave."""

from contextlib import suppress
from dataclasses import dataclass
from math import log

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.measures import Measured
from subdiffusion.checking.trend import Trend
from subdiffusion.checking.truth import Truth
from subdiffusion.errors import sentences
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, conclusion
from subdiffusion.solve import solve
from subdiffusion.space.box import Box

FEWEST_STEPS = 4  # that anyone would take
WORSE = 6  # by so much another method's error may exceed ours on the same mesh
MOST_POINTS = 5000  # of a run whose mesh we imitate while the user waits
SUSPECTS = "Check the source, κ, the boundary data, T and the Γ factor of the scheme's weights."


def diagnosis(code: str, summary: str, explanation: str = "", remedy: str = "") -> Remark:
    """The conclusion of a check that failed. A report's one-line repr shows the `summary` alone."""
    return conclusion(sentences(f"{summary}.", explanation), remedy, code=code, summary=summary)


@dataclass(frozen=True)
class Case:
    problem: Problem
    truth: Truth
    trend: Trend
    in_time: bool

    @property
    def finest(self) -> Measured:
        return self.trend.runs[-1]

    def diagnosis(self) -> Remark:
        """Why the order is not met."""
        trend = self.trend
        if self.finest.largest <= 3 * grids.rounding(self.finest.u).max():
            return diagnosis(
                "too-few-digits",
                "The values have too few digits",
                "Their rounding hides the error.",
                "Save 16 digits.",
            )
        if self._only_coordinates():
            return diagnosis(
                "values-are-coordinates",
                "The values are those of x, not of u",
                remedy="Is the column of u empty, or missing?",
            )
        if trend.stalls:
            return self._stalled()
        if trend.rate < -0.15:
            return diagnosis(
                "errors-grow",
                "The errors grow with the resolution",
                "The scheme may be unstable, or a factor may have the wrong power of h or of the "
                "time step.",
            )
        return self._limited_order() or self._short()

    def _stalled(self) -> Remark:
        floor = self.trend.floor
        settle = f"The runs settle {floor:.1e} away from the solution"
        if self.in_time and floor <= self._error_of_the_mesh():
            return diagnosis(
                "stalls-on-mesh",
                "The errors stall: the space mesh is too coarse",
                f"{settle}.",
                "Refine in space too; if that changes nothing, the fault is in the equation.",
            )
        if not self.in_time and (steps := self._steps_that_explain(floor)):
            return diagnosis(
                "stalls-on-steps",
                "The errors stall: the time steps are too coarse",
                f"{settle}{steps}.",
                "Refine in time too; if that changes nothing, the fault is in the equation.",
            )
        if not self.in_time and self._unresolved(floor):
            return diagnosis(
                "meshes-too-coarse",
                "The meshes are too coarse for this problem, which may have a thin layer",
                "On them our own solver is about as far off, and converges slowly too.",
                "Add finer runs.",
            )
        size = self.finest.norm(self.finest.u - self.finest.error)
        share = f" ({float(f'{100 * floor / size:.2g}'):g}% of its norm)" if size else ""
        excuse = "this mesh" if self.in_time else f"even {FEWEST_STEPS} time steps"
        distance = (
            f"It lies {floor:.1e} from the solution{share}, more than {excuse} would explain."
        )
        code, clue, remedy = self._clue()
        return diagnosis(
            code, "The runs converge to another function", sentences(distance, clue), remedy
        )

    def _by_uniform_l1(self, M: int, N: int) -> Array:
        """Our own values, at the finest run's points and time."""
        run = self.finest
        solution = solve(self.problem, M, N, gamma=1, scheme="l1", times=run.t, progress=False)
        values: Array = solution.at(run.points)[0]
        return values

    def _steps_that_explain(self, floor: float) -> str:
        """How few steps would leave such an error, from our own solves. "" if none would."""
        problem, run = self.problem, self.finest
        with suppress(ValueError, ArithmeticError):
            M = problem.domain.resolution(300)
            few, more, many = (self._by_uniform_l1(M, FEWEST_STEPS * 4**k) for k in range(3))
            first, second = (run.norm(gap) + 1e-300 for gap in (few - more, more - many))
            rate = min(max(log(first / second, 4), 1), 2)
            left = second / (1 - 4**-rate)  # the error of `more`
            if floor > 1.5 * (first + left):
                return ""
            steps = max(4 * FEWEST_STEPS * (left / floor) ** (1 / rate), FEWEST_STEPS - 1)
            return f", as roughly {float(f'{steps:.1g}'):,.0f} uniform L1 steps would"
        # A reaction that is too fast for our few steps can make any error of the runs' steps.
        likely = bool(model_of(problem).reaction) or floor <= 0.05 * run.norm(run.u)
        return ", which few steps might explain" * likely

    def _error_of_the_mesh(self) -> float:
        """The most that could be blamed on the runs' space mesh, from our own solves."""
        problem, domain, run = self.problem, self.problem.domain, self.finest
        with suppress(ValueError, ArithmeticError):
            M = domain.resolution(min(len(run.points), 300))
            coarse, fine = (
                solve(problem, size, 16, times=run.t, progress=False) for size in (M, 2 * M)
            )
            gap = np.sqrt(np.mean((coarse.at(fine.x) - fine.u) ** 2) * run.weights.sum())
            ratio = grids.cells(coarse.x.reshape(len(coarse.x), -1), domain)
            return float(WORSE * gap * (ratio / grids.cells(run.points, domain)) ** 2)
        return 0.05 * run.norm(run.u)

    def _unresolved(self, floor: float) -> bool:
        """Whether on such meshes we have such an error too, whose peak falls slower than h^1.5."""
        problem, run = self.problem, self.finest
        if len(run.points) > MOST_POINTS:
            return False
        with suppress(ValueError, ArithmeticError):
            half = problem.domain.resolution(1.4 * len(run.points)) // 2
            coarse, alike, fine = (self._by_uniform_l1(half * k, 8) for k in (1, 2, 4))
            slow = abs(coarse - alike).max() < 2.8 * abs(alike - fine).max()
            return bool(slow and floor < 2 * run.norm(alike - fine))
        return False

    def _only_coordinates(self) -> bool:
        """A file whose other column is blank reads as bare values, evenly spaced."""
        run = self.finest
        if run.points.shape[1] > 1:
            return False
        cell = np.ptp(run.points) / (len(run.u) - 1)
        even = np.ptp(np.diff(run.u)) < 0.01 * cell
        return bool(even and abs(run.u - run.points[:, 0]).max() < 1.01 * cell < run.largest)

    def _clue(self) -> tuple[str, str, str]:
        """The code, the finding and the remedy for how the runs' limit differs from u."""
        run, limit = self.trend.runs[-2], self.trend.limit
        true = run.u - run.error
        factor = (limit * true) @ run.weights / max(run.norm(true) ** 2, 1e-300)
        offset = limit @ run.weights / run.weights.sum()
        if run.norm(limit - offset) < 0.02 * run.norm(limit):
            return "wrong-by-offset", f"It is the solution plus {offset:.3g}.", SUSPECTS
        if run.norm(limit - factor * true) < 0.02 * run.norm(limit):
            clue = f"It is {round(1 + factor, 10) + 0:.4g} times the solution."
            return "wrong-by-factor", clue, SUSPECTS
        if self._transposed():
            return (
                "axes-swapped",
                "It is the solution with x and y swapped.",
                "Transpose u, or mind meshgrid's order.",
            )
        if self._worst_at_the_boundary():
            return (
                "wrong-at-boundary",
                "It is furthest off at the boundary.",
                "Check the boundary data and their signs.",
            )
        return "wrong-limit", "", SUSPECTS

    def _transposed(self) -> bool:
        domain, run = self.problem.domain, self.finest
        if not isinstance(domain, Box) or domain.dimension < 2:
            return False
        low, high = domain.bounds
        shares = ((run.points - low) / (high - low))[:, [1, 0, 2][: domain.dimension]]
        swapped = self.truth.values(
            (low + shares * (high - low)).clip(low, high), np.array([run.t])
        )
        return run.norm(run.u - swapped[0]) < 0.05 * run.l2

    def _limited_order(self) -> Remark | None:
        """The diagnosis if an error of the order 1 or α limits the rate."""
        rate, alpha = self.trend.rate, self.problem.alpha
        at_one = -0.15 < rate - 1 < 0.22 and self.trend.order > 1
        # In the very first steps the rate creeps up to α only slowly.
        early = self.finest.t < 0.05 * self.problem.T
        at_alpha = alpha < 1 and (-alpha if early else -0.15) < rate - alpha < 0.1
        at_alpha &= not at_one or abs(rate - alpha) < abs(rate - 1)
        if not self.in_time and at_one and self._worst_at_the_boundary():
            return diagnosis(
                "first-order-boundary",
                "The order is limited to 1, and the error is largest at the boundary",
                remedy="Is the boundary condition only of first order, or placed half a cell off?",
            )
        # The term of order 1 is small at first, and drags the rates down only slowly.
        sinking = self.in_time and rate > 1 and np.diff(self.trend.rates[-2:]).sum() < -0.005
        if (at_one or at_alpha or sinking) and self._starts_abruptly():
            limit = f"α = {alpha:g}" if at_alpha else "1"
            reason = (
                "u is not smooth at t = 0, so uniform steps give the order α near there and 1 at T."
            )
            grading = max(self.trend.order / alpha, 1)
            remedy = f"Grade them as tₙ = T(n/N)^γ, with γ ≥ {grading:.3g}."
            summary = f"Uniform time steps limit the order to {limit}"
            if not self.in_time:
                summary += ", if they shrink with h"
                remedy += (
                    " If they are fixed, look for a one-sided difference or a shift of half a cell."
                )
            return diagnosis("uniform-steps", summary, reason, remedy)
        if at_one:
            slip = (
                "the source or the boundary data taken at the wrong level, or a step too few"
                if self.in_time
                else "a one-sided difference, a shift of half a cell, or steps that shrink with h"
            )
            return diagnosis(
                "first-order-error",
                "A first-order error limits the order to 1",
                remedy=f"Look for {slip}.",
            )
        return None

    def _short(self) -> Remark:
        rates = self.trend.rates
        other = "the space mesh" if self.in_time else "the time steps"
        if len(rates) > 1 and rates[-1] > rates[-2] + 0.02:
            return diagnosis(
                "rates-rising",
                "The rates are still rising",
                remedy="Add a finer run to see where they end.",
            )
        if rates[-1] < 0.15:
            return diagnosis(
                "errors-level",
                "The errors no longer fall",
                remedy=f"Refine {other} too. {SUSPECTS}",
            )
        if len(rates) == 1:
            return diagnosis(
                "rate-too-low",
                "The rate falls short",
                remedy="A third run would tell a stall from a lower order.",
            )
        if rates[-1] < rates[-2] - 0.1:
            return diagnosis(
                "rates-falling",
                "The rates are falling",
                "An error of lower order takes over.",
                "Add a finer run.",
            )
        return diagnosis(
            "lower-order",
            f"The runs converge, but with the order {rates[-1]:.2f}",
            "Either that is the scheme's order, or the solution is not smooth enough, or the error "
            f"of {other} shows.",
        )

    def _starts_abruptly(self) -> bool:
        """Whether ∂²u/∂t² is unbounded at t = 0, as it usually is."""
        problem, formula = self.problem, self.truth.formula
        if formula is None:
            return problem.alpha < 1
        place = dict(zip(model_of(problem).coordinates, self.finest.points.T, strict=True))
        t = problem.T * np.array([[1e-30], [1e-4], [1.0]])
        bend = derivative(derivative(formula, "t"), "t")({**place, "t": t})
        first, *later = abs(np.nan_to_num(bend + 0 * t)).max(axis=1)
        return bool(first > 3 * max(later))

    def _worst_at_the_boundary(self) -> bool:
        domain, run = self.problem.domain, self.finest
        place: Array = np.array(run.place[:-1])
        gaps = abs(place - domain.bounds) / np.ptp(domain.bounds, axis=0)
        return bool(gaps.min() <= 1.01 / grids.cells(run.points, domain))
