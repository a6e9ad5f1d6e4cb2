"""The measurements with their curves, and the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.fitting.plots import HUES
from subdiffusion.fitting.series import Curves
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, prompt, short
from subdiffusion_app.charts.chart import Chart, Dash, Key, Line, linear_axis, log_axis

MOST_DOTS = 1600
MAX_LABEL = 40


@dataclass(frozen=True, eq=False)
class Drawn:
    """One set of parameters: a curve for each series, and a residual for each measurement."""

    label: str
    curves: Array
    residuals: Array

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def cards(curves: Curves, drawn: Sequence[Drawn], fit: sd.Fit | None) -> list[Card]:
    """The first of `drawn` is the one that counts."""
    data, along = curves.data, curves.along
    dashes: list[Dash] = ["dashed" if each.label == "α = 1" else "dotted" for each in drawn]
    if drawn:
        dashes[0] = "solid"
    every = 1 + sum(len(series.rows) for series in curves.series) // MOST_DOTS
    size = 6.5 if len(along) < 300 else 3
    above, below, keys = [], [], []
    for k, series in enumerate(curves.series):
        rows = series.rows[np.argsort(along[series.rows], kind="stable")][::every]
        hue, label = HUES[k % len(HUES)], _plain(series.label) or "measured"
        ink = hue if len(curves.series) > 1 else colours.INK
        keys.append(Key(label, hue, dot=True))
        if data.weighted:
            bars = data.u[rows, None] + data.sigma[rows, None] * [-1, 1, np.nan]
            above.append(Line(np.repeat(along[rows], 3), bars.ravel(), hue, width=1))
        above.append(_dots(along[rows], data.u[rows], hue, label, size))
        for each, dash in zip(drawn, dashes, strict=True):
            main, misses = dash == "solid", (along[rows], each.residuals[rows])
            above.append(Line(curves.span, each.curves[k], ink, each.label, 1.5 + main / 2, dash))
            below.append(
                _dots(*misses, hue, label, size) if main else Line(*misses, ink, label, 1.2, dash)
            )
    span = [along, curves.span]
    name = _plain(data.label(curves.axis))
    x = log_axis(name, span) if curves.log else linear_axis(name, span, 0.03)
    y = linear_axis(_plain(data.label("u")), _in_view(above, data.u))
    kinds = [Key(each.label, dash=dash) for each, dash in zip(drawn, dashes, strict=True)]
    title = "Measurements" + ("" if curves.complete else f", {len(curves.series)} of the curves")
    title += f", one point in {every}" * (every > 1)
    # A figure cannot change its kind of axis, so a log axis makes another card.
    suffix = "_log" * curves.log
    chart = Chart(x, y, above, [*keys, *kinds])
    found = [Card(f"measurements{suffix}", title, chart, _caption(drawn, fit))]
    if drawn:
        zero = Line(np.array([x.low, x.high]), np.zeros(2), colours.GREY, width=1)
        reach = np.array([-1, 1]) * max(abs(each.residuals).max() for each in drawn)
        kinds[0] = Key(drawn[0].label, dot=True)
        chart = Chart(x, linear_axis("measured − model", [reach]), below, kinds, [zero])
        found.append(Card(f"residuals{suffix}", "Residuals", chart, _on_residuals(drawn, fit)))
    return found


def _dots(x: Array, y: Array, colour: str, label: str, size: float) -> Line:
    """Each is a piece of line of no length, which answers to hovering."""
    apart = np.array([1, 1, np.nan])
    return Line(np.outer(x, apart).ravel(), np.outer(y, apart).ravel(), colour, label, marker=size)


def _in_view(lines: Sequence[Line], u: Array) -> list[Array]:
    """A curve that is far off must not flatten the data."""
    return [line.y.clip(u.min() - np.ptp(u) / 2, u.max() + np.ptp(u) / 2) for line in lines]


def _plain(label: str) -> str:
    """Bokeh and Matplotlib would typeset what stands between $ signs or escaped brackets."""
    label = "".join(sign for sign in label if sign.isprintable() and sign not in "$\\")
    return label if len(label) <= MAX_LABEL else f"{label[: MAX_LABEL - 1]}…"


def _caption(drawn: Sequence[Drawn], fit: sd.Fit | None) -> str:
    if fit:
        if fit.values["alpha"] == 1:
            return "The best fit is that of ordinary diffusion."
        return "The best fit is solid, and the best that ordinary diffusion can do is dashed."
    if not drawn:
        return "The values as they were read."
    return prompt("Move α and κ over the points, or press Fit. Empty fields are fitted.")


def _on_residuals(drawn: Sequence[Drawn], fit: sd.Fit | None) -> str:
    sizes = ", ".join(
        f"<b>{short(each.rms)}</b> {'for ' * each.label.startswith('α')}{each.label}"
        for each in drawn
    )
    seen = "A good model leaves only scatter."
    if fit:
        against = (each for each in fit.remarks if each.code == "residual-pattern")
        seen = next(against, "Those of the best fit look like noise.")
    return f"Their rms is {sizes}. {seen}"
