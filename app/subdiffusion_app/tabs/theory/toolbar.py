"""The Theory tab's toolbar, with the choice of a topic."""

from typing import Any

from subdiffusion_app.tab import TabView
from subdiffusion_app.widgets.controls import control
from subdiffusion_app.widgets.rows import row, with_fixed_width


def toolbar(view: TabView) -> list[Any]:
    others = (with_fixed_width(control(view.state, name)) for name in ("h1_norm", "family_delta"))
    return [row(control(view.state, "topic"), *others, align="start")]
