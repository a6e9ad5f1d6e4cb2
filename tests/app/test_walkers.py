"""The Walkers tab."""

import re

import numpy as np
import pytest
from scipy.special import betainc

from subdiffusion_app.charts.colours import INK
from subdiffusion_app.state import State
from tests.app.screens import assert_sensible, cards, curve, says


def lesson(**changes):
    return cards(**{**State.lessons["walkers"].settings, **changes})


def percent(card):
    return float(re.search(r"<b>([\d.]+)%</b>", card.caption)[1])


def check_walkers():
    """The fraction that is stuck follows Dynkin and Lamperti's arcsine law, as jumps shorten."""
    says("walkers", "about half")
    for n in (20, 100, 200):
        assert 45 < percent(lesson(n=n)["swarm"]) < 55
    assert percent(lesson(alpha=0.9)["swarm"]) == pytest.approx(100 * betainc(0.9, 0.1, 0.5), abs=2)
    says("walkers", f"1 in {1 / betainc(0.9, 0.1, 0.5):.0f} is stuck")
    ordinary, slow = (line.y[-1] for line in lesson()["walker_msd"].chart.lines if line.marker)
    says("walkers", f"only to ±{np.sqrt(slow):.0f},", f"others to ±{np.sqrt(ordinary):.0f}.")
    first, second = (line.x for line in lesson(alpha=1)["swarm"].chart.lines if line.marker == 6)
    np.testing.assert_array_equal(first, second)
    few, many = (percent(lesson(walkers=count)["histogram"]) for count in (100, 20_000))
    assert many < 1.5 < 5 < few


def test_the_claims_of_the_lesson_hold():
    check_walkers()


def test_the_bars_and_the_curve_each_hold_all_the_mass():
    card = lesson(n=100)["histogram"]
    bars, solved = card.chart.lines[1], curve(card, "finite elements, α = 0.5")
    assert bars.y[1::4].sum() * (bars.x[4] - bars.x[0]) == pytest.approx(1, abs=0.005)
    assert np.trapezoid(solved.y, solved.x) == pytest.approx(1, abs=0.005)
    assert max(bars.y.max(), solved.y.max()) < card.chart.y.high


def test_the_rests_on_the_paths_are_long_and_horizontal():
    card = lesson()["paths"]
    rests = [line for line in card.chart.lines if line.colour == INK]
    t, x = (np.concatenate([getattr(line, axis) for line in rests]).reshape(-1, 3) for axis in "xy")
    assert (t[:, 1] - t[:, 0] >= 5).all()
    np.testing.assert_array_equal(x[:, 0], x[:, 1])
    assert f"<b>{(t[:, 1] - t[:, 0]).max():.3g}</b>" in card.caption


@pytest.mark.parametrize("alpha", [0.01, 0.99, 1])
@pytest.mark.parametrize(("n", "N"), [(0, 200), (1, 200), (1, 5000), (10**6, 1)])
def test_any_setting_gives_a_sensible_screen(alpha, n, N):
    assert_sensible(cards(tab="walkers", alpha=alpha, n=n, N=N, walkers=100, walk_seed=7))
