"""Draws the cards that compare the time-stepping schemes: errors, computing times and orders."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from subdiffusion import TemporalStudy
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Key,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    positive_or_nan,
)
from subdiffusion_app.charts.table import Column, Table, error_and_rate_columns, index_column
from subdiffusion_app.tabs.explore.errors import DASHES

# The label and the colour of each scheme.
SCHEME_STYLES = {
    "dg": ("DG", colours.BLUE),
    "l1": ("L1", colours.VERMILION),
    "l2-1sigma": ("L2-1σ", colours.GREEN),
}

Studies = Mapping[str, TemporalStudy]  # by scheme


def _log_chart(x: str, lines: list[Line], *extra_keys: Key) -> Chart:
    """A log-log chart of L² errors. `x` is the label of its horizontal axis."""
    y = log_axis("L² error", [line.y for line in lines])
    keys = [*(Key(name, colour) for name, colour in SCHEME_STYLES.values()), *extra_keys]
    return Chart(log_axis(x, [line.x for line in lines]), y, lines, keys)


def _list_by_scheme(texts: Iterable[str]) -> str:
    """Join one text for each scheme, as in "a for DG, b for L1 and c for L2-1σ"."""
    *first, last = (
        f"{text} for {name}" for text, (name, _) in zip(texts, SCHEME_STYLES.values(), strict=True)
    )
    return f"{', '.join(first)} and {last}"


def error_card(studies: Studies) -> Card:
    """The largest and the final error of each scheme against N."""
    lines = [
        Line(
            np.array(study.N, float),
            positive_or_nan(study.table[column].to_numpy()),
            SCHEME_STYLES[scheme][1],
            f"{SCHEME_STYLES[scheme][0]}, {name}",
            dash=dash,
            marker=6,
        )
        for scheme, study in studies.items()
        for (column, name), dash in zip(
            {"largest": "largest", "final": "at T"}.items(), DASHES, strict=True
        )
    ]
    last = [studies[scheme].table.iloc[-1] for scheme in SCHEME_STYLES]
    largest = _list_by_scheme(bold(row["largest_rate"], 2) for row in last)
    dg, l1, alikhanov = (bold(row["final_rate"], 2) for row in last)
    caption = (
        f"The largest error has the order {largest}, "
        f"Alikhanov's scheme. At T the orders are {dg}, {l1} and {alikhanov}."
    )
    chart = _log_chart("steps N", lines, Key("largest over all steps"), Key("at T", dash=DASHES[1]))
    return Card("steps", "Error against the number of steps", chart, caption)


def cost_card(studies: Studies) -> Card:
    """The largest error of each scheme against its computing time."""
    tables = {scheme: study.table for scheme, study in studies.items()}
    lines = [
        Line(
            1e3 * table["seconds"].to_numpy(),
            positive_or_nan(table["largest"].to_numpy()),
            SCHEME_STYLES[scheme][1],
            SCHEME_STYLES[scheme][0],
            marker=6,
        )
        for scheme, table in tables.items()
    ]
    last = [tables[scheme].iloc[-1] for scheme in SCHEME_STYLES]
    reached = (f"{short(row['largest'])} in {short(1e3 * row['seconds'])} ms" for row in last)
    caption = f"N = {last[0].name} gives {_list_by_scheme(reached)}. All use the same fast history."
    chart = _log_chart("computing time in ms", lines)
    return Card("cost", "Largest error against computing time", chart, caption)


def order_card(
    observed: pd.DataFrame, alpha: float, delta: float | None, gamma: float, note: str
) -> Card:
    """The observed and the predicted orders against γ. `note` is appended to the caption.

    `observed` holds the order of the largest error, indexed by γ, with a column for each scheme.
    """
    grid = np.linspace(1, 10, 181)
    lines = [Line(grid, np.minimum(grid * alpha, 2), label="min(γα, 2)", width=1.5)]
    caption = (
        f"For smooth data DG and L2-1σ reach 2 at γ = 2/α = {short(2 / alpha)}, and L1 stops at "
        f"2&nbsp;−&nbsp;α&nbsp;=&nbsp;{2 - alpha:.3g}."
    )
    if alpha == 1:
        lines = [Line(grid, np.full(len(grid), 3.0), label="order 3", width=1.5)]
        caption = (
            "At α = 1 smooth data need no grading: DG has the order 3, L1 is implicit Euler, and "
            "L2-1σ is Crank–Nicolson."
        )
    if delta is None:
        caption += " The regularity δ of this u₀ is not known."
    elif delta < 2:
        rough = np.minimum(grid * alpha * delta / 2, 3 if alpha == 1 else 2)
        lines.append(Line(grid, rough, label="γαδ/2", width=1.5, dash="dotted"))
        caption += f" With δ = {short(delta)}, expect γαδ/2 while the mesh sees the roughness."
    for scheme, (name, colour) in SCHEME_STYLES.items():
        lines.append(
            Line(
                observed.index.to_numpy(float), observed[scheme].to_numpy(), colour, name, marker=6
            )
        )
    y = linear_axis("order", [np.array([0, 2.2]), *(line.y.clip(-1, 5) for line in lines)])
    chart = Chart(Axis("grading γ", 0.8, 10.2), y, lines, keys_of(lines), cursor=gamma)
    return Card("order", "Observed order against γ", chart, caption + note)


def table_card(studies: Studies) -> Card:
    """The table of the errors and orders of all schemes."""
    columns: list[Column] = [index_column("N", studies["dg"].N)]
    for scheme, study in studies.items():
        name, smooth = SCHEME_STYLES[scheme][0], study.problem.delta == 2 and study.problem.covered
        expected = f"{study.predicted_order:.3g}" if smooth else ""
        latex = name.replace("σ", r"$\sigma$")
        pairs = [
            *error_and_rate_columns(
                study.table, "largest", f"{name} largest", f"{latex} largest", expected
            ),
            *error_and_rate_columns(
                study.table, "final", f"{name} at <i>T</i>", f"{latex} at $T$", ""
            ),
        ]
        columns += [
            # With fewer digits than on Explore, three schemes fit side by side.
            replace(column, name=f"{scheme}_{column.name}", style=style)
            for column, style in zip(pairs, 2 * ["{:.2e}", "{:.2f}"], strict=True)
        ]
    exact = studies["dg"].reference == "exact"
    reference = (
        "the exact solution of the semidiscrete system" if exact else "DG with 8 times the steps"
    )
    caption = f"L² errors on the mesh M = {studies['dg'].M}, against {reference}."
    return Card("step_rates", "Errors and orders in time", Table(columns), caption, wide=True)
