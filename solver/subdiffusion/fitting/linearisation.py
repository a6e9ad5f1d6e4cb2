"""The Jacobian at a minimum, and the noise and the standard errors that follow from it."""

import math
from dataclasses import replace

import numpy as np

from subdiffusion.fitting.correlation import SerialCorrelation
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.jacobian import orthogonal_part
from subdiffusion.fitting.noise import Noise
from subdiffusion.fitting.objective import DIFFERENCE_STEP, Objective, Trial


class Linearisation:
    """Of the predictions at the minimum `best`, in the `free` parameters that are not `fixed`.

    Four dicts go by their names. `jacobian` has the derivative (P,) of the weighted predictions by
    each coordinate, from the `nudged` values and their step. `inflation` is the factor by which
    correlated residuals raise a variance. The `standard_errors` include it.
    """

    def __init__(self, objective: Objective, best: Trial, fixed: Values) -> None:
        self.objective, self._fixed = objective, fixed
        self.best = best
        self.free = [p for p in objective.parameters if p.name not in fixed]
        self._alpha = objective.alpha(best.values)
        self.error = objective.prepare(best.values)  # the norm of the solves' error
        self.noise = noise = Noise.estimate(objective.data, best, len(self.free), self.error)
        self.nudged = {p.name: self._nudged(p) for p in self.free}
        here = objective.predict(best.values)
        self.jacobian = {
            name: np.nan_to_num(objective.predict(values) - here) / step
            for name, (values, step) in self.nudged.items()
        }
        self.correlation = SerialCorrelation(objective.data, best.residuals)
        self.inflation = self.correlation.inflation(self.jacobian, noise)
        self._coordinate_errors = {name: self._coordinate_error(name) for name in self.jacobian}
        self.standard_errors = {p.name: self._standard_error(p) for p in self.free}

    def _best_coordinate(self, parameter: FreeParameter) -> float:
        return parameter.coordinate(self.best.values[parameter.name], self._alpha)

    def _nudged(self, parameter: FreeParameter) -> tuple[Values, float]:
        """For a forward difference, or for a backward one next to an upper bound."""
        z = self._best_coordinate(parameter)
        step = DIFFERENCE_STEP * (max(1.0, abs(z)) if parameter.kind == "linear" else 1)
        if z + step > parameter.coordinate_range(self._alpha)[1]:
            step = -step
        return {**self.best.values, parameter.name: parameter.value(z + step, self._alpha)}, step

    def _coordinate_error(self, name: str) -> float:
        """The standard error s √((JᵀJ)⁻¹)ₖₖ of a coordinate. It is ∞ for a dependent column."""
        norm = np.linalg.norm(orthogonal_part(self.jacobian, name))
        return (
            self.noise.deviation * math.sqrt(self.inflation[name]) / float(norm)
            if norm
            else math.inf
        )

    def _standard_error(self, parameter: FreeParameter) -> float:
        """By the delta method: that of the coordinate z, times the derivative of the value by z."""
        z, alpha = self._best_coordinate(parameter), self._alpha
        unbounded = replace(parameter, bounds=(-math.inf, math.inf))
        step = DIFFERENCE_STEP * max(1.0, abs(z))
        derivative = (unbounded.value(z + step, alpha) - unbounded.value(z, alpha)) / step
        return derivative * self._coordinate_errors[parameter.name]
