"""The robust fit: Cauchy's loss finds the outliers, and least squares then fits the other points.

This is the reweighted least squares of Rousseeuw and Leroy, "Robust Regression and Outlier
Detection" (1987). The loss is minimised by iteratively reweighted least squares.
"""

import math
from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.search import global_minimum
from subdiffusion.fitting.setup import Task
from subdiffusion.remarks import note

CAUCHY = 2.4  # the scale of the loss, in standard deviations, for an efficiency of 95%
CUTOFF = 4.0  # a residual above so many standard deviations is an outlier
LEAST_DEVIATION = 1e-3  # relative to the data's range, as the coarse plan's error is no noise


def without_outliers(task: Task, objective: Objective, best: Trial, fixed: Values) -> Task:
    """The task with fewer rows. `best` is the minimum of the `objective` with all rows."""
    data, values, residuals = objective.data, best.values, best.residuals
    units = data.sigma if data.weighted or not data.log else data.u
    for iteration in range(12):
        scaled = residuals / _deviation(objective, residuals)
        factors = np.sqrt(1 + (scaled / CAUCHY) ** 2)
        weighted = replace(data, table=data.table.assign(sigma=units * factors))
        reweighted = objective.variant(math.inf, weighted)
        # A gross outlier may have led the first search to the wrong minimum.
        search = global_minimum if iteration == 2 else Objective.minimise
        trial = search(reweighted, values, fixed)
        values, before, residuals = trial.values, residuals, trial.residuals * factors
        if iteration > 1 and abs(residuals - before).max() < 0.05 * _deviation(
            objective, residuals
        ):
            break
    is_used, rows = task.is_used.copy(), np.flatnonzero(task.is_used)
    is_used[rows[abs(residuals) > CUTOFF * _deviation(objective, residuals)]] = False
    if not (outliers := task.is_used & ~is_used).any():
        return task
    cause = f"The robust fit leaves out {task.given.rows_label(outliers)}, far from the curve."
    remarks = (*task.remarks, note(cause, code="outliers-left-out"))
    return replace(task, is_used=is_used, remarks=remarks)


def _deviation(objective: Objective, residuals: Array) -> float:
    """The standard deviation from the median residual, less the few that any fit makes small."""
    data, sizes = objective.data, np.sort(abs(residuals))[len(objective.parameters) :]
    least = LEAST_DEVIATION * data.least_range * np.ptp(np.quantile(data.u, [0.2, 0.8]))
    return max(1.4826 * float(np.median(sizes)), least / np.ptp(data.u), 1e-12, data.weighted)
