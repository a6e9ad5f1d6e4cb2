"""Times fits, beside an earlier release."""

import numpy as np

import subdiffusion as sd
from tests.benchmarks.release import RELEASE, measured
from tests.benchmarks.timing import uncached
from tests.columns import without_capacity
from tests.experiments import noisy, profiles, random_experiment
from tests.laplace import Line


def couple():
    """Three profiles of a sealed diffusion couple, with five free parameters."""
    line = Line(0.7, 2e-3, u0=0.2, jump=0.42)
    data = noisy(profiles(line, [1, 5, 25], np.linspace(0.05, 0.95, 19)), 0.01, 0)
    values = {"c1": 1, "c2": 1, "x0": 0.5}
    problem = sd.Problem(0.5, 1, "where(x < x0, c1, c2)", boundary="neumann", parameters=values)
    return sd.fit(problem, data, ["alpha", "kappa", *values], progress=False)


def timed(name):
    random_experiment(0).fit()
    if name == "the usual fit":
        cases = [random_experiment(seed, 1 if seed > 11 else None) for seed in range(16)]
        return float(np.median([uncached(case.fit, 1) for case in cases]))
    return uncached(couple if name == "five parameters" else lambda: without_capacity(name), 2)


if __name__ == "__main__":
    for name, target in {
        "the usual fit": 1,
        "tritium": 5,
        "boron": 5,
        "five parameters": 5,
    }.items():
        now, then = (measured(__spec__.name, "timed", name, release=old) for old in (False, True))
        print(f"{name}: {now:.2f} s; {RELEASE} takes {then:.2f} s, {then / now:.1f}× ({target}×)")
