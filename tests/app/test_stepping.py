"""The Time steps tab and the order map."""

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.accuracy.search import SMALLEST
from subdiffusion_app.state import State
from subdiffusion_app.tabs.orders.figures import map_card
from subdiffusion_app.tabs.orders.job import SETTINGS
from tests.app.screens import assert_sensible, cards, column, curve, says, screen

SMOOTH = {"tab": "time", "alpha": 0.5, "kappa": 1, "u0": "sine", "M": 16}


def test_alikhanov_s_scheme_has_the_order_that_the_lesson_promises():
    shown = cards(**{**State.lessons["grading"].settings, "gamma": 4, "M": 16})
    says("grading", "DG and L2-1σ reach the order 2")
    order = column(shown["step_rates"], "l2-1sigma_largest_rate")[-1]
    assert order == pytest.approx(2, abs=0.05)
    assert f"<b>{order:.2f}</b> for L2-1σ" in shown["steps"].caption
    observed = curve(shown["order"], "L2-1σ")
    np.testing.assert_allclose(observed.y[observed.x >= 4], 2, atol=0.1)
    assert len(curve(shown["cost"], "L2-1σ").x) == 4


@pytest.mark.parametrize("gamma", [1, 4])
def test_the_errors_of_graded_and_adaptive_steps_are_near_the_true_ones(gamma):
    """sin πx is an eigenvector of the P1 system, so uₕ has a closed form."""
    shown = cards(**SMOOTH, N=100, gamma=gamma)
    graded, adaptive, tol = shown["adaptive"].chart.lines
    problem, angle = sd.Problem(0.5, u0="sine"), np.pi / 16
    rate = 6 * 16**2 * (1 - np.cos(angle)) / (2 + np.cos(angle))
    runs = [
        sd.solve(problem, 16, 100, gamma, keep=[0, *graded.x]),
        sd.solve(problem, 16, tol=tol.y[0], times=adaptive.x),
    ]
    start = runs[0].u[0, 8]
    for line, run in zip((graded, adaptive), runs, strict=True):
        exact = start * sd.mittag_leffler(-rate * np.sqrt(line.x), 0.5)
        true = abs(run.u[run.t > 0, 8] - exact).max() / exact.max()
        assert 0.5 < line.y.max() / true < 2
    assert true < tol.y[0]
    levels = curve(shown["mesh"], "adaptive")
    np.testing.assert_array_equal(
        levels.x, runs[1].levels[np.rint(levels.y * runs[1].N).astype(int)]
    )
    assert f"picks {runs[1].N} Radau steps" in shown["adaptive"].caption


@pytest.mark.parametrize(
    ("changes", "cause", "remedy"),
    [
        ({"N": 10, "gamma": 4, "T": 0.01}, "few steps", {"N": 200}),
        ({"alpha": 0.05}, "a tiny α", {"alpha": 0.5, "gamma": 4}),
        ({"T": 10, "gamma": 1}, "a stiff first step", {"gamma": 5, "N": 800}),
        ({"alpha": 0.9, "T": 1e-14, "gamma": 4}, "rounding", {"T": 0.01}),
        ({"source": "9 (t > 0.37)", "gamma": 4}, "data that switch", {"source": "9"}),
        ({"u0": "step", "M": 64, "alpha": 0.7, "gamma": 4}, "rough data", {"u0": "sine"}),
    ],
)
def test_erratic_orders_are_explained_and_vanish_with_their_cause(changes, cause, remedy):
    def erratic(settings):
        remarks = screen(**{**SMOOTH, **settings}).remarks
        return [each.details["reason"] for each in remarks if each.code == "erratic-orders"]

    assert erratic(changes)[0] == cause
    assert erratic({**changes, **remedy}) == []


def test_radau_has_its_own_steps_in_each_comparison():
    shown = cards(**{**SMOOTH, "alpha": 0.8}, gamma=4)
    table = shown["radau_rates"]
    assert list(column(table, "N")) == [4, 8, 16, 32]
    order = column(table, "radau_largest_rate")[-1]
    assert order == pytest.approx(3.2, abs=0.05)
    assert f"<b>{order:.2f}</b> for Radau" in shown["steps"].caption
    errors = column(table, "radau_largest")
    np.testing.assert_array_equal(curve(shown["steps"], "Radau, largest").y, errors)
    np.testing.assert_array_equal(curve(shown["cost"], "Radau").y, errors)
    observed = curve(shown["order"], "Radau")
    np.testing.assert_allclose(observed.y[:4], 0.8 * observed.x[:4], atol=0.4)


def test_the_other_schemes_stay_if_radau_fails(monkeypatch):
    """A fast reaction does that, as Radau takes so few steps."""

    def fail(*arguments):
        raise sd.ConvergenceError("It diverged.", code="diverged")

    monkeypatch.setattr("subdiffusion.accuracy.computed.march", fail)
    settings = {**SMOOTH, "alpha": 0.53, "gamma": 4}
    assert [each.code for each in screen(**settings).remarks] == ["radau-left-out"]
    assert_sensible(shown := cards(**settings))
    assert "step_rates" in shown and "radau_rates" not in shown


def test_the_default_settings_get_no_remarks():
    assert screen(tab="time").remarks == ()


def test_an_unreachable_tolerance_leaves_the_other_cards_intact(monkeypatch):
    monkeypatch.setitem(SMALLEST, 1, 0.5)
    shown = cards(**SMOOTH, N=7, T=3)
    assert_sensible(shown)
    assert "cannot be met" in shown["adaptive"].caption


def test_the_order_map_works_for_alikhanov_s_scheme():
    grid = {"alpha": [0.5, 0.7], "gamma": [2, 6]}
    mode = sd.Problem(0.5, kappa="1/pi^2", u0="sine")
    found = sd.sweep(sd.temporal_study, mode, grid, scheme="l2-1sigma", **SETTINGS)
    orders = found.groupby(["gamma", "alpha"])["largest_rate"].last().unstack()
    np.testing.assert_allclose(orders, [[1, 1.4], [2, 2]], atol=0.15)
    card = map_card(orders, "l2-1sigma", 0.5, 2)
    assert "L2-1σ" in card.title
    assert "γα = 2 the order" in card.caption
