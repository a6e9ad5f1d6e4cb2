"""GMRES, for systems that take few iterations.

SciPy's checks its result with one more product, which is dear where three or four would do.
"""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.steppers.linear.solvers import length

RESTART = 40


def gmres(apply: Callable[[Array], Array], rhs: Array, share: float) -> tuple[Array, float]:
    """x, and the norm of rhs − apply(x): at most `share`, unless it is time to restart.

    `rhs` has the norm 1.
    """
    basis, hessenberg = np.empty((RESTART + 1, len(rhs))), np.zeros((RESTART + 1, RESTART))
    normal = np.ones(RESTART + 1)  # to the columns of `hessenberg`: the residual lies along it
    basis[0] = rhs
    for k in range(1, RESTART + 1):
        vector, column = apply(basis[k - 1]), hessenberg[: k + 1, k - 1]
        for _ in range(2):
            shares = basis[:k] @ vector
            vector -= shares @ basis[:k]
            column[:k] += shares
        column[k] = rest = max(length(vector), 1e-100)
        normal[k] = -(normal[:k] @ column[:k]) / rest
        if not (left := 1 / length(normal[: k + 1])) > share:
            break
        basis[k] = vector / rest
    reached = np.eye(k)[0] - left**2 * normal[:k]
    return np.linalg.solve(hessenberg[:k, :k], reached) @ basis[:k], left
