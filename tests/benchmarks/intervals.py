"""How often the intervals and the verdict of a fit are right.

An argument sets the number of trials.
"""

import sys

import numpy as np
import pandas as pd
from scipy.stats import binom

from tests.experiments import random_experiment


def outcomes(seeds, alpha, correlation):
    """For each seed, which intervals cover the true values, and what the fit concludes."""
    for seed in seeds:
        case = random_experiment(seed, alpha, correlation)
        fit = case.fit()
        yield {
            **{n: low <= case.truth[n] <= high for n, (low, high) in fit.intervals.items()},
            "subdiffusive": fit.subdiffusive,
            "rejected": not fit.adequate,
            "error": fit.solve_error / fit.rms,
        }


count, failed = int(sys.argv[1]) if sys.argv[1:] else 200, False
low, high = np.array(binom.interval(0.99, count, 0.95)) / count
print(f"Target: 95% of {count} trials, which sampling spreads from {low:.1%} to {high:.1%}")
for correlation in (0, 0.4, 0.8):
    for alpha, seeds in ((None, range(count)), (1, range(count, 2 * count))):
        table = pd.DataFrame(outcomes(seeds, alpha, correlation))
        coverage = ", ".join(f"{name} {table[name].mean():.1%}" for name in ("alpha", "kappa", "c"))
        print(
            f"{'α = 1' if alpha else '0.3 < α < 0.97'}, correlation {correlation}: the intervals "
            f"hold {coverage}; called subdiffusive {table.subdiffusive.mean():.1%}; rejected "
            f"{table.rejected.mean():.1%}; the solves' error is at most {table.error.max():.1%} of "
            "the rms residual"
        )
        failed |= table.subdiffusive.mean() > 0.07 if alpha else table.alpha.mean() < low
sys.exit(bool(failed))
