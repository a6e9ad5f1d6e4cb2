"""Builds the Data tab's controls, in the order of use: file, reading, model and fit."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.tab import TabView
from subdiffusion_app.tabs.data.job import ToolbarInfo
from subdiffusion_app.tabs.data.panel_file import MARGIN, FilePanel
from subdiffusion_app.tabs.data.settings import FIT_INPUTS, MODEL, SLIDERS, DataSettings
from subdiffusion_app.tabs.data.source import File
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import row, with_flex_width
from subdiffusion_app.widgets.upload import Upload

UPLOAD_NOTE = "Text, Excel, ODS, NPZ or MAT. A link does not carry it."
# The labels of two fields, by the surface condition and by the geometry.
SURFACE_LABELS = {"held": "Surface value", "exchange": "Bath value", "inflow": "Inflow"}
SIZE_LABELS = {"cylinder": "Radius", "sphere": "Radius", "couple": "Length"}
WIDTHS = {"data_shape": 148, "data_size": 140, "data_level": 150, "data_measured": 90}  # pixels


def toolbar(view: TabView) -> list[Any]:
    """The upload, and below it the controls, with the grid of the user's file beside them."""
    state: DataSettings = view.state
    panel: FilePanel | None = None  # it is built only once there is a file
    model_rows = [_model_row(view), _fit_row(view)]
    # Empty areas hold the panel's places, since a change of a layout would rebuild its controls.
    grid_area, field_area, controls = (
        pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(3)
    )
    controls.objects = [field_area, *model_rows]
    both = row(grid_area, with_flex_width(controls, 440), basis=None, align="start")

    def receive(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        file = File(name, content)
        state.param.update(
            data_file=file, data_corrections=(), data_source="upload", data_show_file=True
        )

    def show() -> None:
        nonlocal panel
        info = _toolbar_info(view)
        reading = info.reading if info and info.uploaded and info.reading.view else None
        is_unread = reading is not None and reading.data is None
        is_open = reading is not None and (state.data_show_file or is_unread)
        if reading and panel is None:
            panel = FilePanel(state)
            grid_area.objects, field_area.objects = [panel.grid], [panel.fields]
        if reading and panel:
            panel.show(reading)
        grid_area.visible = field_area.visible = is_open
        with_flex_width(grid_area, 4000 if is_unread else 440)
        for each in model_rows:
            each.visible = not is_unread
        toggle.param.update(
            visible=reading is not None and not is_unread,
            label="Hide the file" if is_open else "Show the file",
        )

    upload = Upload(
        receive, prompt="Drop or paste your measurements", note=UPLOAD_NOTE, takes_paste=True,
        margin=(4, 5),
    )  # fmt: skip
    toggle = pmui.Button(
        on_click=lambda event: state.param.update(data_show_file=not state.data_show_file),
        variant="text", margin=(0, 5),
    )  # fmt: skip
    source = control(state, "data_source")
    source.margin = (0, 5)
    view.follow(show)
    show()
    return [row(with_flex_width(upload, 300), source, toggle, basis=None), both]


def _toolbar_info(view: TabView) -> ToolbarInfo | None:
    return view.screen.result if view.screen else None


def _model_row(view: TabView) -> Any:
    """The controls of the model. Only those that apply to its geometry and surface are visible."""
    state: DataSettings = view.state
    widgets = {name: control(state, name, hint=False) for name in MODEL}
    for name, widget in widgets.items():
        with_flex_width(widget, WIDTHS.get(name, 125)).margin = MARGIN
        if isinstance(widget, pmui.TextInput):
            widget.placeholder = "as in 2 mm" if name == "data_size" else "number or formula"

    def show() -> None:
        info, shape = _toolbar_info(view), state.data_shape
        has_positions = info is None or info.reading.data is None or "x" in info.reading.data
        if has_positions:
            empty_size = {"slab": "deep", "couple": "long"}.get(shape, "needed")
        else:
            empty_size = "L"
        labels = {  # each field's label, and what it means to leave the field empty
            "data_size": (SIZE_LABELS.get(shape, "Thickness"), empty_size),
            "data_level": (SURFACE_LABELS[state.data_surface], "fitted"),
            "data_transfer": ("Transfer h", "fitted"),
            "data_initial": ("Initial value", "fitted"),
        }
        for name, (label, if_empty) in labels.items():
            widgets[name].label = label if getattr(state, name) else f"{label}: {if_empty}"
        widgets["data_surface"].visible = widgets["data_level"].visible = shape != "couple"
        widgets["data_transfer"].visible = shape != "couple" and state.data_surface == "exchange"
        with_flex_width(widgets["data_surface"], 185 if state.data_surface == "exchange" else 145)
        widgets["data_measured"].visible = not has_positions

    state.follow([*state.layout_settings(), *MODEL], show)
    view.follow(show)
    return row(*widgets.values(), basis=None, align="start")


def _fit_row(view: TabView) -> Any:
    """The sliders and the Fit button. A finished fit is stored, and moves the sliders to it."""
    state: DataSettings = view.state
    alpha, kappa = (control(state, name, hint=False) for name in SLIDERS)
    kappa.show_value = False
    button = pmui.Button(
        on_click=lambda event: state.param.update(data_fit_requested=not state.data_fit_requested),
        width=90, margin=(0, 5), css_classes=["control-fit"],
    )  # fmt: skip

    def update_button() -> None:
        label, variant = ("Stop", "outlined") if state.data_fit_requested else ("Fit", "contained")
        button.param.update(label=label, variant=variant)

    def show() -> None:
        if (info := _toolbar_info(view)) is None:
            return
        button.disabled = not info.kappa
        kappa.label = f"κ: {info.kappa[:60].replace(':', '')}" if info.kappa else "κ"
        if info.new_fit and state.data_fit_requested and info.new_fit is not state.data_last_fit:
            sliders = dict(zip(SLIDERS, info.new_fit.sliders, strict=False))
            state.param.update(data_last_fit=info.new_fit, data_fit_requested=False, **sliders)

    state.follow(["data_fit_requested"], update_button)
    # Any change of these settings cancels a running fit.
    state.follow([*FIT_INPUTS, *SLIDERS], lambda: state.param.update(data_fit_requested=False))
    view.follow(show)
    return row(with_flex_width(alpha, 100), with_flex_width(kappa, 180, 2), button, basis=None)
