"""The error of a fit's grid, from a solve to a tolerance at the fitted values."""

import math
from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy import estimate
from subdiffusion.accuracy.computed import ComputedSolution
from subdiffusion.accuracy.search import SMALLEST, Budget
from subdiffusion.arrays import Array, batches
from subdiffusion.equation.high_order.assembly import load_of
from subdiffusion.errors import ExplainedError
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.objective import Objective
from subdiffusion.problem.problem import model_of

BUDGETS = {**estimate.BUDGETS, 1: Budget(10_000, 12, 2000)}  # by dimension
LOOSEST = 1e-3  # the tolerance of a reference, however noisy the data are


class Reference(NamedTuple):
    """Accurate weighted `predictions` at the `values`, and the norm of their own `error`."""

    values: Values
    predictions: Array
    error: float

    @classmethod
    def of(cls, objective: Objective, values: Values, aim: float) -> "Reference":
        """One whose error is about `aim`, if the size limits allow it. It is NaN on failure."""
        data, u = objective.data, objective.samples(values)
        failed = cls(values, np.nan * u, math.nan)
        if not np.isfinite(u).all():
            return failed
        # The norm by which the predictions change, for a unit change in every sample after t = 0.
        step = 1e-6 * (abs(u).max() or 1.0)
        change = objective.predict(values, u + step * (data.t > 0)) - objective.predict(values, u)
        gain = float(np.linalg.norm(np.nan_to_num(change))) / step
        model = model_of(objective.experiment.problem_with(values))
        dimension, reported = model.domain.dimension, 0.0

        def report(fraction: float) -> None:
            nonlocal reported
            if fraction > reported + 0.1:  # a tenth of this solve counts as one on the grid
                reported = fraction
                objective.before_solve()

        # The tolerance is relative to the size of u, for which the samples are a first guess.
        tol, size = math.inf, abs(u).max()
        while (
            wanted := np.clip(aim / (gain * size + 1e-300), SMALLEST[dimension], LOOSEST)
        ) < tol / 3:
            tol = float(wanted)
            try:
                found = estimate.reference(
                    model, objective.grid.times, tol, BUDGETS[dimension], report
                )
            except ExplainedError:
                return failed
            samples, size = _samples(objective, found)
            assert found.error is not None
            if found.error > tol or found.error * gain * size <= aim:
                break
        # At t = 0 the grid's samples are those of u₀ itself.
        predictions = objective.predict(values, np.where(data.t > 0, samples, u))
        return cls(values, predictions, (found.error or 0.0) * gain * size)

    def distance(self, objective: Objective) -> float:
        """The norm of its difference from the predictions on the objective's grid."""
        return float(np.linalg.norm(objective.predict(self.values) - self.predictions))

    def in_space_and_time(self, objective: Objective, shorter_steps: Objective) -> Array:
        """The norms of the mesh's and the steps' parts of that difference.

        Halving the steps removes three quarters of their error. All the rest is the mesh's.
        """
        predictions = objective.predict(self.values)
        in_time = 4 / 3 * np.nan_to_num(predictions - shorter_steps.predict(self.values))
        return np.linalg.norm([predictions - self.predictions - in_time, in_time], axis=1)


def _samples(objective: Objective, found: ComputedSolution) -> tuple[Array, float]:
    """The measured quantity at each measurement, and the size that its error is relative to."""
    data, expansion = objective.data, found.expansion
    quantity, volume = objective.experiment.observable.quantity, expansion.integrals.sum()
    rows, rms = found.t.searchsorted(data.t), float(found.norms.max() / np.sqrt(volume))
    if quantity != "value":
        weights = expansion.integrals / (volume if quantity == "mean" else 1)
        if quantity == "total" and (capacity := found.method.model.capacity):
            weights = load_of(capacity, expansion.rules)
        return expansion.apply(weights[None])[rows, 0], rms * weights.sum()
    matrix = expansion.space.interpolation(data.x)
    parts = batches(len(rows), 256)
    samples = [expansion.at_rows(rows[part]).apply(matrix[part]).diagonal() for part in parts]
    return np.concatenate(samples), rms
