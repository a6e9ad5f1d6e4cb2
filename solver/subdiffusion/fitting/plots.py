"""Plots a fit with HoloViews: the data with the fitted curves, and the residuals below."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.display.plots import SIZE, holoviews
from subdiffusion.fitting.curves import Curves, Predict

# The colours of the series: Okabe and Ito's palette, with a violet and a grey.
HUES = ("#1a7fc1", "#d55e00", "#009e73", "#cc79a7", "#d98f00", "#8866cc", "#56b4e9", "#8a8a8a")
# The look of the best fit, and then that of the classical one.
LINE_STYLES = (
    {"line_width": 2.0, "line_dash": "solid"},
    {"line_width": 1.5, "line_dash": "dashed"},
)
FILL_ALPHAS = (1, 0)


def layout(curves: Curves, fits: Sequence[tuple[float, Predict, Array]]) -> Any:
    """The two plots in a column. Each of the one or two `fits` is (α, predict, residuals)."""
    hv, data, horizontal = holoviews(), curves.data, curves.data_coordinates
    # Bokeh would typeset whatever a column header has between dollar signs.
    x, u = (hv.Dimension(n, label=data.label(n).replace("$", "")) for n in (curves.axis, "u"))
    upper, lower = [], [hv.HLine(0).opts(color="grey", line_width=1, backend="bokeh")]
    predictions = [curves.evaluate(predict) for _, predict, _ in fits]
    single_series = len(curves.series) == 1
    for k, series in enumerate(curves.series):
        hue, rows = HUES[k % len(HUES)], series.rows
        markers = {"color": hue, "size": 6 if len(horizontal) < 300 else 2, "tools": ["hover"]}
        points = hv.Scatter((horizontal[rows], data.u[rows]), x, u, label=series.label or "data")
        upper.append(points.opts(**markers, backend="bokeh"))
        if data.weighted:
            bars = hv.ErrorBars(np.array([horizontal, data.u, data.sigma]).T[rows], x, [u, "sigma"])
            upper.append(bars.opts(color=hue, lower_head=None, upper_head=None, backend="bokeh"))
        for i, (alpha, _, residuals) in enumerate(fits):
            label, colour = (f"α = {alpha:.3g}", "#444444") if single_series else ("", hue)
            line = hv.Curve((curves.curve_coordinates, predictions[i][k]), x, u, label=label)
            upper.append(line.opts(color=colour, **LINE_STYLES[i], backend="bokeh"))
            scatter = hv.Scatter((horizontal[rows], residuals[rows]), x, "residual")
            lower.append(scatter.opts(**markers, fill_alpha=FILL_ALPHAS[i], backend="bokeh"))

    best = f"α = {fits[0][0]:.3g}"
    upper_title, lower_title = f"The fit with {best}", "Residuals"
    if len(fits) > 1:
        upper_title += ", and dashed the one with α = 1"
        lower_title += f": filled for {best}, hollow for α = 1"
    if not curves.complete:
        upper_title += f" ({len(curves.series)} of the curves)"
    shared = {"logx": curves.log, "show_grid": True, "frame_width": SIZE["width"] - 200}
    top = hv.Overlay(upper).opts(
        title=upper_title, legend_position="right", frame_height=280, **shared, backend="bokeh"
    )
    bottom = hv.Overlay(lower).opts(title=lower_title, frame_height=130, **shared, backend="bokeh")
    return (top + bottom).cols(1)
