"""κ(u), a flux of u, a capacity, a conservative drift and measured series in the dashboard."""

import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.settings import series
from subdiffusion_app.settings.request import Request
from subdiffusion_app.state import State
from subdiffusion_app.tabs.problem.panel_boundary import BoundaryEditor
from tests.app.screens import assert_sensible, cards, screen
from tests.remarks import raises

COLUMN = {
    "kappa": "1 + u", "u0": "0", "capacity": "1 + x", "velocity": "2", "conservative": True,
    "parts": "left: neumann: (0, 1), (0.5, 2), (1, 0); right: outflow", "M": 8, "N": 4,
}  # fmt: skip
PAIRS = ([0, 0.5, 1], [1, -2, 0.003])


def test_the_settings_a_link_and_a_script_state_the_same_problem():
    ends = {"left": sd.Neumann(([0, 0.5, 1], [1, 2, 0])), "right": sd.Outflow()}
    stated = sd.Problem(
        0.7, "1 + u", "0", "0", boundary=ends, velocity="2", capacity="1 + x", conservative=True
    )
    opened, ignored = links.read(links.query(State.of(**COLUMN, tab="problem")))
    shown, names = screen(**opened.values()), {}
    exec(shown.script, names)
    assert not ignored and names["problem"] == shown.solution.problem == stated
    assert cards(**COLUMN, tab="problem", quantity="total")["balance"].chart.y.label == "total ∫cu"


@pytest.mark.parametrize(
    "text",
    [
        "(0, 1), (0.5, -2), (1, 3e-3)",
        "[[0,1],[.5,−2],[1,0.003]]",
        "0 1; 0.5 -2; 1 3E-3;",
        "0,1;0.5,-2;1,0.003",
        "0, 1, 0.5, -2, 1, 0.003",
        "0\t1 0.5\t-2 1\t0.003 ",
        "0,1 0.5,-2 1,0.003",
        "0;1 0.5;-2 1;0.003",
        "([0, 0.5, 1], [1, -2, 0.003])",
    ],
)
def test_a_series_as_people_type_or_paste_it(text):
    state = State.of(parts="left: dirichlet: 1")
    BoundaryEditor(state)._rows[0]._data[0].value = text
    assert Request.of(state).problem.boundary["left"] == sd.Dirichlet(PAIRS)
    assert state.parameters == ""


@pytest.mark.parametrize(
    "text", ["1", "1 -2 -3 -4", "(1)(2)(3)(4)", "max(t, 1, 2, 3)", "min(1, 2, 3)", "a t -1 -2 -3"]
)
def test_a_formula_is_no_series(text):
    assert not series.is_series(text)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("0 1 2 3 4", "invalid-series"),
        ("0\t1\t2 1\t3\t4", "invalid-series"),
        ("(0, 1, 2), (1, 2), (3)", "invalid-series"),
        ("time\tvalue 0\t1 1\t2", "invalid-series"),
        ("0,0\t1,5 0,5\t2,5", "ambiguous-comma"),
        ("(1, 0), (0, 1)", "measured-not-ascending"),
        ("(5, 0), (6, 1)", "measured-outside-domain"),
    ],
)
def test_a_bad_series_is_reported_beside_the_boundary(text, code):
    with raises(code) as caught:
        Request.of(State.of(parts=f"left: dirichlet: {text}"))
    assert caught.value.name == "parts"


def test_a_new_name_in_the_capacity_becomes_a_parameter():
    state = State.of()
    state.choose("capacity", "R")
    assert state.parameters == "R = 1"


@pytest.mark.parametrize("tab", ["explore", "check", pytest.param("time", marks=pytest.mark.slow)])
def test_another_tab_takes_these_terms(tab):
    assert_sensible(cards(**{**COLUMN, "parts": "left: neumann: 1 - u^2"}, tab=tab))


def test_theory_names_the_terms_that_it_cannot_take():
    with raises("topic-needs-plain-diffusion", match="a capacity"):
        screen(**COLUMN, tab="theory")
