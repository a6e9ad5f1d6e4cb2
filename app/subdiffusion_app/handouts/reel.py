"""One card's Bokeh figure, with all the states that a slider can put it in."""

from copy import copy
from typing import Any

import numpy as np
from bokeh.embed import json_item

from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.live import LivePlot

Change = list[tuple[Any, dict[str, Any]]]  # models, each with new values of its properties


class Reel:
    """Records what the dashboard's own plot would send to the browser. A part of the picture that
    stays as it was in the last frame is stored once."""

    def __init__(self, key: str, chart: Chart, dark: bool) -> None:
        self._plot, self._dark = LivePlot(key, chart, dark), dark
        self._changes: list[Change] = []
        self._last: dict[str, int] = {}
        self._data: dict[str, Any] = {}

    def record(self, chart: Chart) -> list[int]:
        """The numbers of the changes that make this chart."""
        plot, figure = self._plot, self._plot.figure
        plot.update(chart, self._dark)
        bounds, ticks = (
            ("start", "end", "reset_start", "reset_end"),
            ("ticker", "major_label_overrides"),
        )
        frame = [
            *(_values(span, *bounds) for span in (figure.x_range, figure.y_range)),
            *(_values(ruler, "axis_label", *ticks) for ruler in figure.axis),
            _values(figure, "tags"),
        ]
        found = [
            self._stored("frame", frame),
            self._stored("scale", [_values(plot.mapper, "low", "high")]),
        ]
        for name, source in plot.sources.items():
            if source.data is not self._data.get(name):  # the plot replaces only what has changed
                self._data[name] = source.data
                data = {column: _compact(values) for column, values in source.data.items()}
                self._add(name, [(source, {"data": data})])
            found.append(self._last[name])
        return found

    def _stored(self, part: str, change: Change) -> int:
        if part not in self._last or self._changes[self._last[part]] != change:
            self._add(part, change)
        return self._last[part]

    def _add(self, part: str, change: Change) -> None:
        self._last[part] = len(self._changes)
        self._changes.append(change)

    def item(self) -> Any:
        """For Bokeh's `embed_item`. The changes travel as the tags of the figure's toolbar."""
        self._plot.figure.toolbar.tags = self._changes
        return json_item(self._plot.figure)


def _values(model: Any, *names: str) -> tuple[Any, dict[str, Any]]:
    return model, {name: copy(getattr(model, name)) for name in names}


def _compact(values: Any) -> Any:
    """In single precision, which halves the file, wherever no screen could tell."""
    if isinstance(values, list):
        return [_compact(item) for item in values]
    if not isinstance(values, np.ndarray) or values.dtype != float:
        return values
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    fits = (
        len(sizes)
        and 1e-30 < sizes.min() <= sizes.max() < 1e30
        and np.ptp(sizes) > 0.01 * sizes.max()
    )
    return values.astype(np.float32) if fits else values
