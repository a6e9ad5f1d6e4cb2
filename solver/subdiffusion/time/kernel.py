"""The memory kernel as a sum of exponentials, for 0 < t ≤ 1.

    ω₁₋α(t) = (sin πα / π) ∫₀^∞ λ^(α−1) e^(−λt) dλ ≈ Σ_q w_q e^(−λ_q t)

The trapezoid rule in log λ gives a geometric ladder of modes without end. The slow ones are
compressed into a few Gauss nodes. A fast mode remembers the last step only, so the last mode in use
can stand for all those beyond it, and a march drops modes as its steps grow.
"""

from functools import lru_cache
from math import ceil, exp, log, pi, sin
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from subdiffusion.arrays import Array, read_only

SPACING = 0.42
SLOW_LIMIT = 4.0
SLOW_MODES = 7
FORGOTTEN = 30.0  # a mode with λτ above this forgets within one step


class Kernel(NamedTuple):
    rates: Array
    weights: Array
    tail: tuple[float, float]
    """Σ w/λ² and Σ w/λ³ over a geometric mode and all beyond it, relative to that mode's own."""

    def modes_in_use(self, step: float | Array) -> Any:
        """How many modes matter once every step to come is at least this long."""
        return np.minimum(np.searchsorted(self.rates, FORGOTTEN / step) + 1, len(self.rates))


def memory_kernel(alpha: float, shortest_step: float) -> Kernel:
    if alpha == 1:
        return Kernel(np.empty(0), np.empty(0), (1.0, 1.0))
    count = ceil(log(FORGOTTEN / shortest_step / SLOW_LIMIT) / SPACING) + 2
    rates = SLOW_LIMIT * np.exp(SPACING * np.arange(count))
    slow_rates, slow_weights = _slow_modes(alpha)
    second, third = (1 / (1 - exp((alpha - power) * SPACING)) for power in (2, 3))
    return Kernel(
        np.concatenate([slow_rates, rates]),
        np.concatenate([slow_weights, _density(alpha) * rates**alpha]),
        (second, third),
    )


def _density(alpha: float) -> float:
    return SPACING * sin(pi * min(alpha, 1 - alpha)) / pi


@lru_cache(maxsize=256)
def _slow_modes(alpha: float) -> tuple[Array, Array]:
    """The Gauss rule of the ladder below SLOW_LIMIT, by the Lanczos process."""
    rates = SLOW_LIMIT * np.exp(-SPACING * np.arange(1, 90))
    weights = _density(alpha) * rates**alpha
    weights[-1] /= -np.expm1(-alpha * SPACING)  # all slower modes are constant to rounding
    basis = [np.sqrt(weights / weights.sum())]
    diagonal, off_diagonal = [], []
    for _ in range(SLOW_MODES):
        following, known = rates * basis[-1], np.array(basis)
        diagonal.append(following @ basis[-1])
        for _ in range(2):
            following -= (known @ following) @ known
        off_diagonal.append(np.linalg.norm(following))
        basis.append(following / off_diagonal[-1])
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
    return read_only(nodes.clip(min=0)), read_only(weights.sum() * vectors[0] ** 2)
