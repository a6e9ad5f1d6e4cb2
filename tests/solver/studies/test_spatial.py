import numpy as np
import pytest
from scipy.integrate import quad

import subdiffusion as sd
from subdiffusion.studies import rates
from tests.remarks import codes, raises


def assert_rates(study, tolerance):
    np.testing.assert_allclose(study.table["L2_rate"].iloc[-1], 2, atol=tolerance)
    np.testing.assert_allclose(study.table["H1_rate"].iloc[-1], 1, atol=tolerance)


@pytest.mark.parametrize(
    ("boundary", "u0"),
    [
        ("dirichlet", "singular"),
        ("neumann", "parabola"),
        pytest.param("dirichlet", "parabola", marks=pytest.mark.slow),
        pytest.param("neumann", "singular", marks=pytest.mark.slow),
    ],
)
def test_the_series_and_a_far_finer_mesh_measure_the_same(boundary, u0):
    problem = sd.Problem(0.5, 2, u0, boundary=boundary, domain=sd.Interval(1, 3))
    exact, fine = (
        sd.spatial_study(problem, [16, 32], N=1000, gamma=4, **reference).table
        for reference in ({"reference": "exact"}, {"M_ref": 4096})
    )
    np.testing.assert_allclose(exact, fine, rtol=2e-3)


@pytest.mark.parametrize(
    ("boundary", "u0"),
    [
        ("dirichlet", "step"),
        ("dirichlet", "sine"),
        pytest.param("neumann", "step", marks=pytest.mark.slow),
        ("neumann", "cos(πx)"),
    ],
)
def test_rates_against_exact_solutions(boundary, u0):
    problem = sd.Problem(0.5, 2, u0, boundary=boundary, domain=sd.Interval(1, 3))
    study = sd.spatial_study(problem, [32, 64], N=1500, gamma=4, reference="exact")
    assert_rates(study, 0.02)
    assert "time-error-in-rates" not in codes(study)


def test_an_exact_reference_removes_the_bias_of_a_fine_mesh_from_the_last_rate():
    problem, settings = sd.Problem(0.5), {"M": [32, 64], "N": 1000, "gamma": 4}
    assert sd.spatial_study(problem, **settings).table["L2_rate"][64] == pytest.approx(
        2.06, abs=0.01
    )
    assert sd.spatial_study(problem, **settings, reference="exact").table["L2_rate"][
        64
    ] == pytest.approx(2, abs=0.01)


def test_a_time_error_that_hides_the_rates_gets_a_warning():
    study = sd.spatial_study(sd.Problem(0.5), [64, 128], N=50, reference="exact")
    assert study.table["L2_rate"][128] < 1
    assert "time-error-in-rates" in codes(study, "warning")


@pytest.mark.parametrize("domain", [sd.Interval(), sd.Interval(grading=2, towards=0.3)])
@pytest.mark.parametrize("h1_norm", ["gradient", "kappa"])
@pytest.mark.parametrize("projection", ["l2", "ritz"])
def test_rates_against_a_manufactured_solution(domain, h1_norm, projection):
    source = "Γ(1+α) sin(πx) + (1 + t^α)(π²(1 + x t) sin(πx) − π t cos(πx))"
    problem = sd.Problem(0.6, "1 + x t", "sine", source, domain=domain)
    study = sd.spatial_study(
        problem,
        [32, 64],
        N=400,
        gamma=3.5,
        reference="(1 + t^α) sin(πx)",
        h1_norm=h1_norm,
        projection=projection,
    )
    assert_rates(study, 0.02)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
def test_rates_against_a_manufactured_solution_in_2d(scheme):
    mode = "sin(πx) sin(πy)"
    source = f"t^(1-α)/Γ(2-α) {mode} + (1 + t)(2π²(1 + y t) {mode} − π t sin(πx) cos(πy))".replace(
        "Γ(2-α) ", "Γ(2-α)*"
    )
    problem = sd.Problem(0.5, "1 + y t", "sine", source, domain=sd.Box())

    def exact(x, y, t):
        return (1 + t) * np.sin(np.pi * x) * np.sin(np.pi * y)

    assert_rates(sd.spatial_study(problem, [12, 20], N=5, reference=exact, scheme=scheme), 0.05)


@pytest.mark.parametrize(
    "domain",
    [
        pytest.param(sd.Interval(grading=2, towards=0.25), marks=pytest.mark.slow),
        sd.Interval(nodes=[0, 0.01, 0.3, 0.35, 1]),
    ],
)
def test_rates_on_meshes_that_are_not_quasi_uniform(domain):
    problem = sd.Problem(0.5, domain=domain)
    assert_rates(sd.spatial_study(problem, [64, 128], N=1000, gamma=4, reference="exact"), 0.04)


def test_a_wrong_exact_solution_gets_a_warning():
    study = sd.spatial_study(sd.Problem(0.5, u0="sine"), [8, 16], reference="exp(-t) sin(πx)")
    assert "errors-do-not-fall" in codes(study, "warning")


def test_a_level_on_the_end_of_the_window_is_not_counted():
    problem = sd.Problem(0.5, u0="sine", domain=sd.Box())
    slope = sd.spatial_study(problem, [32], N=60, gamma=4, reference="exact").slope()
    assert slope.points == 2
    assert slope.gamma_needed not in (None, 4)


def test_both_norms_equal_plain_quadrature():
    problem = sd.Problem(0.5, "1 + x + 3t", "hat")
    coarse, fine = (sd.solve(problem, M, 2) for M in (3, 6))
    error = fine.u[-1] - np.interp(fine.x, coarse.x, coarse.u[-1])
    l2 = np.sqrt(quad(lambda x: np.interp(x, fine.x, error) ** 2, 0, 1, points=fine.x)[0])
    squares, middles = 6 * np.diff(error) ** 2, (fine.x[1:] + fine.x[:-1]) / 2
    for norm, weights in (("gradient", 1), ("kappa", 4 + middles)):
        found = sd.spatial_study(problem, [3], 6, 2, h1_norm=norm).errors.iloc[-1]
        assert found.tolist() == pytest.approx([l2, np.sqrt((weights * squares).sum())], rel=1e-10)


def test_unknown_regularity_is_noted_and_zero_errors_have_no_rate():
    assert "unknown-delta" in codes(sd.spatial_study(sd.Problem(0.5, u0="x^3"), [4], N=3))
    for problem in (sd.Problem(0.5, u0=0), sd.Problem(0.5, "1 + x t", 0.3, boundary="neumann")):
        for study in (sd.spatial_study, sd.splitting_study, sd.temporal_study):
            table = study(problem).table
            assert not table.iloc[:, 0].any()
            assert table.filter(like="rate").isna().all(axis=None)


@pytest.mark.parametrize(
    ("domain", "u0", "boundary", "M", "N"),
    [
        ("square", "sine", "dirichlet", [8, 16], 200),
        ("square", "cos(πx) cos(2πy)", "neumann", [12, 24], 200),
        pytest.param("cube", "sine", "dirichlet", [5, 10], 120, marks=pytest.mark.slow),
    ],
)
def test_rates_against_mittag_leffler_on_boxes(domain, u0, boundary, M, N):
    problem = sd.Problem(0.5, u0=u0, boundary=boundary, domain=sd.DOMAINS[domain])
    assert_rates(sd.spatial_study(problem, M, N=N, gamma=4, delta=0.5, reference="exact"), 0.1)


def test_rates_on_the_hexagon_with_a_jump_across_the_elements():
    problem = sd.Problem(0.5, "2 + sin(x y + t)", "disc", domain=sd.DOMAINS["hexagon"])
    assert_rates(sd.spatial_study(problem, [4, 8, 16], N=10), 0.06)


@pytest.mark.parametrize(("M", "end"), [(32, 0.01), (48, 16 / 48**2), (64, 0.005)])
def test_the_window_is_stretched_only_for_coarse_meshes(M, end):
    assert rates.window(sd.Problem(0.5, domain="square"), M) == pytest.approx((4 / M**2, end))


def test_the_noise_of_the_iterative_steps_shows_no_rates():
    constant = sd.Problem(0.5, "1 + sin(x y t)", 1, "sin(t)", 1, "neumann", "square", "-u")
    assert not sd.spatial_study(constant, [2, 4], N=60).errors.to_numpy().any()


def test_the_slope_of_a_jump_in_2d():
    problem = sd.Problem(0.7, u0="disc", T=0.002, domain=sd.Box())
    slope = sd.spatial_study(problem, [48], 144, N=24, gamma=3).slope()
    assert slope.fitted == pytest.approx(-0.525, abs=0.07)


def test_the_l_shape_loses_its_rate_and_grading_restores_it():
    def study(grading):
        domain = sd.Polygon(sd.DOMAINS["l-shape"].vertices, grading)
        return sd.spatial_study(sd.Problem(0.5, u0=1, domain=domain), [4, 8], N=4)

    assert study(1).table["L2_rate"][8] < 1.85
    assert_rates(study(2), 0.07)


@pytest.mark.parametrize("domain", ["interval", "square"])
def test_an_exact_solution_serves_as_the_reference(domain):
    problem = sd.Problem(0.5, u0="sine", domain=domain)
    given, named = (
        sd.spatial_study(problem, [4, 8], N=10, reference=reference).errors
        for reference in (sd.exact_solution(problem), "exact")
    )
    np.testing.assert_allclose(given, named, rtol=1e-9)
    elsewhere = sd.exact_solution(sd.Problem(0.5, domain=sd.Interval(0, 2)))
    with raises("reference-on-other-domain"):
        sd.spatial_study(problem, reference=elsewhere)
