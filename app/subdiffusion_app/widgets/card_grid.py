"""Lays out a tab's cards in a grid, and reuses each card's plot while the card is shown."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from subdiffusion_app.charts.card import Card, CardAction
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.live import LivePlot
from subdiffusion_app.widgets.components import STATIC, CardFrame

GRID_STYLE = (STATIC / "card_grid.css").read_text(encoding="utf-8")
MAX_STROKE_POINTS = 5000  # a drawn stroke must have fewer points than this


class CardGrid:
    """A grid of figures and tables.

    Args:
        on_offer: Called when the visitor presses a card's button or makes a gesture on its plot.
        toolbar: Goes below the first row of cards, however many cards that row holds.
    """

    def __init__(
        self, on_offer: Callable[[CardAction], None], toolbar: pn.viewable.Viewable | None = None
    ) -> None:
        self._on_offer = on_offer
        self._cards: dict[str, Card] = {}
        self.layout = pn.Column(
            styles={"display": "grid"},
            stylesheets=[GRID_STYLE],
            sizing_mode="stretch_width",
            margin=0,
        )
        self._toolbar = toolbar
        self._frames: dict[str, CardFrame] = {}
        self._plots: dict[str, LivePlot] = {}
        if toolbar is not None:
            toolbar.styles = {**toolbar.styles, "grid-column": "1 / -1", "grid-row": "2"}

    def show(self, cards: Sequence[Card], dark: bool, reserved_height: int = 0) -> None:
        """Show these cards. The plots are made `reserved_height` pixels lower, to leave room."""
        styles = {
            "display": "grid",
            "--above": f"{reserved_height + sum(c.reserved_height for c in cards)}px",
        }
        if len(cards) > 1 and (aspect := _aspect_ratio(cards[0])):
            styles["--aspect"] = f"{aspect:.1f}"
        if styles != self.layout.styles:
            self.layout.styles = styles
        self._cards = {card.key: card for card in cards}
        frames = {card.key: self._update_frame(card, dark) for card in cards}
        if list(frames) != list(self._frames):
            self._frames = frames
            self._plots = {key: plot for key, plot in self._plots.items() if key in frames}
            objects = list(frames.values())
            if self._toolbar is not None:
                objects.insert(1, self._toolbar)
            self.layout.objects = objects

    def _on_message(self, key: str, message: Any) -> None:
        """Handle a button press or a gesture on the card `key`.

        The browser may still show an older card, so what the present one lacks is ignored.
        """
        if (card := self._cards.get(key)) and isinstance(message, dict):
            for action in card.actions:
                if action.label == message.get("offer"):
                    self._on_offer(action)
            for gesture in card.gestures:
                if gesture.kind in message:
                    with suppress(ValueError):  # ignore a gesture that gives no valid setting
                        count = 1 if gesture.kind in ("point", "click") else len(gesture.points)
                        points = _gesture_points(message[gesture.kind], count)
                        self._on_offer(CardAction(gesture.kind, gesture.changes(points)))

    def _update_frame(self, card: Card, dark: bool) -> CardFrame:
        """The component that shows `card`: the existing one, updated, or else a new one."""
        contents = {
            "key": card.key,
            "title": card.title,
            "legend": card.legend(),
            "caption": card.caption,
            "foot": card.footer_html(),
            "shape": "low" if card.compact else "field" if _aspect_ratio(card) else "",
            "gestures": {gesture.kind: gesture.points for gesture in card.gestures},
        }
        styles = {"grid-column": "1 / -1" if card.wide else "auto"}
        plot = None
        if not isinstance(card.content, Chart):
            contents["body"] = card.content.html()
        elif card.key in self._plots and self._plots[card.key].can_show(card.content):
            self._plots[card.key].update(card.content, dark)
        else:
            live = self._plots[card.key] = LivePlot(card.key, card.content, dark, card.compact)
            plot = pn.pane.Bokeh(live.figure, sizing_mode="stretch_both", margin=0)
        if card.key not in self._frames:
            return CardFrame(
                partial(self._on_message, card.key), plot=plot, contents=contents, styles=styles
            )
        frame = self._frames[card.key]
        changes = {"contents": contents, "styles": styles}
        # Even setting the same pane counts as a change, for which Panel traverses the whole page.
        if plot is not None:
            changes["plot"] = plot
        frame.param.update(changes)
        return frame


def _aspect_ratio(card: Card) -> float | None:
    """Width over height if the card is a picture of a domain, and otherwise None."""
    if isinstance(chart := card.content, Chart) and chart.image and chart.equal_scales:
        return max((chart.x.high - chart.x.low) / (chart.y.high - chart.y.low), 0.1)
    return None


def _gesture_points(sent: Any, count: int) -> Any:
    """The points that a browser `sent`, as an array (P, 2). Anything else raises a ValueError.

    There must be `count` of them. A `count` of 0 stands for a stroke, whose length is free.
    """
    with suppress(TypeError, OverflowError):
        points = np.array(sent, dtype=float)
        counts = [count] if count else range(2, MAX_STROKE_POINTS)
        if points.shape[1:] == (2,) and len(points) in counts and (abs(points) < 1e100).all():
            return points
    raise ValueError("The message does not hold the points of a gesture.")
