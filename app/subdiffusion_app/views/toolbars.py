"""The controls that belong to one tab."""

from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

import subdiffusion as sd
from subdiffusion_app.state import State
from subdiffusion_app.views.controls import SLIDER, control, tie
from subdiffusion_app.views.parts import Words

# Signs, not icons: the icon font does not reach a notebook that is offline.
PLAY, PAUSE = "► Play", "❚❚ Pause"
FRAMES = 100  # of one run of the player, at most


def row(*widgets: Any, align: str = "center", basis: int = 230) -> pn.FlexBox:
    """Side by side while there is room."""
    for widget in widgets:
        if widget.sizing_mode == "stretch_width":
            widget.styles = {"flex": f"1 1 {basis}px"}
    return pn.FlexBox(*widgets, align_items=align, sizing_mode="stretch_width", margin=0)


def _narrow(widget: Any) -> Any:
    widget.param.update(sizing_mode=None, width=260)
    return widget


def toolbar(state: State, tab: str) -> list[pn.viewable.Viewable]:
    if tab == "theory":
        others = (_narrow(control(state, name)) for name in ("h1_norm", "family_delta"))
        return [row(control(state, "topic"), *others, align="start")]
    if tab == "paper":
        why = Words(html=escape(sd.paper.WHY_TWO), margin=(6, 0))
        return [row(control(state, "variant"), why)]
    if tab == "orders":
        return [_narrow(control(state, "scheme"))]
    return []


class Player:
    """The time slider. The view calls `step` whenever the browser has painted the last frame."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.playing = False
        self._button = pmui.Button(
            label=PLAY, variant="outlined", size="small", width=90,
            margin=(0, 10, 0, 0), css_classes=["control-play"], on_click=self._toggle,
        )  # fmt: skip
        slider = pmui.IntSlider(
            label="Time step", description=state.param["n"].doc, css_classes=["control-n"], **SLIDER
        )
        tie(
            slider,
            state,
            ["n", "N"],
            lambda: {"end": state.N, "value": min(state.n, state.N)},
            lambda n: state.choose("n", n),
        )
        state.param.watch(lambda event: self.stop(), "restarted")
        self.layout = row(
            self._button,
            slider,
            *(control(state, name) for name in ("classical", "rescale", "cut")),
        )

    def _toggle(self, event: Any) -> None:
        if self.playing:
            self.stop()
            return
        self.playing = True
        self._button.label = PAUSE
        if self.state.n >= self.state.N:
            self.state.n = 0
        else:
            self.step()

    def stop(self) -> None:
        self.playing = False
        self._button.label = PLAY

    def step(self) -> None:
        state = self.state
        state.n = min(state.N, state.n + max(1, state.N // FRAMES))
        if state.n == state.N:
            self.stop()
