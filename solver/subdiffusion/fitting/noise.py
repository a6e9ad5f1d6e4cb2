"""The scatter of the data about a fit, and which rise of the sum of squares it can explain."""

import math
from dataclasses import dataclass

import numpy as np

from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.objective import Trial

LEVEL = 0.95
FINEST = 1e-4  # of the data's range: smaller scatter counts as this much, so that the solves end


@dataclass(frozen=True)
class Noise:
    """`variance` is that of the misfit, as estimated with `freedom` degrees of freedom.

    With `stated` uncertainties it should be 1, and intervals use the larger of the two.
    """

    variance: float
    freedom: int
    stated: bool
    resolved: bool  # False if the misfit is too small to be told from the solves' own error

    @classmethod
    def of(cls, data: Measurements, trial: Trial, count: int, error: float = 0.0) -> "Noise":
        """After a fit of `count` parameters, with solves whose error has the norm `error`."""
        # A curve that starts at 0 by definition has not been measured there.
        defined = (data.t == 0) & (abs(trial.misfit) * data.sigma <= 1e-12 * abs(data.u).max())
        freedom = max(1, len(data.t) - int(defined.sum()) - count)
        floor = max(FINEST * np.ptp(data.u) / data.sigma.max(), error) ** 2
        variance = trial.squares / freedom
        return cls(max(variance, floor), freedom, data.weighted, variance > 4 * floor)

    @property
    def size(self) -> float:
        return math.sqrt(max(self.variance, self.stated))

    @property
    def allowance(self) -> float:
        """The rise of the sum of squares at the ends of an interval."""
        from scipy.special import chdtri, fdtri

        estimated = self.variance * fdtri(1, self.freedom, LEVEL)
        return float(max(estimated, self.stated * chdtri(1, 1 - LEVEL)))

    def chance(self, rise: float) -> float:
        """That noise alone makes α < 1 better than α = 1 by so much.

        Half of the time the best α is the bound itself, which halves the usual p-value.
        """
        from scipy.special import chdtrc, fdtrc

        if rise <= 0:
            return 1.0
        estimated = fdtrc(1, self.freedom, rise / self.variance)
        return float(max(estimated, self.stated * chdtrc(1, rise))) / 2
