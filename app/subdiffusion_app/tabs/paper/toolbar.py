"""The Paper tab's toolbar: the choice between two problems, and why there are two."""

from html import escape
from typing import Any

import subdiffusion as sd
from subdiffusion_app.tab import TabView
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import row


def toolbar(view: TabView) -> list[Any]:
    why = Html(html=escape(sd.paper.WHY_TWO), margin=(6, 0))
    return [row(control(view.state, "variant"), why)]
