import numpy as np
import pytest
from scipy.special import gamma

import subdiffusion as sd
from tests.laplace import Line, invert

VALUE, FLUX, BATH = (1, 0, 2), (0, 1, 3), (4, 1, 6)
CASES = {
    "dirichlet": Line(0.6, left=VALUE, right=(1, 0, -1)),
    "neumann": Line(0.4, u0=1, left=FLUX, right=(0, 1, -1)),
    "bath": Line(0.8, 0.5, left=BATH, right=(1, 1, -2)),
    "dirichlet and neumann": Line(0.5, u0=1, left=VALUE, right=FLUX, f=2),
    "bath and dirichlet": Line(1, left=BATH, right=VALUE),
    "drift with decay": Line(0.7, 0.2, left=VALUE, right=(0, 1, 0), b=1.5, k=2),
    "drift against a bath": Line(0.3, 0.5, u0=1, left=BATH, right=VALUE, b=-2),
    "cylinder": Line(0.6, u0=1, right=VALUE, geometry="cylinder", L=2),
    "sphere": Line(0.6, u0=1, right=VALUE, geometry="sphere", L=2, k=1),
    "sphere in a bath": Line(0.9, right=BATH, geometry="sphere", f=1),
    "point mass": Line(0.5, left=(1, 0, 0), right=BATH, point=0.5, b=1),
    "SI": Line(0.6, 1e-10, right=(2e-5, 1, 2e-5), geometry="sphere", L=1e-5, k=1e-3),
}


def rates(errors):
    return -np.diff(np.log2(errors), axis=0)


def test_the_inversion_itself():
    found = invert(lambda s: s**-0.7 / (s**0.3 + 2), 1.5)
    assert found == pytest.approx(sd.mittag_leffler(-2 * 1.5**0.3, 0.3), abs=1e-11)


@pytest.mark.parametrize("scheme", ["dg", pytest.param("l1", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_the_solution_and_its_flux_converge_at_rate_2(name, scheme):
    line = CASES[name]
    problem, N = line.problem(0.3), 8000 if scheme == "dg" else 60_000
    solutions = [sd.solve(problem, M, N, 3, scheme=scheme, keep=0.3) for M in (8, 16, 32)]
    errors = [line.error(solution)[0] for solution in solutions]
    np.testing.assert_allclose(rates(errors), 2, atol=0.15)
    if scheme == "dg":
        exact = line.inflow(0.3)
        shell = {"slab": 1, "cylinder": 2 * np.pi * line.L, "sphere": 4 * np.pi * line.L**2}
        exact *= [line.geometry == "slab", shell[line.geometry]]
        gaps = [abs(s.flux.iloc[-1][["left", "right"]] - exact).max() for s in solutions]
        assert gaps[-1] < 1e-12 * abs(exact).max() or rates(gaps).min() > 1.8


def test_periodic_ends_carry_a_wave_around():
    alpha, wave = 0.7, 2 * np.pi
    problem = sd.Problem(alpha, 0.1, "1 + cos(2πx)", T=0.2, boundary="periodic", velocity=0.5)
    amplitude = [
        invert(lambda s, part=part: s ** (alpha - 1) * part(s**alpha + 0.1 * wave**2), 0.2)
        for part in (lambda a: a / (a**2 + np.pi**2), lambda a: np.pi / (a**2 + np.pi**2))
    ]
    errors = []
    for M in (16, 32, 64):
        solution = sd.solve(problem, M, 400, 3)
        exact = 1 + amplitude @ np.array([np.cos(wave * solution.x), np.sin(wave * solution.x)])
        errors.append(abs(solution.u[-1] - exact).max())
        np.testing.assert_allclose(solution.mass, 1, atol=1e-12)
        np.testing.assert_allclose(solution.flux.sum(axis=1), 0, atol=1e-10)
    np.testing.assert_allclose(rates(errors), 2, atol=0.1)


@pytest.mark.parametrize("alpha", [0.4, 1])
def test_a_dirichlet_value_that_jumps_in_time_is_a_sum_of_two_starts(alpha):
    step = Line(alpha, left=(1, 0, 1))
    problem = sd.Problem(alpha, u0=0, boundary={"left": sd.Dirichlet("1 + 2(t > 0.5)")})
    solution = sd.solve(problem, 128, 4000, 1)
    exact = step.u(solution.x, 1) + 2 * step.u(solution.x, 0.5)
    np.testing.assert_allclose(solution.u[-1], exact, atol=2e-5)
    assert solution.u[2000, 0] == pytest.approx(1) == solution.u[2001, 0] - 2
    inflow = step.inflow(1) + 2 * step.inflow(0.5)
    np.testing.assert_allclose(solution.flux.iloc[-1], inflow, atol=5e-5)


def test_a_point_source_settles_on_greens_function():
    problem = sd.Problem(1, 2, u0=0, source="3 delta(x - 0.3)", T=50)
    solution = sd.solve(problem, 7)
    green = 1.5 * np.minimum(solution.x * 0.7, 0.3 * (1 - solution.x))
    np.testing.assert_allclose(solution.u[-1], green, atol=1e-12)
    np.testing.assert_allclose(solution.flux.iloc[-1], [-2.1, -0.9], atol=1e-11)


@pytest.mark.parametrize(
    ("domain", "u0", "mass"),
    [
        (sd.Interval(0, 2, geometry="sphere"), 1, 32 * np.pi / 3),
        (sd.Interval(1, 2, geometry="cylinder"), "x", 14 * np.pi / 3),
        (sd.Interval(0, 2, geometry="sphere"), "5 delta(x)", 5),
        (sd.Interval(0, 2, geometry="sphere"), "delta(x - 0.7)", 4 * np.pi * 0.49),
        (sd.Box(), "2 delta(x - 0.3) delta(y - 1/3) + 1", 3),
    ],
)
def test_masses_are_weighted_and_conserved(domain, u0, mass):
    solution = sd.solve(sd.Problem(0.5, u0=u0, T=1e8, boundary="neumann", domain=domain), 6, 20)
    np.testing.assert_allclose(solution.mass, mass, rtol=1e-10)
    np.testing.assert_allclose(solution.u[-1], solution.mean[-1], rtol=1e-2)


def test_a_constant_inflow_raises_the_mass_as_a_power():
    solution = sd.solve(sd.Problem(0.6, u0=0, boundary=sd.Neumann(1.5)), 4, 40_000, 4, keep=1)
    assert solution.mass[-1] == pytest.approx(3 / gamma(1.6), abs=1e-9)


def test_a_linear_decay_follows_mittag_leffler():
    problem = sd.Problem(0.6, u0=1, boundary="neumann", reaction="3(0.5 - u)")
    final = sd.solve(problem, 4, 2000, 4).u[-1]
    np.testing.assert_allclose(final, 0.5 + 0.5 * sd.mittag_leffler(-3, 0.6), atol=1e-8)
