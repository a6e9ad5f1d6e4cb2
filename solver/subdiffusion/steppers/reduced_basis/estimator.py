"""A randomised, residual-based estimate of the error of a step in the reduced basis.

A residual r causes about the error e = B⁻¹r, with B = M/τ^α + A. For K random vectors z_k whose
entries have the variance 1,

    ‖e‖² ≈ (1/K) Σ_k (z_k · e)² = (1/K) Σ_k (B⁻ᵀz_k · r)².

The sketch vectors B⁻ᵀz_k/√K are computed once, so each estimate needs no work on the mesh. See
Smetana, Zahm and Patera, "Randomized residual-based error estimators for parametrized equations".
"""

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.steppers.linear.solvers import AlgebraicMultigrid, SparseLU, norm, rounding_error
from subdiffusion.steppers.linear.step_solver import needs_multigrid
from subdiffusion.steppers.reduced_basis.basis import SKETCH_SIZE
from subdiffusion.steppers.reduced_basis.operators import Operators


class ErrorEstimator:
    """The inverse and the `sketch_vectors` of B = Σ_r weights[r] A_r."""

    def __init__(self, operators: Operators, weights: Array) -> None:
        space, matrix = operators.space, operators.definite_sum(weights)
        diagonal = matrix.diagonal()
        self.space, scale = space, diagonal.max()
        matrix, diagonal = matrix / scale, diagonal / scale
        if (
            operators.conserves_mass
            and weights[0] * space.lumped_mass.sum() < 1e-6 * scale * diagonal.sum()
        ):
            # B is nearly singular on constants. The basis holds those, so B may fix one node.
            matrix = matrix + sparse.diags_array(
                1.0 * (np.arange(len(diagonal)) == diagonal.argmax())
            )
        self.inverse = AlgebraicMultigrid(matrix) if needs_multigrid(space) else SparseLU(matrix)
        smooth = self.inverse.solve(diagonal, 1e-2)
        self.rounding_error = rounding_error(smooth)
        random = np.random.default_rng(0).uniform(-1, 1, (SKETCH_SIZE, len(diagonal)))
        solved = self.inverse.solve_transposed_approximately(np.vstack([random, smooth]))
        # One multigrid cycle underestimates smooth errors. Make up for that by a measured factor.
        shortfall = max(1.0, (smooth @ smooth) / abs(solved[-1] @ diagonal))
        self.sketch_vectors = space.extend(
            solved[:-1] * (shortfall * (3 / SKETCH_SIZE) ** 0.5 / scale)
        )
        # The energy v·A_r v of each matrix for the hat functions and for one very smooth function.
        smooth = space.extend(smooth / norm(smooth))
        energies = [smooth @ (matrix @ smooth) for matrix in operators.matrices]
        self._energies = np.column_stack([operators.diagonals, energies])
        self._own = self._energy(weights)

    def _energy(self, weights: Array) -> Array:
        return weights[0] * self._energies[0] + np.maximum(weights[1:] @ self._energies[1:], 0)

    def energy_ratios(self, weights: Array) -> tuple[float, float]:
        """The least and greatest ratio of B's energy to that of the sum with other `weights`."""
        ratios = self._own / self._energy(weights)
        return ratios.min(), ratios.max()

    def correction(self, residual: Array, accuracy: float) -> Array:
        """B⁻¹ times a nodal `residual`, up to a factor: the direction of its error."""
        residual = self.space.restrict(residual)
        return self.space.extend(self.inverse.solve(residual / (norm(residual) or 1), accuracy))
