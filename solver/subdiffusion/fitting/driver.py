"""The function `fit`, which estimates parameters by weighted nonlinear least squares.

A fit has these stages:

1. Check the arguments, and build the sum of squares on the coarsest grid (`setup`, `objective`).
2. Find its global minimum, and that of the classical model with α = 1 (`search`).
3. Refine the grid until its error is small beside the noise of the data (`grid`,
   `discretisation_error`).
4. Compute confidence intervals by the profile likelihood (`intervals`). If a profile finds a lower
   minimum, go back to stage 3.
5. Test α = 1 against α < 1 (`noise`), test the residuals (`goodness_of_fit`), and put the outcome
   into words (`messages`).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from subdiffusion.fitting import goodness_of_fit, messages
from subdiffusion.fitting.discretisation_error import Reference
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.intervals import ProfileLikelihood
from subdiffusion.fitting.noise import CONFIDENCE, Noise
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.result import Fit
from subdiffusion.fitting.search import best_trial, global_minimum, initial_guess, require_solved
from subdiffusion.fitting.setup import build_objective
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import ordered, raises_warnings
from subdiffusion.runtime.progress import Progress, track_progress

CLASSICAL = {"alpha": 1.0}  # the value that is fixed in the fit of ordinary diffusion
# The tolerance on the Euclidean norm of the discretisation error, in standard deviations of the
# noise. To first order, that error then moves no estimate by more than this many standard errors.
TOLERANCE = 0.1
REFERENCE_SHARE = 0.2  # of that tolerance, for the error of the reference that measures it
MAX_RESTARTS = 3  # how often the fit starts again from a lower minimum that a profile has found


@raises_warnings()
def fit(
    problem: Problem,
    data: Any,
    free: Sequence[str] = ("alpha", "kappa"),
    measured: str = "value",
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    progress: Progress = None,
) -> Fit:
    """The values of the `free` parameters with which `problem` explains `data` best, as a Fit.

    Args:
        problem: The model. Its free values need not be near the truth, and its T does not matter.
        data: A table from `read_data`, or anything which that reads, such as a path.
        free: Any of "alpha", "kappa" if it is a constant, and the names of parameters.
        measured: The "value" at the data's points, the "mean" or the "total". A formula such as
            "a*mean + b" adds a scale and an offset.
        bounds: (low, high) by name, where None leaves an end open.
        progress: As for `solve`. A function that raises stops the fit.

    >>> import subdiffusion as sd
    >>> data = {"t": [1, 2, 4, 8, 16, 32], "u": [0.77, 0.73, 0.68, 0.62, 0.55, 0.47]}
    >>> print(sd.fit(sd.Problem(0.5, u0=1), data, measured="mean").remarks[0])
    The data tell subdiffusion from ordinary diffusion: α = 0.5...
    """
    with track_progress(progress, "fit") as report:
        objective = build_objective(problem, data, free, measured, bounds, report)
        names = [parameter.name for parameter in objective.parameters]
        fixed = {} if "alpha" in names else {"alpha": problem.alpha}
        minima = _global_minima(objective, fixed)
        # A fitted parameter may be the position or the time of a jump, so the grid is built anew
        # for the fitted problem. In 1D a finer mesh costs little, so it is refined once already.
        model = model_of(objective.experiment.problem_with(minima.best.values))
        refinements = 1 if problem.domain.dimension == 1 else 0
        grid = replace(objective.grid, model=model, space_refinements=refinements)
        objective = objective.on_grid(grid)
        minima = _local_minima(objective, minima, fixed)
        for _ in range(MAX_RESTARTS + 1):
            objective, minima, (error, classical_error) = _refine_grid(objective, minima, fixed)
            profile = _profile(objective, minima.best, fixed, error)
            classical_profile = _profile(objective, minima.classical, CLASSICAL, classical_error)
            if not (profile.found_lower_minimum or classical_profile.found_lower_minimum):
                break
            starts = Minima(profile.lowest, classical_profile.lowest)
            minima = _local_minima(objective, starts, fixed)
    classical = _build_result(classical_profile, classical_error, problem.T, names)
    classical_squares = classical_profile.best.sum_of_squares
    return _build_result(profile, error, problem.T, names, classical, classical_squares)


class Minima(NamedTuple):
    """The minimum of the fit that was asked for, and that of the fit with α = 1."""

    best: Trial
    classical: Trial


def _global_minima(objective: Objective, fixed: Values) -> Minima:
    """Search for both minima from scratch. `fixed` has the value of α, unless α is free."""
    guess = initial_guess(objective)
    classical = global_minimum(objective, guess, CLASSICAL)
    if fixed == CLASSICAL:
        best = classical
    else:
        # A free α stays at 1/2, or at the bound nearest to that, while the others are scanned.
        alpha = fixed["alpha"] if fixed else objective.parameter("alpha").value(0.5, 1)
        best = global_minimum(objective, guess, {"alpha": alpha})
    require_solved(objective, best)
    return _local_minima(objective, Minima(best, classical), fixed, exchange_starts=True)


def _local_minima(
    objective: Objective, starts: Minima, fixed: Values, exchange_starts: bool = False
) -> Minima:
    """Minimise from each of `starts`. With `exchange_starts`, each also starts from the other."""
    best = objective.minimise(starts.best.values, fixed)
    classical_starts = [starts.classical, best] if exchange_starts else [starts.classical]
    classical = best_trial(objective.minimise(each.values, CLASSICAL) for each in classical_starts)
    if exchange_starts or classical.sum_of_squares < best.sum_of_squares:
        best = best_trial([best, objective.minimise(classical.values, fixed)])
    if best.values["alpha"] > 1 - 1e-9:  # the two fits are one and the same
        best = classical = best_trial([classical, objective.evaluate(best.values, CLASSICAL)])
    return Minima(best, classical)


def _refine_grid(
    objective: Objective, minima: Minima, fixed: Values
) -> tuple[Objective, Minima, list[float]]:
    """Refine the grid until its error meets TOLERANCE, or a finer grid would cost too much.

    Returns the objective on the final grid, its two minima, and for each of them the estimated norm
    of the discretisation error, in the units of the weighted residuals. That is NaN if no
    reference could be computed.
    """
    while True:
        require_solved(objective, minima.best)
        grid, count = objective.grid, len(objective.parameters)
        errors, excess = [], np.zeros(2)  # the latter in space and in time, in units of TOLERANCE
        shorter_steps = objective.on_grid(grid.refined(time=1))
        for trial in minima:
            allowed = TOLERANCE * Noise.estimate(objective.data, trial, count).deviation
            reference = Reference.of(objective, trial.values, REFERENCE_SHARE * allowed)
            distance = reference.distance(objective)
            errors.append(distance + reference.error)
            if errors[-1] > allowed and distance > reference.error:
                parts = reference.in_space_and_time(objective, shorter_steps)
                excess = np.fmax(excess, parts / allowed)
        if not excess.any():
            break
        space, time = excess
        # Halve at most twice before minimising again, since the minima move and the noise estimate
        # may shrink. If that costs too much, halve once, or else only where the error is larger.
        wanted = [_halvings(ratio) for ratio in excess.tolist()]
        larger = [space > time, time >= space]
        options = [wanted, np.minimum(wanted, 1).tolist(), larger] if any(wanted) else [larger]
        candidates = (grid.refined(*map(int, option)) for option in options)
        affordable = next((each for each in candidates if each.affordable), None)
        if affordable is None:
            break
        objective = objective.on_grid(affordable)
        minima = _local_minima(objective, minima, fixed)
    return objective, minima, errors


def _halvings(excess: float) -> int:
    """How often to halve the cells or the steps, if their error is `excess` times TOLERANCE."""
    if excess > 3:
        return 2
    return 1 if excess > 0.5 else 0


def _profile(objective: Objective, best: Trial, fixed: Values, error: float) -> ProfileLikelihood:
    """The profiles around the minimum `best`, whose discretisation error has the norm `error`."""
    count = sum(parameter.name not in fixed for parameter in objective.parameters)
    noise = Noise.estimate(objective.data, best, count, 0.0 if math.isnan(error) else error)
    return ProfileLikelihood(objective, best, fixed, noise)


def _build_result(
    profile: ProfileLikelihood,
    error: float,
    T: float,
    names: list[str],
    classical: Fit | None = None,
    classical_squares: float = math.nan,
) -> Fit:
    """Run the statistical tests, and collect the Fit.

    `error` is the norm of the discretisation error, `T` the final time of the user's problem, and
    `classical_squares` the sum of squares of the `classical` fit.
    """
    objective, best, noise = profile.objective, profile.best, profile.noise
    data, alpha, intervals = objective.data, best.values["alpha"], dict(profile.intervals)
    alpha_is_free = "alpha" in intervals
    p_value = noise.p_value(classical_squares - best.sum_of_squares) if alpha_is_free else math.nan
    significant = p_value < (1 - CONFIDENCE) / 2
    if alpha_is_free:
        # The end of an interval is approximate, so the test decides whether it includes α = 1.
        low, high = intervals["alpha"]
        includes_one = objective.parameter("alpha").limit(1) == 1 and not significant
        intervals["alpha"] = low, (1.0 if includes_one else min(high, 1 - 1e-6))
    evidence = goodness_of_fit.evidence_against_model(profile)
    adequate = not evidence

    remarks = [messages.fit_conclusion(alpha, intervals.get("alpha"), significant, adequate)]
    if evidence:
        remarks.append(messages.residual_warning(evidence, alpha_is_free))
    remarks += messages.parameter_warnings(
        profile.free, best.values, intervals, profile.standard_errors
    )
    if alpha_is_free and len(np.unique(data.t[data.t > 0])) == 1:
        remarks.append(messages.SINGLE_TIME)
    if adequate:
        remarks += goodness_of_fit.noise_warnings(data, best.residuals, noise)
    if math.isnan(error):
        remarks.append(messages.SOLVER_ERROR_UNKNOWN)
    elif error > 3 * TOLERANCE * noise.deviation:
        remarks.append(messages.solver_error_warning(error / noise.deviation))
    if alpha_is_free:
        remarks.append(messages.MECHANISM_UNKNOWN)
    remarks.append(messages.kappa_unit_note(data, classical=not alpha_is_free and alpha == 1))
    remarks += data.reading_notes

    problem, grid = objective.experiment.problem_with(best.values), objective.grid
    experiment = Experiment(replace(problem, T=max(T, problem.T)), objective.experiment.observable)
    return Fit(
        problem=experiment.problem,
        data=data.table.copy(),
        measured=experiment.observable.text,
        values={name: float(best.values[name]) for name in names},
        # Only the α of the classical fit has neither an interval nor a standard error.
        intervals={name: intervals.get(name, (1.0, 1.0)) for name in names},
        standard_errors={name: profile.standard_errors.get(name, 0.0) for name in names},
        residuals=pd.Series(best.residuals * data.sigma, data.table.index, name="residual"),
        classical=classical,
        p_value=p_value,
        adequate=adequate,
        subdiffusive=significant and adequate,
        remarks=ordered(remarks),
        solve_error=float(error * np.sqrt(np.mean(data.sigma**2) / len(data.t))),
        _prediction=Prediction(experiment, data, grid.space_refinements, grid.time_refinements),
    )
