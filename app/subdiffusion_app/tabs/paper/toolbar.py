"""The Paper tab's toolbar: the choice between two problems, and why there are two."""

from html import escape
from typing import Any

import subdiffusion as sd
from subdiffusion_app.tab import Stage
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.parts import Words
from subdiffusion_app.widgets.rows import row


def toolbar(stage: Stage) -> list[Any]:
    why = Words(html=escape(sd.paper.WHY_TWO), margin=(6, 0))
    return [row(control(stage.state, "variant"), why)]
