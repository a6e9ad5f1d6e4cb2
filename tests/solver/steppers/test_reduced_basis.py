"""The steppers of 2D and 3D, against a sparse LU on each step."""

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.steppers.linear import multigrid, step_solver
from subdiffusion.steppers.reduced_basis import cost
from subdiffusion.steppers.reduced_basis.basis import Basis
from subdiffusion.steppers.reduced_basis.stepper import ReducedBasisStepper
from tests.direct import solve_directly
from tests.drawn import drawn, gap
from tests.remarks import raises

SQUARE = sd.Box()


@pytest.fixture
def calls(monkeypatch):
    """Records each compression of the basis, and each change to the reference stepper."""
    made = []
    for owner, name in ((ReducedBasisStepper, "_reference_stepper"), (Basis, "compress")):

        def noted(*arguments, name=name, move=getattr(owner, name)):  # noqa: B008
            made.append(name)
            return move(*arguments)

        monkeypatch.setattr(owner, name, noted)
    sd.clear_cache()
    return made


@pytest.mark.parametrize("seed", range(12))
def test_any_problem_is_solved_as_with_an_lu_on_each_step(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(step_solver, "LARGEST_LU_IN_3D", 0)
        monkeypatch.setattr(multigrid, "COARSEST", 20)
    assert gap(*drawn(seed)) < 1e-7


@pytest.mark.parametrize("kappa", [1, sd.paper.KAPPA["stated"]])
@pytest.mark.parametrize(("domain", "M"), [("square", 32), ("cube", 18)])
def test_rough_data_on_steep_steps_stay_in_the_reduced_basis(domain, M, kappa, calls):
    sd.solve(sd.Problem(0.7, kappa, "x < 1/2", domain=domain), M, 30, 4)
    assert not calls


def test_a_full_basis_is_compressed_and_then_passes_on_its_history(monkeypatch, calls):
    monkeypatch.setattr(cost, "MAX_VALUES", 50 * 15**2)
    boundary = {"left": sd.Dirichlet("y t")}
    problem = sd.Problem(0.9, "0.1 + 9 y (t > 0.7)", "x < 1/2", 0, 1, boundary, SQUARE)
    found = sd.solve(problem, 14, 60, 3).u
    assert calls[0] == "compress"
    assert calls[-1] == "_reference_stepper"
    np.testing.assert_allclose(found, solve_directly(problem, 14, 60, 3), rtol=0, atol=1e-7)


def test_a_prediction_that_is_nearly_good_enough_is_no_failure():
    """Here some steps ask GMRES to take less than half off their residual."""
    problem = sd.Problem(1, "1 + 100 (x > 1/2) + 50 y sin(20 t + x)^2", "x < 1/2", domain=SQUARE)
    found = sd.solve(problem, 8, 200, 3).u
    np.testing.assert_allclose(found, solve_directly(problem, 8, 200, 3), rtol=0, atol=1e-7)


@pytest.mark.parametrize("kappa", [1e10, 1e30])
def test_a_sealed_body_evens_out_however_stiff(kappa):
    problem = sd.Problem(0.5, kappa, "x < 1/4", boundary="neumann", domain=SQUARE)
    np.testing.assert_allclose(sd.solve(problem, 16, 10).u[1:], 0.25, rtol=1e-7)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
def test_a_stiff_island_tends_to_its_limit_or_is_refused(scheme):
    def island(contrast):
        return sd.Problem(
            0.5, f"1 + {contrast} (1/4 < x < 3/4) (1/4 < y < 3/4)", "x", domain=SQUARE
        )

    near, nearer = (solve_directly(island(contrast), 8, 10, 2, scheme) for contrast in (1e5, 1e6))
    limit = nearer + (nearer - near) / 9
    found = sd.solve(island(1e12), 8, 10, scheme=scheme).u
    np.testing.assert_allclose(found, limit, rtol=0, atol=1e-7)
    with raises("too-stiff", sd.ConvergenceError):
        sd.solve(island(1e20), 8, 10, scheme=scheme)


@pytest.mark.parametrize("domain", ["interval", "square"])
def test_an_overflow_names_a_reaction_that_grows(domain):
    with raises("overflow", match="reaction"):
        sd.solve(sd.Problem(1, u0=1e120, reaction="60 u", domain=domain), 4, 100, 1)
    with raises("overflow", match="Rescale"):
        sd.solve(sd.Problem(1, u0=1e200, reaction="-u", domain=domain), 4, 10)
