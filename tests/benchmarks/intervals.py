"""How often the intervals and the verdict of a fit are right.

An argument sets the number of trials.
"""

import sys

import numpy as np
import pandas as pd
from scipy.stats import binom

from tests.experiments import random_experiment


def outcomes(seeds, alpha=None):
    """For each seed, which intervals cover the true values, and what the fit concludes."""
    for seed in seeds:
        case = random_experiment(seed, alpha)
        fit = case.fit()
        yield {
            **{n: low <= case.truth[n] <= high for n, (low, high) in fit.intervals.items()},
            "subdiffusive": fit.subdiffusive,
            "rejected": not fit.adequate,
            "error": fit.solve_error / fit.rms,
        }


count = int(sys.argv[1]) if sys.argv[1:] else 200
fractional = pd.DataFrame(outcomes(range(count)))
classical = pd.DataFrame(outcomes(range(count, 2 * count), alpha=1))
both = pd.concat([fractional, classical])

low, high = np.array(binom.interval(0.99, count, 0.95)) / count
for label, table in (("0.3 < α < 0.97", fractional), ("α = 1", classical)):
    coverage = ", ".join(f"{name} {table[name].mean():.1%}" for name in ("alpha", "kappa", "c"))
    print(f"{count} trials with {label}: the intervals hold {coverage}")
print(f"Target: 95%, which sampling spreads from {low:.1%} to {high:.1%}")
print(f"Called subdiffusive with α = 1: {classical.subdiffusive.mean():.1%} (target at most 7%)")
print(f"Called subdiffusive with α < 1: {fractional.subdiffusive.mean():.1%}")
print(f"The right model is rejected in {both.rejected.mean():.1%}")
print(f"The solves' error is at most {both.error.max():.1%} of the rms residual")
sys.exit(bool(not low <= fractional.alpha.mean() <= high or classical.subdiffusive.mean() > 0.07))
