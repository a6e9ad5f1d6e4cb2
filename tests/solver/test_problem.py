"""The checks of a problem's arguments, its regularity δ, and the remarks on its κ."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.problem.problem import model_of
from tests.remarks import codes, raises

PROBLEM = sd.Problem(0.5)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        *[(lambda a=a: sd.Problem(a), "alpha") for a in (0, -1, 1.01, np.nan, "0.5", True, None)],
        *[
            (lambda k=k: sd.Problem(0.5, k), "kappa")
            for k in (0, -1, np.inf, np.nan, "x - 0.1", "1 - t", None)
        ],
        (lambda: sd.Problem(0.5, "1 - 2t"), r"kappa must be positive.* at x = 0, t = 0.5"),
        (lambda: sd.Problem(0.5, "1/|x - 0.3|"), r"kappa .* inf at x = 0.3,"),
        (lambda: sd.Problem(0.5, "(x - 0.3)^2"), r"kappa .* at x = 0.3,"),
        (lambda: sd.Problem(0.5, "1 - 2(0.3 < x < 0.30001)"), r"kappa .* -1 at x = 0.3"),
        (lambda: sd.Problem(0.5, "y - 0.5", 1, domain=sd.Box()), r"at x = 0, y = 0, t = 0"),
        (lambda: sd.Problem(0.5, lambda x: x), r"kappa must be a callable that takes \(x, t\)"),
        (lambda: sd.Problem(0.5, lambda x, t: 1j + x), "kappa must give one real number"),
        (lambda: sd.Problem(0.5, u0="sqrt(x - 0.5)"), "u0 must be finite, but is undefined at x"),
        (lambda: sd.Problem(0.5, u0="t"), "u0: .* not on t"),
        (lambda: sd.Problem(0.5, source="ln(0.5 - t)"), r"source must be finite.* t = 0.5"),
        (
            lambda: sd.Problem(0.5, source=lambda t, x: t),
            r"source must take \(x, t\) in that order",
        ),
        (lambda: sd.mittag_leffler(1j, 0.5), "z must be real"),
        (lambda: sd.Problem(0.5, T=0), "T must"),
        (lambda: sd.Problem(0.5, boundary="robin"), "boundary"),
        (lambda: sd.solve(sd.Problem(0.5, u0="1/x")), "u0 .* near x = 0"),
        (lambda: sd.solve(sd.Problem(0.5, u0="1/(x - 0.3)^2")), "u0 .* near x = 0.3"),
        (lambda: sd.solve(sd.Problem(0.5, source="1/t")), "source .* t = 0,"),
        (
            lambda: sd.solve(sd.Problem(0.5, "1 - 9exp(-(300(t - 0.515))^2)"), 4, 999),
            r"kappa .* t = 0.51",
        ),
        *[(lambda M=M: sd.solve(PROBLEM, M), "M must") for M in (1, 0, 2.5, "8", np.inf)],
        (lambda: sd.solve(PROBLEM, N=0), "N must"),
        (lambda: sd.solve(PROBLEM, gamma=0.9), "gamma must"),
        (lambda: sd.solve(PROBLEM, N=5000, gamma=90), "gamma = 90"),
        (lambda: sd.solve(PROBLEM, scheme="bdf"), "scheme"),
        (lambda: sd.solve(PROBLEM, projection="h1"), "projection"),
        (lambda: sd.solve(PROBLEM, keep=[2]), "keep"),
        (lambda: sd.solve("step"), "problem"),
        (lambda: sd.spatial_study(PROBLEM, [16, 24], 64), "M_ref must be a multiple.* not 64"),
        (lambda: sd.spatial_study(PROBLEM, [16, 64], 64), "M_ref"),
        (lambda: sd.spatial_study(PROBLEM, []), "M must"),
        (lambda: sd.spatial_study(PROBLEM, delta=3), "delta"),
        (lambda: sd.spatial_study(PROBLEM, log_factor="no"), "log_factor"),
        (lambda: sd.spatial_study(PROBLEM, reference=np.multiply.outer), "reference must give one"),
        (lambda: sd.solve(sd.Problem(0.5, u0=1e-250)), "underflows.*Rescale"),
        (lambda: sd.solve(sd.Problem(0.5, u0=1e200)), "overflows.*Rescale"),
        (lambda: sd.Interval(nodes=[0, 0.3, 0.1 + 0.2, 1]), "nodes 0.3 and 0.30000000000000004"),
        (lambda: sd.temporal_study(PROBLEM, [0, 4]), "N must"),
    ],
)
def test_a_bad_value_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()


def test_a_name_from_the_catalogue_must_exist_on_the_domain():
    with raises("initial-data-not-on-domain", match="'disc'"):
        sd.Problem(0.5, u0="disc")


def test_a_variable_kappa_has_no_exact_series():
    with raises("no-exact-series", match="kappa is not a constant"):
        sd.spatial_study(sd.paper.problem(0.5), reference="exact")


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: sd.solve(PROBLEM, 10**9), "nodes.* Lower M"),
        (lambda: sd.solve(PROBLEM, 8, 10**12), "would take about .* hours.* Lower N"),
        (lambda: sd.solve(PROBLEM, 10**6, 10**6, keep=1), "would take about 8 hours"),
        (lambda: sd.solve(PROBLEM, 10**4, 10**5), r"8\.0 GB.* keep="),
        (lambda: sd.spatial_study(PROBLEM, [16], 2**20, 5000), "Lower M_ref"),
        (lambda: sd.temporal_study(PROBLEM, [10, 10**9]), "Lower N"),
    ],
)
def test_a_job_past_the_limits_is_refused_before_anything_is_allocated(call, remedy):
    tracemalloc.start()
    with pytest.raises(sd.TooLargeError, match=remedy):
        call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("u0", "boundary", "delta"),
    [
        ("step", "dirichlet", 0.5), ("0.25 ≤ x ≤ 0.75", "dirichlet", 0.5), (1, "dirichlet", 0.5),
        (1, "neumann", 2), ("x^(-1/4)", "dirichlet", 0.25), ("Hat", "dirichlet", 1.5),
        ("x(1−x)", "dirichlet", 2), ("sin πx", "neumann", 1.5), ("x^3", "dirichlet", None),
    ],
)  # fmt: skip
def test_delta_comes_from_the_catalogue(u0, boundary, delta):
    assert sd.Problem(0.5, u0=u0, boundary=boundary).delta == delta


@pytest.mark.parametrize(
    "name", [name for name, data in sd.INITIAL_DATA.items() if data.formula(sd.Interval())]
)
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_the_catalogue_is_right_about_delta(name, boundary):
    """Energy in octave j of the modes falls as 4^(−δj), and no slower than δ = 2 allows."""
    problem = sd.Problem(0.5, u0=name, boundary=boundary, domain=sd.Interval(-1, 2))
    energy = sd.exact_solution(problem)._coefficients ** 2
    early, late = energy[128:256].sum(), energy[2048:4096].sum()
    measured = np.log2(early / late) / 8 if late else np.inf
    assert min(measured, 2) == pytest.approx(problem.delta, abs=0.04)


@pytest.mark.parametrize(
    ("kappa", "domain", "jumps"),
    [
        ("1 + 9(x > 0.3)", sd.Interval(), True),
        ("(x < 0.5) + 2(x > 0.5)", sd.Interval(), True),
        (lambda x, t: np.where(x < 0.3, 1, 1.1), sd.Interval(), True),
        ("1 + (t > 0.4)", sd.Interval(), True),
        ("1 + (x^2 + y^2 < 0.3)", sd.Box(), True),
        ("2 + tanh(200(x - 0.3)) + t^0.05", sd.Interval(), False),
        ("1 + |x - 0.3| + y", sd.Box(), False),
        (lambda x, t: 2 + np.tanh(200 * (x - 0.3)) + t**0.05, sd.Interval(), False),
        (lambda x, y, t: 1 + abs(x - 0.3) + y, sd.Box(), False),
        ("2 + tanh((x - 0.3001)^(-1))", sd.Interval(), True),
        ("2 + tanh(1/(x - 0.3001))", sd.Interval(), True),
    ],
)
def test_a_jump_in_kappa_gets_a_remark(kappa, domain, jumps):
    assert ("theorem-kappa-jumps" in codes(sd.Problem(0.5, kappa, domain=domain))) == jumps


def test_a_problem_can_be_compared_pickled_and_varied():
    problem = sd.paper.problem(0.5)
    assert sd.Problem(0.5, domain="Square") == sd.Problem(0.5, domain=sd.Box())
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert model_of(replace(problem, alpha=0.3)).kappa(
        np.zeros((1, 1)), np.array([0.5])
    ) == pytest.approx(2 + 0.5**2.3)


def test_results_display_in_a_notebook():
    assert r"\kappa = 1" in PROBLEM._repr_latex_()
    assert "mass" in sd.solve(PROBLEM, 4, 4)._repr_html_()
    study = sd.spatial_study(PROBLEM, [4, 8], N=4)
    assert f"{study.table['L2'][8]:.4e}" in study._repr_html_()
    assert "largest_rate" in sd.temporal_study(PROBLEM, [4, 8])._repr_html_()
