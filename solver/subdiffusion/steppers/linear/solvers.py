"""Two ways to solve with a matrix like mass plus stiffness: a sparse LU, and multigrid."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dnrm2
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, bicgstab, cg, splu

from subdiffusion.arrays import Array
from subdiffusion.steppers.linear.multigrid import v_cycle

MAX_CYCLES = 60  # iterations of one solve


def norm(array: Array) -> float:
    """The Euclidean norm, computed without squares that could overflow."""
    return float(dnrm2(array.ravel())) if array.size else 0.0


def rounding_error(response: Array) -> float:
    """The relative error of a solve that comes from rounding the matrix A.

    `response` is A⁻¹ times A's diagonal, whose largest entry estimates the condition number.
    """
    return float(np.finfo(float).eps * abs(response).max())


class SparseLU:
    """A sparse LU. It factorises the transpose, since SuperLU's transposed solve is faster for one
    vector.
    """

    def __init__(self, matrix: sparse.csr_array, order: Array | None = None) -> None:
        """`order` is the `elimination_order` of an earlier matrix with the same pattern."""
        # Minimum degree does up to twice as well from a banded order as from a refined mesh's.
        self.order = reverse_cuthill_mckee(matrix, symmetric_mode=True) if order is None else order
        self.back = np.argsort(self.order)
        self.lu = splu(
            matrix[self.order][:, self.order].T,
            "MMD_AT_PLUS_A" if order is None else "NATURAL",
            diag_pivot_thresh=1e-4,  # a strong drift or growth can spoil a pivot
            relax=2,
            panel_size=4 if matrix.nnz < 40 * len(self.order) else 16,  # above 20, SuperLU crashes
            options={"SymmetricMode": True},
        )
        self.elimination_order = self.order[np.argsort(self.lu.perm_c)]

    def solve(self, rhs: Array, accuracy: float = 0.0) -> Array:
        return self.lu.solve(rhs[self.order], "T")[self.back]

    def solve_transposed_approximately(self, rows: Array) -> Array:
        return self.lu.solve(rows[:, self.order].T).T[:, self.back]


class AlgebraicMultigrid:
    """A Krylov method preconditioned by multigrid, for where an LU fills in too much."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.cycle = matrix, v_cycle(matrix)
        self.symmetric = abs(matrix - matrix.T).max() <= 1e-13 * abs(matrix).max()

    def solve(self, rhs: Array, accuracy: float) -> Array:
        """The solution, with a relative residual of about `accuracy`."""
        cycle = LinearOperator(self.matrix.shape, self.cycle, dtype=float)
        method = cg if self.symmetric else bicgstab
        return method(self.matrix, rhs, rtol=accuracy, maxiter=MAX_CYCLES, M=cycle)[0]

    def solve_transposed_approximately(self, rows: Array) -> Array:
        """One cycle for each row, with the transposed matrix."""
        return np.array([self._transposed_cycle(row) for row in rows])

    @cached_property
    def _transposed_cycle(self) -> Callable[[Array], Array]:
        return self.cycle if self.symmetric else v_cycle(self.matrix.T.tocsr())
