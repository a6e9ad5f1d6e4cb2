"""The editor of the boundary conditions: a menu, and a row of fields for each part."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.settings import parts, series
from subdiffusion_app.settings.domains import domain_of
from subdiffusion_app.settings.parts import KINDS, Part
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import echo_guard, field, select
from subdiffusion_app.widgets.rows import row, with_flex_width

MARGIN = (7, 8, 2, 0)  # pixels around each field of the form
BY_PART = "parts"  # the value of the menu entry “Part by part”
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
    data = ("0",) * len(KINDS[state.boundary])
    given = parts.read(state.parts) or [
        Part(location, state.boundary, data) for location in locations
    ]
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
            widget.param.update(css_classes=[f"control-part{number}-{name}"], margin=MARGIN)
            widget.param.watch(changed, "value")
            with_flex_width(widget, *{"kind": (165, 0), "where": (90, 0)}.get(name, (60, 1)))
        self.layout = row(*widgets.values(), basis=None, align="start")
        self._label_formulas()

    def show(self, part: Part, fixed: bool) -> None:
        """Fill the fields. A `fixed` part is an end of the interval, and has no “Where” field."""
        self._where.param.update(value=part.where, visible=not fixed)
        label = f"{part.where.capitalize()} end" if fixed else "Kind"
        self._kind.param.update(value=part.kind, label=label)
        for widget, formula in zip(self._data, (*part.data, "0", "0"), strict=False):
            widget.value = formula
        self._label_formulas()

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
        with_flex_width(self.layout, (280 if self._where.visible else 180) + 90 * len(labels))


class BoundaryEditor:
    """Keeps its widgets and the settings `boundary` and `parts` in step, in both directions."""

    def __init__(self, state: Settings) -> None:
        self._state, self._exclusive = state, echo_guard()
        self._rows: list[PartFields] = []
        self._count = 0  # how many of those rows are shown
        options = {**state.param["boundary"].names, "Part by part": BY_PART}
        self._menu = with_flex_width(
            select("Boundary", options=options, css_classes=["control-boundary"]), 170, 0
        )
        self._menu.margin = MARGIN
        self._menu.param.watch(self._exclusive(self._choose_kind), "value")
        self._add = pmui.Button(
            label="Add a part", variant="text", size="small", margin=(9, 4),
            on_click=self._exclusive(self._add_row),
        )  # fmt: skip
        self.layout = row(align="start")
        sources = ["boundary", "parts", "domain", "geometry", "interval", "nodes"]
        state.follow(sources, self._exclusive(self._show))
        state.follow(["error_messages"], self._show_error)

    def _show(self) -> None:
        state, shown = self._state, []
        self._menu.value = BY_PART if state.parts else state.boundary
        with suppress(ValueError):  # the view reports bad parts
            shown = explicit_parts(state) if state.parts or state.domain == "interval" else []
        self._lay_out(len(shown))
        for fields, part in zip(self._rows, shown, strict=False):
            fields.show(part, fixed=state.domain == "interval" and part.where in ENDS)

    def _lay_out(self, count: int) -> None:
        while len(self._rows) < count:
            self._rows.append(PartFields(self._exclusive(self._on_edit), len(self._rows)))
        self._count = count
        objects = [self._menu, *(fields.layout for fields in self._rows[:count])]
        if self._state.domain != "interval" and 0 < count < parts.MAX_PARTS:
            objects.append(self._add)
        if objects != self.layout.objects:
            self.layout.objects = objects

    def _show_error(self) -> None:
        self._menu.error_state = bool(self._state.error_messages.keys() & {"boundary", "parts"})

    def _choose_kind(self) -> None:
        state, kind = self._state, self._menu.value
        if kind == BY_PART:
            state.choose("parts", parts.to_text(explicit_parts(state)))
        else:
            state.choose("boundary", kind)
        self._show()

    def _add_row(self) -> None:
        self._lay_out(self._count + 1)
        self._rows[self._count - 1].show(Part("", "dirichlet", ("0",)), fixed=False)

    def _on_edit(self) -> None:
        """Store the rows in the settings. A row whose “Where” is empty is left out."""
        for fields in self._rows:
            fields.tidy()
        given = [fields.part for fields in self._rows[: self._count] if fields.part.where]
        self._menu.value = BY_PART
        self._state.choose("parts", parts.to_text(given) or f"{parts.WHOLE}: neumann: 0")
