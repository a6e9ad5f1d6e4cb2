"""Plots a fit with HoloViews: the data with the fitted curves, and the residuals below."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.display.plots import SIZE, holoviews
from subdiffusion.fitting.curves import Curves, Predict

# The colours are Okabe and Ito's, and a few more. Blue and vermilion each stand for one model.
HUES = ("#009e73", "#8866cc", "#d98f00", "#cc79a7", "#56b4e9", "#7ab82e", "#a0785a", "#8a8a8a")
MODEL_COLOURS = {
    "subdiffusion": "#1a7fc1",
    "ordinary": "#d55e00",
    **dict(zip(("traps", "ageing", "mobile-immobile", "concentration"), HUES, strict=False)),
}
# The look of the best fit, and then that of its rivals.
DASHES = ("solid", "dashed", "dotted")
FILL_ALPHAS = (1, 0)


def checked_axes(log: Any) -> str | None:
    return None if log is None else checks.choice("log", log, ("", "x", "y", "xy"))


def predictions_of(comparison: Any) -> Mapping[str, tuple[Predict, Array]]:
    """Each model's prediction and residuals, for a plot. Its `Fit` would first find intervals."""
    return comparison._curves


def _colour(name: str, rank: int) -> str:
    """That of a model in a comparison, or of a fit whose name is its α."""
    if name.startswith("α =") or name == "this model":
        name = "ordinary" if name == "α = 1" else "subdiffusion"
    return MODEL_COLOURS.get(name, HUES[4 + rank % 4])


def layout(
    curves: Curves, fits: Sequence[tuple[str, Predict, Array]], band: Predict | None = None
) -> Any:
    """The two plots in a column. Each of the `fits` is (label, predict, residuals), the best first.

    The first has the `band`, and the first two have their residuals shown.
    """
    hv, data, horizontal = holoviews(), curves.data, curves.data_coordinates
    # Bokeh would typeset whatever a column header has between dollar signs.
    x, u = (hv.Dimension(n, label=data.label(n).replace("$", "")) for n in (curves.axis, "u"))
    upper, lower = [], []
    shown = curves.is_in_view
    along = curves.curve_coordinates[shown]
    predictions = [curves.evaluate(predict)[:, shown] for _, predict, _ in fits]
    widths = curves.evaluate(band)[:, shown] if band else None
    floor = data.u[data.u > 0].min() / 10 if curves.log_y else -np.inf
    single_series = len(curves.series) == 1
    own_colours = [_colour(name, rank) for rank, (name, _, _) in enumerate(fits)]
    for k, series in enumerate(curves.series):
        hue, rows = "#444444" if single_series else HUES[k % len(HUES)], series.rows
        markers = {"color": hue, "size": 6 if len(horizontal) < 300 else 2, "tools": ["hover"]}
        rows = rows[horizontal[rows] > 0] if curves.log else rows
        dots = rows[data.u[rows] > floor]
        points = hv.Scatter((horizontal[dots], data.u[dots]), x, u, label=series.label or "data")
        upper.append(points.opts(**markers, backend="bokeh"))
        if data.weighted:
            bars = hv.ErrorBars(np.array([horizontal, data.u, data.sigma]).T[rows], x, [u, "sigma"])
            upper.append(bars.opts(color=hue, lower_head=None, upper_head=None, backend="bokeh"))
        if widths is not None:
            edges = (predictions[0][k] - widths[k], predictions[0][k] + widths[k])
            area = hv.Area((along, *np.maximum(edges, floor)), x, [u, "high"])
            shade = own_colours[0] if single_series else hue
            upper.append(area.opts(color=shade, alpha=0.2, line_alpha=0, backend="bokeh"))
        for i, (name, _, residuals) in enumerate(fits):
            label, colour = (name, own_colours[i]) if single_series else ("", hue)
            values = np.where(predictions[i][k] > floor, predictions[i][k], np.nan)
            line = hv.Curve((along, values), x, u, label=label)
            style = {"line_width": 1.5 if i else 2.0, "line_dash": DASHES[min(i, len(DASHES) - 1)]}
            upper.append(line.opts(color=colour, **style, backend="bokeh"))
            if i < len(FILL_ALPHAS):
                scatter = hv.Scatter((horizontal[rows], residuals[rows]), x, "residual")
                look = markers | {"color": colour}
                lower.append(scatter.opts(**look, fill_alpha=FILL_ALPHAS[i], backend="bokeh"))

    # Last, since an overlay takes the labels of its axes from its first element.
    lower.append(hv.HLine(0).opts(color="grey", line_width=1, backend="bokeh"))
    upper_title, lower_title = f"Solid: {fits[0][0]}", "Residuals"
    if len(fits) > 1:
        upper_title += f"; dashed: {fits[1][0]}"
        lower_title += f": filled for {fits[0][0]}, hollow for {fits[1][0]}"
    if not curves.complete:
        upper_title += f" ({len(curves.series)} of the curves)"
    shared = {"logx": curves.log, "show_grid": True, "frame_width": SIZE["width"] - 200}
    top = hv.Overlay(upper).opts(
        title=upper_title,
        legend_position="right",
        frame_height=280,
        logy=curves.log_y,
        **shared,
        backend="bokeh",
    )
    bottom = hv.Overlay(lower).opts(title=lower_title, frame_height=130, **shared, backend="bokeh")
    return (top + bottom).cols(1)
