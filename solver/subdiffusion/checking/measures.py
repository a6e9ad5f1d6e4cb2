"""The errors of the runs, and their rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.series import Series, reading_of, resolutions_of
from subdiffusion.checking.shapes import Reading
from subdiffusion.checking.truth import Truth
from subdiffusion.problem.problem import Problem
from subdiffusion.studies.rates import rate_table

NOISE = 1e-12  # of u: the rounding of a solver that is exact
CLEAR = 5  # times the reference's own error, below which a rate would mean little


@dataclass(frozen=True, eq=False)
class Measured:
    """One run at the time `t` of its largest L² error. The `floors` are the reference's errors."""

    points: Array
    weights: Array
    t: float
    u: Array
    error: Array
    largest: float
    place: tuple[float, ...]  # of the largest error: the coordinates, then t
    floors: tuple[float, float]

    @classmethod
    def of(cls, t: Array, reading: Reading, problem: Problem, truth: Truth) -> "Measured":
        points, u = reading
        weights, true = grids.weights(points, problem.domain), truth.values(points, t)
        errors = u - true
        worst = (errors**2 @ weights).argmax()
        k, p = np.unravel_index(abs(errors).argmax(), errors.shape)
        noise = NOISE * abs(true).max()
        floors = (
            max(truth.own_l2, noise * np.sqrt(weights.sum())),
            max(truth.largest_doubt(points, t), noise),
        )
        place, largest = (*points[p], t[k]), abs(errors[k, p])
        return cls(points, weights, t[worst], u[worst], errors[worst], largest, place, floors)

    def norm(self, values: Array) -> float:
        return float(np.sqrt(values**2 @ self.weights))

    @cached_property
    def l2(self) -> float:
        return self.norm(self.error)

    @property
    def clear(self) -> bool:
        """Whether the L² error stands clear of the reference's."""
        return self.l2 > CLEAR * self.floors[0]


@dataclass(frozen=True, eq=False)
class Measures:
    """The runs from coarse to fine. `sizes` grow as 1/h or 1/Δt."""

    runs: list[Measured]
    index: pd.Index
    sizes: Array
    names: list[str]
    way: str  # how bare values were taken to lie, if there was a choice

    @classmethod
    def of(cls, series: Series, problem: Problem, truth: Truth) -> "Measures":
        def misfit(way: str) -> float:
            read = ((run.t[-1:], *reading_of(run, way)) for run in series.runs)
            gaps = (u[-1] - truth.values(points, t) for t, points, u in read)
            return float(np.mean([np.log(np.mean(gap**2) + 1e-300) for gap in gaps]))

        ways = series.ways
        # Of readings that fit alike, as by symmetry, the first is the most usual.
        way = min(ways, key=lambda w: misfit(w) + 1e-3 * ways.index(w)) if ways[1:] else ways[0]
        name, keys, sizes = resolutions_of(series, way, problem)
        order = np.argsort(sizes)
        runs = [series.runs[i] for i in order]
        return cls(
            [Measured.of(run.t, reading_of(run, way), problem, truth) for run in runs],
            pd.Index([keys[i] for i in order], name=name),
            sizes[order],
            [series.names[i] for i in order],
            way,
        )

    def table(self, timed: bool) -> pd.DataFrame:
        """No error is less than the reference's own, and one that is close to that has no rate."""
        errors = np.array([(run.l2, run.largest) for run in self.runs]).T
        floors = np.array([run.floors for run in self.runs]).T
        clear = np.where(errors > CLEAR * floors, errors, np.nan)
        table = rate_table("", list(self.sizes), {"L2": clear[0], "largest": clear[1]})
        table["L2"], table["largest"] = np.maximum(errors, floors)
        axes = [*"xyz"[: self.runs[0].points.shape[1]], "t"]
        table[axes] = [run.place for run in self.runs]
        if any(self.names):
            table["file"] = self.names
        return table.set_axis(self.index).drop(columns=[] if timed else ["t"])
