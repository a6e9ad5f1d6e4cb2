"""Draws a chart with Matplotlib, for exported files, static notebook images and animations."""

import io
import textwrap
import threading
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Chart

TITLE_WIDTH = 52  # characters in a line of the title, so that it fits beside a legend

matplotlib_lock = threading.Lock()  # all threads share Matplotlib's text layout


def render(chart: Chart, title: str, kind: str, dpi: int = 300) -> bytes:
    """The bytes of an "svg" or a "png" file, on white, as wide as the text of a printed page."""
    with matplotlib_lock:
        figure = Figure(figsize=(6.2, 4.0), layout="constrained", facecolor="white")
        Plot(figure.subplots()).show(chart, title)
        if chart.keys:
            figure.legend(
                handles=legend_keys(chart), loc="outside right upper", frameon=False, fontsize=9
            )
        stream = io.BytesIO()
        figure.savefig(stream, format=kind, dpi=dpi)
        return stream.getvalue()


class Plot:
    """Axes that can show one chart after another."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self._image: Any = None
        self._scales: object = None
        axes.spines[["top", "right"]].set_visible(False)

    def show(self, chart: Chart, title: str) -> None:
        axes = self.axes
        for old in (*axes.lines, *axes.patches, *axes.texts):
            old.remove()
        title = "\n".join(_wrap(line) for line in title.splitlines())
        axes.set_title(title, fontsize=11, y=1, parse_math=False)
        if chart.image:
            self._show_image(chart)
        else:
            axes.grid(alpha=0.25)
        if self._scales != (chart.x, chart.y):
            self._scales = (chart.x, chart.y)
            _set_axes(axes, chart)
        _draw(axes, chart)

    def _show_image(self, chart: Chart) -> None:
        image = chart.image
        assert image is not None
        if self._image is None:
            self._image = self.axes.imshow(
                image.values,
                origin="lower",
                extent=image.box,
                aspect="equal" if chart.equal_scales else "auto",
                interpolation="nearest",
            )
            self.axes.figure.colorbar(self._image, label=image.scale.label)
        self._image.set(data=image.values, clim=(image.scale.low, image.scale.high))


def _wrap(line: str) -> str:
    """Wrap a line of the title, but never between a name and its value."""
    unbreakable = line.replace(" = ", "\xa0=\xa0")
    return textwrap.fill(unbreakable, TITLE_WIDTH).replace("\xa0", " ")


def _set_axes(axes: Axes, chart: Chart) -> None:
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    for matplotlib_axis, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        matplotlib_axis.set_label_text(axis.label, parse_math=False)
        if axis.ticks:
            matplotlib_axis.set_ticks(axis.ticks, [f"{tick:g}" for tick in axis.ticks])
            matplotlib_axis.set_ticks([], minor=True)


def _draw(axes: Axes, chart: Chart) -> None:
    if chart.band:
        axes.axvspan(*chart.band, color=colours.GREY, alpha=0.16, linewidth=0)
    for line in [*chart.guides, *chart.without_handles().lines]:
        colour = colours.resolve(line.colour, False)
        if line.fill:
            axes.fill(line.x, line.y, color=colour, alpha=line.fill, linewidth=0)
        axes.plot(
            line.x,
            line.y,
            color=(colour, line.opacity),
            linewidth=0.7 * line.width,
            linestyle=line.dash,
            marker="o" if line.marker else "",
            markersize=0.8 * line.marker,
            markerfacecolor=colour,
            markeredgewidth=0,
        )
    for note in chart.notes:
        axes.annotate(
            note.text,
            (note.x, note.y),
            (0, -3),
            textcoords="offset points",
            ha="left",
            va="top",
            size=9,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
            parse_math=False,
        )


def legend_keys(chart: Chart) -> list[Line2D]:
    """Matplotlib's handles for the chart's legend."""
    return [
        Line2D(
            [],
            [],
            color=colours.resolve(key.colour, False),
            linestyle="" if key.dot else key.dash,
            marker="o" if key.dot else "",
            label=key.label.replace("$", r"\$"),
        )
        for key in chart.keys
    ]
