"""A slider for each named parameter."""

from contextlib import suppress
from typing import Any

import panel as pn

from subdiffusion_app.serving.tuning import answer_at_once
from subdiffusion_app.settings import parameters
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import stepped, two_way


def parameter_sliders(state: Settings) -> pn.Column:
    layout = pn.Column(sizing_mode="stretch_width", margin=0)
    sliders: dict[str, Any] = {}
    values: dict[str, float] = {}
    exclusive = two_way()

    def slider(name: str) -> Any:
        def chosen() -> None:
            values[name] = widget.value
            state.choose("parameters", parameters.written(values))

        widget = stepped(name, _options(values[name]), values[name])
        widget.css_classes = [f"control-parameter-{name}"]
        widget.param.watch(exclusive(chosen), "value")
        answer_at_once(widget, "value")
        return widget

    def show() -> None:
        nonlocal sliders, values
        with suppress(ValueError):  # the view reports a bad setting
            values = parameters.read(state.parameters)
        if list(values) != list(sliders):
            sliders = {name: slider(name) for name in values}
            layout.objects = list(sliders.values())
        for name, widget in sliders.items():
            if widget.value != values[name]:
                widget.param.update(options=_options(values[name]), value=values[name])

    state.follow(["parameters"], exclusive(show))
    return layout


def _options(value: float) -> dict[str, float]:
    return {parameters.spelled(stop): stop for stop in parameters.stops(value)}
