"""Table 3 of Lin et al., J. Comput. Phys. 323 (2016), which has 50 uniform L1 steps in 2D."""

import numpy as np
import pytest

import subdiffusion as sd


@pytest.mark.parametrize(("alpha", "printed"), [(0.5, 1.5970e-4), (0.99, 3.2581e-3)])
def test_the_largest_error_of_l1_steps(alpha, printed):
    square = sd.Box((-1, -1), (1, 1))
    problem = sd.manufactured("t^3 x y", alpha, "exp(x y)", T=0.5, domain=square)
    # Cubic elements stand in for their grid of 512² cells: the error is that of the steps.
    solution = sd.solve(problem, 12, 50, 1, scheme="l1", degree=3, times=0.5)
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 129)] * 2))
    error = abs(solution.at(np.column_stack([x, y]))[0] - 0.5**3 * x * y).max()
    assert error / (0.5**3 * (1 - 2 / 512) ** 2) == pytest.approx(printed, rel=0.002)
