"""The right side of the equation, projected onto the reduced basis."""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Batch
from subdiffusion.steppers.reduced_basis.basis import Basis


class Loads:
    """The loads of a batch, times τ^α. That of the selected step is `weights @ space_factors`.

    `fixed` says that all steps share the space factors, whose products with the tests are then
    kept.
    """

    def __init__(self, batch: Batch, basis: Basis) -> None:
        self.batch, self.basis = batch, basis
        self.fixed = all(len(data.space_factors) == 1 for data in batch.loads)
        if self.fixed:
            none = np.empty((0, basis.tests.shape[1]))
            self.space_factors = np.vstack([none, *(data.space_factors[0] for data in batch.loads)])
        self.clear_products()

    def select_step(self, n: int) -> None:
        loads, scale, stages = self.batch.loads, self.batch.scales[n], self.batch.dirichlet.shape[1]
        weights = [data.weights[n, :, 0] for data in loads]
        if self.fixed:
            self.weights = scale * np.hstack([np.empty((stages, 0)), *weights])
            return
        space_factors = [data.space_factors[n % len(data.space_factors)] for data in loads]
        self.weights, self.space_factors = (
            scale * np.eye(stages),
            np.hstack(weights) @ np.vstack(space_factors),
        )
        self.clear_products()

    def clear_products(self) -> None:
        """Call this when the basis's tests have changed, other than by growing."""
        self._products: Array | None = None

    def nodal(self) -> Array:
        """The selected step's load at the nodes, (stages, nodes)."""
        return self.weights @ self.space_factors

    def projected(self) -> Array:
        """Its products with the basis's tests, (stages, tests)."""
        tests = self.basis.tests
        if self._products is None:
            self._products = self.space_factors @ tests.T
        elif (done := self._products.shape[1]) < len(tests):
            self._products = np.hstack([self._products, self.space_factors @ tests[done:].T])
        return self.weights @ self._products
