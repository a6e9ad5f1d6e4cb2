"""Lays out widgets side by side, with CSS flexbox."""

from collections.abc import Sequence
from typing import Any

import panel as pn


def row(*widgets: Any, align: str = "center", basis: int | None = 230) -> pn.FlexBox:
    """A row that wraps when there is no more room.

    Each stretching widget starts from a width of `basis` pixels. Pass None if the widgets already
    have widths from `with_flex_width`.
    """
    for widget in widgets:
        if basis and widget.sizing_mode == "stretch_width":
            widget.styles = {"flex": f"1 1 {basis}px"}
    return pn.FlexBox(*widgets, align_items=align, sizing_mode="stretch_width", margin=0)


def with_flex_width(widget: Any, width: int, grow: int = 1) -> Any:
    """Give a widget in a row a starting `width` in pixels, and a weight for the spare room."""
    widget.styles = {"flex": f"{grow} 1 {width}px", "min-width": "0"}
    return widget


def two_columns(panel: Sequence[Any], result: Sequence[Any]) -> pn.FlexBox:
    """A narrow column and a wide one, or on a small screen one above the other."""
    columns = (
        pn.Column(*parts, styles={"flex": flex, "min-width": "0"}, sizing_mode="stretch_width")
        for parts, flex in ((panel, "1 1 330px"), (result, "3 1 420px"))
    )
    return pn.FlexBox(*columns, gap="0 16px", sizing_mode="stretch_width", margin=0)
