"""Elements of a higher degree on the dashboard."""

import io

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.charts import exports
from subdiffusion_app.handouts.sliders import Slider, compute_frames
from subdiffusion_app.settings import queries
from subdiffusion_app.settings.request import Request
from subdiffusion_app.state import TABS, State
from tests.app.screens import assert_sensible, column, curve, screen, shown
from tests.remarks import codes, raises

SMALL = {"M": 4, "N": 30, "gamma": 6.0, "kappa": "1", "degree": 2}


def test_the_profile_is_curved_and_marks_the_mesh():
    found = screen(**SMALL)
    profile = shown(found, n=5)["profile"]
    line, (dots,) = curve(profile, "uₕ, M = 4"), [one for one in profile.chart.lines if one.marker]
    assert len(line.x) > 30 and dots.x[::2].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert np.isnan(dots.y[1::2]).all()
    for x, y in (line.x, line.y), (dots.x[::2], dots.y[::2]):
        np.testing.assert_allclose(y, found.solution.at(x)[5], atol=1e-12)
    for evolution in "now", "times", "map":
        assert_sensible(shown(found, evolution=evolution))
    assert "_picture" not in vars(found.solution)  # the full picture is slow to make


def test_the_table_the_triangle_and_the_exports_follow():
    found = screen(**SMALL)
    cards, names = shown(found), {}
    exec(found.script, names)
    study = names["study"]
    assert study.degree == names["solution"].degree == 2 and "degree 2" in found.summary
    assert column(cards["rates"], "L2").tolist() == study.table["L2"].tolist()
    assert "up to 3" in cards["rates"].content.html() and "theorem-degree" in codes(found)
    (triangle,) = cards["errors"].chart.guides
    slope = np.diff(np.log(triangle.y[:2])) / np.diff(np.log(triangle.x[:2]))
    assert slope == pytest.approx(study.slope().fitted)
    assert sd.load(io.BytesIO(exports.npz_file(found.solution))).degree == 2
    without_fit = shown(screen(**{**SMALL, "gamma": 1.0}))
    assert_sensible(without_fit)
    assert not without_fit["errors"].chart.guides and "zero" not in without_fit["errors"].caption


def test_the_field_and_the_cut_show_the_quadratic_solution():
    found = screen(tab="problem", domain="square", u0="sine", **SMALL)
    cards = shown(found, n=5)
    line = curve(cards["own_cut"], "uₕ, M = 4")
    values = found.solution.at(np.column_stack([line.x, 0 * line.x + 0.5]))[5]
    np.testing.assert_allclose(line.y, values, atol=1e-12)
    pixel = found.solution.at([[30.5 / 200, 70.5 / 200]])[5, 0]
    assert cards["own_field"].chart.image.values[70, 30] == pytest.approx(pixel, rel=1e-6)


def test_links_and_pins_carry_the_degree():
    state, ignored = links.read("degree=3&pin=alpha%3D0.5")
    assert state.degree == 3 and not ignored and "degree=3" in queries.pin_query(state)
    assert "degree" not in queries.pin_query(State()) + screen(M=4, N=2).script
    assert screen(**SMALL, pin="M=4&N=2").script.count("degree=2") == 2  # the pin has the degree 1
    for link in "degree=4", "degree=2&projection=ritz&u0=sine", "degree=2&N=5000":
        state, ignored = links.read(link)
        assert state.degree == 1 and len(ignored) == 1


@pytest.mark.parametrize("domain", sd.DOMAINS)
def test_each_domain_has_a_rate_for_the_degree_2(domain):
    assert len(Request.of(State.of(domain=domain, degree=2)).with_degree().meshes) > 1


def test_the_limits_hold_only_where_the_degree_is_used():
    request = Request.of(State.of(domain="square", M=64, N=20, degree=3))
    assert request.degree == 1
    with raises("dashboard-limit"):
        request.with_degree()
    using = [key for key, tab in TABS.items() if tab.uses("degree", State.of(accuracy="manual"))]
    assert using == ["explore", "problem"]


def test_an_offline_page_in_2d_keeps_the_warnings_of_the_deferred_check():
    state = State.of(
        tab="problem", domain="square", u0="sine", T="1e5", kappa="1", M=4, N=5, gamma=1.0
    )
    slider = Slider("α", "alpha", {"0.7": 0.7}, "0.7")
    (frame,) = compute_frames(TABS["problem"], state, slider, lambda fraction: None)
    assert "long-first-steps" in codes(frame)
