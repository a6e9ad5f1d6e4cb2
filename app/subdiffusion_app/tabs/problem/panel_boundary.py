"""The editor of the boundary conditions: a row of fields for each part."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app.settings import parts, series
from subdiffusion_app.settings.domains import domain_of
from subdiffusion_app.settings.parts import KINDS, Part
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import echo_guard, field, select
from subdiffusion_app.widgets.rows import row, with_flex_width

ENDS, SIDES = ("left", "right"), ("left", "right", "bottom", "top")
KIND_LABELS = {
    "Dirichlet: value": "dirichlet",
    "Neumann: inflow": "neumann",
    "Robin: exchange": "robin",
    "Periodic": "periodic",
    "Outflow": "outflow",
}
DATA_LABELS = {"value": "u", "flux": "Inflow", "h": "h", "ambient": "Ambient u"}


def explicit_parts(state: Settings) -> list[Part]:
    """The boundary conditions as a list of parts, even if one condition covers the boundary.

    An end of the interval that the settings leave out is listed with zero flux.
    """
    ends = ("right",) if _starts_at_centre(state) else ENDS
    groups = state.upload.groups[: parts.MAX_PARTS] if state.upload else ()
    named = {"interval": ends, "square": SIDES, "cube": (*SIDES, "back", "front"), "mesh": groups}
    locations = named.get(state.domain) or (parts.WHOLE,)
    zeros = ("0",) * len(KINDS[state.boundary])
    given = parts.read(state.parts) or [Part(parts.WHOLE, state.boundary, zeros)]
    if [part.where for part in given] == [parts.WHOLE]:
        given = [Part(location, given[0].kind, given[0].data) for location in locations]
    by_location = {part.where: part for part in given}
    if state.domain != "interval" or not by_location.keys() <= set(ENDS):
        return given
    shown = (end for end in ENDS if end in (*ends, *by_location))
    return [by_location.get(end, Part(end, "neumann", ("0",))) for end in shown]


def _starts_at_centre(state: Settings) -> bool:
    """Whether the left end is the centre of a cylinder or a sphere, and so not a boundary."""
    with suppress(ValueError):  # the view reports a bad domain
        return state.geometry != "slab" and domain_of(state).bounds[0, 0] == 0
    return False


class PartFields:
    """The row of fields for one part: where it is, its kind of condition, and its formulas."""

    def __init__(self, changed: Callable[..., None], number: int) -> None:
        self._where, self._kind = field("Where"), select("Kind", options=KIND_LABELS)
        self._where.placeholder = "top, or y < 0.5"
        self._data = [field(""), field("")]
        for widget in self._data:
            widget.placeholder = "A formula, or pairs (t, value)"
        widgets = {"where": self._where, "kind": self._kind}
        widgets |= dict(zip(("value", "ambient"), self._data, strict=True))
        self._kind.param.watch(self._label_formulas, "value")
        for name, widget in widgets.items():
            widget.param.update(css_classes=[f"control-part{number}-{name}"])
            widget.param.watch(changed, "value")
            with_flex_width(widget, *{"kind": (160, 2), "where": (80, 1)}.get(name, (70, 1)))
        self.layout = row(*widgets.values(), basis=None, align="start")
        self._label_formulas()

    def show(self, part: Part, fixed: bool) -> None:
        """Fill the fields. A `fixed` part is an end of the interval, and has no “Where” field."""
        self._where.param.update(value=part.where, visible=not fixed)
        label = f"{part.where.capitalize()} end" if fixed else "Boundary"
        self._kind.param.update(value=part.kind, label=label)
        for widget, formula in zip(self._data, (*part.data, "0", "0"), strict=False):
            widget.value = formula
        self._label_formulas()

    def mark(self, has_error: bool) -> None:
        self._kind.error_state = has_error

    def tidy(self) -> None:
        """Show a pasted series as the pairs that it was read as."""
        for widget in self._data:
            widget.value = series.tidied(widget.value)

    @property
    def part(self) -> Part:
        data = (widget.value for widget in self._data[: len(KINDS[self._kind.value])])
        return Part(self._where.value.strip(), self._kind.value, tuple(data))

    def _label_formulas(self, *events: Any) -> None:
        """Label the fields of the formulas for the chosen kind, and hide those that it lacks."""
        labels = [DATA_LABELS[name] for name in KINDS[self._kind.value]]
        for widget, label in zip(self._data, (*labels, "", ""), strict=False):
            widget.param.update(label=label, visible=bool(label))
            is_short = len(labels) == 1 and len(widget.value) <= 6  # so it fits beside the menu
            with_flex_width(widget, 70 if is_short else 110)


class BoundaryEditor:
    """Keeps its widgets and the settings `boundary` and `parts` in step, in both directions."""

    def __init__(self, state: Settings) -> None:
        self._state, self._exclusive = state, echo_guard()
        self._rows: list[PartFields] = []
        self._count = 0  # how many of those rows are shown
        self._add = pmui.Button(
            variant="text", size="small", margin=(0, 6), css_classes=["control-add-part"],
            on_click=self._exclusive(self._add_rows),
        )  # fmt: skip
        self.layout = pn.Column(sizing_mode="stretch_width", margin=0)
        sources = ["boundary", "parts", "domain", "geometry", "interval", "nodes", "upload"]
        state.follow(sources, self._exclusive(self._show))
        state.follow(["error_messages"], self._show_error)

    def _is_whole(self) -> bool:
        """Whether one row stands for a whole boundary that has named sides."""
        state = self._state
        with suppress(ValueError):  # the view reports bad parts
            is_one = [part.where for part in parts.read(state.parts)] in ([], [parts.WHOLE])
            return is_one and state.domain != "interval" and len(explicit_parts(state)) > 1
        return False

    def _show(self) -> None:
        state, shown = self._state, []
        with suppress(ValueError):  # the view reports bad parts
            shown = explicit_parts(state)
        if self._is_whole():
            shown = [Part(parts.WHOLE, shown[0].kind, shown[0].data)]
        self._lay_out(len(shown))
        for fields, part in zip(self._rows, shown, strict=False):
            fields.show(part, fixed=state.domain == "interval" and part.where in ENDS)

    def _lay_out(self, count: int) -> None:
        while len(self._rows) < count:
            self._rows.append(PartFields(self._exclusive(self._on_edit), len(self._rows)))
        self._count = count
        objects = [fields.layout for fields in self._rows[:count]]
        if self._state.domain != "interval" and count < parts.MAX_PARTS:
            self._add.label = "Set each side" if self._is_whole() else "Add a part"
            objects.append(self._add)
        if objects != self.layout.objects:
            self.layout.objects = objects

    def _show_error(self) -> None:
        for fields in self._rows:
            fields.mark(bool(self._state.error_messages.keys() & {"boundary", "parts"}))

    def _add_rows(self) -> None:
        if self._is_whole():
            self._state.choose("parts", parts.to_text(explicit_parts(self._state)))
            self._show()
        else:
            self._lay_out(self._count + 1)
            self._rows[self._count - 1].show(Part("", "dirichlet", ("0",)), fixed=False)

    def _on_edit(self) -> None:
        """Store the rows in the settings. A row whose “Where” is empty is left out."""
        state = self._state
        for fields in self._rows:
            fields.tidy()
        given = [fields.part for fields in self._rows[: self._count] if fields.part.where]
        is_line = state.domain == "interval"
        if is_line and [part.kind for part in given].count("periodic") == 1:
            # Periodic ends come as a pair, so the other end follows the one that was changed.
            was_periodic = explicit_parts(state)[0].kind == "periodic"
            changed = next(part for part in given if (part.kind == "periodic") != was_periodic)
            given = [Part(part.where, changed.kind, changed.data) for part in given]
        covers_all = is_line or [part.where for part in given] == [parts.WHOLE]
        kinds = {part.kind if set(part.data) <= {"0"} else "" for part in given}
        if covers_all and len(kinds) == 1 and kinds <= set(state.param["boundary"].objects):
            state.choose("boundary", kinds.pop())
        else:
            state.choose("parts", parts.to_text(given) or f"{parts.WHOLE}: neumann: 0")
        if is_line:
            self._show()
        else:
            self._lay_out(self._count)
