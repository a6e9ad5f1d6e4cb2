"""The Theory tab's toolbar, with the choice of a topic."""

from typing import Any

from subdiffusion_app.tab import Stage
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import narrow, row


def toolbar(stage: Stage) -> list[Any]:
    others = (narrow(control(stage.state, name)) for name in ("h1_norm", "family_delta"))
    return [row(control(stage.state, "topic"), *others, align="start")]
