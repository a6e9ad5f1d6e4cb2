"""Checks the numbers and claims of each lesson against the screens that the lesson sets up."""

import re
from pathlib import Path

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion_app.state import State
from tests.app.screens import cards, column, curve, says

LESSONS = State.lessons
SLOW_LESSONS = ("corner", "paper")


def lesson(key, **changes):
    return cards(**{**LESSONS[key].settings, **changes})


def rates(shown, name="L2_rate", table="rates"):
    return column(shown[table], name)[1:]


def fitted(shown):
    return float(re.search("<b>(.*?)</b>", shown["errors"].caption)[1].replace("−", "-"))


def check_memory():
    def peaks(**changes):
        profile = lesson("memory", **changes)["profile"]
        return profile.title, *(
            curve(profile, label).y.max() for label in ("uₕ, M = 64", "heat, α = 1")
        )

    title, subdiffusion, heat = peaks()
    assert title.endswith("t = 0.008")
    says("memory", "t = 0.008", f"down to {subdiffusion:.2f}", f"stands at {heat:.2f}")
    _, subdiffusion, heat = peaks(n=200)
    says("memory", f"{subdiffusion:.3f} is left", "less than 0.0001")
    assert heat < 1e-4
    assert len(set(peaks(alpha=1)[1:])) == 1


def check_rates():
    for changes in ({}, {"u0": "offset_step"}, {"alpha": 0.2}):
        shown = lesson("rates", **changes)
        np.testing.assert_allclose(rates(shown), 2, atol=0.08)
        np.testing.assert_allclose(rates(shown, "H1_rate"), 1, atol=0.06)
    says("rates", f"rate is {rates(lesson('rates'))[-1]:.2f}")


def check_slope():
    slope = fitted(lesson("slope"))
    says("slope", f"slope −{-slope:.2f}", f"predicted −{0.75 * 0.7:.3f}")
    early = curve(lesson("slope")["errors"], "L², M = 16")
    assert early.y[1] / early.y[0] > 0.9
    assert re.search(r"is empty: <b>γ = \d", lesson("slope", alpha=0.3, gamma=2)["errors"].caption)
    assert fitted(lesson("slope", u0="singular")) < slope - 0.03
    assert "overshoot is correct" in lesson("slope", n=0)["profile"].caption


def check_exact():
    shown = lesson("exact")
    says("exact", f"{rates(shown)[-1]:.2f} and {rates(shown, 'H1_rate')[-1]:.2f}")
    assert rates(lesson("exact", N=100))[-1] < 0.5


def check_grading():
    uniform, graded = lesson("grading"), lesson("grading", gamma=4)
    says("grading", f"order {rates(uniform, 'dg_largest_rate', 'step_rates')[-1]:.1f} only")
    assert rates(uniform, "dg_final_rate", "step_rates")[-1] == pytest.approx(2, abs=0.1)
    assert rates(graded, "dg_largest_rate", "step_rates")[-1] == pytest.approx(2, abs=0.05)
    assert rates(graded, "l1_largest_rate", "step_rates")[-1] == pytest.approx(1.5, abs=0.05)


def check_splitting():
    for norm in ("gradient", "kappa"):
        shown = lesson("splitting", h1_norm=norm)
        np.testing.assert_allclose(rates(shown, "rho_H1_rate", "parts"), 1, atol=0.04)
        np.testing.assert_allclose(rates(shown, "theta_H1_rate", "parts"), 2, atol=0.08)


def check_layers():
    found = rates(lesson("layers"))
    assert np.ptp(found) > 1
    says("layers", f"only {2 ** found.sum():.0f} times, not 256")
    for changes in ({"kappa": "1 + 9*(x > 1/2)"}, {"nodes": "0, 1/3, 1"}):
        assert rates(lesson("layers", **changes))[-1] == pytest.approx(2, abs=0.1)


def check_quadratic():
    def last_rate(name="L2_rate", **changes):
        found = rates(lesson("quadratic", **changes), name)
        return found[np.isfinite(found)][-1]

    says("quadratic", f"rate {last_rate():.1f},", f"gets {last_rate('pinned_L2_rate'):.0f}.")
    assert last_rate("pinned_L2_rate") == pytest.approx(3, abs=0.02)
    says("quadratic", f"stays {last_rate(degree=3):.1f},", "it is 4", "the rate 3 returns")
    assert last_rate(degree=3, alpha=1) == pytest.approx(4, abs=0.02)
    assert last_rate(u0="step") == pytest.approx(3, abs=0.02)


def check_corner():
    shown = lesson("corner")
    assert rates(shown).max() < 1.8
    cut = curve(shown["cut"], "reference")
    assert np.log2(cut.y[32] / cut.y[16]) == pytest.approx(2 / 3, abs=0.1)
    assert np.nanmax(column(shown["rates"], "nodal_rate")) < 0.9
    says("corner", "below 1.8", "below 0.9")
    for changes in ({"grading": 2}, {"domain": "hexagon"}):
        assert rates(lesson("corner", N=10, **changes))[-1] == pytest.approx(2, abs=0.1)


def check_paper():
    assert abs(column(lesson("paper")["table1"], "gap")).max() < 1e-4
    assert abs(column(lesson("paper")["table2"], "gap")).max() < 1e-4
    stated = sd.paper.tables("stated").swaplevel(axis=1)
    ratios = 1 + stated["gap"].to_numpy()
    says("paper", "0.01%", "within 0.01,", f"{ratios.min():.0%} to {ratios.max():.0%}")
    assert (stated["rate"] - stated["printed_rate"]).abs().max(axis=None) < 0.01


@pytest.mark.parametrize(
    "key",
    [
        pytest.param(key, marks=pytest.mark.slow) if key in SLOW_LESSONS else key
        for key in LESSONS
        if f"check_{key}" in globals()
    ],
)
def test_the_claims_of_a_lesson_hold(key):
    globals()[f"check_{key}"]()


@pytest.mark.parametrize("key", LESSONS)
def test_a_lesson_has_things_to_try_and_a_check_here_or_with_its_tab(key):
    assert 2 <= len(LESSONS[key].things_to_try) <= 3
    tests = (path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    assert any(f"def check_{key.replace('-', '_')}(" in text for text in tests)
