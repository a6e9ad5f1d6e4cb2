"""A fit as HoloViews objects: the data with their curves, above the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.display.plots import SIZE, holoviews
from subdiffusion.fitting.series import Curves, Predict

# Okabe and Ito's hues, with a violet and a grey.
HUES = ("#1a7fc1", "#d55e00", "#009e73", "#cc79a7", "#d98f00", "#8866cc", "#56b4e9", "#8a8a8a")


def layout(curves: Curves, fits: Sequence[tuple[float, Predict, Array]]) -> Any:
    """Each of `fits` is α, its predictions and its residuals. A second one is dashed and hollow."""
    hv, data, along = holoviews(), curves.data, curves.along
    # Bokeh would typeset what a file's title has between dollar signs.
    x, u = (hv.Dimension(n, label=data.label(n).replace("$", "")) for n in (curves.axis, "u"))
    above, below = [], [hv.HLine(0).opts(color="grey", line_width=1, backend="bokeh")]
    drawn = [curves.drawn(predict) for _, predict, _ in fits]
    for k, series in enumerate(curves.series):
        hue, rows = HUES[k % len(HUES)], series.rows
        dots = {"color": hue, "size": 6 if len(along) < 300 else 2, "tools": ["hover"]}
        points = hv.Scatter((along[rows], data.u[rows]), x, u, label=series.label or "data")
        above.append(points.opts(**dots, backend="bokeh"))
        if data.weighted:
            bars = hv.ErrorBars(np.array([along, data.u, data.sigma]).T[rows], x, [u, "sigma"])
            above.append(bars.opts(color=hue, lower_head=None, upper_head=None, backend="bokeh"))
        for second, (alpha, _, residuals) in enumerate(fits):
            alone = len(curves.series) == 1
            line = hv.Curve((curves.span, drawn[second][k]), x, u, label=f"α = {alpha:.3g}" * alone)
            look = {"color": "#444444" if alone else hue, "line_width": 2 - 0.5 * second}
            above.append(line.opts(**look, line_dash=("solid", "dashed")[second], backend="bokeh"))
            misses = hv.Scatter((along[rows], residuals[rows]), x, "residual")
            below.append(misses.opts(**dots, fill_alpha=1 - second, backend="bokeh"))
    best, both = f"α = {fits[0][0]:.3g}", len(fits) > 1
    shared = {"logx": curves.log, "show_grid": True, "frame_width": SIZE["width"] - 200}
    title = f"The fit with {best}" + ", and dashed the one with α = 1" * both
    title += "" if curves.complete else f" ({len(curves.series)} of the curves)"
    main = hv.Overlay(above).opts(
        title=title, legend_position="right", frame_height=280, **shared, backend="bokeh"
    )
    title = "Residuals" + f": filled for {best}, hollow for α = 1" * both
    rest = hv.Overlay(below).opts(title=title, frame_height=130, **shared, backend="bokeh")
    return (main + rest).cols(1)
