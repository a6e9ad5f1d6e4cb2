"""Intervals from the profile of the sum of squares.

A value lies in its parameter's interval if, with the others fitted anew, the sum of squares rises
by no more than the noise allows. Unlike the Jacobian's, such an interval is right next to a bound.
"""

import math
from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.fitting.forward import Values
from subdiffusion.fitting.noise import Noise
from subdiffusion.fitting.objective import DIFFERENCE, Objective, Trial
from subdiffusion.fitting.slopes import unimitated
from subdiffusion.fitting.starts import least, searched
from subdiffusion.fitting.unknowns import REACH, Unknown

CLOSE = 0.03  # to the end, as a share of the way; the rest is interpolated
MOST_STEPS = 24
FARTHEST = 1e3  # times its size: a linear parameter that can go so far has no limit
LONGEST_STEP = 4.0  # of a coordinate that is a logarithm


class Profiles:
    """About the minimum `best`. `lowest` is the best of all that were met on the way."""

    def __init__(self, objective: Objective, best: Trial, held: Values, noise: Noise) -> None:
        self.objective, self._held, self.noise = objective, held, noise
        self.best = self.lowest = best
        self.free = [unknown for unknown in objective.unknowns if unknown.name not in held]
        self._alpha = objective.alpha(best.values)
        self.slopes = {unknown.name: self._slope(unknown) for unknown in self.free}
        self._spreads = {name: self._spread(name) for name in self.slopes}
        self.standard_errors = {u.name: self._standard_error(u) for u in self.free}
        self.intervals = {u.name: (self._end(u, -1), self._end(u, 1)) for u in self.free}

    @property
    def found_deeper(self) -> bool:
        return self.lowest.squares < self.best.squares - 0.01 * self.noise.allowance

    def _coordinate(self, unknown: Unknown) -> float:
        return unknown.coordinate(self.best.values[unknown.name], self._alpha)

    def _slope(self, unknown: Unknown) -> Array:
        z, values = self._coordinate(unknown), self.best.values
        step = DIFFERENCE * (max(1.0, abs(z)) if unknown.shape == "linear" else 1)
        step *= -1 if z + step > unknown.box(self._alpha)[1] else 1
        here = self.objective.model(values)
        there = self.objective.model({**values, unknown.name: unknown.value(z + step, self._alpha)})
        return np.nan_to_num(there - here) / step

    def _spread(self, name: str) -> float:
        """The standard error of a coordinate."""
        size = np.linalg.norm(unimitated(self.slopes, name))
        return float(self.noise.size / size) if size else math.inf

    def _standard_error(self, unknown: Unknown) -> float:
        z, unbounded = self._coordinate(unknown), replace(unknown, bounds=REACH["linear"])
        step = DIFFERENCE * max(1.0, abs(z))
        rate = (unbounded.value(z + step, self._alpha) - unbounded.value(z, self._alpha)) / step
        return rate * self._spreads[unknown.name]

    def _end(self, unknown: Unknown, side: int) -> float:
        """Walks out until the rise passes the allowance, and then closes in.

        `height`, the root of their ratio, is nearly proportional to the distance.
        """
        z = self._coordinate(unknown)
        room = side * (unknown.box(self._alpha)[side > 0] - z)
        if unknown.time != 1 and not unknown.bound_at(unknown.value(z + side * room, self._alpha)):
            room += abs(math.log(unknown.time))  # as α moves, so does the reach
        if unknown.shape == "linear":
            room = min(room, FARTHEST * max(1.0, abs(z)))
        longest = {"order": 0.25, "linear": max(1.0, abs(z))}.get(unknown.shape, LONGEST_STEP)
        usual = self._spreads[unknown.name] * math.sqrt(self.noise.allowance) / self.noise.size
        inner, outer, start, streak = (0.0, 0.0), None, self.best, 0
        distance = min(usual, longest, room)
        for _ in range(MOST_STEPS if room > 1e-9 else 0):
            trial = self._least_at(unknown, unknown.value(z + side * distance, self._alpha), start)
            height = math.sqrt(max(0, trial.squares - self.best.squares) / self.noise.allowance)
            if abs(height - 1) < CLOSE and (height > 1 or distance < room):
                if self._held_back(unknown, trial):
                    break
                rate = max((height - inner[1]) / (distance - inner[0]), 0.3 / distance)
                return unknown.value(
                    z + side * min(distance + (1 - height) / rate, room), self._alpha
                )
            if height > 1:
                outer, streak = (distance, height), 0
            elif distance >= room or self._out_of_reach(unknown, trial.values, side):
                break
            else:
                inner, start, streak = (distance, height), trial, streak + bool(outer)
            if outer:
                share = (1 - inner[1]) / (outer[1] - inner[1])
                share = max(
                    min(share, 0.9), 1 - 0.8 ** (1 + streak**2)
                )  # hurry over a flat stretch
                distance = inner[0] + (outer[0] - inner[0]) * min(share, 0.95)
            else:
                farthest = 4 * distance if unknown.shape == "linear" else distance + longest
                distance = min(distance / max(height, 0.25), farthest, room)
        else:
            # A cliff, such as where the problem has no solution any more.
            if outer and not self._held_back(unknown, trial):
                return unknown.value(z + side * outer[0], self._alpha)
        return unknown.limit(side)

    def _least_at(self, unknown: Unknown, value: float, start: Trial) -> Trial:
        held = {**self._held, unknown.name: value}
        trial = self.objective.minimum(start.values, held)
        # Where a rate has no effect, its slope cannot lead back to where it has.
        adrift = any(self._spreads[u.name] > 2 for u in self.objective.moving(held))
        if adrift and unknown.shape == "order":
            trial = least([trial, searched(self.objective, trial.values, held)])
        self.lowest = least([self.lowest, trial])
        return trial

    def _out_of_reach(self, unknown: Unknown, values: Values, side: int) -> bool:
        alpha = self.objective.alpha(values)
        z = unknown.coordinate(values[unknown.name], alpha)
        return side * (z - unknown.box(alpha)[side > 0]) > -1e-6

    def _held_back(self, unknown: Unknown, trial: Trial) -> bool:
        """Whether the sum rose only because another parameter was not followed any further."""
        held = {**self._held, unknown.name: trial.values[unknown.name]}
        alpha = self.objective.alpha(trial.values)
        for other in self.objective.moving(held):
            value = trial.values[other.name]
            for side in (-1, 1) if other.shape != "order" and not other.bound_at(value) else ():
                if self._out_of_reach(other, trial.values, side):
                    z = other.coordinate(value, alpha)
                    beyond, within = (
                        self.objective.trial({**trial.values, other.name: nudged}, held).squares
                        for nudged in (other.value(z + k * side * 1e-3, alpha) for k in (1, -1))
                    )
                    if (within - beyond) / 2e-3 > 0.2 * self.noise.allowance:
                        return True
        return False
