"""The three schemes, as weights on one step.

With s = (t − tₙ₋₁)/τ, the solution on a step is U = Uⁿ⁻¹ + J + sD: a jump and a rise. Then

    τ^α ∂ₜᵅU = J s^(−α)/Γ(1−α) + D s^(1−α)/Γ(2−α) + τ^α Σ_q w_q e^(−z_q s) Z_q,   z_q = λ_q τ.

DG(1) tests the equation against 1 − s and s. L1 has no jump, and asks for it at s = 1.

Alikhanov's L2-1σ has no jump either, and asks for it at s = σ = 1 − α/2. Its unknown is σD, the
rise up to there. In its history each past step is bent into the parabola through the next level.
"""

from math import gamma
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammainc

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import Kernel

STAGES = {"dg": 2, "l1": 1, "l2-1sigma": 1}
"""The unknowns of a step at each node: (J, D) or D alone."""


def reach(scheme: str, alpha: float) -> float:
    """How far into a step its unknowns take U: σ for L2-1σ, and else to the end."""
    return 1 - alpha / 2 if scheme == "l2-1sigma" else 1.0


def local_weights(scheme: str, alpha: float) -> Array:
    """The step's own part of τ^α ∂ₜᵅU: a row for each test, a column for each unknown."""
    if STAGES[scheme] == 1:
        return np.array([[reach(scheme, alpha) ** -alpha / gamma(2 - alpha)]])
    jump, rise = 1 / gamma(3 - alpha), 1 / gamma(4 - alpha)
    return np.array([[jump, rise], [(1 - alpha) * jump, (2 - alpha) * rise]])


def plain_weights(scheme: str) -> Array:
    """The same for U itself, which is what a constant κ multiplies."""
    return local_weights(scheme, 0.0)


def test_times_trial(s: Array) -> Array:
    """DG(1)'s products of a test and a trial function at the places s, (2, 2, len(s))."""
    return np.array([[1 - s, (1 - s) * s], [s, s * s]])


def stage_rule(scheme: str, alpha: float) -> tuple[Array, Array, Array]:
    """K places s to sample a step at, and there the weighted tests and the trials (stages, K)."""
    if STAGES[scheme] == 1:
        return np.array([reach(scheme, alpha)]), np.ones((1, 1)), np.ones((1, 1))
    s = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    return s, np.array([1 - s, s]) / 2, np.array([np.ones(2), s])


class ModeWeights(NamedTuple):
    recall: Array  # how the modes enter the tests, (stages, Q)
    decay: Array  # (Q,)
    intake: Array  # how they absorb the unknowns, (Q, stages)
    bend: float = 0.0  # what the last step's parabola adds to the local weight


def mode_weights(
    scheme: str, alpha: float, kernel: Kernel, modes: int, steps: Array
) -> ModeWeights:
    """`steps` holds the lengths of the last step, of this one and of the next."""
    before, step, after = steps
    decay, mean, late = _integrals(kernel.rates[:modes] * step)
    weights = kernel.weights[:modes] * step**alpha
    if scheme == "l1":
        return ModeWeights((weights * decay)[None], decay, mean[:, None])
    if scheme == "dg":
        mean_seen = mean.copy()
        mean_seen[-1:] *= kernel.tail[0]
        late[-1:] *= kernel.tail[1]
        recall = weights * np.array([mean_seen - late, late])
        return ModeWeights(recall, decay, np.column_stack([decay, mean]))
    # A parabola's bend is this step's slope less the last one's, so each rise enters two of them.
    sigma = reach(scheme, alpha)
    _, last_mean, last_late = _integrals(kernel.rates[:modes] * before)
    into_last = (last_mean - 2 * last_late) * before / (before + step) * before / step
    into_own = (mean - 2 * late) * step / (step + after)
    recall, intake = weights * decay**sigma, (decay * into_last + mean - into_own) / sigma
    return ModeWeights(recall[None], decay, intake[:, None], recall @ into_last / sigma)


def _integrals(z: Array) -> tuple[Array, Array, Array]:
    """e^(−z), ∫₀¹ e^(−zs) ds and ∫₀¹ s e^(−zs) ds."""
    z = np.maximum(z, 1e-30)
    return np.exp(-z), exprel(-z), gammainc(2, z) / z**2
