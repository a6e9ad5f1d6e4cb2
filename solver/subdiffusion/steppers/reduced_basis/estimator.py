"""How large an error a residual leaves, told by an inverse of Mass/τ^α + Stiffness."""

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.steppers.linear.solvers import AlgebraicMultigrid, SparseLU, length, rounding
from subdiffusion.steppers.linear.step_solver import needs_multigrid
from subdiffusion.steppers.reduced_basis.basis import SKETCH_SIZE
from subdiffusion.steppers.reduced_basis.operators import Operators


class ErrorEstimator:
    """The inverse of the operators' sum with these `weights`.

    Its `sketch_vectors` are random vectors sent through it. So the norm of their products with a
    residual is about that of the inverse times the residual, which is about the error.
    """

    def __init__(self, operators: Operators, weights: Array) -> None:
        space, matrix = operators.space, operators.damping(weights)
        diagonal = matrix.diagonal()
        self.space, scale = space, diagonal.max()
        matrix, diagonal = matrix / scale, diagonal / scale
        if (
            operators.conserves
            and weights[0] * space.lumped_mass.sum() < 1e-6 * scale * diagonal.sum()
        ):
            # The mass hardly holds the mean, but the basis does. So the inverse may pin a node.
            matrix = matrix + sparse.diags_array(
                1.0 * (np.arange(len(diagonal)) == diagonal.argmax())
            )
        self.inverse = AlgebraicMultigrid(matrix) if needs_multigrid(space) else SparseLU(matrix)
        smooth = self.inverse.solve(diagonal, 1e-2)
        self.rounding = rounding(smooth)
        random = np.random.default_rng(0).uniform(-1, 1, (SKETCH_SIZE, len(diagonal)))
        sent = self.inverse.roughly_transposed(np.vstack([random, smooth]))
        # A cycle of multigrid falls short on smooth errors, by as much as it does on this one.
        shortfall = max(1.0, (smooth @ smooth) / abs(sent[-1] @ diagonal))
        self.sketch_vectors = space.extend(
            sent[:-1] * (shortfall * (3 / SKETCH_SIZE) ** 0.5 / scale)
        )
        # Each operator's energy in the roughest functions, the hats, and in a very smooth one.
        smooth = space.extend(smooth / length(smooth))
        energies = [smooth @ (matrix @ smooth) for matrix in operators.matrices]
        self._energies = np.column_stack([operators.diagonals, energies])
        self._own = self._energy(weights)

    def _energy(self, weights: Array) -> Array:
        return weights[0] * self._energies[0] + np.maximum(weights[1:] @ self._energies[1:], 0)

    def ratios(self, weights: Array) -> tuple[float, float]:
        """The least and the greatest ratio of its own sum to that with other `weights`."""
        ratios = self._own / self._energy(weights)
        return ratios.min(), ratios.max()

    def correction(self, residual: Array, accuracy: float) -> Array:
        """The direction of the error that a nodal `residual` leaves."""
        residual = self.space.restrict(residual)
        return self.space.extend(self.inverse.solve(residual / (length(residual) or 1), accuracy))
