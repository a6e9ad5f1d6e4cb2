"""The Mittag-Leffler function E_(α,β)(z) = Σ z^k / Γ(αk + β), for real z."""

import numpy as np
import pymittagleffler
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import rgamma

from subdiffusion import checks
from subdiffusion.arrays import Array

SMALL, LARGE = 0.1, 200.0


def mittag_leffler(z: ArrayLike, alpha: float, beta: float = 1.0) -> Array:
    """E_(α,β)(z) for real z, 0 < α ≤ 2 and 0 < β ≤ 10. Overflow gives a value that is not finite.

    The two series cover the ends of the axis, where they are exact to rounding and far quicker
    than the contour integral of pymittagleffler.
    """
    alpha = checks.number("alpha", alpha, "a number in (0, 2]", above=0, most=2)
    beta = checks.number("beta", beta, "a number in (0, 10]", above=0, most=10)
    if np.asarray(z).dtype.kind not in "biuf":
        raise checks.refusal("z", z, "real numbers")
    z = np.asarray(z, dtype=float)
    with np.errstate(all="ignore"):
        if alpha == 1 and beta == 1:
            return np.exp(z)
        values = np.full(z.shape, np.nan)
        near = np.abs(z) <= SMALL
        values[near] = polyval(z[near], rgamma(alpha * np.arange(18) + beta))
        far = (z <= -LARGE) & (alpha <= 1)
        inverse = 1 / z[far]
        values[far] = -inverse * polyval(inverse, rgamma(beta - alpha * np.arange(1, 10)))
        between = ~near & ~far & np.isfinite(z)
        if between.any():
            values[between] = np.real(pymittagleffler.mittag_leffler(z[between], alpha, beta))
    return values[()]
