"""Problem and measurements → Fit: scan, minimise, refine the grid, and profile."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from subdiffusion.fitting import patterns, words
from subdiffusion.fitting.forward import Experiment, Values
from subdiffusion.fitting.intervals import Profiles
from subdiffusion.fitting.noise import LEVEL, Noise
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.posing import posed
from subdiffusion.fitting.prediction import Prediction
from subdiffusion.fitting.result import Fit
from subdiffusion.fitting.starts import first_guess, least, require_solved, searched
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import ordered, raises_warnings
from subdiffusion.runtime.progress import Progress, reporting

CLASSICAL = {"alpha": 1.0}
# The norm of the solves' error over the noise. No value can move by more standard errors than this.
TOLERANCE = 0.1
MOST_RESTARTS = 3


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
    with reporting(progress, "fit") as report:
        objective = posed(problem, data, free, measured, bounds, report)
        names = [unknown.name for unknown in objective.unknowns]
        own = {} if "alpha" in names else {"alpha": problem.alpha}
        minima = _found(objective, own)
        # The grid moves to where the fit has its switches. In 1D a finer mesh costs little.
        model = model_of(objective.experiment.at(minima.best.values))
        grid = replace(objective.grid, model=model, in_space=int(problem.domain.dimension == 1))
        objective = objective.on(grid)
        minima = _polished(objective, minima, own)
        for _ in range(MOST_RESTARTS + 1):
            objective, minima, errors = _refined(objective, minima, own)
            whole = _profiled(objective, minima.best, own, errors[0])
            plain = _profiled(objective, minima.classical, CLASSICAL, errors[1])
            if not (whole.found_deeper or plain.found_deeper):
                break
            minima = _polished(objective, Minima(whole.lowest, plain.lowest), own)
    classical = _result(plain, errors[1], problem.T, names)
    return _result(whole, errors[0], problem.T, names, classical, plain.best.squares)


class Minima(NamedTuple):
    best: Trial
    classical: Trial


def _found(objective: Objective, own: Values) -> Minima:
    """`own` holds α, unless that is free."""
    guess = first_guess(objective)
    classical = searched(objective, guess, CLASSICAL)
    if own == CLASSICAL:
        best = classical
    else:
        middle = objective.unknown("alpha").value(0.5, 1) if not own else own["alpha"]
        best = searched(objective, guess, {"alpha": middle})
    require_solved(objective, best)
    return _polished(objective, Minima(best, classical), own, crosswise=True)


def _polished(objective: Objective, near: Minima, own: Values, crosswise: bool = False) -> Minima:
    """The minima near these. With `crosswise`, each is also sought from the other."""
    best = objective.minimum(near.best.values, own)
    starts = [near.classical, *[best] * crosswise]
    classical = least(objective.minimum(start.values, CLASSICAL) for start in starts)
    if crosswise or classical.squares < best.squares:
        best = least([best, objective.minimum(classical.values, own)])
    if best.values["alpha"] > 1 - 1e-9:
        best = classical = least([classical, objective.trial(best.values, CLASSICAL)])
    return Minima(best, classical)


def _refined(
    objective: Objective, minima: Minima, own: Values
) -> tuple[Objective, Minima, list[float]]:
    """The same on a grid that is fine enough, with the norm of the error at each minimum."""
    while True:
        require_solved(objective, minima.best)
        grid = objective.grid
        finer = [objective.on(grid.finer(space=1)), objective.on(grid.finer(time=1))]
        changes = [
            [other.model(trial.values) - objective.model(trial.values) for other in finer]
            for trial in minima
        ]
        # Halving the cells or the steps leaves about a quarter of their error.
        errors = 4 / 3 * np.nan_to_num(np.linalg.norm(changes, axis=2))
        sizes = [Noise.of(objective.data, trial, len(objective.unknowns)).size for trial in minima]
        space, time = excess = (errors.T / sizes).max(axis=1) / TOLERANCE
        if excess.sum() <= 1:
            break
        # A step or two at once, since the minima move and the noise may shrink.
        wanted = [(each > 0.5) + (each > 3) for each in excess.tolist()]
        options = [wanted, np.minimum(wanted, 1).tolist(), [space > time, time >= space]]
        grids = (grid.finer(*map(int, option)) for option in options)
        if (better := next((each for each in grids if each.affordable), None)) is None:
            break
        objective = objective.on(better)
        minima = _polished(objective, minima, own)
    return objective, minima, errors.sum(axis=1).tolist()


def _profiled(objective: Objective, best: Trial, held: Values, error: float) -> Profiles:
    count = sum(unknown.name not in held for unknown in objective.unknowns)
    return Profiles(objective, best, held, Noise.of(objective.data, best, count, error))


def _result(
    profiles: Profiles,
    error: float,
    T: float,
    names: list[str],
    classical: Fit | None = None,
    classical_squares: float = math.nan,
) -> Fit:
    objective, best, noise = profiles.objective, profiles.best, profiles.noise
    data, alpha, intervals = objective.data, best.values["alpha"], dict(profiles.intervals)
    tested = "alpha" in intervals
    p_value = noise.chance(classical_squares - best.squares) if tested else math.nan
    differs = p_value < (1 - LEVEL) / 2
    if tested:  # the test decides, where the end of the interval is within rounding of 1
        top = objective.unknown("alpha").limit(1)
        intervals["alpha"] = intervals["alpha"][0], min(intervals["alpha"][1], 1 - 1e-6)
        if top == 1 and not differs:
            intervals["alpha"] = intervals["alpha"][0], 1.0
    evidence = patterns.misfits(profiles)
    remarks = [
        words.verdict(alpha, intervals.get("alpha"), differs, not evidence),
        *words.against(evidence, tested),
        *words.undetermined(profiles.free, best.values, intervals, profiles.standard_errors),
        *[words.ONE_TIME] * (tested and len(np.unique(data.t[data.t > 0])) == 1),
        *([] if evidence else patterns.noise_warnings(data, best.misfit, noise)),
        *[words.on_error(error / noise.size)] * (error > 3 * TOLERANCE * noise.size),
        *[words.MIMIC] * tested,
        words.on_kappa(data, classical=not tested and alpha == 1),
    ]
    problem = objective.experiment.at(best.values)
    experiment = Experiment(replace(problem, T=max(T, problem.T)), objective.experiment.gauge)
    return Fit(
        problem=experiment.problem,
        data=data.table.copy(),
        measured=experiment.gauge.text,
        values={name: float(best.values[name]) for name in names},
        intervals={name: intervals.get(name, (1.0, 1.0)) for name in names},
        standard_errors={name: profiles.standard_errors.get(name, 0.0) for name in names},
        residuals=pd.Series(best.misfit * data.sigma, data.table.index, name="residual"),
        classical=classical,
        p_value=p_value,
        adequate=not evidence,
        subdiffusive=differs and not evidence,
        remarks=ordered(remarks),
        solve_error=float(error * np.sqrt(np.mean(data.sigma**2) / len(data.t))),
        _prediction=Prediction(experiment, data, objective.grid.in_space, objective.grid.in_time),
    )
