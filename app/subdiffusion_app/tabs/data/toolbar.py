"""From top to bottom as the work goes: the file, how it is read, the model, and the fit."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.tab import Stage
from subdiffusion_app.tabs.data.job import Shown
from subdiffusion_app.tabs.data.panel_reading import MARGIN, ReadingForm
from subdiffusion_app.tabs.data.settings import BY_HAND, MODEL, POSED, DataSettings
from subdiffusion_app.tabs.data.source import File
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import row, sized
from subdiffusion_app.widgets.upload import Upload

NOTE = "CSV, XLSX, NPZ or MAT. A link does not carry your file."
LEVELS = {"held": "Surface value", "exchange": "Bath value", "inflow": "Inflow"}
SIZES = {"cylinder": "Radius", "sphere": "Radius", "couple": "Length"}
WIDTHS = {"data_surface": 175, "data_measured": 90}


def toolbar(stage: Stage) -> list[Any]:
    return [*_file_rows(stage), _model_row(stage), _fit_row(stage)]


def _shown(stage: Stage) -> Shown | None:
    return stage.screen.result if stage.screen else None


def _file_rows(stage: Stage) -> list[Any]:
    state: DataSettings = stage.state
    form: ReadingForm | None = None
    holder = pn.Column(sizing_mode="stretch_width", margin=0, visible=False)
    wanted = False

    def receive(files: dict[str, bytes]) -> None:
        nonlocal wanted
        wanted, ((name, content),) = True, files.items()
        state.param.update(data_file=File(name, content), data_reading=(), data_source="upload")

    def toggle(event: Any) -> None:
        nonlocal wanted
        wanted = not holder.visible
        show()

    def show() -> None:
        nonlocal form
        shown = _shown(stage)
        fold.visible = bool(shown and shown.uploaded)
        if shown and shown.uploaded:
            form = form or ReadingForm(state)
            form.show(shown.reading)
            holder.objects = holder.objects or [form.layout]
        holder.visible = fold.visible and wanted
        fold.label = f"{'▾' if holder.visible else '▸'} How it is read"

    upload = Upload(receive, prompt="Drop your measurements here", note=NOTE, margin=(4, 5))
    fold = pmui.Button(variant="text", on_click=toggle, margin=(0, 5), sx={"fontWeight": 700})
    source = control(state, "data_source")
    source.margin = (0, 5)
    stage.follow(show)
    show()
    return [row(sized(upload, 300), source, fold, basis=None), holder]


def _model_row(stage: Stage) -> Any:
    state: DataSettings = stage.state
    widgets = {name: control(state, name, hint=False) for name in MODEL}
    for name, widget in widgets.items():
        sized(widget, WIDTHS.get(name, 150)).margin = MARGIN
        if isinstance(widget, pmui.TextInput):
            widget.placeholder = "as in 2 mm" if name == "data_size" else "number or formula"

    def show() -> None:
        shown, shape = _shown(stage), state.data_shape
        placed = shown is None or shown.reading.data is None or "x" in shown.reading.data
        unsized = {"slab": "deep", "couple": "long"}.get(shape, "needed") if placed else "unknown"
        labels = {
            "data_size": (SIZES.get(shape, "Thickness"), unsized),
            "data_level": (LEVELS[state.data_surface], "fitted"),
            "data_transfer": ("Transfer h", "fitted"),
            "data_initial": ("Initial value", "fitted"),
        }
        for name, (label, if_empty) in labels.items():
            widgets[name].label = label if getattr(state, name) else f"{label}: {if_empty}"
        widgets["data_surface"].visible = widgets["data_level"].visible = shape != "couple"
        widgets["data_transfer"].visible = shape != "couple" and state.data_surface == "exchange"
        widgets["data_measured"].visible = not placed

    state.follow([*state.switches(), *MODEL], show)
    stage.follow(show)
    return row(*widgets.values(), basis=None, align="start")


def _fit_row(stage: Stage) -> Any:
    state: DataSettings = stage.state
    alpha, kappa = (control(state, name, hint=False) for name in BY_HAND)
    kappa.show_value = False
    button = pmui.Button(
        on_click=lambda event: state.param.update(data_wanted=not state.data_wanted),
        width=90, margin=(0, 5), css_classes=["control-fit"],
    )  # fmt: skip

    def name() -> None:
        label, variant = ("Stop", "outlined") if state.data_wanted else ("Fit", "contained")
        button.param.update(label=label, variant=variant)

    def show() -> None:
        if (shown := _shown(stage)) is None:
            return
        button.disabled = not shown.kappa
        kappa.label = f"κ: {shown.kappa[:60].replace(':', '')}" if shown.kappa else "κ"
        if shown.fresh and state.data_wanted and shown.fresh is not state.data_outcome:
            sliders = dict(zip(BY_HAND, shown.fresh.sliders, strict=False))
            state.param.update(data_outcome=shown.fresh, data_wanted=False, **sliders)

    state.follow(["data_wanted"], name)
    # Whoever changes something has lost interest in the fit that is under way.
    state.follow([*POSED, *BY_HAND], lambda: state.param.update(data_wanted=False))
    stage.follow(show)
    return row(sized(alpha, 140), sized(kappa, 200, 2), button, basis=None)
