"""Draws the cards that compare the time-stepping schemes: errors, computing times and orders."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from subdiffusion import TemporalStudy
from subdiffusion.remarks import in_words
from subdiffusion.studies.temporal import RADAU_REFINEMENT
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
    "l1": ("L1", colours.ORANGE),
    "l2-1sigma": ("L2-1σ", colours.GREEN),
    "radau": ("Radau", colours.VIOLET),
}
RADAU_GAMMAS = (1, 2, 4, 6, 10)  # the gradings for which its order is measured

Studies = Mapping[str, TemporalStudy]  # by scheme. Radau has its own N, and is missing if it fails.


def _log_chart(x: str, lines: list[Line], *extra_keys: Key) -> Chart:
    """A log-log chart of L² errors. `x` is the label of its horizontal axis."""
    y = log_axis("L² error", [line.y for line in lines])
    keys = [*(Key(name, colour) for name, colour in SCHEME_STYLES.values()), *extra_keys]
    return Chart(log_axis(x, [line.x for line in lines]), y, lines, keys)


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
    last = {scheme: study.table.iloc[-1] for scheme, study in studies.items()}
    largest = (
        f"{bold(row['largest_rate'], 2)} for {SCHEME_STYLES[scheme][0]}"
        for scheme, row in last.items()
    )
    final = (bold(row["final_rate"], 2) for row in last.values())
    caption = (
        f"The largest error has the order {in_words(largest)}. At T the orders are "
        f"{in_words(final)}. L2-1σ is Alikhanov's scheme."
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
    last = {SCHEME_STYLES[scheme][0]: table.iloc[-1] for scheme, table in tables.items()}
    reached = {
        name: f"{short(row['largest'])} in {short(1e3 * row['seconds'])} ms"
        for name, row in last.items()
    }
    radau = reached.pop("Radau", None)
    others = in_words(f"{text} for {name}" for name, text in reached.items())
    caption = f"N = {last['DG'].name} gives {others}."
    if radau:
        caption += (
            f" Radau gives {radau} with N = {last['Radau'].name}; its steps are not compiled."
        )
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
    radau = Line(
        grid, np.minimum(grid * alpha, 5), SCHEME_STYLES["radau"][1], "min(γα, 5)", 1, "dashed"
    )
    caption = (
        f"For smooth data DG and L2-1σ reach 2 at γ = 2/α = {short(2 / alpha)}, and L1 stops at "
        f"2&nbsp;−&nbsp;α&nbsp;=&nbsp;{2 - alpha:.3g}. Radau follows γα up to 4 or 5."
    )
    if alpha == 1:
        lines = [Line(grid, np.full(len(grid), 3.0), label="order 3", width=1.5)]
        radau = replace(radau, y=np.full(len(grid), 5.0), label="order 5")
        caption = (
            "At α = 1 smooth data need no grading: DG has the order 3, L1 is implicit Euler, "
            "L2-1σ is Crank–Nicolson, and Radau has the order 5."
        )
    lines.append(radau)
    if delta is None:
        caption += " The regularity δ of this u₀ is not known."
    elif delta < 2:
        rough = np.minimum(grid * alpha * delta / 2, 3 if alpha == 1 else 2)
        lines.append(Line(grid, rough, label="γαδ/2", width=1.5, dash="dotted"))
        caption += f" With δ = {short(delta)}, expect γαδ/2 while the mesh sees the roughness."
    for scheme, (name, colour) in SCHEME_STYLES.items():
        orders = observed[scheme].loc[list(RADAU_GAMMAS)] if scheme == "radau" else observed[scheme]
        lines.append(Line(orders.index.to_numpy(float), orders.to_numpy(), colour, name, marker=6))
    shown = [np.array([0, 2.2]), *(line.y.clip(-1, 5.5) for line in lines)]
    x, y = Axis("grading γ", 0.8, 10.2), linear_axis("order", shown)
    chart = Chart(x, y, lines, keys_of(lines), cursor=gamma)
    return Card("order", "Observed order against γ", chart, caption + note)


def table_card(studies: Studies) -> Card:
    """The table of the errors and orders of schemes that have the same N, or of Radau alone."""
    first = next(iter(studies.values()))
    columns: list[Column] = [index_column("N", first.N)]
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
    is_radau = first.scheme == "radau"
    reference = (
        f"Radau with N = {RADAU_REFINEMENT * first.N[-1]}"
        if is_radau
        else "DG with 8 times the steps"
    )
    if first.reference == "exact":
        reference = "the exact solution of the semidiscrete system"
    caption = f"L² errors on the mesh M = {first.M}, against {reference}."
    if is_radau:
        caption += (
            " Radau IIA has three stages and needs few steps. With so few, its largest error may "
            "not yet show the order that it tends to."
        )
        title = "Errors and orders of Radau steps"
        return Card("radau_rates", title, Table(columns), caption, wide=True)
    return Card("step_rates", "Errors and orders in time", Table(columns), caption, wide=True)
