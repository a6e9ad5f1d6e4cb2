"""A chart in Matplotlib, for print and for the still pictures of a notebook."""

import io
import threading

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Chart

_drawing = threading.Lock()  # Matplotlib's typesetter is shared by all threads


def rendered(chart: Chart, title: str, kind: str, dpi: int = 300) -> bytes:
    """The bytes of an "svg" or a "png" file, on white, as wide as a page's text."""
    with _drawing:
        stream = io.BytesIO()
        _figure(chart, title).savefig(stream, format=kind, dpi=dpi)
        return stream.getvalue()


def _figure(chart: Chart, title: str) -> Figure:
    figure = Figure(figsize=(6.2, 4.0), layout="constrained", facecolor="white")
    axes = figure.subplots()
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label)
    for ruler, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        if axis.ticks:
            ruler.set_ticks(axis.ticks, [f"{tick:g}" for tick in axis.ticks])
            ruler.set_ticks([], minor=True)
    axes.set_title(title, fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    if chart.image:
        scale = chart.image.scale
        picture = axes.imshow(
            chart.image.values,
            origin="lower",
            extent=chart.image.box,
            vmin=scale.low,
            vmax=scale.high,
            aspect="equal" if chart.equal_scales else "auto",
            interpolation="nearest",
        )
        figure.colorbar(picture, label=scale.label)
    else:
        axes.grid(alpha=0.25)
    if chart.band:
        axes.axvspan(*chart.band, color=colours.GREY, alpha=0.16, linewidth=0)
    for line in [*chart.guides, *chart.lines]:
        colour = colours.resolved(line.colour, False)
        if line.fill:
            axes.fill(line.x, line.y, color=colour, alpha=line.fill, lw=0)
        axes.plot(
            line.x,
            line.y,
            color=(colour, line.opacity),
            markerfacecolor=colour,
            markeredgewidth=0,
            linewidth=0.7 * line.width,
            linestyle=line.dash,
            marker="o" if line.marker else "",
            markersize=0.8 * line.marker,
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
        )
    if chart.keys:
        handles = [
            Line2D(
                [],
                [],
                color=colours.resolved(key.colour, False),
                linestyle="" if key.dot else key.dash,
                marker="o" if key.dot else "",
                label=key.label,
            )
            for key in chart.keys
        ]
        figure.legend(handles=handles, loc="outside right upper", frameon=False, fontsize=9)
    return figure
