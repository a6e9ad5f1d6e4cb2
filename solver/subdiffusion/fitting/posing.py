"""From the arguments of a fit to its objective."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from subdiffusion.fitting import roles
from subdiffusion.fitting.forward import Experiment
from subdiffusion.fitting.gauge import Gauge
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.objective import Objective
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.starts import first_guess, require_solved, searched
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import Report, silent

SOLVES_PER_PARAMETER = 70  # a guess, for the progress bar


def posed(
    problem: Problem, data: Any, free: Any, measured: Any, bounds: Any, report: Report
) -> Objective:
    """On the coarsest grid."""
    model_of(problem)
    gauge, found = Gauge.of(measured), Measurements.of(data)
    lacking = gauge.lacking(problem.parameters)
    names = roles.free_names(free, [*problem.parameters, *lacking])
    added = {name: 1.0 for name in lacking if name in names}
    problem = replace(problem, T=found.t.max(), parameters={**problem.parameters, **added})
    experiment, grid = _checked(problem, gauge, found)
    unknowns = roles.unknowns_of(experiment, found, names, bounds)
    found.require_enough(len(names))
    solves, usual = count(), SOLVES_PER_PARAMETER * len(names)
    return Objective(
        experiment, found, unknowns, grid, lambda: report(1 - 1 / (1 + 2 * next(solves) / usual))
    )


def _checked(problem: Problem, gauge: Gauge, data: Measurements) -> tuple[Experiment, Grid]:
    gauge.tree(problem.alpha, problem.parameters)
    if gauge.quantity == "value":
        data.require_inside(problem.domain)
    elif len(np.unique(data.x, axis=0)) > 1:
        raise ValueError(
            f"measured names the {gauge.quantity}, but the data have several positions. Give "
            "measured='value', or read them with x=False."
        )
    grid = Grid(model_of(problem), np.unique(data.t), data.length(problem.domain))
    return Experiment(problem, gauge), grid


def sketch(
    problem: Problem, data: Any, free: Sequence[str], measured: str, report: Report = silent
) -> Prediction:
    """A quick fit for the eye, with no intervals. `free` may be empty."""
    if free:
        objective = posed(problem, data, free, measured, None, report)
        best = searched(objective, first_guess(objective), {})
        require_solved(objective, best)
        problem, found = objective.experiment.at(best.values), objective.data
    else:
        found = Measurements.of(data)
        problem = replace(problem, T=found.t.max())
    # Finer than the search, or the curves would have corners.
    return Prediction(_checked(problem, Gauge.of(measured), found)[0], found, in_space=2)
