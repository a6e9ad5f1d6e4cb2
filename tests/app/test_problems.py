"""General problems on their way through the settings, the links and the tabs."""

import io

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.settings import parameters
from subdiffusion_app.settings.request import Request
from subdiffusion_app.state import State
from subdiffusion_app.tabs.problem.gallery import LESSONS
from subdiffusion_app.tabs.problem.panel_boundary import BoundaryEditor
from tests.app.screens import assert_sensible, cards, screen
from tests.remarks import remark

PROBLEM_2D = {
    "domain": "square", "M": 4, "N": 5, "kappa": "[[a, 1], [1, 2 + max(x, y)]]", "u0": "0",
    "velocity": "(y, -1)", "reaction": "-u^2", "parameters": "a = 3",
    "parts": "left: dirichlet: a t; y > 0.999: robin: 2: a",
}  # fmt: skip
EXAMPLES_1D = [key for key in LESSONS if "domain" not in LESSONS[key].settings]


@pytest.mark.parametrize("settings", [PROBLEM_2D, *(LESSONS[key].settings for key in EXAMPLES_1D)])
def test_a_link_and_a_script_repeat_the_problem(settings):
    state = State.of(**{**settings, "tab": "problem"})
    opened, ignored = links.read(links.query(state))
    assert (opened.values(), ignored) == (state.values(), [])
    shown, names = screen(**state.values()), {}
    exec(shown.script, names)
    assert names["problem"] == shown.solution.problem
    np.testing.assert_array_equal(names["solution"].u, shown.solution.u)
    table = pd.read_csv(io.BytesIO(shown.exports[0].content()))
    np.testing.assert_allclose(table["total"], shown.solution.mass, rtol=1e-12)


def test_the_settings_mean_what_the_library_s_arguments_do():
    stated = sd.Problem(
        0.7, [[3, 1], [1, "2 + max(x, y)"]], 0, domain="square", velocity=("y", -1),
        boundary={"left": sd.Dirichlet("3 t"), "top": sd.Robin(2, 3)}, reaction="-u^2",
    )  # fmt: skip
    found = screen(**PROBLEM_2D, tab="problem").solution
    np.testing.assert_allclose(found.u, sd.solve(stated, 4, 5, 4).u, atol=1e-9)


@pytest.mark.parametrize(
    "text", ["[[2, 1], [1, 3]]", "[2, 1; 1, 3]", "((2,1),(1,3))", [[2, 1], [1, 3]]]
)
def test_a_matrix_as_people_type_it(text):
    assert Request.of(State.of(domain="square", kappa=text)).problem.kappa == (
        ("2", "1"),
        ("1", "3"),
    )


@pytest.mark.parametrize("text", ["[1 + x]", "(1 + x) (1 + y)", "max(1, x)"])
def test_brackets_alone_make_no_matrix(text):
    assert Request.of(State.of(domain="square", kappa=text)).problem.kappa == text


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("parts=left", "a position, a colon"),
        ("parts=lft:dirichlet:1", "Did you mean 'left'"),
        ("parts=left:robin:-1:0", "at least 0"),
        ("parts=left:dirichlet:1:2", "no colon"),
        ("parts=left:neumann;left:robin", "twice"),
        ("parts=left:neumann;all:robin", "no room"),
        ("parameters=D%3D0,5", "with a point"),
        ("parameters=pi%3D3", "hide"),
        ("parameters=a%3D1,a%3D2", "twice"),
        ("reaction=k*u", "k"),
        ("source=u", "reaction"),
        ("velocity=1,2", "velocity"),
    ],
)
def test_a_link_opens_without_a_bad_part_of_the_problem(bad, reason):
    state, (ignored,) = links.read(f"{bad}&gamma=3")
    assert reason in ignored
    assert links.query(state) == "gamma=3"


def test_parameters_come_and_go_with_the_formulas():
    state = State.of(parameters={"spare": 2.5})
    state.choose("kappa", "D exp(x)")
    state.choose("u0", "hat")
    state.choose("parts", "left: robin: h: 1")
    assert state.parameters == "spare = 2.5, D = 1, h = 1"
    state.choose("parameters", "spare = 2.5, D = 1e-14, h = 1")
    state.choose("kappa", "D ?")
    state.choose("boundary", "neumann")
    assert state.parameters == "spare = 2.5, D = 1e-14"


@pytest.mark.parametrize("value", [4e-13, 1, -0.37, 1234567.891, 0])
def test_a_slider_holds_its_value_and_two_decades_on_each_side(value):
    stops = parameters.slider_values(value)
    assert value in stops
    sizes = np.abs([stop for stop in stops if stop]) / (abs(value) or 1)
    assert 0.0099 < sizes.min() < 0.014 < 70 < sizes.max() < 101
    assert [parameters.read(parameters.to_text({"a": stop}))["a"] for stop in stops] == stops


def test_meshes_on_which_a_reaction_blows_up_are_left_out_by_name():
    # The source allows u < 0, where the reaction amplifies the undershoots of a coarse mesh.
    shown = screen(**{**LESSONS["fisher"].settings, "tab": "explore", "source": "-1e-12"})
    names = {}
    exec(shown.script, names)
    assert f"M = {names['study'].M[0]} " in remark(shown, "coarsest-left-out")
    with pytest.raises(sd.ConvergenceError):
        sd.solve(names["problem"], names["study"].M[0] // 2, 200, 1.5)


def test_parts_are_added_and_removed_in_2d():
    state = State.of(domain="square")
    editor = BoundaryEditor(state).layout

    def widget(name):
        return editor.select(lambda part: f"control-{name}" in part.css_classes)[0]

    editor[-1].clicks += 1
    for number in (0, 1, 2):
        widget(f"part{number}-where").value = ""
    editor[-1].clicks += 1
    widget("part4-where").value = "y < 0.5"
    widget("part4-value").value = "x"
    assert Request.of(state).problem.boundary == {
        "top": sd.Dirichlet("0"),
        "y < 0.5": sd.Dirichlet("x"),
    }
    state.choose("domain", "interval")
    assert Request.of(state).problem.boundary == "dirichlet"


@pytest.mark.parametrize(
    "key",
    [pytest.param(key, marks=pytest.mark.slow) if key == "fisher" else key for key in EXAMPLES_1D],
)
def test_each_tab_shows_an_example_or_says_why_not(key):
    settings = LESSONS[key].settings
    views = [{"tab": "explore", "n": 0}, {"tab": "explore"}, {"tab": "time", "M": 64, "N": 100}]
    # The Time steps tab takes ten seconds for a sharp front or a dead core, and no memory.
    for view in views[:2] if key in ("wetting", "oxygen") or "memory" in settings else views:
        shown = cards(**{**settings, **view})
        assert_sensible(shown)
        words = " ".join(card.caption for card in shown.values())
        for claim in ("never negative", "theorem gives", "within the theorem", "overshoot"):
            assert claim not in words
    for quantity in ("mean", "total", "flux"):
        for log in (False, True):
            changes = {"quantity": quantity, "log_axes": log, "pin": "alpha=0.3&N=7"}
            assert_sensible(cards(**{**settings, **changes, "n": 3 * log}))
    for topic in ("splitting", "regularity", "family"):
        with pytest.raises(ValueError, match=r"boundary|sphere|point mass|drift|reaction"):
            screen(**{**settings, "tab": "theory", "topic": topic})
