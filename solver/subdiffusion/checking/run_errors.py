"""Measures the errors of the runs against a reference solution, and tabulates their rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array
from subdiffusion.checking import grids
from subdiffusion.checking.reference import ReferenceSolution
from subdiffusion.checking.runs import Run
from subdiffusion.checking.series import RunSeries, resolutions_of
from subdiffusion.problem.problem import Problem
from subdiffusion.studies.rates import rate_table

ROUNDING = 1e-12  # the error, relative to max |u|, that even an exact solver has from rounding
MEASURABLE_RATIO = 5  # an error has a meaningful rate only above this many times its floor


@dataclass(frozen=True, eq=False)
class RunErrors:
    """The errors of one run.

    A floor is the smallest error that can be measured: the reference's own error, or rounding.
    """

    points: Array  # (P, d)
    weights: Array  # (P,), the quadrature weights of the L² norm
    steps: int  # the time steps that the run shows, which is 1 if it has only the final time
    t: float  # the time at which the L² error is largest
    u: Array  # (P,), the run's values at that time
    error: Array  # (P,), those values minus the reference's
    largest: float  # the largest absolute error, over all points and times
    largest_at: tuple[float, ...]  # its coordinates, and then its time
    l2_floor: float
    largest_floor: float

    @classmethod
    def measure(
        cls, run: Run, layout: str, problem: Problem, reference: ReferenceSolution
    ) -> "RunErrors":
        """The errors of the `run`, with its values in this `layout`."""
        t, (points, u) = run.t, run.samples(layout)
        weights = grids.quadrature_weights(points, problem.domain)
        expected = reference.values(points, t)
        errors = u - expected
        worst = (errors**2 @ weights).argmax()
        k, p = np.unravel_index(abs(errors).argmax(), errors.shape)
        rounding = ROUNDING * abs(expected).max()
        return cls(
            points=points,
            weights=weights,
            steps=run.steps,
            t=t[worst],
            u=u[worst],
            error=errors[worst],
            largest=abs(errors[k, p]),
            largest_at=(*points[p], t[k]),
            l2_floor=max(reference.l2_error, rounding * np.sqrt(weights.sum())),
            largest_floor=max(reference.largest_error(points, t), rounding),
        )

    def norm(self, values: Array) -> float:
        """The discrete L² norm of `values` (P,) at this run's points."""
        return float(np.sqrt(values**2 @ self.weights))

    @cached_property
    def l2(self) -> float:
        return self.norm(self.error)

    @property
    def measurable(self) -> bool:
        """Whether the L² error is far enough above its floor to have a rate."""
        return self.l2 > MEASURABLE_RATIO * self.l2_floor


@dataclass(frozen=True, eq=False)
class SeriesErrors:
    """The errors of all runs, from coarse to fine."""

    runs: list[RunErrors]
    index: pd.Index  # the resolutions as the table shows them, named M, N, h or dt
    fineness: Array  # proportional to 1/h or 1/Δt
    file_names: list[str]  # "" for a run that is not a named file
    layout: str  # the layout that was assumed for the values, or "" if there was no choice

    @classmethod
    def measure(
        cls, series: RunSeries, problem: Problem, reference: ReferenceSolution
    ) -> "SeriesErrors":
        layout = _best_layout(series, reference)
        name, keys, fineness = resolutions_of(series, layout, problem)
        order = np.argsort(fineness)
        runs = [series.runs[i] for i in order]
        return cls(
            [RunErrors.measure(run, layout, problem, reference) for run in runs],
            pd.Index([keys[i] for i in order], name=name),
            fineness[order],
            [series.file_names[i] for i in order],
            layout,
        )

    def table(self, all_times: bool) -> pd.DataFrame:
        """The table of a report. With `all_times`, it also has the time of the largest error.

        An error below its floor is shown as the floor, and one close to it has no rate.
        """
        errors = np.array([(run.l2, run.largest) for run in self.runs]).T
        floors = np.array([(run.l2_floor, run.largest_floor) for run in self.runs]).T
        l2, largest = np.where(errors > MEASURABLE_RATIO * floors, errors, np.nan)
        table = rate_table("", list(self.fineness), {"L2": l2, "largest": largest})
        table["L2"], table["largest"] = np.maximum(errors, floors)
        axes = [*"xyz"[: self.runs[0].points.shape[1]], "t"]
        table[axes] = [run.largest_at for run in self.runs]
        if any(self.file_names):
            table["file"] = self.file_names
        return table.set_axis(self.index).drop(columns=[] if all_times else ["t"])


def _best_layout(series: RunSeries, reference: ReferenceSolution) -> str:
    """The layout with which the runs come closest to the reference, each at its last time."""
    layouts = series.layouts
    if len(layouts) == 1:
        return layouts[0]

    def mean_log_error(layout: str) -> float:
        logs = []
        for run in series.runs:
            points, u = run.samples(layout)
            error = u[-1] - reference.values(points, run.t[-1:])
            logs.append(np.log(np.mean(error**2) + 1e-300))
        return float(np.mean(logs))

    # Symmetry can make layouts fit equally well. The earlier one is more common, so it wins.
    return min(layouts, key=lambda layout: mean_log_error(layout) + 1e-3 * layouts.index(layout))
