"""A memory that is known only by its Laplace symbol φ(s), as in φ(∂ₜ)(u − u₀) = k ∗ u′.

The kernel k has the transform φ(s)/s. If φ is analytic off the negative axis, the trapezoid rule on
a hyperbola around that axis gives k as a sum of complex exponentials,

    k(t) = Re Σ_q w_q e^(z_q t),   z_q = (1 + sin(i v_q − π/4))/T,   w_q = h z′(v_q) φ(z_q)/(πi z_q)

with v_q = (q + ½)h and 0 < t ≤ T. See López-Fernández, Palencia and Schädle, "A spectral order
method for inverting sectorial Laplace transforms" (2006).
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log, pi
from typing import Any

import numpy as np

from subdiffusion.arrays import Array

INVERSION_SPACING, INVERSION_NODES = 0.14, 36  # for one time, and about 14 digits


@dataclass(frozen=True)
class SymbolKernel:
    """The counterpart of `CaputoKernel` for any φ, which only Radau steps can take.

    `function` is φ on complex arrays. `alpha` is its largest local order, d log φ / d log s.
    """

    function: Callable[[Array], Array]
    alpha: float

    def symbol(self, s: Any) -> Any:
        values = self.function(np.asarray(s))
        return values if np.iscomplexobj(s) else values.real

    def scale(self, step: Any) -> Any:
        """What takes the place of τ^α."""
        return 1 / self.symbol(1 / step)

    def __call__(self, t: Array, integrals: int = 0) -> Array:
        """k(t) for t > 0, or its repeated integral from 0, which includes any delta at 0."""
        z, weights = _hyperbola(INVERSION_SPACING, INVERSION_NODES)
        s = z / t[..., None]
        return (self.symbol(s) / s ** (1 + integrals) @ (weights * np.exp(z))).real / t

    def modes_for_radau(self, shortest: float, end: float, accuracy: float) -> tuple[Array, Array]:
        """The rates −z_q and the weights w_q, for steps from `shortest` on up to the time `end`."""
        spacing = pi**2 / 2 / log(100 / accuracy)  # the rule's error is about e^(−π²/(2h))
        count = ceil(log(100 * end / shortest / accuracy**0.5) / spacing)
        z, weights = _hyperbola(spacing, count + ceil(log(1 / accuracy) / 2 / spacing))
        weights = weights * self.symbol(z / end) / z
        # A mode far faster than the step acts in proportion to w/z². The last one stands for all.
        weights[count - 1] = z[count - 1] ** 2 * (weights / z**2)[count - 1 :].sum()
        return -z[:count] / end, weights[:count]


def _hyperbola(spacing: float, count: int) -> tuple[Array, Array]:
    """The nodes in the upper half plane for T = 1, and the weights of ∫ dz/(2πi) on both halves."""
    angles = 1j * spacing * (np.arange(count) + 0.5) - pi / 4
    return 1 + np.sin(angles), spacing * np.cos(angles) / pi
