"""What a figure shows, as data. Bokeh, Matplotlib and HoloViews all draw from this."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from typing import Literal

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion_app.charts.colours import INK

Dash = Literal["solid", "dashed", "dotted"]

MOST_POINTS = 160


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False

    @property
    def ticks(self) -> list[float]:
        """1, 2, 5 ticks for a log axis so short that the usual labels would crowd; else none."""
        if not self.log or self.high > 125 * self.low:
            return []
        decades = range(floor(log10(self.low)), ceil(log10(self.high)) + 1)
        values = (float(f"{digit}e{power}") for power in decades for digit in (1, 2, 5))
        return [value for value in values if self.low <= value <= self.high]


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks the line. One with a `label` answers to hovering."""

    x: Array
    y: Array
    colour: str = INK
    label: str = ""
    width: float = 2.0
    dash: Dash = "solid"
    opacity: float = 1.0
    marker: float = 0.0  # the size of a dot at each point
    fill: float = 0.0  # the opacity of the area that it encloses
    handle: bool = False  # for a hand to take, and so left out where there is none


@dataclass(frozen=True)
class Key:
    """An entry of the legend."""

    label: str
    colour: str = INK
    dash: Dash = "solid"
    dot: bool = False  # for a single point, in place of a piece of line


@dataclass(frozen=True)
class Note:
    """Text that hangs below its point, and starts there. It hides what lies behind it."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Image:
    """`values[row, column]` fills the box (left, right, bottom, top), from the bottom up."""

    values: Array
    box: tuple[float, float, float, float]
    scale: Axis


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    lines: Sequence[Line] = ()
    keys: Sequence[Key] = ()
    guides: Sequence[Line] = ()  # lines that seldom change: a slope triangle, a mesh
    notes: Sequence[Note] = ()
    band: tuple[float, float] | None = None
    cursor: float | None = None
    image: Image | None = None
    equal_scales: bool = False

    def without_handles(self) -> "Chart":
        return replace(self, lines=[line for line in self.lines if not line.handle])


def keys_of(lines: Iterable[Line]) -> list[Key]:
    return [
        Key(line.label, line.colour, line.dash, len(line.x) == 1 and line.marker > 0)
        for line in lines
        if line.label
    ]


def thinned(count: int) -> Array:
    """Indices of time levels that lie evenly on a log axis, as many as a screen can show."""
    return np.unique(np.geomspace(1, count, min(4 * count, MOST_POINTS)).round().astype(int)) - 1


def positive(values: Array) -> Array:
    """One zero can blank a whole log axis."""
    return np.where(values > 0, values, np.nan)


def log_axis(label: str, series: Iterable[Array], decades: float = np.inf) -> Axis:
    """Around the positive values, but at most so many decades deep.

    The ends snap to quarter decades, so that the axis holds still while a slider moves a little.
    """
    values = np.concatenate([np.ravel(part) for part in series] or [np.empty(0)])
    values = values[np.isfinite(values) & (values > 0)]
    low, high = (log10(values.min()), log10(values.max())) if len(values) else (-2.0, 0.0)
    low = max(low, high - decades, -300)
    margin = max(0.015 * (high - low), (1 - high + low) / 2)
    return Axis(
        label, 10 ** (floor(4 * (low - margin)) / 4), 10 ** (ceil(4 * (high + margin)) / 4), True
    )


def linear_axis(label: str, series: Iterable[Array], margin: float = 0.05) -> Axis:
    values = np.concatenate([np.ravel(part) for part in series])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-200):
        return Axis(label, low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2)
    if not margin:
        return Axis(label, low, high)
    unit = 10 ** floor(log10(high - low)) / 20
    margin *= high - low
    return Axis(label, unit * floor((low - margin) / unit), unit * ceil((high + margin) / unit))
