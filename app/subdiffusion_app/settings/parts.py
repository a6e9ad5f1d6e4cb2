"""The parts of the boundary as one setting, as in `left: dirichlet: 1; right: robin: 2: c0`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import subdiffusion as sd
from subdiffusion_app.settings.typed import SettingError

WHOLE = "all"
MOST = 12
# Each kind with the names of its data.
KINDS = {"dirichlet": ("value",), "neumann": ("flux",), "robin": ("h", "ambient"), "periodic": ()}


class Part(NamedTuple):
    where: str
    kind: str
    data: tuple[str, ...]


def read(text: str) -> list[Part]:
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
                f"parts: {piece.strip()[:60]!r} must be a place, a colon, and one of "
                f"{', '.join(map(repr, forms))}. A formula can hold no colon or semicolon.",
            )
        if where in (part.where for part in parts):
            raise SettingError("parts", f"parts: {where[:60]!r} is named twice.")
        data += [""] * (len(names) - len(data))
        parts.append(Part(where, kind.lower(), tuple(datum or "0" for datum in data)))
    if len(parts) > MOST:
        raise SettingError("parts", f"parts may be {MOST} at most, not {len(parts)}.")
    return parts


def written(parts: Iterable[Part]) -> str:
    return "; ".join(": ".join([part.where, part.kind, *part.data]) for part in parts)


def boundary(text: str) -> Any:
    """The library's argument."""
    made = {"dirichlet": sd.Dirichlet, "neumann": sd.Neumann, "robin": sd.Robin}
    conditions = {
        part.where: made[part.kind](*part.data) if part.data else part.kind for part in read(text)
    }
    if WHOLE in conditions and len(conditions) > 1:
        raise SettingError("parts", f"parts: {WHOLE!r} leaves no room for another part.")
    return conditions.get(WHOLE, conditions)
