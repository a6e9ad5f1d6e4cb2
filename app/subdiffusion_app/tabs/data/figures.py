"""Plots the measurements with the model's curves, and the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.plots import HUES
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, CardAction, Changes, Gesture, control_hint, short
from subdiffusion_app.charts.chart import Chart, Dash, Key, Line, linear_axis, log_axis
from subdiffusion_app.tabs.data import skipping
from subdiffusion_app.tabs.data.source import Reading

CLICK_HINT = "Click a point to leave it out, or to take it back."
MAX_DOTS = 1600  # with more measurements, only every n-th is plotted
MAX_LABEL_LENGTH = 40  # characters


@dataclass(frozen=True, eq=False)
class ModelCurves:
    """The model at one set of parameters."""

    label: str
    curves: Array  # (series, points along the axis)
    residuals: Array  # measured − model, for each measurement
    alpha: float | None = None  # the fitted order; None for the curves that follow the sliders

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


@dataclass(frozen=True, eq=False)
class Points:
    """Lets the user leave measurements out. `setting` names the corrections behind the reading."""

    reading: Reading
    setting: str

    def left_out(self, axis: str) -> tuple[Array, Array]:
        """The coordinates of the points that are left out, along this axis and in u."""
        assert self.reading.result
        table = self.reading.result.left_out
        return table[axis].to_numpy(), table["u"].to_numpy()

    def gesture(self, drawn: Array, points: Array) -> Gesture:
        """A click on one of the `points`: first the values at `drawn`, then those left out."""
        result, view = self.reading.result, self.reading.view
        assert result and view
        rows = [*result.data.index[drawn], *result.left_out.index]
        columns = [*result.columns[drawn], *result.left_out["column"]]

        def changes(clicked: Array) -> Changes:
            i = int(abs(points - clicked).sum(axis=1).argmin())
            cell = int(rows[i]), int(columns[i])
            # A quick second click must add to the first, which this screen does not show yet.
            return {
                self.setting: lambda now: (*skipping.toggle_cell(view, dict(now), *cell).items(),)
            }

        return Gesture("point", changes, points.tolist(), CLICK_HINT)

    def actions(self) -> list[CardAction]:
        """Buttons that take back all points, and that accept a proposed start."""
        assert self.reading.view
        choices, actions = dict(self.reading.view.choices), []
        for remark in self.reading.remarks:
            if remark.code == "time-origin":
                start = repr(float(remark.details["first"])).removesuffix(".0")
                changes = {self.setting: tuple((choices | {"start": start}).items())}
                actions.append(CardAction(f"It began at {start}", changes))
        if choices.pop("skip", None):
            actions.append(CardAction("Take all back", {self.setting: tuple(choices.items())}))
        return actions


def cards(
    curves: Curves, points: Points, models: Sequence[ModelCurves], fit: sd.Fit | None
) -> list[Card]:
    """The plot of the measurements, and that of the residuals if there are any `models`.

    The first model is the main one, and is solid. Ordinary diffusion is dashed, and others dotted.
    """
    data, along = curves.data, curves.data_coordinates
    dashes: list[Dash] = ["dashed" if model.alpha == 1 else "dotted" for model in models]
    if models:
        dashes[0] = "solid"
    stride = 1 + sum(len(series.rows) for series in curves.series) // MAX_DOTS
    dot_size = 6.5 if len(along) < 300 else 3
    data_lines, residual_lines, series_keys, drawn = [], [], [], []
    for k, series in enumerate(curves.series):
        rows = series.rows[np.argsort(along[series.rows], kind="stable")][::stride]
        drawn += rows.tolist()
        colour, label = HUES[k % len(HUES)], _safe_label(series.label) or "measured"
        line_colour = colour if len(curves.series) > 1 else colours.INK
        series_keys.append(Key(label, colour, dot=True))
        if data.weighted:  # one line holds all the error bars, with NaN between them
            bars = data.u[rows, None] + data.sigma[rows, None] * [-1, 1, np.nan]
            data_lines.append(Line(np.repeat(along[rows], 3), bars.ravel(), colour, width=1))
        data_lines.append(_dots(along[rows], data.u[rows], colour, label, dot_size))
        for model, dash in zip(models, dashes, strict=True):
            residuals = along[rows], model.residuals[rows]
            if dash == "solid":
                width, residual_line = 2.0, _dots(*residuals, colour, label, dot_size)
            else:
                width, residual_line = 1.5, Line(*residuals, line_colour, label, 1.2, dash)
            curve = model.curves[k]
            data_lines.append(
                Line(curves.curve_coordinates, curve, line_colour, model.label, width, dash)
            )
            residual_lines.append(residual_line)
    out_x, out_u = points.left_out(curves.axis)
    x_values = [along, curves.curve_coordinates, out_x]
    x_label = _safe_label(data.label(curves.axis))
    x = log_axis(x_label, x_values) if curves.log else linear_axis(x_label, x_values, 0.03)
    y_values = _clip_near_data([*(line.y for line in data_lines), out_u], data.u)
    y = linear_axis(_safe_label(data.label("u")), y_values)
    # A point that is left out stays in sight, so that it can be taken back.
    out = np.column_stack([out_x.clip(x.low, x.high), y_values[-1]])
    if len(out):
        is_moved = (out != np.column_stack([out_x, out_u])).any()
        series_keys.append(
            Key("left out" + ", at the edge if beyond" * bool(is_moved), colours.GREY, dot=True)
        )
        xs, ys = (np.outer(each, [1, np.nan]).ravel() for each in out.T)
        data_lines.insert(0, Line(xs, ys, colours.GREY, marker=dot_size))
    clickable = np.vstack([np.column_stack([along[drawn], data.u[drawn]]), out])
    model_keys = [Key(model.label, dash=dash) for model, dash in zip(models, dashes, strict=True)]
    title = "Measurements"
    if not curves.complete:
        title += f", {len(curves.series)} of the curves"
    if stride > 1:
        title += f", one point in {stride}"
    # A figure cannot change its kind of axis, so a log axis needs a card with another key.
    suffix = "_log" if curves.log else ""
    chart = Chart(x, y, data_lines, [*series_keys, *model_keys])
    data_card = Card(
        f"measurements{suffix}", title, chart, _data_caption(models, fit),
        actions=points.actions(), gestures=[points.gesture(np.array(drawn), clickable)],
    )  # fmt: skip
    if not models:
        return [data_card]
    zero = Line(np.array([x.low, x.high]), np.zeros(2), colours.GREY, width=1)
    limits = np.array([-1, 1]) * max(abs(model.residuals).max() for model in models)
    model_keys[0] = Key(models[0].label, dot=True)
    chart = Chart(x, linear_axis("measured − model", [limits]), residual_lines, model_keys, [zero])
    caption = _residuals_caption(models, fit)
    return [data_card, Card(f"residuals{suffix}", "Residuals", chart, caption)]


def _dots(x: Array, y: Array, colour: str, label: str, size: float) -> Line:
    """A scatter plot. Each dot is a line segment of length 0, so that hovering shows its value."""
    segment = np.array([1, 1, np.nan])
    xs, ys = np.outer(x, segment).ravel(), np.outer(y, segment).ravel()
    return Line(xs, ys, colour, label, marker=size)


def _clip_near_data(series: Sequence[Array], u: Array) -> list[Array]:
    """The values for the range of the y axis, so that a distant curve cannot flatten the data."""
    return [each.clip(u.min() - np.ptp(u) / 2, u.max() + np.ptp(u) / 2) for each in series]


def _safe_label(label: str) -> str:
    """A short label without $ or backslashes, which Bokeh and Matplotlib would read as LaTeX."""
    label = "".join(char for char in label if char.isprintable() and char not in "$\\")
    return label if len(label) <= MAX_LABEL_LENGTH else f"{label[: MAX_LABEL_LENGTH - 1]}…"


def _data_caption(models: Sequence[ModelCurves], fit: sd.Fit | None) -> str:
    if fit:
        if fit.values["alpha"] == 1:
            return "The best fit is that of ordinary diffusion."
        return "The best fit is solid, and the best that ordinary diffusion can do is dashed."
    if not models:
        return "The values as they were read."
    return control_hint("Move α and κ over the points, or press Fit. Empty fields are fitted.")


def _residuals_caption(models: Sequence[ModelCurves], fit: sd.Fit | None) -> str:
    sizes = []
    for model in models:
        which = model.label if model.alpha is None else f"for {model.label}"
        sizes.append(f"<b>{short(model.rms)}</b> {which}")
    verdict = "A good model leaves only scatter."
    if fit:
        patterns = (remark for remark in fit.remarks if remark.code == "residual-pattern")
        verdict = next(patterns, "Those of the best fit look like noise.")
    return f"Their rms is {', '.join(sizes)}. {verdict}"
