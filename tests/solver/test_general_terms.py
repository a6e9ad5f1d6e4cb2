"""The terms beyond the paper's equation in saved files, typeset problems, studies, checks, fits."""

from dataclasses import replace
from math import gamma

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.fitting.setup import Task
from subdiffusion.runtime.progress import ignore_progress
from tests.remarks import codes, raises, remark

SERIES = ([0, 0.5, 0.5, 1], [0, 1, 2, 1.5])
TERMS = {
    "a κ that depends on u": {"kappa": "1 + u^2"},
    "a flux that depends on u": {"boundary": {"right": sd.Neumann("-u^2")}},
    "a capacity": {"capacity": ([0, 0.5, 0.5, 1], [1, 1, 3, 4])},
    "a conservative drift": {
        "velocity": "x", "conservative": True, "boundary": {"right": sd.Outflow()}
    },
    "boundary data": {"boundary": {"left": sd.Dirichlet(SERIES), "right": sd.Robin(SERIES, 1)}},
}  # fmt: skip
MANUFACTURED = sd.manufactured(
    "1 + t cos(x)", 0.6, "1 + u", capacity="1 + x", velocity="x", conservative=True,
    boundary={"left": "dirichlet", "right": sd.Neumann("-u^2")},
)  # fmt: skip
PROBLEMS = {term: sd.Problem(0.6, u0="sine", **inputs) for term, inputs in TERMS.items()}
pytestmark = pytest.mark.filterwarnings("ignore::subdiffusion.RemarkWarning")


@pytest.mark.parametrize("method", [{"M": 8, "N": 6}, {"tol": 1e-2}])
@pytest.mark.parametrize("problem", [*PROBLEMS.values(), MANUFACTURED])
def test_a_saved_solution_keeps_its_term(problem, method, tmp_path):
    solution = sd.solve(problem, **method)
    solution.save(tmp_path / "saved.npz")
    loaded = sd.load(tmp_path / "saved.npz")
    assert loaded.problem == problem
    for name in ("u", "mass", "mean", "flux"):
        np.testing.assert_allclose(getattr(loaded, name), getattr(solution, name), atol=1e-12)


@pytest.mark.parametrize("term", TERMS)
def test_the_theory_and_the_series_name_the_term_that_they_lack(term):
    problem = PROBLEMS[term]
    assert not problem.covered and term in remark(problem, "theorem-extra-terms")
    for refusing in (sd.exact_solution, sd.regularity_study, sd.splitting_study):
        with raises("unsupported-term", match=term):
            refusing(problem)


def test_a_constant_that_conflicts_with_the_flux_has_the_regularity_of_a_kink():
    closed = sd.Problem(0.5, u0=1, boundary="neumann", velocity=1)
    assert (closed.delta, replace(closed, conservative=True).delta) == (2, 1.5)
    fluxes = ("1 - u^2", "-u^2")
    assert [sd.Problem(0.5, u0=1, boundary=sd.Neumann(g)).delta for g in fluxes] == [2, 1.5]


def test_the_typeset_problem_shows_each_term():
    ends = {"left": sd.Neumann(SERIES), "right": sd.Outflow()}
    column = sd.Problem(0.5, "u", 1, boundary=ends, velocity=1, capacity=2, conservative=True)
    lines = column.latex()
    assert lines[0] == r"c\,\partial_t^\alpha u + \operatorname{div}(bu - \kappa\nabla u) = 0"
    assert {r"\kappa = u", "c = 2", r"\partial_n u = 0\text{ at }x = 1"} <= set(lines)
    assert lines[-2].startswith(r"\kappa\,\partial_n u - b\cdot n\,u = \mathrm{measured}")
    assert "= -{u}^{2}" in PROBLEMS["a flux that depends on u"].latex()[-2]


def test_a_series_is_printed_as_code():
    names = {}
    exec(PROBLEMS["boundary data"].code(), names)
    found = names["dirichlet_left"](0, np.array([0.25, 0.4999999, 0.75, 2]))
    np.testing.assert_allclose(found, [0.5, 1, 1.75, 1.5], rtol=1e-6)


@pytest.mark.parametrize("reference", ["fine", "exact"])
def test_the_rates_in_space(reference):
    study = sd.spatial_study(MANUFACTURED, [4, 8], N=8, delta=2, reference=reference)
    np.testing.assert_allclose(study.table.loc[8, ["L2_rate", "H1_rate"]], [2, 1], atol=0.1)


def test_the_norm_with_kappa_takes_a_capacity_but_no_kappa_of_u():
    problem = sd.Problem(0.5, 4, "sine", capacity="1 + x")
    plain, weighted = (
        sd.spatial_study(problem, [4], N=4, h1_norm=norm).table["H1"]
        for norm in ("gradient", "kappa")
    )
    np.testing.assert_allclose(weighted, 2 * plain)
    with raises("kappa-norm-nonlinear"):
        sd.spatial_study(MANUFACTURED, h1_norm="kappa")


def test_a_constant_capacity_gives_the_errors_in_time_of_a_smaller_kappa():
    def errors(problem, **options):
        return sd.temporal_study(problem, [4, 8], M=8, **options).table[["largest", "final"]]

    slowed = sd.Problem(0.6, 1, "sine", capacity=4)
    plain = errors(sd.Problem(0.6, 0.25, "sine"), reference="fine")
    np.testing.assert_allclose(errors(slowed), plain, rtol=1e-5)
    table = sd.sweep(sd.temporal_study, slowed, {"capacity": [4, 2]}, N=[4, 8], M=8)
    np.testing.assert_allclose(table["final"][:2], plain["final"], rtol=1e-5)


def test_a_check_tells_a_solver_that_lacks_the_term():
    problem = sd.Problem(0.7, "1 + u", "1 + cos(πx)", T=0.1, boundary="neumann", capacity=2)

    def runs(solved):
        solutions = {M: sd.solve(solved, M, 40, 4, scheme="radau") for M in (8, 16, 32)}
        return {M: (each.x, each.u[-1]) for M, each in solutions.items()}

    assert sd.check(problem, runs(problem), order=2).passed
    assert not sd.check(problem, runs(replace(problem, capacity=1)), order=2).passed


@pytest.mark.slow
def test_the_error_of_a_sharp_front_is_estimated():
    """The travelling wave u = max(t − x, 0) solves the porous medium equation with κ = u."""
    problem = sd.Problem(1, "u", 0, T=0.7, boundary={"left": sd.Dirichlet("t")})
    solution, x = sd.solve(problem, 4, 4, 1, scheme="radau"), np.linspace(0, 1, 2001)
    error = np.sqrt(np.mean((solution.at(x)[-1] - np.maximum(0.7 - x, 0)) ** 2))
    assert solution.error_estimate()["space"].iloc[-1] == pytest.approx(error, rel=0.1)


def test_kappa_of_u_is_not_fitted_as_a_constant():
    with raises("free-kappa-not-constant"):
        sd.fit(
            PROBLEMS["a κ that depends on u"], {"t": [1, 2, 3], "u": [3, 2, 1]}, ["kappa"], "mean"
        )


@pytest.mark.parametrize("term", TERMS)
def test_a_fit_takes_an_amplitude_as_linear_only_in_a_linear_problem(term):
    problem = replace(PROBLEMS[term], u0="a", parameters={"a": 1})
    data = {"t": [0.2, 0.5, 1], "u": [3, 2, 1]}
    (amplitude,) = Task.of(problem, data, ["a"], "mean").objective(None, ignore_progress).parameters
    assert amplitude.kind == ("other" if "depends on u" in term else "linear")


@pytest.mark.slow
def test_the_total_of_a_fit_has_the_capacity():
    """With the inflow g, ∫cu = ∫cu₀ + g tᵅ/Γ(1+α). The capacity starts at the neutral value 1."""
    t = np.linspace(0, 1, 6)
    problem = sd.Problem(
        0.6, u0=1, boundary={"left": sd.Neumann("g")}, capacity="R", parameters={"R": 1, "g": 1}
    )
    data = {"t": t, "u": 3 + 2 * t**0.6 / gamma(1.6) + 1e-2 * (-1) ** np.arange(6)}
    fit = sd.fit(problem, data, ["R", "g"], "total")
    np.testing.assert_allclose([fit.values["R"], fit.values["g"]], [3, 2], rtol=1e-2)
    assert not codes(fit, "warning")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inputs", "true"),
    [
        ({"kappa": "0.2 exp(b u)", "boundary": {"left": sd.Dirichlet(1)}}, {"b": 1.5}),
        ({"u0": 1, "boundary": {"left": sd.Neumann("-k u^2")}}, {"k": 3}),
    ],
)
def test_a_parameter_of_a_nonlinear_problem_is_fitted(inputs, true):
    problem, t = sd.Problem(0.7, **{"u0": 0, **inputs}, parameters=true), np.linspace(0.2, 1, 5)
    data = {"t": t, "u": sd.solve(problem, tol=1e-5, times=t).mean + 1e-3 * (-1) ** np.arange(5)}
    fit = sd.fit(replace(problem, parameters=dict.fromkeys(true, 1)), data, list(true), "mean")
    assert {name: fit.values[name] for name in true} == pytest.approx(true, rel=0.01)
