"""Reads and writes the setting that holds a condition for each part of the boundary.

An example is `left: dirichlet: 1; right: robin: 2: c0`. In place of a formula there may be a
measured series, as in `left: dirichlet: (0, 0), (1, 2)`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import subdiffusion as sd
from subdiffusion_app.settings import series
from subdiffusion_app.settings.typed import SettingError, attribute_errors_to

WHOLE = "all"  # the name of the whole boundary
MAX_PARTS = 12
# Each kind of condition, with the names of the formulas that it takes.
KINDS = {
    "dirichlet": ("value",),
    "neumann": ("flux",),
    "robin": ("h", "ambient"),
    "periodic": (),
    "outflow": (),
}


class Part(NamedTuple):
    """A part of the boundary, its kind of condition, and that condition's formulas."""

    where: str
    kind: str
    data: tuple[str, ...]


def read(text: str) -> list[Part]:
    """Parse the setting. A formula that is left out is 0."""
    parts: list[Part] = []
    for piece in filter(str.strip, text.split(";")):
        where, kind, *data = (
            word.strip() for word in (piece if ":" in piece else f"{piece}:").split(":")
        )
        names = KINDS.get(kind.lower())
        if names is None or len(data) > len(names):
            forms = (": ".join([kind, *names]) for kind, names in KINDS.items())
            raise SettingError(
                "parts",
                f"The part {piece.strip()[:60]!r} must be a position, a colon, and one of "
                f"{', '.join(map(repr, forms))}.",
                "A formula can hold no colon or semicolon.",
                code="invalid-boundary-part",
            )
        if where in (part.where for part in parts):
            raise SettingError(
                "parts", f"The part {where[:60]!r} is named twice.", code="repeated-boundary-part"
            )
        data += [""] * (len(names) - len(data))
        parts.append(Part(where, kind.lower(), tuple(formula or "0" for formula in data)))
    if len(parts) > MAX_PARTS:
        raise SettingError(
            "parts", f"parts may be {MAX_PARTS} at most, not {len(parts)}.", code="dashboard-limit"
        )
    return parts


def to_text(parts: Iterable[Part]) -> str:
    """The inverse of `read`."""
    return "; ".join(": ".join([part.where, part.kind, *part.data]) for part in parts)


def boundary(text: str) -> Any:
    """Convert the setting to the `boundary` argument of a `Problem`."""
    classes = {"dirichlet": sd.Dirichlet, "neumann": sd.Neumann, "robin": sd.Robin}
    conditions: dict[str, Any] = {}
    for where, kind, data in read(text):
        with attribute_errors_to("parts"):
            values = [series.read(each) if series.is_series(each) else each for each in data]
            conditions[where] = classes[kind](*values) if data else kind
    if WHOLE in conditions and len(conditions) > 1:
        raise SettingError(
            "parts",
            f"The part {WHOLE!r} leaves no room for another part.",
            code="overlapping-boundary-parts",
        )
    return conditions.get(WHOLE, conditions)
