"""The predictions of a fitted problem, at any times and points."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.fitting.forward import Experiment, Sampler
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.problem.problem import model_of


@dataclass(frozen=True, eq=False)
class Prediction:
    """Solves on a grid that is refined like that of the fit, and covers the times asked for."""

    experiment: Experiment
    data: Measurements
    space_refinements: int = 0
    time_refinements: int = 0

    def at(self, t: Array, x: Array) -> Array:
        """One prediction for each of the times `t` (P,), at the matching point of `x` (P, d)."""
        times, observable = np.union1d(t, self.data.t), self.experiment.observable
        problem = replace(self.experiment.problem, T=times[-1])
        length = self.data.length(problem.domain)
        grid = Grid(model_of(problem), times, length, self.space_refinements, self.time_refinements)
        u = Sampler(grid, observable.quantity, t, x)(problem)
        return np.array(observable(u, t, problem.alpha, problem.parameters))

    def __call__(self, t: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The predictions (times,) of a mean or a total, or (times, P) at the P points `x`."""
        quantity, expected = self.experiment.observable.quantity, "one or more times from 0 on"
        times = np.array([checks.number("t", time, expected, least=0) for time in np.ravel(t)])
        if not len(times):
            raise checks.refusal("t", t, expected)
        if quantity != "value":
            if x is not None:
                raise checks.refusal("x", x, f"left out, as the {quantity} was measured")
            return self.at(times, np.empty((len(times), 0)))
        points, dimension = np.asarray(x, dtype=float), self.experiment.problem.domain.dimension
        if not np.isfinite(points).all() or (dimension > 1 and points.shape[-1:] != (dimension,)):
            raise checks.refusal("x", x, f"finite points in {dimension}D")
        points = points.reshape(-1, dimension)
        values = self.at(np.repeat(times, len(points)), np.tile(points, (len(times), 1)))
        return values.reshape(len(times), -1)
