"""Merges a card with the corresponding card of a pinned result."""

from dataclasses import replace

import numpy as np

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Axis, Chart, Key
from subdiffusion_app.charts.table import Column, Table

MAIN_CURVE_WIDTH = 3  # a line of at least this width, in pixels, is one of its chart's main curves


def with_pinned(card: Card, pinned: Card | None) -> Card:
    """The card with the pinned columns or curves added. A card with an image stays as it is."""
    new, old = card.content, pinned and pinned.content
    if isinstance(new, Table) and isinstance(old, Table):
        return replace(card, content=join_tables(new, old), wide=True)
    if isinstance(new, Chart) and isinstance(old, Chart) and not new.image:
        return replace(card, content=_overlay(new, old))
    return card


def join_tables(new: Table, old: Table) -> Table:
    """An outer join of two tables on their first column. The columns of `old` say "pinned"."""
    rows = sorted({*new.columns[0].values, *old.columns[0].values})

    def aligned_columns(table: Table) -> list[Column]:
        first, *others = table.columns
        by_row = [dict(zip(first.values, column.values, strict=True)) for column in others]
        return [
            replace(column, values=[values.get(row, np.nan) for row in rows])
            for column, values in zip(others, by_row, strict=True)
        ]

    pinned = [
        replace(
            column,
            name=f"pinned_{column.name}",
            html=f'<span class="pinned">pinned {column.html}</span>',
            latex=f"pinned {column.latex}",
        )
        for column in aligned_columns(old)
    ]
    return replace(
        new, columns=[replace(new.columns[0], values=rows), *aligned_columns(new), *pinned]
    )


def _overlay(new: Chart, old: Chart) -> Chart:
    """Draw the pinned curves as wide, pale lines behind the new ones.

    Only labelled, coloured curves are taken, so predicted laws (in the colour of text), grey lines
    and single points are left out. If some of them are main curves, only those are drawn.
    """
    results = [
        line
        for line in old.lines
        if line.label and line.colour not in (colours.INK, colours.GREY) and len(line.x) > 1
    ]
    lines = [
        replace(line, label=f"pinned {line.label}", width=5, opacity=0.3, marker=0)
        for line in [line for line in results if line.width >= MAIN_CURVE_WIDTH] or results
    ]
    return replace(
        new,
        x=_covering_both(new.x, old.x),
        y=_covering_both(new.y, old.y),
        lines=[*lines, *new.lines],
        keys=[*new.keys, Key("pale: pinned", colours.GREY)],
    )


def _covering_both(new: Axis, old: Axis) -> Axis:
    """The new axis, widened to cover the old one too."""
    return replace(new, low=min(new.low, old.low), high=max(new.high, old.high))
