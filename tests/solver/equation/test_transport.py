"""A capacity, a conservative drift and measured series on the boundary."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma

import subdiffusion as sd
from tests.laplace import Line, invert
from tests.remarks import codes

P = sd.Problem
METHODS = [({"tol": 1e-7}, 1e-6), ({"M": 200, "N": 60, "gamma": 3}, 1e-3)]


@pytest.mark.parametrize(("method", "accuracy"), METHODS)
def test_a_particle_in_a_well(method, accuracy):
    well = P(0.6, 1, "delta(x - 1.5)", 0, 3, "neumann", sd.Interval(-8, 8), velocity="-x")
    solution = sd.solve(replace(well, conservative=True), **method, times=[0.3, 3])
    np.testing.assert_allclose(solution.mass, 1, rtol=1e-9)
    x = np.linspace(-8, 8, 32001)
    exact = [invert(lambda s: 1.5 * s**-0.4 / (s**0.6 + 1), t) for t in solution.t]
    np.testing.assert_allclose(solution.at(x) @ x * (x[1] - x[0]), exact, rtol=accuracy)


@pytest.mark.parametrize("domain", ["interval", "square", "cube"])
def test_boltzmanns_distribution_is_the_limit(domain):
    dimension = ["interval", "square", "cube"].index(domain) + 1
    force = ("-2x", "1", "0")[:dimension] if dimension > 1 else "-2x"
    problem = P(1, 0.5, 1, 0, 40, "neumann", domain, velocity=force, conservative=True)
    solution, points = sd.solve(problem, tol=1e-4), np.random.default_rng(0).random((50, 3))
    potential = points[:, 0] ** 2 - points[:, 1] * (dimension > 1)
    weighted = solution.at(points[:, :dimension])[0] * np.exp(potential / 0.5)
    assert np.ptp(weighted) < 2e-3 * weighted.mean()
    assert solution.mass[0] == pytest.approx(1, rel=1e-8)
    assert abs(solution.flux.to_numpy()).max() < 1e-8


def test_a_drift_against_a_wall_that_lets_it_through_gets_a_warning():
    problem = P(0.8, 0.1, 1, boundary="neumann", velocity=1)
    assert "drift-through-wall" in codes(sd.solve(problem, 16, 8), "warning")
    assert "drift-through-wall" not in codes(sd.solve(replace(problem, conservative=True), 16, 8))


@pytest.mark.parametrize(("method", "accuracy"), METHODS)
def test_a_column_with_danckwerts_conditions_and_retardation(method, accuracy):
    ends = {"left": sd.Neumann(2), "right": sd.Outflow()}
    column = P(0.8, 0.6, 0, T=2, boundary=ends, velocity=2, conservative=True, capacity=3)
    line, x = Line(0.8, 0.2, left=(2 / 3, 1, 2 / 3), b=2 / 3), np.linspace(0, 1, 11)
    solution = sd.solve(column, **method, times=2)
    np.testing.assert_allclose(solution.at(x)[0], line.u(x, 2), atol=accuracy)
    np.testing.assert_allclose(solution.flux.iloc[0], 3 * line.inflow(2), atol=5 * accuracy)


@pytest.mark.parametrize("domain", ["interval", "square"])
@pytest.mark.parametrize("method", [{"tol": 1e-6}, {"M": 10, "N": 30, "scheme": "radau"}])
def test_the_mass_of_two_layers_counts_their_capacities(domain, method):
    layers = P(0.7, 1, "x < 0.4", T=2, domain=domain, capacity="where(x < 0.4, 1, 5)")
    fed = sd.solve(replace(layers, boundary={"right": sd.Neumann(2)}), **method, times=2)
    assert fed.mass[0] == pytest.approx(0.4 + 2 * 2**0.7 / gamma(1.7), rel=1e-5)
    closed = sd.solve(replace(layers, alpha=1, T=50, boundary="neumann"), **method, times=50)
    np.testing.assert_allclose(closed.u, 0.4 / 3.4, rtol=1e-5)


@pytest.mark.parametrize(("method", "accuracy"), METHODS)
@pytest.mark.parametrize(
    ("condition", "end"),
    [(sd.Dirichlet, (1, 0, 1)), (sd.Neumann, (0, 1, 1)), (lambda g: sd.Robin(3, g), (3, 1, 3))],
)
def test_a_measured_series_is_a_sum_of_ramps(condition, end, method, accuracy):
    t, values = np.array([0, 0.2, 0.25, 0.6, 1]), np.array([0, 1, -0.5, 0.3, 0.4])
    line, x = Line(0.6, left=end), np.linspace(0, 1, 11)
    kinks = np.diff(np.diff(values) / np.diff(t), prepend=0)
    exact = sum(
        kink * invert(lambda s: line.transform(x, s)[0] / s, 1 - start)
        for kink, start in zip(kinks, t, strict=False)
    )
    solution = sd.solve(P(0.6, u0=0, boundary={"left": condition((t, values))}), **method, times=1)
    np.testing.assert_allclose(solution.at(x)[0], exact, atol=accuracy)
