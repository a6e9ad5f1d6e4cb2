"""Plots the measurements with the model's curves, and the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import NamedTuple

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.fitting.curves import Curves
from subdiffusion.fitting.plots import HUES, MODEL_COLOURS
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, CardAction, Changes, Gesture, control_hint, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Dash,
    Key,
    Line,
    linear_axis,
    log_axis,
    positive_or_nan,
)
from subdiffusion_app.tabs.data import skipping
from subdiffusion_app.tabs.data.source import Reading

CLICK_HINT = "Click a point to leave it out, or to take it back."
MAX_DOTS = 1600  # with more measurements, only every n-th is plotted
MAX_LABEL_LENGTH = 40  # characters
LOG_MARGIN = 3  # a log axis goes down to the smallest value divided by this

Verdict = sd.Fit | sd.Comparison | None


@dataclass(frozen=True, eq=False)
class ModelCurves:
    """The model at one set of parameters."""

    label: str
    curves: Array  # (series, points along the axis)
    residuals: Array  # measured − model, for each measurement; NaN where the model has no value
    rms: float
    name: str = ""  # as in `sd.compare`; empty for the curves that follow the sliders
    band: Array | None = None  # the half-widths of the 95% band, in the shape of `curves`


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
    curves: Curves, points: Points, models: Sequence[ModelCurves], verdict: Verdict, in_logs: bool
) -> list[Card]:
    """The plot of the measurements, and that of the residuals if there are any `models`.

    The first model is the main one, and is solid. Ordinary diffusion is dashed, and others dotted.
    With `in_logs`, the residuals are those of the logarithms.
    """
    is_single = len(curves.series) == 1
    styles: dict[ModelCurves, Key] = {}
    for rank, model in enumerate(models):
        dash: Dash = "solid" if not rank else "dashed" if model.name == "ordinary" else "dotted"
        colour = MODEL_COLOURS.get(model.name, colours.GREY if rank else colours.BLUE)
        if is_single:
            styles[model] = Key(model.label, colour, dash)
        elif dash != "dotted" or not model.name or rank == 1:  # the colours tell the series apart
            styles[model] = Key(model.label, dash=dash)
    stride = 1 + sum(len(series.rows) for series in curves.series) // MAX_DOTS
    along, dots = curves.data_coordinates, []
    for k, series in enumerate(curves.series):
        rows = series.rows[np.argsort(along[series.rows], kind="stable")][::stride]
        is_named = "x" in points.reading.data  # type: ignore[operator]
        label = _safe_label(series.label) if is_named else "measured"
        dots.append(
            _Dots(
                rows[along[rows] > 0] if curves.log else rows,
                colours.INK if is_single else HUES[k % len(HUES)],
                label,
            )
        )
    data_card = _data_card(curves, points, dots, styles, stride)
    data_card = replace(data_card, caption=_data_caption(models, verdict, curves))
    if not models:
        return [data_card]
    # More than these would hide each other.
    styles = {m: key for m, key in styles.items() if key.dash != "dotted" or not m.name}
    chart = _residuals_chart(curves, dots, styles, data_card.chart.x, in_logs)
    caption = _residuals_caption([*styles], verdict)
    return [data_card, Card("residuals" + "_log" * curves.log, "Residuals", chart, caption)]


class _Dots(NamedTuple):
    """The measurements of one series that are drawn."""

    rows: Array
    colour: str
    label: str


def _data_card(
    curves: Curves,
    points: Points,
    dots: Sequence[_Dots],
    styles: Mapping[ModelCurves, Key],
    stride: int,
) -> Card:
    data, along, at = curves.data, curves.data_coordinates, curves.curve_coordinates
    floor = data.u[data.u > 0].min() / LOG_MARGIN if curves.log_y else -np.inf
    in_view, size = curves.is_in_view, _dot_size(curves)
    lines, keys, drawn = [], [], []
    for k, (rows, colour, label) in enumerate(dots):
        rows = rows[data.u[rows] > floor]
        drawn += rows.tolist()
        keys.append(Key(label, colour, dot=True))
        if data.weighted:  # one line holds all the error bars, with NaN between them
            bars = np.maximum(data.u[rows, None] + data.sigma[rows, None] * [-1, 1, np.nan], floor)
            lines.append(Line(np.repeat(along[rows], 3), bars.ravel(), colour, width=1))
        lines.append(_dots(along[rows], data.u[rows], colour, label, size))
        for model, key in reversed([*styles.items()]):  # so that the main one lies on top
            own, curve = colour if len(dots) > 1 else key.colour, model.curves[k][in_view]
            if model.band is not None:
                half = np.nan_to_num(model.band[k][in_view], posinf=0)
                outline = np.maximum(np.append(curve - half, (curve + half)[::-1]), floor)
                around = np.append(at[in_view], at[in_view][::-1])
                lines.append(Line(around, outline, own, width=0, opacity=0, fill=0.2))
            width = 2.0 if key.dash == "solid" else 1.5
            curve = np.where(curve > floor / LOG_MARGIN, curve, np.nan)
            lines.append(Line(at[in_view], curve, own, model.label, width, key.dash))
    if not any(line.fill for line in lines):  # a figure can fill only if its first chart did
        lines.append(Line(at[-1:], data.u.max(keepdims=True), width=0, opacity=0, fill=0.2))
    out_x, out_u = points.left_out(curves.axis)
    x_values, x_label = [along, at[in_view], out_x], _safe_label(data.label(curves.axis))
    x = log_axis(x_label, x_values) if curves.log else linear_axis(x_label, x_values, 0.03)
    y_values = _clip_near_data([*(line.y for line in lines), out_u], data.u, floor)
    y = (log_axis if curves.log_y else linear_axis)(_safe_label(data.label("u")), y_values)
    # A point that is left out stays in sight, so that it can be taken back.
    out = np.column_stack([out_x.clip(x.low, x.high), y_values[-1]])
    if len(out):
        is_moved = (out != np.column_stack([out_x, out_u])).any()
        keys.append(
            Key("left out" + ", at the edge if beyond" * bool(is_moved), colours.GREY, dot=True)
        )
        xs, ys = (np.outer(each, [1, np.nan]).ravel() for each in out.T)
        lines.insert(0, Line(xs, ys, colours.GREY, marker=size))
    clickable = np.vstack([np.column_stack([along[drawn], data.u[drawn]]), out])
    title = "Measurements"
    if not curves.complete:
        title += f", {len(curves.series)} of the curves"
    if stride > 1:
        title += f", one point in {stride}"
    # A figure cannot change its kinds of axis, so each kind needs a card with another key.
    name = "measurements" + "_log" * curves.log + "_log_values" * curves.log_y
    return Card(
        name, title, Chart(x, y, lines, [*keys, *styles.values()]), "",
        actions=points.actions(), gestures=[points.gesture(np.array(drawn, int), clickable)],
    )  # fmt: skip


def _residuals_chart(
    curves: Curves, dots: Sequence[_Dots], styles: Mapping[ModelCurves, Key], x: Axis, in_logs: bool
) -> Chart:
    along, u = curves.data_coordinates, curves.data.u
    lines, keys = [], []
    for model, key in styles.items():
        residuals = model.residuals
        if in_logs:
            residuals = np.log(positive_or_nan(u) / positive_or_nan(u - residuals))
        keys.append(Key(key.label, dot=True) if key.dash == "solid" else key)
        for rows, colour, label in dots:
            if key.dash == "solid":
                lines.append(_dots(along[rows], residuals[rows], colour, label, _dot_size(curves)))
            else:
                colour = colour if len(dots) > 1 else key.colour
                lines.append(Line(along[rows], residuals[rows], colour, label, 1.2, key.dash))
    zero = Line(np.array([x.low, x.high]), np.zeros(2), colours.GREY, width=1)
    label = "ln(measured/model)" if in_logs else "measured − model"
    y = linear_axis(label, [sign * line.y for line in lines for sign in (-1, 1)])
    return Chart(x, y, lines, keys, [zero])


def _dot_size(curves: Curves) -> float:
    return 6 if len(curves.data.u) < 300 else 3


def _dots(x: Array, y: Array, colour: str, label: str, size: float) -> Line:
    """A scatter plot. Each dot is a line segment of length 0, so that hovering shows its value."""
    segment = np.array([1, 1, np.nan])
    xs, ys = np.outer(x, segment).ravel(), np.outer(y, segment).ravel()
    return Line(xs, ys, colour, label, marker=size)


def _clip_near_data(series: Sequence[Array], u: Array, floor: float) -> list[Array]:
    """The values for the range of the y axis, so that a distant curve cannot flatten the data."""
    low, high = max(u.min() - np.ptp(u) / 2, floor), u.max() + np.ptp(u) / 2
    return [each.clip(low, high) for each in series]


def _safe_label(label: str) -> str:
    """A short label without $ or backslashes, which Bokeh and Matplotlib would read as LaTeX."""
    label = "".join(char for char in label if char.isprintable() and char not in "$\\")
    return label if len(label) <= MAX_LABEL_LENGTH else f"{label[: MAX_LABEL_LENGTH - 1]}…"


def _data_caption(models: Sequence[ModelCurves], verdict: Verdict, curves: Curves) -> str:
    names = [model.name for model in models]
    if isinstance(verdict, sd.Comparison):
        caption = "The best model is solid."
    elif verdict:
        caption = "The best fit is solid" + ", in its 95% band" * (models[0].band is not None)
        if models[0].name == "ordinary":
            caption += ". It is ordinary diffusion"
        caption += ". Ordinary diffusion is dashed." if "ordinary" in names[1:] else "."
    elif models:
        caption = control_hint("Move the sliders, or press Fit or Compare.")
    else:
        caption = "The values as they were read."
    hidden = curves.log * (curves.data_coordinates <= 0) | curves.log_y * (curves.data.u <= 0)
    if count := hidden.sum():
        caption += f" The log axis hides {count} point{'s' * int(count > 1)} at or below 0."
    return caption


def _residuals_caption(models: Sequence[ModelCurves], verdict: Verdict) -> str:
    sizes = (f"<b>{short(m.rms)}</b> {'for ' * bool(m.name)}{m.label}" for m in models)
    reading = "A good model leaves only scatter."
    if isinstance(verdict, sd.Fit):
        remarks = {remark.code: remark for remark in verdict.remarks}
        if "residual-pattern" in remarks:
            reading = escape(remarks["residual-pattern"])
        elif "correlated-residuals" in remarks:
            reading = "Those of the best fit are not independent, and the intervals allow for that."
        else:
            reading = "Those of the best fit show no pattern."
    return f"Their rms is {', '.join(sizes)}. {reading}"
