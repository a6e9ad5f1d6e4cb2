import math
from dataclasses import replace

import numpy as np
import pytest

import subdiffusion as sd
from tests.remarks import codes, raises

P = sd.Problem
UPTAKE = {"left": sd.Dirichlet(1)}


def long_steps(solution):
    return [
        remark for remark in solution.remarks if remark.code in ("long-steps", "long-first-steps")
    ]


@pytest.mark.parametrize("scheme", ["dg", "l1", "l2-1sigma"])
@pytest.mark.parametrize("alpha", [0.3, 0.8])
def test_each_error_is_estimated_at_each_time(alpha, scheme):
    """sin πx is an eigenvector on the mesh too, so both errors have closed forms."""
    M, problem = 16, P(alpha, u0="sine")
    solution = sd.solve(problem, M, 30, 2, scheme=scheme)
    t, found = solution.t[1:], solution.error_estimate().iloc[1:]
    rate = 6 * M**2 * (1 - np.cos(np.pi / M)) / (2 + np.cos(np.pi / M))
    semidiscrete = np.outer(sd.mittag_leffler(-rate * t**alpha, alpha), solution.u[0])
    x = np.linspace(0, 1, 4001)
    exact = sd.exact_solution(problem)(x, t)
    in_space = np.sqrt(
        np.mean(([np.interp(x, solution.x, u) for u in semidiscrete] - exact) ** 2, 1)
    )
    in_time = abs(solution.u[1:] - semidiscrete)[:, M // 2] / np.sqrt(2)
    np.testing.assert_allclose(found["space"] / in_space, 1, atol=0.3)
    assert np.mean(abs(np.log(found["time"] / in_time)) < np.log(2)) >= 0.9


def test_an_estimate_in_2d():
    problem = P(0.5, u0="sine", domain="square")
    study = sd.spatial_study(problem, [8], N=60, gamma=4, reference="exact")
    found = sd.solve(problem, 8, 60, 4, keep=1).error_estimate()
    assert found["space"][1] == pytest.approx(study.errors["L2"][8][1], rel=0.2)
    assert found["time"][1] < 0.1 * found["space"][1]


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (P(0.9, u0="sine", T=1e5), {}),
        (P(0.5, u0="sine", T=1e4), {}),
        (P(0.9, u0="sine", T=1e8), {"times": [100, 1e8]}),
        (P(0.9, u0="sine", T=1e5), {"keep": [2.5, 1e5]}),
        (P(0.9, u0="sine", T=1e5, domain="square"), {"M": 8}),
        (P(0.7, u0=0, source="sin(300t)"), {"N": 50}),
        (P(1, u0=1, reaction="9u", boundary="neumann"), {"scheme": "l1", "gamma": 1}),
    ],
)
def test_grossly_wrong_steps_get_a_remark_with_a_cure(problem, method):
    (remark,) = long_steps(sd.solve(problem, **method))
    assert "Raise" in remark


@pytest.mark.parametrize("scheme", ["dg", "l1", "l2-1sigma"])
@pytest.mark.parametrize(
    "problem",
    [
        sd.paper.problem(0.7),
        P(0.5, u0="sine"),
        P(1, u0="sine", T=0.1),
        P(0.5, u0=0, source="t^3"),
        P(0.5, u0=0, boundary=sd.Dirichlet(1)),
        P(0.5, u0=0),
    ],
)
def test_good_steps_get_none(problem, scheme):
    assert not long_steps(sd.solve(problem, gamma=3, scheme=scheme))


def test_a_solution_that_dies_out_gets_none():
    assert not long_steps(sd.solve(P(1, u0="sine", T=10)))


def test_the_remark_agrees_with_the_true_error():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        alpha, T = rng.uniform(0.1, 0.95), 10 ** rng.uniform(-1, 6)
        solution = sd.solve(P(alpha, u0="hat", T=T), 2, 50, rng.uniform(1, 4))
        exact = sd.mittag_leffler(-12 * solution.t**alpha, alpha)
        worst = (abs(solution.u[:, 1] - exact) / np.maximum(exact, 1e-3 * exact[1])).max()
        assert bool(long_steps(solution)) == (worst > 0.1) or 0.08 < worst < 0.125


def test_keep_says_when_its_level_is_far_off():
    (remark,) = sd.solve(P(0.5), N=20, keep=[0.001]).remarks
    assert "asked for t = 0.001, and the nearest level is t = 0." in remark
    assert not sd.solve(P(0.5), keep=[0.3, 1]).remarks


@pytest.mark.parametrize("scheme", ["l1", "l2-1sigma"])
def test_a_scheme_that_samples_says_when_it_misses_a_pulse(scheme):
    pulse = P(0.5, u0=0, boundary={"left": sd.Neumann("1e4 (0.5001 < t < 0.5002)")})
    assert "short-pulses" in codes(sd.solve(pulse, N=20, scheme=scheme))
    assert "short-pulses" not in codes(sd.solve(pulse, N=20))


def test_a_kappa_that_starts_at_zero_in_the_studies():
    problem = P(0.5, "t", "sine")
    assert np.isfinite(sd.spatial_study(problem, [8, 16]).slope().window).all()
    with raises("no-ritz-projection"):
        sd.solve(problem, projection="ritz")


def coarse_mesh(solution):
    return [remark for remark in solution.remarks if remark.code == "unresolved-layer"]


@pytest.mark.parametrize("alpha", [0.5, 1])
def test_a_layer_within_one_cell_gets_a_remark(alpha):
    """The uptake of a deep slab is √(κt^α)/Γ(1 + α/2)."""
    for kappa in 10.0 ** np.arange(-14, -8):
        slab = P(alpha, kappa, 0, T=100, domain=sd.Interval(0, 0.01), boundary=UPTAKE)
        solution = sd.solve(slab)
        true = np.sqrt(kappa * 100**alpha) / math.gamma(1 + alpha / 2)
        error = abs(solution.mass[-1] / true - 1)
        assert error > 0.05 if coarse_mesh(solution) else error < 0.2


def test_a_mesh_that_is_graded_into_the_layer_gets_no_remark():
    nodes = np.append(0, np.geomspace(1e-6, 1, 60))
    thin = P(1, 1e-8, 0, boundary=UPTAKE)
    assert coarse_mesh(sd.solve(thin, N=20))
    assert coarse_mesh(sd.solve(replace(thin, domain="square"), 8, 20))
    assert not coarse_mesh(sd.solve(replace(thin, domain=sd.Interval(0, 1, nodes=nodes)), N=20))
    assert not coarse_mesh(sd.solve(thin, tol=1e-2))
    assert not coarse_mesh(sd.solve(P(1, 1e-8, 0.1, boundary="neumann"), N=20))
