"""Widgets side by side."""

from collections.abc import Sequence
from typing import Any

import panel as pn


def row(*widgets: Any, align: str = "center", basis: int = 230) -> pn.FlexBox:
    """Side by side while there is room."""
    for widget in widgets:
        if widget.sizing_mode == "stretch_width":
            widget.styles = {"flex": f"1 1 {basis}px"}
    return pn.FlexBox(*widgets, align_items=align, sizing_mode="stretch_width", margin=0)


def narrow(widget: Any) -> Any:
    widget.param.update(sizing_mode=None, width=260)
    return widget


def beside(panel: Sequence[Any], result: Sequence[Any]) -> pn.FlexBox:
    """A narrow column and a wide one, or on a small screen one above the other."""
    columns = (
        pn.Column(*parts, styles={"flex": flex, "min-width": "0"}, sizing_mode="stretch_width")
        for parts, flex in ((panel, "1 1 330px"), (result, "3 1 420px"))
    )
    return pn.FlexBox(*columns, gap="0 16px", sizing_mode="stretch_width", margin=0)
