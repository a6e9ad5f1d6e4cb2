"""The readable march with a sparse LU on each step: no iteration, and nothing compiled."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from subdiffusion.equation.equation import Equation
from subdiffusion.equation.start import initial_values
from subdiffusion.problem.problem import model_of
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.march import March
from subdiffusion.time.run import run


def direct_march(equation, start, clock):
    space = equation.space
    mass = space.restricted(space.mass)

    def solver(local, step, residual, u):
        stages, rhs = range(len(local)), residual(np.zeros((len(local), len(space.free))))
        blocks = [
            [local[i, j] * mass + space.restricted(step.matrix(i, j)) for j in stages]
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

    return March(equation, start, clock, solver)


def solve_directly(problem, M, N, gamma, scheme="dg", marcher=direct_march):
    equation = Equation(model_of(problem), problem.domain.mesh(M), scheme)
    start, clock = initial_values(equation, "l2"), TimeMesh(problem.T, N, gamma)
    return run(equation, start, clock, np.arange(N + 1), marcher=marcher)[0]
