"""The reference stepper with a sparse LU on each step: no iteration, and nothing compiled."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.problem.problem import model_of
from subdiffusion.steppers.reference import ReferenceStepper
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GradedGrid


def direct_stepper(equation, start, time_grid):
    space = equation.space
    mass = space.restrict_matrix(space.mass)

    def solver(local, step, residual, u):
        stages, rhs = range(len(local)), residual(np.zeros((len(local), len(space.free))))
        blocks = [
            [local[i, j] * mass + space.restrict_matrix(step.matrix(i, j)) for j in stages]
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

    return ReferenceStepper(equation, start, time_grid, solver)


def solve_directly(problem, M, N, gamma, scheme="dg", stepper_class=direct_stepper):
    equation = Equation(model_of(problem), problem.domain.mesh(M), scheme)
    start, time_grid = initial_values(equation, "l2"), GradedGrid(problem.T, N, gamma)
    return run(equation, start, time_grid, np.arange(N + 1), stepper_class=stepper_class)[0]
