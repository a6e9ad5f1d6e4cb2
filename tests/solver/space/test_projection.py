import math

import mpmath
import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import model_of
from subdiffusion.quadrature.cells import space_integrand
from tests.remarks import raises


def initial_values(problem, M, **options):
    return sd.solve(problem, M, 1, **options).u[0]


def exact_loads(second_antiderivative, x):
    """∫fφᵢ for the inner hats is a second difference of f's second antiderivative."""
    with mpmath.workdps(40):
        nodes = [mpmath.mpf(value) for value in x]
        values = np.array([second_antiderivative(node) for node in nodes])
        return np.diff(np.diff(values) / np.diff(nodes)).astype(float)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(s, marks=pytest.mark.slow) for s in range(4, 12))]
)
@pytest.mark.parametrize(
    ("power", "tolerance"), [(0, 1e-12), (1, 1e-12), (0.5, 1e-12), (-0.25, 1e-10)]
)
@pytest.mark.parametrize("as_formula", [True, False])
def test_jumps_kinks_and_singularities_anywhere(seed, power, tolerance, as_formula):
    rng = np.random.default_rng(seed)
    M = int(rng.choice([2, 3, 7, 64, 1001]))
    c = [rng.uniform(), 1 / M, 1 / M + 1e-9, 0.0][seed % 4]
    u0 = f"(x > {c!r}) * |x - {c!r}|^{power}"
    problem = sd.Problem(
        0.5, u0=u0 if as_formula else lambda x: np.where(x > c, abs(x - c) ** power, 0)
    )
    loads = (space_of(problem, M).mass @ initial_values(problem, M))[1:-1]
    expected = exact_loads(
        lambda x: max(x - c, 0) ** (power + 2) / ((power + 1) * (power + 2)), np.arange(M + 1) / M
    )
    np.testing.assert_allclose(loads, expected, rtol=0, atol=tolerance)


def test_a_very_narrow_pulse_in_a_formula_keeps_its_mass():
    problem = sd.Problem(0.5, u0="1e8 (0.4 < x < 0.40000001)", boundary="neumann")
    assert sd.solve(problem, 2, 1).mass[0] == pytest.approx(1, rel=1e-7)


def test_a_callable_written_for_single_numbers():
    problem = sd.Problem(0.5, lambda x, t: 1 + math.sin(t), lambda x: 1.0 if x < 0.3 else 0.0)
    expected = sd.solve(sd.Problem(0.5, "1 + sin(t)", "x < 0.3"), 5, 3).u
    np.testing.assert_allclose(sd.solve(problem, 5, 3).u, expected, atol=1e-11)


@pytest.mark.parametrize(
    ("domain", "M", "u0", "expected", "tolerance"),
    [
        (sd.Box(), 2, "(x-.47)^2 + (y-.52)^2 < .09", np.pi * 0.09, 2e-7),
        (sd.Box(), 97, "(x-.47)^2 + (y-.52)^2 < .09", np.pi * 0.09, 2e-7),
        (sd.Box(), 16, "x < 1/3", 1 / 3, 1e-9),
        (sd.Box(), 16, "offset_step", (5 / 7 - 1 / 3) ** 2, 1e-6),
        (sd.Box(), 8, "(x^2 + y^2)^(-1/2)", 2 * np.arcsinh(1), 1e-6),
        (sd.DOMAINS["cube"], 4, "x + y/2 + z/3 < 0.3", 0.3**3, 1e-6),
        (sd.DOMAINS["cube"], 12, "disc", 4 / 3 * np.pi * 0.3**3, 1e-5),
    ],
)
def test_jumps_across_triangles_and_tetrahedra(domain, M, u0, expected, tolerance):
    mesh, field = domain.mesh(M), model_of(sd.Problem(0.5, u0=u0, domain=domain)).u0
    assert space_integrand(
        field, mesh.corners, mesh.volumes
    ).cell_integrals().sum() == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("u0", ["hat", "x^0.75 (1-x)", "sine"])
def test_ritz_interpolates_in_1d_when_kappa_is_constant(u0):
    problem = sd.Problem(0.5, 3, u0)
    expected = model_of(problem).u0(np.linspace(0, 1, 8)[None])[0]
    np.testing.assert_allclose(initial_values(problem, 7, projection="ritz"), expected, atol=1e-13)


def test_ritz_is_weighted_by_kappa():
    """For one hat φ, the value of Rₕu is ∫κu′φ′ / ∫κφ′²."""
    found = initial_values(sd.Problem(0.5, "1 + x^2", "parabola"), 2, projection="ritz")[1]
    load = 2 * mpmath.quad(lambda x: (1 + x**2) * abs(1 - 2 * x), [0, 0.5, 1])
    assert found == pytest.approx(float(load) / (4 * 4 / 3), rel=1e-8)


@pytest.mark.parametrize("domain", [sd.Interval(1, 3), sd.DOMAINS["hexagon"], sd.DOMAINS["cube"]])
@pytest.mark.parametrize("projection", ["l2", "ritz"])
def test_both_projections_keep_a_linear_function(domain, projection):
    problem = sd.Problem(0.5, "2 + x", "3 - 2x", boundary="neumann", domain=domain)
    solution = sd.solve(problem, 4, 1, projection=projection)
    np.testing.assert_allclose(
        solution.u[0], 3 - 2 * solution.x.reshape(len(solution.x), -1)[:, 0], atol=1e-7
    )


def test_ritz_in_2d_converges_to_smooth_data():
    problem = sd.Problem(0.5, "1 + x y", "sine", domain=sd.Box())
    errors = [
        abs(
            initial_values(problem, M, projection="ritz")
            - model_of(problem).u0(sd.Box().mesh(M).points.T)[0]
        ).max()
        for M in (8, 16)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("u0", "domain", "reason"),
    [
        ("step", sd.Interval(), "δ = 0.5"),
        ("0.3 < x < 0.6", sd.Interval(), "without bound"),
        ("sqrt(x)(1-x)", sd.Interval(), "without bound"),
        ("x", sd.Interval(), "on the boundary, at x = 1"),
        ("x^-0.1", sd.Interval(), "not finite"),
        ("(x-.5)^2 + (y-.4)^2 < .05", sd.Box(), "without bound"),
    ],
)
def test_ritz_is_refused_outside_h1(u0, domain, reason):
    with raises("ritz-needs-h1", match=reason):
        initial_values(sd.Problem(0.5, u0=u0, domain=domain), 4, projection="ritz")
