"""Where to begin, whatever values the problem was given."""

import math
from collections.abc import Iterable

import numpy as np

from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.unknowns import Unknown

RATES = np.log(10) * np.array([-8, -6.5, -5, -4, -3, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2, 3])
SIGNED_RATES = np.array([-7, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7])
DECADES = np.array([-12, -9, -6, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 6, 9, 12])


def first_guess(objective: Objective) -> dict[str, float]:
    """The given values, with each rate such that it changes something within the data's times.

    The linear parameters get scales at which they weigh as much as the data.
    """
    alpha = objective.experiment.problem.alpha
    values = {"alpha": alpha}
    for u in objective.unknowns:
        z = {"rate": -1.0, "signed rate": 0.01}.get(u.shape, u.coordinate(u.start, alpha))
        values[u.name] = u.value(u.within(z, alpha), alpha)
    objective.find_rest(values)
    linear = [unknown for unknown in objective.unknowns if unknown.shape == "linear"]
    bare = values | {unknown.name: 0.0 for unknown in linear}
    base = objective.model(bare)
    size = max(np.linalg.norm(objective.data.u / objective.data.sigma), np.linalg.norm(base))
    for unknown in linear:
        for scale in unknown.scale * 1e10 ** np.arange(6):
            effect = np.linalg.norm(objective.model({**bare, unknown.name: scale}) - base)
            if effect > 1e-11 * np.linalg.norm(base):
                objective.rescale(unknown.name, float(scale * size / effect))
                break
    return values


def searched(objective: Objective, start: Values, held: Values) -> Trial:
    """The best minimum that a scan along each parameter leads to."""
    best = objective.trial(objective.moved(start, held), held)
    scanned = [unknown for unknown in objective.moving(held) if unknown.shape != "order"]
    scanned.sort(key=lambda unknown: unknown.shape != "other")
    for unknown in scanned * (2 if len(scanned) > 1 else 1):
        options = _options(objective, unknown, objective.alpha(best.values))
        line = [objective.trial({**best.values, unknown.name: value}, held) for value in options]
        dips = _dips(line)
        # Among equals the present value stays, or an idle parameter would end up anywhere.
        dips = [dip for dip in dips if not math.isclose(dip.squares, best.squares, rel_tol=1e-7)]
        if unknown.shape == "other" and dips and dips[0].squares < best.squares:
            objective.rescale(unknown.name, abs(dips[0].values[unknown.name]) or unknown.scale)
        found = [objective.minimum(trial.values, held) for trial in (best, *dips[:2])]
        best = found[0] if least(found).squares > (1 - 1e-5) * found[0].squares else least(found)
    return best if scanned else objective.minimum(best.values, held)


def require_solved(objective: Objective, best: Trial) -> None:
    if best.squares == math.inf:
        reason = objective.failure or "What is measured has no finite value at some of the data."
        raise ValueError(
            f"The problem could not be solved for any values that were tried. {reason}"
        )


def least(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.squares)


def _dips(line: list[Trial]) -> list[Trial]:
    """The local minima, the deepest first."""
    squares = np.array([math.inf, *(trial.squares for trial in line), math.inf])
    low = (squares[1:-1] < squares[:-2]) & (squares[1:-1] <= squares[2:])
    return sorted((line[i] for i in np.flatnonzero(low)), key=lambda trial: trial.squares)


def _options(objective: Objective, unknown: Unknown, alpha: float) -> list[float]:
    if unknown.shape != "other":
        given = unknown.coordinate(unknown.start, alpha)
        places = [*(RATES if unknown.shape == "rate" else SIGNED_RATES), given]
        return sorted({unknown.value(unknown.within(z, alpha), alpha) for z in places})
    low, high = unknown.bounds
    data, domain = objective.data, objective.experiment.problem.domain
    # It may be a place, a time or a value, or else only its start tells anything.
    ranges = np.array([domain.bounds[:, 0], (0, data.t.max()), (data.u.min(), data.u.max())])
    ranges = np.array([unknown.bounds] * 3) if math.isfinite(high - low) else ranges
    shares = np.linspace(0.04, 0.96, 15).reshape(5, 3).T
    options = [a + (b - a) * share for (a, b), share in zip(ranges, shares, strict=True)]
    start = unknown.start or 1.0
    options += [start * 10.0**DECADES, -start * 10.0 ** DECADES[5:12:3], [unknown.start]]
    return np.unique(np.concatenate(options).clip(low, high)).tolist()
