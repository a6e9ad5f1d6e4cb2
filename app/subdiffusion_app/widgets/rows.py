"""Widgets side by side."""

from collections.abc import Sequence
from typing import Any

import panel as pn


def row(*widgets: Any, align: str = "center", basis: int | None = 230) -> pn.FlexBox:
    """Side by side while there is room. With no `basis`, the widgets have been `sized`."""
    for widget in widgets:
        if basis and widget.sizing_mode == "stretch_width":
            widget.styles = {"flex": f"1 1 {basis}px"}
    return pn.FlexBox(*widgets, align_items=align, sizing_mode="stretch_width", margin=0)


def sized(widget: Any, width: int, growth: int = 1) -> Any:
    """For a row: so wide, and with this share of any room that is left."""
    widget.styles = {"flex": f"{growth} 1 {width}px", "min-width": "0"}
    return widget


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
