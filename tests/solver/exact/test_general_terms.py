"""Manufactured problems with κ(u), a flux of u, a capacity, a conservative drift or an outflow."""

from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import raises

TERMS = ("kappa", "matrix", "flux", "capacity", "conservative", "outflow")
DOMAINS = {1: sd.Interval(0, 1), 2: "square", 3: "cube"}
SPHERE = sd.Interval(0, 1, geometry="sphere")


def random_problem(term, dimension):
    """A problem with this term, whose u lies between 0.5 and 3 and has no slope at x = 1."""
    random = np.random.default_rng([TERMS.index(term), dimension])
    a, b, c, d = random.uniform(0.4, 1, 4).round(2)
    across = ["", f" cos({c} y)", f" cos({c} y - {d} z)"][dimension - 1]
    u = f"1.5 + ({a} t^α - {b} t^2) cos({1 + d} (x - 1)){across}"
    velocity = (f"{2 * a} + {b} x", f"{c} - x y", f"{d} z")[:dimension]
    matrix = np.where(np.eye(dimension), f"1 + {a} u^2", f"{b / 4} u").tolist()
    inputs = {
        "kappa": {"kappa": f"({a} + x) exp({b} u)", "boundary": {"left": "dirichlet"}},
        "matrix": {"kappa": matrix, "boundary": {"left": sd.Robin(2)}},
        "flux": {"boundary": {"left": sd.Neumann(f"-{c} (1 + t) u^3"), "right": "dirichlet"}},
        "capacity": {"capacity": f"where(x < 1/2, {a}, {4 * b} + x)", "reaction": "-u"},
        "conservative": {"boundary": {"right": sd.Robin(3)}},
        "outflow": {"boundary": {"right": sd.Outflow()}},
    }[term]
    if term in ("conservative", "outflow"):
        inputs |= {"velocity": velocity, "conservative": True}
    alpha = round(random.uniform(0.4, 0.9), 2)
    return sd.manufactured(u, alpha, domain=DOMAINS[dimension], **inputs)


def relative_error(solution):
    """The L² error at the last time, by Gauss quadrature on the unit interval, square or cube."""
    dimension = solution.problem.domain.dimension
    nodes, weights = np.polynomial.legendre.leggauss({1: 200, 2: 40, 3: 14}[dimension])
    points = np.stack(np.meshgrid(*[(nodes + 1) / 2] * dimension), -1).reshape(-1, dimension)
    weights = np.prod(np.meshgrid(*[weights] * dimension), axis=0).ravel()
    points = points[:, 0] if dimension == 1 else points
    exact = np.ravel(sd.exact_solution(solution.problem)(points, solution.t[-1]))
    return np.sqrt(weights @ (solution.at(points)[-1] - exact) ** 2 / (weights @ exact**2))


CASES = [
    pytest.param(term, dimension, marks=[pytest.mark.slow] * (dimension > 1))
    for dimension in DOMAINS
    for term in TERMS
    if term != "matrix" or dimension == 2
]


@pytest.mark.parametrize(("term", "dimension"), CASES)
def test_the_true_error_is_within_the_tolerance(term, dimension):
    tol = {1: 1e-6, 2: 1e-4, 3: 3e-3}[dimension]
    assert relative_error(sd.solve(random_problem(term, dimension), tol=tol)) < tol


@pytest.mark.filterwarnings("ignore::subdiffusion.RemarkWarning")
@pytest.mark.parametrize(("term", "dimension"), CASES)
def test_given_meshes_and_steps_have_the_second_order(term, dimension):
    problem, M = random_problem(term, dimension), {1: 8, 2: 4, 3: 2}[dimension]
    coarse, fine = (relative_error(sd.solve(problem, k * M, 2 * k * M, 2)) for k in (1, 2))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.3)


def test_the_printed_program_has_each_term():
    problem = sd.manufactured(
        "t x^2", 1, "1 + u", capacity="2 + x", velocity="x", conservative=True,
        boundary={"left": sd.Outflow(), "right": sd.Neumann("-u^2")},
    )  # fmt: skip
    names, x, t = {}, 0.3, 0.7
    exec(problem.code(), names)
    by_hand = (2 + x) * x**2 + 3 * t * x**2 - 2 * t - 6 * t**2 * x**2
    assert names["source"](x, t) == pytest.approx(by_hand)
    assert (names["kappa"](x, t, 4), names["capacity"](x)) == (5, 2.3)
    total_flux = (1 + t) * 2 * t - t
    assert names["neumann_right"](1, t, 3) == pytest.approx(total_flux + t**2 - 9)
    assert "kappa du/dn - b.n u = neumann_right" in problem.code()
    assert "kappa du/dn = neumann_left" in problem.code()


def test_a_variant_keeps_its_flux_and_kappa_is_checked_on_the_values_of_u():
    problem = sd.manufactured("3 + t x", 0.5, "u - 2", boundary={"left": sd.Neumann("-u^2")})
    assert relative_error(sd.solve(replace(problem, alpha=0.8), tol=1e-5)) < 1e-5
    again = sd.manufactured("3 + t x", 0.5, "u - 2", boundary=problem.boundary)
    assert again == problem


def test_what_cannot_be_manufactured_is_refused():
    with raises("solution-violates-boundary"):
        sd.manufactured("t x", 0.5, boundary={"right": sd.Outflow()})
    with raises("flux-jumps"):
        sd.manufactured("1 + t", 0.5, velocity="x > 0.4", conservative=True)
    with raises("flux-jumps"):
        sd.manufactured("t x", 0.5, "1 + (u > 0.2)")
    with raises("formula-required"):
        sd.manufactured("t x", 0.5, lambda u: 1 + u)
    for condition in (sd.Neumann("t"), sd.Dirichlet(([0, 1], [1, 2]))):
        with raises("input-is-derived"):
            sd.manufactured("t x", 0.5, boundary=condition)


@pytest.mark.parametrize(
    ("text", "u", "domain", "at"),
    [
        ("exp(-t) sin(x)/x", lambda x, t: mp.exp(-t) * mp.sin(x) / x, SPHERE, 0),
        ("t sin(3π x)/(3π x)", lambda x, t: t * mp.sincpi(3 * x), SPHERE, 0),
        ("t cos(x)", lambda x, t: t * mp.cos(x), SPHERE, 0),
        ("t (1 - cos(x)) x^(-2)", lambda x, t: t * (1 - mp.cos(x)) / x**2, SPHERE, 0),
        ("erf(x/sqrt(1 + t))/x", lambda x, t: mp.erf(x / mp.sqrt(1 + t)) / x, SPHERE, 0),
        ("t sin(x)/x^2 - t cos(x)/x", lambda x, t: t * (mp.sinc(x) - mp.cos(x)) / x, "interval", 0),
        ("t x/(exp(x) - 1)", lambda x, t: t * x / mp.expm1(x), "interval", 0),
        ("t sin(πx)/(x (1 - x))", lambda x, t: t * mp.sinpi(x) / (x - x**2), "interval", 1),
        ("t sin(x - 0.37)/(x - 0.37)", lambda x, t: t * mp.sinc(x - 0.37), "interval", 0.37),
    ],
)  # fmt: skip
def test_the_limit_is_taken_at_a_removable_singularity(text, u, domain, at):
    problem, t = sd.manufactured(text, 1, domain=domain), 0.6
    near = at + np.array([0, 1e-12, 1e-7, 1e-4, 1e-2]) * (1 if at < 1 else -1)
    x, radial = np.append(near, np.linspace(0.03, 0.97, 12)), 2 * (domain is SPHERE)
    expected = []
    with mp.workdps(120):
        for point in (mp.mpf(each) + mp.mpf("1e-20") for each in x):
            value, slope, curvature = mp.diffs(lambda x: u(x, t), point, 2)
            rate = mp.diff(lambda t, x=point: u(x, t), t)
            expected.append([value, rate - curvature - radial * slope / point])
    values, source = np.array(expected, dtype=float).T
    names = {}
    exec(problem.code(), names)
    with np.errstate(all="ignore"):
        printed = names["source"](x[1:], t)
    np.testing.assert_allclose(np.ravel(sd.exact_solution(problem)(x, t)), values, atol=1e-12)
    for found in (problem.evaluate("source", x, t), printed):
        np.testing.assert_allclose(found, source[-len(found) :], rtol=1e-10, atol=1e-10)


def test_a_problem_with_a_removable_singularity_is_solved_and_typeset_as_typed():
    problem = sd.manufactured("(1 + t^α) sin(x)/x", 0.6, domain=SPHERE)
    assert relative_error(sd.solve(problem, tol=1e-8)) < 1e-7  # without the weight x², so larger
    assert problem.latex()[-1].count("sin") == 1 and "if" not in problem.latex()[-1]
    plane = sd.manufactured("t sin(hypot(x, y))/hypot(x, y)", 1, domain="square")
    np.testing.assert_allclose(plane.evaluate("source", [[0, 0], [1e-9, 0]], 3), 1 + 3 * 2 / 3)


def test_a_singularity_at_an_inner_zero_gets_no_vanishing_cell():
    domain = sd.Interval(-2, 3)
    removable = sd.manufactured("t sinh(x)/x", 0.6, domain=domain)
    assert sd.solve(removable, tol=1e-5).at(0)[0, 0] == pytest.approx(1, abs=1e-4)
    # The steady solution of −u″ = |x|^(−1/2) is a straight line less 4/3 |x|^(3/2).
    steady = sd.Problem(1, u0=0, source="abs(x)^(-1/2)", T=100, domain=domain)
    expected = 4 / 3 * (0.6 * 2**1.5 + 0.4 * 3**1.5)
    assert sd.solve(steady, tol=1e-4).at(0)[0, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("u", ["t sin(x)/x^2", "t cos(x)/x", "t abs(x - 1/2)/(x - 1/2)"])
def test_a_pole_or_a_jump_is_still_refused(u):
    with pytest.raises(ValueError, match=r"^u "):
        sd.manufactured(u, 1)
