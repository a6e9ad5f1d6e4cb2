"""A card with the same card of a pinned result laid in."""

from dataclasses import replace

import numpy as np

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Axis, Chart, Key
from subdiffusion_app.charts.table import Column, Table

STRESSED = 3  # a line this wide is the one that its chart is about


def compared(card: Card, pinned: Card | None) -> Card:
    new, old = card.content, pinned and pinned.content
    if isinstance(new, Table) and isinstance(old, Table):
        return replace(card, content=joined(new, old), wide=True)
    if isinstance(new, Chart) and isinstance(old, Chart) and not new.image:
        return replace(card, content=_overlaid(new, old))
    return card


def joined(new: Table, old: Table) -> Table:
    """The columns of both, over the rows of either."""
    rows = sorted({*new.columns[0].values, *old.columns[0].values})

    def spread(table: Table) -> list[Column]:
        first, *others = table.columns
        known = [dict(zip(first.values, column.values, strict=True)) for column in others]
        return [
            replace(column, values=[values.get(row, np.nan) for row in rows])
            for column, values in zip(others, known, strict=True)
        ]

    pinned = [
        replace(
            column,
            name=f"pinned_{column.name}",
            html=f'<span class="pinned">pinned {column.html}</span>',
            latex=f"pinned {column.latex}",
        )
        for column in spread(old)
    ]
    return replace(new, columns=[replace(new.columns[0], values=rows), *spread(new), *pinned])


def _overlaid(new: Chart, old: Chart) -> Chart:
    """The pinned results as wide, pale lines behind the new. Laws, in ink, and marks stay out."""
    results = [
        line
        for line in old.lines
        if line.label and line.colour not in (colours.INK, colours.GREY) and len(line.x) > 1
    ]
    lines = [
        replace(line, label=f"pinned {line.label}", width=5, opacity=0.3, marker=0)
        for line in [line for line in results if line.width >= STRESSED] or results
    ]
    return replace(
        new,
        x=_around(new.x, old.x),
        y=_around(new.y, old.y),
        lines=[*lines, *new.lines],
        keys=[*new.keys, Key("pale: pinned", colours.GREY)],
    )


def _around(new: Axis, old: Axis) -> Axis:
    return replace(new, low=min(new.low, old.low), high=max(new.high, old.high))
