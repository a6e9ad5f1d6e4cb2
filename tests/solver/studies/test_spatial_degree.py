"""`spatial_study` with elements of the degrees 2 and 3."""

import numpy as np
import pytest
from scipy.special import erfcx

import subdiffusion as sd
from subdiffusion.studies import error_norms, high_degree_norms
from tests.remarks import codes, raises

pytestmark = pytest.mark.filterwarnings("ignore::subdiffusion.RemarkWarning")
T = 0.01


def step(alpha, left):
    return sd.Problem(alpha, 1, f"{left!r} < x < {1 - left!r}", T=T)


def series_error(solution, alpha, left):
    """The L² error at T against the Mittag-Leffler series, which is elementary for these α."""
    k = np.pi * np.arange(1, 4000, 2)
    decay = np.exp(-(k**2) * T) if alpha == 1 else erfcx(k**2 * np.sqrt(T))
    points, weights = np.polynomial.legendre.leggauss(6)
    pieces = 3 * solution.M  # so that the jumps lie on their ends
    x = ((np.arange(pieces)[:, None] + (points + 1) / 2) / pieces).ravel()
    u = np.sin(np.outer(x, k)) @ (4 * np.cos(k * left) / k * decay)
    return np.sqrt(np.tile(weights, pieces) @ (solution.at(x)[-1] - u) ** 2 / (2 * pieces))


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(
    ("alpha", "left", "limit"), [(0.5, 1 / 3, 2.5), (1, 1 / 3, np.inf), (0.5, 1 / 4, np.inf)]
)
def test_memory_limits_the_rate_on_a_step_inside_cells(alpha, left, limit, degree):
    problem, rate = step(alpha, left), min(degree + 1, limit)
    study = sd.spatial_study(problem, [16, 32], 256, N=40, gamma=5, delta=0.5, degree=degree)
    solutions = (sd.solve(problem, M, tol=1e-10, degree=degree) for M in study.M)
    coarse, fine = (series_error(solution, alpha, left) for solution in solutions)
    assert np.log2(coarse / fine) == pytest.approx(rate, abs=0.05)
    np.testing.assert_allclose(study.errors["L2"].iloc[-1], [coarse, fine], rtol=0.02)
    last = study.table.iloc[-1]
    np.testing.assert_allclose(last[["L2_rate", "H1_rate"]], [rate, rate - 1], atol=0.06)
    assert codes(study) == ["theorem-degree"] * (degree > 1)
    assert np.isnan(study.slope().predicted) == (degree > 1)


@pytest.mark.parametrize("degree", [2, 3])
def test_the_series_and_a_fine_mesh_measure_the_same(degree):
    settings = {"M": [8, 16], "N": 60, "gamma": 4, "delta": 0.5, "degree": degree}
    exact = sd.spatial_study(step(0.5, 1 / 3), reference="exact", scheme="radau", **settings)
    fine = sd.spatial_study(step(0.5, 1 / 3), M_ref=256, **settings)
    np.testing.assert_allclose(exact.table, fine.table, rtol=0.01)
    assert "time-error-in-rates" not in codes(exact)


@pytest.mark.parametrize("reference", ["exact", "fine"])
def test_time_errors_that_mask_the_rate_get_a_warning(reference):
    def study(**steps):
        return sd.spatial_study(
            step(0.5, 1 / 4), [16, 32], reference=reference, delta=0.5, degree=2, **steps
        )

    masked, clear = study(N=40, gamma=2), study(N=200, gamma=5, scheme="radau")
    assert "time-error-in-rates" in codes(masked) and masked.table["L2_rate"][32] < 2.8
    assert "time-error-in-rates" not in codes(clear)
    assert clear.table["L2_rate"][32] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize(("left", "slope"), [(1 / 3, -0.5), (1 / 4, -0.625)])
def test_the_first_step_does_not_spoil_the_fitted_slope(left, slope):
    def fit(gamma):
        return sd.spatial_study(step(0.5, left), [128], N=40, gamma=gamma, degree=2).slope()

    assert np.isnan((empty := fit(2)).fitted)
    assert fit(empty.gamma_needed).fitted == pytest.approx(slope, abs=0.1)


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize(
    ("domain", "u", "M"),
    [
        (sd.Interval(0, 1, geometry="sphere"), "cos(2x)", [8, 12]),
        ("square", "sin(2x + y)", [4, 8]),
        pytest.param("cube", "sin(x + y - z)", [2, 4], marks=pytest.mark.slow),
    ],
)
def test_smooth_solutions_have_the_full_rates(domain, u, M, degree):
    problem = sd.manufactured(
        u, 0.5, "2 + x", domain=domain, boundary="neumann" if "y" not in u else "dirichlet"
    )
    exact, typed, fine = (
        sd.spatial_study(problem, M, N=3, reference=reference, h1_norm="kappa", degree=degree)
        for reference in ("exact", u, "fine")
    )
    last = exact.table.iloc[-1]
    np.testing.assert_allclose(last[["L2_rate", "H1_rate"]], [degree + 1, degree], atol=0.15)
    np.testing.assert_allclose(typed.table, exact.table, rtol=1e-3)
    np.testing.assert_allclose(fine.table, exact.table, rtol=0.04)
    assert "theorem-extra-terms" not in codes(exact)


@pytest.mark.parametrize(
    ("domain", "kappa"),
    [("interval", "1 + 9 (x > 1/3)"), ("interval", "1 + (x > t/2)"), ("l-shape", "2 + x + t")],
)
def test_the_norms_agree_with_those_for_linear_elements(domain, kappa):
    problem = sd.Problem(0.5, kappa, "1", domain=domain)
    *coarse, fine = (sd.solve(problem, M, 4) for M in (2, 4, 8))
    general, linear = (
        module.errors_against_fine_mesh(problem, coarse, fine, True, lambda fraction: None)
        for module in (high_degree_norms, error_norms)
    )
    np.testing.assert_allclose(general, linear, rtol=1e-7)


def test_a_solution_that_every_mesh_holds_has_no_rates():
    study = sd.spatial_study(sd.manufactured("x^2", 0.5), [4, 8], N=4, degree=2)
    assert (study.table["L2"] == 0).all() and study.table["L2_rate"].isna().all()


def test_bad_degrees_are_refused():
    for degree in (0, 4, 2.5, True, "2"):
        with pytest.raises(ValueError, match="degree"):
            sd.spatial_study(sd.Problem(0.5), degree=degree)
    with raises("conflicting-arguments"):
        sd.spatial_study(sd.Problem(0.5, u0="sine"), degree=2, projection="ritz")
    with raises("too-many-nodes"):
        sd.spatial_study(sd.Problem(0.5, domain="cube"), [4, 8], 32, degree=3)
