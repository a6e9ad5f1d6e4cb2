"""The search for the global minimum, which works however far off the given values are.

Each nonlinear parameter but α is scanned in turn over many decades, with the others fixed. A local
minimisation then starts from the two lowest local minima of the scan, which includes the present
point.
"""

import math
from collections.abc import Iterable

import numpy as np

from subdiffusion.errors import InputError
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.remarks import from_error

# The coordinates at which a rate and a signed rate are scanned.
RATES = np.log(10) * np.array([-8, -6.5, -5, -4, -3, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2, 3])
SIGNED_RATES = np.array([-7, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7])
# A parameter of the kind "other" is scanned at its given value times these powers of ten.
DECADES = np.array([-12, -9, -6, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 6, 9, 12])


def initial_guess(objective: Objective) -> dict[str, float]:
    """The given values, but with each rate such that it has an effect within the data's times."""
    alpha = objective.experiment.problem.alpha
    values = {"alpha": alpha}
    for p in objective.parameters:
        z = {"rate": -1.0, "signed rate": 0.01}.get(p.kind, p.coordinate(p.start, alpha))
        values[p.name] = p.value(p.clip(z, alpha), alpha)
    prepare_scales(objective, values)
    return values


def prepare_scales(objective: Objective, values: Values) -> None:
    """Find out whether the objective is homogeneous, and scale each linear parameter so that its
    effect at the coordinate 1 is as large as the data.
    """
    objective.prepare(values)
    objective.detect_homogeneous(values)
    linear = objective.linear_parameters(fixed={})
    unforced = {**values, **{p.name: 0.0 for p in linear}}
    offset = objective.unweighted(unforced)
    size = max(np.linalg.norm(objective.data.u), np.linalg.norm(offset))
    for p in linear:
        for scale in p.scale * 1e10 ** np.arange(6):  # until the effect exceeds the rounding error
            effect = np.linalg.norm(objective.unweighted({**unforced, p.name: scale}) - offset)
            if effect > 1e-11 * np.linalg.norm(offset):
                objective.set_scale(p.name, float(scale * size / effect))
                break


def global_minimum(
    objective: Objective, start: Values, fixed: Values, rates_only: bool = False
) -> Trial:
    """The lowest minimum that the scans lead to. With `rates_only`, each rate gets one scan."""
    best = objective.evaluate(objective.with_fixed(start, fixed), fixed)
    scanned = [p for p in objective.nonlinear_parameters(fixed) if p.kind != "order"]
    if rates_only and best.sum_of_squares < math.inf:
        scanned = [p for p in scanned if p.kind != "other"]
    if not scanned:
        return objective.minimise(best.values, fixed)
    scanned.sort(key=lambda p: p.kind != "other")  # rates last, since their start is plausible
    for sweep in range(2 if len(scanned) > 1 and not rates_only else 1):
        before = best
        for index, parameter in enumerate(scanned):
            best = _scan(objective, parameter, best, fixed, is_minimum=sweep + index > 0)
        if best is before:
            break
    return best


def _scan(
    objective: Objective, parameter: FreeParameter, best: Trial, fixed: Values, is_minimum: bool
) -> Trial:
    """The lowest minimum that is reached from `best`, or from a scan of one parameter there."""
    name = parameter.name
    values = _scan_values(objective, parameter, objective.alpha(best.values))
    trials = [objective.evaluate({**best.values, name: value}, fixed) for value in values]
    # In a tie the present value stays. Otherwise a parameter with no effect could end up anywhere.
    trials = [
        t for t in trials if not math.isclose(t.sum_of_squares, best.sum_of_squares, rel_tol=1e-7)
    ]
    trials = sorted([best, *trials], key=lambda trial: trial.values[name])
    starts = _minima_along(trials)[:2]
    if parameter.kind == "rate":
        starts = [start if start is best else _edge_of_plateau(trials, start) for start in starts]
    if parameter.kind == "other" and starts and starts[0].sum_of_squares < best.sum_of_squares:
        objective.set_scale(name, abs(starts[0].values[name]) or parameter.scale)
    minima = [
        best if start is best and is_minimum else objective.minimise(start.values, fixed)
        for start in starts
    ]
    lowest = best_trial([best, *minima])
    return best if is_minimum and lowest.sum_of_squares > 0.999 * best.sum_of_squares else lowest


def _edge_of_plateau(trials: list[Trial], start: Trial) -> Trial:
    """A rate that is far too small or large has no effect, and no gradient that could lead back.

    So the start moves towards the middle of the scan, for as long as S hardly rises.
    """
    index, limit = trials.index(start), start.sum_of_squares * (1 + 0.3 / len(start.residuals))
    step = 1 if index < 0.6 * len(trials) else -1
    while 0 <= index + step < len(trials) and trials[index + step].sum_of_squares < limit:
        index += step
    return trials[index]


def require_solved(objective: Objective, best: Trial) -> None:
    """Raise if even the `best` trial failed. The error has the last failure's code and remedy."""
    if best.sum_of_squares < math.inf:
        return
    context = "The problem could not be solved for any values that were tried."
    if objective.failure is None:
        raise InputError(
            f"{context} What is measured has no finite value at some of the data.",
            code="no-finite-prediction",
        )
    failure = from_error(objective.failure, context)
    raise InputError(
        failure.cause, failure.remedy, code=failure.code, **failure.details
    ) from objective.failure


def best_trial(trials: Iterable[Trial]) -> Trial:
    """The first of the trials with the least sum of squares."""
    return min(trials, key=lambda trial: trial.sum_of_squares)


def _minima_along(trials: list[Trial]) -> list[Trial]:
    """The trials that are lower than their neighbours in the list, with the lowest first."""
    sums = np.array([math.inf, *(trial.sum_of_squares for trial in trials), math.inf])
    is_minimum = (sums[1:-1] < sums[:-2]) & (sums[1:-1] <= sums[2:])
    minima = (trials[i] for i in np.flatnonzero(is_minimum))
    return sorted(minima, key=lambda trial: trial.sum_of_squares)


def _scan_values(objective: Objective, parameter: FreeParameter, alpha: float) -> list[float]:
    """The ascending values at which a parameter is scanned. They include its given value."""
    if parameter.kind != "other":
        given = parameter.coordinate(parameter.start, alpha)
        coordinates = [*(RATES if parameter.kind == "rate" else SIGNED_RATES), given]
        return sorted({parameter.value(parameter.clip(z, alpha), alpha) for z in coordinates})
    low, high = parameter.bounds
    data, domain = objective.data, objective.experiment.problem.domain
    # Its meaning is unknown. Without finite bounds, try it as a position, a time and a value of u.
    if math.isfinite(high - low):
        ranges = np.array([parameter.bounds] * 3)
    else:
        ranges = np.array([domain.bounds[:, 0], (0, data.t.max()), (data.u.min(), data.u.max())])
    fractions = np.linspace(0.04, 0.96, 15).reshape(5, 3).T  # five for each range, interleaved
    values = [a + (b - a) * each for (a, b), each in zip(ranges, fractions, strict=True)]
    # It may be none of those, so also try multiples of its given value, with either sign.
    start = parameter.start or 1.0
    values += [start * 10.0**DECADES, -start * 10.0 ** DECADES[5:12:3], [parameter.start]]
    return np.unique(np.concatenate(values).clip(low, high)).tolist()
