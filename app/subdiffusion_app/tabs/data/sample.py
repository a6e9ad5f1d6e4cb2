"""Simulates the sample data that the tab opens with."""

from functools import cache

import numpy as np

import subdiffusion as sd
from subdiffusion_app.tabs.data.source import File

ALPHA, KAPPA, NOISE = 0.6, 0.05, 0.015  # the noise is the standard deviation of each value
HOURS, DEPTHS = (1, 4, 16, 64), np.arange(1, 13) * 0.15  # the depths are in mm
LABEL = f"Simulated sample, made with α = {ALPHA}, κ = {KAPPA} and noise"


@cache
def sample() -> File:
    """A CSV file of noisy profiles in a deep slab, with u = 1 at its surface."""
    surface = {"left": sd.Dirichlet(1)}
    problem = sd.Problem(ALPHA, KAPPA, 0, T=HOURS[-1], boundary=surface, domain=sd.Interval(0, 8))
    u = sd.solve(problem, 512, 200, 4, times=HOURS, progress=False).at(DEPTHS).T
    # NumPy promises the same numbers in every release only for its old generator.
    u += NOISE * np.random.RandomState(0).standard_normal(u.shape)
    lines = [",".join(["Depth (mm)", *(f"{hours} h" for hours in HOURS)])]
    lines += [",".join(f"{value:.3f}" for value in row) for row in np.column_stack([DEPTHS, u])]
    return File("simulated.csv", "".join(f"{line}\n" for line in lines).encode())
