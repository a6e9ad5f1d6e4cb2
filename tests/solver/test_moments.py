"""The mean over a region and the variance, against integrals in closed form."""

import pytest

import subdiffusion as sd
from tests.remarks import raises


@pytest.mark.parametrize(
    ("domain", "u0", "region", "mean", "variance"),
    [
        (sd.Interval(0, 1), "x", "x > 1/3", 2 / 3, 1 / 18),
        (sd.Interval(0, 1, geometry="sphere"), "x", "x < 1/3", 1 / 4, 2 / 3),
        ("square", "x", "x + y < 0.9", 0.3, 1 / 18 + 1 / 12),
    ],
)
@pytest.mark.parametrize("degree", [1, 2])
def test_at_the_start(domain, u0, region, mean, variance, degree):
    problem = sd.Problem(0.5, u0=u0, domain=domain, boundary="neumann")
    solution = sd.solve(problem, 4, 8, degree=degree)
    assert solution.mean_over(region)[0] == pytest.approx(mean, rel=1e-6)
    assert solution.variance[0] == pytest.approx(variance, rel=1e-9)
    with raises("empty-region"):
        solution.mean_over("x > 2")
