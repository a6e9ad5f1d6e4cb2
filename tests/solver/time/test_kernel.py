import numpy as np
import pytest
from scipy.special import gamma

from subdiffusion.time.kernel import CaputoKernel


@pytest.mark.parametrize("alpha", [1e-9, 0.01, 0.3, 0.7, 0.999, 1 - 1e-9])
@pytest.mark.parametrize("shortest", [1e-2, 1e-40])
def test_the_exponentials_sum_to_the_power_law(alpha, shortest):
    kernel, t = CaputoKernel(alpha).exponentials(shortest), np.geomspace(shortest, 1, 700)
    assert (kernel.weights > 0).all()
    found = np.exp(-np.outer(t, kernel.rates)) @ kernel.weights
    np.testing.assert_allclose(found, t**-alpha / gamma(1 - alpha), rtol=2e-9)
