"""Finds the sliders that a handout can offer, and computes the view at each of their stops."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import param

from subdiffusion.arrays import spread_indices
from subdiffusion.remarks import Remark, ordered
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts.card import Card
from subdiffusion_app.remedies import OFFLINE, for_page
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings import memories, parameters
from subdiffusion_app.settings.kinds import metadata_of
from subdiffusion_app.settings.request import SLIDER_STEPS, domain_of, mesh_size_text, slider_meshes
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

MAX_INTERVALS = 20  # between the stops of a numeric setting's slider
TIME_INTERVALS = 50  # between the stops of the time slider, unless it has fewer


@dataclass(frozen=True)
class Slider:
    """A slider for one setting.

    `stops` maps the text of each position to the setting's value there, in order. `present` is the
    text of the position that the dashboard shows.
    """

    label: str
    setting: str
    stops: dict[str, Any]
    present: str


@dataclass(frozen=True)
class Frame:
    """What the view shows at the position of a slider whose text is `stop`."""

    stop: str
    summary: str
    settings_summary: str
    equation: Sequence[str]
    remarks: Sequence[Remark]
    cards: Sequence[Card]


def available_sliders(tab: Tab, state: Settings) -> dict[str, Slider]:
    """Each slider that changes this tab, by its label."""
    found: list[Slider] = []
    for name in state.names():
        if tab.uses(name, state) and state.is_relevant(name):
            with suppress(ValueError):  # the view reports a bad setting
                is_time = tab.player is not None and name == tab.timeline(state).setting
                found += [time_slider(tab, state)] if is_time else _sliders_of(state, name)
    return {slider.label: slider for slider in found}


def time_slider(tab: Tab, state: Settings) -> Slider:
    """A slider over evenly spaced positions of the tab's timeline, and the present one."""
    timeline = tab.timeline(state)
    stops = list(timeline.stops.items())
    present = [value for _, value in stops].index(timeline.nearest(state))
    kept = {present, *spread_indices(len(stops), TIME_INTERVALS + 1)}
    chosen = dict(stops[index] for index in sorted(kept))
    return Slider(timeline.label, timeline.setting, chosen, stops[present][0])


def compute_frames(
    tab: Tab, state: Settings, slider: Slider, report: ProgressCallback
) -> list[Frame]:
    """A frame for each stop that can be solved. A failure at the present stop is raised."""
    needs_solve = slider.setting in tab.inputs
    report_present, *stop_reports = split_progress(
        report, [1] + [1 if needs_solve else 0.02] * len(slider.stops)
    )
    # In 2D and 3D, the deferred work (a finer mesh) would cost too much to repeat at each stop.
    run_job = tab.final if needs_solve and state.dimension > 1 else tab.final_with_deferred
    present, found = run_job(state, report_present), []
    for (stop, value), report_stop in zip(slider.stops.items(), stop_reports, strict=True):
        report_stop(0.0)
        moved = state.snapshot()
        moved.choose(slider.setting, value)
        with suppress(ValueError, ArithmeticError):
            screen = (
                run_job(moved, report_stop) if needs_solve and stop != slider.present else present
            )
            found.append(_make_frame(stop, screen, moved))
    return found


def _make_frame(stop: str, screen: Screen, state: Settings) -> Frame:
    """The frame keeps no reference to the screen, whose solutions would fill the memory."""
    # A deferred job that was skipped would have added the solution's own remarks.
    unchecked = screen.solution.remarks if screen.solution and screen.deferred else ()
    remarks = ordered(for_page(remark, OFFLINE) for remark in (*screen.remarks, *unchecked))
    return Frame(
        stop, screen.summary, screen.settings_summary, screen.equation, remarks, screen.cards(state)
    )


def _sliders_of(state: Settings, name: str) -> list[Slider]:
    """The sliders for one setting: none unless it is a bounded number, or one per parameter."""
    setting = state.param[name]
    if name == "N":
        return [_make_slider("N", name, SLIDER_STEPS[domain_of(state).dimension], state.N)]
    if name == "M":
        domain = domain_of(state)
        sizes, M = slider_meshes(domain, state.M)
        return [
            Slider(
                "h", name, {mesh_size_text(domain, m): m for m in sizes}, mesh_size_text(domain, M)
            )
        ]
    if name == "parameters":
        values = parameters.read(state.parameters)
        return [_parameter_slider(key, values, state.memory) for key in values]
    if not isinstance(setting, param.Number) or None in (setting.bounds or [None]):
        return []
    # Use the smallest multiple of the setting's own step that gives few enough stops.
    (low, high), step = setting.bounds, setting.step or 1
    step *= ceil((high - low) / MAX_INTERVALS / step - 1e-9)
    multiples = (round(k * step, 10) for k in range(ceil(low / step), int(high / step + 1e-9) + 1))
    label = metadata_of(setting, "value_label") or setting.label
    return [_make_slider(label, name, list(multiples), getattr(state, name))]


def _parameter_slider(name: str, values: dict[str, float], memory: str) -> Slider:
    """A slider for one named parameter. The value of each stop is the text of all parameters."""
    stops = parameters.slider_values(values[name], memories.is_order(name, memory))[::2]
    slider = _make_slider(f"Parameter {name}", "parameters", stops, values[name])
    texts = {stop: parameters.to_text({**values, name: v}) for stop, v in slider.stops.items()}
    return replace(slider, stops=texts)


def _make_slider(label: str, setting: str, values: Sequence[float], present: float) -> Slider:
    stops = {parameters.format_number(value): value for value in sorted({*values, present})}
    return Slider(label, setting, stops, parameters.format_number(present))
