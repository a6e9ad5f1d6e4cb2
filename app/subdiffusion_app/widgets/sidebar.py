"""The sidebar: the column of controls that all tabs share."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.settings import queries
from subdiffusion_app.settings.shared import SLIDERS, Settings
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.downloads import Downloads
from subdiffusion_app.widgets.rows import row
from subdiffusion_app.widgets.view import View

MAIN_CONTROLS = ("lesson", *SLIDERS, "parameters", "u0", "domain", "vertices", "upload")
# The collapsible sections, each with the settings in it.
SECTIONS = {
    "Method": (
        "degree",
        "reference",
        "delta",
        "scheme",
        "projection",
        "h1_norm",
        "log_factor",
        "grading",
        "towards",
        "nodes",
    ),
}
CITATION = (
    '<div class="hint">“The paper” is K. Mustapha, <i>FEM for time-fractional diffusion equations, '
    "novel optimal error analyses</i>. Its theorem: for u₀ of regularity δ,<br>‖u − "
    "u<sub>h</sub>‖ + h‖∇(u − u<sub>h</sub>)‖ ≤ C h² t<sup>−α(2−δ)/2</sup>.</div>"
)
BUTTON_STYLE = {"variant": "outlined", "size": "small", "margin": (4, 0, 8, 10)}
PIN_HINT = "Pin keeps this result, to compare the next with."


class Sidebar:
    """The main controls, Pin and Reset, and the collapsible sections.

    `current_view` returns the view of the selected tab. The Reset button calls `reset`.
    """

    def __init__(
        self,
        state: Settings,
        tabs: Mapping[str, Tab],
        current_view: Callable[[], View],
        reset: Callable[[], None],
    ) -> None:
        self._state, self._tabs, self._current_view = state, tabs, current_view
        self._downloads: Downloads | None = None
        hint = Html(html=f'<div class="hint">{PIN_HINT}</div>', margin=(-4, 10, 4, 10))
        self.layout = pn.Column(
            *(main_control(state, tabs, name) for name in MAIN_CONTROLS),
            row(self._pin_button(), self._reset_button(reset), hint),
            *(
                collapsible(title, partial(self._controls, names))
                for title, names in SECTIONS.items()
            ),
            collapsible("Export", self._export_controls),
            Html(html=CITATION, margin=(12, 10)),
            sizing_mode="stretch_width",
            margin=(6, 0),
        )

    def refresh(self) -> None:
        """Update the Export section, if it has been opened, to match what the view shows."""
        if self._downloads:
            self._downloads.refresh()

    def _controls(self, names: tuple[str, ...]) -> list[Any]:
        return [main_control(self._state, self._tabs, name) for name in names]

    def _export_controls(self) -> list[Any]:
        self._downloads = Downloads(self._current_view)
        return [self._downloads.layout]

    def _pin_button(self) -> Any:
        state = self._state

        def toggle(event: Any) -> None:
            # Pin the displayed result. After a failure, the controls describe a different one.
            screen = self._current_view().screen
            shown = screen.settings if screen and screen.settings else state
            state.pin = "" if state.pin else queries.pin_query(shown)

        def update_button() -> None:
            button.label = "Unpin" if state.pin else "Pin result"
            button.disabled = not self._tabs[state.tab].uses("pin", state)

        button = pmui.Button(
            on_click=toggle,
            css_classes=["control-pin"],
            **BUTTON_STYLE,
        )
        state.follow(["pin", "tab"], update_button)
        return button

    def _reset_button(self, reset: Callable[[], None]) -> Any:
        def update_button() -> None:
            button.label = "Restart lesson" if self._state.lesson else "Reset"

        button = pmui.Button(
            on_click=lambda event: reset(),
            css_classes=["control-reset"],
            **BUTTON_STYLE,
        )
        self._state.follow(["lesson"], update_button)
        return button


def main_control(state: Settings, tabs: Mapping[str, Tab], name: str, hint: bool = True) -> Any:
    """The control for a setting, greyed out on any tab that does not depend on that setting."""
    shown = control(state, name, hint)

    def update_disabled() -> None:
        for widget in shown.select(pn.widgets.WidgetBase):
            widget.disabled = name != "lesson" and not tabs[state.tab].uses(name, state)

    triggers = list(state.layout_settings())
    if name == "parameters":  # a change of these can create new sliders
        triggers.append(name)
    state.follow(triggers, update_disabled)
    return shown


def collapsible(title: str, contents: Callable[[], list[Any]]) -> Any:
    """A section whose widgets are built when it is first opened, so that the page loads sooner."""
    body = pn.Column(sizing_mode="stretch_width", margin=0, visible=False)
    button = pmui.Button(
        label=f"▸ {title}",
        variant="text",
        sizing_mode="stretch_width",
        margin=(0, 4),
        sx={"justifyContent": "flex-start", "fontWeight": 700},
    )

    def toggle(event: Any) -> None:
        body.param.update(objects=body.objects or contents(), visible=not body.visible)
        button.label = f"{'▾' if body.visible else '▸'} {title}"

    button.on_click(toggle)
    return pn.Column(button, body, sizing_mode="stretch_width", margin=0)
