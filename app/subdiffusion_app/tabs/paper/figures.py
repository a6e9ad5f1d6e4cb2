"""Lays out the paper's tables, with the computed values beside the printed ones."""

import pandas as pd

from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.table import Column, Table


def table_cards(tables: pd.DataFrame) -> list[Card]:
    """A card for each norm, from the result of `sd.paper.tables`."""
    cards = []
    for number, (norm, name) in enumerate({"L2": "L²", "H1": "H¹"}.items(), start=1):
        part = tables[norm].reset_index()
        # For each column: its header in HTML and in LaTeX, and the format of its numbers.
        layout = {
            "alpha": ("α", r"$\alpha$", "{:g}"),
            "M": ("<i>M</i>", "$M$", "{}"),
            "error": ("computed", "computed", "{:.4e}"),
            "printed": ("printed", "printed", "{:.4e}"),
            "gap": ("rel. gap", "rel. gap", "{:.1e}"),
            "rate": ("rate", "rate", "{:.4f}"),
            "printed_rate": ("printed rate", "printed rate", "{:.4f}"),
        }
        columns = [
            Column(key, html, latex, part[key].tolist(), style)
            for key, (html, latex, style) in layout.items()
        ]
        caption = (
            f"The largest relative gap in an error is <b>{short(part['gap'].abs().max())}</b>, and "
            f"the largest gap in a rate {short((part['rate'] - part['printed_rate']).abs().max())}."
        )
        title = f"Table {number}: weighted {name} errors"
        cards.append(Card(f"table{number}", title, Table(columns), caption))
    return cards
