import mpmath
import numpy as np
import pytest
from scipy.special import erfcx

from subdiffusion import mittag_leffler


def test_half_order_is_the_scaled_error_function_on_the_whole_axis():
    x = np.logspace(-12, 12, 500)
    np.testing.assert_allclose(mittag_leffler(-x, 0.5), erfcx(x), rtol=1e-13)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.8, 0.999])
@pytest.mark.parametrize("beta", [1, 1.7])
def test_against_laplace_inversion_in_high_precision(alpha, beta):
    for x in (0.09, 0.11, 3, 199, 201, 1e5):
        with mpmath.workdps(40):
            a = mpmath.mpf(alpha)
            expected = mpmath.invertlaplace(lambda s, a=a, x=x: s ** (a - beta) / (s**a + x), 1)
        assert mittag_leffler(-x, alpha, beta) == pytest.approx(float(expected), rel=1e-11, abs=0)


def series_reference(z, alpha, beta):
    """The defining series, with enough digits to make up for cancellation."""
    peak = abs(z) ** (1 / alpha)
    with mpmath.workdps(30 + int(peak)):
        total, k, term = 0, 0, 1
        while alpha * k < peak + 2 or abs(term) > 1e-22 * abs(total):
            term = mpmath.mpf(z) ** k * mpmath.rgamma(mpmath.mpf(alpha) * k + beta)
            total, k = total + term, k + 1
        return float(total)


def test_a_large_beta_with_a_small_alpha():
    assert mittag_leffler(0.11, 0.1, 10) == pytest.approx(
        series_reference(0.11, 0.1, 10), rel=1e-14, abs=0
    )


def test_random_orders_and_arguments_against_the_series():
    rng = np.random.default_rng(0)
    for _ in range(250):
        alpha = rng.choice([rng.uniform(0.05, 2), 1, 2, 0.999, 1.001], p=[0.8, *[0.05] * 4])
        beta = rng.choice([rng.uniform(0, 10), rng.uniform(0, 2), 1, alpha])
        z = rng.choice([-1, 1]) * np.exp(rng.uniform(-2.5, alpha * np.log(60)))
        # Near a zero of E only the error against the neighbouring values can be small.
        size = abs(mittag_leffler(z * np.array([0.9, 1]), alpha, beta)).max()
        assert abs(mittag_leffler(z, alpha, beta) - series_reference(z, alpha, beta)) < 1e-11 * size


def test_no_pole_disturbs_the_rule_as_it_crosses_the_contour():
    x = np.concatenate([np.linspace(0.01, 30, 20_000), np.linspace(30, 600, 2000)])
    np.testing.assert_allclose(mittag_leffler(-(x**2), 2), np.cos(x), rtol=0, atol=1e-12)
    np.testing.assert_allclose(mittag_leffler(x**2, 2, 2), np.sinh(x) / x, rtol=1e-12)
    np.testing.assert_allclose(mittag_leffler(x, 1, 2), np.expm1(x) / x, rtol=1e-12)


def test_zero_huge_and_non_finite_arguments():
    values = mittag_leffler([[-np.inf, 0, 1e3, 1e300, np.inf, np.nan]], 0.3)
    np.testing.assert_array_equal(values, [[0, 1, np.inf, np.inf, np.inf, np.nan]])
