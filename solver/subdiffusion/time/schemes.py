"""The two schemes, as weights on one step.

With s = (t − tₙ₋₁)/τ, the solution on a step is U = Uⁿ⁻¹ + J + sD: a jump and a rise. Then

    τ^α ∂ₜᵅU = J s^(−α)/Γ(1−α) + D s^(1−α)/Γ(2−α) + τ^α Σ_q w_q e^(−z_q s) Z_q,   z_q = λ_q τ.

DG(1) tests the equation against 1 − s and s. L1 has no jump, and asks for it at s = 1.
"""

from math import gamma

import numpy as np
from scipy.special import exprel, gammainc

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import Kernel

STAGES = {"dg": 2, "l1": 1}
"""The unknowns of a step at each node: (J, D) or D alone."""


def local_weights(scheme: str, alpha: float) -> Array:
    """The step's own part of τ^α ∂ₜᵅU: a row for each test, a column for each unknown."""
    if scheme == "l1":
        return np.array([[1 / gamma(2 - alpha)]])
    jump, rise = 1 / gamma(3 - alpha), 1 / gamma(4 - alpha)
    return np.array([[jump, rise], [(1 - alpha) * jump, (2 - alpha) * rise]])


def plain_weights(scheme: str) -> Array:
    """The same for U itself, which is what a constant κ multiplies."""
    return local_weights(scheme, 0.0)


def test_times_trial(s: Array) -> Array:
    """DG(1)'s products of a test and a trial function at the places s, (2, 2, len(s))."""
    return np.array([[1 - s, (1 - s) * s], [s, s * s]])


def stage_rule(scheme: str) -> tuple[Array, Array, Array]:
    """K places s to sample a step at, and there the weighted tests and the trials (stages, K)."""
    if scheme == "l1":
        return np.ones(1), np.ones((1, 1)), np.ones((1, 1))
    s = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    return s, np.array([1 - s, s]) / 2, np.array([np.ones(2), s])


def mode_weights(
    scheme: str, alpha: float, kernel: Kernel, modes: int, step: float
) -> tuple[Array, Array, Array]:
    """How the modes enter the tests (stages, Q), decay (Q,) and absorb the unknowns (Q, stages)."""
    z = np.maximum(kernel.rates[:modes] * step, 1e-30)
    decay, mean = np.exp(-z), exprel(-z)
    weights = kernel.weights[:modes] * step**alpha
    if scheme == "l1":
        return (weights * decay)[None], decay, mean[:, None]
    late = gammainc(2, z) / z**2  # ∫ s e^(−zs) ds
    mean_seen = mean.copy()
    mean_seen[-1:] *= kernel.tail[0]
    late[-1:] *= kernel.tail[1]
    return weights * np.array([mean_seen - late, late]), decay, np.column_stack([decay, mean])
