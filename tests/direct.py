"""The readable march with a sparse LU on each step: no iteration, and nothing compiled."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from subdiffusion.runtime.progress import silent
from subdiffusion.solve import initial_values, run
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.march import March
from subdiffusion.time.schemes import local_weights


def direct_march(space, start, alpha, clock, scheme):
    local, mass = local_weights(scheme, alpha), space.restricted(space.mass)
    stages = range(len(local))

    def solver(kappa, rhs, u):
        blocks = [
            [local[i, j] * mass + space.restricted(space.stiffness(kappa[i, j])) for j in stages]
            for i in stages
        ]
        # The quickest of SuperLU's orderings for this system, to make it a fair baseline.
        factors = splu(
            sparse.block_array(blocks, format="csc"),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        return factors.solve(rhs.ravel()).reshape(rhs.shape)

    return March(space, start, alpha, clock, scheme, solver)


def solve_directly(problem, M, N, gamma, scheme="dg"):
    space, clock = problem._space(M), TimeMesh(problem.T, N, gamma)
    start = initial_values(problem, space, "l2")
    return run(problem, space, start, clock, scheme, np.arange(N + 1), silent, direct_march)[0]
