"""The Play button and the slider for the time step."""

from collections.abc import Iterable
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.inputs import SLIDER_STYLE, bind
from subdiffusion_app.widgets.rows import row

# Characters and not icons, since a notebook that is offline cannot load the icon font.
PLAY, PAUSE = "► Play", "❚❚ Pause"
TARGET_FRAMES = 100  # Play advances by N // TARGET_FRAMES steps at a time, and at least one


class Player:
    """A row with Play, the time slider, and the settings named in `other_controls`.

    There is no timer: while playing, the view calls `step` each time the browser has painted.
    """

    def __init__(self, state: Settings, other_controls: Iterable[str]) -> None:
        self.state = state
        self.playing = False
        self._button = pmui.Button(
            label=PLAY, variant="outlined", size="small", width=90,
            margin=(0, 10, 0, 0), css_classes=["control-play"], on_click=self._toggle,
        )  # fmt: skip
        slider = pmui.IntSlider(
            label="Time step",
            description=state.param["n"].doc,
            css_classes=["control-n"],
            **SLIDER_STYLE,
        )
        bind(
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
            *(control(state, name, hint=False) for name in other_controls),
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
        state.n = min(state.N, state.n + max(1, state.N // TARGET_FRAMES))
        if state.n == state.N:
            self.stop()
