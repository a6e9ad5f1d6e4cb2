"""The weighted sum of squares on one grid, and its local minimisation.

For measurements uᵢ with the uncertainties σᵢ and the predictions mᵢ, the objective is

    S = Σᵢ rᵢ²,    with the weighted residuals rᵢ = (uᵢ − mᵢ)/σᵢ.

Parameters in which the predictions are linear are eliminated by linear least squares in every
evaluation. This is the variable projection of Golub and Pereyra, "The differentiation of
pseudo-inverses and nonlinear least squares problems whose variables separate" (1973). The others
are found by SciPy's dogleg trust-region method, with a Jacobian from one-sided differences.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import ConvergenceError
from subdiffusion.fitting.forward import Experiment, Sampler, Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements

# The step of a finite difference, in a parameter's coordinate. It is far above the level at which
# the time stepper's results are no longer smooth in the parameters.
DIFFERENCE_STEP = 1e-5
# A column of the Jacobian below this, relative to the norm of the data, is rounding error. It is
# set to 0, so that the optimiser does not follow it.
NEGLIGIBLE_GRADIENT = 1e-7
# A minimisation stops once a step lowers S by less than this, in units of the noise's variance.
NEGLIGIBLE_DECREASE = 1e-3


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
    """The sum of squares as a function of the free `parameters`, with all solves on one `grid`.

    Args:
        before_solve: Called before each solve, to report progress. It may raise to stop the fit.
        homogeneous: Whether u is known to be 0 when all linear parameters are 0. That solve is then
            skipped, which halves the work with one linear parameter.

    Several methods take `fixed`: values by name that override the others and are not optimised.
    """

    def __init__(
        self,
        experiment: Experiment,
        data: Measurements,
        parameters: Sequence[FreeParameter],
        grid: Grid,
        before_solve: Callable[[], object],
        homogeneous: bool = False,
    ) -> None:
        self.experiment, self.data, self.parameters = experiment, data, list(parameters)
        self.grid, self.before_solve = grid, before_solve
        self.failure: Exception | None = None  # the error of the last prediction that failed
        self.homogeneous = homogeneous
        self._sampler = Sampler(grid, experiment.observable.quantity, data.t, data.x)
        self._cached_solve = lru_cache(8)(self._solve)

    def on_grid(self, grid: Grid) -> "Objective":
        """The same objective on another grid."""
        return Objective(
            self.experiment, self.data, self.parameters, grid, self.before_solve, self.homogeneous
        )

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

    def _solve(self, values: tuple[tuple[str, float], ...]) -> Array:
        """The measured quantity (P,) for these pairs of a name and a value, or NaN on failure."""
        self.before_solve()
        try:
            with np.errstate(all="ignore"):
                return self._sampler(self.experiment.problem_with(dict(values)))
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
            self.homogeneous = not self._cached_solve(tuple(sorted(unforced.items()))).any()

    def samples(self, values: Values) -> Array:
        """The value, mean or total of u at each measurement."""
        # Parameters of the observable alone are left out of the cache key, so they cost no solve.
        irrelevant = {p.name for p in self.parameters if not p.affects_solution}
        relevant = {name: value for name, value in values.items() if name not in irrelevant}
        forced = any(relevant.get(p.name) for p in self.parameters if p.kind == "linear")
        if self.homogeneous and not forced:
            return 0 * self.data.t
        return self._cached_solve(tuple(sorted(relevant.items())))

    def predict(self, values: Values, samples: Array | None = None) -> Array:
        """The weighted predictions mᵢ/σᵢ, with NaN where they fail or are huge.

        They come from the given `samples`, or else from a solve on the grid.
        """
        u = self.samples(values) if samples is None else samples
        named = self.experiment.problem_arguments(values)["parameters"]
        try:
            predicted = self.experiment.observable(u, self.data.t, self.alpha(values), named)
        except ValueError as error:
            self.failure, predicted = error.with_traceback(None), np.nan * u
        sigma = self.data.sigma
        return np.where(abs(predicted) < 1e100 * sigma, predicted, np.nan) / sigma

    def evaluate(self, values: Values, fixed: Values) -> Trial:
        """The trial at `values`, but with the best values of the linear parameters."""
        from scipy.optimize import lsq_linear

        values, target = {**values, **fixed}, self.data.u / self.data.sigma
        linear = self.linear_parameters(fixed)
        if not linear:
            return Trial(values, target - self.predict(values))
        # The predictions are offset + columns @ z, for the coordinates z of the linear parameters.
        values |= {p.name: 0.0 for p in linear}
        offset = self.predict(values)
        columns = np.column_stack(
            [self.predict({**values, p.name: p.scale}) - offset for p in linear]
        )
        if not np.isfinite(columns).all():
            return Trial(values, np.nan * target)
        norms = np.linalg.norm(columns, axis=0)
        columns[:, norms <= 1e-11 * np.linalg.norm(offset)] = 0  # these are only rounding error
        norms[norms < 1e-100] = 1
        # Solve with columns of the norm 1, and with the slower bounded solver only if need be.
        low, high = np.array([p.coordinate_range(1) for p in linear]).T * norms
        scaled = np.linalg.lstsq(columns / norms, target - offset, rcond=1e-9)[0]
        if ((scaled < low) | (scaled > high)).any():
            scaled = lsq_linear(columns / norms, target - offset, (low, high), "bvls").x
        z = scaled / norms
        values |= {p.name: p.value(each, 1) for p, each in zip(linear, z, strict=True)}
        return Trial(values, target - offset - columns @ z)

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
        from scipy.optimize import least_squares

        nonlinear, start = self.nonlinear_parameters(fixed), self.with_fixed(start, fixed)
        names = [p.name for p in nonlinear]

        @lru_cache(4)
        def trial_at(*z: float) -> Trial:
            alpha = z[names.index("alpha")] if "alpha" in names else self.alpha(start)
            values = {p.name: p.value(each, alpha) for p, each in zip(nonlinear, z, strict=True)}
            return self.evaluate({**start, **values}, fixed)

        def jacobian(z: Array) -> Array:
            """By forward differences, or by backward ones next to an upper bound."""
            residuals, columns = trial_at(*z.tolist()).residuals, []
            steps = np.where(z + DIFFERENCE_STEP > high, -1, 1) * DIFFERENCE_STEP
            for i, step in enumerate(np.diag(steps)):
                columns.append((trial_at(*(z + step).tolist()).residuals - residuals) / step[i])
            matrix = np.nan_to_num(np.column_stack(columns))
            negligible = NEGLIGIBLE_GRADIENT * np.linalg.norm(self.data.u / self.data.sigma)
            return matrix * (np.linalg.norm(matrix, axis=0) > negligible) / initial_norm

        alpha = self.alpha(start)
        z0 = np.array([p.clip(p.coordinate(start[p.name], alpha), alpha) for p in nonlinear])
        initial_norm = math.sqrt(trial_at(*z0.tolist()).sum_of_squares)
        if not nonlinear or not 0 < initial_norm < math.inf:
            return trial_at(*z0.tolist())
        low, high = np.array([p.coordinate_range(alpha) for p in nonlinear]).T

        def shifted(shift: Array) -> Array:
            return np.clip(z0 + shift, low, high)

        # The variable is z − z0, since SciPy sizes its first trust region by the distance from 0.
        result = least_squares(
            lambda shift: trial_at(*shifted(shift).tolist()).residuals / initial_norm,
            np.zeros(len(z0)),
            lambda shift: jacobian(shifted(shift)),
            (low - z0, high - z0),
            "dogbox",
            ftol=NEGLIGIBLE_DECREASE / len(self.data.t),
            xtol=1e-7,
            x_scale=[0.25 if name == "alpha" else 1 for name in names],
            max_nfev=30 + 10 * len(names),
        )
        return trial_at(*shifted(result.x).tolist())
