"""Radau IIA steps for the fractional derivative: Runge–Kutta convolution quadrature.

A step of the length τ has s stages at the times tₙ₋₁ + c_i τ, of which the last is tₙ. With the
Butcher matrix A, the operator's Laplace symbol φ, such as s^α, and W the stage values less Uⁿ⁻¹,

    ∂ₜᵅU at the stages = φ((τA)⁻¹) W + Re Σ_q w_q (I + λ_q τA)⁻¹ 𝟙 Z_q.

The modes Z_q of the memory kernel obey Z′ = −λ_q Z + U′, and take the same Radau step. See
López-Fernández and Sauter, "Generalized convolution quadrature based on Runge–Kutta methods"
(2016). For α = 1 this is the usual Radau IIA method, of the order 2s − 1 at the levels.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import get_blas_funcs
from scipy.special import eval_legendre, roots_jacobi

from subdiffusion.arrays import Array
from subdiffusion.time.kernel import Kernel


class Eigenvectors(NamedTuple):
    """The decomposition of a real matrix (s, s) as Re(`right` diag(eigenvalues) `left`).

    Only one of each conjugate pair of eigenvalues is listed, and its column of `right` is doubled.
    """

    eigenvalues: Array
    right: Array
    left: Array

    @classmethod
    def of(cls, matrix: Array) -> "Eigenvectors":
        values, vectors = np.linalg.eig(matrix)
        values, vectors, kept = values + 0j, vectors + 0j, values.imag >= 0
        doubled = vectors * np.where(values.imag > 0, 2, 1)
        return cls(values[kept], doubled[:, kept], np.linalg.inv(vectors)[kept])


class StageDerivative(NamedTuple):
    """∂ₜᵅU at the stage `times` of one step, as `matrix` @ W + `history`."""

    times: Array
    matrix: Array
    decomposed: Eigenvectors  # of that matrix
    history: Array | float


class Tableau:
    """The Radau IIA method with so many stages, and its collocation polynomial.

    That polynomial interpolates Uⁿ⁻¹ and the stage values, which are the s + 1 rows of a step.
    """

    def __init__(self, stages: int) -> None:
        self.stages = stages
        self.nodes = np.append((1 + roots_jacobi(stages - 1, 1, 0)[0]) / 2, 1.0)
        points = np.append(0, self.nodes)
        gaps = points[:, None] - points + np.eye(stages + 1)
        products = gaps.prod(axis=1)
        differentiation = products[:, None] / products / gaps
        differentiation -= np.diag(differentiation.sum(axis=1))
        self.inverse = Eigenvectors.of(differentiation[1:, 1:])  # of A⁻¹
        # These give the Legendre coefficients from the s + 1 rows, and from the stages alone.
        self.to_legendre = np.linalg.inv(legendre.legvander(2 * points - 1, stages))
        self.stages_to_legendre = np.linalg.inv(legendre.legvander(2 * self.nodes - 1, stages - 1))

    def interpolation(self, fractions: Array, stages_only: bool = False) -> Array:
        """The weights (P, s + 1 or s) that give the polynomial at these fractions of the step."""
        to_legendre = self.stages_to_legendre if stages_only else self.to_legendre
        return eval_legendre(np.arange(len(to_legendre)), 2 * fractions[:, None] - 1) @ to_legendre


@cache
def tableau(stages: int) -> Tableau:
    return Tableau(stages)


class RadauMemory:
    """The past of U, for steps of at least the length `shortest` up to the time `end`.

    Call `begin` for each attempt at a step, and `finish` once one is accepted.
    """

    def __init__(
        self, kernel: Kernel, stages: int, shortest: float, end: float, accuracy: float
    ) -> None:
        self.kernel, self.tableau = kernel, tableau(stages)
        self.rates, self.weights = kernel.modes_for_radau(shortest, end, accuracy)
        self.magnitudes = abs(self.rates)
        self.modes = np.zeros((len(self.rates), 0), self.rates.dtype)
        self.eigenvalues, right, left = self.tableau.inverse
        # From a function's values at the eigenvalues of A⁻¹ to the matrix function times 𝟙, and to
        # its last row.
        both = np.hstack([left.sum(axis=1)[:, None] * right.T, right[-1, :, None] * left])
        if np.iscomplexobj(self.rates):  # the function then differs at conjugate eigenvalues
            self.eigenvalues = np.append(self.eigenvalues, self.eigenvalues.conj())
            self._to_vectors = np.vstack([both, both.conj()]) / 2
        else:  # the values come as pairs of real and imaginary parts
            self._to_vectors = np.stack([both.real, -both.imag], axis=1).reshape(-1, 2 * stages)
        self._identity = np.append(np.ones(stages), np.eye(stages)[-1])

    def vectors(self, steps: Array) -> Array:
        """For each step and mode, (I + λτA)⁻¹𝟙 and then that matrix's last row, (…, modes, 2s)."""
        z = steps[..., None, None] * self.rates[:, None]
        # A slow mode's matrix is near I. Transforming only the difference keeps its digits.
        is_slow = steps[..., None, None] * self.magnitudes[:, None] < 10
        inverses = np.where(is_slow, -z, self.eigenvalues) / (self.eigenvalues + z)
        return inverses.view(z.dtype) @ self._to_vectors + is_slow * self._identity

    def begin(self, start: float, end: float) -> StageDerivative:
        step, (eigenvalues, right, left) = end - start, self.tableau.inverse
        times = start + step * self.tableau.nodes
        times[-1] = end
        shifts = self.kernel.symbol(eigenvalues / step)
        history: Array | float = 0.0
        if len(self.rates):
            self._vectors = self.vectors(np.array(step))
            if self.modes.size:
                history = ((self.weights * self._vectors[:, : len(times)].T) @ self.modes).real
        matrix = ((right * shifts) @ left).real
        return StageDerivative(times, matrix, Eigenvectors(shifts, right, left), history)

    def finish(self, increments: Array) -> Array:
        """Advance the modes, given W (s, width), and return the step's change in U.

        W may be wider than before. The new columns then have no past.
        """
        if len(self.rates):
            stages, width = increments.shape
            if width > self.modes.shape[1]:
                self.modes = np.pad(self.modes, [(0, 0), (0, width - self.modes.shape[1])])
            self.modes *= self._vectors[:, stages - 1, None]
            gemm, last_rows = get_blas_funcs("gemm", [self.modes]), self._vectors[:, stages:]
            self.modes = gemm(1, increments.T, last_rows.T, 1, self.modes.T, overwrite_c=True).T
        return increments[-1]
