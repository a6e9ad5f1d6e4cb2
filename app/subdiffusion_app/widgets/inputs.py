"""Makes sliders, menus and text fields in the page's style, and binds them to the state."""

from collections.abc import Callable, Iterable
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.serving.panel_patches import ignore_stray_indices, skip_debounce
from subdiffusion_app.settings.shared import Settings

LAYOUT = {"sizing_mode": "stretch_width", "size": "small"}
# An animated slider thumb would repaint the page ten times, just when the plots need the processor.
NO_TRANSITIONS = {"& *": {"transition": "none !important"}}
SLIDER_STYLE = {
    **LAYOUT,
    "margin": (0, 10),
    "tooltips": False,
    "sx": NO_TRANSITIONS,
}


def echo_guard() -> Callable[[Callable[[], Any]], Callable[..., None]]:
    """A wrapper for the callbacks that copy values from the state to widgets, and back.

    While one wrapped callback runs, the others do nothing. Otherwise a widget's change would be
    echoed back to it, and a slider would jump under the mouse.
    """
    busy = False

    def guard(action: Callable[..., Any]) -> Callable[..., None]:
        def run(*events: Any) -> None:
            nonlocal busy
            if not busy:
                busy = True
                try:
                    action()
                finally:
                    busy = False

        return run

    return guard


def bind(
    widget: Any,
    state: Settings,
    settings: Iterable[str],
    widget_params: Callable[[], dict[str, Any]],
    on_change: Callable[[Any], None],
) -> Any:
    """Keep `widget` and `state` in step, and return the widget.

    The widget takes `widget_params()` at once, and again whenever one of the named `settings`
    changes. When the user changes the widget, `on_change` is called with its value.
    """
    guard = echo_guard()
    state.follow(settings, guard(lambda: widget.param.update(widget_params())))
    widget.param.watch(guard(lambda: on_change(widget.value)), "value")
    skip_debounce(widget, "value")
    return widget


def with_error_text(widget: Any, state: Settings, name: str, doc: str) -> Any:
    """Show any error of the setting `name` under `widget`, or else `doc`. Returns the widget."""

    def show() -> None:
        message = state.error_messages.get(name, "")
        # A zero-width space keeps the widget from turning a typed :material/name: into an icon.
        widget.param.update(
            error_state=bool(message), helper_text=message.replace(":", ":\u200b") or doc
        )

    state.follow(["error_messages"], show)
    return widget


def discrete_slider(label: str, options: dict[str, Any], value: Any) -> Any:
    """A slider over `options`, which maps the text of each position to its value.

    A browser tells a screen reader only the index of the position. So the slider's accessible name
    includes the value, as in "N = 200", and CSS displays just `label` in place of that name.
    """
    visible = {"fontSize": 14.86, "lineHeight": "21.4px", "verticalAlign": "top"}
    name_style = {"fontSize": 0, "&:before": {"content": f'"{label}: "', **visible}}
    sx = {
        **NO_TRANSITIONS,
        "& .MuiFormLabel-root": name_style,
        "& .MuiFormLabel-root strong": visible,
    }
    widget = pmui.DiscreteSlider(options=options, value=value, **{**SLIDER_STYLE, "sx": sx})
    ignore_stray_indices(widget)

    def update_label(*events: Any) -> None:
        texts = (text for text, option in widget.options.items() if option == widget.value)
        widget.label = f"{label} = {next(texts, '')}"

    update_label()
    widget.param.watch(update_label, ["value", "options"])
    return widget


def select(label: str, **params: Any) -> Any:
    return pmui.Select(label=label, margin=(9, 10, 6, 10), **LAYOUT, **params)


def field(label: str) -> Any:
    return pmui.TextInput(label=label, margin=(9, 10, 6, 10), **LAYOUT)
