"""Plots a quantity against time: a mean, the total, the fluxes, a value or the variance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.problem.problem import model_of
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, CardAction, fixed, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Key,
    Line,
    Note,
    keys_of,
    linear_axis,
    log_axis,
    log_spaced_indices,
)
from subdiffusion_app.tabs.problem.quantities import Quantity

# For each kind of quantity, its name in the title and the label of its axis.
WORDS = {
    "mean": ("Mean", "mean of u"),
    "total": ("Total", "total ∫u"),
    "released": ("Share released", "1 − total / initial total"),
    "flux": ("Inflow", "inflow"),
    "point": ("Value at the point", "u"),
    "variance": ("Mean squared displacement", "variance of the position"),
}
DECADES = 6  # the most decades on a log axis
# A flux can be infinite at t = 0, so its axis ignores the times before this fraction of T.
FLUX_START = 0.03
INFLOW_NOTE = "A constant inflow g raises the total as <nobr>g t<sup>α</sup>/Γ(1+α)</nobr>."
# With another memory, the inflow is not the rate of change of the total.
MEMORY_NOTES = {
    "flux": "It is all that crosses the boundary, also what then rests.",
    "total": "If a part is immobile, this is the mobile part alone.",
    "released": "If a part is immobile, this counts the mobile part alone.",
    "mean": "If a part is immobile, this is the mobile part alone.",
}


@dataclass(frozen=True)
class Balance:
    """The history of one quantity, ready to be drawn beside those of other solutions."""

    quantity: Quantity
    problem: sd.Problem
    main: pd.DataFrame
    others: Sequence[Any]  # tuples (history, label, colour, dash)
    resolution: float = 0.0  # smaller values are within the error of the solve

    @property
    def _label(self) -> str:
        label = WORDS[self.quantity.kind][1]
        return label.replace("∫u", "∫cu") if self.problem.capacity != 1 else label

    def card(self, n: int, log: bool) -> Card:
        """The plot, on linear or log axes, with a cursor at the level n."""
        own = lines = self._lines(self.main)
        keys = keys_of(lines)
        for other, label, colour, dash in self.others:
            behind = [
                replace(line, label=f"{label}: {line.label}", colour=colour, dash=dash, width=1.6)
                for line in self._lines(other)
            ]
            keys.append(Key(label, colour, dash))
            lines = [*behind, *lines]
        t = self.main.index[n]
        x, y, lines = self._on_log_axes(lines) if log else self._on_linear_axes(lines)
        chart = Chart(x, y, lines, keys, cursor=t or None)
        caption = self._caption(n)
        if log and len(own) == 1:
            caption += _slope_text(lines[-1], t)
        if log and self.quantity.kind == "variance":
            chart, crossover = _with_asymptotes(chart, lines[-1])
            caption += crossover
        title = f"{WORDS[self.quantity.kind][0]} against time"
        # A Bokeh figure cannot switch between linear and log axes, so each has its own card key.
        key = "balance_log" if log else "balance"
        switch = CardAction("Linear axes" if log else "Log axes", {"log_axes": not log})
        return Card(key, title, chart, caption + self._note(), actions=[switch])

    def _lines(self, frame: pd.DataFrame) -> list[Line]:
        count = len(frame)
        shown = np.union1d(log_spaced_indices(count), np.linspace(0, count - 1, 200).astype(int))
        t, values = frame.index.to_numpy()[shown], frame.to_numpy()[shown]
        shades = cycle((colours.SOLUTION, *colours.SERIES))
        return [
            Line(t, column, shade, name, 2.5)
            for name, column, shade in zip(frame, values.T, shades, strict=False)
        ]

    def _on_linear_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        start = FLUX_START if self.quantity.kind == "flux" else 0.0
        settled = [line.y[line.x >= start * line.x[-1]] for line in lines]
        y = linear_axis(self._label, [np.zeros(1), *settled])
        limits = 2 * y.low - y.high, 2 * y.high - y.low
        x = linear_axis("time t", [np.zeros(1), *(line.x for line in lines)], margin=0)
        return x, y, [replace(line, y=line.y.clip(*limits)) for line in lines]

    def _on_log_axes(self, lines: list[Line]) -> tuple[Axis, Axis, list[Line]]:
        label = self._label
        if any((line.y < -self.resolution).any() for line in lines):
            label = f"|{label}|"

        def resolved(values: Array) -> Array:
            return np.where(abs(values) > self.resolution, abs(values), np.nan)

        lines = [
            replace(line, x=line.x[line.x > 0], y=resolved(line.y[line.x > 0])) for line in lines
        ]
        times = [np.append(line.x[np.isfinite(line.y)], line.x[-1]) for line in lines]
        x = log_axis("time t", times, DECADES)
        return x, log_axis(label, [line.y[line.x >= x.low] for line in lines], DECADES), lines

    def _caption(self, n: int) -> str:
        t, row = self.main.index[n], self.main.iloc[n]
        if self.quantity.kind != "flux":
            return f"At t = {short(t)} the {self.quantity.name} is {self._number(row.iloc[0])}."
        if t == 0:
            return "The inflow has no value at t = 0."
        inflows = ", ".join(
            f"{self._number(value)} ({escape(part)})" for part, value in row.items()
        )
        return f"At t = {short(t)} the inflow is {inflows}."

    def _number(self, value: float) -> str:
        if 0 < abs(value) < self.resolution:
            return f"<b>0</b> ± {short(float(f'{self.resolution:.0e}'))}"
        return f"<b>{short(value)}</b>"

    def _note(self) -> str:
        notes = MEMORY_NOTES if model_of(self.problem).memory else {"flux": INFLOW_NOTE}
        return f" {notes.get(self.quantity.kind, '')}".rstrip()


def _slopes(line: Line) -> Array:
    """The slope of a curve on log axes, at each of its points."""
    if len(line.x) < 2:
        return np.full(len(line.x), np.nan)
    return np.gradient(np.log(line.y), np.log(line.x))


def _slope_text(line: Line, t: float) -> str:
    slope = np.interp(t, line.x, _slopes(line), left=np.nan)
    return f" The slope there is <b>{fixed(slope, 2)}</b>." if np.isfinite(slope) else ""


def _with_asymptotes(chart: Chart, line: Line) -> tuple[Chart, str]:
    """Add the tangents at both ends of the curve. The text says where they meet."""
    slopes = _slopes(line)
    usable = np.flatnonzero(np.isfinite(slopes) & (line.x >= chart.x.low))
    if len(usable) < 2:
        return chart, ""
    ends = usable[[0, -1]]
    slopes, log_t, log_y = slopes[ends], np.log(line.x[ends]), np.log(line.y[ends])
    guides, notes = [], []
    for slope, at, value, share in zip(slopes, log_t, log_y, (0.1, 0.78), strict=True):
        x = np.append(log_t, np.interp(share, (0, 1), log_t))
        y = np.exp((value + slope * (x - at)).clip(-600, 600))
        guides.append(Line(line.x[ends], y[:2], width=1, dash="dotted"))
        below = min(y[2], np.interp(np.exp(x[2]), line.x, line.y)) / 1.3
        notes.append(Note(np.exp(x[2]), below, f"slope {fixed(slope, 2)}"))
    text = ""
    if abs(gap := slopes[0] - slopes[1]) > 0.05:
        meeting = (log_y[1] - log_y[0] + slopes[0] * log_t[0] - slopes[1] * log_t[1]) / gap
        if log_t[0] < meeting < log_t[1]:
            crossover = short(float(f"{np.exp(meeting):.2g}"))
            text = f" The dotted tangents cross at t = <b>{crossover}</b>."
    return replace(chart, guides=guides, notes=notes), text
