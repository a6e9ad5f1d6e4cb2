"""The time-stepping schemes DG(1), L1 and L2-1σ, each as a set of weights for one step.

On the step from tₙ₋₁ to tₙ, of the length τ, let s = (t − tₙ₋₁)/τ. The solution there is

    U = Uⁿ⁻¹ + J + s D,

with a jump J and an increment D. The past enters through the modes Z_q of the memory kernel, which
are the convolutions of U′ with e^(−λ_q t) up to tₙ₋₁. With z_q = λ_q τ,

    τ^α ∂ₜᵅU = J s^(−α)/Γ(1−α) + D s^(1−α)/Γ(2−α) + τ^α Σ_q w_q e^(−z_q s) Z_q.

τ^α ∂ₜᵅU does not depend on the unit of time. The history uses T as the unit, so its τ is τ/T.

A scheme tests the equation in time, by integration or by collocation. The first two terms then give
its `local_weights`, and the sum gives its `history_weights`. A step has one equation for each test
function and one unknown for each trial function. Their number is called `stages`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import gamma
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import exprel, gammainc

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import CaputoKernel, Exponentials


class HistoryWeights(NamedTuple):
    """How one step reads and updates the Q modes Z.

    The history term is `from_modes @ Z`, and afterwards Z ← decay · Z + to_modes @ unknowns.
    """

    from_modes: Array  # (stages, Q)
    decay: Array  # (Q,)
    to_modes: Array  # (Q, stages)
    quadratic_correction: float = 0.0  # what L2-1σ adds to its local weight


class StepQuadrature(NamedTuple):
    """A rule with K points in a step, for terms that are not linear in u."""

    points: Array  # the values of s, (K,)
    tests: Array  # the test functions there, times the rule's weights, (stages, K)
    trials: Array  # the trial functions there, (stages, K)


@dataclass(frozen=True)
class Scheme(ABC):
    """The weights of a scheme for a memory kernel. In each matrix, rows are tests."""

    kernel: CaputoKernel

    stages: ClassVar[int] = 1
    integrates_data: ClassVar[bool] = False
    """Whether κ and f are integrated over each step. If not, they are sampled at s = σ."""
    mass_weights: ClassVar[Array] = np.ones((1, 1))
    """The trial functions under the tests: the mass matrix in time."""

    @property
    def sigma(self) -> float:
        """The unknowns of a step add up to U(s = σ) − Uⁿ⁻¹. Only L2-1σ has σ < 1."""
        return 1.0

    @property
    def local_weights(self) -> Array:
        """What the step's own unknowns contribute to τ^α ∂ₜᵅU, (stages, stages)."""
        alpha = self.kernel.alpha
        return np.array([[self.sigma**-alpha / gamma(2 - alpha)]])

    @cached_property
    def quadrature(self) -> StepQuadrature:
        return StepQuadrature(np.array([self.sigma]), np.ones((1, 1)), np.ones((1, 1)))

    def exponentials(self, shortest_step: float) -> Exponentials:
        """The kernel's modes for a grid with this shortest step, as a fraction of T."""
        return self.kernel.exponentials(self.sigma * shortest_step)

    @abstractmethod
    def history_weights(self, modes: Exponentials, steps: Array) -> HistoryWeights:
        """`steps` holds the lengths of the previous step, of this one and of the next."""


class DG1(Scheme):
    """The piecewise linear discontinuous Galerkin method. The unknowns are J and D.

    The equation is integrated against the test functions 1 − s and s. See K. Mustapha, "FEM for
    time-fractional diffusion equations, novel optimal error analyses".
    """

    stages = 2
    integrates_data = True
    mass_weights = np.array([[1 / 2, 1 / 6], [1 / 2, 1 / 3]])

    @property
    def local_weights(self) -> Array:
        alpha = self.kernel.alpha
        jump, increment = 1 / gamma(3 - alpha), 1 / gamma(4 - alpha)
        return np.array([[jump, increment], [(1 - alpha) * jump, (2 - alpha) * increment]])

    @cached_property
    def quadrature(self) -> StepQuadrature:
        s = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # Gauss's two points
        return StepQuadrature(s, np.array([1 - s, s]) / 2, np.array([np.ones(2), s]))

    @staticmethod
    def test_times_trial(s: Array) -> Array:
        """The product of each test and each trial function at the points s, (2, 2, len(s))."""
        return np.array([[1 - s, (1 - s) * s], [s, s * s]])

    def history_weights(self, modes: Exponentials, steps: Array) -> HistoryWeights:
        decay, mean, moment = exponential_integrals(modes.rates * steps[1])
        # A fast mode holds about D/z from the previous step. With the mean 1/z and the moment 1/z²,
        # its terms are thus like w/λ² and w/λ³, and `tail` adds those of all faster modes.
        mean_with_tail = mean.copy()
        mean_with_tail[-1:] *= modes.tail[0]
        moment[-1:] *= modes.tail[1]
        weights = modes.weights * self.kernel.scale(steps[1])
        from_modes = weights * np.array([mean_with_tail - moment, moment])
        return HistoryWeights(from_modes, decay, np.column_stack([decay, mean]))


class L1(Scheme):
    """The L1 scheme: U is continuous, the unknown is D, and the equation holds at s = 1.

    See Stynes, O'Riordan and Gracia, "Error analysis of a finite difference method on graded meshes
    for a time-fractional diffusion equation" (2017).
    """

    def history_weights(self, modes: Exponentials, steps: Array) -> HistoryWeights:
        decay, mean, _ = exponential_integrals(modes.rates * steps[1])
        weights = modes.weights * self.kernel.scale(steps[1])
        return HistoryWeights((weights * decay)[None], decay, mean[:, None])


class L21Sigma(Scheme):
    """The L2-1σ scheme: the unknown is σD, and the equation holds at s = σ = 1 − α/2.

    On each past step, U is the quadratic through that step's two levels and the next one. See
    Alikhanov, "A new difference scheme for the time fractional diffusion equation" (2015).
    """

    @property
    def sigma(self) -> float:
        return 1 - self.kernel.alpha / 2

    def history_weights(self, modes: Exponentials, steps: Array) -> HistoryWeights:
        (before, step, after), sigma = steps, self.sigma
        decay, mean, moment = exponential_integrals(modes.rates * step)
        _, mean_before, moment_before = exponential_integrals(modes.rates * before)
        # A quadratic's curvature is a difference of two steps' slopes, so D enters two quadratics.
        in_previous = (mean_before - 2 * moment_before) * before / (before + step) * before / step
        in_own = (mean - 2 * moment) * step / (step + after)
        from_modes = modes.weights * self.kernel.scale(step) * decay**sigma
        to_modes = (decay * in_previous + mean - in_own) / sigma
        correction = from_modes @ in_previous / sigma
        return HistoryWeights(from_modes[None], decay, to_modes[:, None], correction)


SCHEMES: dict[str, type[Scheme]] = {"dg": DG1, "l1": L1, "l2-1sigma": L21Sigma}


def exponential_integrals(z: Array) -> tuple[Array, Array, Array]:
    """The decay e^(−z), the mean ∫₀¹ e^(−zs) ds and the first moment ∫₀¹ s e^(−zs) ds."""
    z = np.maximum(z, 1e-30)
    return np.exp(-z), exprel(-z), gammainc(2, z) / z**2
