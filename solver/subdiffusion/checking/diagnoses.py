"""Names the likely mistake in a solver that misses its order, from how its errors behave.

The rules are heuristics. Some compare the runs with small solves by this library, to see how large
an error a correct solver would have with a coarse mesh or with few time steps.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.convergence import Convergence
from subdiffusion.checking.reference import ReferenceSolution
from subdiffusion.checking.run_errors import RunErrors
from subdiffusion.errors import sentences
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, conclusion
from subdiffusion.solve import solve
from subdiffusion.space.box import Box

FEWEST_STEPS = 4  # the fewest time steps that a run is assumed to have taken
METHOD_FACTOR = 6  # another method's error may be this many times that of P1 on the same mesh
MAX_POINTS = 5000  # for a run with more points, solving on similar meshes would take too long
CHECK_THE_EQUATION = (
    "Check the source, κ, the boundary data, T and the Γ factor of the scheme's weights."
)
# By diagnosis, the cause that competes with the time steps: its name in `details`, and in words.
RIVALS_OF_STEPS = {
    "first-order-boundary": ("boundary", "the boundary condition"),
    "stalls-on-steps": ("equation", "the equation or its boundary data"),
}


def diagnosis(code: str, summary: str, explanation: str = "", remedy: str = "") -> Remark:
    """The conclusion of a check that failed. A report's one-line repr shows the `summary` alone."""
    return conclusion(sentences(f"{summary}.", explanation), remedy, code=code, summary=summary)


def _power_of_h(power: float) -> str:
    return {1.0: "h", 2.0: "h²"}.get(power, f"h^{power:g}")


@dataclass(frozen=True)
class FailedCheck:
    """Runs that miss their order. `in_time` says that they refine the steps, and not the mesh."""

    problem: Problem
    reference: ReferenceSolution
    convergence: Convergence
    in_time: bool

    @property
    def finest(self) -> RunErrors:
        return self.convergence.runs[-1]

    def diagnose(self) -> Remark:
        """The most likely reason why the order is not met."""
        if self.finest.largest <= 3 * grids.rounding_errors(self.finest.u).max():
            return diagnosis(
                "too-few-digits",
                "The values have too few digits",
                "Their rounding hides the error.",
                "Save 16 digits.",
            )
        if self._values_are_coordinates():
            return diagnosis(
                "values-are-coordinates",
                "The values are those of x, not of u",
                remedy="Is the column of u empty, or missing?",
            )
        if self.convergence.stalls:
            found = self._diagnose_stall()
            # If the errors of the mesh and of shrinking steps cancel, the runs only seem to settle.
            unsure = found.code == "stalls-on-steps" and self.convergence.step_power > 0
            return self._name_both_causes(found) if unsure else found
        if self.convergence.rate < -0.15:
            return diagnosis(
                "errors-grow",
                "The errors grow with the resolution",
                "The scheme may be unstable, or a factor may have the wrong power of h or of the "
                "time step.",
            )
        found = self._diagnose_order_reduction() or self._describe_low_rate()
        return self._name_both_causes(found) if self._steps_may_limit_rate else found

    @cached_property
    def _steps_may_limit_rate(self) -> bool:
        """Whether the rate in space may really be that of time steps that shrink with the mesh.

        With τ ∝ hˢ, a scheme of the order p in time limits the rate to s·p. Where the error is
        largest does not tell: that of the steps often peaks at a boundary too.
        """
        run, convergence = self.finest, self.convergence
        if self.in_time:
            return False
        if convergence.step_power > 0:
            lowest_order = self.problem.alpha if self._has_initial_singularity() else 1
            limit = convergence.step_power * lowest_order
            # Before the rates settle, they may lie somewhat below that limit.
            near_limit = convergence.rate > 0.7 * limit
            return limit < convergence.required_rate or near_limit or self._error_is_early
        # Equal times may be mere snapshots. They clear the steps only if they lie so close that
        # steps between them could not leave this error.
        cleared = run.steps >= FEWEST_STEPS and run.steps >= 2 * self._steps_that_leave(run.l2)
        return convergence.rate >= 0.15 and not cleared

    def _name_both_causes(self, found: Remark) -> Remark:
        """The diagnosis `found`, with the steps and their rival as causes, and a test for them."""
        rate, power = self.convergence.rate, max(self.convergence.step_power, 0)
        rival, name = RIVALS_OF_STEPS.get(found.code, ("space", "the scheme in space"))
        summary = f"The rate {rate:.2f} may come from time steps that shrink with h, or from {name}"
        steps = (
            f"The steps shrink like {_power_of_h(round(power, 1))}."
            if power
            else "The runs may not show all their steps."
        )
        faster = _power_of_h(max(2, ceil(self.convergence.order), round(power) + 1))
        test = (
            f"To tell the causes apart, rerun with τ = {faster}, or with much smaller fixed steps: "
            "if the errors fall clearly, it was the steps."
        )
        return conclusion(
            sentences(f"{summary}.", found.cause, steps),
            sentences(test, found.remedy),
            code=found.code,
            summary=summary,
            causes=("steps", rival),
            step_power=power or None,
        )

    @property
    def _error_is_early(self) -> bool:
        """Whether the error is largest in the very first steps. Its rate rises to α only slowly."""
        return self.finest.t < 0.05 * self.problem.T

    def _diagnose_stall(self) -> Remark:
        """For runs whose limit is not the solution: is a grid too coarse, or the equation wrong?"""
        distance = self.convergence.limit_distance
        finding = f"The runs settle {distance:.1e} away from the solution"
        if self.in_time and distance <= self._plausible_space_error():
            return diagnosis(
                "stalls-on-mesh",
                "The errors stall: the space mesh is too coarse",
                f"{finding}.",
                "Refine in space too; if that changes nothing, the fault is in the equation.",
            )
        if not self.in_time and (comparison := self._compare_with_time_error(distance)):
            return diagnosis(
                "stalls-on-steps",
                "The errors stall: the time steps are too coarse",
                f"{finding}, {comparison}. Steps that shrink too slowly with h can look the same.",
                "If much smaller steps change nothing, the fault is in the equation or at the "
                "boundary.",
            )
        if not self.in_time and self._has_unresolved_layer(distance):
            return diagnosis(
                "meshes-too-coarse",
                "The meshes are too coarse for this problem, which may have a thin layer",
                "On them our own solver is about as far off, and converges slowly too.",
                "Add finer runs.",
            )
        norm = self.finest.norm(self.finest.u - self.finest.error)
        relative = f" ({float(f'{100 * distance / norm:.2g}'):g}% of its norm)" if norm else ""
        ruled_out = "this mesh" if self.in_time else f"even {FEWEST_STEPS} time steps"
        finding = (
            f"It lies {distance:.1e} from the solution{relative}, more than {ruled_out} would "
            "explain."
        )
        code, pattern, remedy = self._describe_limit()
        return diagnosis(
            code, "The runs converge to another function", sentences(finding, pattern), remedy
        )

    def _solve_by_uniform_l1(self, M: int, N: int) -> Array:
        """A solve with N uniform L1 steps, evaluated at the finest run's points and time."""
        run = self.finest
        solution = solve(self.problem, M, N, gamma=1, scheme="l1", times=run.t, progress=False)
        values: Array = solution.at(run.points)[0]
        return values

    def _compare_with_time_error(self, distance: float) -> str:
        """A clause that says how many uniform L1 steps leave an L² error of the size `distance`.

        It is "" if not even FEWEST_STEPS would leave so large an error.
        """
        steps, run = self._steps_that_leave(distance), self.finest
        if steps > 0:
            return f"as roughly {float(f'{steps:.1g}'):,.0f} uniform L1 steps would"
        # If a term in u is too fast for so few steps, they can cause any error.
        model = model_of(self.problem)
        if np.isnan(steps) and (
            model.can_grow or model.is_nonlinear or distance <= 0.05 * run.norm(run.u)
        ):
            return "which few steps might explain"
        return ""

    def _steps_that_leave(self, distance: float) -> float:
        """How many uniform L1 steps leave the L² error `distance`, or NaN if a solve fails.

        It is 0 if not even FEWEST_STEPS would leave so large an error. The estimate comes from
        Richardson extrapolation of three solves, each with four times the steps of the one before.
        """
        problem, run = self.problem, self.finest
        with suppress(ValueError, ArithmeticError):
            M = problem.domain.resolution(300)
            few, more, many = (self._solve_by_uniform_l1(M, FEWEST_STEPS * 4**k) for k in range(3))
            first, second = (run.norm(change) + 1e-300 for change in (few - more, more - many))
            rate = min(max(log(first / second, 4), 1), 2)
            error_of_more = second / (1 - 4**-rate)
            error_of_few = first + error_of_more
            if distance > 1.5 * error_of_few:
                return 0
            steps: float = 4 * FEWEST_STEPS * (error_of_more / distance) ** (1 / rate)
            return max(steps, FEWEST_STEPS - 1)
        return np.nan

    def _plausible_space_error(self) -> float:
        """The largest L² error that the runs' space mesh could explain.

        The difference between solves on two small meshes is scaled to the runs' mesh as h², and
        multiplied by METHOD_FACTOR. If those solves fail, the result is 5% of the run's norm.
        """
        problem, domain, run = self.problem, self.problem.domain, self.finest
        with suppress(ValueError, ArithmeticError):
            M = domain.resolution(min(len(run.points), 300))
            coarse, fine = (
                solve(problem, size, 16, times=run.t, progress=False) for size in (M, 2 * M)
            )
            difference = np.sqrt(np.mean((coarse.at(fine.x) - fine.u) ** 2) * run.weights.sum())
            coarse_cells = grids.cells_per_edge(coarse.x.reshape(len(coarse.x), -1), domain)
            run_cells = grids.cells_per_edge(run.points, domain)
            return float(METHOD_FACTOR * difference * (coarse_cells / run_cells) ** 2)
        return 0.05 * run.norm(run.u)

    def _has_unresolved_layer(self, distance: float) -> bool:
        """Whether this library too is far from converged on a mesh like that of the finest run.

        That is so if its L² error there is comparable with `distance`, and its largest error falls
        more slowly than h^1.5.
        """
        problem, run = self.problem, self.finest
        if len(run.points) > MAX_POINTS:
            return False
        with suppress(ValueError, ArithmeticError):
            M = problem.domain.resolution(1.4 * len(run.points)) // 2
            coarse, similar, fine = (self._solve_by_uniform_l1(M * k, 8) for k in (1, 2, 4))
            slow = abs(coarse - similar).max() < 2.8 * abs(similar - fine).max()  # 2.8 ≈ 2^1.5
            return bool(slow and distance < 2 * run.norm(similar - fine))
        return False

    def _values_are_coordinates(self) -> bool:
        """Whether a 1D run's values are just a uniform grid.

        That happens if a file's column of u is blank, so that its column of x is read as values.
        """
        run = self.finest
        if run.points.shape[1] > 1:
            return False
        h = np.ptp(run.points) / (len(run.u) - 1)
        uniform = np.ptp(np.diff(run.u)) < 0.01 * h
        return bool(uniform and abs(run.u - run.points[:, 0]).max() < 1.01 * h < run.largest)

    def _describe_limit(self) -> tuple[str, str, str]:
        """How the runs' limit differs from the solution: a code, a sentence or "", and a remedy."""
        run, error = self.convergence.runs[-2], self.convergence.limit_error
        expected = run.u - run.error
        # The L² projections of the error on the solution, and on the constants.
        factor = (error * expected) @ run.weights / max(run.norm(expected) ** 2, 1e-300)
        offset = error @ run.weights / run.weights.sum()
        if run.norm(error - offset) < 0.02 * run.norm(error):
            return "wrong-by-offset", f"It is the solution plus {offset:.3g}.", CHECK_THE_EQUATION
        if run.norm(error - factor * expected) < 0.02 * run.norm(error):
            multiple = round(1 + factor, 10) + 0  # adding 0 turns −0 into 0
            pattern = f"It is {multiple:.4g} times the solution."
            return "wrong-by-factor", pattern, CHECK_THE_EQUATION
        if self._axes_are_swapped():
            return (
                "axes-swapped",
                "It is the solution with x and y swapped.",
                "Transpose u, or mind meshgrid's order.",
            )
        if self._largest_error_is_at_boundary():
            return (
                "wrong-at-boundary",
                "It is furthest off at the boundary.",
                "Check the boundary data and their signs.",
            )
        return "wrong-limit", "", CHECK_THE_EQUATION

    def _axes_are_swapped(self) -> bool:
        """Whether the finest run matches the solution on a box, once x and y are exchanged."""
        domain, run = self.problem.domain, self.finest
        if not isinstance(domain, Box) or domain.dimension < 2:
            return False
        low, high = domain.bounds
        fractions = ((run.points - low) / (high - low))[:, [1, 0, 2][: domain.dimension]]
        swapped_points = (low + fractions * (high - low)).clip(low, high)
        swapped = self.reference.values(swapped_points, np.array([run.t]))
        return run.norm(run.u - swapped[0]) < 0.05 * run.l2

    def _diagnose_order_reduction(self) -> Remark | None:
        """The diagnosis if an error of the order 1 or α limits the rate, and else None."""
        rate, order, alpha = self.convergence.rate, self.convergence.order, self.problem.alpha
        near_one = -0.15 < rate - 1 < 0.22 and order > 1
        near_alpha = alpha < 1 and (-alpha if self._error_is_early else -0.15) < rate - alpha < 0.1
        if near_alpha and near_one:
            near_alpha = abs(rate - alpha) < abs(rate - 1)
        if not self.in_time and near_one and self._largest_error_is_at_boundary():
            return diagnosis(
                "first-order-boundary",
                "The order is limited to 1, and the error is largest at the boundary",
                remedy="Is the boundary condition only of first order, or placed half a cell off?",
            )
        # An error term of the order 1 may be small at first, and lower the rates only slowly.
        falling = self.in_time and rate > 1 and self.convergence.rate_change < -0.005
        steps_shrink = self.in_time or self._steps_may_limit_rate
        if steps_shrink and (near_one or near_alpha or falling) and self._has_initial_singularity():
            limit = f"α = {alpha:g}" if near_alpha else "1"
            reason = (
                "u is not smooth at t = 0, so uniform steps give the order α near there and 1 at T."
            )
            grading = max(order / alpha, 1)
            remedy = f"Grade them as tₙ = T(n/N)^γ, with γ ≥ {grading:.3g}."
            summary = f"Uniform time steps limit the order to {limit}"
            if not self.in_time:
                summary += ", if they shrink with h"
                remedy += (
                    " If they are fixed, look for a one-sided difference or a shift of half a cell."
                )
            return diagnosis("uniform-steps", summary, reason, remedy)
        if near_one:
            mistakes = (
                "the source or the boundary data taken at the wrong level, or a step too few"
                if self.in_time
                else "a one-sided difference, or a shift of half a cell"
            )
            return diagnosis(
                "first-order-error",
                "A first-order error limits the order to 1",
                remedy=f"Look for {mistakes}.",
            )
        return None

    def _describe_low_rate(self) -> Remark:
        """How the rates behave, for when no particular mistake was recognised."""
        rates = self.convergence.rates
        other_grid = "the space mesh" if self.in_time else "the time steps"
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
                remedy=f"Refine {other_grid} too. {CHECK_THE_EQUATION}",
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
            f"of {other_grid} shows.",
        )

    def _has_initial_singularity(self) -> bool:
        """Whether ∂²u/∂t² is unbounded as t → 0. Without a formula for u, α < 1 implies it."""
        problem, formula = self.problem, self.reference.formula
        if formula is None:
            return problem.alpha < 1 or bool(model_of(problem).memory)
        coordinates = dict(zip(model_of(problem).coordinates, self.finest.points.T, strict=True))
        t = problem.T * np.array([[1e-30], [1e-4], [1.0]])
        u_tt = derivative(derivative(formula, "t"), "t")({**coordinates, "t": t})
        # Adding 0·t gives a row for each time, even if the derivative does not depend on t.
        initial, *later = abs(np.nan_to_num(u_tt + 0 * t)).max(axis=1)
        return bool(initial > 3 * max(later))

    def _largest_error_is_at_boundary(self) -> bool:
        """Whether the finest run's largest error lies within a cell of the bounding box."""
        domain, run = self.problem.domain, self.finest
        position: Array = np.array(run.largest_at[:-1])
        distances = abs(position - domain.bounds) / np.ptp(domain.bounds, axis=0)
        return bool(distances.min() <= 1.01 / grids.cells_per_edge(run.points, domain))
