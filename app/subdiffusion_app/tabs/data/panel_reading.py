"""The menus and fields that correct how a file is read."""

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.files.groups import groups_of
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import AUTOMATIC, LABELS, NONE, TITLES, Reading
from subdiffusion_app.widgets.inputs import field, select, two_way
from subdiffusion_app.widgets.rows import row, sized

MENUS, LISTS = ("sheet", "t", "x", "sigma", "decimal"), ("u", "group")
FIELDS = {"moment": "as in 100 h", "first": "", "last": "", "start": "0", "skip": "as in 2, 7-9"}
MARGIN = (7, 5, 5, 5)
# This widget has no small size of its own.
SMALL = {
    "& .MuiSelect-select": {"minHeight": "24px !important", "py": "5px"},
    "& .MuiChip-root": {"height": 24},
}
LABEL = ".MuiInputLabel-root[data-shrink=false] { transform: translate(14px, 6px) !important; }"
MOST_OPTIONS = 300


class ReadingForm:
    """A menu's values are its labels, as the browser would else keep an old label on show."""

    def __init__(self, state: DataSettings) -> None:
        self._state, self._exclusive = state, two_way()
        self._options: dict[str, dict[str, Any]] = {}
        self._reading: Reading | None = None
        self._widgets: dict[str, Any] = {}
        for name, label in LABELS.items():
            if name in LISTS:
                widget = pmui.MultiChoice(
                    label=label, sizing_mode="stretch_width", sx=SMALL, stylesheets=[LABEL]
                )
            else:
                widget = select(label) if name in MENUS else field(label)
            if name in FIELDS:
                widget.placeholder = FIELDS[name]
            widget.param.update(margin=MARGIN, css_classes=[f"control-read-{name}"])
            widget.param.watch(self._exclusive(partial(self._chosen, name)), "value")
            self._widgets[name] = sized(widget, 190 if name in LISTS else 130)
        menus = [widget for name, widget in self._widgets.items() if name not in FIELDS]
        fields = [self._widgets[name] for name in FIELDS]
        self.layout = pn.Column(
            *(row(*widgets, basis=None, align="start") for widgets in (menus, fields)),
            sizing_mode="stretch_width",
            margin=0,
        )

    def _chosen(self, name: str) -> None:
        value = self._widgets[name].value
        if name in FIELDS:
            value = value.strip()
        elif name in LISTS:
            value = tuple(self._options[name][label] for label in value)
            if name == "group":  # a later choice replaces those that it contradicts
                apart = dict(each for each in value if each != NONE)
                value = (NONE,) if value[-1:] == (NONE,) else tuple(apart.items())
            self._widgets[name].dropdown_open = False
        else:
            value = self._options[name][value]
        # Another sheet has other columns.
        kept = {} if name == "sheet" else dict(self._state.data_reading)
        kept[name] = value
        self._state.data_reading = tuple(
            item for item in kept.items() if item[1] not in (AUTOMATIC, "", ())
        )

    def show(self, reading: Reading) -> None:
        if reading is not self._reading:
            self._reading = reading
            self._exclusive(partial(self._fill, reading))()

    def _fill(self, reading: Reading) -> None:
        chosen = dict(self._state.data_reading)
        for name, widget in self._widgets.items():
            shown: dict[str, Any] = {"error_state": name == reading.asked}
            if name in FIELDS:
                widget.param.update(value=chosen.get(name, ""), **shown)
                continue
            options = self._options[name] = _menu(_options(name, reading))
            shown["options"] = list(options)
            if name in LISTS:
                labels = {value: label for label, value in options.items()}
                shown["value"] = [labels[each] for each in chosen.get(name, ()) if each in labels]
                found = "" if shown["value"] else _found(name, reading)
                shown["label"] = LABELS[name] + _inert(f": {found}") * bool(found)
            else:
                matches = (label for label, value in options.items() if value == chosen.get(name))
                shown["value"] = next(matches, next(iter(options)))
            needless = {"sheet": len(reading.sheets) < 2, "group": len(options) < 2}
            needless["decimal"] = reading.asked != name and name not in chosen
            widget.param.update(visible=not needless.get(name, False), **shown)


def _inert(label: str) -> str:
    return label.replace(":", ":\u200b")  # or :material/name: would become an icon


def _menu(options: Mapping[Any, str]) -> dict[str, Any]:
    """By labels that differ."""
    found: dict[str, Any] = {}
    for value, label in islice(options.items(), MOST_OPTIONS):
        label = _inert(label[:60])
        while label in found:
            label += "\u200b"
        found[label] = value
    return found


def _found(name: str, reading: Reading) -> str:
    """What was taken for a role that the visitor has left open."""
    if (data := reading.data) is None or name in reading.arguments or name == "group":
        return ""
    titles = data.attrs["columns"].get(name, ["in the titles" if name in data else "none"])
    return f"{len(titles)} columns" if len(titles) > 1 else titles[0][:40]


def _options(name: str, reading: Reading) -> Mapping[Any, str]:
    """Each correction with its label."""
    table = reading.table
    titles = table.titles if table else ()
    if name == "group":
        groups = groups_of(table) if table else {}
        labels = {
            (title, label): f"{label} ({title})" for title in groups for label in groups[title]
        }
        return {**labels, NONE: "All rows together"}
    if name == "sheet":
        return {AUTOMATIC: "Automatic", **{sheet: sheet for sheet in reading.sheets}}
    if name == "decimal":
        return {AUTOMATIC: "Automatic", ".": "Point", ",": "Comma"}
    columns = {(title,): title for title in titles}
    if name == "u":
        return columns
    more = {NONE: "None"} if name in ("x", "sigma") else {}
    more |= {TITLES: "In the titles"} if name in ("t", "x") else {}
    found = _found(name, reading)
    return {AUTOMATIC: f"Auto: {found}" if found else "Automatic", **columns, **more}
