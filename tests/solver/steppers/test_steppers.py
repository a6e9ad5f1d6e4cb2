import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

import subdiffusion as sd
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.problem.problem import model_of
from subdiffusion.steppers.linear import step_solver
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GeneralGrid, GradedGrid
from tests.direct import direct_stepper, solve_directly
from tests.paths import DATA
from tests.remarks import raises
from tests.slow import seeds


@pytest.mark.parametrize("case", json.loads((DATA / "small_solves.json").read_text()))
def test_both_steppers_match_the_solver_in_120_digits(case):
    problem = sd.Problem(case["alpha"], case["kappa"], case["u0"], T=case["T"])
    sizes = case["M"], case["N"], case["gamma"]
    np.testing.assert_allclose(sd.solve(problem, *sizes).u, case["u"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(solve_directly(problem, *sizes), case["u"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", seeds(40, quick=12))
def test_the_compiled_stepper_equals_the_reference_one(seed):
    rng = np.random.default_rng(seed)
    problem = sd.Problem(
        alpha=rng.choice([1.0, 1e-3, 0.999, *rng.uniform(0.05, 0.95, 5)]),
        kappa=str(rng.choice(["2", "2 + sin(3x) + t^1.5", "2 + cos(x t)"])),
        u0="offset_step",
        source=str(rng.choice(["0", "x t^(-1/3)", "sin(x + t)"])),
        T=10 ** rng.uniform(-3, 1),
        boundary=str(rng.choice(["dirichlet", "neumann"])),
        domain=sd.Interval(-1, rng.uniform(0, 2), grading=rng.choice([1, 1.5])),
    )
    sizes = rng.choice([2, 3, 17, 40]), rng.choice([1, 7, 8, 9, 43]), rng.uniform(1, 10)
    scheme = ["dg", "l1"][seed % 2]
    expected = solve_directly(problem, *sizes, scheme)
    np.testing.assert_allclose(sd.solve(problem, *sizes, scheme=scheme).u, expected, atol=1e-10)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("M", [2, 3, 4, 5, 14, 15, 16, 31, 32])
def test_the_sweeps_meet_and_the_strips_end_on_any_mesh(M, boundary, scheme):
    lopsided = sd.Interval(grading=2)
    problem = sd.Problem(0.4, "1 + x + t + x t^2", "x < 0.3", "x", 1, boundary, lopsided)
    expected = solve_directly(problem, M, 19, 2, scheme)
    np.testing.assert_allclose(sd.solve(problem, M, 19, 2, scheme=scheme).u, expected, atol=1e-11)


def test_the_steppers_agree_across_strips_and_batches():
    problem = sd.paper.problem(0.6)
    np.testing.assert_allclose(
        sd.solve(problem, 3001, 99, 5).u, solve_directly(problem, 3001, 99, 5), atol=1e-9
    )


def one_mode(alpha, T=1.0, kappa=1.0):
    """M = 2 leaves one unknown, which obeys ∂ᵅy = −12κy."""
    return sd.Problem(alpha, kappa, "hat", T=T)


def test_l1_equals_its_textbook_sum():
    alpha, solution = 0.4, sd.solve(one_mode(0.4), 2, 30, 2, scheme="l1")
    t, y = solution.t, [1.0]
    for n in range(1, 31):
        weights = (
            -np.diff((t[n] - t[: n + 1]) ** (1 - alpha)) / np.diff(t[: n + 1]) / gamma(2 - alpha)
        )
        y.append((weights[-1] * y[-1] - weights[:-1] @ np.diff(y)) / (weights[-1] + 12))
    np.testing.assert_allclose(solution.u[:, 1], y, atol=1e-9)


def test_alpha_one_is_the_pade_approximant_of_classical_dg():
    solution = sd.solve(one_mode(1), 2, 9, 2)
    z = -12 * np.diff(solution.t)
    expected = np.cumprod((1 + z / 3) / (1 - 2 * z / 3 + z**2 / 6))
    np.testing.assert_allclose(solution.u[1:, 1], expected, rtol=1e-11)


@pytest.mark.parametrize("alpha", [1e-6, 0.01, 0.2, 0.5, 0.9, 0.999999, 1])
@pytest.mark.parametrize("grading", [1, 3, 10])
@pytest.mark.parametrize("T", [1e-30, 1, 1e12])
def test_accurate_for_any_order_grading_and_final_time(alpha, grading, T):
    final = sd.solve(one_mode(alpha, T, T**-alpha / 12), 2, 3000, grading).u[-1, 1]
    assert final == pytest.approx(sd.mittag_leffler(-1, alpha), abs=1e-7)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize(
    ("domain", "M", "T"),
    [
        (sd.Interval(), 1000, 1),
        (sd.Interval(), 4096, 1e6),
        (sd.Interval(-2, 5, grading=3, towards=1), 256, 50),
        (sd.Interval(grading=4, towards=0.3), 4096, 1),
        (sd.DOMAINS["hexagon"], 6, 10),
        (sd.DOMAINS["cube"], 3, 1),
    ],
)
def test_neumann_boundaries_conserve_the_mass(domain, M, T, scheme):
    problem = sd.Problem(
        0.6, "2 + sin(5x) + t/(1+t)", "x < 0.3", T=T, boundary="neumann", domain=domain
    )
    mass = sd.solve(problem, M, 40, 3, scheme=scheme).mass
    assert abs(mass - mass[0]).max() < 1e-10


@pytest.mark.parametrize("scheme", ["dg", "l1"])
def test_stiff_cells_with_no_dirichlet_end_keep_their_mass(scheme):
    spike = sd.Problem(0.5, u0="singular", boundary="neumann", domain=sd.Interval(grading=4))
    np.testing.assert_allclose(sd.solve(spike, 4096, 20, scheme=scheme).mass, 4 / 3, rtol=1e-11)
    tiny = sd.Problem(0.5, boundary="neumann", domain=sd.Interval(0, 1e-9))
    np.testing.assert_allclose(sd.solve(tiny, scheme=scheme).u[1:], 0.5, rtol=1e-11)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("layer", ["1/3 < x < 2/3", "x < 1/3", "1/6 < x < 1/3"])
def test_a_growing_contrast_tends_to_its_limit(layer, scheme):
    def problem(contrast):
        return sd.Problem(0.5, f"1 + {contrast} ({layer})", "x")

    limit = solve_directly(problem(1e7), 6, 20, 2, scheme)
    for contrast in (1e15, 1e30):
        found = sd.solve(problem(contrast), 6, 20, scheme=scheme).u
        np.testing.assert_allclose(found, limit, atol=1e-6)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("alpha", [1e-4, 0.5, 1])
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_the_iterative_steps_equal_direct_ones(scheme, alpha, boundary):
    problem = sd.Problem(
        alpha,
        "1 + 20 t (x > y) + sin(x y t)",
        "disc",
        "x t^(-1/4)",
        1,
        boundary,
        sd.DOMAINS["hexagon"],
    )
    expected = solve_directly(problem, 4, 12, 3, scheme)
    np.testing.assert_allclose(sd.solve(problem, 4, 12, 3, scheme=scheme).u, expected, atol=1e-8)


def test_multigrid_steps_equal_direct_ones(monkeypatch):
    monkeypatch.setattr(step_solver, "LARGEST_LU_IN_3D", 0)
    problem = sd.Problem(0.9, "2 + sin(x t)", "sine", domain=sd.DOMAINS["cube"])
    np.testing.assert_allclose(
        sd.solve(problem, 7, 6, 3).u, solve_directly(problem, 7, 6, 3), atol=1e-8
    )


def test_few_steps_need_a_factorisation(monkeypatch):
    made, factorise = [], step_solver.SparseLU
    monkeypatch.setattr(step_solver, "SparseLU", lambda *a: made.append(1) or factorise(*a))
    sd.solve(sd.Problem(0.51, "2 + sin(x t)", domain=sd.Box()), 8, 200, 2)
    assert 1 <= len(made) <= 20


def test_an_iteration_that_misses_its_tolerance_raises(monkeypatch):
    monkeypatch.setattr(step_solver, "gmres", lambda apply, rhs, share: (0 * rhs, 1))
    with raises("linear-solver-failed", sd.ConvergenceError):
        sd.solve(sd.Problem(0.52, "2 + sin(x t)", domain=sd.Box()), 8, 3)


@pytest.mark.parametrize("case", pd.read_csv(DATA / "peer_schemes.csv").to_dict("records"))
def test_l1_and_alikhanovs_scheme_equal_another_implementation(case):
    u = "(t^α + t^3) sin(x)"
    source = f"(gamma(1 + α) + 6 t^(3 - α) / gamma(4 - α)) sin(x) + {u}"
    problem = sd.Problem(case["alpha"], u0=0, source=source, domain=sd.Interval(0, np.pi))
    scheme = case["scheme"].lower()
    solution = sd.solve(problem, case["M"], case["N"], case["gamma"], scheme=scheme)
    exact = np.outer(solution.t**problem.alpha + solution.t**3, np.sin(solution.x))
    assert abs(solution.u - exact).max() == pytest.approx(case["max_nodal_error"], abs=1e-7)
    assert solution.at(np.pi / 2)[-1, 0] == pytest.approx(case["U_mid_T"], abs=1e-7)


@pytest.mark.parametrize("scheme", ["dg", "l1", "l2-1sigma"])
def test_steps_that_shrink_again_keep_their_fast_modes(scheme):
    """A late switch on one unknown: two Mittag-Leffler starts, each with steps graded to it."""
    problem = sd.Problem(0.4, 1 / 12, "hat", "(t > 0.5) (1 - abs(2x - 1))")
    half = 0.5 * np.linspace(0, 1, 1001) ** 3.5
    time_grid = GeneralGrid(np.concatenate([half, 0.5 + half[1:]]))
    equation = Equation(model_of(problem), problem.domain.mesh(2), scheme)
    since = 0.5 + half[[100, 1000]]
    exact = 1 + sd.mittag_leffler(-(since**0.4), 0.4)
    exact -= sd.mittag_leffler(-((since - 0.5) ** 0.4), 0.4)
    fast, reference = (
        run(
            equation,
            np.array([0.0, 1, 0]),
            time_grid,
            np.array([1100, 2000]),
            stepper_class=stepper,
        )[0][:, 1]
        for stepper in (None, direct_stepper)
    )
    np.testing.assert_allclose(fast, reference, atol=1e-11)
    if scheme != "l2-1sigma":  # whose parabola cannot span a long step and a tiny one
        np.testing.assert_allclose(fast, exact, atol=3e-5 if scheme == "l1" else 3e-6)


@pytest.mark.parametrize("scheme", ["dg", "l1"])
@pytest.mark.parametrize("domain", ["interval", "square"])
def test_two_nonlinear_terms_act_as_their_sum(domain, scheme):
    def equation(reaction):
        problem = sd.Problem(0.7, u0="sine", reaction=reaction, domain=domain)
        return Equation(model_of(problem), problem.domain.mesh(6), scheme)

    whole, split = equation("4 sin(u) - 9 u^3"), equation("4 sin(u)")
    split.nonlinear_terms += equation("-9 u^3").nonlinear_terms
    start, time_grid = initial_values(whole, "l2"), GradedGrid(1.0, 12, 2.0)
    expected, found = (run(each, start, time_grid, np.arange(13))[0] for each in (whole, split))
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert abs(run(equation("4 sin(u)"), start, time_grid, np.arange(13))[0] - found).max() > 0.01
