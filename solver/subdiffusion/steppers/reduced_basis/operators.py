"""The left side of an equation whose forms separate, as a few fixed matrices with weights."""

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import Diffusion, LinearReaction
from subdiffusion.space.elements import Space


class Operators:
    """The mass first, and then a matrix for each profile of each form."""

    def __init__(self, space: Space, batch: Batch) -> None:
        self.space = space
        self.profiles = [(form, data.profiles[0]) for form, data in batch.forms]
        each = [(form, profile) for form, profiles in self.profiles for profile in profiles]
        self.matrices = [space.mass, *(form.matrix(profile) for form, profile in each)]
        self.symmetric = [True, *(form.symmetric for form, _ in each)]
        self.diagonals = np.array([matrix.diagonal()[space.free] for matrix in self.matrices])
        self.conserves = not len(space.dirichlet) and all(isinstance(f, Diffusion) for f, _ in each)

    @staticmethod
    def weights(batch: Batch) -> Array:
        """(steps, matrices, stages, stages), times τ^α. Those of the mass are left at zero."""
        forms = np.concatenate([data.weights for _, data in batch.forms], axis=-1)
        weights = np.insert(np.moveaxis(forms, -1, 1), 0, 0.0, axis=1)
        return weights * batch.scales[:, None, None, None]

    def damping(self, weights: Array) -> sparse.csr_array:
        """The weighted sum on the unknowns, without growth, which could make it singular."""
        total = sum(weight * matrix for weight, matrix in zip(weights, self.matrices, strict=True))
        first = 1
        for form, profiles in self.profiles:
            if isinstance(form, LinearReaction):
                rate = weights[first : first + len(profiles)] @ profiles
                total = total - form.matrix(np.maximum(rate, 0))
            first += len(profiles)
        return self.space.restrict_matrix(total)
