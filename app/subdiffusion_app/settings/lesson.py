"""A lesson is a preset, what to look at, and things to try. A test checks each of its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from subdiffusion_app.charts.card import Card


@dataclass(frozen=True)
class Lesson:
    title: str
    settings: dict[str, Any]
    look: str
    tries: tuple[str, ...]
    first: tuple[str, ...] = ()  # the cards that it points at, if they would lie below the others

    def arranged(self, cards: Sequence[Card]) -> Sequence[Card]:
        by_key = {card.key: card for card in cards}
        if not by_key.keys() >= set(self.first):
            return cards
        return [by_key[key] for key in dict.fromkeys([*self.first, *by_key])]
