"""The function `fit`, which estimates parameters by weighted nonlinear least squares.

A fit has these stages:

1. Check the arguments, and build the sum of squares (`setup`, `objective`).
2. Find its global minimum, and that of the classical model with α = 1, on a coarse mesh (`search`,
   `grid`). A robust fit then drops the outliers (`outliers`).
3. Minimise again, with the mesh and the steps of a solve to a tolerance (`forward`).
4. Compute confidence intervals by the profile likelihood (`intervals`, `correlation`). If a profile
   finds a lower minimum, go back to stage 3.
5. Test α = 1 against α < 1, test the residuals, and put the outcome into words (`verdict`).
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from subdiffusion import checks
from subdiffusion.fitting.correlation import SerialCorrelation
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.intervals import ProfileLikelihood
from subdiffusion.fitting.noise import TOLERANCE, Noise
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.outliers import without_outliers
from subdiffusion.fitting.result import Fit
from subdiffusion.fitting.search import best_trial, global_minimum, initial_guess, require_solved
from subdiffusion.fitting.setup import Task
from subdiffusion.fitting.verdict import build_result
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import raises_warnings
from subdiffusion.runtime.progress import Progress, track_progress

CLASSICAL = {"alpha": 1.0}  # the value that is fixed in the fit of ordinary diffusion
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
    log: bool = False,
    robust: bool = False,
) -> Fit:
    """The values of the `free` parameters with which `problem` explains `data` best, as a Fit.

    Args:
        problem: The model. Its free values need not be near the truth, and its T does not matter.
        data: A table from `read_data`, or anything which that reads, such as a path.
        free: Any of "alpha", "kappa" if it is a constant, and the names of parameters.
        measured: The "value" at the data's points, the "mean" or the "total", one of those two over
            a region as in "mean(x < w)", or the inflow through a part of the boundary as in
            "flux_right". A formula such as "a*mean + b" adds a scale and an offset.
        bounds: (low, high) by name, where None leaves an end open.
        progress: As for `solve`. A function that raises stops the fit.
        log: Fit the logarithms, so that a tail counts as much as a peak.
        robust: Find the outliers by a robust loss, and leave them out.

    >>> import subdiffusion as sd
    >>> data = {"t": [1, 2, 4, 8, 16, 32], "u": [0.77, 0.73, 0.68, 0.62, 0.55, 0.47]}
    >>> print(sd.fit(sd.Problem(0.5, u0=1), data, measured="mean").remarks[0])
    The data tell subdiffusion from ordinary diffusion: α = 0.5...
    """
    log, robust = checks.flag("log", log), checks.flag("robust", robust)
    with track_progress(progress, "fit") as report:
        task = Task.of(problem, data, [] if free is None else free, measured, log)
        coarse = task.objective(bounds, report)
        fixed = {} if "alpha" in task.names else {"alpha": problem.alpha}
        # A memory without α has no classical case of its own.
        usual = CLASSICAL if coarse.experiment.uses_alpha else fixed
        best, classical = global_minima(coarse, fixed, usual)
        if robust:
            task = without_outliers(task, coarse, best, fixed)
            coarse = coarse.variant(coarse.aim, task.data)
            coarse.data.require_enough(len(task.names))
            best, classical = global_minima(coarse, fixed, usual)
        other = profile_of(refined(coarse, classical, usual), usual)
        profile = other if fixed == usual else _main_profile(coarse, best, other, fixed)
        is_lower = profile.best.sum_of_squares < other.best.sum_of_squares - other.margin
        if is_lower and profile.best.values["alpha"] == 1:
            other = profile_of(Minimum(profile.objective, profile.best), usual)
    if usual is fixed:
        return build_result(task, profile)
    return build_result(task, profile, build_result(task, other), other.best.sum_of_squares)


class Minimum(NamedTuple):
    """A minimum, and the objective whose solves are accurate enough for it."""

    objective: Objective
    trial: Trial


def global_minima(objective: Objective, fixed: Values, usual: Values) -> tuple[Trial, Trial]:
    """The minima with each of the two sets of fixed values. Each also starts from the other."""
    first = global_minimum(objective, initial_guess(objective), fixed or usual)
    if fixed == usual:
        require_solved(objective, first)
        return first, first
    # Another α needs other rates, and leaves positions and times about where they are. A free α
    # stays at 1/2, or at the bound nearest to that, while the rates are scanned.
    other = usual if fixed else {"alpha": objective.parameter("alpha").value(0.5, 1)}
    second = global_minimum(objective, first.values, other, rates_only=True)
    best, classical = (first, second) if fixed else (second, first)
    best = best_trial(objective.minimise(each.values, fixed) for each in (best, classical))
    require_solved(objective, best)
    return best, best_trial([classical, objective.minimise(best.values, usual)])


def refined(objective: Objective, trial: Trial, fixed: Values) -> Minimum:
    """Minimise from the `trial` again, with solves whose error is small beside the noise."""
    while True:
        noise = Noise.estimate(objective.data, trial, len(objective.parameters))
        inflation = SerialCorrelation(objective.data, trial.residuals).least_inflation
        aim = TOLERANCE * noise.deviation * (math.sqrt(inflation) if noise.above_floor else 1)
        if not objective.aim > 1.5 * aim:
            return Minimum(objective, trial)
        objective = objective.variant(aim)
        trial = objective.minimise(trial.values, fixed)


def profile_of(minimum: Minimum, fixed: Values) -> ProfileLikelihood:
    """The profiles around the minimum, or around a lower one that they lead to."""
    profile = ProfileLikelihood(*minimum, fixed)
    for _ in range(MAX_RESTARTS):
        to_beat = profile.best.sum_of_squares - profile.margin
        if profile.lowest.sum_of_squares >= to_beat:
            break
        lower = profile.objective.minimise(profile.lowest.values, fixed)
        if lower.sum_of_squares >= to_beat:
            break
        profile = ProfileLikelihood(*refined(profile.objective, lower, fixed), fixed)
    return profile


def _main_profile(
    coarse: Objective, start: Trial, classical: ProfileLikelihood, fixed: Values
) -> ProfileLikelihood:
    """That of the fit which was asked for. With a free α, it is no worse than the `classical`."""
    objective, best = refined(coarse, start, fixed)
    require_solved(objective, best)
    if classical.best.sum_of_squares < best.sum_of_squares and not fixed:
        best = best_trial([best, objective.minimise(classical.best.values, fixed)])
    if best.values["alpha"] > 1 - 1e-9:  # the two fits are one and the same
        objective, best = min(
            (classical.objective, classical.best),
            (objective, objective.evaluate(best.values, CLASSICAL)),
            key=lambda pair: pair[1].sum_of_squares + classical.margin * (pair[0] is objective),
        )
    return profile_of(Minimum(objective, best), fixed)
