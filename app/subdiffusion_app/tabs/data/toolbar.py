"""Builds the Data tab's controls, in the order of use: the data, the experiment and the fit."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.tab import TabView
from subdiffusion_app.tabs.data import form, sketches
from subdiffusion_app.tabs.data.job import ToolbarInfo
from subdiffusion_app.tabs.data.panel_file import FilePanel
from subdiffusion_app.tabs.data.settings import (
    FIT_INPUTS,
    MODEL,
    OWN_PROBLEM,
    REQUESTS,
    SLIDERS,
    DataSettings,
)
from subdiffusion_app.tabs.data.source import File, Reading
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.inputs import bind, select
from subdiffusion_app.widgets.rows import row, with_flex_width
from subdiffusion_app.widgets.upload import Upload

UPLOAD_NOTE = "Text, Excel, ODS, NPZ or MAT."
MARGIN = (7, 5, 4, 5)
OPTIONS = ("data_log", "data_robust", "data_axes")


def controls(view: TabView) -> list[Any]:
    """The sidebar. Without data, it has only the means to get some."""
    state: DataSettings = view.state

    def receive(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        state.param.update(
            state.changes_for_source("upload"),
            data_file=File(name, content), data_corrections=(), data_show_file=True,
        )  # fmt: skip

    upload = Upload(
        receive, prompt="Drop or paste your data", note=UPLOAD_NOTE, takes_paste=True,
        margin=(2, 10, 4, 10),
    )  # fmt: skip
    source = control(state, "data_source", hint=False)
    source.margin = (8, 10, 4, 10)
    return [source, upload, *_experiment(view), _buttons(view), *_sliders(view)]


def file_area(view: TabView) -> list[Any]:
    """The grid of the user's file with its fields, which is built once there is a file."""
    state: DataSettings = view.state
    panel: FilePanel | None = None
    # Empty areas hold the panel's places, since a change of a layout would rebuild its controls.
    grid_area, field_area = (pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(2))
    toggle = pmui.Button(
        on_click=lambda event: state.param.update(data_show_file=not state.data_show_file),
        variant="text", size="small", margin=(0, 5),
    )  # fmt: skip

    def show() -> None:
        nonlocal panel
        info = _info(view)
        reading: Reading | None = info.reading if info and info.uploaded else None
        reading = reading if reading and reading.view else None
        is_unread = reading is not None and reading.data is None
        is_open = reading is not None and (state.data_show_file or is_unread)
        if reading and panel is None:
            panel = FilePanel(state)
            grid_area.objects, field_area.objects = [panel.grid], [panel.fields]
        if reading and panel:
            panel.show(reading)
        grid_area.visible = field_area.visible = is_open
        with_flex_width(grid_area, 4000 if is_unread else 440, 3)
        toggle.param.update(
            visible=reading is not None and not is_unread,
            label="Hide the file" if is_open else "Show the file",
        )

    view.follow(show)
    show()
    beside = pn.Column(field_area, toggle, sizing_mode="stretch_width", margin=0)
    return [row(grid_area, with_flex_width(beside, 220), basis=None, align="start")]


def _info(view: TabView) -> ToolbarInfo | None:
    return view.screen.result if view.screen else None


def _menu(state: DataSettings, name: str) -> Any:
    """A menu with only those options that the experiment has."""

    def widget_params() -> dict[str, Any]:
        options = form.options(state, name)
        value = state.experiment if name == "data_experiment" else getattr(state, name)
        is_offered = value in options.values()
        return {"options": options, "value": value if is_offered else next(iter(options.values()))}

    menu = select(state.param[name].label, **widget_params())
    menu.css_classes = [f"control-{name}"]
    triggers = list({name, "data_experiment", "data_shape"})
    return bind(menu, state, triggers, widget_params, partial(state.choose, name))


def _experiment(view: TabView) -> list[Any]:
    """The menu of experiments, a sketch, and the fields of the chosen one."""
    state: DataSettings = view.state
    menu, sketch = _menu(state, "data_experiment"), Html(margin=(0, 10))
    menu.margin = (8, 10, 4, 10)
    widgets = {
        name: _menu(state, name) if name in form.MENUS else control(state, name, hint=False)
        for name in MODEL[1:]
    }
    for name, widget in widgets.items():
        widget.margin = MARGIN
        if name in form.PLACEHOLDERS:
            widget.placeholder = form.PLACEHOLDERS[name]
    fields = row(*widgets.values(), basis=None, align="start")
    fields.margin = (4, 5, 2, 5)

    def show() -> None:
        data = info.reading.data if (info := _info(view)) else None
        labels = form.labels(state, has_positions=data is None or "x" in data)
        for name, widget in widgets.items():
            label, is_wide = labels.get(name, (widget.label, False))
            with_flex_width(widget, 250 if is_wide else 120)
            widget.param.update(visible=name in labels, label=label)
        sketch.html = sketches.html(state.experiment)

    state.follow(list({*state.layout_settings(), *MODEL}), show)
    view.follow(show)
    return [menu, sketch, fields]


def _sliders(view: TabView) -> list[Any]:
    state: DataSettings = view.state
    alpha, kappa = (control(state, name, hint=False) for name in SLIDERS)
    kappa.show_value = False

    def show() -> None:
        value = info.kappa[:60].replace(":", "") if (info := _info(view)) else ""
        kappa.label = f"κ: {value}" if value else "κ"
        kappa.disabled = state.experiment == "problem"

    view.follow(show)
    return [alpha, kappa]


def _buttons(view: TabView) -> Any:
    """Fit and Compare. Each turns into Stop while it runs, and its outcome is then stored."""
    state: DataSettings = view.state
    labels, idle = (
        dict(zip(REQUESTS, ("Fit", "Compare"), strict=True)),
        dict.fromkeys(REQUESTS, False),
    )
    screen_at_start = None

    def new_outcome() -> Any:
        is_running = any(getattr(state, name) for name in REQUESTS)
        info = _info(view) if is_running and view.screen is not screen_at_start else None
        return info.new_fit if info and info.new_fit is not state.data_last_fit else None

    def press(name: str, event: Any) -> None:
        nonlocal screen_at_start
        if getattr(state, name):  # a comparison that is stopped keeps the models that it has
            state.param.update(idle, data_last_fit=new_outcome() or state.data_last_fit)
        else:
            screen_at_start = view.screen
            state.param.update(idle | {name: True})

    buttons = {
        name: pmui.Button(
            on_click=partial(press, name), sizing_mode="stretch_width", margin=(4, 5),
            css_classes=[f"control-{label.lower()}"],
        )
        for name, label in labels.items()
    }  # fmt: skip

    def update_buttons() -> None:
        for name, button in buttons.items():
            is_running = getattr(state, name)
            label, variant = ("Stop", "outlined") if is_running else (labels[name], "contained")
            button.param.update(label=label, variant=variant)

    def show() -> None:
        if (info := _info(view)) is None:
            return
        for button in buttons.values():
            button.disabled = not info.can_fit
        if (outcome := new_outcome()) and not outcome.is_partial:
            sliders = dict(zip(SLIDERS, outcome.sliders, strict=True))
            state.param.update(idle | sliders, data_last_fit=outcome)
        elif not info.can_fit:
            state.param.update(idle)

    state.follow(list(REQUESTS), update_buttons)
    # Any change of these settings cancels a running fit.
    state.follow([*FIT_INPUTS, *OWN_PROBLEM, *SLIDERS], lambda: state.param.update(idle))
    view.follow(show)
    both = row(*buttons.values(), basis=100)
    both.margin = (0, 5)
    return both
