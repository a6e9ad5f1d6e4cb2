"""The sidebar: the column with the controls of one tab."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.settings import queries
from subdiffusion_app.tab import Control, Section, TabView
from subdiffusion_app.widgets.components import Html, Reveal
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.downloads import Downloads
from subdiffusion_app.widgets.rows import row, with_flex_width
from subdiffusion_app.widgets.view import View

BUTTON_STYLE = {"variant": "outlined", "size": "small", "margin": (4, 0, 8, 10)}
PIN_HINT = "Pin keeps this result, to compare the next with."


def sidebar(view: View, reset: Callable[[], None]) -> pn.Column:
    """The tab's controls, Pin and Reset, and the folded sections. Reset calls `reset`."""
    tab = view.tab

    def export_controls(_: TabView) -> list[Any]:
        downloads = Downloads(view)
        view.follow(downloads.refresh)
        return [downloads.layout, Reveal()]

    buttons = [_reset_button(view, reset)]
    if "pin" in tab.inputs:
        buttons.insert(0, _pin_button(view))
        if tab.hints:
            buttons.append(Html(html=f'<div class="hint">{PIN_HINT}</div>', margin=(-4, 10, 4, 10)))
    footer = [tab.footer] if tab.footer else []
    return pn.Column(
        *widgets_of(view, tab.controls),
        row(*buttons),
        *widgets_of(view, [*tab.more_controls, Section("Export", [export_controls])]),
        *(Html(html=f'<div class="hint">{text}</div>', margin=(12, 10)) for text in footer),
        sizing_mode="stretch_width",
        margin=(6, 0),
    )


def widgets_of(view: View, entries: Iterable[Control], omit: Collection[str] = ()) -> Iterator[Any]:
    """The widgets for these entries of a sidebar, without the controls that `omit` names."""
    for entry in entries:
        if isinstance(entry, Section):
            yield _section(view, entry)
        elif isinstance(entry, tuple):
            halves = (tab_control(view, name) for name in entry if name not in omit)
            yield row(*(with_flex_width(half, 110) for half in halves), basis=None, align="start")
        elif callable(entry):
            yield from entry(view)
        elif entry not in omit:
            yield tab_control(view, entry)


def tab_control(view: View, name: str) -> Any:
    """The control for a setting, which is hidden while it has no effect on the view's tab."""
    state, tab = view.state, view.tab
    return control(state, name, tab.hints, lambda: name not in tab.unused_inputs(state), True)


def _pin_button(view: View) -> Any:
    state = view.state

    def toggle(event: Any) -> None:
        # Pin the displayed result. After a failure, the controls describe a different one.
        shown = view.screen.settings if view.screen and view.screen.settings else state
        state.pin = "" if state.pin else queries.pin_query(shown)

    button = pmui.Button(on_click=toggle, css_classes=["control-pin"], **BUTTON_STYLE)
    state.follow(["pin"], lambda: button.param.update(label="Unpin" if state.pin else "Pin result"))
    return button


def _reset_button(view: View, reset: Callable[[], None]) -> Any:
    def update_label() -> None:
        button.label = "Restart lesson" if view.state.lesson_on(view.tab.key) else "Reset"

    button = pmui.Button(
        on_click=lambda event: reset(), css_classes=["control-reset"], **BUTTON_STYLE
    )
    view.state.follow(["lesson"], update_label)
    return button


def _section(view: View, section: Section) -> Any:
    """Its widgets are built when it is first opened, so that the page loads sooner."""
    state, body = view.state, pn.Column(sizing_mode="stretch_width", margin=0, visible=False)
    button = pmui.Button(
        label=f"▸ {section.title}",
        variant="text",
        sizing_mode="stretch_width",
        margin=(0, 4),
        sx={"justifyContent": "flex-start", "fontWeight": 700},
        on_click=lambda event: unfold(not body.visible),
    )

    def unfold(visible: bool) -> None:
        if visible and not body.objects:
            body.objects = list(widgets_of(view, section.controls))
        body.visible, button.label = visible, f"{'▾' if visible else '▸'} {section.title}"

    def is_used() -> bool:
        return any(getattr(state, name) != state.param[name].default for name in section.opens_for)

    if section.opens_for:
        state.follow(["lesson"], lambda: unfold(is_used()))
        state.follow(section.opens_for, lambda: unfold(body.visible or is_used()))
    return pn.Column(button, body, sizing_mode="stretch_width", margin=0)
