import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

import subdiffusion as sd
from subdiffusion.steppers.linear import multigrid, step_solver
from subdiffusion.steppers.linear.multigrid import v_cycle


@pytest.mark.parametrize(
    ("size", "stretch", "shift"), [(12, 1, 0), (30, 1, 0), (20, 1e3, 0), (12, 1, 1e9)]
)
def test_the_count_of_iterations_stays_small(size, stretch, shift):
    line = sparse.diags_array([-1.0, 2.0 + shift, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    matrix = sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), stretch * line))
    expected, steps = np.random.default_rng(0).random(size**3), []
    inverse = LinearOperator(matrix.shape, v_cycle(matrix), dtype=float)
    found, _ = cg(matrix, matrix @ expected, rtol=1e-12, M=inverse, callback=steps.append)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert len(steps) <= 25


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_multigrid_steps_equal_factorised_ones(boundary, monkeypatch):
    problem = sd.Problem(
        0.9, "1 + 100(x < 1/2)", "x y", boundary=boundary, domain=sd.DOMAINS["cube"]
    )
    expected = sd.solve(problem, 8, 3).u
    sd.clear_cache()
    monkeypatch.setattr(step_solver, "LARGEST_LU_IN_3D", 0)
    monkeypatch.setattr(multigrid, "COARSEST", 10)
    found = sd.solve(problem, 8, 3).u
    assert 0 < abs(found - expected).max() < 1e-8
