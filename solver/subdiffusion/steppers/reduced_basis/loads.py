"""The right side of the equation, for a march in a subspace."""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Batch
from subdiffusion.steppers.reduced_basis.basis import Basis


class Loads:
    """The loads of a batch of steps, times τ^α. Each is `weights @ profiles`."""

    def __init__(self, batch: Batch, basis: Basis) -> None:
        self.batch, self.basis = batch, basis
        self.fixed = all(len(data.profiles) == 1 for data in batch.loads)
        if self.fixed:
            none = np.empty((0, basis.tests.shape[1]))
            self.profiles = np.vstack([none, *(data.profiles[0] for data in batch.loads)])
        self.forget()

    def turn_to(self, n: int) -> None:
        loads, scale, stages = self.batch.loads, self.batch.scales[n], self.batch.dirichlet.shape[1]
        weights = [data.weights[n, :, 0] for data in loads]
        if self.fixed:
            self.weights = scale * np.hstack([np.empty((stages, 0)), *weights])
            return
        profiles = [data.profiles[n % len(data.profiles)] for data in loads]
        self.weights, self.profiles = (
            scale * np.eye(stages),
            np.hstack(weights) @ np.vstack(profiles),
        )
        self.forget()

    def forget(self) -> None:
        """Call this when the basis's tests have changed, other than by growing."""
        self._products: Array | None = None

    def nodal(self) -> Array:
        return self.weights @ self.profiles

    def tested(self) -> Array:
        """(stages, the basis's tests)."""
        tests = self.basis.tests
        if self._products is None:
            self._products = self.profiles @ tests.T
        elif (done := self._products.shape[1]) < len(tests):
            self._products = np.hstack([self._products, self.profiles @ tests[done:].T])
        return self.weights @ self._products
