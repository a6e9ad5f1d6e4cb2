"""Shows cards, and keeps each card's plot for as long as the card stays."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from subdiffusion_app.charts.card import Card, Offer
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.live import LivePlot
from subdiffusion_app.widgets.parts import STATIC, Frame

GRID = (STATIC / "board.css").read_text(encoding="utf-8")
MOST_POINTS = 5000  # of one gesture


class Board:
    """`toolbar` goes below the first row of cards, however many that holds.

    `accept` gets what the visitor asks of a card.
    """

    def __init__(
        self, accept: Callable[[Offer], None], toolbar: pn.viewable.Viewable | None = None
    ) -> None:
        self._accept = accept
        self._cards: dict[str, Card] = {}
        self.layout = pn.Column(
            styles={"display": "grid"}, stylesheets=[GRID], sizing_mode="stretch_width", margin=0
        )
        self._toolbar = toolbar
        self._frames: dict[str, Frame] = {}
        self._plots: dict[str, LivePlot] = {}
        if toolbar is not None:
            toolbar.styles = {**toolbar.styles, "grid-column": "1 / -1", "grid-row": "2"}

    def show(self, cards: Sequence[Card], dark: bool, above: int = 0) -> None:
        """`above` is how many pixels of their height the plots must leave to other things."""
        styles = {"display": "grid", "--above": f"{above + sum(c.room for c in cards)}px"}
        if len(cards) > 1 and (aspect := _aspect(cards[0])):
            styles["--aspect"] = f"{aspect:.1f}"
        if styles != self.layout.styles:
            self.layout.styles = styles
        self._cards = {card.key: card for card in cards}
        frames = {card.key: self._frame(card, dark) for card in cards}
        if list(frames) != list(self._frames):
            self._frames = frames
            self._plots = {key: plot for key, plot in self._plots.items() if key in frames}
            objects = list(frames.values())
            if self._toolbar is not None:
                objects.insert(1, self._toolbar)
            self.layout.objects = objects

    def _respond(self, key: str, message: Any) -> None:
        """The browser may still show an older card, whose offers have lapsed."""
        if (card := self._cards.get(key)) and isinstance(message, dict):
            for offer in card.offers:
                if offer.label == message.get("offer"):
                    self._accept(offer)
            for grip in card.grips:
                if grip.kind in message:
                    with suppress(ValueError):  # a gesture that amounts to nothing
                        points = _points(message[grip.kind], len(grip.points))
                        self._accept(Offer(grip.kind, grip.changes(points)))

    def _frame(self, card: Card, dark: bool) -> Frame:
        words = {
            "key": card.key,
            "title": card.title,
            "legend": card.legend(),
            "caption": card.caption,
            "foot": card.foot(),
            "shape": "low" if card.low else "field" if _aspect(card) else "",
            "grips": {grip.kind: grip.points for grip in card.grips},
        }
        styles = {"grid-column": "1 / -1" if card.wide else "auto"}
        plot = None
        if not isinstance(card.content, Chart):
            words["body"] = card.content.html()
        elif card.key in self._plots and self._plots[card.key].suits(card.content):
            self._plots[card.key].update(card.content, dark)
        else:
            live = self._plots[card.key] = LivePlot(card.key, card.content, dark, card.low)
            plot = pn.pane.Bokeh(live.figure, sizing_mode="stretch_both", margin=0)
        if card.key not in self._frames:
            return Frame(partial(self._respond, card.key), plot=plot, words=words, styles=styles)
        frame = self._frames[card.key]
        # Even the same pane would count as a change, for which Panel walks the whole page.
        frame.param.update(words=words, styles=styles, **({} if plot is None else {"plot": plot}))
        return frame


def _aspect(card: Card) -> float | None:
    """Width over height, for a picture of a domain."""
    if isinstance(chart := card.content, Chart) and chart.image and chart.equal_scales:
        return max((chart.x.high - chart.x.low) / (chart.y.high - chart.y.low), 0.1)
    return None


def _points(sent: Any, count: int) -> Any:
    """What a browser sent, if it is `count` finite points, or with no count a stroke."""
    with suppress(TypeError, OverflowError):
        points = np.array(sent, dtype=float)
        counts = [count] if count else range(2, MOST_POINTS)
        if points.shape[1:] == (2,) and len(points) in counts and (abs(points) < 1e100).all():
            return points
    raise ValueError("These are no points of a gesture.")
