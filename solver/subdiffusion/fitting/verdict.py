"""Runs the statistical tests on a minimum and its profiles, and collects the `Fit`."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array
from subdiffusion.fitting import goodness_of_fit, messages
from subdiffusion.fitting.forward import Experiment
from subdiffusion.fitting.intervals import ProfileLikelihood
from subdiffusion.fitting.jacobian import RANK_TOLERANCE
from subdiffusion.fitting.noise import CONFIDENCE, TOLERANCE
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.result import Fit
from subdiffusion.fitting.setup import Task
from subdiffusion.remarks import Remark, ordered


def build_result(
    task: Task,
    profile: ProfileLikelihood,
    classical: Fit | None = None,
    classical_squares: float = math.nan,
) -> Fit:
    """`classical_squares` is the sum of squares of the `classical` fit."""
    objective, best, noise = profile.objective, profile.best, profile.noise
    data, alpha, intervals = objective.data, best.values["alpha"], dict(profile.intervals)
    names, p_value = [p.name for p in objective.parameters], math.nan
    # Within a comparison, another memory's α is one parameter among others.
    has_alpha = objective.experiment.uses_alpha and not (
        classical and math.isnan(classical_squares)
    )
    if alpha_is_free := "alpha" in intervals and has_alpha:
        rise = 0.0 if alpha == 1 else classical_squares - best.sum_of_squares
        p_value = noise.p_value(rise / profile.inflation["alpha"])
    significant = p_value < (1 - CONFIDENCE) / 2
    if alpha_is_free:
        # The end of an interval is approximate, so the test decides whether it includes α = 1.
        low, high = intervals["alpha"]
        includes_one = objective.parameter("alpha").limit(1) == 1 and not significant
        intervals["alpha"] = low, (1.0 if includes_one else min(high, 1 - 1e-6))
    judged = goodness_of_fit.judge(profile)

    remarks = [
        messages.fit_conclusion(alpha, intervals.get("alpha"), significant, judged, has_alpha),
        *messages.about_residuals(
            judged, alpha_is_free, max(profile.inflation.values(), default=1)
        ),
        *messages.parameter_warnings(profile.free, best.values, intervals, profile.standard_errors),
        *_other_remarks(profile, alpha_is_free, judged.adequate),
        *task.remarks,
        *data.reading_notes,
    ]
    prediction = prediction_of(task, objective, best)
    prediction = replace(prediction, **_band(profile))
    residuals = residuals_of(task, objective, best, prediction)
    unit = np.sqrt(np.mean(data.weigh(data.u)[1] ** -2) / len(data.t))
    return Fit(
        problem=prediction.experiment.problem,
        data=task.given.table.copy(),
        measured=task.observable.text,
        values={name: float(best.values[name]) for name in names},
        # Only the α of the classical fit has neither an interval nor a standard error.
        intervals={name: intervals.get(name, (1.0, 1.0)) for name in names},
        standard_errors={name: profile.standard_errors.get(name, 0.0) for name in names},
        residuals=pd.Series(residuals, task.given.table.index, name="residual"),
        classical=classical,
        p_value=p_value,
        adequate=judged.adequate,
        subdiffusive=significant and judged.adequate,
        remarks=ordered(remarks),
        solve_error=float(profile.error * unit),
        _prediction=prediction,
        misfit=judged.misfit,
        correlation=profile.correlation.rho,
        _is_used=task.is_used,
    )


def prediction_of(task: Task, objective: Objective, best: Trial) -> Prediction:
    problem = objective.experiment.problem_with(best.values)
    experiment = Experiment(replace(problem, T=max(task.T, problem.T)), task.observable)
    return Prediction(experiment, task.given, objective.tol)


def residuals_of(task: Task, objective: Objective, best: Trial, prediction: Prediction) -> Array:
    """The data less the model for all given rows, with NaN for one at t = 0 that is left out."""
    residuals = np.full(len(task.is_used), np.nan)
    objective.prepare(best.values)
    residuals[task.is_used] = objective.data.u - objective.unweighted(best.values)
    if (outliers := ~task.is_used & (task.given.t > 0)).any():
        left_out = task.given.select(outliers)
        residuals[outliers] = left_out.u - prediction.at(left_out.t, left_out.x)
    return residuals


def _band(profile: ProfileLikelihood) -> dict:
    """The `nudged` values and the `spread` of a Prediction, from the covariance s²(JᵀJ)⁻¹."""
    if not profile.jacobian:
        return {"spread": np.empty((0, 0))}
    nudged, steps = zip(*profile.nudged.values(), strict=True)
    columns = np.column_stack(list(profile.jacobian.values())) * steps
    norms = np.linalg.norm(columns, axis=0).clip(1e-150)
    _, singular, directions = np.linalg.svd(columns / norms, full_matrices=False)
    is_kept = singular > RANK_TOLERANCE
    radius = math.sqrt(profile.noise.critical_rise * max(profile.inflation.values()))
    spread = radius * directions[is_kept].T / singular[is_kept] / norms[:, None]
    return {"nudged": nudged, "spread": spread}


def _other_remarks(profile: ProfileLikelihood, alpha_is_free: bool, adequate: bool) -> list[Remark]:
    objective, best, noise, error = profile.objective, profile.best, profile.noise, profile.error
    data, remarks = objective.data, []
    if alpha_is_free and len(np.unique(data.t[data.t > 0])) == 1:
        remarks.append(messages.SINGLE_TIME)
    if adequate:
        remarks += goodness_of_fit.noise_warnings(data, best.residuals, noise)
    elif objective.experiment.observable.quantity == "flux":
        objective.prepare(best.values)
        if objective.unweighted(best.values) @ data.u <= 0:
            remarks.append(messages.FLUX_SIGN)
    if math.isnan(error):
        remarks.append(messages.SOLVER_ERROR_UNKNOWN)
    elif error > 3 * max(TOLERANCE * noise.deviation, objective.aim):
        remarks.append(messages.solver_error_warning(error / noise.deviation))
    if alpha_is_free and best.values["alpha"] < 1:
        remarks.append(messages.MECHANISM_UNKNOWN)
    if not objective.experiment.has_memory:
        remarks.append(
            messages.kappa_unit_note(data, not alpha_is_free and best.values["alpha"] == 1)
        )
    return remarks
