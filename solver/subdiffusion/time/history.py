"""The past of a solution, as the modes of the memory kernel."""

import numpy as np
from scipy.special import rgamma

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import Clock
from subdiffusion.time.schemes import local_weights, mode_weights


class History:
    """On each step, τ^α ∂ₜᵅU = local @ unknowns + recall(), for `width` values side by side."""

    def __init__(self, alpha: float, clock: Clock, scheme: str, width: int) -> None:
        self.alpha, self.clock, self.scheme = alpha, clock, scheme
        self.local = local_weights(scheme, alpha)
        self.kernel = memory_kernel(alpha, float(clock.shortest_from(np.array(0))))
        self.modes = np.zeros((len(self.kernel.rates), width))
        self.level = 0

    def recall(self) -> Array:
        """What the past adds to each test of the next step, (stages, width)."""
        in_use = self.kernel.modes_in_use(self.clock.shortest_from(np.array(self.level)))
        (self._step,) = self.clock.steps(self.level, self.level + 1)
        self.modes = self.modes[:in_use]
        weights, self._decay, self._intake = mode_weights(
            self.scheme, self.alpha, self.kernel, in_use, self._step
        )
        return weights @ self.modes

    def derivative_at_end(self, unknowns: Array) -> Array:
        """∂ₜᵅU as that step ends."""
        own = rgamma(np.array([1, 2]) - self.alpha)[-len(unknowns) :] @ unknowns
        past = (self.kernel.weights[: len(self.modes)] * self._decay) @ self.modes
        return (own / self._step**self.alpha + past) / self.clock.T**self.alpha

    def absorb(self, unknowns: Array) -> None:
        """End that step."""
        self.modes *= self._decay[:, None]
        self.modes += self._intake @ unknowns
        self.level += 1
