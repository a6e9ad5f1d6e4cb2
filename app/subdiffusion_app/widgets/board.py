"""Shows cards, and keeps each card's plot for as long as the card stays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn

from subdiffusion_app.charts.card import Card, Offer
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.live import LivePlot
from subdiffusion_app.widgets.parts import Frame

GRID = {
    "display": "grid",
    "grid-template-columns": "repeat(auto-fit, minmax(min(100%, max(400px, 40%)), 1fr))",
    "gap": "2px 24px",
    "align-items": "start",
}
NO_SCROLL_BUTTON = ".scroll-button { display: none; }"  # a Column's own would take a grid cell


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
            styles=GRID, stylesheets=[NO_SCROLL_BUTTON], sizing_mode="stretch_width", margin=0
        )
        self._toolbar = toolbar
        self._frames: dict[str, Frame] = {}
        self._plots: dict[str, LivePlot] = {}
        if toolbar is not None:
            toolbar.styles = {**toolbar.styles, "grid-column": "1 / -1", "grid-row": "2"}

    def show(self, cards: Sequence[Card], dark: bool, above: int = 0) -> None:
        """`above` is how many pixels of their height the plots must leave to other things."""
        if (styles := {**GRID, "--above": f"{above}px"}) != self.layout.styles:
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

    def _frame(self, card: Card, dark: bool) -> Frame:
        words = {
            "key": card.key,
            "title": card.title,
            "legend": card.legend(),
            "caption": card.caption,
            "foot": card.foot(),
        }
        styles = {"grid-column": "1 / -1" if card.wide else "auto"}
        plot = None
        if not isinstance(card.content, Chart):
            words["body"] = card.content.html()
        elif card.key in self._plots:
            self._plots[card.key].update(card.content, dark)
        else:
            live = self._plots[card.key] = LivePlot(card.key, card.content, dark)
            plot = pn.pane.Bokeh(live.figure, sizing_mode="stretch_both", margin=0)
        if card.key not in self._frames:
            return Frame(partial(self._respond, card.key), plot=plot, words=words, styles=styles)
        frame = self._frames[card.key]
        frame.param.update(words=words, styles=styles)
        return frame
