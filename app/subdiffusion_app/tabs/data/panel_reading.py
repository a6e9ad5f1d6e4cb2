"""The menus and fields that correct how a file is read."""

from collections.abc import Iterable, Mapping
from functools import partial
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
MARGIN = (9, 5, 3, 5)
# This widget has no small size of its own.
SMALL = {
    "& .MuiSelect-select": {"minHeight": "24px !important", "py": "5px"},
    "& .MuiChip-root": {"height": 24},
}
MOST_OPTIONS = 300


class ReadingForm:
    """A menu's own values are places in its list of corrections."""

    def __init__(self, state: DataSettings) -> None:
        self._state, self._exclusive = state, two_way()
        self._options: dict[str, list[Any]] = {}
        self._reading: Reading | None = None
        self._widgets: dict[str, Any] = {}
        for name, label in LABELS.items():
            if name in LISTS:
                widget = pmui.MultiChoice(label=label, sizing_mode="stretch_width", sx=SMALL)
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
            # “Automatic” gives way to any later choice, and clears any earlier one.
            places = [] if value[-1:] == ["0"] else [place for place in value if place != "0"]
            self._widgets[name].value = places or ["0"]
            value = tuple(self._options[name][int(place)] for place in places)
        else:
            value = self._options[name][int(value)]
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
            options = dict(list(_options(name, reading).items())[:MOST_OPTIONS])
            values = self._options[name] = list(options)
            shown["options"] = _menu(options.values())
            if name in LISTS:
                places = [str(values.index(v)) for v in chosen.get(name, ()) if v in values]
                shown["value"] = places or ["0"]
            else:
                shown["value"] = str(
                    values.index(chosen[name]) if chosen.get(name) in values else 0
                )
            needless = {"sheet": len(reading.sheets) < 2, "group": len(values) < 3}
            needless["decimal"] = reading.asked != name and name not in chosen
            widget.param.update(visible=not needless.get(name, False), **shown)


def _menu(labels: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for place, label in enumerate(labels):
        label = label[:60].replace(":", ":\u200b")  # or :material/name: would become an icon
        while label in found:
            label += "\u200b"
        found[label] = str(place)
    return found


def _options(name: str, reading: Reading) -> Mapping[Any, str]:
    """Each correction with its label."""
    table, data = reading.table, reading.data
    titles = table.titles if table else ()
    if name == "group":
        groups = groups_of(table) if table else {}
        labels = {
            (title, label): f"{label} ({title})" for title in groups for label in groups[title]
        }
        return {AUTOMATIC: "Not chosen", NONE: "All rows together", **labels}
    if name == "sheet":
        return {AUTOMATIC: "Automatic", **{sheet: sheet for sheet in reading.sheets}}
    if name == "decimal":
        return {AUTOMATIC: "Automatic", ".": "Point", ",": "Comma"}
    found = ""
    if data is not None and name not in reading.arguments:
        found = ", ".join(
            data.attrs["columns"].get(name, ["in the titles" if name in data else "none"])
        )
    more = {NONE: "None"} if name in ("x", "sigma") else {}
    more |= {TITLES: "In the titles"} if name in ("t", "x") else {}
    automatic = f"Auto: {found[:22]}{'…' * (len(found) > 22)}" if found else "Automatic"
    return {AUTOMATIC: automatic, **{(title,): title for title in titles}, **more}
