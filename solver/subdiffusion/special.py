"""The Mittag-Leffler function E_(α,β)(z) = Σ z^k / Γ(αk + β), for real z.

A power series serves near 0, and an asymptotic one far out. Between them E is the inverse Laplace
transform of s^(α−β)/(s^α − z) at time 1, by the trapezoidal rule on the parabola s = μw² with
Re w = 1 (Weideman and Trefethen, 2007). What a pole adds to that rule's error is known exactly, so
one contour serves every z.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import rgamma

from subdiffusion import checks
from subdiffusion.arrays import Array

SMALL, LARGE = 0.1, 200.0
BLOCK = 1024  # points whose terms fit the processor's cache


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
    """The same for any moderate β: a derivative of E needs some beyond (0, 10]."""
    z, alpha, beta = np.asarray(z, dtype=float), float(alpha), float(beta)
    with np.errstate(all="ignore"):
        if alpha == 1 and beta == 1:
            return np.exp(z)
        values, size = np.empty(z.shape), np.abs(z)
        near, far = size <= SMALL, size >= LARGE ** max(alpha, 1)
        for part, method in ((near, _series), (far, _asymptotic), (~(near | far), _integral)):
            if part.any():
                values[part] = method(z[part], alpha, beta)
    return values[()]


def _series(z: Array, alpha: float, beta: float) -> Array:
    return polyval(z, rgamma(alpha * np.arange(18) + beta))


def _asymptotic(z: Array, alpha: float, beta: float) -> Array:
    inverse = 1 / z
    values = -inverse * polyval(inverse, rgamma(beta - alpha * np.arange(1, 10)))
    for part, pole, count in _poles(z, alpha):
        values[part] += count * _residue(pole, alpha, beta).real
    return values


def _integral(z: Array, alpha: float, beta: float) -> Array:
    scale, step = _parabola(beta)
    shifts, values = np.full(z.shape, 0.5), np.zeros(z.shape)
    for part, pole, count in _poles(z, alpha):
        w = np.sqrt(pole / scale)
        # Of two grids, half a step apart, take the one whose nodes keep clear of the pole.
        shifts[part] = shift = np.where(np.cos(2 * np.pi * w.imag / step) > 0, 0.5, 0.0)
        share = 1 / (1 - np.exp(2 * np.pi * ((1 - w) / step + 1j * shift)))
        # Close to the branch point a pole's effect cancels with that of the cut.
        felt = w.real > (beta - 0.5) * step / np.pi
        share = share if count == 2 else share.real
        values[part] = np.where(felt, count * (share * _residue(pole, alpha, beta)).real, 0)
    for offset in (0.0, 0.5):
        chosen = np.flatnonzero(shifts == offset)
        for start in range(0, len(chosen), BLOCK):
            block = chosen[start : start + BLOCK]
            values[block] += _trapezoid(z[block], *_rule(alpha, beta, offset))
    return values


def _poles(z: Array, alpha: float) -> list[tuple[Any, Any, int]]:
    """For each sign of z that has roots of s^α = z: where it holds, a root, and their count."""
    poles = []
    if (positive := z > 0).any():
        poles.append((positive, np.minimum(z[positive] ** (1 / alpha), 1e300), 1))
    if alpha > 1 and (negative := z < 0).any():
        turn = 1j * np.exp(1j * np.pi * (1 / alpha - 0.5))  # exactly i at α = 2
        poles.append((negative, (-z[negative]) ** (1 / alpha) * turn, 2))
    return poles


def _residue(pole: Any, alpha: float, beta: float) -> Any:
    return np.exp(pole + (1 - beta) * np.log(pole)) / alpha


def _parabola(beta: float) -> tuple[float, float]:
    """μ and the step. Through the saddle of e^s s^(−β), the terms do not cancel."""
    return max(beta, 2), 2 * np.pi / (40 + 3.5 * abs(beta))


@lru_cache(64)
def _rule(alpha: float, beta: float, shift: float) -> tuple[Any, Any]:
    """s^α and the weights, at the nodes of the parabola's upper half."""
    scale, step = _parabola(beta)
    w = 1 + 1j * np.arange(shift * step, np.sqrt(44 / scale), step)
    s = scale * w**2
    weights = step * scale / np.pi * w * np.exp(s) * s ** (alpha - beta) * np.where(w.imag, 2, 1)
    return s**alpha, weights


def _trapezoid(z: Array, powers: Any, weights: Any) -> Array:
    """Re Σ weight/(power − z), in real arithmetic, which is several times quicker."""
    gaps = powers.real[:, None] - z
    terms = gaps * weights.real[:, None] + (weights.imag * powers.imag)[:, None]
    terms /= gaps**2 + (powers.imag**2)[:, None]
    return terms.sum(axis=0)
