"""The past of a solution, as the modes of the memory kernel."""

import numpy as np
from scipy.special import rgamma

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import Clock, steps_around
from subdiffusion.time.schemes import local_weights, mode_weights, reach


class History:
    """On each step, τ^α ∂ₜᵅU = local @ unknowns + recall(), for `width` values side by side."""

    def __init__(self, alpha: float, clock: Clock, scheme: str, width: int) -> None:
        self.alpha, self.clock, self.scheme = alpha, clock, scheme
        self.reach = reach(scheme, alpha)
        self.local = self._own = local_weights(scheme, alpha)
        self.kernel = memory_kernel(alpha, self.reach * float(clock.shortest_from(np.array(0))))
        self.modes = np.zeros((len(self.kernel.rates), width))
        self.level = 0

    def recall(self) -> Array:
        """Begin the next step. Returns what the past adds to each of its tests, (stages, width)."""
        shortest = self.reach * self.clock.shortest_from(np.array(self.level))
        self.modes = self.modes[: self.kernel.modes_in_use(shortest)]
        self._steps = steps_around(self.clock, self.level, self.level + 1)
        self._weights = mode_weights(
            self.scheme, self.alpha, self.kernel, len(self.modes), self._steps
        )
        self.local = self._own + self._weights.bend
        return self._weights.recall @ self.modes

    def derivative_at_end(self, unknowns: Array) -> Array:
        """∂ₜᵅU as that step ends, for DG and L1."""
        own = rgamma(np.array([1, 2]) - self.alpha)[-len(unknowns) :] @ unknowns
        past = (self.kernel.weights[: len(self.modes)] * self._weights.decay) @ self.modes
        return (own / self._steps[1] ** self.alpha + past) / self.clock.T**self.alpha

    def absorb(self, unknowns: Array) -> None:
        """End that step."""
        self.modes *= self._weights.decay[:, None]
        self.modes += self._weights.intake @ unknowns
        self.level += 1
