"""What comes from a solution of high degree: fluxes, estimates, the picture and saved files."""

import io

import numpy as np
import pytest

import subdiffusion as sd
from tests.laplace import Line
from tests.remarks import codes

P = sd.Problem
LINE = Line(0.6, 0.3, u0=1, left=(1, 0, 2), right=(3, 1, 0), b=0.5, jump=0.6)
TIMES = [0.001, 0.1, 1]


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_fluxes_are_within_the_tolerance(tol):
    flux = sd.solve(LINE.problem(1), tol=tol, times=TIMES).flux.to_numpy()
    exact = np.array([LINE.inflow(t) for t in TIMES])
    assert abs(flux - exact).max() < tol * abs(exact).max()


@pytest.mark.parametrize("method", [{"M": 20, "N": 40}, {"M": 5, "degree": 2}, {"tol": 1e-2}])
def test_the_estimates_of_the_errors_in_u_and_in_the_flux(method):
    solution = sd.solve(LINE.problem(1), times=[0.1, 1], **method)
    errors = abs(solution.flux.to_numpy() - [LINE.inflow(t) for t in solution.t])
    assert solution.flux_error().to_numpy().max() == pytest.approx(errors.max(), rel=0.1)
    estimate = solution.error_estimate().iloc[0]
    assert abs(estimate["space"] - estimate["time"]) < 1.2 * LINE.error(solution, 0)[0]
    assert estimate.sum() > 0.8 * LINE.error(solution, 0)[0]


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-8])
def test_the_picture_in_1d_meets_the_tolerance(tol):
    solution = sd.solve(LINE.problem(1), tol=tol, times=TIMES)
    errors, norms = np.transpose([LINE.error(solution, row, picture=True) for row in range(3)])
    assert errors.max() < tol * norms.max()
    assert solution.u.shape == (3, len(solution.cells) + 1) and not solution.remarks


@pytest.mark.parametrize(
    ("problem", "tol"),
    [
        (P(0.6, 0.05, 0, domain="square", boundary=sd.Dirichlet(1)), 1e-3),
        (P(0.6, u0=1, domain="l-shape"), 1e-3),
        (P(0.6, "1 + 9(x^2 + y^2 < 0.3)", 1, domain="square"), 1e-2),
        (P(0.6, u0=1, domain="cube"), 1e-2),
    ],
)
def test_the_picture_in_2d_and_3d_is_a_mesh_that_meets_the_tolerance(problem, tol):
    solution, dimension = sd.solve(problem, tol=tol, times=[0.1, 1]), problem.domain.dimension
    mesh, coarse = solution._mesh, problem.domain.mesh(4)
    assert mesh.volumes.sum() == pytest.approx(coarse.volumes.sum(), rel=1e-9)
    # A node inside another cell's side would leave inner sides with only one cell.
    sides = np.vstack([np.delete(np.sort(mesh.cells), i, axis=1) for i in range(dimension + 1)])
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    assert counts.max() == 2
    assert np.isin(sides[counts == 1], mesh.boundary).all()
    hats = np.random.default_rng(0).dirichlet(np.ones(dimension + 1), len(mesh.cells))
    exact = solution.at(np.einsum("ci,cid->cd", hats, mesh.corners))
    gaps = (solution.u[:, mesh.cells] * hats).sum(axis=2) - exact
    assert (gaps**2 @ mesh.volumes).max() < tol**2 * (exact**2 @ mesh.volumes).max()
    assert not solution.remarks


def test_a_picture_past_the_size_limit_says_so():
    solution = sd.solve(P(0.6, u0="sine", domain="square"), tol=1e-8)
    assert "picture-too-coarse" in codes(solution)


def test_the_time_zero_shows_the_initial_data():
    solution = sd.solve(P(0.5, u0="x < 1/3"), tol=1e-4, times=[0, 1])
    assert solution.at([0.3333, 0.3334])[0].tolist() == [1, 0]
    assert np.trapezoid(solution.u[0], solution.x) == pytest.approx(1 / 3, abs=1e-9)
    assert solution.mass[0] == pytest.approx(1 / 3, abs=1e-9)


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (LINE.problem(1), {"tol": 1e-9}),
        (LINE.problem(1), {"M": 6, "N": 8, "degree": 3, "scheme": "radau"}),
        (P(0.6, "1 + 9(x^2 + y^2 < 0.3)", 1, domain="square"), {"tol": 1e-2}),
        (P(0.6, u0="sine", domain="square"), {"tol": 1e-4, "times": np.linspace(0, 1, 99)}),
    ],
)
def test_a_saved_file_keeps_the_full_solution(problem, method):
    solution, file = sd.solve(problem, **method), io.BytesIO()
    solution.save(file)
    loaded = sd.load(io.BytesIO(file.getvalue()))
    points = np.random.default_rng(0).uniform(size=(50, problem.domain.dimension))
    assert repr(loaded) == repr(solution)
    np.testing.assert_array_equal(loaded.at(points), solution.at(points))
    np.testing.assert_allclose(loaded.flux, solution.flux, rtol=1e-10, atol=1e-12)
    np.testing.assert_array_equal(loaded.u, solution.u)
    arrays = np.load(io.BytesIO(file.getvalue()))
    assert arrays["u"].shape == (len(solution.t), len(arrays["x"]))


def test_radau_steps_have_the_order_five_for_the_heat_equation():
    problem = P(1, u0="hat", T=0.2)
    errors = [sd.solve(problem, 2, N, 1, scheme="radau").u[-1, 1] - np.exp(-2.4) for N in (8, 16)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.1)
