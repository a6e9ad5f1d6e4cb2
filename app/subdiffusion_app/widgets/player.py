"""Play, and the slider of the time step."""

from collections.abc import Iterable
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.inputs import SLIDER, tie
from subdiffusion_app.widgets.rows import row

# Signs, not icons: the icon font does not reach a notebook that is offline.
PLAY, PAUSE = "► Play", "❚❚ Pause"
FRAMES = 100  # of one run of the player, at most


class Player:
    """The time slider. The view calls `step` whenever the browser has painted the last frame."""

    def __init__(self, state: Settings, beside: Iterable[str]) -> None:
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
            *(control(state, name, hint=False) for name in beside),
            basis=150,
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
