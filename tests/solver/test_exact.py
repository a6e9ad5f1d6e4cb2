"""The Mittag-Leffler series of `exact_solution`, against independent closed forms."""

import mpmath
import numpy as np
import pytest
from scipy.special import erf, erfcx

import subdiffusion as sd


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_heat_at_small_times_is_the_error_function(boundary):
    problem = sd.Problem(1, 3, "0.3 < x < 0.6", boundary=boundary, domain=sd.Interval(-1, 1))
    x, t = np.linspace(0.25, 0.65, 81), 1e-5
    expected = (erf((x - 0.3) / np.sqrt(12 * t)) - erf((x - 0.6) / np.sqrt(12 * t))) / 2
    np.testing.assert_allclose(sd.exact_solution(problem)(x, t), expected, atol=1e-6)


@pytest.mark.parametrize("t", [1e-7, 1e-2, 1])
def test_constant_data_against_laplace_inversion(t):
    x = np.array([0.003, 0.1, 0.5])

    def transform(s, position):
        root = s**0.3
        return (1 - mpmath.cosh(root * (position - 0.5)) / mpmath.cosh(root / 2)) / s

    expected = [float(mpmath.invertlaplace(lambda s, p=p: transform(s, p), t)) for p in x]
    np.testing.assert_allclose(sd.exact_solution(sd.Problem(0.6, u0=1))(x, t), expected, atol=1e-6)


def test_a_mode_of_a_box():
    problem = sd.Problem(
        0.5, 2, "cos(πx/2) cos(2πz)", boundary="neumann", domain=sd.Box((0, 0, 0), (2, 3, 1))
    )
    points, t = np.random.default_rng(0).uniform(size=(9, 3)), np.array([0, 0.1, 1])
    mode = np.cos(np.pi * points[:, 0] / 2) * np.cos(2 * np.pi * points[:, 2])
    expected = np.outer(erfcx(2 * 4.25 * np.pi**2 * np.sqrt(t)), mode)
    np.testing.assert_allclose(sd.exact_solution(problem)(points, t), expected, atol=1e-12)


def test_a_jump_on_the_square_equals_the_jump_on_the_line():
    square, line = (
        sd.exact_solution(sd.Problem(0.5, u0="x < 0.3", boundary="neumann", domain=domain), 64)
        for domain in (sd.Box(), sd.Interval())
    )
    points = np.random.default_rng(0).uniform(size=(20, 2))
    np.testing.assert_allclose(square(points, 0.5), line(points[:, 0], 0.5), atol=1e-6)


def test_the_series_says_where_it_is_not_accurate():
    problem, x = sd.Problem(0.5), np.linspace(0, 1, 4001)
    few = sd.exact_solution(problem, modes=64)
    with pytest.warns(UserWarning, match="Up to t = 1e-07"):
        error = few(x, 1e-7) - sd.exact_solution(problem)(x, 1e-7)
    assert few.truncation(1e-7) == pytest.approx(np.sqrt(np.mean(error**2)), rel=0.5)
    study = sd.spatial_study(problem, [64], N=20, gamma=20, reference="exact")
    assert study.errors["H1"][64].isna().iloc[0]
    assert np.isfinite(study.table["H1"][64])
    assert any("not accurate enough" in remark for remark in study.remarks)
