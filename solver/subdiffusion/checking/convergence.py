"""The observed rates of a series of runs, and the limit to which the runs converge.

With the L² errors eᵢ at the mesh sizes or steps hᵢ, the observed rate between two runs is

    log(eᵢ/eᵢ₊₁) / log(hᵢ/hᵢ₊₁).

The differences between successive runs give a second rate, which needs no reference. Richardson
extrapolation with that rate shows whether the runs tend to the solution or to another function.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.checking.run_errors import RunErrors, SeriesErrors


@dataclass(frozen=True, eq=False)
class Convergence:
    """Two or more `runs` with measurable errors, from coarse to fine, and the expected `order`.

    `fineness` is proportional to 1/hᵢ.
    """

    runs: list[RunErrors]
    fineness: Array
    order: float

    @classmethod
    def of(cls, errors: SeriesErrors, order: float) -> "Convergence | None":
        """None if fewer than two runs have a measurable error."""
        kept = [i for i, run in enumerate(errors.runs) if run.measurable]
        runs = [errors.runs[i] for i in kept]
        return cls(runs, errors.fineness[kept], order) if len(runs) > 1 else None

    @cached_property
    def rates(self) -> Array:
        """The observed rate of the L² error from each run to the next."""
        return -np.diff(np.log([run.l2 for run in self.runs])) / np.diff(np.log(self.fineness))

    @property
    def rate(self) -> float:
        """The observed rate between the two finest runs."""
        return float(self.rates[-1])

    @property
    def rate_change(self) -> float:
        """The last rate minus the one before it, or 0 if there is only one."""
        return float(self.rates[-1] - self.rates[-2]) if len(self.rates) > 1 else 0.0

    @property
    def step_power(self) -> float:
        """The s in τ ∝ hˢ, from the time steps that the two finest runs show."""
        growth = self.runs[-1].steps / self.runs[-2].steps
        return float(np.log(growth) / np.log(self.fineness[-1] / self.fineness[-2]))

    @property
    def required_rate(self) -> float:
        """The least rate that passes. It is below the order, which is reached only in the limit."""
        return self.order - max(0.075 * self.order, min(0.05, 0.2 * self.order))

    @property
    def meets_order(self) -> bool:
        """Whether the last rate is high enough, and not merely by luck.

        An error that changes its sign on the way to a nonzero limit has one high rate. Then the
        runs approach each other more slowly than that, or the rate before it is far too low.
        """
        cancelling = self.rate > self.self_convergence_rate + 0.3 and self.limit_fraction > 0.5
        sudden = self.rates[-2:].mean() < self.required_rate - 0.1 * self.order
        return self.rate >= self.required_rate and not cancelling and not sudden

    @cached_property
    def self_convergence_rate(self) -> float:
        """The rate p at which the three finest runs U₁, U₂, U₃ approach each other. It solves

            ‖U₂ − U₁‖ / ‖U₃ − U₂‖ = (h₁ᵖ − h₂ᵖ) / (h₂ᵖ − h₃ᵖ).

        It is NaN with only two runs, if their errors are taken at different times, or if no p
        between 0.05 and 12 fits.
        """
        if len(self.runs) < 3 or len({run.t for run in self.runs[-3:]}) > 1:
            return np.nan
        from scipy.optimize import brentq

        first, second = (self.runs[i].norm(self._difference(i)) for i in (-3, -2))
        a, b, c = self.fineness[-3:] / self.fineness[-1]

        def residual(p: float) -> float:
            return float(first * (b**-p - c**-p) - second * (a**-p - b**-p))

        return float(brentq(residual, 0.05, 12)) if residual(0.05) > 0 > residual(12) else np.nan

    @cached_property
    def limit_error(self) -> Array:
        """The error as h → 0, by Richardson extrapolation, at the second finest run's points."""
        p = self.self_convergence_rate if self.self_convergence_rate > 0.3 else self.order
        ratio = self.fineness[-2] / self.fineness[-1]
        return self.runs[-2].error + self._difference(-2) / (1 - ratio**p)

    @property
    def limit_distance(self) -> float:
        """The L² distance from the runs' limit to the solution."""
        return self.runs[-2].norm(self.limit_error)

    @property
    def limit_fraction(self) -> float:
        """The fraction of the finest run's error that no further refinement would remove."""
        return self.limit_distance / self.runs[-1].l2

    @property
    def stalls(self) -> bool:
        """Whether the runs converge to something other than the solution."""
        if self.runs[-1].t != self.runs[-2].t:
            return False
        hardly_change = self.runs[-2].norm(self._difference(-2)) < 0.12 * self.runs[-1].l2
        if hardly_change and abs(self.rate) < 0.15:
            return True
        p = self.self_convergence_rate
        rates_differ = p > 0.3 and abs(p - self.rate) > 0.15
        # A small extrapolated error is trusted only if the runs approach each other at full order.
        threshold = 0.1 if abs(p - self.order) < 0.1 else 0.3
        return rates_differ and self.limit_fraction > threshold

    def _difference(self, i: int) -> Array:
        """The error of run i + 1 minus that of run i, at the points of run i.

        The finer error is interpolated linearly in 1D, and else by inverse distance weighting.
        """
        coarse, fine = self.runs[i], self.runs[i + 1]
        if fine.points.shape[1] == 1:
            order = np.argsort(fine.points[:, 0])
            fine_error = np.interp(coarse.points[:, 0], fine.points[order, 0], fine.error[order])
        else:
            from scipy.spatial import KDTree

            distances, nearest = KDTree(fine.points).query(coarse.points, 2 ** fine.points.shape[1])
            weights = 1 / (distances**2 + 1e-20 * distances[:, -1:] ** 2 + 1e-300)
            weights = weights / weights.sum(axis=1, keepdims=True)
            fine_error = (fine.error[nearest] * weights).sum(axis=1)
        return fine_error - coarse.error
