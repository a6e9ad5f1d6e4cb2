"""The animation and the offline page, without a browser."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc
from matplotlib import colormaps
from PIL import Image, ImageSequence

from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Axis, Chart, Key, Line
from subdiffusion_app.handouts import animation, offline
from subdiffusion_app.handouts.palette import Palette
from subdiffusion_app.handouts.recorder import PlotRecorder
from subdiffusion_app.handouts.renderer import FrameRenderer
from subdiffusion_app.handouts.sliders import available_sliders
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings.timeline import Timeline
from subdiffusion_app.state import TABS, State
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.offline_assets import page_assets
from tests.remarks import raises


def level_card(height, top=1.0):
    """A chart of one horizontal red line."""
    line = Line(np.array([0.0, 1.0]), np.full(2, height), "#ff0000", width=4)
    chart = Chart(Axis("x", 0, 1), Axis("u", 0, top), [line], [Key(f"u = {height:.1f}")])
    return Card("level", f"At {height:g}", chart, "")


def rising_job(state, report):
    """A level line that rises with the time step, and has no solution above α = 0.9."""
    if state.alpha > 0.9:
        raise ValueError("alpha is too large.")
    yield Screen("rising", lambda look: [level_card(0.1 + 0.8 * look.n / look.N)], "")


RISING = Tab("rising", "Rising", rising_job, ("alpha",), ("n",), player=())


def gif(tab, state, keys, report=ignore_progress):
    return Image.open(io.BytesIO(animation.animation(tab, state, keys, report)))


def pixels(picture):
    return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(picture)]


def page(tab, state, label, report=ignore_progress):
    return offline.offline_page(
        tab, state, available_sliders(tab, state)[label], page_assets(), report
    )


def stops(file):
    data = re.search(rb'<script type="application/json" id="data">(.*?)</script>', file)[1]
    return [frame["stop"] for frame in json.loads(data)["frames"]]


def test_the_gif_shows_each_time_step_once_and_loops_on_white():
    picture = gif(RISING, State.of(N=4, n=3), ["level"])
    assert picture.info["loop"] == 0
    frames = pixels(picture)
    red = [np.flatnonzero((frame[:, 500] == (255, 0, 0)).all(axis=1)) for frame in frames]
    assert all(3 <= len(rows) == np.ptp(rows) + 1 <= 6 for rows in red)  # and no older line
    rises = -np.diff([rows.mean() for rows in red])
    assert len(rises) == 4
    assert 50 < rises.min() > rises.max() - 2
    assert all((frame[0] == 255).all() for frame in frames)


def test_a_frame_does_not_depend_on_those_before_it():
    used, fresh = FrameRenderer([level_card(0.5)], ""), FrameRenderer([level_card(0.4)], "")
    first = used.render([level_card(0.2)])
    np.testing.assert_array_equal(
        used.render([level_card(3, top=7)]), fresh.render([level_card(3, top=7)])
    )
    np.testing.assert_array_equal(used.render([level_card(0.2)]), first)


def test_a_colour_scale_stays_smooth_among_many_other_colours():
    scale = colormaps["viridis"](np.arange(256)[None], bytes=True)
    noise = np.random.default_rng(0).integers(0, 256, (20, 256, 4), np.uint8)
    drawn = Palette([scale, noise], with_colour_scale=True).quantize(scale).convert("RGB")
    assert abs(np.array(drawn, int) - scale[..., :3]).max() <= 4


@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        ({"M": 8}, ["profile", "errors"]),
        ({"tab": "problem", "domain": "triangle", "M": 4}, ["own_field"]),
        ({"tab": "walkers", "walkers": 100}, ["swarm", "histogram"]),
    ],
)
def test_each_kind_of_figure_changes_between_frames(settings, keys):
    state = State.of(N=2, **settings)
    tab = TABS[state.tab]
    if state.tab == "walkers":
        three = Timeline("Time t", "walk_time", {"0": 0, "50": 50, "100": 100})
        tab = replace(tab, timeline=lambda state: three)
    frames = pixels(gif(tab, state, keys))
    assert len(frames) == 3
    assert abs(frames[0] - frames[2]).max(axis=2).astype(bool).mean() > 0.005


def test_a_gif_that_is_too_large_loses_frames_but_not_its_ends(monkeypatch):
    state = State.of(N=8)
    whole = animation.animation(RISING, state, ["level"], ignore_progress)
    monkeypatch.setattr(animation, "MAX_BYTES", len(whole) - 1)
    fewer = pixels(gif(RISING, state, ["level"]))
    np.testing.assert_array_equal(fewer, pixels(Image.open(io.BytesIO(whole)))[::2])


def test_the_available_sliders_are_those_that_change_the_tab():
    def labels(**settings):
        state = State.of(**settings)
        return set(available_sliders(TABS[state.tab], state))

    assert labels() >= {"α", "h", "N", "γ", "Time step"}
    assert labels(tab="walkers") == {"α", "Time t", "Walkers", "Seed"}
    assert labels(tab="orders") == {"α", "γ"}
    assert labels(tab="data") == {"α", "log₁₀(κ t^α/L²)"}
    assert labels(tab="paper") == set()
    assert "Parameter D" in labels(tab="problem", kappa="D", parameters="D = 2")


@pytest.mark.parametrize("key", TABS)
def test_each_slider_holds_the_present_value_and_only_allowed_ones(key):
    state = State.of(tab=key, alpha=0.37, M=24, N=77, n=5, kappa="D", parameters="D = 0.123")
    for slider in available_sliders(TABS[key], state).values():
        assert slider.stops[slider.present] == getattr(state, slider.setting), slider.label
        assert 1 < len(slider.stops) <= 52
        for value in slider.stops.values():
            state.snapshot().choose(slider.setting, value)


def test_values_with_no_solution_are_left_out_and_counted():
    file = page(RISING, State.of(alpha=0.37), "α")
    assert stops(file)[5:9] + stops(file)[-1:] == ["0.3", "0.35", "0.37", "0.4", "0.9"]
    assert b"Left out: 2 of" in file
    with pytest.raises(ValueError, match="alpha is too large"):
        page(RISING, State.of(alpha=1), "α")


def test_a_page_includes_deferred_results_and_mentions_nothing_that_needs_the_server():
    file = page(TABS["explore"], State.of(domain="triangle", M=4, N=2, n=1), "Time step")
    assert b"Steps add" in file
    assert not re.search(rb"on its way|Drag the", file)
    file = page(TABS["explore"], State.of(evolution="map", N=2), "Time step")
    assert b"steps are too long" in file
    assert not re.search(rb"Rescale|Pick N", file)


def test_a_page_that_is_too_large_keeps_the_ends_and_the_present(monkeypatch):
    state = State.of(N=100, n=33)
    monkeypatch.setattr(offline, "MAX_BYTES", len(page(RISING, state, "Time step")) - 15_000)
    file = page(RISING, state, "Time step")
    assert len(file) <= offline.MAX_BYTES
    assert {"0", "33", "100"} < set(stops(file))
    assert len(stops(file)) < 52
    monkeypatch.setattr(offline, "MAX_BYTES", 1000)
    with raises("page-too-large"):
        page(RISING, state, "Time step")


@pytest.mark.parametrize(
    "make",
    [
        lambda report: gif(RISING, State.of(N=5), ["level"], report),
        lambda report: page(RISING, State.of(), "α", report),
    ],
)
def test_an_export_reports_steady_progress_and_a_report_can_stop_it(make):
    fractions = []

    def report(fraction):
        fractions.append(fraction)
        if fraction > 0.5:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        make(report)
    assert fractions == sorted(fractions)
    assert np.diff(fractions).max() < 0.2


def test_an_export_does_not_read_the_document_of_another_page():
    """Bokeh's current document is global, so a worker thread may find one that has been closed."""
    closed = Document()
    closed.callbacks.destroy()
    recorder = PlotRecorder("level", level_card(0.5).chart, dark=False)
    with patch_curdoc(closed):
        item = recorder.to_json_item()
    assert item["doc"]["roots"][0]["id"] == item["root_id"]
