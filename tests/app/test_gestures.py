"""What a drag or a stroke changes, and the views of the whole evolution."""

import io
from contextlib import redirect_stdout

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.charts import exports
from subdiffusion_app.settings import drawing
from subdiffusion_app.settings.request import Request
from subdiffusion_app.state import TABS, State
from subdiffusion_app.widgets.card_grid import CardGrid
from tests.app.screens import assert_sensible, cards, column, curve, screen, shown


def gesture(state, message):
    """Send what a browser would about the first card, and return the cards that were on show."""
    found = TABS[state.tab].final(state.snapshot()).cards(state)
    board = CardGrid(lambda offer: state.param.update(offer.changes))
    board.show(found, dark=False)
    board.layout[0]._handle_msg(message)
    return found


def test_a_stroke_replaces_the_data_under_it_and_a_link_and_a_script_carry_it():
    state = State.of(draw=True, interval="2, 6", N=20)
    gesture(state, {"stroke": [[4, 0.1], [2.4, 0.9], [3.2, -0.2], [1, 0.35]]})  # it doubles back
    opened, ignored = links.read(links.query(state))
    assert (opened.u0, opened.parameters, ignored) == (state.u0, "", [])
    found = TABS["explore"].final(opened)
    values = found.solution.problem.evaluate("u0", [2, 2.6, 3.6, 4.5, 5.5])
    np.testing.assert_allclose(values, [0.35, 0.075, 0.3, 1, 0], atol=0.006)
    assert not found.remarks
    assert column(shown(found)["rates"], "L2_rate")[-1] == pytest.approx(2, abs=0.1)
    with redirect_stdout(io.StringIO()):
        exec(found.script, names := {})
    np.testing.assert_array_equal(names["solution"].u, found.solution.u)


def test_a_drawn_hat_is_the_catalogue_s():
    drawn, listed = screen(u0="drawn:(0,0),(0.5,1),(1,0)", N=20), screen(u0="hat", N=20)
    np.testing.assert_allclose(drawn.solution.u, listed.solution.u, atol=1e-12)


@pytest.mark.parametrize("u0", ["singular", "0", "1e-9 sin(40 x)", "-3e7 x"])
def test_any_data_can_be_drawn_over_and_a_scribble_stays_short(u0):
    state = State.of(u0=u0, draw=True, N=5)
    y = cards(u0=u0, draw=True, N=5)["profile"].chart.y
    scribble = np.random.default_rng(0).uniform([0, y.low], [1, y.high], (2000, 2))
    gesture(state, {"stroke": scribble.tolist()})
    assert drawing.is_drawing(state.u0)
    assert len(state.u0) < 1500
    assert_sensible(cards(u0=state.u0, draw=True, N=5))


def test_the_axis_stays_fixed_between_strokes():
    data = ("step", "parabola", "0", "drawn:(0,-0.25),(0.5,1.25),(1,0)")
    assert len({cards(u0=u0, draw=True, N=5)["profile"].chart.y for u0 in data}) == 1


@pytest.mark.parametrize("tab", [{"tab": "time"}, {"tab": "theory"}, {"tab": "problem"}])
def test_the_other_tabs_take_a_drawing(tab):
    assert_sensible(cards(u0="drawn:(0,0),(0.3,1),(1,0)", N=8, M=16, **tab))


def test_a_drawing_stays_on_its_interval():
    state = State.of(u0="drawn:(0,0),(1,1)")
    state.choose("domain", "square")
    assert state.u0 == "disc"
    assert "interval" in links.read("domain=square&u0=drawn:(0,0),(1,1)")[1][0]
    assert "rise from 0 to 1" in links.read("u0=drawn:(0,0),(0.5,1)")[1][0]


@pytest.mark.parametrize(
    "sent",
    ["text", None, {}, [[0, 0]], [[0, 0], [1]], [[0, None], [1, 1]], [[0.2, 0], [0.2001, 0]]],
)
def test_a_gesture_that_makes_no_sense_changes_nothing(sent):
    state = State.of(tab="problem", domain="square", M=4, N=2)
    before = state.values()
    gesture(state, {"segment": sent, "stroke": [[0, 0], [1, 1]]})  # drawing is off
    assert state.values() == before


def test_the_cut_moves_without_a_new_solve():
    state = State.of(tab="problem", domain="hexagon", M=4, N=2, n=1)
    found = TABS["problem"].final(state.snapshot())
    gesture(state, {"segment": [[-0.50041, -0.2], [0.5, 0.55]]})
    assert state.cut == "(-0.5, -0.2), (0.5, 0.55)"
    along = curve(found.cards(state)[-1], "uₕ, M = 4")
    points = np.outer(along.x, [0.8, 0.6]) - np.array([0.5, 0.2])
    np.testing.assert_allclose(along.y, found.solution.at(points)[1], atol=1e-12)
    assert "cut must be" in shown(found, cut="(0, 0)")["own_cut"].title


def test_a_built_in_polygon_can_be_copied_and_its_vertices_moved():
    state = State.of(tab="problem", domain="triangle", M=32, N=2)
    gesture(state, {"offer": "Move the vertices"})
    gesture(state, {"polygon": [[0, 0], [1, 0], [0.90004, 0.1]]})
    assert (state.domain, state.vertices) == ("polygon", "(0, 0), (1, 0), (0.9, 0.1)")
    request = Request.of(state)  # the sliver has many more cells, so M must be lowered
    assert request.M == state.M < 32


def test_the_several_times_and_the_map_show_the_exact_decay():
    settings = {"alpha": 0.5, "kappa": 1, "u0": "sine", "gamma": 4, "classical": True}

    def exact(x, t):
        return np.outer(sd.mittag_leffler(-(np.pi**2) * np.sqrt(t), 0.5), np.sin(np.pi * x))

    card, t = cards(**settings, evolution="times")["profile"], screen(**settings).solution.t
    lines = [line for line in card.chart.lines if line.label.startswith("t = ")]
    times = [t[abs(t - wanted).argmin()] for wanted in (1e-4, 1e-3, 1e-2, 0.1, 1)]
    np.testing.assert_allclose([line.y for line in lines], exact(lines[0].x, times), atol=1e-3)
    assert sum(line.label.startswith("heat") for line in card.chart.lines) == 5

    card = cards(**settings, evolution="map")["profile"]
    (_, _, first, last), values = card.chart.image.box, card.chart.image.values
    t, x = ((np.arange(count) + 0.5) / count for count in values.shape)
    np.testing.assert_allclose(values, exact(x, 10 ** (first + t * (last - first))), atol=2e-3)
    assert b"<svg" in exports.card_file(card, "svg", "")


@pytest.mark.parametrize("view", ["times", "map"])
@pytest.mark.parametrize(
    "settings",
    [{"N": 1}, {"u0": "0", "rescale": True}, {"gamma": 10, "T": 1e9, "n": 0}, {"pin": "T=0.1"}],
)
def test_the_whole_evolution_is_sensible_at_the_extremes(view, settings):
    found = cards(**{"N": 20, **settings}, evolution=view)
    assert_sensible(found)
    assert view == "times" or np.isfinite(found["profile"].chart.image.values).all()


@pytest.mark.parametrize("domain", ["square", "hexagon"])
@pytest.mark.parametrize("end", ["1e100, 1e100", "1e-300, 0", "1/0, 0", "0/0, 1", "x, 1", "9, 9"])
def test_no_typed_cut_can_break_the_picture(domain, end):
    """It is read while the page is drawn, where nothing would report a failure."""
    found = screen(tab="problem", domain=domain, M=4, N=2)
    assert_sensible(shown(found, cut=f"(0, 0), ({end})"))
