"""Lists the tabs, and builds `State` from the shared settings and those of each tab."""

from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from subdiffusion.errors import InputError
from subdiffusion_app.settings.kinds import choice
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

# The folders under tabs/, in the order and in the groups of the menu.
GROUPS = {
    "See it": ("explore", "walkers"),
    "Use it": ("problem", "data", "check"),
    "Study the method": ("stepping", "orders", "theory", "paper"),
}
FOLDERS = [folder for group in GROUPS.values() for folder in group]


def _check_names_are_unique(tabs: Sequence[Tab], classes: Sequence[type[Settings]]) -> None:
    """Raise an InputError if two tabs, settings, lessons or notebook views have the same name."""
    own_settings = [
        name for cls in classes for name in vars(cls) if name in set(cls.param) - {"name"}
    ]
    names_by_category = {
        "tab": [tab.key for tab in tabs],
        "setting": [*Settings.param, *own_settings],
        "lesson": [key for tab in tabs for key in tab.lessons],
        # `view(name)` takes a card's key too, so a card may share a name only with its own view.
        "view": [
            name for tab in tabs for key, view in tab.views.items() for name in {key, *view.cards}
        ],
    }
    for category, names in names_by_category.items():
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(
                    f"The {category} {name!r} is defined twice.",
                    "Rename one of them.",
                    code="duplicate-name",
                )


def make_state_class(tabs: Sequence[Tab]) -> Any:
    """A subclass of Settings with the settings and lessons of all `tabs`, and the setting `tab`."""
    classes = [tab.settings for tab in tabs if tab.settings is not Settings]
    _check_names_are_unique(tabs, classes)
    members = {
        "tab": choice("Tab", {tab.key: tab.label for tab in tabs}, "What to look at."),
        "lessons": {key: lesson for tab in tabs for key, lesson in tab.lessons.items()},
    }
    return type("State", (*classes, Settings), members)


_tabs: list[Tab] = [import_module(f"subdiffusion_app.tabs.{name}.tab").TAB for name in FOLDERS]
TABS = {tab.key: tab for tab in _tabs}


class State(make_state_class(_tabs)):  # type: ignore[misc]
    """All the settings of one visitor."""


SETTINGS = State.names()  # the names of the settings that a link can hold
