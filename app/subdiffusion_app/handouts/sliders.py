"""The sliders that a handout can move, and what the view shows at each of their stops."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np
import param

from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts.card import Card
from subdiffusion_app.remedies import OFFLINE, for_page
from subdiffusion_app.screen import Screen
from subdiffusion_app.settings import parameters
from subdiffusion_app.settings.kinds import trait
from subdiffusion_app.settings.request import SLIDER_STEPS, domain_of, ladder, mesh_size
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

STOPS, TIMES = 20, 50  # intervals of a slider at most, and of the time


@dataclass(frozen=True)
class Slider:
    """`stops` holds the values of a setting in order, by their text. `present` is among them."""

    label: str
    setting: str
    stops: dict[str, Any]
    present: str


@dataclass(frozen=True)
class Frame:
    stop: str
    summary: str
    equation: Sequence[str]
    remarks: Sequence[str]
    cards: Sequence[Card]


def sliders(tab: Tab, state: Settings) -> dict[str, Slider]:
    """Each slider that changes this tab, by its label."""
    found: list[Slider] = []
    for name in state.names():
        paces = name == "N" and name in tab.looks  # it only divides the time slider
        if tab.uses(name, state) and state.shows(name) and not paces:
            with suppress(ValueError):  # the view reports a bad setting
                found += _sliders_of(state, name)
    return {slider.label: slider for slider in found}


def time_slider(state: Settings) -> Slider:
    n = min(state.n, state.N)
    steps = np.linspace(0, state.N, TIMES + 1).round().astype(int).tolist()
    return _slider("Time step", "n", steps, n)


def frames(tab: Tab, state: Settings, slider: Slider, report: Report) -> list[Frame]:
    """One for each stop that can be solved. The present one must be, or its error is raised."""
    solves = slider.setting in tab.inputs
    first, *parts = shares(report, [1] + [1 if solves else 0.02] * len(slider.stops))
    # Beyond 1D, the finer mesh that comes at rest would cost too much at each stop.
    finished = tab.final if solves and state.dimension > 1 else tab.at_rest
    present, found = finished(state, first), []
    for (stop, value), part in zip(slider.stops.items(), parts, strict=True):
        part(0.0)
        moved = state.snapshot()
        moved.choose(slider.setting, value)
        with suppress(ValueError, ArithmeticError):
            screen = finished(moved, part) if solves and stop != slider.present else present
            found.append(_frame(stop, screen, moved))
    return found


def _frame(stop: str, screen: Screen, look: Settings) -> Frame:
    """Without the screen itself, whose solutions would add up."""
    remarks = [for_page(remark, OFFLINE) for remark in screen.remarks]
    return Frame(stop, screen.summary, screen.equation, remarks, screen.cards(look))


def _sliders_of(state: Settings, name: str) -> list[Slider]:
    setting = state.param[name]
    if name == "n":
        return [time_slider(state)]
    if name == "N":
        return [_slider("N", name, SLIDER_STEPS[domain_of(state).dimension], state.N)]
    if name == "M":
        domain = domain_of(state)
        sizes, M = ladder(domain, state.M)
        return [Slider("h", name, {mesh_size(domain, m): m for m in sizes}, mesh_size(domain, M))]
    if name == "parameters":
        values = parameters.read(state.parameters)
        return [_parameter_slider(key, values) for key in values]
    if not isinstance(setting, param.Number) or None in (setting.bounds or [None]):
        return []
    (low, high), step = setting.bounds, setting.step or 1
    step *= ceil((high - low) / STOPS / step - 1e-9)
    even = (round(k * step, 10) for k in range(ceil(low / step), int(high / step + 1e-9) + 1))
    label = trait(setting, "holds") or setting.label
    return [_slider(label, name, list(even), getattr(state, name))]


def _parameter_slider(name: str, values: dict[str, float]) -> Slider:
    slider = _slider(
        f"Parameter {name}", "parameters", parameters.stops(values[name])[::2], values[name]
    )
    texts = {stop: parameters.written({**values, name: v}) for stop, v in slider.stops.items()}
    return replace(slider, stops=texts)


def _slider(label: str, setting: str, values: Sequence[float], present: float) -> Slider:
    stops = {parameters.spelled(value): value for value in sorted({*values, present})}
    return Slider(label, setting, stops, parameters.spelled(present))
