"""What a problem predicts, on a grid like that of its fit."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.fitting.forward import Experiment, Probes
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.problem.problem import model_of


@dataclass(frozen=True, eq=False)
class Prediction:
    experiment: Experiment
    data: Measurements
    in_space: int = 0
    in_time: int = 0

    def at(self, t: Array, x: Array) -> Array:
        """One reading for each of the times `t` (P,) with its point of `x` (P, d)."""
        times, gauge = np.union1d(t, self.data.t), self.experiment.gauge
        problem = replace(self.experiment.problem, T=times[-1])
        grid = Grid(model_of(problem), times, self.data.length(problem.domain))
        u = Probes(grid.finer(self.in_space, self.in_time), gauge.quantity, t, x)(problem)
        return np.array(gauge(u, t, problem.alpha, problem.parameters))

    def __call__(self, t: ArrayLike, x: ArrayLike | None = None) -> Array:
        """(times,), or with points (times, P)."""
        quantity, wanted = self.experiment.gauge.quantity, "one or more times from 0 on"
        times = np.array([checks.number("t", time, wanted, least=0) for time in np.ravel(t)])
        if not len(times):
            raise checks.refusal("t", t, wanted)
        if quantity != "value":
            if x is not None:
                raise checks.refusal("x", x, f"left out, as the {quantity} was measured")
            return self.at(times, np.empty((len(times), 0)))
        points, size = np.asarray(x, dtype=float), self.experiment.problem.domain.dimension
        if not np.isfinite(points).all() or (size > 1 and points.shape[-1:] != (size,)):
            raise checks.refusal("x", x, f"finite points in {size}D")
        points = points.reshape(-1, size)
        found = self.at(np.repeat(times, len(points)), np.tile(points, (len(times), 1)))
        return found.reshape(len(times), -1)
