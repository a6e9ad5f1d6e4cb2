"""Reactions with poles, roots and switches, and a κ or a flux that depends on u."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, erfc

import subdiffusion as sd
from tests.method_of_lines import judge
from tests.remarks import raises
from tests.slow import seeds

P, D = sd.Problem, sd.Dirichlet
SPHERE = sd.Interval(geometry="sphere")
BATH = P(1, u0=1, boundary={"right": D(1)})
# The means at T are from closed forms, and from SciPy's BDF on finite volumes.
MEANS = [
    ({"reaction": "-10 u/(u+0.001)"}, 0.150232),
    ({"reaction": "-10 u/(u+0.001)", "alpha": 0.6}, 0.1528),
    ({"reaction": lambda u: -10 * u / (u + 0.001)}, 0.150232),
    ({"reaction": "-20 u/(u+0.001)", "domain": SPHERE, "boundary": sd.Robin(5, 1)}, 0.06691),
    ({"reaction": "-100 sqrt(max(u,0))", "T": 2}, 0.069282),
    ({"reaction": "-100 sqrt(u)", "T": 2}, 0.069282),
    ({"reaction": "-50 max(u,0)^0.25", "T": 2}, 0.081312),
    ({"reaction": "-8 (u>0)", "T": 2}, 1 / 6),
    ({"kappa": "0.1 + u^2", "u0": 0, "domain": SPHERE, "T": 0.1}, 0.643477),
    ({"boundary": {"right": sd.Neumann("-2 (u^4 - 0.3^4)")}, "T": 0.5}, 0.752428),
]


@pytest.mark.parametrize(("changes", "mean"), MEANS)
@pytest.mark.parametrize(
    ("method", "accuracy"),
    [({"tol": 1e-3}, 1e-3), ({"N": 60}, 3e-3), ({"M": 16, "N": 20, "degree": 2}, 3e-3)],
)
def test_known_means_within_the_bounds(changes, mean, method, accuracy):
    solution = sd.solve(replace(BATH, **changes), **method, times=changes.get("T", 1))
    assert solution.mean[-1] == pytest.approx(mean, rel=accuracy)
    assert -accuracy < solution.u.min() and solution.u.max() < 1 + accuracy


@pytest.mark.slow
def test_a_dead_core_to_six_digits():
    solution = sd.solve(replace(BATH, reaction="-100 sqrt(u)", T=2), tol=1e-6)
    x, depth = np.linspace(0, 1, 400), np.sqrt(12) / 10
    exact = (1 - (1 - x) / depth).clip(0) ** 4
    assert np.linalg.norm(solution.at(x)[0] - exact) < 1e-6 * np.linalg.norm(exact)


@pytest.mark.parametrize("energy", [20, pytest.param(30, marks=pytest.mark.slow)])
def test_a_bounded_ignition_is_no_blow_up(energy):
    problem = P(1, u0=0, reaction=f"(1-u) exp({energy}u/(1+u))", boundary={"right": D(0)})
    assert sd.solve(problem, tol=1e-3).at(0)[0, 0] == pytest.approx(1, abs=1e-4)


def test_steps_that_are_too_long_for_an_ignition_are_not_called_a_blow_up():
    problem = P(1, u0=0, reaction="(1-u) exp(20u/(1+u))", boundary={"right": D(0)})
    with pytest.raises(sd.ConvergenceError) as caught:
        sd.solve(problem, 16, 5)
    assert "blow" not in str(caught.value)


def test_a_coarse_mesh_does_not_make_a_logistic_reaction_blow_up():
    fisher = P(0.8, 1, "x < 5", 0, 20, "neumann", sd.Interval(0, 60), "u (1 - u)")
    assert abs(sd.solve(fisher, 4, 400).u).max() < 2


@pytest.mark.parametrize(
    ("changes", "code", "time"),
    [
        ({"reaction": "u^2", "T": 2}, "likely-blow-up", 1),
        ({"reaction": "1/(1-u)", "u0": 0}, "steps-too-short", 0.5),
        ({"reaction": "-1/u"}, "steps-too-short", 0.5),
        ({"reaction": "-sqrt(u)", "source": -1, "u0": 1}, "reaction-undefined", 2 - np.log(4)),
        ({"kappa": "2 - u", "source": 5}, "coefficient-undefined", 0.2),
    ],
)
def test_each_failure_is_called_what_it_is(changes, code, time):
    with raises(code, sd.ConvergenceError) as caught:
        sd.solve(replace(BATH, boundary="neumann", **changes), tol=1e-3)
    assert caught.value.time == pytest.approx(time, rel=0.01)
    assert ("blow" in str(caught.value)) == (code == "likely-blow-up")


@pytest.mark.parametrize("seed", seeds(12, 3))
def test_seeded_problems_against_the_method_of_lines(seed):
    assert judge(seed) <= 1


def barenblatt(r, t, dimension):
    """A solution of u′ = Δu², whose κ is 2u."""
    decay = dimension / (dimension + 2)
    return t**-decay * (0.1 - decay * r**2 / (4 * dimension * t ** (2 * decay / dimension))).clip(0)


@pytest.mark.parametrize(("dimension", "geometry"), [(1, "slab"), (2, "cylinder"), (3, "sphere")])
@pytest.mark.parametrize("method", [{"tol": 2e-3}, {"M": 200, "N": 40}])
def test_barenblatt(dimension, geometry, method):
    domain, x = sd.Interval(0, 3, geometry=geometry), np.linspace(0, 3, 900)
    u0 = f"max(0.1 - x^2/{4 * (dimension + 2)}, 0)"
    solution = sd.solve(P(1, "2u", u0, 0, 4, "neumann", domain), **method, times=[0, 4])
    exact, weights = barenblatt(x, 5, dimension), x ** (dimension - 1)
    assert (solution.at(x)[1] - exact) ** 2 @ weights < 2e-3**2 * exact**2 @ weights
    assert solution.mass[1] == pytest.approx(solution.mass[0], rel=1e-6)


@pytest.mark.slow
def test_barenblatt_in_the_plane():
    box = sd.Box((0, 0), (2.2, 2.2))
    problem = P(1, "2u", "max(0.1 - (x^2 + y^2)/16, 0)", 0, 2, "neumann", box)
    points = np.random.default_rng(0).uniform(0, 2.2, (2000, 2))
    exact = barenblatt(np.hypot(*points.T), 3, 2)
    found = sd.solve(problem, tol=0.03).at(points)[0]
    assert np.linalg.norm(found - exact) < 0.03 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    "kappa", ["where(u > 0.5, 1, 0.1)", "(2 - (x < 9)) (0.1 + 0.9 (u^2 > 1/4))"]
)
def test_a_kappa_that_jumps_with_u_against_its_similarity_solution(kappa):
    def mismatch(k):  # of the fluxes on the two sides of u = 1/2, which lies at x = 2k√t
        ahead = np.sqrt(0.1) * np.exp(-10 * k**2) / erfc(k * np.sqrt(10))
        return np.exp(-(k**2)) / erf(k) - ahead

    k, x = brentq(mismatch, 0.01, 2), np.linspace(0, 1, 500)
    z = x / (2 * np.sqrt(0.05))
    exact = np.where(z < k, 1 - erf(z) / erf(k) / 2, erfc(z * 10**0.5) / erfc(k * 10**0.5) / 2)
    found = sd.solve(P(1, kappa, 0, T=0.05, boundary={"left": D(1)}), tol=1e-3).at(x)[0]
    assert np.linalg.norm(found - exact) < 1e-3 * np.linalg.norm(exact)


@pytest.mark.parametrize("domain", ["square", pytest.param("cube", marks=pytest.mark.slow)])
@pytest.mark.parametrize("changes", [{"reaction": "-10 u/(u+0.001)"}, {"kappa": "u", "u0": 0}])
def test_a_problem_that_varies_along_x_alone_is_the_same_in_a_box(domain, changes):
    line = replace(BATH, alpha=0.7, T=0.1, **changes)
    flat, box = (
        sd.solve(p, 8 if domain == "square" else 5, 6) for p in (line, replace(line, domain=domain))
    )
    assert box.mean[-1] == pytest.approx(flat.mean[-1], rel=0.01)
