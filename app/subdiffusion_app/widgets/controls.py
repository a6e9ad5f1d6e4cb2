"""Builds the widget for each setting, and keeps the two in step in both directions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

import subdiffusion as sd
from subdiffusion_app.settings import drawing, memories
from subdiffusion_app.settings.domains import built_in_domain, domain_of
from subdiffusion_app.settings.kinds import metadata_of
from subdiffusion_app.settings.request import DOMAIN, SLIDER_STEPS, mesh_size_text, slider_meshes
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import (
    SLIDER_STYLE,
    bind,
    discrete_slider,
    field,
    select,
    with_error_text,
)
from subdiffusion_app.widgets.mesh_file import mesh_upload
from subdiffusion_app.widgets.parameters import parameter_sliders

TYPED = "typed"  # in a menu: the user types a formula
# Further controls: a text field for u₀, one for the parameters, and a menu of this tab's lessons.
SPECIAL_NAMES = ("u0_formula", "values", "own_lesson")
REFERENCES = {"A finer mesh": "fine", "Mittag-Leffler series": "exact", "Typed solution": TYPED}


def _bind_setting(widget: Any, state: Settings, name: str) -> Any:
    """Bind a widget whose value is simply that of the setting `name`."""

    def on_change(value: Any) -> None:
        if type(state.param[name]) is param.Number:
            value = round(float(value), 10)  # a slider can send 0.30000000000000004
        state.choose(name, value)

    return bind(widget, state, [name], lambda: {"value": getattr(state, name)}, on_change)


def _add_hint(widget: Any, parameter: param.Parameter) -> Any:
    """Give a slider its setting's description: beside the label if that fits, or else below.

    It is drawn by CSS, since a component of its own would slow the opening of the page.
    """
    is_short = len(parameter.label) == 1 and len(parameter.doc) <= 40
    place = {"position": "absolute", "top": 2, "right": 0} if is_short else {"m": "-9px 0 7px"}
    hint = {"content": f'"{parameter.doc}"', "font": "12px/1.4 Roboto, system-ui, sans-serif"}
    # The widget gives its `sx` both to its frame and to the slider within.
    widget.sx = {**widget.sx, "&:not(.MuiSlider-root)::after": {**hint, "opacity": 0.75, **place}}
    return widget


def _mesh_slider(state: Settings) -> Any:
    widget = discrete_slider("h", {f"1/{state.M}": state.M}, state.M)

    def widget_params() -> dict[str, Any]:
        with suppress(ValueError):  # the view reports a bad domain
            domain = domain_of(state)
            sizes, M = slider_meshes(domain, state.M)
            return {"options": {mesh_size_text(domain, size): size for size in sizes}, "value": M}
        return {}

    return bind(widget, state, ["M", *DOMAIN], widget_params, lambda M: state.choose("M", M))


def _step_slider(state: Settings) -> Any:
    def widget_params() -> dict[str, Any]:
        counts = sorted({state.N, *SLIDER_STEPS[state.dimension]})
        return {"options": {str(count): count for count in counts}, "value": state.N}

    widget = discrete_slider("N", **widget_params())
    return bind(
        widget, state, ["N", "domain", "upload"], widget_params, lambda N: state.choose("N", N)
    )


def _initial_data_select(state: Settings, hint: bool) -> Any:
    """A menu of the named initial data that exist on this domain, and any of the user's own."""

    def widget_params() -> dict[str, Any]:
        shape = built_in_domain(state.domain)
        options = {data.label: key for key, data in sd.INITIAL_DATA.items() if data.formula(shape)}
        if state.dimension == 3:
            options = {label.replace("disc", "ball"): key for label, key in options.items()}
        if state.u0 not in options.values():
            options["Your drawing" if drawing.is_drawing(state.u0) else "Typed formula"] = state.u0
        return {"options": options, "value": state.u0}

    widget = select("Initial data", helper_text=state.param["u0"].doc * hint, **widget_params())
    return bind(
        widget, state, ["u0", "domain", "upload"], widget_params, lambda u0: state.choose("u0", u0)
    )


def _initial_data_field(state: Settings, hint: bool) -> Any:
    """A text field for u₀, which shows named initial data as their formula."""

    def widget_params() -> dict[str, Any]:
        text = state.u0
        if text in sd.INITIAL_DATA:
            with suppress(ValueError):
                text = sd.INITIAL_DATA[text].formula(domain_of(state)) or text
        return {"value": text}

    widget = bind(
        field("Initial value u₀"),
        state,
        ["u0", *DOMAIN],
        widget_params,
        lambda u0: state.choose("u0", u0),
    )
    return with_error_text(
        widget, state, "u0", "Edit it to make the data your own." if hint else ""
    )


def _reference_controls(state: Settings) -> pn.Column:
    """A menu for the reference solution, and a text field that appears for a typed one."""

    def kind() -> str:
        return state.reference if state.reference in ("fine", "exact") else TYPED

    def choose_kind(value: str) -> None:
        formula_field.visible = value == TYPED
        if value != TYPED or formula_field.value:
            state.choose("reference", formula_field.value if value == TYPED else value)

    def widget_params() -> dict[str, Any]:
        if kind() == TYPED:
            return {"visible": True, "value": state.reference}
        return {"visible": False}

    formula_field = bind(
        field("Exact solution u"),
        state,
        ["reference"],
        widget_params,
        lambda text: state.choose("reference", text or "fine"),
    )
    menu = bind(
        select("Reference", options=REFERENCES),
        state,
        ["reference"],
        lambda: {"value": kind()},
        choose_kind,
    )
    with_error_text(menu, state, "reference", state.param["reference"].doc)
    with_error_text(formula_field, state, "reference", "As in E_α(-π² t^α) sin(πx).")
    return pn.Column(menu, formula_field, sizing_mode="stretch_width", margin=0)


def _memory_controls(state: Settings) -> pn.Column:
    """A menu of the usual memories, and for any but the first a text field for the symbol."""

    def choose(name: str) -> None:
        symbol.visible = name != next(iter(memories.NAMED))
        if name != TYPED:
            with suppress(ValueError):  # the view reports bad parameters
                state.choose_memory(name)
        describe()

    def describe() -> None:
        named = memories.NAMED.get(menu.value)
        menu.helper_text = named.meaning if named and symbol.visible else ""

    def symbol_params() -> dict[str, Any]:
        return {"value": state.memory, "visible": state.memory != state.param["memory"].default}

    symbol = field(state.param["memory"].label)
    bind(symbol, state, ["memory"], symbol_params, partial(state.choose, "memory"))
    menu = select("Memory", options={**{n: n for n in memories.NAMED}, "Typed symbol": TYPED})
    bind(
        menu, state, ["memory"], lambda: {"value": memories.name_of(state.memory) or TYPED}, choose
    )
    state.follow(["memory"], describe)
    with_error_text(symbol, state, "memory", "")
    return pn.Column(menu, symbol, sizing_mode="stretch_width", margin=0)


def _parameter_field(state: Settings) -> Any:
    widget = field("Parameters, each with a slider")
    widget.placeholder = state.param["parameters"].doc
    return with_error_text(_bind_setting(widget, state, "parameters"), state, "parameters", "")


def _lesson_select(state: Settings, only_own: bool = False) -> Any:
    """A menu of all lessons, or `only_own` those of the present tab."""
    options = {"Explore freely": "none"} | {
        lesson.title: key
        for key, lesson in state.lessons.items()
        if not only_own or lesson.applies_to(state.tab)
    }

    def widget_params() -> dict[str, Any]:
        return {"value": state.lesson if state.lesson in options.values() else "none"}

    def on_change(key: str) -> None:
        if key in state.lessons:
            state.load_lesson(key)
        else:
            state.lesson = ""

    widget = select("Lesson", options=options, helper_text=state.param["lesson"].doc)
    return bind(widget, state, ["lesson"], widget_params, on_change)


def _build(state: Settings, name: str, hint: bool) -> Any:
    """The widget for a setting: a special one, or else one that suits the setting's type."""
    special: dict[str, Callable[[Settings], Any]] = {
        "M": _mesh_slider,
        "N": _step_slider,
        "u0": partial(_initial_data_select, hint=hint),
        "u0_formula": partial(_initial_data_field, hint=hint),
        "reference": _reference_controls,
        "memory": _memory_controls,
        "lesson": _lesson_select,
        "own_lesson": partial(_lesson_select, only_own=True),
        "values": _parameter_field,
        "parameters": parameter_sliders,
        "upload": mesh_upload,
    }
    if name in special:
        return special[name](state)
    parameter = state.param[name]
    label, doc = parameter.label, parameter.doc
    if isinstance(parameter, param.Number):
        start, end = parameter.bounds
        is_integer = isinstance(parameter, param.Integer)
        slider = (pmui.IntSlider if is_integer else pmui.FloatSlider)(
            label=label,
            start=start,
            end=end,
            step=parameter.step or (1 if is_integer else (end - start) / 100),
            value=start,
            format="0[.][000]",
            **SLIDER_STYLE,
        )
        return _bind_setting(slider, state, name)
    if isinstance(parameter, param.Boolean):
        return _bind_setting(
            pmui.Switch(label=label, description=doc, size="small", margin=(6, 10)), state, name
        )
    if metadata_of(parameter, "buttons"):
        group = pmui.RadioButtonGroup(
            label="",
            options=dict(parameter.names),
            size="small",
            width=(20 + 6 * max(map(len, parameter.names))) * len(parameter.names) + 10,
            sx={"& button": {"px": 0.5, "whiteSpace": "nowrap"}},
            margin=(9, 10, 6, 10),
        )
        return _bind_setting(group, state, name)
    widget = (
        select(label, options=dict(parameter.names))
        if isinstance(parameter, param.Selector)
        else field(label)
    )
    if not hint and isinstance(parameter, param.String):
        widget.placeholder = doc
    return with_error_text(_bind_setting(widget, state, name), state, name, doc if hint else "")


def control(
    state: Settings,
    name: str,
    hint: bool = True,
    is_used: Callable[[], bool] = lambda: True,
    slider_hint: bool = False,
) -> Any:
    """The widget for the setting `name`, or for a name among `SPECIAL_NAMES`.

    It is hidden while the setting does not apply, or `is_used()` is false. With `hint` it shows the
    setting's description, and with `slider_hint` it does so if it is a slider.
    """

    def is_shown() -> bool:
        return state.is_relevant(name) and is_used()

    def build() -> Any:
        built = _build(state, name, hint)
        is_slider = isinstance(built, pmui.FloatSlider | pmui.IntSlider | pmui.DiscreteSlider)
        return _add_hint(built, state.param[name]) if is_slider and (hint or slider_hint) else built

    # A hidden control is built only when it is first shown, so that a page opens sooner.
    is_late = not is_shown()
    widget = pn.Column(sizing_mode="stretch_width", margin=0) if is_late else build()
    widget.css_classes = [f"control-{name}"]

    def show() -> None:
        widget.visible = is_shown()
        if is_late and widget.visible and not widget.objects:
            widget.objects = [build()]

    state.follow(state.layout_settings(), show)
    return widget
