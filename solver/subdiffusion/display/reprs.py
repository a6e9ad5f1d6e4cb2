"""Formats a result's title, table and remarks, for its `__repr__` and its `_repr_html_`."""

from collections.abc import Iterable
from html import escape
from math import isnan
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def _format_entry(column: object, value: object) -> str:
    """A table entry in the paper's format: errors as 1.9861e-04, rates as 2.0010."""
    if not isinstance(value, float):
        return str(value)
    if isnan(value):
        return ""
    return f"{value:.4f}" if "rate" in str(column) or "slope" in str(column) else f"{value:.4e}"


def _format_table(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.apply(lambda column: column.map(lambda value: _format_entry(column.name, value)))


def as_text(title: str, remarks: Iterable[str], table: "pd.DataFrame") -> str:
    return "\n".join([title, _format_table(table).to_string(), *remarks])


def as_html(title: str, remarks: Iterable[str], table: "pd.DataFrame") -> str:
    body = _format_table(table).to_html(border=0)
    paragraphs = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    return f"<div><p><b>{escape(title)}</b></p>{body}{paragraphs}</div>"
