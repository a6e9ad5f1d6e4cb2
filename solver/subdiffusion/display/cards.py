"""A result's title, table and remarks, as text and as HTML."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def _cell(column: object, value: object) -> str:
    """A table entry in the paper's format: errors as 1.9861e-04, rates as 2.0010."""
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return ""
    return f"{value:.4f}" if "rate" in str(column) or "slope" in str(column) else f"{value:.4e}"


def _formatted(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.apply(lambda column: column.map(lambda value: _cell(column.name, value)))


def text(title: str, notes: Iterable[str], table: "pd.DataFrame") -> str:
    return "\n".join([title, _formatted(table).to_string(), *notes])


def card(title: str, notes: Iterable[str], table: "pd.DataFrame") -> str:
    body = _formatted(table).to_html(border=0)
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<div><p><b>{escape(title)}</b></p>{body}{paragraphs}</div>"
