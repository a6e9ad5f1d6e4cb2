"""Confidence intervals by the profile likelihood.

The profile S(θ) of a parameter is the least sum of squares with that parameter fixed at θ and all
others fitted again. The confidence interval holds the values that pass the F test of `noise`:

    S(θ) − S_min ≤ s² F₀.₉₅(1, ν).

See Bates and Watts, "Nonlinear Regression Analysis and Its Applications" (1988). Unlike the
estimate ± 2 standard errors, such an interval stays valid next to a bound, such as α = 1.
"""

import math
from typing import NamedTuple

import numpy as np

from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.linearisation import Linearisation
from subdiffusion.fitting.objective import Objective, Trial
from subdiffusion.fitting.search import best_trial, global_minimum

END_TOLERANCE = 0.03  # once a point's height is this close to 1, the end is interpolated
MAX_STEPS = 24  # the most points of a profile that are computed for one end
# An interval counts as unbounded if a linear parameter can move this many times its own size.
MAX_LINEAR_DISTANCE = 1e3
MAX_LOG_STEP = 4.0  # the longest step along a profile, in a logarithmic coordinate


class ProfilePoint(NamedTuple):
    """A point of a profile, at a `distance` from the estimate in the parameter's coordinate.

    Its `height` is √((S − S_min)/critical rise). That is 1 at the end of the interval, and it is
    proportional to the distance if the model is linear.
    """

    distance: float
    height: float


class ProfileLikelihood(Linearisation):
    """Adds the `intervals`, by name. `lowest` is the best trial that any profile met."""

    def __init__(self, objective: Objective, best: Trial, fixed: Values) -> None:
        super().__init__(objective, best, fixed)
        self.lowest = best
        self.intervals = {
            p.name: (self._interval_end(p, -1), self._interval_end(p, 1)) for p in self.free
        }

    @property
    def margin(self) -> float:
        """A fall in S that is too small to matter, or that the solves' error could cause."""
        return max(0.01 * self.noise.critical_rise, 3 * self.error * self.noise.deviation)

    @property
    def _errors_to_end(self) -> float:
        """How many standard errors lead to the end of an interval, if the model is linear."""
        return math.sqrt(self.noise.critical_rise) / self.noise.deviation

    def _interval_end(self, parameter: FreeParameter, side: int) -> float:
        """The lower (`side` = −1) or upper (`side` = 1) end, where the profile has the height 1.

        The search steps outwards until it has bracketed that point, and then narrows the bracket by
        regula falsi. If the data do not bound the parameter, the result is its `limit`.
        """
        z, limit = self._best_coordinate(parameter), parameter.limit(side)

        def value_at(distance: float) -> float:
            return parameter.value(z + side * distance, self._alpha)

        max_distance = self._max_distance(parameter, side)
        if not max_distance > 1e-9:
            return limit
        max_step = {"order": 0.25, "linear": max(1.0, abs(z))}.get(parameter.kind, MAX_LOG_STEP)
        critical_rise = self.noise.critical_rise * self.inflation[parameter.name]
        # Start where the end would be if the model were linear.
        linear_distance = self._coordinate_errors[parameter.name] * self._errors_to_end
        distance = min(linear_distance, max_step, max_distance)
        inside = ProfilePoint(0.0, 0.0)
        outside: ProfilePoint | None = None
        start, inside_streak = self.best, 0
        for _ in range(MAX_STEPS):
            trial = self._profile_at(parameter, value_at(distance), start)
            rise = max(0, trial.sum_of_squares - self.best.sum_of_squares)
            height = math.sqrt(rise / critical_rise)
            if abs(height - 1) < END_TOLERANCE and (height > 1 or distance < max_distance):
                if self._rise_is_artificial(parameter, trial):
                    return limit
                # One last secant step. The floor on the slope keeps it short on a flat profile.
                slope = max((height - inside.height) / (distance - inside.distance), 0.3 / distance)
                return value_at(min(distance + (1 - height) / slope, max_distance))
            if height > 1:
                outside, inside_streak = ProfilePoint(distance, height), 0
            elif distance >= max_distance or self._at_end_of_range(parameter, trial.values, side):
                return limit
            else:
                inside, start = ProfilePoint(distance, height), trial
                if outside is not None:
                    inside_streak += 1
            if outside is not None:
                distance = _regula_falsi(inside, outside, inside_streak)
            else:
                farthest = 4 * distance if parameter.kind == "linear" else distance + max_step
                distance = min(distance / max(height, 0.25), farthest, max_distance)
        # The profile jumps within the bracket, for example where the problem stops being solvable.
        if outside is not None and not self._rise_is_artificial(parameter, trial):
            return value_at(outside.distance)
        return limit

    def _max_distance(self, parameter: FreeParameter, side: int) -> float:
        """How far the profile is followed on this side, in the parameter's coordinate."""
        z, alpha = self._best_coordinate(parameter), self._alpha
        distance = side * (_range_end(parameter, side, alpha) - z)
        last_value = parameter.value(z + side * distance, alpha)
        if parameter.time != 1 and not parameter.is_at_bound(last_value):
            # The search range of a rate moves with α, which changes along the profile.
            distance += abs(math.log(parameter.time))
        if parameter.kind == "linear":
            distance = min(distance, MAX_LINEAR_DISTANCE * max(1.0, abs(z)))
        return distance

    def _profile_at(self, parameter: FreeParameter, value: float, start: Trial) -> Trial:
        """The minimum with the parameter fixed at `value`. This also updates `lowest`."""
        fixed = {**self._fixed, parameter.name: value}
        trial = self._nearly_linear_minimum(parameter, value, fixed)
        trial = trial or self.objective.minimise(start.values, fixed)
        # A poorly determined rate may lie where it has no effect. Its gradient is 0 there, so after
        # a change of α only a new scan can lead back to where it matters.
        others = self.objective.nonlinear_parameters(fixed)
        rise = (trial.sum_of_squares - self.best.sum_of_squares) / self.inflation[parameter.name]
        is_at_end = parameter.kind == "order" and rise > 0.9 * self.noise.critical_rise
        if is_at_end and any(self._coordinate_errors[p.name] > 2 for p in others):
            scanned = global_minimum(self.objective.coarse, trial.values, fixed, rates_only=True)
            trial = best_trial([trial, self.objective.minimise(scanned.values, fixed)])
        self.lowest = best_trial([self.lowest, trial])
        return trial

    def _nearly_linear_minimum(
        self, parameter: FreeParameter, value: float, fixed: Values
    ) -> Trial | None:
        """The same minimum by Gauss–Newton steps with the Jacobian at `best`, which saves solves.

        None unless the residuals change much as that Jacobian predicts.
        """
        others = [p for p in self.free if p is not parameter]
        if not others or math.inf in self._coordinate_errors.values():
            return None
        columns = np.column_stack([self.jacobian[p.name] for p in others])
        distance = parameter.coordinate(value, self._alpha) - self._best_coordinate(parameter)
        change, inverse = distance * self.jacobian[parameter.name], np.linalg.pinv(columns)
        z = np.array([self._best_coordinate(p) for p in others]) - inverse @ change
        if max(abs(inverse @ change).max(), abs(distance)) > 1:
            return None
        change -= columns @ (inverse @ change)
        for _ in range(3):
            if any(p.clip(each, self._alpha) != each for p, each in zip(others, z, strict=True)):
                return None
            values = {p.name: p.value(each, self._alpha) for p, each in zip(others, z, strict=True)}
            trial = self.objective.evaluate({**self.best.values, **values}, fixed)
            deviation = trial.residuals - self.best.residuals + change
            step = inverse @ deviation
            size, misplaced = change @ change, np.sum((columns @ step) ** 2)
            if not deviation @ deviation - misplaced < 0.01 * size:
                return None
            if misplaced < 0.005 * size:
                return trial
            z = step + [p.coordinate(trial.values[p.name], self._alpha) for p in others]
        return None

    def _at_end_of_range(self, parameter: FreeParameter, values: Values, side: int) -> bool:
        """Whether the parameter's value among `values` has reached the end of its range."""
        alpha = self.objective.alpha(values)
        z = parameter.coordinate(values[parameter.name], alpha)
        return side * (z - _range_end(parameter, side, alpha)) > -1e-6

    def _rise_is_artificial(self, parameter: FreeParameter, trial: Trial) -> bool:
        """Whether S rose only because another parameter ran into the end of its search range.

        That is so if S would still fall steeply beyond that end. The user's bounds do not count.
        """
        fixed = {**self._fixed, parameter.name: trial.values[parameter.name]}
        alpha = self.objective.alpha(trial.values)
        for other in self.objective.nonlinear_parameters(fixed):
            value = trial.values[other.name]
            if other.kind == "order" or other.is_at_bound(value):
                continue
            for side in (-1, 1):
                if not self._at_end_of_range(other, trial.values, side):
                    continue
                z = other.coordinate(value, alpha)
                beyond, within = (
                    self.objective.evaluate({**trial.values, other.name: nearby}, fixed)
                    for nearby in (other.value(z + k * side * 1e-3, alpha) for k in (1, -1))
                )
                descent = (within.sum_of_squares - beyond.sum_of_squares) / 2e-3
                if descent > 0.2 * self.noise.critical_rise:
                    return True
        return False


def _range_end(parameter: FreeParameter, side: int, alpha: float) -> float:
    low, high = parameter.coordinate_range(alpha)
    return high if side > 0 else low


def _regula_falsi(inside: ProfilePoint, outside: ProfilePoint, inside_streak: int) -> float:
    """The next distance to try in a bracket, by linear interpolation to the height 1.

    `inside_streak` counts the latest points in a row that fell inside the interval. The longer it
    is, the farther the next point must move, so that a flat stretch is crossed quickly.
    """
    fraction = (1 - inside.height) / (outside.height - inside.height)
    fraction = max(min(fraction, 0.9), 1 - 0.8 ** (1 + inside_streak**2))
    return inside.distance + (outside.distance - inside.distance) * min(fraction, 0.95)
