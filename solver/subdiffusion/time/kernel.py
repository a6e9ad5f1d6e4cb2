"""The memory kernel of the Caputo derivative, and its approximation by a sum of exponentials.

The derivative is the convolution ∂ₜᵅu = ω ∗ u′. For 0 < t ≤ 1, in units of the final time,

    ω(t) = t^(−α) / Γ(1−α) = (sin πα / π) ∫₀^∞ λ^(α−1) e^(−λt) dλ ≈ Σ_q w_q e^(−λ_q t).

Each exponential is called a mode. Its convolution with u′ obeys an ordinary differential equation,
so a step needs no sum over all earlier steps. This is the fast method of Jiang, Zhang, Zhang and
Zhang, "Fast evaluation of the Caputo fractional derivative and its applications to fractional
diffusion equations" (2017). The modes here come from the trapezoid rule in log λ, as in Beylkin and
Monzón, "Approximation by exponential sums revisited" (2010).

That rule has infinitely many modes. Those with small λ are replaced by a short Gauss rule. A mode
with large λ decays within one step, so the last mode in use also stands for all faster ones.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, exp, log, pi, sin
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import rgamma

from subdiffusion.arrays import Array, read_only
from subdiffusion.time.symbol import SymbolKernel

SPACING = 0.42  # of the trapezoid rule, in log λ
SLOW_LIMIT = 4.0  # modes with λ below this are replaced by the Gauss rule
SLOW_MODES = 7  # the nodes of that rule; two more with a finer spacing
FULL_DECAY = 30.0  # a mode with λτ above this decays within one step


class Exponentials(NamedTuple):
    """The sum Σ_q weights[q] e^(−rates[q] t)."""

    rates: Array
    weights: Array
    tail: tuple[float, float]
    """The factors by which the last mode's w/λ² and w/λ³ grow when all faster modes join it."""

    def modes_in_use(self, step: float | Array) -> Any:
        """How many modes are needed once every remaining step is at least this long."""
        return np.minimum(np.searchsorted(self.rates, FULL_DECAY / step) + 1, len(self.rates))


@dataclass(frozen=True)
class CaputoKernel:
    """ω(t) = t^(−α)/Γ(1−α). For α = 1 there is no memory."""

    alpha: float

    def scale(self, step: Any) -> Any:
        """τ^α for steps of the length τ. A step's equations are multiplied by it."""
        return step**self.alpha

    def symbol(self, s: Any) -> Any:
        """The Laplace symbol s^α of the derivative."""
        return s**self.alpha

    def __call__(self, t: Array) -> Array:
        """ω(t), which is the derivative at t > 0 of a unit jump at t = 0."""
        return t**-self.alpha * rgamma(1 - self.alpha)

    def modes_for_radau(self, shortest: float, end: float, accuracy: float) -> tuple[Array, Array]:
        """Rates and weights with about this relative error, for steps from `shortest` up to `end`.

        Radau's method damps a fast mode only like 1/(λτ), and so needs faster modes than DG does.
        """
        spacing = pi**2 / log(300 / accuracy)  # the trapezoid rule's error is about e^(−π²/spacing)
        rates, weights, tail = self.exponentials(0.1 * shortest / end * accuracy**0.4, spacing)
        weights[-1:] *= tail[0]
        return rates / end, weights / self.scale(end)

    def exponentials(self, shortest_step: float, spacing: float = SPACING) -> Exponentials:
        """The sum that equals ω on [shortest_step, 1], with the usual spacing to about 1e-9."""
        alpha = self.alpha
        if alpha == 1:
            return Exponentials(np.empty(0), np.empty(0), (1.0, 1.0))
        count = ceil(log(FULL_DECAY / shortest_step / SLOW_LIMIT) / spacing) + 2
        rates = SLOW_LIMIT * np.exp(spacing * np.arange(count))
        slow_rates, slow_weights = _slow_modes(alpha, spacing)
        second, third = (1 / (1 - exp((alpha - power) * spacing)) for power in (2, 3))
        return Exponentials(
            np.concatenate([slow_rates, rates]),
            np.concatenate([slow_weights, _trapezoid_factor(alpha, spacing) * rates**alpha]),
            (second, third),
        )


Kernel = CaputoKernel | SymbolKernel


def _trapezoid_factor(alpha: float, spacing: float) -> float:
    """The trapezoid rule's weight of the mode λ is this times λ^α."""
    return spacing * sin(pi * min(alpha, 1 - alpha)) / pi


@lru_cache(maxsize=256)
def _slow_modes(alpha: float, spacing: float) -> tuple[Array, Array]:
    """The rates and weights of the Gauss rule for all modes below SLOW_LIMIT.

    The Lanczos process gives the Jacobi matrix of that discrete measure. Its eigenvalues are the
    nodes, as in Golub and Welsch, "Calculation of Gauss quadrature rules" (1969).
    """
    rates = SLOW_LIMIT * np.exp(-spacing * np.arange(1, round(37.8 / spacing)))
    weights = _trapezoid_factor(alpha, spacing) * rates**alpha
    weights[-1] /= -np.expm1(-alpha * spacing)  # all slower modes are constant to rounding
    basis = [np.sqrt(weights / weights.sum())]
    diagonal, off_diagonal = [], []
    for _ in range(SLOW_MODES + 2 * (spacing < SPACING)):
        following, known = rates * basis[-1], np.array(basis)
        diagonal.append(following @ basis[-1])
        for _ in range(2):
            following -= (known @ following) @ known
        off_diagonal.append(np.linalg.norm(following))
        basis.append(following / off_diagonal[-1])
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
    return read_only(nodes.clip(min=0)), read_only(weights.sum() * vectors[0] ** 2)
