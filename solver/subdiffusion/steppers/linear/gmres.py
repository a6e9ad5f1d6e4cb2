"""GMRES, for systems that take few iterations.

After k iterations, x minimises ‖b − Ax‖ over the Krylov space of b, Ab, …, Aᵏ⁻¹b. See Saad and
Schultz, "GMRES: a generalized minimal residual algorithm for solving nonsymmetric linear systems"
(1986). SciPy's version checks its result with one more product, which is a large cost where three
or four iterations are enough.
"""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.steppers.linear.solvers import norm

RESTART = 40


def gmres(apply: Callable[[Array], Array], rhs: Array, reduction: float) -> tuple[Array, float]:
    """Solve apply(x) = rhs, where ‖rhs‖ = 1. Returns x and the norm of its residual.

    That norm is at most `reduction`, unless RESTART iterations were not enough.
    """
    basis, hessenberg = np.empty((RESTART + 1, len(rhs))), np.zeros((RESTART + 1, RESTART))
    # A vector normal to the Hessenberg matrix's columns. The least-squares residual lies along it.
    normal = np.ones(RESTART + 1)
    basis[0] = rhs
    for k in range(1, RESTART + 1):
        vector, column = apply(basis[k - 1]), hessenberg[: k + 1, k - 1]
        for _ in range(2):  # Gram–Schmidt, repeated for stability
            projections = basis[:k] @ vector
            vector -= projections @ basis[:k]
            column[:k] += projections
        column[k] = subdiagonal = max(norm(vector), 1e-100)
        normal[k] = -(normal[:k] @ column[:k]) / subdiagonal
        if not (remaining := 1 / norm(normal[: k + 1])) > reduction:
            break
        basis[k] = vector / subdiagonal
    target = np.eye(k)[0] - remaining**2 * normal[:k]
    return np.linalg.solve(hessenberg[:k, :k], target) @ basis[:k], remaining
