"""The widget for each setting, tied to the state in both directions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

import subdiffusion as sd
from subdiffusion_app.settings import drawing
from subdiffusion_app.settings.domains import domain_of, shape_of
from subdiffusion_app.settings.kinds import trait
from subdiffusion_app.settings.request import DOMAIN, SLIDER_STEPS, ladder, mesh_size
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import SLIDER, field, select, stepped, tie, with_fault
from subdiffusion_app.widgets.mesh_file import mesh_file
from subdiffusion_app.widgets.parameters import parameter_sliders
from subdiffusion_app.widgets.parts import Words

TYPED = "typed"
RARE = ("cut", "slice", "vertices", "upload")  # made when first shown, so that a page opens sooner
REFERENCES = {"A finer mesh": "fine", "Mittag-Leffler series": "exact", "Typed solution": TYPED}


def _plain(widget: Any, state: Settings, name: str) -> Any:
    def chosen(value: Any) -> None:
        state.choose(
            name, round(float(value), 10) if type(state.param[name]) is param.Number else value
        )

    return tie(widget, state, [name], lambda: {"value": getattr(state, name)}, chosen)


def _with_hint(widget: Any, parameter: param.Parameter) -> pn.Column:
    """On the label's line if there is room for it, and else below the slider."""
    text = escape(parameter.doc)
    if len(parameter.label) == 1 and len(parameter.doc) <= 40:
        parts = Words(html=f'<div class="hint inline">{text}</div>', margin=(0, 10)), widget
    else:
        parts = widget, Words(html=f'<div class="hint">{text}</div>', margin=(-9, 10, 7, 10))
    return pn.Column(*parts, sizing_mode="stretch_width", margin=0)


def _mesh_slider(state: Settings) -> Any:
    widget = stepped("h", {f"1/{state.M}": state.M}, state.M)

    def shown() -> dict[str, Any]:
        with suppress(ValueError):  # the view reports a bad domain
            domain = domain_of(state)
            sizes, M = ladder(domain, state.M)
            return {"options": {mesh_size(domain, size): size for size in sizes}, "value": M}
        return {}

    return tie(widget, state, ["M", *DOMAIN], shown, lambda M: state.choose("M", M))


def _step_slider(state: Settings) -> Any:
    def shown() -> dict[str, Any]:
        counts = sorted({state.N, *SLIDER_STEPS[state.dimension]})
        return {"options": {str(count): count for count in counts}, "value": state.N}

    widget = stepped("N", **shown())
    return tie(widget, state, ["N", "domain", "upload"], shown, lambda N: state.choose("N", N))


def _data_select(state: Settings) -> Any:
    def shown() -> dict[str, Any]:
        shape = shape_of(state.domain)
        options = {data.label: key for key, data in sd.INITIAL_DATA.items() if data.formula(shape)}
        if state.dimension == 3:
            options = {label.replace("disc", "ball"): key for label, key in options.items()}
        if state.u0 not in options.values():
            options["Your drawing" if drawing.holds(state.u0) else "Typed formula"] = state.u0
        return {"options": options, "value": state.u0}

    widget = select("Initial data", helper_text=state.param["u0"].doc, **shown())
    return tie(widget, state, ["u0", "domain", "upload"], shown, lambda u0: state.choose("u0", u0))


def _data_field(state: Settings, hint: bool) -> Any:
    def shown() -> dict[str, Any]:
        text = state.u0
        if text in sd.INITIAL_DATA:
            with suppress(ValueError):
                text = sd.INITIAL_DATA[text].formula(domain_of(state)) or text
        return {"value": text}

    widget = tie(
        field("Formula for u₀"), state, ["u0", *DOMAIN], shown, lambda u0: state.choose("u0", u0)
    )
    return with_fault(widget, state, "u0", "Edit it to make the data your own." * hint)


def _reference(state: Settings) -> pn.Column:
    def kind() -> str:
        return state.reference if state.reference in ("fine", "exact") else TYPED

    def choose_kind(value: str) -> None:
        solution.visible = value == TYPED
        if value != TYPED or solution.value:
            state.choose("reference", solution.value if value == TYPED else value)

    def shown() -> dict[str, Any]:
        return (
            {"visible": True, "value": state.reference} if kind() == TYPED else {"visible": False}
        )

    solution = tie(
        field("Exact solution u"),
        state,
        ["reference"],
        shown,
        lambda text: state.choose("reference", text or "fine"),
    )
    menu = tie(
        select("Reference", options=REFERENCES),
        state,
        ["reference"],
        lambda: {"value": kind()},
        choose_kind,
    )
    with_fault(menu, state, "reference", state.param["reference"].doc)
    with_fault(solution, state, "reference", "As in E_α(-π² t^α) sin(πx).")
    return pn.Column(menu, solution, sizing_mode="stretch_width", margin=0)


def _lesson_select(state: Settings) -> Any:
    options = {
        "Explore freely": "none",
        **{lesson.title: key for key, lesson in state.lessons.items()},
    }

    def chosen(key: str) -> None:
        if key in state.lessons:
            state.start(key)
        else:
            state.lesson = ""

    widget = select("Lesson", options=options, helper_text=state.param["lesson"].doc)
    return tie(widget, state, ["lesson"], lambda: {"value": state.lesson or "none"}, chosen)


def _build(state: Settings, name: str, hint: bool) -> Any:
    special: dict[str, Callable[[Settings], Any]] = {
        "u0": _data_select,
        "u0_formula": partial(_data_field, hint=hint),
        "reference": _reference,
        "lesson": _lesson_select,
        "parameters": parameter_sliders,
        "upload": mesh_file,
    }
    if name in special:
        return special[name](state)
    parameter = state.param[name]
    label, doc = parameter.label, parameter.doc
    if name in ("M", "N"):
        return _mesh_slider(state) if name == "M" else _step_slider(state)
    if isinstance(parameter, param.Number):
        start, end = parameter.bounds
        whole = isinstance(parameter, param.Integer)
        slider = (pmui.IntSlider if whole else pmui.FloatSlider)(
            label=label,
            start=start,
            end=end,
            step=parameter.step or (1 if whole else (end - start) / 100),
            value=start,
            format="0[.][000]",
            **SLIDER,
        )
        return _plain(slider, state, name)
    if isinstance(parameter, param.Boolean):
        return _plain(
            pmui.Switch(label=label, description=doc, size="small", margin=(6, 10)), state, name
        )
    if trait(parameter, "buttons"):
        group = pmui.RadioButtonGroup(
            label="",
            options=dict(parameter.names),
            size="small",
            width=(20 + 6 * max(map(len, parameter.names))) * len(parameter.names) + 10,
            sx={"& button": {"px": 0.5, "whiteSpace": "nowrap"}},
            margin=(9, 10, 6, 0),
        )
        return _plain(group, state, name)
    widget = (
        select(label, options=dict(parameter.names))
        if isinstance(parameter, param.Selector)
        else field(label)
    )
    if not hint and isinstance(parameter, param.String):
        widget.placeholder = doc
    return with_fault(_plain(widget, state, name), state, name, doc * hint)


def _hinted(state: Settings, name: str, hint: bool) -> Any:
    widget = _build(state, name, hint)
    if hint and isinstance(widget, pmui.FloatSlider | pmui.IntSlider | pmui.DiscreteSlider):
        return _with_hint(widget, state.param[name])
    return widget


def control(state: Settings, name: str, hint: bool = True) -> Any:
    """The widget for a setting, or for "u0_formula". It hides where the setting has no meaning."""
    rare = name in RARE
    widget = (
        pn.Column(sizing_mode="stretch_width", margin=0) if rare else _hinted(state, name, hint)
    )
    widget.css_classes = [f"control-{name}"]

    def show() -> None:
        widget.visible = state.shows(name)
        if rare and widget.visible and not widget.objects:
            widget.objects = [_hinted(state, name, hint)]

    state.follow(state.switches(), show)
    return widget
