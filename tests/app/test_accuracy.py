"""The Problem tab's solves to a tolerance, its quantities and its boundary editor."""

import re

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.charts.remarks import remarks_html
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tabs.problem.panel_boundary import BoundaryEditor
from tests.app.screens import cards, screen, shown
from tests.remarks import codes, raises

# Here u = exp(−π²t) sin(πx).
MODE = {"tab": "problem", "alpha": 1, "kappa": "1", "u0": "sine", "T": "0.2"}


@pytest.mark.parametrize(
    ("settings", "at_start"),
    [
        ({}, 2 / np.pi),
        ({"region": "x < 1/3"}, 1.5 / np.pi),
        ({"quantity": "point", "point": "x = 1/6"}, 0.5),
        ({"quantity": "released"}, None),
    ],
)
def test_a_quantity_meets_the_accuracy_and_the_script_prints_it(settings, at_start):
    found, printed = screen(**MODE, accuracy="1e-6", **settings), []
    line = shown(found)["balance"].chart.lines[-1]
    decay = np.exp(-(np.pi**2) * line.x)
    np.testing.assert_allclose(line.y, at_start * decay if at_start else 1 - decay, atol=1e-6)
    assert re.search("estimated error [1-9]·10⁻[⁷⁸]", found.summary)
    exec(found.script, {"print": printed.append})
    np.testing.assert_array_equal(printed[-1], line.y)


def test_a_value_within_the_error_is_neither_drawn_on_log_axes_nor_stated():
    card = cards(**{**MODE, "T": "5"}, log_axes=True, time_share=1)["balance_log"]
    assert "<b>0</b> ±" in card.caption and np.nanmin(card.chart.lines[-1].y) > 1e-5


@pytest.mark.parametrize(
    ("link", "by_hand"),
    [
        ("tab=problem", False),
        ("lesson=release", False),
        ("N=20", False),
        ("tab=problem&N=20&accuracy=auto", False),
        ("tab=problem&N=20", True),
        ("lesson=release&M=16", True),
        ("tab=problem&pin=alpha%3D0.2%26M%3D8", True),
    ],
)
def test_a_link_that_names_a_mesh_or_steps_gets_them(link, by_hand):
    state = links.read(link)[0]
    assert (state.accuracy == "manual") == by_hand
    state.tab = "problem"
    assert links.read(links.query(state))[0].values() == state.values()


def test_an_older_link_to_the_walkers_keeps_its_time():
    assert links.read("tab=walkers&n=10&N=50")[0].walk_time == 20


def test_a_slow_problem_has_a_preview_and_an_accuracy_out_of_reach_a_warning(monkeypatch):
    state = State.of(**MODE, reaction="-u^2")
    preview = next(TABS["problem"].job(state, lambda fraction: None))
    assert preview.provisional and screen(**state.values()).solution.gamma is None
    monkeypatch.setitem(sd.solve.__wrapped__.__globals__["SMALLEST"], 1, 1e-7)
    failed = screen(**MODE, accuracy="1e-8")
    assert codes(failed, "warning") == ["inaccurate"] and "h = 1/64" in failed.summary


def test_what_decays_before_the_first_time_is_not_given_digits():
    profile, balance = cards(**{**MODE, "alpha": 0.7, "kappa": "1e12"}).values()
    assert "within its error of 0" in profile.caption and "<b>0</b> ±" in balance.caption


def test_a_click_chooses_the_point():
    (click,) = cards(**MODE)["own_profile"].gestures
    assert click.changes(np.array([[0.3141, 0.9]])) == {"quantity": "point", "point": "0.31"}


@pytest.mark.parametrize(
    ("settings", "code", "name"),
    [
        ({"quantity": "point", "point": "2"}, "invalid-points", "point"),
        ({"quantity": "point", "point": "0,5"}, "invalid-points", "point"),
        ({"region": "x > 2"}, "empty-region", "region"),
        ({"region": "0.5"}, "invalid-region", "region"),
        ({"quantity": "released", "u0": "0", "source": "1"}, "nothing-to-release", "quantity"),
    ],
)
def test_a_bad_quantity_is_reported_beside_its_control(settings, code, name):
    with raises(code) as caught:
        screen(**{**MODE, **settings})
    assert caught.value.name == name


def test_equal_ends_make_one_condition_and_periodic_ends_come_as_a_pair():
    state = State.of()
    left, right = (row._kind for row in BoundaryEditor(state)._rows)
    for end, kind, boundary in (left, "periodic", "periodic"), (right, "neumann", "neumann"):
        end.value = kind
        assert (state.boundary, state.parts, left.value, right.value) == (boundary, "", kind, kind)


def test_remarks_stay_text_and_only_notes_are_folded():
    levels = ("conclusion", "warning", "note", "note")
    html = remarks_html([sd.Remark("<i>", level=level) for level in levels])
    assert "<i>" not in html and tuple(re.findall('class="(.*?)"', html)) == levels
    assert html.index("warning") < html.index("<details>") < html.index("note")
