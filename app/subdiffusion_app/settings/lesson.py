"""The `Lesson`: preset settings, what to observe, and things to try."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Lesson:
    """A guided example. A test checks every number that its text quotes."""

    title: str
    settings: dict[str, Any]
    observation: str  # what the preset shows
    things_to_try: tuple[str, ...]
    other_tabs: tuple[str, ...] = ()  # other tabs to which the things to try send the user

    def applies_to(self, tab: str) -> bool:
        """Whether the lesson is shown on this tab."""
        return tab in (self.settings.get("tab", "explore"), *self.other_tabs)
