"""Reading and writing links, and the settings that they hold."""

from urllib.parse import parse_qsl

import numpy as np
import param
import pytest
import skfem

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.request import RESULT, Request
from subdiffusion_app.state import SETTINGS, State

EVERYTHING = (
    "alpha=0.35&M=12&N=70&gamma=3.3&u0=x%5E2&kappa=2%2Bx&source=t&T=2pi&interval=-1,+1&boundary=neumann"
    "&vertices=(0,0),(1,0),(0,1)&delta=1&reference=x*t&scheme=l1&projection=ritz&h1_norm=kappa"
    "&log_factor=false&grading=2&towards=0&n=7&classical=true&rescale=true&cut=(0,0),(1,1)&tab=theory"
    "&topic=family&family_delta=0.4&variant=stated&lesson=rates&pin=alpha%3D0.2%26M%3D8&theme=dark"
)


def test_a_link_holds_the_whole_state():
    state, ignored = links.read(EVERYTHING)
    assert ignored == []
    usual = State.defaults("interval")
    given = dict(parse_qsl(EVERYTHING)).keys()
    assert {name for name in SETTINGS if getattr(state, name) != usual[name]} == given
    assert links.read(links.query(state))[0].values() == state.values()


@pytest.mark.parametrize("name", sorted(set(SETTINGS) - {*RESULT, "lesson", "pin"}))
def test_a_link_holds_any_tab_s_setting(name):
    parameter = State.param[name]
    if isinstance(parameter, param.Selector):
        value = list(parameter.objects)[-1]
    elif isinstance(parameter, param.Boolean):
        value = not parameter.default
    elif isinstance(parameter, param.Number):
        value = parameter.default + 1 if None in parameter.bounds else parameter.bounds[1]
    else:
        value = parameter.default + " " if parameter.default else ""
    state, ignored = links.read(links.query(State.of(**{name: value})))
    assert (getattr(state, name), ignored) == (value, [])


def test_the_defaults_that_shared_links_rely_on():
    """Links leave these out. Changing one changes what every stored link shows."""
    line = {
        "alpha": 0.7,
        "M": 64,
        "N": 200,
        "gamma": 2,
        "u0": "step",
        "domain": "interval",
        "kappa": "2 + sin(2*pi*x) + t^(2 + alpha)",
        "source": "0",
        "T": "1",
        "interval": "0, 1",
        "vertices": "(0, 0), (1, 0), (1.3, 0.8), (0.2, 1)",
        "boundary": "dirichlet",
        "delta": "",
        "reference": "fine",
        "scheme": "dg",
        "projection": "l2",
        "h1_norm": "gradient",
        "log_factor": True,
        "grading": 1,
        "towards": "",
        "nodes": "",
        "n": 10,
        "classical": False,
        "rescale": False,
        "cut": "",
        "tab": "explore",
        "topic": "splitting",
        "family_delta": 1,
        "variant": "tabulated",
        "lesson": "",
        "pin": "",
        "theme": "default",
        "parts": "",
        "reaction": "0",
        "velocity": "0",
        "geometry": "slab",
        "parameters": "",
        "quantity": "mean",
        "log_axes": False,
    }
    plane = {**line, "domain": "square", "M": 16, "N": 60, "gamma": 4, "n": 14, "u0": "disc"}
    assert links.read("")[0].values().items() >= line.items()
    assert links.read("domain=square")[0].values().items() >= plane.items()


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("alpha=0", "from 0.01 to 1"),
        ("alpha=nan", "not known"),
        ("alpha=0,5", "point"),
        ("M=1", "no such mesh"),
        ("M=2.5", "whole"),
        ("M=1e90", "Lower M"),
        ("M=9999", "library"),
        ("N=1e90", "would take about"),
        ("N=30000", "up to 20,000"),
        ("m=8", "Did you mean M"),
        ("kappa=-1", "positive"),
        ("u0=disc", "does not exist"),
        ("T=0", "positive"),
        ("T=1e-300", "double"),
        ("interval=2,1", "above 2"),
        ("nodes=0,1,1", "ascend"),
        ("delta=3", "0 to 2"),
        ("projection=ritz", "H¹"),
        ("reference=exact", "constant kappa"),
        ("reference=§", "no meaning"),
        ("tab=x", "one of"),
        ("lesson=x", "one of"),
        ("classical=2", "one of"),
        ("error_messages=1", "no such"),
        ("pin=pin%3Dalpha", "not the query"),
        ("pin=alpha%3D9", "not the query"),
        ("cut=1", "points"),
        ("cut=(0,0),(0,0)", "different"),
    ],
)
def test_a_bad_value_is_ignored_with_its_reason_and_the_rest_kept(bad, reason):
    state, (ignored,) = links.read(f"{bad}&gamma=3")
    assert ignored.startswith(bad.partition("=")[0] + "=")
    assert reason in ignored
    assert links.query(state) == "gamma=3"


def test_a_lesson_alone_stands_for_its_preset():
    assert links.read("lesson=memory")[0].u0 == "sine"
    undone = State.of(lesson="memory")
    assert links.read(links.query(undone))[0].values() == undone.values()


@pytest.mark.parametrize("count", [80, pytest.param(400, marks=pytest.mark.slow)])
def test_a_random_link_opens(count):
    rng = np.random.default_rng(3)
    values = [
        "",
        "0",
        "1",
        "2",
        "3",
        "-1",
        "0.5",
        "48",
        "1e99",
        "1e-99",
        "x",
        "y",
        "true",
        "polygon",
        "square",
        "0, 1e-9, 1",
        "(0,0),(1,1)",
        "(0,0),(9,0),(0,1e-7)",
        "exact",
        "%FF",
        "hat",
        "1e9, 2e9",
    ]
    for _ in range(count):
        names = rng.choice(RESULT, 3)
        state, _ = links.read("&".join(f"{name}={rng.choice(values)}" for name in names))
        assert Request.of(state).M >= 1


@pytest.mark.parametrize(
    "text",
    [
        "0, 0.5, 2",
        "0,0.5,2",
        "[0, 1/2, 2]",
        "0 .5 2",
        "(0; ½; 2)",
        "0, 0.5, 2,",
        "(1-1), (1/2), (1+1)",
    ],
)
def test_lists_as_people_type_them(text):
    assert typed.numbers("nodes", text) == [0, 0.5, 2]


@pytest.mark.parametrize(
    "text",
    [
        "(0, 0), (1, 0.5)",
        "[(0,0),(1,.5)]",
        "[[0, 0], [1, 1/2]]",
        "0 0; 1 0.5",
        "0,0; 1,0.5",
        "(0,0) (1,0.5)",
        "0, 0, 1, 0.5",
        "(0,0), (1, 0.5)",
        "(0, sin(0)), (1, cos(0)/2)",
    ],
)
def test_points_as_people_type_them(text):
    assert typed.points("cut", text) == [(0, 0), (1, 0.5)]


@pytest.mark.parametrize("text", ["0; 0,5; 1", "0 0,5 1", "0, 0,5, 1"])
def test_decimal_commas_in_a_list_are_not_guessed(text):
    with pytest.raises(ValueError, match="ambiguous"):
        typed.numbers("nodes", text)


def test_changing_the_domain_keeps_the_settings_within_the_limits():
    state = State.of(N=5000, M=256, u0="sine", upload=sd.read_mesh(skfem.MeshTri().refined(2)))
    for domain in [*reversed(list(State.param["domain"].objects)), "l-shape", "square"]:
        state.choose("domain", domain)
        assert Request.of(state).M == state.M


def test_a_lesson_fills_in_what_its_link_leaves_out():
    state, ignored = links.read("lesson=corner&grading=2&n=3")
    assert (state.domain, state.u0, state.grading, state.n) == ("l-shape", "constant", 2, 3)
    assert not ignored


def test_dragging_N_away_and_back_returns_to_the_same_time():
    state = State()
    for N in (20, 1, 5000, 200):
        state.choose("N", N)
    assert state.n == State().n
    state.choose("n", 100)
    state.choose("N", 400)
    assert state.n == 200
