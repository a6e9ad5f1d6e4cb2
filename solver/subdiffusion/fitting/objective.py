"""The sum of squares on one grid, and its least value with some parameters held."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import ConvergenceError
from subdiffusion.fitting.forward import Experiment, Probes, Values
from subdiffusion.fitting.grid import Grid
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.unknowns import Unknown

DIFFERENCE = 1e-5  # of a coordinate: far above the march's own roughness
FLAT = 1e-7  # a slope, relative to the data, that is only rounding and must lead nowhere
SETTLED = 1e-3  # a change of the sum of squares that does not matter, in units of the variance


@dataclass(frozen=True, eq=False)
class Trial:
    """`misfit` is (data − model)/sigma, and NaN if the problem could not be solved."""

    values: Values
    misfit: Array

    @property
    def squares(self) -> float:
        with np.errstate(over="ignore"):
            total = float(self.misfit @ self.misfit)
        return total if total < 1e200 else math.inf


class Objective:
    """`tick` is called before each solve, and may raise to stop the work.

    `at_rest` says that u is 0 where the linear parameters are, which spares half of the solves.
    """

    def __init__(
        self,
        experiment: Experiment,
        data: Measurements,
        unknowns: Sequence[Unknown],
        grid: Grid,
        tick: Callable[[], object],
        at_rest: bool = False,
    ) -> None:
        self.experiment, self.data, self.unknowns = experiment, data, list(unknowns)
        self.grid, self._tick = grid, tick
        self.failure = ""  # why the last solve that failed did so
        self.at_rest = at_rest
        self._probes = Probes(grid, experiment.gauge.quantity, data.t, data.x)
        self._solved = lru_cache(8)(self._solve)

    def on(self, grid: Grid) -> "Objective":
        return Objective(self.experiment, self.data, self.unknowns, grid, self._tick, self.at_rest)

    def unknown(self, name: str) -> Unknown:
        return next(unknown for unknown in self.unknowns if unknown.name == name)

    def alpha(self, values: Values) -> float:
        return values.get("alpha", self.experiment.problem.alpha)

    def _solve(self, values: tuple[tuple[str, float], ...]) -> Array:
        self._tick()
        try:
            with np.errstate(all="ignore"):
                return self._probes(self.experiment.at(dict(values)))
        except (ValueError, ArithmeticError, ConvergenceError) as error:
            self.failure = str(error)
            return np.full(len(self.data.t), np.nan)

    def find_rest(self, values: Values) -> None:
        """Try with `values` in which no rate is 0. Any other parameter could hide a source."""
        solved = [unknown for unknown in self.unknowns if unknown.solved]
        if not any(unknown.shape == "other" for unknown in solved):
            bare = {u.name: 0.0 if u.shape == "linear" else values[u.name] for u in solved}
            self.at_rest = not self._solved(tuple(sorted(bare.items()))).any()

    def model(self, values: Values) -> Array:
        """The readings over sigma."""
        outside = {unknown.name for unknown in self.unknowns if not unknown.solved}
        inside = {name: value for name, value in values.items() if name not in outside}
        driven = any(inside.get(u.name) for u in self.unknowns if u.shape == "linear")
        u = (
            self._solved(tuple(sorted(inside.items())))
            if driven or not self.at_rest
            else 0 * self.data.t
        )
        parameters = self.experiment.changes(values)["parameters"]
        try:
            shown = self.experiment.gauge(u, self.data.t, self.alpha(values), parameters)
        except ValueError as error:
            self.failure, shown = str(error), np.nan * u
        return np.where(abs(shown) < 1e100 * self.data.sigma, shown, np.nan) / self.data.sigma

    def trial(self, values: Values, held: Values) -> Trial:
        """With the best values of the linear parameters that are not `held`."""
        from scipy.optimize import lsq_linear

        values, target = {**values, **held}, self.data.u / self.data.sigma
        linear = [u for u in self.unknowns if u.shape == "linear" and u.name not in held]
        if not linear:
            return Trial(values, target - self.model(values))
        values |= {unknown.name: 0.0 for unknown in linear}
        base = self.model(values)
        columns = np.column_stack([self.model({**values, u.name: u.scale}) - base for u in linear])
        if not np.isfinite(columns).all():
            return Trial(values, np.nan * target)
        sizes = np.linalg.norm(columns, axis=0)
        columns[:, sizes <= 1e-11 * np.linalg.norm(base)] = 0  # mere rounding
        sizes[sizes < 1e-100] = 1
        low, high = np.array([unknown.box(1) for unknown in linear]).T * sizes
        z = np.linalg.lstsq(columns / sizes, target - base, rcond=1e-9)[0]
        if ((z < low) | (z > high)).any():
            z = lsq_linear(columns / sizes, target - base, (low, high), "bvls").x
        values |= {u.name: u.value(each, 1) for u, each in zip(linear, z / sizes, strict=True)}
        return Trial(values, target - base - columns @ (z / sizes))

    def moved(self, start: Values, held: Values) -> dict[str, float]:
        """`start` with the `held` values, and the other rates at their old coordinates."""
        old, values = self.alpha(start), {**start, **held}
        new = self.alpha(values)
        for u in self.moving(held):
            values[u.name] = u.value(u.within(u.coordinate(start[u.name], old), new), new)
        return values

    def moving(self, held: Values) -> list[Unknown]:
        return [u for u in self.unknowns if u.shape != "linear" and u.name not in held]

    def minimum(self, start: Values, held: Values) -> Trial:
        """The nearest one."""
        from scipy.optimize import least_squares

        moving, start = self.moving(held), self.moved(start, held)
        names = [unknown.name for unknown in moving]

        @lru_cache(4)
        def at(*z: float) -> Trial:
            alpha = z[names.index("alpha")] if "alpha" in names else self.alpha(start)
            values = {u.name: u.value(each, alpha) for u, each in zip(moving, z, strict=True)}
            return self.trial({**start, **values}, held)

        def slopes(z: Array) -> Array:
            here, columns = at(*z.tolist()).misfit, []
            for i, step in enumerate(np.diag(np.where(z + DIFFERENCE > high, -1, 1) * DIFFERENCE)):
                columns.append((at(*(z + step).tolist()).misfit - here) / step[i])
            found = np.nan_to_num(np.column_stack(columns))
            flat = FLAT * np.linalg.norm(self.data.u / self.data.sigma)
            return found * (np.linalg.norm(found, axis=0) > flat) / size

        alpha = self.alpha(start)
        first = np.array([u.within(u.coordinate(start[u.name], alpha), alpha) for u in moving])
        size = math.sqrt(at(*first.tolist()).squares)
        if not moving or not 0 < size < math.inf:
            return at(*first.tolist())
        low, high = np.array([unknown.box(alpha) for unknown in moving]).T
        # Counted from the start, as SciPy sizes its first step by the distance from 0.
        found = least_squares(
            lambda shift: at(*np.clip(first + shift, low, high).tolist()).misfit / size,
            np.zeros(len(first)),
            lambda shift: slopes(np.clip(first + shift, low, high)),
            (low - first, high - first),
            "dogbox",
            ftol=SETTLED / len(self.data.t),
            xtol=1e-7,
            x_scale=[0.25 if name == "alpha" else 1 for name in names],
            max_nfev=30 + 10 * len(names),
        )
        return at(*np.clip(first + found.x, low, high).tolist())

    def rescale(self, name: str, scale: float) -> None:
        self.unknowns = [replace(u, scale=scale) if u.name == name else u for u in self.unknowns]
