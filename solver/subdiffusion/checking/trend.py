"""Where a series of runs is heading: at what rate, and to what."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking.measures import Measured, Measures


@dataclass(frozen=True, eq=False)
class Trend:
    """Of the two or more runs whose errors can be measured, against the `order` wanted."""

    runs: list[Measured]
    sizes: Array
    order: float

    @classmethod
    def of(cls, measures: Measures, order: float) -> "Trend | None":
        clear = [i for i, run in enumerate(measures.runs) if run.clear]
        runs = [measures.runs[i] for i in clear]
        return cls(runs, measures.sizes[clear], order) if len(runs) > 1 else None

    @cached_property
    def rates(self) -> Array:
        return -np.diff(np.log([run.l2 for run in self.runs])) / np.diff(np.log(self.sizes))

    @property
    def rate(self) -> float:
        return float(self.rates[-1])

    @property
    def least(self) -> float:
        """The rate that counts as the order, which is reached only in the limit."""
        return self.order - max(0.075 * self.order, min(0.05, 0.2 * self.order))

    @property
    def met(self) -> bool:
        """An error that passes through zero on its way to a floor has a high rate by luck."""
        lucky = self.rate > self.own_rate + 0.3 and self.lasting > 0.5
        sudden = self.rates[-2:].mean() < self.least - 0.1 * self.order
        return self.rate >= self.least and not lucky and not sudden

    @cached_property
    def own_rate(self) -> float:
        """The rate at which the runs approach each other. NaN with two runs, or at unlike times."""
        if len(self.runs) < 3 or len({run.t for run in self.runs[-3:]}) > 1:
            return np.nan
        from scipy.optimize import brentq

        first, second = (self.runs[i].norm(self._change(i)) for i in (-3, -2))
        a, b, c = self.sizes[-3:] / self.sizes[-1]

        def excess(p: float) -> float:
            return float(first * (b**-p - c**-p) - second * (a**-p - b**-p))

        return float(brentq(excess, 0.05, 12)) if excess(0.05) > 0 > excess(12) else np.nan

    @cached_property
    def limit(self) -> Array:
        """The error that would be left at the end, by extrapolation, on the last run but one."""
        p = self.own_rate if self.own_rate > 0.3 else self.order
        step = self._change(-2)
        return self.runs[-2].error + step / (1 - (self.sizes[-2] / self.sizes[-1]) ** p)

    @property
    def floor(self) -> float:
        return self.runs[-2].norm(self.limit)

    @property
    def lasting(self) -> float:
        """The share of the last error that no further refinement would remove."""
        return self.floor / self.runs[-1].l2

    @property
    def stalls(self) -> bool:
        """Whether the runs settle on something that is not the solution."""
        if self.runs[-1].t != self.runs[-2].t:
            return False
        still = self.runs[-2].norm(self._change(-2)) < 0.12 * self.runs[-1].l2
        apart = self.own_rate > 0.3 and abs(self.own_rate - self.rate) > 0.15
        # A small floor is believed only of runs that approach each other at the full order.
        least = 0.1 if abs(self.own_rate - self.order) < 0.1 else 0.3
        return (still and abs(self.rate) < 0.15) or (apart and self.lasting > least)

    def _change(self, i: int) -> Array:
        """From the error of run i to that of the next, on the points of run i."""
        coarse, fine = self.runs[i], self.runs[i + 1]
        if fine.points.shape[1] == 1:
            order = np.argsort(fine.points[:, 0])
            there = np.interp(coarse.points[:, 0], fine.points[order, 0], fine.error[order])
        else:
            from scipy.spatial import KDTree

            distances, near = KDTree(fine.points).query(coarse.points, 2 ** fine.points.shape[1])
            shares = 1 / (distances**2 + 1e-20 * distances[:, -1:] ** 2 + 1e-300)
            there = (fine.error[near] * (shares / shares.sum(axis=1, keepdims=True))).sum(axis=1)
        return there - coarse.error
