"""The numerical references of `sd.check`, and the bounds on their own errors."""

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.accuracy import estimate
from subdiffusion.accuracy.search import Budget
from subdiffusion.checking.reference import reference_solutions
from subdiffusion.runtime.progress import ignore_progress
from tests.laplace import Line

LAYER = sd.Problem(0.6, 1e-3, 0, boundary={"left": sd.Dirichlet(1)})
TIMES, X = np.array([1e-3, 1]), np.append(0, np.geomspace(1e-5, 1, 200))


def checked_references(problem, exact):
    """All references, after asserting that both bounds of each hold."""
    found = list(reference_solutions(problem, "fine", TIMES, ignore_progress))
    for reference in found:
        errors = reference.values(X[:, None], TIMES) - exact
        assert np.sqrt(np.trapezoid(errors**2, X)).max() < reference.l2_error
        assert abs(errors).max() < reference.largest_error(X[:, None], TIMES)
    return found


@pytest.fixture(scope="module")
def exact():
    return np.array([Line(0.6, 1e-3, left=(1, 0, 1)).u(X, t) for t in TIMES])


def test_the_bounds_hold_in_a_thin_layer(exact):
    first, last = checked_references(LAYER, exact)
    assert last.l2_error < first.l2_error / 50 < 1e-10


@pytest.mark.parametrize("unknowns", [60, 100, 150])
def test_at_the_size_limit_the_best_solve_serves_with_its_larger_error(
    exact, unknowns, monkeypatch
):
    monkeypatch.setitem(estimate.BUDGETS, 1, Budget(unknowns))
    assert checked_references(LAYER, exact)[-1].l2_error > 1e-10


def test_a_run_in_the_plane_is_measured_far_below_its_error():
    problem = sd.Problem(0.5, u0="sine", domain="square")

    def run(M):
        x = np.linspace(0, 1, M + 1)
        mode = np.outer(np.sin(np.pi * x), np.sin(np.pi * x))
        return x, x, mode * sd.mittag_leffler(-2 * np.pi**2, 0.5) + 1e-4 / M**2

    report = sd.check(problem, run, resolutions=[4, 8, 16], reference="fine")
    assert report.passed
    np.testing.assert_allclose(report.table["L2"], 1e-4 / np.array([16, 64, 256]), rtol=1e-3)
