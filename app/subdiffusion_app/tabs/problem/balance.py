"""Plots the mean, the total, or the flux through each part of the boundary, against time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from subdiffusion import Solution
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Key,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    log_spaced_indices,
    positive_or_nan,
)

PART_COLOURS = (
    colours.BLUE,
    colours.ORANGE,
    colours.GREEN,
    colours.VIOLET,
    colours.PINK,
    colours.SKY,
)
LABELS = {"mean": "mean of u", "total": "total ∫u", "flux": "inflow"}
TITLES = {"mean": "Mean against time", "total": "Total against time", "flux": "Inflow against time"}
DECADES = 6  # the most decades on a log axis
# A flux can be infinite at t = 0, so its axis ignores the times before this fraction of T.
FLUX_START = 0.03
INFLOW_NOTE = "A constant inflow g raises the total as <nobr>g t<sup>α</sup>/Γ(1+α)</nobr>."


def history(solution: Solution, quantity: str) -> pd.DataFrame:
    """The quantity as a table indexed by t. The flux has a column for each boundary part."""
    if quantity == "flux":
        return solution.flux
    values = solution.mean if quantity == "mean" else solution.mass
    return pd.DataFrame({quantity: values}, pd.Index(solution.t, name="t"))


def table(solution: Solution) -> pd.DataFrame:
    """The mean, the total and the fluxes in one table, for export."""
    flux = solution.flux.add_prefix("inflow ")
    return pd.concat([history(solution, "mean"), history(solution, "total"), flux], axis=1)


@dataclass(frozen=True)
class Balance:
    """The history of one quantity, ready to be drawn beside those of other solutions."""

    quantity: str
    main: pd.DataFrame
    colour: str
    others: Sequence[Any]  # tuples (history, label, colour, dash)
    has_capacity: bool

    @property
    def _label(self) -> str:
        return LABELS[self.quantity].replace("∫u", "∫cu" if self.has_capacity else "∫u")

    def card(self, n: int, log: bool) -> Card:
        """The plot, on linear or log axes, with a cursor at the level n."""
        lines = self._lines(self.main, self.colour)
        keys = keys_of(lines)
        for other, label, colour, dash in self.others:
            behind = [
                replace(line, label=f"{label}: {line.label}", dash=dash, width=1.6)
                for line in self._lines(other, colour)
            ]
            if dash == "solid":  # with the parts' colours it would look like the main solution
                behind = [replace(line, colour=colour) for line in behind]
            keys.append(Key(label, behind[0].colour if len(behind) == 1 else colours.GREY, dash))
            lines = [*behind, *lines]
        t = self.main.index[n]
        x, y, lines = self._on_log_axes(lines) if log else self._on_linear_axes(lines)
        chart = Chart(x, y, lines, keys, cursor=t or None)
        title = TITLES[self.quantity]
        # A Bokeh figure cannot switch between linear and log axes, so each has its own card key.
        return Card("balance_log" if log else "balance", title, chart, self._caption(n))

    def _lines(self, frame: pd.DataFrame, colour: str) -> list[Line]:
        count = len(frame)
        shown = np.union1d(log_spaced_indices(count), np.linspace(0, count - 1, 200).astype(int))
        t, values = frame.index.to_numpy()[shown], frame.to_numpy()[shown]
        shades = cycle(PART_COLOURS if self.quantity == "flux" else [colour])
        return [
            Line(t, column, shade, name, 2.5)
            for name, column, shade in zip(frame, values.T, shades, strict=False)
        ]

    def _on_linear_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        start = FLUX_START if self.quantity == "flux" else 0.0
        settled = [line.y[line.x >= start * line.x[-1]] for line in lines]
        y = linear_axis(self._label, [np.zeros(1), *settled])
        limits = 2 * y.low - y.high, 2 * y.high - y.low
        x = linear_axis("time t", [line.x for line in lines], margin=0)
        return x, y, [replace(line, y=line.y.clip(*limits)) for line in lines]

    def _on_log_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        label = self._label
        if any((line.y < 0).any() for line in lines):
            label = f"|{label}|"
        lines = [replace(line, x=line.x[1:], y=positive_or_nan(abs(line.y[1:]))) for line in lines]
        x = log_axis("time t", [line.x for line in lines], DECADES)
        return x, log_axis(label, [line.y[line.x >= x.low] for line in lines], DECADES), lines

    def _caption(self, n: int) -> str:
        t, row = self.main.index[n], self.main.iloc[n]
        if self.quantity != "flux":
            return f"At t = {short(t)} the {self.quantity} is <b>{short(row.iloc[0])}</b>."
        if n == 0:
            return f"The inflow has no value at t = 0. {INFLOW_NOTE}"
        inflows = ", ".join(
            f"<b>{short(value)}</b> ({escape(part)})" for part, value in row.items()
        )
        return f"At t = {short(t)} the inflow is {inflows}. {INFLOW_NOTE}"
