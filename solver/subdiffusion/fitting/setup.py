"""Checks the arguments of a fit and builds its objective. Also the dashboard's quick fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.flux import named_facets
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.files.sheets.tables import quote
from subdiffusion.fitting import classification
from subdiffusion.fitting.forward import Experiment
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.objective import Objective
from subdiffusion.fitting.observable import Observable
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.search import global_minimum, initial_guess, require_solved
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, note
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress

SOLVES_PER_PARAMETER = 50  # roughly what a fit needs; only the progress bar uses it


@dataclass(frozen=True, eq=False)
class Task:
    """The checked arguments of a fit.

    `problem` ends at the last of the data's times, and `T` is the user's own final time. Of the
    `given` measurements, those count that `is_used` marks. The `remarks` name the others.
    """

    problem: Problem
    T: float
    observable: Observable
    given: Measurements
    is_used: Array
    log: bool
    names: list[str]
    remarks: tuple[Remark, ...]

    @classmethod
    def of(cls, problem: Problem, data: Any, free: Any, measured: Any, log: bool = False) -> "Task":
        """With `free` = None, there are no free parameters."""
        model_of(problem)  # raises unless it is a Problem
        observable, given = Observable.of(measured), Measurements.of(data)
        # A free name that only `measured` uses, such as a scale, becomes a parameter.
        undefined, known = observable.undefined_names(problem.parameters), problem.parameters
        names = [] if free is None else classification.free_names(free, [*known, *undefined])
        added = {name: 1.0 for name in undefined if name in names}
        fitted = replace(problem, T=given.t.max(), parameters={**known, **added})
        _require_suitable(fitted, observable, given)
        is_used, remarks = _usable_rows(fitted, observable, given, log)
        return cls(fitted, problem.T, observable, given, is_used, log, names, remarks)

    @property
    def data(self) -> Measurements:
        used = self.given.select(self.is_used)
        return used.in_logarithms() if self.log else used

    def objective(self, bounds: Any, report: ProgressCallback) -> Objective:
        """The objective with the coarse plan."""
        experiment, data = Experiment(self.problem, self.observable), self.data
        parameters = classification.free_parameters(experiment, data, self.names, bounds)
        data.require_enough(len(self.names))
        solves, expected = count(), SOLVES_PER_PARAMETER * len(self.names)

        def report_solve() -> object:
            # The number of solves is not known beforehand, so the fraction only tends to 1.
            return report(1 - 1 / (1 + 2 * next(solves) / expected))

        return Objective(experiment, data, parameters, report_solve)


def _require_suitable(problem: Problem, observable: Observable, data: Measurements) -> None:
    model, domain = model_of(problem), problem.domain
    observable.tree(problem.alpha, problem.parameters)  # raises for a faulty formula
    if observable.region:
        model.field("measured", observable.region, time_dependent=False)
    if observable.quantity == "flux":
        parts = list(named_facets(model, domain.mesh(domain.resolution(1200))))
        if observable.where not in parts:
            reason = f"has the flux through {observable.where!r}, which is no part of the boundary."
            remedy = f"The parts are {quote(parts)}."
            raise ArgumentError("measured", reason, remedy, code="unknown-part")
    if observable.quantity == "value":
        data.require_inside(domain)
    elif len(np.unique(data.x, axis=0)) > 1:
        raise InputError(
            f"The {observable.quantity} was measured, but the data have several positions.",
            "Give measured='value', or read them with x=False.",
            code="several-positions",
        )


def _usable_rows(
    problem: Problem, observable: Observable, data: Measurements, log: bool
) -> tuple[Array, tuple[Remark, ...]]:
    """A mask without those rows at t = 0 that no model can be held to, and a note on them."""
    unusable, model, domain = data.t == 0, model_of(problem), problem.domain
    if observable.quantity == "flux":
        reason = "the flux has no value"
    elif log:
        unusable, reason = unusable & (data.u <= 0), "a value of 0 has no logarithm"
    else:
        unusable, reason = np.zeros(len(data.t), dtype=bool), ""
    if observable.quantity == "value" and (data.t == 0).any():
        rows = np.flatnonzero(data.t == 0)
        cell, hats = (mesh := domain.mesh(domain.coarsest)).locate(data.x[rows])
        is_outer = np.zeros((len(mesh.cells), mesh.dimension + 1), dtype=bool)
        is_outer[mesh.facets.cell, mesh.facets.opposite] = True
        rows = rows[(is_outer[cell] & (hats < 1e-12)).any(axis=1)]
        for part in model.parts:
            if part.kind == "dirichlet" and len(rows):
                corners = rows[part.covers(domain, data.x[rows])]
                unusable[corners] = True
                if len(corners):
                    reason = "u on a Dirichlet boundary is both the initial and the boundary value"
    if not unusable.any():
        return ~unusable, ()
    cause = f"At t = 0 {reason}, so the fit leaves out {data.rows_label(unusable)}."
    return ~unusable, (note(cause, code="initial-rows-left-out"),)


def quick_fit(
    problem: Problem,
    data: Any,
    free: Sequence[str],
    measured: str,
    report: ProgressCallback = ignore_progress,
) -> Prediction:
    """A fit with the coarse plan and no intervals, good enough to plot. `free` may be empty."""
    task = Task.of(problem, data, free or None, measured)
    experiment = Experiment(task.problem, task.observable)
    if free:
        objective = task.objective(None, report)
        best = global_minimum(objective, initial_guess(objective), {})
        require_solved(objective, best)
        experiment = replace(experiment, problem=experiment.problem_with(best.values))
    return Prediction(experiment, task.given)
