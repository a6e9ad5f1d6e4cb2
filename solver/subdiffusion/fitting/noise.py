"""The variance of the noise, and the F test of a rise in the sum of squares.

Let S be the least sum of squares of n weighted residuals with p free parameters. For independent
normal errors, s² = S/ν estimates their variance, with ν = n − p degrees of freedom. If one more
parameter is fixed at its true value, S rises by an amount ΔS for which approximately

    ΔS/s² ~ F(1, ν),    or    ΔS ~ χ²(1) if the data state their uncertainties correctly.

With stated uncertainties, the more cautious of the two tests is used. Uncertainties that are too
small then cannot make an interval too narrow.
"""

import math
from dataclasses import dataclass

import numpy as np

from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.objective import Trial

CONFIDENCE = 0.95  # the confidence level of the intervals
# The least standard deviation of the noise, relative to the range of the values. Without this floor
# exact data would ask for solves with no error at all.
MIN_NOISE = 1e-4
# The tolerance on the Euclidean norm of the solves' error, in standard deviations of the noise. To
# first order, that error then moves no estimate by more than this many standard errors.
TOLERANCE = 0.1


@dataclass(frozen=True)
class Noise:
    """The noise of the weighted residuals at a minimum."""

    variance: float  # s², which should be near 1 if `sigma_given`
    degrees_of_freedom: int
    sigma_given: bool  # whether the data state their uncertainties
    above_floor: bool  # False if the residuals are too small to tell from the discretisation error

    @classmethod
    def estimate(cls, data: Measurements, trial: Trial, count: int, error: float = 0.0) -> "Noise":
        """From a fit of `count` parameters, whose discretisation error has the norm `error`."""
        # A value at t = 0 that the model meets exactly, such as "0% released", is a definition and
        # not a measurement. It adds no degree of freedom.
        exact = (data.t == 0) & (abs(data.relative_to_range(trial.residuals)) <= 1e-11)
        degrees_of_freedom = max(1, len(data.t) - int(exact.sum()) - count)
        floor = max(MIN_NOISE * data.least_range, np.nan_to_num(error)) ** 2
        variance = trial.sum_of_squares / degrees_of_freedom
        return cls(max(variance, floor), degrees_of_freedom, data.weighted, variance > 4 * floor)

    @property
    def deviation(self) -> float:
        """The standard deviation s, but at least 1 if the data state their uncertainties."""
        return math.sqrt(max(self.variance, 1.0) if self.sigma_given else self.variance)

    @property
    def critical_rise(self) -> float:
        """The ΔS at the ends of a confidence interval: s² times the 95% quantile of F(1, ν)."""
        from scipy.special import chdtri, fdtri

        rise = self.variance * fdtri(1, self.degrees_of_freedom, CONFIDENCE)
        if self.sigma_given:
            rise = max(rise, chdtri(1, 1 - CONFIDENCE))
        return float(rise)

    def p_value(self, rise: float) -> float:
        """The p-value of the likelihood ratio test of α = 1, if fixing α = 1 makes S `rise`.

        The value α = 1 lies on the boundary of the allowed range. If it is true, the estimate lands
        on that boundary half of the time, which halves the usual p-value. See Self and Liang,
        "Asymptotic properties of maximum likelihood estimators and likelihood ratio tests under
        nonstandard conditions" (1987).
        """
        from scipy.special import chdtrc, fdtrc

        if rise <= 0:
            return 1.0
        tail = fdtrc(1, self.degrees_of_freedom, rise / self.variance)
        if self.sigma_given:
            tail = max(tail, chdtrc(1, rise))
        return float(tail) / 2
