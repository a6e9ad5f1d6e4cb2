"""A lesson is a preset, what to look at, and things to try. A test checks each of its numbers."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Lesson:
    title: str
    settings: dict[str, Any]
    look: str
    tries: tuple[str, ...]
    visits: tuple[str, ...] = ()  # further tabs that its things to try lead to

    def concerns(self, tab: str) -> bool:
        return tab in (self.settings.get("tab", "explore"), *self.visits)
