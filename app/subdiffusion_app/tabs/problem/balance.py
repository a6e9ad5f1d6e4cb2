"""The mean, the total or the flux through each part of the boundary, against time."""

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
    positive,
    thinned,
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
DECADES = 6  # of a log axis
SETTLED = 0.03  # a flux can be infinite at t = 0, so its axis fits the times from this share of T
BALANCE = "A constant inflow g raises the total as <nobr>g t<sup>α</sup>/Γ(1+α)</nobr>."


def history(solution: Solution, quantity: str) -> pd.DataFrame:
    """Indexed by t, with one column, or for the flux one for each part."""
    if quantity == "flux":
        return solution.flux
    values = solution.mean if quantity == "mean" else solution.mass
    return pd.DataFrame({quantity: values}, pd.Index(solution.t, name="t"))


def table(solution: Solution) -> pd.DataFrame:
    flux = solution.flux.add_prefix("inflow ")
    return pd.concat([history(solution, "mean"), history(solution, "total"), flux], axis=1)


@dataclass(frozen=True)
class Balance:
    quantity: str
    own: pd.DataFrame
    colour: str
    others: Sequence[Any]  # each a history with its label, colour and dashes

    def card(self, n: int, log: bool) -> Card:
        lines = self._lines(self.own, self.colour)
        keys = keys_of(lines)
        for other, label, colour, dash in self.others:
            behind = [
                replace(line, label=f"{label}: {line.label}", dash=dash, width=1.6)
                for line in self._lines(other, colour)
            ]
            if dash == "solid":  # the parts' colours would not tell it from our own
                behind = [replace(line, colour=colour) for line in behind]
            keys.append(Key(label, behind[0].colour if len(behind) == 1 else colours.GREY, dash))
            lines = [*behind, *lines]
        t, label = self.own.index[n], LABELS[self.quantity]
        x, y, lines = self._on_log_axes(lines) if log else self._on_linear_axes(lines)
        chart = Chart(x, y, lines, keys, cursor=t or None)
        title = f"{label.split()[0].capitalize()} against time"
        # A plot cannot change the kind of its axes, so each kind is a card of its own.
        return Card("balance_log" if log else "balance", title, chart, self._caption(n))

    def _lines(self, frame: pd.DataFrame, colour: str) -> list[Line]:
        count = len(frame)
        shown = np.union1d(thinned(count), np.linspace(0, count - 1, 200).astype(int))
        t, values = frame.index.to_numpy()[shown], frame.to_numpy()[shown]
        shades = cycle(PART_COLOURS if self.quantity == "flux" else [colour])
        return [
            Line(t, column, shade, name, 2.5)
            for name, column, shade in zip(frame, values.T, shades, strict=False)
        ]

    def _on_linear_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        start = SETTLED * (self.quantity == "flux")
        settled = [line.y[line.x >= start * line.x[-1]] for line in lines]
        y = linear_axis(LABELS[self.quantity], [np.zeros(1), *settled])
        reach = 2 * y.low - y.high, 2 * y.high - y.low
        x = linear_axis("time t", [line.x for line in lines], margin=0)
        return x, y, [replace(line, y=line.y.clip(*reach)) for line in lines]

    def _on_log_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        label = LABELS[self.quantity]
        if any((line.y < 0).any() for line in lines):
            label = f"|{label}|"
        lines = [replace(line, x=line.x[1:], y=positive(abs(line.y[1:]))) for line in lines]
        x = log_axis("time t", [line.x for line in lines], DECADES)
        return x, log_axis(label, [line.y[line.x >= x.low] for line in lines], DECADES), lines

    def _caption(self, n: int) -> str:
        t, row = self.own.index[n], self.own.iloc[n]
        if self.quantity != "flux":
            return f"At t = {short(t)} the {self.quantity} is <b>{short(row.iloc[0])}</b>."
        if n == 0:
            return f"The inflow has no value at t = 0. {BALANCE}"
        inflows = ", ".join(
            f"<b>{short(value)}</b> ({escape(part)})" for part, value in row.items()
        )
        return f"At t = {short(t)} the inflow is {inflows}. {BALANCE}"
