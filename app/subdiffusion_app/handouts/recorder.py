"""Records the states of one Bokeh figure, so that an offline page can replay them."""

from copy import copy
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.embed import json_item

from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.live import LivePlot

Change = list[tuple[Any, dict[str, Any]]]  # models, each with new values of its properties


class PlotRecorder:
    """Records the changes that the dashboard's own plot would send to the browser.

    The axes, the colour scale and each data source are recorded separately. Any of them that is the
    same as in the previous chart is not stored again.
    """

    def __init__(self, key: str, chart: Chart, dark: bool) -> None:
        self._plot, self._dark = LivePlot(key, chart, dark), dark
        self._changes: list[Change] = []
        self._latest_index: dict[str, int] = {}
        self._latest_data: dict[str, Any] = {}

    def record(self, chart: Chart) -> list[int]:
        """Record `chart`, and return the indices of the changes that together display it."""
        plot, figure = self._plot, self._plot.figure
        plot.update(chart, self._dark)
        bounds = ("start", "end", "reset_start", "reset_end")
        ticks = ("ticker", "major_label_overrides")
        axes = [
            *(_snapshot(axis_range, *bounds) for axis_range in (figure.x_range, figure.y_range)),
            *(_snapshot(axis, "axis_label", *ticks) for axis in figure.axis),
            _snapshot(figure, "tags"),
        ]
        indices = [
            self._add_if_new("axes", axes),
            self._add_if_new("scale", [_snapshot(plot.mapper, "low", "high")]),
        ]
        for name, source in plot.sources.items():
            # The plot replaces a source's data only when they have changed.
            if source.data is not self._latest_data.get(name):
                self._latest_data[name] = source.data
                data = {
                    column: _to_single_precision(values) for column, values in source.data.items()
                }
                self._add(name, [(source, {"data": data})])
            indices.append(self._latest_index[name])
        return indices

    def _add_if_new(self, part: str, change: Change) -> int:
        """The index of `change`, which is stored unless it repeats the latest for this `part`."""
        if part not in self._latest_index or self._changes[self._latest_index[part]] != change:
            self._add(part, change)
        return self._latest_index[part]

    def _add(self, part: str, change: Change) -> None:
        self._latest_index[part] = len(self._changes)
        self._changes.append(change)

    def to_json_item(self) -> Any:
        """The figure for Bokeh's `embed_item`, with the changes as the tags of its toolbar."""
        self._plot.figure.toolbar.tags = self._changes
        # Without a document of its own, Bokeh would read the current one, which is another user's.
        Document().add_root(self._plot.figure)
        return json_item(self._plot.figure)


def _snapshot(model: Any, *names: str) -> tuple[Any, dict[str, Any]]:
    return model, {name: copy(getattr(model, name)) for name in names}


def _to_single_precision(values: Any) -> Any:
    """Convert arrays to float32, which halves the file, unless the rounding could be visible."""
    if isinstance(values, list):
        return [_to_single_precision(item) for item in values]
    if not isinstance(values, np.ndarray) or values.dtype != float:
        return values
    magnitudes = abs(values[np.isfinite(values) & (values != 0)])
    is_safe = (
        len(magnitudes)
        and 1e-30 < magnitudes.min() <= magnitudes.max() < 1e30
        and np.ptp(magnitudes) > 0.01 * magnitudes.max()
    )
    return values.astype(np.float32) if is_safe else values
