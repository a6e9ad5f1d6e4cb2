"""Checks the arguments of a fit and builds its objective. Also the dashboard's quick fit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from subdiffusion.errors import InputError
from subdiffusion.fitting import classification
from subdiffusion.fitting.forward import Experiment
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.objective import Objective
from subdiffusion.fitting.observable import Observable
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.search import global_minimum, initial_guess, require_solved
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress

SOLVES_PER_PARAMETER = 70  # roughly what a fit needs; only the progress bar uses it


def build_objective(
    problem: Problem, data: Any, free: Any, measured: Any, bounds: Any, report: ProgressCallback
) -> Objective:
    """The objective on the coarsest grid, for the arguments of `fit`."""
    model_of(problem)  # raises unless it is a Problem
    observable, measurements = Observable.of(measured), Measurements.of(data)
    # A free name that only `measured` uses, such as a scale, becomes a parameter of the problem.
    undefined = observable.undefined_names(problem.parameters)
    names = classification.free_names(free, [*problem.parameters, *undefined])
    added = {name: 1.0 for name in undefined if name in names}
    problem = replace(problem, T=measurements.t.max(), parameters={**problem.parameters, **added})
    experiment, grid = _experiment_and_grid(problem, observable, measurements)
    parameters = classification.free_parameters(experiment, measurements, names, bounds)
    measurements.require_enough(len(names))
    solves, expected = count(), SOLVES_PER_PARAMETER * len(names)

    def report_solve() -> object:
        # The number of solves is not known beforehand, so the fraction only tends to 1.
        return report(1 - 1 / (1 + 2 * next(solves) / expected))

    return Objective(experiment, measurements, parameters, grid, report_solve)


def _experiment_and_grid(
    problem: Problem, observable: Observable, data: Measurements
) -> tuple[Experiment, Grid]:
    """The experiment and its coarsest grid. Raises unless the three arguments suit each other."""
    observable.tree(problem.alpha, problem.parameters)  # raises for a faulty formula
    if observable.quantity == "value":
        data.require_inside(problem.domain)
    elif len(np.unique(data.x, axis=0)) > 1:
        raise InputError(
            f"The {observable.quantity} was measured, but the data have several positions.",
            "Give measured='value', or read them with x=False.",
            code="several-positions",
        )
    grid = Grid(model_of(problem), np.unique(data.t), data.length(problem.domain))
    return Experiment(problem, observable), grid


def quick_fit(
    problem: Problem,
    data: Any,
    free: Sequence[str],
    measured: str,
    report: ProgressCallback = ignore_progress,
) -> Prediction:
    """A fit on the coarsest grid with no intervals, good enough to plot. `free` may be empty."""
    if free:
        objective = build_objective(problem, data, free, measured, None, report)
        best = global_minimum(objective, initial_guess(objective), {})
        require_solved(objective, best)
        problem, measurements = objective.experiment.problem_with(best.values), objective.data
    else:
        measurements = Measurements.of(data)
        problem = replace(problem, T=measurements.t.max())
    experiment, _ = _experiment_and_grid(problem, Observable.of(measured), measurements)
    # On the coarsest mesh, the plotted curves would have visible corners.
    return Prediction(experiment, measurements, space_refinements=2)
