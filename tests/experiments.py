"""Simulated measurements: Laplace inversion plus seeded noise, with a model that starts far off."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import subdiffusion as sd
from tests.laplace import Line, invert


def profiles(line, times, x):
    """A table of the exact values at the points `x`, for each of the `times`."""
    rows = [pd.DataFrame({"t": float(t), "x": x, "u": line.u(x, t)}) for t in times]
    return pd.concat(rows, ignore_index=True)


def means(line, times):
    """A table of the exact mean at the `times`, from the boundary fluxes and the mass balance.

    The line must have no drift, reaction or source.
    """
    ends = np.array([0.0, line.L])
    area = {"slab": [-1, 1], "cylinder": [0, 2], "sphere": [0, 3]}[line.geometry]

    def transform(s):
        inflow = line.kappa * line.transform(ends, s)[1] @ area / line.L
        return line.u0 / s + inflow / s**line.alpha

    return pd.DataFrame({"t": times, "u": [invert(transform, t) if t else line.u0 for t in times]})


def noisy(data, size, seed, correlation=0.0):
    """The table with normal noise of the standard deviation `size` added to u.

    Each row's noise has this `correlation` with that of the row before.
    """
    noise = np.random.default_rng(seed).standard_normal(len(data))
    for i in range(1, len(noise)):
        noise[i] = correlation * noise[i - 1] + np.sqrt(1 - correlation**2) * noise[i]
    return data.assign(u=data.u + size * noise)


@dataclass(frozen=True)
class SimulatedExperiment:
    """Noisy `data` for the parameters in `truth`, and a `problem` that has other values."""

    truth: dict
    problem: sd.Problem
    data: pd.DataFrame
    measured: str

    def fit(self, **options):
        return sd.fit(
            self.problem,
            self.data,
            list(self.truth),
            self.measured,
            **{"progress": False} | options,
        )


def random_experiment(seed, alpha=None, correlation=0.0):
    """50 points in SI units, for a random α unless one is given.

    Successive seeds give profiles, a release curve, and then both again with stated uncertainties.
    """
    random = np.random.default_rng([seed, 1])
    random_alpha, c = random.uniform(0.3, 0.97), 10 ** random.uniform(-3, 3)
    alpha, L, end = alpha or random_alpha, 10 ** random.uniform(-6, -3), 10 ** random.uniform(2, 6)
    kappa = 10 ** random.uniform(-1.2, -0.4) * L**2 / end**alpha
    if seed % 2:
        geometry = ("slab", "cylinder", "sphere")[seed // 4 % 3]
        line = Line(alpha, kappa, c, right=(1, 0, 0), L=L, geometry=geometry)
        data, measured = means(line, end * np.geomspace(0.003, 1, 50)), "mean"
        model = {"u0": "c", "boundary": {"right": "dirichlet"}}
    else:
        geometry, line = "slab", Line(alpha, kappa, left=(1, 0, c), L=L)
        data = profiles(line, end * np.geomspace(0.03, 1, 5), L * np.linspace(0.03, 0.8, 10))
        measured, model = "value", {"u0": 0, "boundary": {"left": sd.Dirichlet("c")}}
    size = c * random.uniform(0.005, 0.03)
    if seed // 2 % 2:
        size = size * (0.3 + data.u / c)
        data = data.assign(sigma=size)
    domain = sd.Interval(0, L, geometry=geometry)
    problem = sd.Problem(0.5, 1, domain=domain, parameters={"c": 1}, **model)
    truth = {"alpha": alpha, "kappa": kappa, "c": c}
    return SimulatedExperiment(truth, problem, noisy(data, size, seed, correlation), measured)


UPTAKE = sd.Problem(1, 1, 0, boundary={"left": sd.Dirichlet("c")}, parameters={"c": 1})


@dataclass(frozen=True)
class LineWithSymbol(Line):
    function: object = None

    def symbol(self, s):
        return self.function(s)


def boltzmann_profiles(kappa, beta, times, x):
    """For κ e^(βu) on a half line, by SciPy on the equation in the variable x/√(κt)."""
    from scipy.integrate import solve_bvp

    z = np.linspace(0, 12 * np.exp(max(beta, 0) / 2), 400)
    found = solve_bvp(
        lambda z, y: np.array([y[1], -z / 2 * y[1]]) * np.exp(-beta * y[0]),
        lambda start, end: np.array([start[0] - 1, end[0]]),
        z,
        np.array([np.exp(-z / 2), -np.exp(-z / 2) / 2]),
        tol=1e-5,
        max_nodes=20_000,
    )
    assert found.success
    rows = [
        (t, each, found.sol(min(each / np.sqrt(kappa * t), z[-1]))[0]) for t in times for each in x
    ]
    return pd.DataFrame(rows, columns=["t", "x", "u"])


def uptake_by(mechanism, seed, correlation=0.0):
    """Five profiles of 12 points with 1% of noise, for `UPTAKE` and random parameters."""
    random = np.random.default_rng([seed, 2])
    times, x = np.array([1, 3, 10, 30, 100]), np.linspace(0.01, 0.34, 12)
    kappa, order = 10 ** random.uniform(-3.7, -3.4), random.uniform(0.5, 0.85)
    b, k = 10 ** random.uniform(0, 0.5), 10 ** random.uniform(-1.5, -0.7)
    symbols = {
        "ordinary": lambda s: s,
        "subdiffusion": lambda s: 0.1 ** (1 - order) * s**order,
        "traps": lambda s: (s + b * k * s / (s + k)) / b,
        "mobile-immobile": lambda s: (s + 0.1 ** (1.3 - order) * s ** (order - 0.3)) / 2,
    }
    if mechanism == "concentration":
        data = boltzmann_profiles(
            kappa / 2, random.choice([-1, 1]) * random.uniform(1, 2), times, x
        )
    elif mechanism == "ageing":
        data = profiles(Line(1, kappa, left=(1, 0, 1)), 10 * (times / 10) ** order, x)
        data["t"] = times.repeat(len(x)).astype(float)
    else:
        data = profiles(
            LineWithSymbol(1, kappa, left=(1, 0, 1), function=symbols[mechanism]), times, x
        )
    return noisy(data, 0.01, seed, correlation)
