"""Thin layers of small κ, against resistances in series and Laplace inversion."""

import numpy as np
import pytest

import subdiffusion as sd
from tests.laplace import layered
from tests.remarks import codes, raises

P = sd.Problem
ENDS = {"left": sd.Dirichlet(1), "right": sd.Dirichlet(0)}


@pytest.mark.parametrize(("alpha", "value"), [(1, 0.0273), (0.6, 0.02699)])
@pytest.mark.parametrize("domain", ["interval", "square"])
def test_a_thin_plane_layer(domain, alpha, value):
    problem = P(alpha, "where(0.4<x<0.401, 1e-4, 1)", 0, T=50, domain=domain, boundary=ENDS)
    solution = sd.solve(problem, tol=1e-3)
    (u,), flux = layered(alpha, [0, 0.4, 0.401, 1], [1, 1e-4, 1], np.array([0.7]), 50)
    assert u == pytest.approx(value, rel=2e-3)
    assert solution.at((0.7, 0.5)[: problem.domain.dimension])[0, 0] == pytest.approx(u, rel=1e-3)
    assert solution.flux["left"].iloc[0] == pytest.approx(flux, rel=1e-3)
    assert not codes(solution, "warning")


def test_a_thin_ring_against_the_same_in_a_cylinder():
    kappa, start = "where(0.3 < {0} < 0.301, 1e-3, 1)", "{0} < 0.3"
    r, square = "sqrt(x^2 + y^2)", sd.Box((-1, -1), (1, 1))
    plane = P(1, kappa.format(r), start.format(r), T=0.01, domain=square)
    cylinder = sd.Interval(0, 1, geometry="cylinder")
    radial = P(1, kappa.format("x"), start.format("x"), T=0.01, domain=cylinder)
    x = np.array([0.1, 0.29, 0.32, 0.5])
    found = sd.solve(plane, tol=1e-3).at(np.outer(x, [0.6, 0.8]))
    np.testing.assert_allclose(found, sd.solve(radial, tol=1e-7).at(x), atol=1e-3)


def test_a_layer_that_a_given_mesh_misses_gets_a_warning():
    membrane = P(1, "where(0.4<x<0.41, 1e-3, 1)", 0, T=50, boundary=ENDS)
    sphere = sd.Interval(0, 1, geometry="sphere")
    coated = P(0.7, "where(x<0.99, 1, 1e-3)", 1, domain=sphere)
    for problem in (membrane, coated):
        with pytest.warns(sd.RemarkWarning, match="mesh is too coarse"):
            assert "unresolved-layer" in codes(sd.solve(problem), "warning")
    assert sd.solve(membrane, tol=1e-6).flux["left"].iloc[0] == pytest.approx(1 / 10.99, 1e-6)
    assert sd.solve(coated, tol=1e-5).mean[0] == pytest.approx(0.7261, abs=1e-4)


def test_the_estimate_sees_a_layer_that_a_mesh_in_2d_misses():
    problem = P(1, "where(0.4<x<0.401, 1e-4, 1)", 0, T=50, domain="square", boundary=ENDS)
    solution, x = sd.solve(problem, 16, 40, keep=50), (np.arange(4000) + 0.5) / 4000
    exact = layered(1, [0, 0.4, 0.401, 1], [1, 1e-4, 1], x, 50)[0]
    error = np.sqrt(np.mean((solution.at(np.column_stack([x, 0 * x + 0.5])) - exact) ** 2))
    assert solution.error_estimate()["space"].iloc[0] == pytest.approx(error, rel=0.05)
    assert "unresolved-layer" in codes(solution, "warning")


def test_a_layer_too_thin_for_rounding_is_refused():
    with raises("layer-too-thin", sd.TooLargeError):
        sd.solve(P(1, "where(0.4 < x < 0.4 + 1e-13, 1e-14, 1)", 0, boundary=ENDS), tol=1e-3)


@pytest.mark.parametrize("left", [-2, 0])
def test_a_layer_at_zero_that_is_below_rounding_is_refused(left):
    problem = sd.Problem(0.6, 1, 0, "1 + (0 < x < 1e-20)", domain=sd.Interval(left, 3))
    with raises("layer-too-thin"):
        sd.solve(problem, tol=1e-5)
