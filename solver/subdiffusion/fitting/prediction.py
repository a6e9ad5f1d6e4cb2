"""The predictions of a fitted problem at any times and points, and their uncertainty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.fitting.forward import Experiment, Sampler, Values
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.problem.problem import Problem, model_of


@dataclass(frozen=True, eq=False)
class Prediction:
    """Solves the `experiment` to the tolerance `tol`.

    Each of the `nudged` values has one parameter changed a little. The changes that these cause in
    the predictions, times the matrix `spread`, have the half-width of the band as their norm.
    """

    experiment: Experiment
    data: Measurements
    tol: float = 1e-3
    nudged: Sequence[Values] = ()
    spread: Array | None = None

    def _sampler(self, t: Array, x: Array) -> tuple[Experiment, Sampler]:
        end = t.max() or self.data.t.max()
        experiment = replace(self.experiment, problem=replace(self.experiment.problem, T=end))
        return experiment, Sampler(experiment.observable, t, x)

    def _observed(self, problem: Problem, samples: Array, t: Array) -> Array:
        return np.array(self.experiment.observable(samples, t, problem.alpha, problem.parameters))

    def at(self, t: Array, x: Array) -> Array:
        """One prediction for each of the times `t` (P,), at the matching point of `x` (P, d)."""
        experiment, sampler = self._sampler(t, x)
        samples = sampler.search(model_of(experiment.problem), self.tol)[2]
        return self._observed(experiment.problem, samples, t)

    def half_widths(self, t: Array, x: Array) -> Array:
        """Those of the 95% confidence band at the same arguments, by the delta method."""
        experiment, sampler = self._sampler(t, x)
        plan = sampler.search(model_of(experiment.problem), max(self.tol, 1e-3))[0]
        problems = [experiment.problem, *map(experiment.problem_with, self.nudged)]
        found = np.array(
            [self._observed(p, sampler(plan.solve(model_of(p), True)), t) for p in problems]
        )
        return np.linalg.norm((found[1:] - found[0]).T @ self.spread, axis=1)

    def __call__(self, t: ArrayLike, x: ArrayLike | None = None) -> Array:
        return self.on_grid(self.at, t, x)

    def on_grid(
        self, function: Callable[[Array, Array], Array], t: ArrayLike, x: ArrayLike | None
    ) -> Array:
        """The function's values (times, P) at the P points `x`, or (times,) if there are none."""
        quantity, expected = self.experiment.observable.quantity, "one or more times from 0 on"
        times = np.array([checks.number("t", time, expected, least=0) for time in np.ravel(t)])
        if not len(times):
            raise checks.refusal("t", t, expected)
        if quantity != "value":
            if x is not None:
                raise checks.refusal("x", x, f"left out, as the {quantity} was measured")
            return function(times, np.empty((len(times), 0)))
        points, dimension = np.asarray(x, dtype=float), self.experiment.problem.domain.dimension
        if not np.isfinite(points).all() or (dimension > 1 and points.shape[-1:] != (dimension,)):
            raise checks.refusal("x", x, f"finite points in {dimension}D")
        points = points.reshape(-1, dimension)
        values = function(np.repeat(times, len(points)), np.tile(points, (len(times), 1)))
        return values.reshape(len(times), -1)
