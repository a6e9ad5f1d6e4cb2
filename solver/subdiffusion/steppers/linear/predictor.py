"""A first guess at a step's unknowns, from those of the steps before."""

import numpy as np

from subdiffusion.arrays import Array

DEGREES = 5


class Predictor:
    """Extrapolates, with the degree that would have served the last step best."""

    def __init__(self) -> None:
        self.differences: list[Array] = []  # backward, of the steps that are over
        self.last: Array | None = None  # of the step that starts from `u`
        self.u = np.empty(0)

    def learn(self, unknowns: Array, u: Array) -> None:
        self.last, self.u = unknowns, u

    def guess(self, stages: int, u: Array) -> Array:
        if self.last is None:
            return np.zeros((stages, len(u)))
        if np.array_equal(u, self.u):  # Newton's method takes the same step again
            return self.last
        differences = [self.last]
        for earlier in self.differences[:DEGREES]:
            differences.append(differences[-1] - earlier)
        self.differences, self.u = differences, u
        # Each difference is what the sum of those before it missed.
        best = int(np.argmin([abs(difference).max() for difference in differences]))
        guess = sum(differences[1 : best + 1], differences[0])
        usable = abs(guess).max() < 10 * abs(u).max()  # or the solution has all but died out
        self.last = guess if usable else np.zeros_like(guess)
        return self.last
