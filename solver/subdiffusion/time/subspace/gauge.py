"""How large an error a residual leaves, told by an inverse of Mass/τ^α + Stiffness."""

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.time.linear.inverses import Cycles, Factors, length, rounding
from subdiffusion.time.linear.step_solver import needs_multigrid
from subdiffusion.time.subspace.basis import WITNESSES
from subdiffusion.time.subspace.operators import Operators


class Gauge:
    """The inverse of the operators' sum with these `weights`.

    Its `witnesses` are random vectors sent through it. So the norm of their products with a
    residual is about that of the inverse times the residual, which is about the error.
    """

    def __init__(self, operators: Operators, weights: Array) -> None:
        space, matrix = operators.space, operators.damping(weights)
        diagonal = matrix.diagonal()
        self.space, scale = space, diagonal.max()
        matrix, diagonal = matrix / scale, diagonal / scale
        if operators.conserves and weights[0] * space.lumped.sum() < 1e-6 * scale * diagonal.sum():
            # The mass hardly holds the mean, but the basis does. So the inverse may pin a node.
            matrix = matrix + sparse.diags_array(
                1.0 * (np.arange(len(diagonal)) == diagonal.argmax())
            )
        self.inverse = Cycles(matrix) if needs_multigrid(space) else Factors(matrix)
        smooth = self.inverse.solve(diagonal, 1e-2)
        self.rounding = rounding(smooth)
        random = np.random.default_rng(0).uniform(-1, 1, (WITNESSES, len(diagonal)))
        sent = self.inverse.roughly_transposed(np.vstack([random, smooth]))
        # A cycle of multigrid falls short on smooth errors, by as much as it does on this one.
        shortfall = max(1.0, (smooth @ smooth) / abs(sent[-1] @ diagonal))
        self.witnesses = space.spread(sent[:-1] * (shortfall * (3 / WITNESSES) ** 0.5 / scale))
        # Each operator's energy in the roughest functions, the hats, and in a very smooth one.
        smooth = space.spread(smooth / length(smooth))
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
        residual = self.space.collected(residual)
        return self.space.spread(self.inverse.solve(residual / (length(residual) or 1), accuracy))
