"""The file on the Data tab: its grid, and the fields for the times and rows that are in use."""

from functools import partial
from typing import Any

from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.source import LABELS, Reading, after_click
from subdiffusion_app.widgets.file_grid import FileGrid
from subdiffusion_app.widgets.inputs import echo_guard, field
from subdiffusion_app.widgets.rows import row, with_flex_width

MARGIN = (7, 5, 5, 5)
ASKING_LABELS = {"t": "Or the time of one profile, as in 100 h", "start": "Or another time"}
PLACEHOLDERS = {"profile_time": "as in 100 h", "start": "0", "skip": "as in 2, 7-9, C4"}


class FilePanel:
    """The widgets that set `data_corrections`: the `grid` and a row of `fields`."""

    def __init__(self, state: DataSettings) -> None:
        self._state, self._without_echo = state, echo_guard()
        self._reading: Reading | None = None
        self.grid = FileGrid(self._on_choice, margin=(2, 5))
        self._fields = {name: with_flex_width(field(label), 95) for name, label in LABELS.items()}
        for name, widget in self._fields.items():
            widget.placeholder = PLACEHOLDERS.get(name, "")
            widget.param.update(margin=MARGIN, css_classes=[f"control-read-{name}"])
            widget.param.watch(self._without_echo(partial(self._on_text, name)), "value")
        self.fields = row(*self._fields.values(), basis=None, align="start")

    def _on_choice(self, view: FileView, message: Any) -> None:
        # The settings may be ahead of the view, if the user is quicker than the server.
        current = dict(self._state.data_corrections)
        self._state.data_corrections = tuple(after_click(view, current, message).items())

    def _on_text(self, name: str) -> None:
        corrections = dict(self._state.data_corrections) | {name: self._fields[name].value.strip()}
        if name == "profile_time":
            corrections.pop("t", None)
        self._state.data_corrections = tuple(item for item in corrections.items() if item[1] != "")

    def show(self, reading: Reading) -> None:
        """Update all widgets, without changing the settings."""
        if reading is not self._reading and reading.view:
            self._reading = reading
            self.grid.show(reading.view)
            self._without_echo(partial(self._fill, reading, reading.view))()

    def _fill(self, reading: Reading, view: FileView) -> None:
        """A question shows only the field that can answer it."""
        asked = view.question.argument if view.question else None
        is_profile = view.choices.get("t") == 1 or "profile_time" in view.choices
        for name, widget in self._fields.items():
            if name == "profile_time":
                visible = is_profile or asked == "t"
            else:
                visible = asked in (None, name) and (name == "skip" or not is_profile)
            widget.param.update(
                label=ASKING_LABELS[asked] if visible and asked in ASKING_LABELS else LABELS[name],
                max_width=340,
                value=view.choices.get(name, ""),
                error_state=name == reading.faulty_field,
                visible=visible
                or name == reading.faulty_field
                or (not asked and name in view.choices),
            )
