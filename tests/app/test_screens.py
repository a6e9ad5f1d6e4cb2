"""The screens of all tabs: random settings, exported scripts, and printed figures."""

import io
import re
import shutil
import subprocess
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app.charts import exports
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.notebook import VIEWS
from subdiffusion_app.state import State
from subdiffusion_app.tabs.explore import job as explore
from tests.app.screens import assert_sensible, cards, column, curve, screen


def seeds(count, quick):
    """The seeds below `count`. All but the first `quick` run only with --slow."""
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))
    return [*range(quick), *slow]


def random_settings(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    return {
        "alpha": pick(0.01, 1, 0.99, *rng.uniform(0.02, 0.98, 3).round(2).tolist()),
        "M": pick(4, 32, 256),
        "N": pick(1, 2, 5, 50, 400),
        "gamma": pick(1, 10, round(rng.uniform(1, 10), 1)),
        "u0": pick(
            *(name for name, data in sd.INITIAL_DATA.items() if data.formula(sd.Interval()))
        ),
        "boundary": pick("dirichlet", "neumann"),
        "scheme": pick("dg", "l1"),
        "T": pick("1", "1", "1e-6", "100"),
        "n": pick(0, 3, 10**6),
        "classical": pick(True, False),
        "rescale": pick(True, False),
    }


@pytest.mark.parametrize("seed", seeds(80, quick=20))
def test_any_setting_gives_a_sensible_screen_and_a_true_triangle(seed):
    settings = random_settings(seed)
    shown = cards(**settings)
    assert_sensible(shown)
    chart = shown["errors"].content
    if settings["boundary"] == "neumann" and (settings["u0"] == "constant" or not chart.guides):
        # Only a u that is level from the first step on, as any mesh can hold it, has no error.
        assert np.ptp(screen(**settings).solution.u[1:]) < 1e-6
        assert "rounding" in shown["errors"].caption
        return
    (triangle,), delta = chart.guides, sd.INITIAL_DATA[settings["u0"]].delta(settings["boundary"])
    x, y = np.log10(triangle.x), np.log10(triangle.y)
    assert (y[1] - y[0]) / (x[1] - x[0]) == pytest.approx(
        -settings["alpha"] * (2 - delta) / 2, abs=1e-9
    )
    assert chart.x.low < triangle.x.min() < triangle.x.max() < chart.x.high
    assert chart.y.low < triangle.y.min() <= triangle.y.max() < chart.y.high
    finest = curve(shown["errors"], "L², M = 256")
    known = np.isfinite(finest.y)
    span = np.linspace(x[0], x[1], 50)
    gap = np.interp(span, np.log10(finest.x[known]), np.log10(finest.y[known])) - np.interp(
        span, x[:2], y[:2]
    )
    assert 0 < gap.min() < 0.3 * np.log10(chart.y.high / chart.y.low)


@pytest.mark.parametrize("seed", seeds(24, quick=6))
def test_any_setting_gives_sensible_screens_in_the_other_tabs(seed):
    view = ["time", "splitting", "regularity", "family", "spreading", "regularity"][seed % 6]
    tab, selected, _, keys = VIEWS[view]
    shown = cards(**random_settings(seed), **selected, tab=tab)
    assert_sensible(shown)
    assert tuple(shown) == keys


@pytest.mark.parametrize(
    "tab", [{}, {"tab": "time"}, {"tab": "theory"}, {"tab": "theory", "topic": "regularity"}]
)
def test_zero_data_give_a_screen_too(tab):
    assert_sensible(cards(u0="0", **tab))


def test_2d_begins_coarse_and_fills_in_without_moving_its_cards():
    state = State.of(domain="square", M=32, N=5)
    (draft,) = explore.job(state, ignore_progress)
    screens = [draft, *draft.deferred(ignore_progress)]
    assert [each.provisional for each in screens] == [True] * 3 + [False]
    assert [each.solution.M for each in screens] == [16, 32, 32, 32]
    assert all(f"h = 1/{each.solution.M}," in each.summary for each in screens)
    shown = [{card.key: card for card in each.cards(state)} for each in screens]
    assert {tuple(each) for each in shown} == {("field", "errors", "cut", "rates")}
    assert [len(column(each["rates"], "M")) for each in shown] == [0, 0, 2, 4]


def test_a_pin_on_another_time_mesh_is_drawn_at_the_same_time():
    shown = cards(pin="N=800&gamma=3", n=40)
    np.testing.assert_allclose(
        curve(shown["profile"], "pinned").y, curve(shown["profile"], "uₕ, M = 64").y, atol=1e-3
    )


def test_the_exact_solution_is_drawn():
    shown = cards(alpha=0.5, kappa=1, u0="sine", reference="exact", n=200)
    exact = curve(shown["profile"], "exact")
    np.testing.assert_allclose(
        exact.y, sd.mittag_leffler(-(np.pi**2), 0.5) * np.sin(np.pi * exact.x), atol=1e-12
    )


SCRIPTED = [
    ({"kappa": "1 + x²", "nodes": "0, .2, 1", "pin": "alpha=0.3"}, "rates"),
    ({"domain": "polygon", "N": 5, "grading": 1.25, "M": 2}, "rates"),
    ({"tab": "time", "N": 20}, "step_rates"),
    ({"tab": "theory"}, "parts"),
    ({"tab": "theory", "topic": "regularity"}, "slopes"),
    ({"tab": "paper"}, "table1"),
]


@pytest.mark.parametrize(("settings", "key"), SCRIPTED)
def test_the_script_prints_the_numbers_of_the_table(settings, key):
    with redirect_stdout(io.StringIO()) as output:
        exec(screen(**settings).script, {})
    printed = np.array(re.findall(r"-?\d+\.\d+(?:e[-+]\d+)?", output.getvalue()), float)
    table = pd.read_csv(io.BytesIO(exports.card_file(cards(**settings)[key], "csv", "")))
    for value in table.drop(columns=["alpha", "M", "N", "q"], errors="ignore").stack().dropna():
        assert np.isclose(
            printed, value, rtol=1e-3, atol=1e-4 if abs(value) > 1e-3 else 1e-6 * (key == "table1")
        ).any(), value


def test_the_script_of_the_family_prints_its_slope():
    settings = {"tab": "theory", "topic": "family", "family_delta": 0.75}
    with redirect_stdout(io.StringIO()) as output:
        exec(screen(**settings).script, {})
    slope = float(re.search(r"fitted=(\S+),", output.getvalue())[1])
    assert f"<b>−{-slope:.3f}</b>" in cards(**settings)["family"].caption


def test_every_table_compiles_as_latex(tmp_path, require):
    require(shutil.which("pdflatex"), "pdflatex")
    body = ""
    for i, (settings, key) in enumerate(SCRIPTED):
        (tmp_path / f"{i}.tex").write_bytes(
            exports.card_file(cards(**settings)[key], "tex", screen(**settings).settings_summary)
        )
        body += f"\\input{{{i}}}\\newpage\n"
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "all"],
        cwd=tmp_path,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stdout


# Between them, these views have lines, dots, notes, a band, an image and filled areas.
QUICK_VIEWS = ("explore", "orders", "walkers")


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize(
    "view",
    [view if view in QUICK_VIEWS else pytest.param(view, marks=pytest.mark.slow) for view in VIEWS],
)
def test_every_figure_can_be_printed_and_composed(view):
    import holoviews as hv

    from subdiffusion_app.charts.composable import overlay

    tab, selected, *_ = VIEWS[view]
    for card in cards(tab=tab, **selected).values():
        if isinstance(card.content, Chart):
            assert b"<svg" in exports.card_file(card, "svg", "α = 0.7")
            assert hv.render(overlay(card.content, card.title), "bokeh").renderers


def test_a_card_s_label_is_its_title_without_the_time():
    shown = cards(N=5) | cards(tab="problem", domain="cube", M=2, N=2)
    for key in ("profile", "own_field"):
        assert shown[key].label == "Solution" != shown[key].title
    assert shown["rates"].label == shown["rates"].title


def test_a_constant_between_neumann_ends_has_no_error():
    assert "rounding" in cards(u0="constant", boundary="neumann")["errors"].caption


def test_captions_explain_extreme_settings():
    assert "outside the map" in cards(tab="orders", alpha=1)["map"].caption
    assert "never negative" in cards(N=1, M=2)["profile"].caption
    assert "never negative" not in cards(N=1, M=2, source="-1")["profile"].caption
