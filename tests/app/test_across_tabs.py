"""What carries over from one tab to another, or into an exported figure."""

from dataclasses import replace

import pytest

from subdiffusion_app.charts.card import without_control_hints
from subdiffusion_app.charts.exports import card_file
from subdiffusion_app.state import TABS, State
from tests.app.screens import cards, screen


def test_a_lesson_shows_on_its_own_tab_and_on_those_that_it_names():
    for key, lesson in State.lessons.items():
        state = State.of(lesson=key, **lesson.settings)
        words = " ".join(lesson.things_to_try)
        named = {tab.key for tab in TABS.values() if f"{tab.label} tab" in words}
        assert {tab for tab in TABS if state.lesson_on(tab)} == {state.tab, *named}


def test_reset_stays_on_the_tab_and_a_lesson_returns_to_its_own():
    state = State.of(tab="theory", reaction="-u")
    state.load_lesson("")
    assert (state.tab, state.reaction) == ("theory", "0")
    state.load_lesson("memory")
    assert state.tab == "explore"


def test_theory_gives_a_remedy_for_a_problem_that_it_cannot_take():
    with pytest.raises(ValueError, match=r"without a reaction\. Change that on the Problem tab"):
        screen(tab="theory", reaction="-u")


def test_the_time_steps_tab_has_no_remark_on_the_rates_in_space():
    settings = {"geometry": "sphere", "M": 4, "N": 4}
    assert "rates 2 and 1" in " ".join(screen(**settings).remarks)
    assert "rates 2 and 1" not in " ".join(screen(tab="time", **settings).remarks)


def test_a_printed_field_has_its_cut_and_no_handles():
    card = cards(tab="problem", domain="polygon", M=4, N=2)["own_field"]
    cut = [line for line in card.chart.lines if not line.marker]
    assert 0 < len(cut) < len(card.chart.lines)
    with_cut, bare = (replace(card, content=replace(card.chart, lines=k)) for k in (cut, []))
    printed = [card_file(each, "png", "") for each in (card, with_cut, bare)]
    assert printed[0] == printed[1] != printed[2]


@pytest.mark.parametrize(
    ("settings", "control"),
    [
        ({"evolution": "map"}, "Rescale"),
        ({"draw": True}, "Draw"),
        ({"tab": "walkers", "walkers": 100, "n": 0}, "Play"),
        ({"tab": "data"}, "press Fit"),
    ],
)
def test_a_caption_can_do_without_the_control_that_it_names(settings, control):
    caption = next(iter(cards(**settings).values())).caption
    assert control in caption and control not in without_control_hints(caption)


def test_no_order_is_predicted_from_a_regularity_that_is_not_known():
    unknown, given = (
        cards(tab="time", u0="exp(x) sin(pi x)", M=4, N=4, delta=delta)["order"]
        for delta in ("", "1")
    )
    assert "not known" in unknown.caption and "expect" not in unknown.caption
    assert "With δ = 1, expect" in given.caption
