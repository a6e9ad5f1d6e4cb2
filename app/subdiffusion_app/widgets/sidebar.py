"""The column of controls beside the tabs."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.settings import queries
from subdiffusion_app.settings.shared import SLIDERS, Settings
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.downloads import Downloads
from subdiffusion_app.widgets.parts import Words
from subdiffusion_app.widgets.rows import row
from subdiffusion_app.widgets.view import View

MAIN = ("lesson", *SLIDERS, "parameters", "u0", "domain", "vertices", "upload")
SECTIONS = {
    "Method": (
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
SOURCE = (
    '<div class="hint">“The paper” is K. Mustapha, <i>FEM for time-fractional diffusion equations, '
    "novel optimal error analyses</i>. Its theorem: for u₀ of regularity δ,<br>‖u − "
    "u<sub>h</sub>‖ + h‖∇(u − u<sub>h</sub>)‖ ≤ C h² t<sup>−α(2−δ)/2</sup>.</div>"
)
BUTTON = {"variant": "outlined", "size": "small", "margin": (4, 0, 8, 10)}
PIN_HINT = "Pin keeps this result, to compare the next with."


class Sidebar:
    """`current` gives the view on show."""

    def __init__(
        self,
        state: Settings,
        tabs: Mapping[str, Tab],
        current: Callable[[], View],
        reset: Callable[[], None],
    ) -> None:
        self._state, self._tabs, self._current = state, tabs, current
        self._downloads: Downloads | None = None
        hint = Words(html=f'<div class="hint">{PIN_HINT}</div>', margin=(-4, 10, 4, 10))
        self.layout = pn.Column(
            *(main_control(state, tabs, name) for name in MAIN),
            row(self._pin_button(), self._reset_button(reset), hint),
            *(fold(title, partial(self._controls, names)) for title, names in SECTIONS.items()),
            fold("Export", self._export_controls),
            Words(html=SOURCE, margin=(12, 10)),
            sizing_mode="stretch_width",
            margin=(6, 0),
        )

    def refresh(self) -> None:
        """Offer the exports of what is on show now."""
        if self._downloads:
            self._downloads.refresh()

    def _controls(self, names: tuple[str, ...]) -> list[Any]:
        return [control(self._state, name) for name in names]

    def _export_controls(self) -> list[Any]:
        self._downloads = Downloads(self._current)
        return [self._downloads.layout]

    def _pin_button(self) -> Any:
        state = self._state

        def toggle(event: Any) -> None:
            # The result on show, which after a failure is not the one that the controls describe.
            screen = self._current().screen
            shown = screen.settings if screen and screen.settings else state
            state.pin = "" if state.pin else queries.pinned(shown)

        def name() -> None:
            button.label = "Unpin" if state.pin else "Pin result"
            button.disabled = not self._tabs[state.tab].uses("pin", state)

        button = pmui.Button(
            on_click=toggle,
            css_classes=["control-pin"],
            **BUTTON,
        )
        state.follow(["pin", "tab"], name)
        return button

    def _reset_button(self, reset: Callable[[], None]) -> Any:
        def name() -> None:
            button.label = "Restart lesson" if self._state.lesson else "Reset"

        button = pmui.Button(
            on_click=lambda event: reset(),
            css_classes=["control-reset"],
            **BUTTON,
        )
        self._state.follow(["lesson"], name)
        return button


def main_control(state: Settings, tabs: Mapping[str, Tab], name: str, hint: bool = True) -> Any:
    """Greyed out on a tab that does not depend on it."""
    shown = control(state, name, hint)

    def enable() -> None:
        for widget in shown.select(pn.widgets.WidgetBase):
            widget.disabled = name != "lesson" and not tabs[state.tab].uses(name, state)

    state.follow([*state.switches(), *[name] * (name == "parameters")], enable)
    return shown


def fold(title: str, contents: Callable[[], list[Any]]) -> Any:
    """A fold whose widgets are made when it is first opened, which keeps the page quick to load."""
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
