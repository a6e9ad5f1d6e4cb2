"""The history term of the fractional derivative, kept as the modes of the memory kernel."""

import numpy as np
from scipy.special import rgamma

from subdiffusion.arrays import Array
from subdiffusion.time.grids import TimeGrid, padded_step_sizes
from subdiffusion.time.kernel import Exponentials
from subdiffusion.time.schemes import Scheme


class History:
    """The past of `width` functions of time, such as the values of U at the nodes.

    On each step, call `history_term` first, and `update` once the unknowns are known. In between,

        τ^α ∂ₜᵅU under the scheme's tests = local_weights @ unknowns + history term.
    """

    def __init__(self, scheme: Scheme, time_grid: TimeGrid, width: int) -> None:
        self.scheme, self.time_grid = scheme, time_grid
        self.local_weights = self._uncorrected = scheme.local_weights
        self.exponentials = scheme.exponentials(float(time_grid.shortest_from(np.array(0))))
        self.modes = np.zeros((len(self.exponentials.rates), width))
        self.level = 0

    def history_term(self) -> Array:
        """Begin the next step, and return what the past adds to its equations, (stages, width)."""
        shortest = self.scheme.sigma * self.time_grid.shortest_from(np.array(self.level))
        count = self.exponentials.modes_in_use(shortest)
        rates, weights, tail = self.exponentials
        self.exponentials = Exponentials(rates[:count], weights[:count], tail)
        self.modes = self.modes[:count]
        self._steps = padded_step_sizes(self.time_grid, self.level, self.level + 1)
        self._weights = self.scheme.history_weights(self.exponentials, self._steps)
        self.local_weights = self._uncorrected + self._weights.quadratic_correction
        return self._weights.from_modes @ self.modes

    def derivative_at_end(self, unknowns: Array) -> Array:
        """∂ₜᵅU at the end of the present step, for DG(1) and L1."""
        kernel = self.scheme.kernel
        own = rgamma(np.array([1, 2]) - kernel.alpha)[-len(unknowns) :] @ unknowns
        past = (self.exponentials.weights * self._weights.decay) @ self.modes
        return (own / kernel.scale(self._steps[1]) + past) / kernel.scale(self.time_grid.T)

    def update(self, unknowns: Array) -> None:
        """End the present step: advance the modes to its last time."""
        self.modes *= self._weights.decay[:, None]
        self.modes += self._weights.to_modes @ unknowns
        self.level += 1
