import io
import re
from itertools import product

import numpy as np
import pytest
from scipy.special import gamma

import subdiffusion as sd
from tests.laplace import Line
from tests.remarks import codes, raises
from tests.slow import seeds
from tests.tolerance import Switching, judge, judge_box, judge_manufactured

P = sd.Problem


def slow(*cases):
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


def worst(line, solution):
    errors, norms = np.transpose([line.error(solution, row) for row in range(len(solution.t))])
    return errors.max() / norms.max()


@pytest.mark.parametrize("seed", seeds(40, 15))
def test_seeded_problems_in_1d_against_laplace_inversion(seed):
    assert judge(seed)[0] <= 1


@pytest.mark.parametrize(
    ("dimension", "seed"), [(2, 0), (2, 1), *slow((2, 2), (2, 3), (3, 0), (3, 1))]
)
def test_seeded_rough_data_in_a_box_against_laplace_inversion(dimension, seed):
    assert judge_box(seed, dimension)[0] <= 1


@pytest.mark.parametrize(("dimension", "seed"), [*product((1, 2), range(3)), *slow((3, 0), (3, 2))])
def test_seeded_manufactured_solutions(dimension, seed):
    assert judge_manufactured(seed, dimension)[0] <= 1


def test_a_reduced_basis_misses_nothing_of_a_source_that_is_infinite_at_the_start():
    assert judge_manufactured(39, 2)[0] <= 1


@pytest.mark.parametrize("alpha", [0.05, 0.5, 1])
def test_times_that_span_fifteen_decades(alpha):
    line, times = Line(alpha, left=(1, 0, 1), jump=0.6), np.geomspace(1e-9, 1e6, 6)
    solution = sd.solve(line.problem(1e6), tol=1e-3, times=times)
    assert solution.t.tolist() == times.tolist()
    assert worst(line, solution) < 1e-3


def test_a_switch_just_before_the_time_wanted():
    line = Switching(0.6, left=(1, 0, 1), f=2, switch=1000 - 1e-4)
    solution = sd.solve(line.problem(1000), tol=1e-4)
    assert worst(line, solution) < 1e-4
    assert solution.N < 1000
    hidden = P(0.6, u0=0, source=lambda x, t: 1.0 * (t > 0.999), boundary="neumann")
    exact = 0.001**0.6 / gamma(1.6)
    assert sd.solve(hidden, tol=1e-4).mean[0] == pytest.approx(exact, rel=1e-4)


def test_features_that_coarse_solves_would_agree_to_miss():
    ripple = P(1, u0=0, source="t + sin(500t)", boundary="neumann")
    assert sd.solve(ripple, tol=1e-5).mean[0] == pytest.approx(0.5 + (1 - np.cos(500)) / 500, 1e-5)
    wave = sd.solve(P(1, u0="1 + cos(96πx)", T=1e-5, boundary="neumann"), tol=1e-2)
    assert wave.u[0, 0] - 1 == pytest.approx(np.exp(-1e-5 * (96 * np.pi) ** 2), abs=0.02)
    # Fine layers conduct by their harmonic mean, √3, and not by their mean, 2.
    ends = {"left": sd.Dirichlet(1), "right": sd.Dirichlet(0)}
    layers = sd.solve(P(1, "2 + sin(192πx)", 0, T=9, boundary=ends), tol=1e-4)
    assert layers.flux["left"].iloc[0] == pytest.approx(np.sqrt(3), rel=0.01)


def test_a_decay_keeps_its_relative_accuracy_until_only_rounding_is_left():
    decayed = sd.solve(P(1, u0="sine", T=5), tol=1e-3)
    assert decayed.at(0.5)[0, 0] == pytest.approx(np.exp(-5 * np.pi**2), rel=1e-3, abs=0)
    dead = sd.solve(P(1, u0="cos(πx)", T=100, boundary="neumann"), tol=1e-3)
    assert abs(dead.u).max() < 1e-12
    assert "decayed-below-tolerance" in codes(dead)


def test_a_given_mesh_is_kept_and_the_steps_alone_are_bounded():
    times = np.array([1e-3, 1e5])
    solution = sd.solve(P(0.9, u0="hat", T=1e5), M=2, tol=1e-6, times=times)
    exact = sd.mittag_leffler(-12 * times**0.9, 0.9)
    assert solution.M == 2
    np.testing.assert_allclose(solution.u[:, 1], exact, atol=1e-6 * exact[0])


@pytest.mark.parametrize(("domain", "tol"), [("square", 1e-8), ("cube", 1e-3)])
def test_two_and_three_dimensions(domain, tol):
    problem = P(0.6, u0="sine", domain=domain)
    solution = sd.solve(problem, tol=tol, times=[0.01, 1])
    points = np.random.default_rng(0).uniform(size=(4000, problem.domain.dimension))
    decay = sd.mittag_leffler(-problem.domain.dimension * np.pi**2 * solution.t**0.6, 0.6)
    exact = np.outer(decay, np.sin(np.pi * points).prod(axis=1))
    errors = np.linalg.norm(solution.at(points) - exact, axis=1)
    assert errors.max() / np.linalg.norm(exact[0]) < tol


def test_a_nonlinear_front_and_a_blow_up():
    """Ablowitz and Zeppetella's travelling wave of Fisher's equation."""
    wave = "(1 + exp(x/sqrt(6) - 5t/6))^-2"
    front = P(
        1, 1, wave.replace("5t", "0"), 0, 10, sd.Dirichlet(wave), sd.Interval(-40, 60), "u - u^2"
    )
    solution, x = sd.solve(front, tol=1e-4), np.linspace(-40, 60, 5001)
    exact = front.evaluate(wave, x, 10)
    assert np.linalg.norm(solution.at(x)[0] - exact) < 1e-4 * np.linalg.norm(exact)
    steep = P(0.8, 1, "x < 5", 0, 20, "neumann", sd.Interval(0, 100), "u (1 - u)")
    assert 0.9 < sd.solve(steep, tol=1e-2).u.max() < 1.01
    with raises("likely-blow-up", sd.ConvergenceError, match=r"t = 0\.5,"):
        sd.solve(P(1, u0=2, boundary="neumann", reaction="u^2"), tol=1e-3)


def test_a_start_that_no_mesh_can_follow_is_excused_with_a_remark():
    solution = sd.solve(P(0.5, u0="delta(x - 0.3)"), tol=1e-3, times=[0, 1])
    assert "initial-value-unresolved" in codes(solution)
    assert not sd.solve(P(0.5), tol=1e-2, times=[0, 1]).remarks


@pytest.mark.parametrize(("problem", "tol"), [(P(0.5), 1e-12), (P(0.5, domain="square"), 1e-9)])
def test_a_refusal_says_what_can_be_reached(problem, tol):
    with raises("tolerance-unreachable", sd.TooLargeError) as caught:
        sd.solve(problem, tol=tol)
    assert tol < float(re.search(r"About tol = (\S+)", str(caught.value))[1]) < 1e-3


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        *[({"tol": tol}, "tol must be") for tol in (0, -1, 1, "1e-3", np.nan)],
        *[({"times": times}, "times must be") for times in ([], [2], [-1], "0.5", [np.nan])],
        ({"times": [1e-300]}, "decades"),
        ({"tol": 0.1, "N": 50}, "Leave out N"),
        ({"times": [1], "keep": [1]}, "keep"),
        ({"tol": 0.1, "scheme": "l2-1sigma"}, "l2-1sigma"),
        ({"tol": 0.1, "degree": 2}, "Give M too"),
        *[({"degree": degree}, "degree must be") for degree in (0, 4, 1.5, "2", True)],
        ({"degree": 2, "projection": "ritz"}, "only for the degree 1"),
    ],
)
def test_a_bad_request_is_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        sd.solve(P(0.5), **arguments)


@pytest.mark.parametrize("method", [{"N": 400, "gamma": 4}, {"tol": 1e-5}])
def test_times_come_back_exactly_as_given_and_survive_a_file(method):
    times = [0.7, 0.001, 0, 0.1 + 0.2, 0.3, 0.7]
    solution = sd.solve(P(0.5, u0="sine"), 256, times=times, **method)
    assert solution.t.tolist() == times
    exact = sd.mittag_leffler(-(np.pi**2) * np.sqrt(times), 0.5)
    np.testing.assert_allclose(solution.at(0.5)[:, 0], exact, atol=3e-5)
    solution.save(file := io.BytesIO())
    loaded = sd.load(io.BytesIO(file.getvalue()))
    assert repr(loaded) == repr(solution)
    assert loaded.levels.tolist() == solution.levels.tolist()
    assert loaded.error_estimate().equals(solution.error_estimate())
    assert loaded.flux.iloc[0].equals(loaded.flux.iloc[-1].rename(0.7))


def test_progress_rises_to_one():
    seen = []
    sd.solve(P(0.47), tol=1e-5, progress=seen.append)
    assert (np.diff(seen) > -1e-12).all()
    assert seen[-1] == 1 > seen[len(seen) // 2]


def test_l1_gives_way_to_radau_with_a_note():
    solution = sd.solve(P(0.5), tol=1e-3, scheme="l1")
    assert (solution.scheme, codes(solution, "note")) == ("radau", ["radau-instead"])


def test_thousands_of_times_take_no_further_steps_and_ten_million_are_refused():
    line, times = Line(0.6, left=(1, 0, 1)), np.linspace(0.001, 1, 5000)
    few, many = (sd.solve(line.problem(1), tol=1e-7, times=t) for t in (times[[0, -1]], times))
    assert many.N <= 2 * few.N
    errors, norms = np.transpose([line.error(many, row) for row in (0, 1, 777, 4998)])
    assert errors.max() < 1e-7 * norms.max()
    seen = []
    with raises("too-many-times", sd.TooLargeError):
        sd.solve(line.problem(1), tol=1e-3, times=np.linspace(0, 1, 10**7), progress=seen.append)
    assert not seen
