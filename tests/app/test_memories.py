"""A memory other than s^α, on its way through the controls, the links and the tabs."""

import pytest

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.settings import memories
from subdiffusion_app.state import State
from subdiffusion_app.widgets.controls import control
from tests.app.screens import assert_sensible, cards, screen
from tests.remarks import raises

SMALL = {"memory": "s + 2 s^α", "M": 8, "N": 5}


@pytest.mark.parametrize("name", memories.NAMED)
def test_a_named_memory_is_typeset_as_an_operator_and_reaches_the_link_and_the_script(name):
    state = State.of(tab="problem", M=8, N=5, classical=True)
    state.choose_memory(name)
    opened, ignored = links.read(links.query(state))
    assert not ignored and memories.name_of(opened.memory) == name
    shown, names = screen(**opened.values()), {}
    exec(shown.script, names)
    assert names["problem"] == shown.solution.problem and names["problem"].memory == state.memory
    assert r"\varphi" not in shown.equation[0]


def test_the_parameters_of_a_memory_come_and_go_and_leave_the_others_alone():
    state = State.of(reaction="-k u", parameters="k = 3")
    state.choose_memory("Traps")
    assert (state.memory, state.parameters) == ("s + b k2 s/(s + k2)", "k = 3, b = 10, k2 = 1")
    state.choose("memory", "2s + a sqrt(s)")
    assert state.parameters == "k = 3, a = 1"
    state.choose("kappa", "s")
    state.choose_memory("One order")
    assert state.parameters == "k = 3, s = 1"


def test_the_slider_of_an_order_ends_at_1():
    state = State.of()
    sliders = control(state, "parameters")
    state.choose_memory("Two orders")
    assert [max(slider.options.values()) for slider in sliders] == [100, 1]


def test_ordinary_diffusion_is_drawn_without_the_memory():
    heat = cards(tab="problem", classical=True, **SMALL)["balance"].chart.lines[0]
    problem = sd.Problem(1, State().kappa)
    assert heat.y == pytest.approx(sd.solve(problem, 8, 5).mean)


def test_the_balance_claims_nothing_that_holds_only_for_one_order():
    def caption(quantity):
        return cards(tab="problem", quantity=quantity, **SMALL)["balance"].caption

    assert "Γ" not in caption("flux") and "mobile part" in caption("total")


@pytest.mark.parametrize("tab", ["explore", "check"])
def test_another_tab_takes_a_memory(tab):
    shown = cards(tab=tab, **{**SMALL, "N": 20})
    assert shown and not any("undefined" in card.caption for card in shown.values())
    assert_sensible(shown)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"tab": "time"}, "needs-one-order"),
        ({"scheme": "l1"}, "needs-one-order"),
        ({"tab": "theory"}, "topic-needs-plain-diffusion"),
        ({"memory": "s^2"}, "memory-too-steep"),
    ],
)
def test_what_cannot_take_a_memory_says_so(settings, code):
    with raises(code):
        screen(**{**SMALL, **settings})
