"""The samples: the simulated uptake that the tab opens with, and two measured soil columns."""

from functools import cache
from typing import NamedTuple

import numpy as np

import subdiffusion as sd
from subdiffusion_app.tabs.data.columns import COLUMNS, CREDIT
from subdiffusion_app.tabs.data.source import Corrections, File

ALPHA, KAPPA, NOISE = 0.6, 0.05, 0.015  # the noise is the standard deviation of each value
HOURS, DEPTHS = (1, 4, 16, 64), np.arange(1, 13) * 0.15  # the depths are in mm
LABEL = f"Simulated sample, made with α = {ALPHA}, κ = {KAPPA} and noise"


class Sample(NamedTuple):
    file: File
    label: str  # where the data come from
    tag: str  # the same in short, for the title of each card
    roles: Corrections = ()


@cache
def named(name: str) -> Sample:
    """The sample with this key in the setting `data_source`."""
    if name not in COLUMNS:
        return Sample(_simulated(), LABEL, "simulated")
    file = File(f"{name}.csv", COLUMNS[name].encode())
    return Sample(file, CREDIT, name, (("t", "Pore volumes"), ("u", "C/C0")))


def _simulated() -> File:
    """A CSV file of noisy profiles in a deep slab, with u = 1 at its surface."""
    surface = {"left": sd.Dirichlet(1)}
    problem = sd.Problem(ALPHA, KAPPA, 0, T=HOURS[-1], boundary=surface, domain=sd.Interval(0, 8))
    u = sd.solve(problem, 512, 200, 4, times=HOURS, progress=False).at(DEPTHS).T
    # NumPy promises the same numbers in every release only for its old generator.
    u += NOISE * np.random.RandomState(0).standard_normal(u.shape)
    lines = [",".join(["Depth (mm)", *(f"{hours} h" for hours in HOURS)])]
    lines += [",".join(f"{value:.3f}" for value in row) for row in np.column_stack([DEPTHS, u])]
    return File("simulated.csv", "".join(f"{line}\n" for line in lines).encode())
