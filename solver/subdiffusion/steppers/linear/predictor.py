"""A first guess at a step's unknowns, by polynomial extrapolation from the earlier steps.

Newton's backward difference formula gives Xⁿ ≈ Xⁿ⁻¹ + ∇Xⁿ⁻¹ + ∇²Xⁿ⁻¹ + …
"""

import numpy as np

from subdiffusion.arrays import Array

MAX_DEGREE = 5


class Predictor:
    """Sums the backward differences up to the smallest one, as for an asymptotic series."""

    def __init__(self) -> None:
        self.differences: list[Array] = []  # the backward differences of the finished steps
        self.last: Array | None = None  # the latest unknowns of the step that starts from `u`
        self.u = np.empty(0)

    def record(self, unknowns: Array, u: Array) -> None:
        self.last, self.u = unknowns, u

    def guess(self, stages: int, u: Array) -> Array:
        if self.last is None:
            return np.zeros((stages, len(u)))
        if np.array_equal(u, self.u):  # Newton's method takes the same step again
            return self.last
        differences = [self.last]
        for earlier in self.differences[:MAX_DEGREE]:
            differences.append(differences[-1] - earlier)
        self.differences, self.u = differences, u
        best = int(np.argmin([abs(difference).max() for difference in differences]))
        guess = sum(differences[1 : best + 1], differences[0])
        usable = abs(guess).max() < 10 * abs(u).max()  # if not, U has decayed to almost 0
        self.last = guess if usable else np.zeros_like(guess)
        return self.last
