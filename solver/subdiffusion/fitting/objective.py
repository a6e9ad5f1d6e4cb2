"""The weighted sum of squares, and its local minimisation.

For measurements uᵢ with the uncertainties σᵢ and the predictions mᵢ, the objective is

    S = Σᵢ rᵢ²,    with the weighted residuals rᵢ = (uᵢ − mᵢ)/σᵢ.

Parameters in which the predictions are linear are eliminated by linear least squares in every
evaluation. This is the variable projection of Golub and Pereyra, "The differentiation of
pseudo-inverses and nonlinear least squares problems whose variables separate" (1973). The others
are found by the Levenberg–Marquardt method, with a Jacobian from one-sided differences.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy.plan import Plan
from subdiffusion.accuracy.search import SMALLEST
from subdiffusion.arrays import Array
from subdiffusion.errors import ConvergenceError, ExplainedError
from subdiffusion.fitting import levenberg_marquardt
from subdiffusion.fitting.forward import Experiment, Sampler, Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.grid import coarse_plan
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.problem.model import Model
from subdiffusion.problem.problem import model_of

# The step of a finite difference, in a parameter's coordinate. It is far above the level at which
# the time stepper's results are no longer smooth in the parameters.
DIFFERENCE_STEP = 1e-5
# A column of the Jacobian below this, relative to the norm of the data, is rounding error. It is
# set to 0, so that the optimiser does not follow it.
NEGLIGIBLE_GRADIENT = 1e-7
# The global search stops once a step would lower S by less than this many variances of the noise.
COARSE_DECREASE = 0.03
FIRST_TOL = {1: 5e-4, 2: 3e-3, 3: 2e-2}  # by dimension
# How far a coordinate of each kind may move before the mesh and the steps are chosen anew.
PLAN_RADIUS = {"order": 0.08, "rate": 1.0, "signed rate": 0.7, "linear": math.inf, "other": 0.2}
MAX_PLANS = 12  # that are kept


class LocalPlan(NamedTuple):
    """The plan that was made for these `values`, and the norm of its `error` there."""

    values: Values
    plan: Plan | None
    error: float


@dataclass(frozen=True, eq=False)
class Trial:
    """Values of the parameters with their weighted `residuals`, which are NaN if a solve failed."""

    values: Values
    residuals: Array

    @property
    def sum_of_squares(self) -> float:
        """S, or infinity if it is NaN or close to overflow."""
        with np.errstate(over="ignore"):
            total = float(self.residuals @ self.residuals)
        return total if total < 1e200 else math.inf


class Objective:
    """The sum of squares as a function of the free `parameters`.

    Args:
        before_solve: Called before each solve, to report progress. It may raise to stop the fit.
        homogeneous: Whether u is known to be 0 when all linear parameters are 0. That solve is then
            skipped, which halves the work with one linear parameter.
        aim: The norm of the error that the solves may cause in the weighted predictions. If it is
            infinite, they take the coarse plan of the global search.

    The solves follow the plan that `prepare` last chose. Several methods take `fixed`: values by
    name that override the others and are not optimised.
    """

    def __init__(
        self,
        experiment: Experiment,
        data: Measurements,
        parameters: Sequence[FreeParameter],
        before_solve: Callable[[], object],
        homogeneous: bool = False,
        aim: float = math.inf,
    ) -> None:
        self.experiment, self.data, self.parameters = experiment, data, list(parameters)
        self.before_solve, self.homogeneous, self.aim = before_solve, homogeneous, aim
        self.failure: Exception | None = None  # the error of the last prediction that failed
        self.sampler = Sampler(experiment.observable, data.t, data.x)
        self.tol = FIRST_TOL[experiment.problem.domain.dimension]  # of the last search
        self._plans: list[LocalPlan] = []  # the last one is in use
        self._cached_solve = lru_cache(16)(self._solve)

    def variant(self, aim: float, data: Measurements | None = None) -> "Objective":
        """The same objective with another `aim`, and perhaps for other data."""
        arguments = (self.parameters, self.before_solve, self.homogeneous, aim)
        return Objective(self.experiment, data or self.data, *arguments)

    @cached_property
    def coarse(self) -> "Objective":
        return self.variant(math.inf)

    def prepare(self, values: Values) -> float:
        """Choose a plan that suits these values. Returns the norm of its error, or NaN."""
        self._plans = [each for each in self._plans if each.plan]
        near = min(self._plans, key=lambda each: self._distance(each.values, values), default=None)
        if near is None or self._distance(near.values, values) > 1:
            near = LocalPlan(values, *self._plan_for(values))
        self._plans = [*(each for each in self._plans[-MAX_PLANS:] if each is not near), near]
        return near.error

    def _distance(self, first: Values, second: Values) -> float:
        """In units of the distance over which one plan serves."""
        alphas, distance = (self.alpha(first), self.alpha(second)), 0.0
        for p in self.parameters:
            if p.affects_solution and (p.kind == "other" or self.aim < math.inf):
                z = p.coordinate(first[p.name], alphas[0]), p.coordinate(second[p.name], alphas[1])
                distance = max(distance, abs(z[0] - z[1]) / PLAN_RADIUS[p.kind])
        return distance

    def _plan_for(self, values: Values) -> tuple[Plan | None, float]:
        """There is none for values that make no valid problem."""
        try:
            model = model_of(self.experiment.problem_with(values))
        except ValueError as error:
            self.failure = error.with_traceback(None)
            return None, math.nan
        if self.aim < math.inf:
            with suppress(ExplainedError):
                return self._plan_to_tolerance(model, values)
        # An input that is 0 for now must have its jumps in the plan too.
        forced = {p.name: p.scale * (1 + i) for i, p in enumerate(self.linear_parameters({}))}
        with suppress(ValueError):
            model = model_of(self.experiment.problem_with({**values, **forced}))
        return coarse_plan(model, self.sampler.wanted, self.data.length(model.domain)), math.nan

    def _plan_to_tolerance(self, model: Model, values: Values) -> tuple[Plan, float]:
        """The tolerance is on u in L², so it is lowered if the measured quantity needs that."""
        tol, smallest, reported = self.tol, SMALLEST[model.domain.dimension], 0.0

        def report(fraction: float) -> None:
            nonlocal reported
            if abs(fraction - reported) > 0.1:  # a tenth of a search counts as one solve
                reported = fraction
                self.before_solve()

        while True:
            plan, low, high, estimate = self.sampler.search(model, tol, report)
            predictions = self.predict(values, high)
            error = 1.5 * float(np.linalg.norm(self.predict(values, low) - predictions))
            if estimate > tol:  # the size limits stopped the search
                return plan, max(error, estimate * float(np.linalg.norm(predictions)))
            if not error > self.aim or tol == smallest:
                self.tol = self.tol if self._plans else tol
                return plan, error
            tol = max(min(tol, 3 * estimate) * self.aim / error / 2, 1e-3 * tol, smallest)

    def parameter(self, name: str) -> FreeParameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def linear_parameters(self, fixed: Values) -> list[FreeParameter]:
        """The free parameters that are not `fixed`, and that `evaluate` eliminates."""
        return [p for p in self.parameters if p.kind == "linear" and p.name not in fixed]

    def nonlinear_parameters(self, fixed: Values) -> list[FreeParameter]:
        """The free parameters that are not `fixed`, and that `minimise` iterates on."""
        return [p for p in self.parameters if p.kind != "linear" and p.name not in fixed]

    def set_scale(self, name: str, scale: float) -> None:
        self.parameters = [
            replace(p, scale=scale) if p.name == name else p for p in self.parameters
        ]

    def alpha(self, values: Values) -> float:
        """The α among these values, or else that of the problem."""
        return values.get("alpha", self.experiment.problem.alpha)

    def _solve(self, plan: Plan | None, values: tuple[tuple[str, float], ...]) -> Array:
        """The measured quantity (P,) for these pairs of a name and a value, or NaN on failure."""
        self.before_solve()
        may_move = any(p.kind == "other" and p.affects_solution for p in self.parameters)
        try:
            with np.errstate(all="ignore"):
                if plan is not None:
                    model = self.experiment.unchecked_model(dict(values))
                    if may_move:  # the other kinds of parameter keep the problem valid
                        model.check()
                    return self.sampler(plan.solve(model, may_move))
        except (ValueError, ArithmeticError, ConvergenceError) as error:
            self.failure = error.with_traceback(None)  # which would keep the solver's arrays alive
        return np.full(len(self.data.t), np.nan)

    def detect_homogeneous(self, values: Values) -> None:
        """Set `homogeneous` by one solve with the linear parameters at 0.

        No rate may be 0 in `values`, since that could switch off a source. A parameter of the kind
        "other" could do so at any value, so with one of those the objective is never homogeneous.
        """
        relevant = [p for p in self.parameters if p.affects_solution]
        if not any(p.kind == "other" for p in relevant):
            unforced = {p.name: 0.0 if p.kind == "linear" else values[p.name] for p in relevant}
            self.homogeneous = not self.samples(unforced).any()

    def samples(self, values: Values) -> Array:
        """The observable's quantity at each measurement."""
        # Parameters of the observable alone are left out of the cache key, so they cost no solve.
        irrelevant = {p.name for p in self.parameters if not p.affects_solution}
        relevant = {name: value for name, value in values.items() if name not in irrelevant}
        forced = any(relevant.get(p.name) for p in self.parameters if p.kind == "linear")
        if self.homogeneous and not forced:
            return 0 * self.data.t
        return self._cached_solve(self._plans[-1].plan, tuple(sorted(relevant.items())))

    def unweighted(self, values: Values, samples: Array | None = None) -> Array:
        """The predictions mᵢ, with NaN where they fail or are huge.

        They come from the given `samples`, or else from a solve.
        """
        u = self.samples(values) if samples is None else samples
        named = self.experiment.problem_arguments(values)["parameters"]
        try:
            predicted = self.experiment.observable(u, self.data.t, self.alpha(values), named)
        except ValueError as error:
            self.failure, predicted = error.with_traceback(None), np.nan * u
        return np.where(abs(predicted) < 1e100 * self.data.sigma, predicted, np.nan)

    def predict(self, values: Values, samples: Array | None = None) -> Array:
        """The weighted predictions, such as mᵢ/σᵢ."""
        return self.data.weigh(self.unweighted(values, samples))[0]

    def evaluate(self, values: Values, fixed: Values) -> Trial:
        """The trial at `values`, but with the best values of the linear parameters."""
        self.prepare({**values, **fixed})
        return self._evaluate(values, fixed)

    def _evaluate(self, values: Values, fixed: Values) -> Trial:
        data, values, linear = self.data, {**values, **fixed}, self.linear_parameters(fixed)
        if not linear:
            return Trial(values, data.target - self.predict(values))
        # The predictions are offset + columns @ z, for the coordinates z of the linear parameters.
        values |= {p.name: 0.0 for p in linear}
        offset = self.unweighted(values)
        columns = np.column_stack(
            [self.unweighted({**values, p.name: p.scale}) - offset for p in linear]
        )
        if not np.isfinite(columns).all():
            return Trial(values, np.nan * offset)
        columns[:, np.linalg.norm(columns, axis=0) <= 1e-11 * np.linalg.norm(offset)] = (
            0  # rounding
        )
        ranges, predicted = np.array([p.coordinate_range(1) for p in linear]).T, data.u
        for _ in range(30 if data.log else 1):  # Gauss–Newton steps
            weighted, slopes = data.weigh(predicted)
            right_side = data.target - weighted + slopes * (predicted - offset)
            z = _bounded_least_squares(slopes[:, None] * columns, right_side, ranges)
            before, predicted = predicted, offset + columns @ z
            if abs(slopes * (predicted - before)).max() < 1e-10:
                break
        values |= {p.name: p.value(each, 1) for p, each in zip(linear, z, strict=True)}
        return Trial(values, data.target - data.weigh(predicted)[0])

    def with_fixed(self, start: Values, fixed: Values) -> dict[str, float]:
        """`start` with the `fixed` values. If α changes, the others keep their coordinates."""
        old_alpha, values = self.alpha(start), {**start, **fixed}
        new_alpha = self.alpha(values)
        for p in self.nonlinear_parameters(fixed):
            z = p.clip(p.coordinate(start[p.name], old_alpha), new_alpha)
            values[p.name] = p.value(z, new_alpha)
        return values

    def minimise(self, start: Values, fixed: Values) -> Trial:
        """The local minimum that the optimiser reaches from `start`."""
        self.prepare(values := self.with_fixed(start, fixed))
        for _ in range(6):
            trial, plan = self._descend(values, fixed), self._plans[-1]
            self.prepare(values := dict(trial.values))
            if self._plans[-1] is plan or not plan.plan:
                return trial
        return self.evaluate(trial.values, fixed)

    def _descend(self, start: Values, fixed: Values) -> Trial:
        """The minimisation with one plan."""
        nonlinear = self.nonlinear_parameters(fixed)
        names = [p.name for p in nonlinear]

        @lru_cache(64)
        def trial_at(*z: float) -> Trial:
            alpha = z[names.index("alpha")] if "alpha" in names else self.alpha(start)
            values = {p.name: p.value(each, alpha) for p, each in zip(nonlinear, z, strict=True)}
            return self._evaluate({**start, **values}, fixed)

        def jacobian(z: Array) -> Array:
            """By forward differences, or by backward ones next to an upper bound."""
            residuals, columns = trial_at(*z.tolist()).residuals, []
            steps = np.where(z + DIFFERENCE_STEP > high, -1, 1) * DIFFERENCE_STEP
            for i, step in enumerate(np.diag(steps)):
                columns.append((trial_at(*(z + step).tolist()).residuals - residuals) / step[i])
            matrix = np.nan_to_num(np.column_stack(columns))
            negligible = NEGLIGIBLE_GRADIENT * np.linalg.norm(
                self.data.u * self.data.weigh(self.data.u)[1]
            )
            return matrix * (np.linalg.norm(matrix, axis=0) > negligible)

        alpha = self.alpha(start)
        z = np.array([p.clip(p.coordinate(start[p.name], alpha), alpha) for p in nonlinear])
        if nonlinear and 0 < trial_at(*z.tolist()).sum_of_squares < math.inf:
            low, high = np.array([p.coordinate_range(alpha) for p in nonlinear]).T
            units = np.array([0.25 if p.kind == "order" else 1 for p in nonlinear])
            decrease = COARSE_DECREASE / min(len(self.data.t), 100)
            if self.aim < math.inf:
                decrease = 0.1 * self.aim**2 / trial_at(*z.tolist()).sum_of_squares
            with np.errstate(all="ignore"):
                z = levenberg_marquardt.minimum(
                    lambda z: trial_at(*z.tolist()).residuals,
                    jacobian,
                    z,
                    (low, high),
                    units,
                    decrease,
                )
        return trial_at(*z.tolist())


def _bounded_least_squares(columns: Array, right_side: Array, ranges: Array) -> Array:
    """It solves with columns of the norm 1, and with the slower bounded solver only if need be."""
    from scipy.optimize import lsq_linear

    norms = np.linalg.norm(columns, axis=0)
    norms[norms < 1e-100] = 1
    (low, high), scaled = ranges * norms, np.linalg.lstsq(columns / norms, right_side, 1e-9)[0]
    if ((scaled < low) | (scaled > high)).any():
        scaled = lsq_linear(columns / norms, right_side, (low, high), "bvls").x
    return scaled / norms
