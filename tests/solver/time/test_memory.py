"""A memory that is given by its Laplace symbol."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import gamma

import subdiffusion as sd
from subdiffusion.problem.problem import model_of
from tests.laplace import invert
from tests.memories import ALPHA, MEMORIES, LineWithMemory
from tests.remarks import codes, raises

P = sd.Problem
TRAPS = "s + 0.6 s/(s + 0.2)"


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize(
    ("T", "tol"), [(1, 1e-3), (30, 1e-9), pytest.param(1e-3, 1e-6, marks=pytest.mark.slow)]
)
def test_each_memory_against_laplace_inversion(memory, T, tol):
    line = LineWithMemory(ALPHA, 0.3, 1, (1, 0, 2), (2, 1, 0), 0.5, 0.2, 1, jump=0.4, memory=memory)
    solution = sd.solve(line.problem(T), tol=tol, times=T * np.array([0.01, 0.1, 1]))
    errors, norms = np.transpose([line.error(solution, row) for row in range(3)])
    assert errors.max() <= tol * norms.max()
    inflow = line.inflow(T)
    np.testing.assert_allclose(solution.flux.iloc[-1], inflow, atol=10 * tol * abs(inflow).max())


def test_a_solution_that_has_decayed_by_six_digits_keeps_its_tolerance():
    symbol = MEMORIES["tempered"][1]
    exact = invert(lambda s: symbol(s - 1.9) / (s - 1.9) / (symbol(s - 1.9) + 4), 6) / np.exp(11.4)
    problem = P(ALPHA, 1, 1, 0, 6, "neumann", reaction="-4u", memory=MEMORIES["tempered"][0])
    assert sd.solve(problem, tol=1e-4).mean[0] == pytest.approx(exact, rel=1e-4)
    assert exact < 1e-6


@pytest.mark.parametrize("memory", ["s^α", "s**alpha", "sqrt(s)", "s^0.5 + 0 s"])
def test_any_spelling_of_the_default_is_the_default(memory):
    found, usual = sd.solve(P(0.5, memory=memory), 8, 8), sd.solve(P(0.5), 8, 8)
    assert found.scheme == "dg"
    np.testing.assert_array_equal(found.u, usual.u)


@pytest.mark.parametrize("domain", ["interval", "square"])
def test_the_contour_agrees_with_the_real_modes_with_every_other_term(domain):
    ends = {"left": sd.Dirichlet("t > 0.3"), "right": sd.Neumann("-u^2")}
    drift = "-x" if domain == "interval" else ("-x", 0)
    usual = P(0.7, "1 + u^2 + t", 0.5, "x", 1, ends, domain, "u (1 - u)", drift, {}, "1 + x", True)
    general = replace(usual, alpha=0.2, memory="s^0.7")
    assert model_of(general).memory
    first, second = (sd.solve(p, 4, 10, scheme="radau") for p in (usual, general))
    np.testing.assert_allclose(second.u, first.u, atol=1e-8)


@pytest.mark.parametrize(
    ("domain", "method", "accuracy"),
    [
        ("interval", {"tol": 1e-9}, 1e-9),
        ("interval", {"M": 100}, 1e-4),
        ("square", {"tol": 1e-6}, 1e-6),
        ("cube", {"tol": 1e-3}, 1e-3),
        ("cube", {"M": 6, "N": 10, "degree": 2}, 3e-3),
    ],
)
def test_traps_are_two_coupled_equations(domain, method, accuracy):
    """u′ + w′ = κΔu and w′ = 0.2 (3u − w), from w = 3u. Both keep the shape of a sine."""
    dimension = ["interval", "square", "cube"].index(domain) + 1
    u0 = " ".join(f"sin(π{axis})" for axis in "xyz"[:dimension])
    solution = sd.solve(P(1, 0.1, u0, T=5, domain=domain, memory=TRAPS), **method, times=[1, 5])
    rates = np.array([[-0.6 - 0.1 * dimension * np.pi**2, 0.2], [0.6, -0.2]])
    exact = np.array([(expm(rates * t) @ [1, 3])[0] for t in (1, 5)]) * (2 / np.pi) ** dimension
    np.testing.assert_allclose(solution.mean, exact, atol=accuracy * exact[0])


def test_the_flux_fills_the_traps_too():
    t = np.linspace(0, 400, 4001)
    problem = P(1, u0=0, T=400, boundary={"left": sd.Dirichlet("1 - exp(-t^2/9)")}, memory=TRAPS)
    solution = sd.solve(problem, tol=1e-6, times=t)
    assert solution.mass[-1] == pytest.approx(1)
    assert np.nansum(solution.flux["left"]) * t[1] == pytest.approx(1 + 3, rel=1e-4)


def test_the_kernel_and_its_integrals():
    kernel, t = model_of(P(0.3, memory="s + 2 s^α")).kernel, np.geomspace(1e-4, 1e3, 8)
    np.testing.assert_allclose(kernel(t), 2 * t**-0.3 / gamma(0.7), rtol=1e-9)
    np.testing.assert_allclose(kernel(t, 1), 1 + 2 * t**0.7 / gamma(1.7), rtol=1e-12)


def test_a_plain_solve_takes_radau_steps_and_other_schemes_refuse():
    problem = P(0.5, memory="s + s^α")
    solution = sd.solve(problem, 8, 8)
    assert solution.scheme == "radau" and "radau-instead" in codes(solution, "note")
    for scheme in ("l1", "l2-1sigma"):
        with raises("unsupported-term", match=scheme):
            sd.solve(problem, scheme=scheme)


@pytest.mark.parametrize(
    ("code", "memories"),
    [
        ("memory-negative", ["-s^α", "s - 0.5 s^α", "0 s", "log(s)"]),
        ("memory-too-steep", ["s^2", "s^1.001", "exp(s)", "s log(1 + s)", "s^1.5/(1 + s)"]),
        ("memory-falls", ["1/s", "s^(α - 1)"]),
        ("memory-singular", ["s + s/(s^2 + 1)", "s + 0.01 s/((s + 1)^2 + 1)", "s/(s - 1)^2"]),
        ("memory-singular", ["sqrt(s - 1)", "1 - exp(-s)", "abs(s)", "tanh(s)", "min(s, 1)"]),
        ("memory-not-in-s", ["3", "α"]),
        ("unreadable-formula", ["t^α", "x s", "s + b", "", "__import__('os')"]),
        ("invalid-argument", [0.5, None, np.sqrt]),
    ],
)
def test_a_symbol_that_is_no_memory_is_refused_for_its_reason(code, memories):
    for memory in memories:
        with raises(code, match="memory"):
            P(0.5, memory=memory)


@pytest.mark.parametrize(
    ("memory", "is_bounded"),
    [("s/(s + 1)", True), ("s^α/(s^α + 1)", True), ("log(1 + s)", False), ("s^0.01", False)],
)
def test_a_bounded_symbol_gets_a_warning(memory, is_bounded):
    assert ("bounded-memory" in codes(P(0.5, memory=memory), "warning")) == is_bounded


def test_a_parameter_may_still_be_named_s():
    named, plain = P(0.5, "s", parameters={"s": 3}), P(0.5, 3)
    for memory in ("s^α", "s + s^α"):
        first, second = (sd.solve(replace(p, memory=memory), 8, 8) for p in (named, plain))
        np.testing.assert_allclose(first.u, second.u, atol=1e-14)


def test_a_saved_solution_keeps_its_memory(tmp_path):
    solution = sd.solve(P(0.5, memory="s + b s^α", parameters={"b": 2}), tol=1e-5)
    solution.save(tmp_path / "saved.npz")
    loaded = sd.load(tmp_path / "saved.npz")
    assert loaded.problem == solution.problem
    np.testing.assert_allclose(loaded.flux, solution.flux, rtol=1e-12)


@pytest.mark.parametrize("memory", MEMORIES)
def test_the_source_of_a_manufactured_solution_against_laplace_inversion(memory):
    formula, symbol = MEMORIES[memory]
    problem = sd.manufactured("t^0.3 + exp(-2t)", ALPHA, T=3, memory=formula)
    for t in (1e-6, 0.1, 3):
        exact = invert(lambda s: symbol(s) * (gamma(1.3) / s**1.3 - 2 / s / (s + 2)), t)
        assert problem.evaluate("source", 0.5, t)[0] == pytest.approx(exact, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize(("domain", "tol"), [("interval", 1e-8), ("square", 1e-4)])
def test_a_manufactured_solution_is_found(domain, tol):
    u, points = "(1 + t^1.5) cos(2x) + sin(t) x", np.random.default_rng(0).random((40, 2))
    problem = sd.manufactured(u, 0.5, domain=domain, reaction="-u^3", memory="s + s^α")
    points = points[:, 0] if domain == "interval" else points
    exact = sd.exact_solution(problem)(points, [1.0])
    np.testing.assert_allclose(sd.solve(problem, tol=tol).at(points), exact, atol=3 * tol)


def test_studies_take_radau_steps_or_refuse_by_name():
    problem = sd.manufactured("(1 + t^2) sin(πx)", 0.5, memory=TRAPS)
    study = sd.spatial_study(problem, [8, 16], N=20, reference="exact")
    assert study.table["L2_rate"][16] == pytest.approx(2, abs=0.05)
    assert "radau-instead" in codes(study)
    in_time = sd.temporal_study(P(0.5, u0="sine", memory=TRAPS), [4, 8], M=8)
    assert in_time.scheme == "radau" and np.isnan(in_time.predicted_order)
    for refusing in (sd.regularity_study, sd.exact_solution):
        with raises("unsupported-term", match="memory"):
            refusing(P(0.5, memory=TRAPS))


def test_check_tells_a_solver_with_the_memory_from_one_without():
    problem = P(0.5, u0="sine", memory="s + s^α")

    def runs(solved):
        found = (sd.solve(solved, M, tol=1e-8) for M in (8, 16, 32))
        return [(each.x, each.u[-1]) for each in found]

    assert sd.check(problem, runs(problem), order=2).passed
    assert not sd.check(problem, runs(replace(problem, memory="s^α")), order=2).passed


@pytest.mark.parametrize(
    ("memory", "operator"),
    [
        ("s + b s^α", r"\partial_t u + b\,\partial_t^{\alpha} u - "),
        ("s + b s/(s + 2)", r"b\,\int_0^t e^{-2 (t - \tau)}\,\partial_\tau u\,d\tau"),
        ("(s + b)^α - b^α", r"e^{-b t}\,\partial_t^{\alpha}(e^{b t}(u - u_0)) - {b}^{\alpha}"),
        ("(s - 1)/ln(s)", r"\int_0^1 \partial_t^{\nu} u\,d\nu"),
        ("log(1 + s)", r"\varphi(\partial_t)(u - u_0)"),
    ],
)
def test_the_operator_is_typeset_and_its_symbol_printed(memory, operator):
    problem, names = P(0.5, u0=1, memory=memory, parameters={"b": 3}), {}
    assert operator in problem.latex()[0]
    exec(problem.code(), names)
    assert names["memory"](2.0) == pytest.approx(model_of(problem).kernel.symbol(2.0))
