"""Draws the frames of an animation with Matplotlib, as arrays of pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from subdiffusion.arrays import Array
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.printed import Plot, legend_keys, matplotlib_lock

LEGEND_STYLE: dict[str, Any] = {
    "loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 4, "columnspacing": 1.2,
    "handlelength": 1.6, "frameon": False, "fontsize": 10,
}  # fmt: skip


class FrameRenderer:
    """Draws charts side by side under a `heading`.

    The layout is computed once, for the `typical_cards`, so that the axes do not jump between
    frames.
    """

    def __init__(self, typical_cards: Sequence[Card], heading: str) -> None:
        self._scales: object = None
        self._background: Any = None
        with matplotlib_lock:
            size = (10.24, 4.8) if len(typical_cards) > 1 else (7.68, 4.8)
            figure = Figure(size, dpi=125, layout="constrained", facecolor="white")
            layout: Any = figure.get_layout_engine()
            layout.set(w_pad=0.15, h_pad=0.06, wspace=0.06)  # room for tick labels that grow
            figure.suptitle(heading, fontsize=10, color="#555555", parse_math=False)
            self._canvas = FigureCanvasAgg(figure)
            self._plots = [
                Plot(axes) for axes in figure.subplots(1, len(typical_cards), squeeze=False)[0]
            ]
            for plot, card in zip(self._plots, typical_cards, strict=True):
                _show_card(plot, card)
            layout.execute(figure)
            figure.set_layout_engine("none")

    def render(self, cards: Sequence[Card]) -> Array:
        """The pixels of one frame that shows these cards, of shape (rows, columns, 4) in RGBA."""
        charts = [card.chart for card in cards]
        with matplotlib_lock:
            changing = [
                artist
                for pair in zip(self._plots, cards, strict=True)
                for artist in _show_card(*pair)
            ]
            # Ticks and their labels take most of the time, so they are drawn only when they change.
            scales = [(chart.x, chart.y, chart.image and chart.image.scale) for chart in charts]
            if scales != self._scales:
                self._scales, self._background = scales, self._draw_without(changing)
            self._canvas.restore_region(self._background)
            for artist in changing:
                self._canvas.figure.draw_artist(artist)
            return np.array(self._canvas.buffer_rgba())

    def _draw_without(self, artists: Sequence[Any]) -> Any:
        """Draw the figure without these artists, and return a copy of its pixels."""
        for artist in artists:
            artist.set_visible(False)
        self._canvas.draw()
        for artist in artists:
            artist.set_visible(True)
        return self._canvas.copy_from_bbox(self._canvas.figure.bbox)


def _show_card(plot: Plot, card: Card) -> list[Any]:
    """Put a card on `plot`, and return the artists that can differ from frame to frame.

    The legend is among them, since its labels can name the time.
    """
    plot.show(card.chart, card.title)
    axes = plot.axes
    if card.chart.cursor is not None:
        axes.axvline(card.chart.cursor, color=colours.GREY, linewidth=1)
    legend = axes.legend(handles=legend_keys(card.chart), **LEGEND_STYLE)
    return [*axes.images, *axes.patches, *axes.lines, *axes.texts, axes.title, legend]
