"""The Play button and the time slider."""

from contextlib import suppress
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.inputs import SLIDER_STYLE, bind, discrete_slider
from subdiffusion_app.widgets.rows import row

# Characters and not icons, since a notebook that is offline cannot load the icon font.
PLAY, PAUSE = "► Play", "❚❚ Pause"
TARGET_FRAMES = 100  # Play skips positions of a slider that has at least twice as many


class Player:
    """A row with Play, the slider over the tab's timeline, and the tab's controls beside them.

    There is no timer: while playing, the view calls `step` each time the browser has painted.
    """

    def __init__(self, state: Settings, tab: Tab) -> None:
        self.state, self._tab = state, tab
        self.playing = False
        self._timeline = tab.timeline(state)
        self._button = pmui.Button(
            label=PLAY, variant="outlined", size="small", width=90,
            margin=(0, 10, 0, 0), css_classes=["control-play"], on_click=self._toggle,
        )  # fmt: skip
        state.param.watch(lambda event: self.stop(), "restarted")
        others = (control(state, name, hint=False) for name in tab.player or ())
        self.layout: pn.FlexBox = row(self._button, self._slider(), *others, basis=150)

    def _slider(self) -> Any:
        state, first = self.state, self._timeline
        if isinstance(first.values, range):
            doc = state.param[first.setting].doc
            slider = pmui.IntSlider(label=first.label, description=doc, **SLIDER_STYLE)
        else:
            slider = discrete_slider(first.label, first.stops, first.nearest(state))
        slider.css_classes = ["control-n"]

        def widget_params() -> dict[str, Any]:
            with suppress(ValueError):  # the view reports a bad setting
                self._timeline = self._tab.timeline(state)
            values, value = self._timeline.values, self._timeline.nearest(state)
            if isinstance(values, range):
                return {"end": values[-1], "value": value}
            # Equal options are left alone, since the widget would send them again.
            return {"value": value} | ({} if values == slider.options else {"options": values})

        return bind(
            slider,
            state,
            [*self._tab.inputs, *self._tab.display_settings],
            widget_params,
            lambda value: state.choose(self._timeline.setting, value),
        )

    def _toggle(self, event: Any) -> None:
        if self.playing:
            self.stop()
            return
        self.playing = True
        self._button.label = PAUSE
        self.step()

    def stop(self) -> None:
        self.playing = False
        self._button.label = PLAY

    def step(self) -> None:
        """Move on in time, or from the end back to the start."""
        timeline = self._timeline
        values = list(timeline.stops.values())
        last, index = len(values) - 1, values.index(timeline.nearest(self.state))
        index = 0 if index == last else min(last, index + max(1, last // TARGET_FRAMES))
        setattr(self.state, timeline.setting, values[index])
        if index == last:
            self.stop()
