"""The sliders for the named parameters of a problem's formulas."""

from contextlib import suppress
from typing import Any

import panel as pn

from subdiffusion_app.serving.panel_patches import skip_debounce
from subdiffusion_app.settings import memories, parameters
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import discrete_slider, echo_guard


def parameter_sliders(state: Settings) -> pn.Column:
    """A column with a slider for each parameter, which is rebuilt when their names change."""
    layout = pn.Column(sizing_mode="stretch_width", margin=0)
    sliders: dict[str, Any] = {}
    values: dict[str, float] = {}
    guard = echo_guard()

    def options(name: str) -> dict[str, float]:
        stops = parameters.slider_values(values[name], memories.is_order(name, state.memory))
        return {parameters.format_number(stop): stop for stop in stops}

    def make_slider(name: str) -> Any:
        def on_change() -> None:
            values[name] = widget.value
            state.choose("parameters", parameters.to_text(values))

        widget = discrete_slider(name, options(name), values[name])
        widget.css_classes = [f"control-parameter-{name}"]
        widget.param.watch(guard(on_change), "value")
        skip_debounce(widget, "value")
        return widget

    def show() -> None:
        nonlocal sliders, values
        with suppress(ValueError):  # the view reports a bad setting
            values = parameters.read(state.parameters)
        if list(values) != list(sliders):
            sliders = {name: make_slider(name) for name in values}
            layout.objects = list(sliders.values())
        for name, widget in sliders.items():
            if widget.value != values[name]:
                widget.param.update(options=options(name), value=values[name])

    state.follow(["parameters"], guard(show))
    return layout
