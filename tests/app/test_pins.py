"""A pinned result beside the present one."""

import numpy as np
import pytest

from tests.app.screens import cards, column, curve, screen
from tests.remarks import remark


@pytest.mark.parametrize(
    ("settings", "table", "name"),
    [
        ({}, "rates", "L2"),
        ({"tab": "time", "N": 20}, "step_rates", "dg_largest"),
        ({"tab": "theory"}, "parts", "theta_H1"),
        ({"tab": "theory", "topic": "regularity"}, "slopes", "fitted_slope"),
    ],
)
def test_a_pinned_column_is_that_of_the_result_alone(settings, table, name):
    pinned = {**settings, "pin": "alpha=0.4&N=10"}
    both = cards(**pinned)[table]
    for prefix, alone in (("", settings), ("pinned_", {**settings, "alpha": 0.4, "N": 10})):
        values = column(both, prefix + name)
        np.testing.assert_array_equal(
            values[~np.isnan(values)], column(cards(**alone)[table], name)
        )
    assert "; pinned: α = 0.4" in screen(**pinned).summary
    assert "alpha=0.4" in screen(**pinned).script


@pytest.mark.parametrize(("tab", "table"), [("explore", "rates"), ("time", "step_rates")])
def test_1d_and_2d_never_share_a_table(tab, table):
    settings = {"tab": tab, "N": 20, "pin": "alpha=0.7&domain=square"}
    assert "pinned" not in cards(**settings)[table].content.html()
    assert "2D" in remark(screen(**settings), "pin-other-dimension")


@pytest.mark.parametrize("tab", ["explore", "problem", "time"])
def test_the_typed_text_of_a_pin_shows_on_the_page_but_not_in_exports(tab):
    found = screen(tab=tab, M=8, N=4, pin="kappa=7.25&M=8&N=4")
    assert found.summary.startswith(f"{found.settings_summary}; pinned: ")
    assert "7.25" in found.summary and "7.25" not in found.settings_summary
    assert found.script.count("import subdiffusion") == 1


def test_the_triangle_stays_below_a_pinned_curve():
    card = cards(pin="alpha=0.7&M=1024")["errors"]
    pinned, (triangle,) = curve(card, "pinned L², M = 1024"), card.content.guides
    assert (np.interp(triangle.x, pinned.x, pinned.y) > triangle.y).all()


def test_the_dot_of_the_order_map_is_in_its_legend():
    assert "circle" in cards(tab="orders")["map"].legend()
