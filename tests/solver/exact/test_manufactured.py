"""Manufactured solutions: the derived data, their convergence rates, and invalid choices of u."""

import io
import pickle
from dataclasses import replace
from functools import cache

import mpmath as mp
import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.formula import parse
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.problem.problem import model_of
from tests.remarks import raises


@cache
def series_coefficients(a, b):
    with mp.workdps(40):
        return [mp.rgamma(mp.mpf(a) * k + b) for k in range(150)]


def ml(z, a, b=1):
    """The Mittag-Leffler function from its power series, for |z| of about 1."""
    total = 0
    for coefficient in reversed(series_coefficients(a, b)):
        total = total * z + coefficient
    return total


def marchaud(g, alpha, t):
    """The Caputo derivative from values alone, with s = t(1 − w^(1/(1−α))) to tame the kernel."""
    t, alpha = mp.mpf(t), mp.mpf(alpha)
    now = g(t)

    def slope(w):
        r = max(w ** (1 / (1 - alpha)), mp.mpf(10) ** -15)
        return (now - g(t * (1 - r))) / r

    with mp.workdps(15):
        past = mp.quad(mp.workdps(32)(slope), [0, 0.5, 0.9, 1])
    return float((now - g(0) + alpha / (1 - alpha) * past) * t**-alpha * mp.rgamma(1 - alpha))


X = 0.7
CLOSED = {
    "t^α + 2t^3 - 5": lambda t: t**0.4 + 2 * t**3,
    "(1 + sqrt(2t))^2/3": lambda t: (1 + mp.sqrt(2 * t)) ** 2 / 3,
    "t^0.1 (t/2)^0.1": lambda t: t**0.1 * (t / 2) ** 0.1,
    "exp(1 - 2t)": lambda t: mp.exp(1 - 2 * t),
    "e^t + 2^(-t)": lambda t: mp.exp(t) + 2**-t,
    "sin(3t + 1) - cos(πt - 2)": lambda t: mp.sin(3 * t + 1) - mp.cos(mp.pi * t - 2),
    "sinh(t - 1) + cosh(2t + 1)": lambda t: mp.sinh(t - 1) + mp.cosh(2 * t + 1),
    "E_α(-t^α)": lambda t: ml(-(t**0.4), 0.4),
    "ml(t^0.7/2, 0.7)": lambda t: ml(t**0.7 / 2, 0.7),
    "t ml(-t^1.5, 1.5, 2)": lambda t: t * ml(-(t**1.5), 1.5, 2),
}
BY_QUADRATURE = {
    "log(1 + t)": lambda t: mp.log(1 + t),
    "t^α cos(5t)": lambda t: t**0.4 * mp.cos(5 * t),
    "exp(-t^0.1)": lambda t: mp.exp(-(t**0.1)),
    "t log(t)": lambda t: t * mp.log(t) if t else 0,
    "1/(1 + 20(t - 0.5)^2)": lambda t: 1 / (1 + 20 * (t - 0.5) ** 2),
    "exp(-1/t)": lambda t: mp.exp(-1 / t) if t else 0,
}


@pytest.mark.parametrize(("factor", "g"), {**CLOSED, **BY_QUADRATURE}.items())
def test_the_caputo_derivative_against_high_precision(factor, g):
    problem = sd.manufactured(f"x ({factor})", 0.4, T=1.3)
    with mp.workdps(32):
        wanted = X * marchaud(g, 0.4, 1.2)
    assert problem.evaluate("source", [X], 1.2)[0] == pytest.approx(wanted, rel=1e-10)
    assert (r"\partial_t^\alpha\left[" in problem.code("latex")) == (factor in BY_QUADRATURE)


@pytest.mark.parametrize("alpha", [0.06, 0.5, 0.97])
@pytest.mark.parametrize("t", [1e-9, 0.03, 1])
def test_quadrature_agrees_with_a_closed_form_of_the_same_function(alpha, t):
    closed, hidden = (
        sd.manufactured(u, alpha)
        for u in ("sin(8 x t) + x t^α", "2 sin(4xt) cos(4xt) + x abs(t^α)")
    )
    x = np.linspace(0, 1, 9)
    wanted = closed.evaluate("source", x, t)
    assert abs(hidden.evaluate("source", x, t) - wanted).max() < 1e-10 * abs(wanted).max()


def test_at_alpha_one_it_is_the_plain_derivative():
    problem = sd.manufactured("x (t^α + log(1 + t) + sin(t))", 1)
    assert problem.evaluate("source", [1], 0.5)[0] == pytest.approx(1 + 2 / 3 + np.cos(0.5))


WEDGE = sd.Polygon([(0, 0), (1, 0.2), (0.8, 1), (0.1, 0.7)])
KINDS = {
    "plain": {},
    "kappa": {"kappa": "1 + D x t", "parameters": {"D": 0.6}, "boundary": "neumann"},
    "drift": {"velocity": "1 - x t", "boundary": {"left": sd.Robin("1 + t")}},
    "linear": {"reaction": "x - (1 + t) u", "boundary": {"right": "dirichlet"}},
    "nonlinear": {"reaction": "sin(u) - u^3/9", "domain": sd.Interval(-1, 0.5)},
    "cylinder": {"domain": sd.Interval(0.5, 1, geometry="cylinder"), "boundary": sd.Robin(2)},
    "sphere": {"domain": sd.Interval(0, 1, geometry="sphere"), "boundary": "neumann"},
    "ends": {"boundary": {"x < 0.5 or x > 0.5": "neumann"}},
    "periodic": {"boundary": "periodic", "velocity": 0.5},
    "matrix": {
        "domain": "square", "kappa": [["2 + x", "y/3"], ["y/3", "1 + t"]], "velocity": ("y", -1),
        "boundary": {"left": "dirichlet", "top": sd.Robin(1)},
    },
    "band": {"domain": "square", "boundary": {"left": "periodic", "right": "periodic"}},
    "polygon": {"domain": WEDGE, "boundary": "neumann", "reaction": "-u^3/9"},
    "corner": {"domain": "l-shape", "boundary": {"y > 0": sd.Robin(3), "bottom": "dirichlet"}},
    "cube": {"domain": "cube", "kappa": "1 + z", "boundary": {"x + y < 1": "dirichlet"}},
}  # fmt: skip


def random_problem(kind, seed):
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    a, b, c, d, e = rng.uniform(0.6, 1.6, 5).round(2)
    arguments = KINDS[kind]
    dimension = sd.Problem(0.5, u0=0, domain=arguments.get("domain", "interval")).domain.dimension
    x = "x^2" if kind == "sphere" else "sin(2πx)/3" if kind in ("periodic", "band") else "x"
    others = ["", f" + {d}y", f" + {d}y - {e}z"][dimension - 1]
    first, second = rng.choice(["t^α", "t^2", "exp(-t)", "E_α(-t^α)", "sin(t)", "log(2 + t)"], 2)
    u = f"(1 + {first}) cos({a + 1:g}{x}{others} + {b}) + {c} {second} exp({x}/2)"
    return sd.manufactured(u, rng.uniform(0.3, 0.9), **arguments)


def rates(problem, finer=1):
    domain = problem.domain
    M = domain.resolution({1: 40, 2: 900, 3: 800}[domain.dimension])
    N = finer * {1: 400, 2: 40, 3: 20}[domain.dimension]
    study = sd.spatial_study(
        problem, [M // 2, M], N=N, gamma=3, delta=0, reference="exact", progress=False
    )
    return study.errors.iloc[-1].unstack().apply(lambda e: np.log2(e.iloc[0] / e.iloc[1]), axis=1)


SLOW_KINDS = ("polygon", "nonlinear")  # quicker tests have a polygon and a nonlinear reaction too


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=pytest.mark.slow) if k in SLOW_KINDS else k for k in KINDS]
)
def test_random_problems_converge_at_the_full_rate(kind):
    found = rates(random_problem(kind, 0))
    assert found["L2"] == pytest.approx(2, abs=0.15)
    assert found["H1"] == pytest.approx(1, abs=0.1)


def test_quadrature_in_a_source_that_is_no_sum_of_products():
    u = "log(2 + t) sin(x + 2y) + log(2 + x t)"
    problem = sd.manufactured(u, 0.5, domain="square", reaction="-u^3")
    study = sd.spatial_study(problem, [4, 8], N=10, delta=0, reference="exact")
    assert np.log2(np.divide(*study.errors.iloc[-1]["L2"])) == pytest.approx(2, abs=0.15)


def test_layers_with_a_continuous_flux_are_accepted():
    u = "t where(x < 1/2, 3x^2, 1/2 + x^2)"
    assert rates(sd.manufactured(u, 0.5, "1 + 2(x > 1/2)"))["L2"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("u", "arguments", "code", "detail"),
    [
        ("x/sqrt(t)", {}, "infinite-initial-value", None),
        ("x sin(1/t)", {}, "infinite-initial-value", None),
        ("x (0.5 < t < 0.501)", {}, "not-smooth-in-time", "jumps in time"),
        ("x/(t - 0.4)", {}, "not-smooth-in-time", "is infinite"),
        ("x abs(t - 1/3)", {}, "not-smooth-in-time", "not smooth enough"),
        ("abs(x - t)", {}, "not-smooth-in-time", "not smooth enough"),
        ("t (x > 0.3)", {}, "solution-jumps", "x = 0.3"),
        ("t sqrt(x)", {}, "solution-too-rough", None),
        ("t abs(x - 1/2)", {}, "flux-jumps", "x = 0.5, where u has a kink"),
        ("t min(x, y)", {"domain": "square"}, "flux-jumps", "kink"),
        ("t log((x - 0.4)^2 + (y - 0.7)^2)", {"domain": "square"}, "flux-jumps", None),
        ("t x", {"kappa": "1 + (x > 0.4)"}, "flux-jumps", "where κ jumps"),
        ("t x", {"kappa": lambda x, t: 1 + x}, "formula-required", "^kappa .* Python function"),
        ("t x", {"kappa": ([0, 1], [1, 2])}, "formula-required", "^kappa .* measured data"),
        ("t x", {"reaction": lambda u: -u}, "formula-required", "^reaction"),
        ("t x (1 - x)", {"boundary": "periodic"}, "solution-violates-boundary", "its flux"),
        ("t x", {"boundary": sd.Dirichlet(1)}, "input-is-derived", "^boundary"),
        ("t x", {"source": 1}, "input-is-derived", "^source"),
        ("t x", {"boundary": sd.Robin(0)}, "zero-robin-coefficient", None),
        ("t" + "".join(f"sin({k}x)" for k in range(1, 60)), {}, "derived-formula-too-large", None),
    ],
)
def test_data_that_cannot_be_derived_raise_an_error(u, arguments, code, detail):
    with raises(code, match=detail):
        sd.manufactured(u, 0.5, **arguments)


@pytest.mark.parametrize(
    ("u", "reason"),
    [
        ("t log(x - 2)", "u must be finite"),
        ("t y", "u: This formula may depend on x and t"),
        (np.sin, "u must be a formula"),
    ],
)
def test_an_invalid_u_is_named(u, reason):
    with pytest.raises(ValueError, match=reason):
        sd.manufactured(u, 0.5)


def test_a_source_may_be_longer_than_a_typed_formula():
    u = "t^2" + "".join(f" cos(x/{k} + sin(x))" for k in range(1, 7))
    problem = sd.manufactured(u, 0.5, "1 + x^2")
    assert len(problem.code()) > 5000
    assert rates(problem)["L2"] == pytest.approx(2, abs=0.05)


BASE = sd.manufactured("t^α cos(k x) + log(1 + x t)", 0.5, parameters={"k": 2})


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"alpha": 0.8}, marks=pytest.mark.slow),  # the sweep below varies α too
        {"kappa": "2 + x", "reaction": "-u", "velocity": 1, "T": 2},
        {"parameters": {"k": 3}},
        {"domain": sd.Interval(1, 2, geometry="sphere")},
    ],
)
def test_a_variant_derives_its_data_anew(change):
    assert rates(replace(BASE, **change))["L2"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    "changed",
    [
        lambda: replace(BASE, source=1),
        lambda: replace(BASE, u0="x"),
        lambda: replace(BASE, boundary="dirichlet"),
        lambda: replace(BASE, boundary="periodic"),
        lambda: replace(BASE, boundary={"left": BASE.boundary}),
        lambda: replace(BASE, source=sd.manufactured("t", 0.5).source),
    ],
)
def test_a_variant_that_u_does_not_solve_says_so(changed):
    with pytest.raises(ValueError, match="no longer solves it") as caught:
        sd.spatial_study(changed(), [4, 8], N=4, reference="exact")
    assert caught.value.code in ("no-exact-series", "unsupported-term")


def test_a_sweep_over_alpha_keeps_the_solution_exact():
    table = sd.sweep(
        sd.spatial_study, BASE, {"alpha": [0.4, 0.9]}, M=[4, 8], gamma=4, reference="exact"
    )
    np.testing.assert_allclose(table["L2_rate"].dropna(), [2, 2], atol=0.1)


def test_it_survives_pickling_and_saving():
    problem = random_problem("corner", 1)
    solution, file = sd.solve(problem, N=3), io.BytesIO()
    solution.save(file)
    for copy in (pickle.loads(pickle.dumps(problem)), sd.load(io.BytesIO(file.getvalue())).problem):
        assert copy == problem and hash(copy) == hash(problem)
        assert model_of(copy).key() == model_of(problem).key() is not None
        np.testing.assert_array_equal(
            *(sd.exact_solution(p)(solution.x, [0, 1]) for p in (copy, problem))
        )


def test_simplification_keeps_the_values():
    rng = np.random.default_rng(3)
    forms = ["({}+{})", "({}-{})", "({}*{})", "({}/{})", "(-{})", "({}^2)", "({}^-1)", "sin({})"]
    forms += ["((1+abs({}))^0.5)", "((x>1)*{})", "max({}, {})"]

    def formula(depth):
        if not depth:
            return rng.choice(["x", "t", "2", "0.3", "pi", "alpha"])
        return rng.choice(forms).format(formula(depth - 1), formula(rng.integers(depth)))

    point, compared = {"x": np.array([0.37, 1.9]), "t": 0.83}, 0
    for _ in range(300):
        try:
            tree = parse(formula(4))
        except sd.FormulaError:
            continue
        if (abs(tree(point)) < 1e6).all():
            np.testing.assert_allclose(simplify(tree)(point), tree(point), rtol=1e-9, atol=1e-12)
            compared += 1
    assert compared > 200
