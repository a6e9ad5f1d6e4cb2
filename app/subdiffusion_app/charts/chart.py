"""Describes a figure as plain data, from which Bokeh, Matplotlib and HoloViews all draw."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from typing import Literal

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion_app.charts.colours import INK

Dash = Literal["solid", "dashed", "dotted"]

MAX_POINTS = 160  # the most time levels that are drawn on a log axis


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False

    @property
    def ticks(self) -> list[float]:
        """Ticks at 1, 2 and 5 times the powers of ten, for a log axis of about two decades or less.

        For any other axis the list is empty, and the renderer chooses the ticks.
        """
        if not self.log or self.high > 125 * self.low:
            return []
        decades = range(floor(log10(self.low)), ceil(log10(self.high)) + 1)
        values = (float(f"{digit}e{power}") for power in decades for digit in (1, 2, 5))
        return [value for value in values if self.low <= value <= self.high]


@dataclass(frozen=True, eq=False)
class Line:
    """A polyline, with a gap at each NaN. Its `label` shows when the mouse hovers over it."""

    x: Array
    y: Array
    colour: str = INK
    label: str = ""
    width: float = 2.0
    dash: Dash = "solid"
    opacity: float = 1.0
    marker: float = 0.0  # the size of a dot at each point
    fill: float = 0.0  # the opacity of the area that it encloses
    handle: bool = False  # whether it marks points to drag; static figures leave it out


@dataclass(frozen=True)
class Key:
    """An entry of the legend."""

    label: str
    colour: str = INK
    dash: Dash = "solid"
    dot: bool = False  # whether its symbol is a dot instead of a short line


@dataclass(frozen=True)
class Note:
    """A text label on an opaque background, with its top left corner just below (x, y)."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Image:
    """`values[row, column]` fills the box (left, right, bottom, top), from the bottom up."""

    values: Array
    box: tuple[float, float, float, float]
    scale: Axis  # the label and the range of the colour bar


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure: two axes, and everything that is drawn between them."""

    x: Axis
    y: Axis
    lines: Sequence[Line] = ()
    keys: Sequence[Key] = ()  # the legend
    guides: Sequence[Line] = ()  # lines that seldom change, such as a slope triangle or a mesh
    notes: Sequence[Note] = ()
    band: tuple[float, float] | None = None  # a shaded range of x
    cursor: float | None = None  # the x of a vertical line
    image: Image | None = None
    equal_scales: bool = False  # whether a unit has the same length on both axes

    def without_handles(self) -> "Chart":
        return replace(self, lines=[line for line in self.lines if not line.handle])


def keys_of(lines: Iterable[Line]) -> list[Key]:
    """A legend entry for each line that has a label."""
    return [
        Key(line.label, line.colour, line.dash, len(line.x) == 1 and line.marker > 0)
        for line in lines
        if line.label
    ]


def log_spaced_indices(count: int) -> Array:
    """Up to `MAX_POINTS` indices below `count`, spaced evenly on a log scale."""
    return np.unique(np.geomspace(1, count, min(4 * count, MAX_POINTS)).round().astype(int)) - 1


def positive_or_nan(values: Array) -> Array:
    """Replace values that are not positive by NaN, since one zero can blank a whole log plot."""
    return np.where(values > 0, values, np.nan)


def log_axis(label: str, series: Iterable[Array], decades: float = np.inf) -> Axis:
    """A log axis that covers the positive values, down to `decades` below the largest.

    Its ends are rounded outwards to quarter decades, so that it stays fixed while a slider moves a
    little.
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
    """A linear axis that covers the finite values, plus the fraction `margin` at each end.

    With a margin, the ends are rounded outwards, so that small changes do not move the axis.
    """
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
