"""The affine decomposition Σ_r θ_r(t) A_r for coefficients that are sums of g(x)·k(t)."""

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import Diffusion, LinearReaction
from subdiffusion.space.elements import Space


class Operators:
    """The fixed `matrices` A_r: the mass matrix, and then one for each factor g of each form."""

    def __init__(self, space: Space, batch: Batch) -> None:
        self.space = space
        self.space_factors = [(form, data.space_factors[0]) for form, data in batch.forms]
        each = [
            (form, factor) for form, space_factors in self.space_factors for factor in space_factors
        ]
        self.matrices = [space.mass, *(form.matrix(factor) for form, factor in each)]
        self.symmetric = [True, *(form.symmetric for form, _ in each)]
        self.diagonals = np.array([matrix.diagonal()[space.free] for matrix in self.matrices])
        self.conserves_mass = not len(space.dirichlet) and all(
            isinstance(f, Diffusion) for f, _ in each
        )

    @staticmethod
    def weights(batch: Batch) -> Array:
        """The θ_r times τ^α, (steps, matrices, stages, stages). Those of the mass matrix are left
        at 0.
        """
        forms = np.concatenate([data.weights for _, data in batch.forms], axis=-1)
        weights = np.insert(np.moveaxis(forms, -1, 1), 0, 0.0, axis=1)
        return weights * batch.scales[:, None, None, None]

    def definite_sum(self, weights: Array) -> sparse.csr_array:
        """Σ_r weights[r] A_r on the free nodes, less any growth by a reaction, which could make it
        singular.
        """
        total = sum(weight * matrix for weight, matrix in zip(weights, self.matrices, strict=True))
        first = 1
        for form, space_factors in self.space_factors:
            if isinstance(form, LinearReaction):
                rate = weights[first : first + len(space_factors)] @ space_factors
                total = total - form.matrix(np.maximum(rate, 0))
            first += len(space_factors)
        return self.space.restrict_matrix(total)
