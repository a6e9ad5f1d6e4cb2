"""Converts a chart to a HoloViews overlay, which a notebook user can compose and restyle."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used below

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Chart


def overlay(chart: Chart, title: str) -> Any:
    x, y = hv.Dimension("x", label=chart.x.label), hv.Dimension("y", label=chart.y.label)
    layers = []
    if chart.image:
        left, right, bottom, top = chart.image.box
        scale = chart.image.scale
        image = hv.Image(
            chart.image.values[::-1], [x, y], [scale.label], bounds=(left, bottom, right, top)
        )
        layers.append(
            image.opts(cmap="viridis", colorbar=True, clim=(scale.low, scale.high), backend="bokeh")
        )
    if chart.band:
        layers.append(hv.VSpan(*chart.band).opts(color=colours.GREY, alpha=0.16, backend="bokeh"))
    for line in [*chart.guides, *chart.without_handles().lines]:
        colour = colours.resolve(line.colour, dark=False)
        if line.fill:
            area = hv.Polygons([{"x": line.x, "y": line.y}], [x, y])
            layers.append(area.opts(color=colour, alpha=line.fill, line_width=0, backend="bokeh"))
        curve = hv.Curve((line.x, line.y), x, y, label=line.label)
        layers.append(
            curve.opts(
                color=colour,
                line_width=line.width,
                line_dash=line.dash,
                alpha=line.opacity,
                backend="bokeh",
            )
        )
        if line.marker:
            layers.append(hv.Scatter(curve).opts(color=colour, size=line.marker, backend="bokeh"))
    layers += [
        hv.Text(n.x, n.y, n.text, fontsize=9, halign="left", valign="top") for n in chart.notes
    ]
    return hv.Overlay(layers).opts(
        title=title,
        logx=chart.x.log,
        logy=chart.y.log,
        width=700,
        height=380,
        legend_position="right",
        xlim=(chart.x.low, chart.x.high),
        ylim=(chart.y.low, chart.y.high),
        xlabel=chart.x.label,
        ylabel=chart.y.label,
        backend="bokeh",
    )
