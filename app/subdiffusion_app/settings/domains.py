"""The domains of the menu, and a visitor's own mesh."""

from typing import Any

import subdiffusion as sd
from subdiffusion.space.domain import Domain
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.typed import SettingError, blamed

LABELS = {
    "interval": "Interval",
    "square": "Square",
    "disc": "Disc (32 sides)",
    "triangle": "Triangle",
    "hexagon": "Hexagon",
    "l-shape": "L-shape",
    "polygon": "Your polygon",
    "cube": "Cube",
    "mesh": "Your mesh file",
}
UNGRADED = ("cube", "mesh")
UPLOAD_BYTES = 5_000_000
UPLOAD_NODES = {2: 20_000, 3: 10_000}
NO_UPLOAD = "Drop a mesh file under “Domain”. A link carries the other settings, but not the file."


def dimension_of(name: str, upload: Domain | None) -> int:
    return upload.dimension if name == "mesh" and upload else shape_of(name).dimension


def shape_of(name: str) -> Domain:
    """A domain that takes the same initial data from the catalogue."""
    return sd.DOMAINS.get(name, sd.DOMAINS["triangle"])


def uploaded(name: str, content: bytes) -> Domain:
    """The mesh in a file, if the dashboard can take it."""
    domain = sd.read_mesh(content, name=name, max_bytes=UPLOAD_BYTES)
    if domain.dimension == 1:
        raise ValueError(
            "This is a mesh of lines. Choose the interval, and give its nodes under “Method”."
        )
    nodes, most = len(domain.mesh(1).points), UPLOAD_NODES[domain.dimension]
    if nodes > most:
        raise ValueError(
            f"This mesh has {nodes:,} nodes, and in {domain.dimension}D the dashboard takes "
            f"{most:,}. Use a coarser one, or the library, whose limits are far higher."
        )
    return domain


def domain_of(state: Any) -> Domain:
    if state.domain == "interval":
        return _interval(state)
    if state.domain in UNGRADED:
        if state.grading > 1:
            raise SettingError("grading", f"The dashboard cannot grade a {state.domain}.")
        if state.domain == "mesh" and state.upload is None:
            raise SettingError("upload", NO_UPLOAD)
        return sd.DOMAINS.get(state.domain, state.upload)
    graded = state.grading > 1 and state.towards.strip()
    towards = typed.points("towards", state.towards) if graded else None
    if state.domain == "square":
        return sd.Box(grading=state.grading, towards=towards)
    named = sd.DOMAINS.get(state.domain)
    with blamed("vertices"):
        ring = (
            named.vertices
            if isinstance(named, sd.Polygon)
            else typed.points("vertices", state.vertices)
        )
        polygon = sd.Polygon(ring, state.grading, towards)
        polygon.node_estimate(1)  # meshes it, which a narrow gap can prevent
        return polygon


def _interval(state: Any) -> Domain:
    if state.nodes.strip():
        with blamed("nodes"):
            return sd.Interval(
                nodes=typed.numbers("nodes", state.nodes),
                grading=state.grading,
                geometry=state.geometry,
            )
    with blamed("interval"):
        ends = typed.numbers("interval", state.interval)
        if len(ends) != 2:
            raise ValueError(f"interval must be two numbers, as in 0, 1, but has {len(ends)}.")
        sd.Interval(ends[0], ends[1], geometry=state.geometry)
    with blamed("towards"):
        graded = state.grading > 1 and state.towards.strip()
        point = typed.number("towards", state.towards) if graded else None
        return sd.Interval(ends[0], ends[1], state.grading, point, geometry=state.geometry)
