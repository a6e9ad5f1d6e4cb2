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
        assert mittag_leffler(-x, alpha, beta) == pytest.approx(float(expected), rel=1e-9)
