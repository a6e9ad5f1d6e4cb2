"""The list of tabs, and the state that they make up: the shared settings with each tab's own."""

from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from subdiffusion_app.settings.kinds import choice
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

# The folders under tabs/, in the order of the page: see it, bring your own, study the method.
FOLDERS = (
    "explore",
    "walkers",
    "problem",
    "data",
    "check",
    "stepping",
    "orders",
    "theory",
    "paper",
)


def state_of(tabs: Sequence[Tab]) -> Any:
    """The class of a state with these tabs."""
    kinds = [tab.settings for tab in tabs if tab.settings is not Settings]
    owned = {
        "tab": [tab.key for tab in tabs],
        "setting": [
            *Settings.param,
            *(name for kind in kinds for name in vars(kind) if name in set(kind.param) - {"name"}),
        ],
        "lesson": [key for tab in tabs for key in tab.lessons],
        # A card is a view too, so only its own view may share its name.
        "view": [
            name for tab in tabs for key, view in tab.views.items() for name in {key, *view.cards}
        ],
    }
    for what, names in owned.items():
        for name, count in Counter(names).items():
            if count > 1:
                raise ValueError(f"The {what} {name!r} is defined twice.")
    members = {
        "tab": choice("Tab", {tab.key: tab.label for tab in tabs}, "What to look at."),
        "lessons": {key: lesson for tab in tabs for key, lesson in tab.lessons.items()},
    }
    return type("State", (*kinds, Settings), members)


_listed: list[Tab] = [import_module(f"subdiffusion_app.tabs.{name}.tab").TAB for name in FOLDERS]
TABS = {tab.key: tab for tab in _listed}


class State(state_of(_listed)):  # type: ignore[misc]
    """All that one visitor has set."""


SETTINGS = State.names()
