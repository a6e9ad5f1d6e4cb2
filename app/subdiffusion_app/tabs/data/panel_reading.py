"""The form “How it is read”, whose menus and fields correct how a file is read."""

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.files.groups import find_groups
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import AUTOMATIC, FROM_HEADERS, LABELS, NONE, Reading
from subdiffusion_app.widgets.inputs import echo_guard, field, select
from subdiffusion_app.widgets.rows import row, with_flex_width

MENUS = ("sheet", "t", "x", "sigma", "decimal")
MULTIPLE_CHOICE = ("u", "group")
# The text fields, each with its placeholder.
FIELDS = {
    "profile_time": "as in 100 h",
    "first": "",
    "last": "",
    "start": "0",
    "skip": "as in 2, 7-9",
}
MARGIN = (7, 5, 5, 5)
# MultiChoice has no small size of its own, so these styles make it as low as the other controls.
COMPACT_STYLE = {
    "& .MuiSelect-select": {"minHeight": "24px !important", "py": "5px"},
    "& .MuiChip-root": {"height": 24},
}
COMPACT_LABEL_CSS = (
    ".MuiInputLabel-root[data-shrink=false] { transform: translate(14px, 6px) !important; }"
)
MAX_OPTIONS = 300  # in one menu


class ReadingForm:
    """The widgets that set `data_corrections`, and show what was detected in the file.

    A menu's options are plain labels, which `_options` maps to values. If the widget held the
    values, then the browser would keep showing the old label of a value that has not changed.
    """

    def __init__(self, state: DataSettings) -> None:
        self._state, self._without_echo = state, echo_guard()
        self._options: dict[str, dict[str, Any]] = {}
        self._reading: Reading | None = None
        self._widgets: dict[str, Any] = {}
        for name, label in LABELS.items():
            if name in MULTIPLE_CHOICE:
                widget = pmui.MultiChoice(
                    label=label,
                    sizing_mode="stretch_width",
                    sx=COMPACT_STYLE,
                    stylesheets=[COMPACT_LABEL_CSS],
                )
            else:
                widget = select(label) if name in MENUS else field(label)
            if name in FIELDS:
                widget.placeholder = FIELDS[name]
            widget.param.update(margin=MARGIN, css_classes=[f"control-read-{name}"])
            widget.param.watch(self._without_echo(partial(self._on_change, name)), "value")
            self._widgets[name] = with_flex_width(widget, 190 if name in MULTIPLE_CHOICE else 130)
        menus = [widget for name, widget in self._widgets.items() if name not in FIELDS]
        fields = [self._widgets[name] for name in FIELDS]
        self.layout = pn.Column(
            *(row(*widgets, basis=None, align="start") for widgets in (menus, fields)),
            sizing_mode="stretch_width",
            margin=0,
        )

    def _on_change(self, name: str) -> None:
        """Copy the value of this widget into the settings."""
        value = self._widgets[name].value
        if name in FIELDS:
            value = value.strip()
        elif name in MULTIPLE_CHOICE:
            value = tuple(self._options[name][label] for label in value)
            if name == "group":
                value = _latest_groups(value)
            self._widgets[name].dropdown_open = False
        else:
            value = self._options[name][value]
        # Another sheet has other columns, so a change of sheet resets everything else.
        corrections = {} if name == "sheet" else dict(self._state.data_corrections)
        corrections[name] = value
        self._state.data_corrections = tuple(
            item for item in corrections.items() if item[1] not in (AUTOMATIC, "", ())
        )

    def show(self, reading: Reading) -> None:
        """Update the options and the values of all widgets, without changing the settings."""
        if reading is not self._reading:
            self._reading = reading
            self._without_echo(partial(self._fill, reading))()

    def _fill(self, reading: Reading) -> None:
        corrections = dict(self._state.data_corrections)
        for name, widget in self._widgets.items():
            updates: dict[str, Any] = {"error_state": name == reading.faulty_control}
            if name in FIELDS:
                widget.param.update(value=corrections.get(name, ""), **updates)
                continue
            options = self._options[name] = _by_unique_label(_menu_options(name, reading))
            updates["options"] = list(options)
            if name in MULTIPLE_CHOICE:
                labels = {value: label for label, value in options.items()}
                updates["value"] = [
                    labels[each] for each in corrections.get(name, ()) if each in labels
                ]
                detected = "" if updates["value"] else _detected(name, reading)
                suffix = _escape_icons(f": {detected}") if detected else ""
                updates["label"] = LABELS[name] + suffix
            else:
                matches = (
                    label for label, value in options.items() if value == corrections.get(name)
                )
                updates["value"] = next(matches, next(iter(options)))
            is_needed = {
                "sheet": len(reading.sheets) > 1,
                "group": len(options) > 1,
                "decimal": reading.faulty_control == name or name in corrections,
            }
            widget.param.update(visible=is_needed.get(name, True), **updates)


def _latest_groups(choices: tuple[Any, ...]) -> tuple[Any, ...]:
    """The choices of (header, label) or NONE, without those that a later one contradicts."""
    if choices and choices[-1] == NONE:
        return (NONE,)
    return tuple(dict(choice for choice in choices if choice != NONE).items())


def _escape_icons(label: str) -> str:
    """Put a zero-width space after each colon, or ":material/name:" would become an icon."""
    return label.replace(":", ":\u200b")


def _by_unique_label(options: Mapping[Any, str]) -> dict[str, Any]:
    """The values by their labels. Zero-width spaces make equal labels differ."""
    values: dict[str, Any] = {}
    for value, label in islice(options.items(), MAX_OPTIONS):
        label = _escape_icons(label[:60])
        while label in values:
            label += "\u200b"
        values[label] = value
    return values


def _detected(name: str, reading: Reading) -> str:
    """The column that was detected for a role which the user has left open, if any."""
    if (data := reading.data) is None or name in reading.arguments or name == "group":
        return ""
    headers = data.attrs["columns"].get(name, ["in the headers" if name in data else "none"])
    return f"{len(headers)} columns" if len(headers) > 1 else headers[0][:40]


def _menu_options(name: str, reading: Reading) -> Mapping[Any, str]:
    """The values that this menu offers, each with its label."""
    table = reading.table
    headers = table.headers if table else ()
    if name == "group":
        groups = find_groups(table) if table else {}
        labels = {
            (header, label): f"{label} ({header})" for header in groups for label in groups[header]
        }
        return {**labels, NONE: "All rows together"}
    if name == "sheet":
        return {AUTOMATIC: "Automatic", **{sheet: sheet for sheet in reading.sheets}}
    if name == "decimal":
        return {AUTOMATIC: "Automatic", ".": "Point", ",": "Comma"}
    columns = {(header,): header for header in headers}
    if name == "u":
        return columns
    special = {}
    if name in ("x", "sigma"):
        special[NONE] = "None"
    if name in ("t", "x"):
        special[FROM_HEADERS] = "In the headers"
    detected = _detected(name, reading)
    return {AUTOMATIC: f"Auto: {detected}" if detected else "Automatic", **columns, **special}
