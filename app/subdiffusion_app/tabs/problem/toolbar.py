"""The Problem tab's toolbar: the gallery's buttons, and the fields that define the problem."""

from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import TabView
from subdiffusion_app.tabs.problem.gallery import SHORT_TITLES
from subdiffusion_app.tabs.problem.panel_boundary import MARGIN, BoundaryEditor
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.inputs import bind, field, with_error_text
from subdiffusion_app.widgets.rows import row, with_flex_width

# For each field, its width in pixels and its weight when spare width is distributed.
TERMS = {
    "kappa": (190, 2),
    "velocity": (70, 1),
    "reaction": (110, 1),
    "source": (90, 1),
    "u0_formula": (190, 2),
}
REGION = {"geometry": (110, 0), "interval": (110, 1), "T": (90, 0)}


def toolbar(view: TabView) -> list[Any]:
    state = view.state
    terms, region = (
        [with_flex_width(control(state, name, hint=False), *size) for name, size in names.items()]
        for names in (TERMS, REGION)
    )
    region.append(with_flex_width(_parameter_field(state), 190, 4))
    for widget in (*terms, *region):
        widget.margin = MARGIN
    return [
        _gallery(state),
        row(*terms, basis=None, align="start"),
        row(*region, *_rare_terms(state), basis=None, align="start"),
        BoundaryEditor(state).layout,
        control(state, "memory"),
    ]


def _rare_terms(state: Settings) -> list[Any]:
    """Folded controls, and the button that shows them. A problem that uses them shows them too."""
    capacity = with_flex_width(control(state, "capacity", hint=False), 90)
    conservative = control(state, "conservative", hint=False)
    capacity.margin, conservative.margin = MARGIN, (12, 0, 0, 4)
    folded = with_flex_width(row(capacity, conservative, basis=None, align="start"), 290, 3)

    def unfold(visible: bool) -> None:
        folded.visible, button.label = visible, f"{'◂' if visible else '▸'} More terms"

    def unfold_if_used() -> None:
        if state.conservative or state.capacity != "1":
            unfold(True)

    button = pmui.Button(
        variant="text", size="small", margin=(9, 4), on_click=lambda _: unfold(not folded.visible)
    )
    state.follow(["lesson"], lambda: unfold(False))
    state.follow(["capacity", "conservative", "lesson"], unfold_if_used)
    return [folded, button]


def _parameter_field(state: Settings) -> Any:
    widget = field("Parameters, each with a slider")
    widget.param.update(placeholder=state.param["parameters"].doc, css_classes=["control-values"])
    bind(
        widget,
        state,
        ["parameters"],
        lambda: {"value": state.parameters},
        lambda text: state.choose("parameters", text),
    )
    return with_error_text(widget, state, "parameters", "")


def _gallery(state: Settings) -> Any:
    buttons = {
        key: pmui.Button(
            label=title, size="small", margin=(2, 6, 2, 0), sx={"py": 0, "boxShadow": "none"},
            on_click=lambda event, key=key: state.load_lesson(key),
        )
        for key, title in SHORT_TITLES.items()
    }  # fmt: skip

    def highlight_selected() -> None:
        for key, button in buttons.items():
            button.variant = "contained" if key == state.lesson else "outlined"

    state.follow(["lesson"], highlight_selected)
    return row(
        Html(html="<b>Gallery</b>", sizing_mode=None, margin=(0, 10, 0, 0)), *buttons.values()
    )
