"""Evaluate the Mittag-Leffler function E_(α,β)(z) = Σ z^k / Γ(αk + β) for real z.

Near 0 the power series is summed. For large |z| the asymptotic series −Σ z^(−k) / Γ(β − αk), k ≥ 1,
is used, plus the residues of any poles. In between, E is the inverse Laplace transform

    E_(α,β)(z) = (1/2πi) ∫ e^s s^(α−β) / (s^α − z) ds.

The trapezoidal rule approximates it on the parabola s = μw² with Re w = 1, as in Weideman and
Trefethen, "Parabolic and hyperbolic contours for computing the Bromwich integral" (2007). The error
that a pole s^α = z causes in that rule is known exactly and is corrected, so one contour serves
every z.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import rgamma

from subdiffusion import checks
from subdiffusion.arrays import Array

SERIES_LIMIT = 0.1  # the power series is used up to this |z|
ASYMPTOTIC_LIMIT = 200.0  # the asymptotic series is used from |z| = this^max(α, 1) on
BLOCK_SIZE = 1024  # points summed at once, so that their terms fit in the processor's cache


def mittag_leffler(z: ArrayLike, alpha: float, beta: float = 1.0) -> Array:
    """E_(α,β)(z) for real `z`, 0 < `alpha` ≤ 2 and 0 < `beta` ≤ 10, in the shape of `z`.

    Overflow gives a value that is not finite.

    >>> print(f"{mittag_leffler(-1, 0.5):.12f}")
    0.427583576156
    """
    alpha = checks.number("alpha", alpha, "a number in (0, 2]", above=0, most=2)
    beta = checks.number("beta", beta, "a number in (0, 10]", above=0, most=10)
    if np.asarray(z).dtype.kind not in "biuf":
        raise checks.refusal("z", z, "real numbers")
    return unchecked_mittag_leffler(z, alpha, beta)


def unchecked_mittag_leffler(z: ArrayLike, alpha: float, beta: float = 1.0) -> Array:
    """`mittag_leffler` without the checks, since derivatives of E need β outside (0, 10]."""
    z, alpha, beta = np.asarray(z, dtype=float), float(alpha), float(beta)
    with np.errstate(all="ignore"):
        if alpha == 1 and beta == 1:
            return np.exp(z)
        values, size = np.empty(z.shape), np.abs(z)
        near, far = size <= SERIES_LIMIT, size >= ASYMPTOTIC_LIMIT ** max(alpha, 1)
        for mask, method in (
            (near, _series),
            (far, _asymptotic),
            (~(near | far), _contour_integral),
        ):
            if mask.any():
                values[mask] = method(z[mask], alpha, beta)
    return values[()]


def _series(z: Array, alpha: float, beta: float) -> Array:
    return polyval(z, rgamma(alpha * np.arange(18) + beta))


def _asymptotic(z: Array, alpha: float, beta: float) -> Array:
    inverse = 1 / z
    values = -inverse * polyval(inverse, rgamma(beta - alpha * np.arange(1, 10)))
    for mask, pole, count in _poles(z, alpha):
        values[mask] += count * _residue(pole, alpha, beta).real
    return values


def _contour_integral(z: Array, alpha: float, beta: float) -> Array:
    """E at the points z (n,), by the trapezoidal rule with corrections for the poles."""
    scale, step = _parabola(beta)
    shifts, values = np.full(z.shape, 0.5), np.zeros(z.shape)
    for mask, pole, count in _poles(z, alpha):
        w = np.sqrt(pole / scale)
        # There are two grids, half a step apart. Take the one whose nodes are farther from the
        # pole.
        shifts[mask] = shift = np.where(np.cos(2 * np.pi * w.imag / step) > 0, 0.5, 0.0)
        # The correction is this multiple of the residue. It tends to 1 for a pole far to the right
        # of the contour, and to 0 for one far to the left.
        factor = 1 / (1 - np.exp(2 * np.pi * ((1 - w) / step + 1j * shift)))
        # A pole close to the branch point needs no correction, as the branch cut cancels its
        # effect.
        matters = w.real > (beta - 0.5) * step / np.pi
        factor = factor if count == 2 else factor.real
        values[mask] = np.where(matters, count * (factor * _residue(pole, alpha, beta)).real, 0)
    for offset in (0.0, 0.5):
        chosen = np.flatnonzero(shifts == offset)
        for start in range(0, len(chosen), BLOCK_SIZE):
            block = chosen[start : start + BLOCK_SIZE]
            values[block] += _trapezoid(z[block], *_nodes_and_weights(alpha, beta, offset))
    return values


def _poles(z: Array, alpha: float) -> list[tuple[Any, Any, int]]:
    """The poles, which are the roots of s^α = z on the principal branch.

    For each sign of z that has poles, the list holds a mask of those z, one pole for each of them,
    and the number of poles: 1 for a real pole, and 2 for a conjugate pair.
    """
    poles = []
    if (positive := z > 0).any():
        poles.append((positive, np.minimum(z[positive] ** (1 / alpha), 1e300), 1))
    if alpha > 1 and (negative := z < 0).any():
        rotation = 1j * np.exp(1j * np.pi * (1 / alpha - 0.5))  # exactly i at α = 2
        poles.append((negative, (-z[negative]) ** (1 / alpha) * rotation, 2))
    return poles


def _residue(pole: Any, alpha: float, beta: float) -> Any:
    """The residue of e^s s^(α−β) / (s^α − z) at `pole`."""
    return np.exp(pole + (1 - beta) * np.log(pole)) / alpha


def _parabola(beta: float) -> tuple[float, float]:
    """The parabola's scale μ, and the step of the trapezoidal rule in Im w.

    For β ≥ 2 the parabola passes through the saddle point s = β of e^s s^(−β), which avoids
    cancellation between the terms.
    """
    return max(beta, 2), 2 * np.pi / (40 + 3.5 * abs(beta))


@lru_cache(64)
def _nodes_and_weights(alpha: float, beta: float, shift: float) -> tuple[Any, Any]:
    """s^α and the weights at the nodes Im w = (k + shift)·step on the parabola's upper half.

    The lower half gives the complex conjugate, so nodes off the real axis count twice.
    """
    scale, step = _parabola(beta)
    w = 1 + 1j * np.arange(shift * step, np.sqrt(44 / scale), step)
    s = scale * w**2
    weights = step * scale / np.pi * w * np.exp(s) * s ** (alpha - beta) * np.where(w.imag, 2, 1)
    return s**alpha, weights


def _trapezoid(z: Array, powers: Any, weights: Any) -> Array:
    """Re Σ weight/(power − z). Real arithmetic is several times faster here than complex."""
    gaps = powers.real[:, None] - z
    terms = gaps * weights.real[:, None] + (weights.imag * powers.imag)[:, None]
    terms /= gaps**2 + (powers.imag**2)[:, None]
    return terms.sum(axis=0)
