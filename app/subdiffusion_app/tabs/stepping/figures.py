"""The figures about time steps."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from subdiffusion import TemporalStudy
from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    positive,
)
from subdiffusion_app.charts.table import Column, Table, index_column, with_rate
from subdiffusion_app.tabs.explore.errors import DASHES

SCHEMES = {"dg": ("DG", colours.BLUE), "l1": ("L1", colours.VERMILION)}

Studies = Mapping[str, TemporalStudy]


def _log_chart(x: str, lines: list[Line]) -> Chart:
    y = log_axis("L² error", [line.y for line in lines])
    return Chart(log_axis(x, [line.x for line in lines]), y, lines, keys_of(lines))


def error_card(studies: Studies) -> Card:
    lines = [
        Line(
            np.array(study.N, float),
            positive(study.table[column].to_numpy()),
            SCHEMES[scheme][1],
            f"{SCHEMES[scheme][0]}, {name}",
            dash=dash,
            marker=6,
        )
        for scheme, study in studies.items()
        for (column, name), dash in zip(
            {"largest": "largest", "final": "at T"}.items(), DASHES, strict=True
        )
    ]
    dg, l1 = (studies[scheme].table.iloc[-1] for scheme in SCHEMES)
    caption = (
        f"The largest error over all steps has the order {bold(dg['largest_rate'], 2)} for "
        f"DG and {bold(l1['largest_rate'], 2)} for L1. At T the orders are "
        f"{bold(dg['final_rate'], 2)} and {bold(l1['final_rate'], 2)}."
    )
    return Card("steps", "Error against the number of steps", _log_chart("steps N", lines), caption)


def cost_card(studies: Studies) -> Card:
    tables = {scheme: study.table for scheme, study in studies.items()}
    lines = [
        Line(
            1e3 * table["seconds"].to_numpy(),
            positive(table["largest"].to_numpy()),
            SCHEMES[scheme][1],
            SCHEMES[scheme][0],
            marker=6,
        )
        for scheme, table in tables.items()
    ]
    dg, l1 = (tables[scheme].iloc[-1] for scheme in SCHEMES)
    caption = (
        f"With N = {dg.name}, DG reaches {short(dg['largest'])} in {short(1e3 * dg['seconds'])} "
        f"ms, and L1 {short(l1['largest'])} in {short(1e3 * l1['seconds'])} ms. Both use the same "
        "fast history."
    )
    chart = _log_chart("computing time in ms", lines)
    return Card("cost", "Largest error against computing time", chart, caption)


def mesh_card(t: Array, gamma: float) -> Card:
    N, T = len(t) - 1, t[-1]
    every = -(-N // 50)
    n = np.unique(np.append(np.arange(0, N, every), N))
    drops = np.column_stack([np.zeros(len(n)), n, np.full(len(n), np.nan)]).ravel()
    lines = [
        Line(np.array([0, T]), np.array([0.0, N]), colours.GREY, "uniform", 1.5, "dashed"),
        Line(t[n], n.astype(float), colours.BLUE, f"γ = {gamma:g}", marker=5),
    ]
    guide = Line(np.repeat(t[n], 3), drops, colours.BLUE, width=1, opacity=0.35)
    axes = linear_axis("time t", [t], 0.01), linear_axis("step n", [n], 0.01)
    caption = (
        f"Half of the steps end by t = {short(t[(N + 1) // 2])}. The first is {short(t[1])} long "
        f"and the last {short(T - t[-2])}."
    )
    if N == 1:
        caption = "A single step leaves nothing to grade."
    if every > 1:
        caption += f" One level in {every} is drawn."
    return Card("mesh", "The time mesh", Chart(*axes, lines, keys_of(lines), [guide]), caption)


def order_card(observed: pd.DataFrame, alpha: float, delta: float, gamma: float) -> Card:
    """`observed` holds the order of the largest error, indexed by γ, for each scheme."""
    grid = np.linspace(1, 10, 181)
    lines = [Line(grid, np.minimum(grid * alpha, 2), label="min(γα, 2)", width=1.5)]
    caption = (
        f"For smooth data DG follows min(γα, 2), which reaches 2 at γ = {short(2 / alpha)}, and "
        f"L1 stops at 2 − α = {2 - alpha:.3g}."
    )
    if alpha == 1:
        lines = [Line(grid, np.full(len(grid), 3.0), label="order 3", width=1.5)]
        caption = (
            "At α = 1 smooth data need no grading: DG has the order 3 at the levels, and L1 is "
            "the implicit Euler method."
        )
    if delta < 2:
        rough = np.minimum(grid * alpha * delta / 2, 3 if alpha == 1 else 2)
        lines.append(Line(grid, rough, label="γαδ/2", width=1.5, dash="dotted"))
        caption += (
            f" These data have δ = {delta:g}, so expect the dotted line, until the first step is "
            "too short for the mesh to see the roughness."
        )
    for scheme, (name, colour) in SCHEMES.items():
        lines.append(
            Line(
                observed.index.to_numpy(float), observed[scheme].to_numpy(), colour, name, marker=6
            )
        )
    y = linear_axis("order", [np.array([0, 2.2]), *(line.y.clip(-1, 5) for line in lines)])
    chart = Chart(Axis("grading γ", 0.8, 10.2), y, lines, keys_of(lines), cursor=gamma)
    return Card("order", "Observed order against γ", chart, caption)


def table_card(studies: Studies) -> Card:
    columns: list[Column] = [index_column("N", studies["dg"].N)]
    for scheme, study in studies.items():
        name, smooth = SCHEMES[scheme][0], study.problem.delta == 2 and study.problem.covered
        expected = f"{study.predicted_order:.3g}" if smooth else ""
        pairs = [
            *with_rate(study.table, "largest", f"{name} largest", f"{name} largest", expected),
            *with_rate(study.table, "final", f"{name} at <i>T</i>", f"{name} at $T$", ""),
        ]
        columns += [replace(column, name=f"{scheme}_{column.name}") for column in pairs]
    exact = studies["dg"].reference == "exact"
    against = (
        "the exact solution of the semidiscrete system" if exact else "DG with 8 times the steps"
    )
    caption = f"L² errors on the mesh M = {studies['dg'].M}, against {against}."
    return Card("step_rates", "Errors and orders in time", Table(columns), caption, wide=True)
