"""Sliders, menus and fields in the style of the page, and how one is tied to the state."""

from collections.abc import Callable, Iterable
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.serving.tuning import answer_at_once, ignore_stray_indices
from subdiffusion_app.settings.shared import Settings

LAYOUT = {"sizing_mode": "stretch_width", "size": "small"}
# A gliding thumb would repaint the page ten times, just when the plots need the processor.
STILL = {"& *": {"transition": "none !important"}}
SLIDER = {
    **LAYOUT,
    "margin": (0, 10),
    "tooltips": False,
    "sx": STILL,
}


def two_way() -> Callable[[Callable[[], Any]], Callable[..., None]]:
    """Wraps the actions that lead from the state to some widgets, and back."""
    busy = False

    def exclusive(action: Callable[..., Any]) -> Callable[..., None]:
        """Neither direction answers the other: an echo would tug at a slider under the mouse."""

        def run(*events: Any) -> None:
            nonlocal busy
            if not busy:
                busy = True
                try:
                    action()
                finally:
                    busy = False

        return run

    return exclusive


def tie(
    widget: Any,
    state: Settings,
    sources: Iterable[str],
    shown: Callable[[], dict[str, Any]],
    chosen: Callable[[Any], None],
) -> Any:
    """`shown` gives the widget's parameters whenever a source changes; `chosen` takes its value."""
    exclusive = two_way()
    state.follow(sources, exclusive(lambda: widget.param.update(shown())))
    widget.param.watch(exclusive(lambda: chosen(widget.value)), "value")
    answer_at_once(widget, "value")
    return widget


def with_fault(widget: Any, state: Settings, name: str, doc: str) -> Any:
    def show() -> None:
        fault = state.faults.get(name, "").removeprefix(f"{name}: ")
        # The widget would turn a typed :material/name: into an icon.
        widget.param.update(
            error_state=bool(fault), helper_text=fault.replace(":", ":\u200b") or doc
        )

    state.follow(["faults"], show)
    return widget


def stepped(label: str, options: dict[str, Any], value: Any) -> Any:
    """A slider over `options`. Browsers give a screen reader only the thumb's position, so the
    slider's name holds the value too, and the page shows just `label` in that name's place.
    """
    visible = {"fontSize": 14.86, "lineHeight": "21.4px", "verticalAlign": "top"}
    name_style = {"fontSize": 0, "&:before": {"content": f'"{label}: "', **visible}}
    sx = {**STILL, "& .MuiFormLabel-root": name_style, "& .MuiFormLabel-root strong": visible}
    widget = pmui.DiscreteSlider(options=options, value=value, **{**SLIDER, "sx": sx})
    ignore_stray_indices(widget)

    def name(*events: Any) -> None:
        shown = (text for text, option in widget.options.items() if option == widget.value)
        widget.label = f"{label} = {next(shown, '')}"

    name()
    widget.param.watch(name, ["value", "options"])
    return widget


def select(label: str, **params: Any) -> Any:
    return pmui.Select(label=label, margin=(9, 10, 6, 10), **LAYOUT, **params)


def field(label: str) -> Any:
    return pmui.TextInput(label=label, margin=(9, 10, 6, 10), **LAYOUT)
