"""The boundary's menu, and a row of fields for each of its parts."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel_material_ui as pmui

from subdiffusion_app.settings import parts
from subdiffusion_app.settings.domains import domain_of
from subdiffusion_app.settings.parts import KINDS, Part
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.inputs import field, select, two_way
from subdiffusion_app.widgets.rows import row, sized

MARGIN = (7, 8, 2, 0)  # of each field of the form
BY_PART = "parts"
ENDS, SIDES = ("left", "right"), ("left", "right", "bottom", "top")
KIND_LABELS = {
    "Dirichlet: value": "dirichlet",
    "Neumann: inflow": "neumann",
    "Robin: exchange": "robin",
    "Periodic": "periodic",
}
DATA_LABELS = {"value": "u", "flux": "κ ∂u/∂n", "h": "h", "ambient": "Ambient u"}


def spelled_out(state: Settings) -> list[Part]:
    """The parts that the settings amount to, with both ends of an interval."""
    ends = ("right",) if _centred(state) else ENDS
    groups = state.upload.groups[: parts.MOST] if state.upload else ()
    named = {"interval": ends, "square": SIDES, "cube": (*SIDES, "back", "front"), "mesh": groups}
    places = named.get(state.domain) or (parts.WHOLE,)
    data = ("0",) * len(KINDS[state.boundary])
    given = parts.read(state.parts) or [Part(place, state.boundary, data) for place in places]
    by_place = {part.where: part for part in given}
    if state.domain != "interval" or not by_place.keys() <= set(ENDS):
        return given
    shown = (end for end in ENDS if end in (*ends, *by_place))
    return [by_place.get(end, Part(end, "neumann", ("0",))) for end in shown]


def _centred(state: Settings) -> bool:
    """Whether the left end is the centre of a cylinder or sphere, and so no surface."""
    with suppress(ValueError):  # the view reports a bad domain
        return state.geometry != "slab" and domain_of(state).bounds[0, 0] == 0
    return False


class PartFields:
    """The ends of an interval are fixed. Any other part has a field for its place."""

    def __init__(self, changed: Callable[..., None], number: int) -> None:
        self._where, self._kind = field("Where"), select("Kind", options=KIND_LABELS)
        self._where.placeholder = "top, or y < 0.5"
        self._data = [field(""), field("")]
        widgets = {"where": self._where, "kind": self._kind}
        widgets |= dict(zip(("datum", "ambient"), self._data, strict=True))
        self._kind.param.watch(self._name_data, "value")
        for name, widget in widgets.items():
            widget.param.update(css_classes=[f"control-part{number}-{name}"], margin=MARGIN)
            widget.param.watch(changed, "value")
            sized(widget, *{"kind": (165, 0), "where": (90, 0)}.get(name, (60, 1)))
        self.layout = row(*widgets.values(), basis=None, align="start")
        self._name_data()

    def show(self, part: Part, fixed: bool) -> None:
        self._where.param.update(value=part.where, visible=not fixed)
        label = f"{part.where.capitalize()} end" if fixed else "Kind"
        self._kind.param.update(value=part.kind, label=label)
        for widget, datum in zip(self._data, (*part.data, "0", "0"), strict=False):
            widget.value = datum
        self._name_data()

    @property
    def part(self) -> Part:
        data = (widget.value.strip() for widget in self._data[: len(KINDS[self._kind.value])])
        return Part(self._where.value.strip(), self._kind.value, tuple(data))

    def _name_data(self, *events: Any) -> None:
        labels = [DATA_LABELS[name] for name in KINDS[self._kind.value]]
        for widget, label in zip(self._data, (*labels, "", ""), strict=False):
            widget.param.update(label=label, visible=bool(label))
        sized(self.layout, 180 + 100 * self._where.visible + 90 * len(labels))


class BoundaryEditor:
    def __init__(self, state: Settings) -> None:
        self._state, self._exclusive = state, two_way()
        self._rows: list[PartFields] = []
        self._count = 0  # of the rows in use
        options = {**state.param["boundary"].names, "Part by part": BY_PART}
        self._menu = sized(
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
        state.follow(["faults"], self._mark)

    def _show(self) -> None:
        state, shown = self._state, []
        self._menu.value = BY_PART if state.parts else state.boundary
        with suppress(ValueError):  # the view reports bad parts
            shown = spelled_out(state) if state.parts or state.domain == "interval" else []
        self._lay_out(len(shown))
        for fields, part in zip(self._rows, shown, strict=False):
            fields.show(part, fixed=state.domain == "interval" and part.where in ENDS)

    def _lay_out(self, count: int) -> None:
        while len(self._rows) < count:
            self._rows.append(PartFields(self._exclusive(self._edited), len(self._rows)))
        self._count = count
        more = self._state.domain != "interval" and 0 < count < parts.MOST
        objects = [
            self._menu,
            *(fields.layout for fields in self._rows[:count]),
            *[self._add] * more,
        ]
        if objects != self.layout.objects:
            self.layout.objects = objects

    def _mark(self) -> None:
        self._menu.error_state = bool(self._state.faults.keys() & {"boundary", "parts"})

    def _choose_kind(self) -> None:
        state, kind = self._state, self._menu.value
        if kind == BY_PART:
            state.choose("parts", parts.written(spelled_out(state)))
        else:
            state.choose("boundary", kind)
        self._show()

    def _add_row(self) -> None:
        self._lay_out(self._count + 1)
        self._rows[self._count - 1].show(Part("", "dirichlet", ("0",)), fixed=False)

    def _edited(self) -> None:
        """A part with no place is left out, and so has no flux."""
        given = [fields.part for fields in self._rows[: self._count] if fields.part.where]
        self._menu.value = BY_PART
        self._state.choose("parts", parts.written(given) or f"{parts.WHOLE}: neumann: 0")
