"""Times fits to simulated profiles and release curves."""

import sys

import numpy as np

from tests.benchmarks.timing import uncached
from tests.experiments import random_experiment

cases = [random_experiment(seed) for seed in range(12)] + [
    random_experiment(seed, 1) for seed in range(200, 204)
]
cases[0].fit()
seconds = [uncached(case.fit, repeats=1) for case in cases]
print(
    f"Three parameters on 50 points, with intervals and the classical fit, in {len(cases)} trials: "
    f"median {np.median(seconds):.2f} s, slowest {max(seconds):.2f} s (target about 2)"
)
sys.exit(bool(np.median(seconds) > 2.5))
