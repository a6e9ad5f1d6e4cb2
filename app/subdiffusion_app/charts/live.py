"""Draws charts in a Bokeh figure that is kept, so that only changed data go to the browser."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from bokeh import models
from bokeh.palettes import Viridis256
from bokeh.plotting import figure
from bokeh.transform import transform

from subdiffusion_app.charts import colours
from subdiffusion_app.charts.chart import Axis, Chart, Line

DASHES = {"solid": [], "dashed": [8, 4], "dotted": [2, 3]}

# Bokeh keeps the aspect ratio only for ranges that it chooses itself. This JavaScript widens our
# ranges, which it finds in `plot.tags`, to the shape of the frame.
EQUAL_SCALES = """
const [x0, x1, y0, y1] = plot.tags
const [width, height] = [plot.inner_width, plot.inner_height]
if (!(width > 0 && height > 0)) return
const unit = Math.max((x1 - x0) / width, (y1 - y0) / height)
const fit = (range, middle, half) => {
  const [start, end] = [middle - half, middle + half]
  range.setv({start, end, reset_start: start, reset_end: end})
}
fit(plot.x_range, (x0 + x1) / 2, unit * width / 2)
fit(plot.y_range, (y0 + y1) / 2, unit * height / 2)
"""

# Formats ticks as 2e-5 and 0, where Bokeh would write 2.000e-5 and 0.000e+0.
SHORT_TICKS = """
const largest = Math.max(...ticks.map(Math.abs))
const value = Math.abs(tick) < 1e-12 * largest ? 0 : +tick.toPrecision(12)
const plain = value === 0 || (largest >= 1e-3 && largest < 1e5)
return (plain ? `${value}` : value.toExponential().replace("+", "")).replace(/^-/, "−")
"""

# Bokeh sends each array as a separate message. So all lines are concatenated into one array, in the
# first row of a data source, and this JavaScript splits it again at the indices in "ends".
UNPACK = "return Array.from(xs, (end, i) => source.data[axis][0].slice(i ? xs[i - 1] : 0, end))"


class LivePlot:
    """A Bokeh `figure`, which `update` fills with one chart after another.

    `key` names the figure and its data sources. A `compact` plot gets fewer ticks.
    """

    def __init__(self, key: str, chart: Chart, dark: bool, compact: bool = False) -> None:
        self.figure = plot = figure(
            name=key,
            sizing_mode="stretch_both",
            x_axis_type="log" if chart.x.log else "linear",
            y_axis_type="log" if chart.y.log else "linear",
            x_range=models.Range1d(),
            y_range=models.Range1d(),
            tools="pan,box_zoom,wheel_zoom,reset",
            active_drag=None,  # so that a finger scrolls the page
            min_border_left=62,  # fixed, so that the frame does not move as tick labels change
            min_border_right=10,
            min_border_top=10,
            background_fill_alpha=0,
            border_fill_alpha=0,
        )
        for axis, bokeh_axis in ((chart.x, plot.xaxis), (chart.y, plot.yaxis)):
            if not axis.log:
                bokeh_axis.formatter = models.CustomJSTickFormatter(code=SHORT_TICKS)
        plot.toolbar.logo = None
        plot.axis.axis_label_text_font_style = "normal"
        plot.axis.axis_label_text_font_size = "13px"
        plot.axis.major_label_text_font_size = "12px"
        plot.axis.axis_label_standoff = 2
        plot.axis.minor_tick_line_alpha = 0.4
        if compact or chart.equal_scales:
            plot.axis.major_label_standoff = 2
        if compact:
            plot.yaxis.ticker.desired_num_ticks = 3
        self.sources = {
            part: models.ColumnDataSource(name=f"{key}.{part}")
            for part in ("lines", "guides", "dots", "notes", "band", "cursor", "image")
        }
        if any(line.fill for line in chart.lines):
            self.sources["areas"] = models.ColumnDataSource(name=f"{key}.areas")
        self._shown: dict[str, Any] = {}
        self.mapper = models.LinearColorMapper(palette=Viridis256, nan_color=(0, 0, 0, 0))
        self.update(chart, dark)
        self._add_glyphs(chart)

    def can_show(self, chart: Chart) -> bool:
        """Whether `update` can show this chart. A figure can neither gain nor lose an image."""
        return ("image" in self._shown) == bool(chart.image)

    def _add_glyphs(self, chart: Chart) -> None:
        plot, source = self.figure, self.sources
        if chart.image:
            picture = models.Image(image="image", x="x", y="y", dw="dw", dh="dh")
            picture.color_mapper = self.mapper
            image = plot.add_glyph(source["image"], picture)
            self._add_hover(image, [(chart.image.scale.label, "@image{%.4g}")], ["@image"])
            bar = models.ColorBar(
                color_mapper=self.mapper, width=12, padding=6,
                formatter=models.CustomJSTickFormatter(code=SHORT_TICKS),
                background_fill_alpha=0, major_label_text_color=colours.GREY,
                major_label_text_font_size="12px",
            )  # fmt: skip
            plot.add_layout(bar, "right")
            plot.grid.visible = False
            plot.update(min_border_left=50, min_border_right=95)
        if chart.equal_scales:
            keep_aspect = models.CustomJS(args={"plot": plot}, code=EQUAL_SCALES)
            for name in ("inner_width", "inner_height", "tags"):
                plot.js_on_change(name, keep_aspect)
        # plot.line and similar methods make three glyphs each, which would slow the page load.
        shade = {"fill_color": colours.GREY, "fill_alpha": 0.16, "line_color": None}
        plot.add_glyph(source["band"], models.VStrip(x0="low", x1="high", **shade))
        plot.add_glyph(
            source["cursor"], models.VSpan(x="x", line_color=colours.GREY, line_width=1.5)
        )
        if "areas" in source:
            style = {"fill_color": "colour", "fill_alpha": "fill", "line_color": None}
            plot.add_glyph(source["areas"], models.Patches(xs="x", ys="y", **style))
        plot.add_glyph(source["guides"], _packed_lines(source["guides"]))
        lines = plot.add_glyph(source["lines"], _packed_lines(source["lines"]))
        dots = models.Scatter(x="x", y="y", size="size", fill_color="colour", line_color=None)
        plot.add_glyph(source["dots"], dots)
        notes = models.Text(
            x="x", y="y", text="text", text_color="colour", text_font_size="13px",
            text_align="left", text_baseline="top", y_offset=3,
            background_fill_color="paper", padding=(1, 3), border_radius=3,
        )  # fmt: skip
        plot.add_glyph(source["notes"], notes)
        if not chart.image:
            tooltips = [
                ("", "@label"),
                (chart.x.label, "$snap_x{%.4g}"),
                (chart.y.label, "$snap_y{%.4e}"),
            ]
            self._add_hover(lines, tooltips, ["$snap_x", "$snap_y"])

    def _add_hover(
        self, renderer: Any, tooltips: list[tuple[str, str]], numbers: list[str]
    ) -> None:
        formats = dict.fromkeys(numbers, "printf")
        self.figure.add_tools(
            models.HoverTool(
                renderers=[renderer],
                tooltips=tooltips,
                formatters=formats,
                line_policy="nearest",
                visible=False,
            )
        )

    def update(self, chart: Chart, dark: bool) -> None:
        """Show this chart, and change only the Bokeh models whose values differ."""
        ink = colours.resolve(colours.INK, dark)
        if self._changed("dark", dark):
            parts = (
                "axis_line",
                "major_tick_line",
                "minor_tick_line",
                "major_label_text",
                "axis_label_text",
            )
            for part in parts:
                setattr(self.figure.axis, f"{part}_color", ink)
            # Both must change with the theme, to overrule what the page sets when it is toggled.
            self.figure.grid.grid_line_color = ink
            self.figure.grid.grid_line_alpha = 0.12 if dark else 0.1
            self.figure.outline_line_color = None
        # Reset the ranges only if the axes changed, so that a zoom survives a move in time.
        if self._changed("axes", (chart.x, chart.y)):
            self._set_axes(chart.x, chart.y, chart.equal_scales)
        if chart.image and self._changed("scale", chart.image.scale):
            self.mapper.update(low=chart.image.scale.low, high=chart.image.scale.high)
        for part, data in _columns(chart, dark).items():
            if self._changed(part, _fingerprint(data)):
                self.sources[part].data = data

    def _set_axes(self, x: Axis, y: Axis, equal_scales: bool) -> None:
        plot = self.figure
        for axis, bounds, bokeh_axis in (
            (x, plot.x_range, plot.xaxis),
            (y, plot.y_range, plot.yaxis),
        ):
            bounds.update(start=axis.low, end=axis.high, reset_start=axis.low, reset_end=axis.high)
            bokeh_axis.axis_label = axis.label
            if axis.log and self._changed(f"ticks of {axis is x}", ticks := axis.ticks):
                bokeh_axis.ticker = (
                    models.FixedTicker(ticks=ticks)
                    if ticks
                    else models.LogTicker(desired_num_ticks=5)
                )
                bokeh_axis.major_label_overrides = {tick: f"{tick:g}" for tick in ticks}
        if equal_scales:
            plot.tags = [x.low, x.high, y.low, y.high]

    def _changed(self, what: str, value: object) -> bool:
        """Store the value under the name `what`, and return whether it differs from the last."""
        changed = what not in self._shown or self._shown[what] != value
        self._shown[what] = value
        return changed


def _packed_lines(source: models.ColumnDataSource) -> models.MultiLine:
    """A glyph that draws the concatenated lines of `source`. See `UNPACK`."""
    xs, ys = (
        transform(
            "ends", models.CustomJSTransform(args={"source": source, "axis": axis}, v_func=UNPACK)
        )
        for axis in "xy"
    )
    return models.MultiLine(
        xs=xs, ys=ys, line_color="colour", line_width="width", line_alpha="opacity",
        line_dash="dash", line_join="bevel",
    )  # fmt: skip


def _fingerprint(value: Any) -> Any:
    """A summary of nested data that == can compare, with each array replaced by a hash."""
    if isinstance(value, np.ndarray):
        return hash(value.tobytes())
    if isinstance(value, dict | list):
        return [
            _fingerprint(item) for item in (value.values() if isinstance(value, dict) else value)
        ]
    return value


def _line_columns(lines: Sequence[Line], dark: bool) -> dict[str, list[Any]]:
    def packed(parts: list[Any]) -> list[Any]:
        return [np.concatenate(parts, dtype=float), *[[]] * (len(parts) - 1)] if parts else []

    return {
        "x": packed([line.x for line in lines]),
        "y": packed([line.y for line in lines]),
        "ends": list(accumulate(len(line.x) for line in lines)),
        "colour": [colours.resolve(line.colour, dark) for line in lines],
        "dash": [DASHES[line.dash] for line in lines],
        **{name: [getattr(line, name) for line in lines] for name in ("label", "width", "opacity")},
    }


def _columns(chart: Chart, dark: bool) -> dict[str, dict[str, Any]]:
    """The columns of each data source, by the name of that source."""
    band = chart.band
    light_paper, dark_paper = colours.PAPER
    dotted = [line for line in chart.lines if line.marker]
    columns: dict[str, dict[str, Any]] = {
        "lines": _line_columns(chart.lines, dark),
        "guides": _line_columns(chart.guides, dark),
        "dots": {
            "x": np.concatenate([line.x for line in dotted]) if dotted else [],
            "y": np.concatenate([line.y for line in dotted]) if dotted else [],
            "size": [line.marker for line in dotted for _ in line.x],
            "colour": [colours.resolve(line.colour, dark) for line in dotted for _ in line.x],
        },
        "notes": {
            **{name: [getattr(note, name) for note in chart.notes] for name in ("x", "y", "text")},
            "colour": [colours.resolve(colours.INK, dark)] * len(chart.notes),
            "paper": [dark_paper if dark else light_paper] * len(chart.notes),
        },
        "band": {"low": [band[0]] if band else [], "high": [band[1]] if band else []},
        "cursor": {"x": [] if chart.cursor is None else [chart.cursor]},
    }
    if areas := [line for line in chart.lines if line.fill]:
        columns["areas"] = {
            **{axis: [getattr(line, axis).tolist() for line in areas] for axis in "xy"},
            "colour": [colours.resolve(line.colour, dark) for line in areas],
            "fill": [line.fill for line in areas],
        }
    if chart.image:
        left, right, bottom, top = chart.image.box
        position = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
        columns["image"] = {"image": [chart.image.values], **position}
    return columns
