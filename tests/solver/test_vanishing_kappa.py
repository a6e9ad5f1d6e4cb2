"""κ may vanish on the boundary and at t = 0, which gets a remark, but not inside the domain."""

import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import codes, remark

VANISHES = "theorem-kappa-vanishes"


def test_a_kappa_that_vanishes_at_both_ends():
    """2x − 1 is a Legendre polynomial, with the eigenvalue 2."""
    solution = sd.solve(sd.Problem(0.5, "x - x^2", "2x-1", boundary="neumann"), 64, 400)
    assert solution.u[-1, 48] == pytest.approx(0.1276978, abs=1e-7)
    assert "on the boundary" in remark(solution.problem, VANISHES)


@pytest.mark.parametrize(("scheme", "N"), [("dg", 10), ("l1", 200)])
@pytest.mark.parametrize(("domain", "M"), [("interval", 16), ("square", 12), ("cube", 8)])
def test_a_kappa_that_starts_from_zero(domain, M, scheme, N):
    """With κ = t and α = 1, cos πx decays as exp(−π²t²/2)."""
    problem = sd.Problem(1, "t", "cos(πx)", T=0.4, boundary="neumann", domain=domain)
    solution = sd.solve(problem, M, N, 1, scheme=scheme)
    x = solution.x.reshape(len(solution.x), -1)[:, 0]
    np.testing.assert_allclose(
        solution.u[-1], np.exp(-0.08 * np.pi**2) * np.cos(np.pi * x), atol=0.02
    )
    assert "at t = 0" in remark(problem, VANISHES)


@pytest.mark.parametrize(
    ("kappa", "domain", "vanishes"),
    [
        ("sin(πx)", "interval", True),
        (lambda x, t: x * t, "interval", True),
        ("x y", "square", True),
        ("sqrt(3) x - y", "triangle", True),
        ("x^2 + y^2", "l-shape", True),
        ("z(1 - z)", "cube", True),
        ("exp(-40x)", "interval", False),
        ("1e-9 + x", "interval", False),
    ],
)
def test_the_remark_is_for_a_true_zero(kappa, domain, vanishes):
    solution = sd.solve(sd.Problem(0.5, kappa, 3, boundary="neumann", domain=domain), 4, 3)
    np.testing.assert_allclose(solution.u, 3, rtol=1e-8)
    assert (VANISHES in codes(solution.problem)) == vanishes


@pytest.mark.parametrize(
    ("kappa", "domain", "position"),
    [
        ("x (x - 0.5)^2", "interval", "0 at x = 0.5,"),
        ("x - 0.001", "interval", "-0.001 at x = 0,"),
        ("t (t - 0.5)^2", "interval", "t = 0.5"),
        ("max(0, t - 0.1)", "interval", "is 0 at"),
        ("(x - 0.3)^2 + (y - 0.7)^2", "square", "x = 0.3, y = 0.7"),
    ],
)
def test_a_kappa_that_vanishes_inside_is_refused(kappa, domain, position):
    with pytest.raises(ValueError, match=f"kappa must be positive.*{position}"):
        sd.Problem(0.5, kappa, 1, domain=domain)
