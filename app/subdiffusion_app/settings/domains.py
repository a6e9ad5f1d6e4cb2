"""Builds the domain from the settings: one from the menu, or the user's own mesh."""

from typing import Any

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.space.domain import Domain
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.typed import SettingError, attribute_errors_to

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
UNGRADED = ("cube", "mesh")  # the domains whose meshes the dashboard cannot grade
UPLOAD_BYTES = 5_000_000  # the largest mesh file
UPLOAD_NODES = {2: 20_000, 3: 10_000}  # the most nodes in a mesh file, by dimension
NO_UPLOAD = "Drop a mesh file under “Domain”. A link carries the other settings, but not the file."


def dimension_of(name: str, upload: Domain | None) -> int:
    return upload.dimension if name == "mesh" and upload else built_in_domain(name).dimension


def built_in_domain(name: str) -> Domain:
    """The built-in domain of this name, for looking up which initial data it supports.

    The triangle stands in for the user's own polygon or mesh.
    """
    return sd.DOMAINS.get(name, sd.DOMAINS["triangle"])


def read_upload(name: str, content: bytes) -> Domain:
    """Read the mesh file `name`, and check it against the dashboard's limits."""
    domain = sd.read_mesh(content, name=name, max_bytes=UPLOAD_BYTES)
    if domain.dimension == 1:
        raise InputError(
            "This is a mesh of lines.",
            "Choose the interval, and give its nodes under “Method”.",
            code="mesh-of-lines",
        )
    nodes, max_nodes = len(domain.mesh(1).points), UPLOAD_NODES[domain.dimension]
    if nodes > max_nodes:
        raise InputError(
            f"This mesh has {nodes:,} nodes, and in {domain.dimension}D the dashboard takes "
            f"{max_nodes:,}.",
            "Use a coarser one, or the library, whose limits are far higher.",
            code="dashboard-limit",
        )
    return domain


def domain_of(state: Any) -> Domain:
    """The domain that the settings describe. A `SettingError` names the setting at fault."""
    if state.domain == "interval":
        return _interval(state)
    if state.domain in UNGRADED:
        if state.grading > 1:
            raise SettingError(
                "grading", f"The dashboard cannot grade a {state.domain}.", code="cannot-grade"
            )
        if state.domain == "mesh" and state.upload is None:
            raise SettingError("upload", NO_UPLOAD, code="no-mesh-file")
        return sd.DOMAINS.get(state.domain, state.upload)
    graded = state.grading > 1 and state.towards.strip()
    towards = typed.points("towards", state.towards) if graded else None
    if state.domain == "square":
        return sd.Box(grading=state.grading, towards=towards)
    built_in = sd.DOMAINS.get(state.domain)
    with attribute_errors_to("vertices"):
        vertices = (
            built_in.vertices
            if isinstance(built_in, sd.Polygon)
            else typed.points("vertices", state.vertices)
        )
        polygon = sd.Polygon(vertices, state.grading, towards)
        polygon.node_estimate(1)  # triangulates it now, since a narrow gap can make that fail
        return polygon


def _interval(state: Any) -> Domain:
    if state.nodes.strip():
        with attribute_errors_to("nodes"):
            return sd.Interval(
                nodes=typed.numbers("nodes", state.nodes),
                grading=state.grading,
                geometry=state.geometry,
            )
    with attribute_errors_to("interval"):
        ends = typed.numbers("interval", state.interval)
        if len(ends) != 2:
            raise InputError(
                f"interval must be two numbers, as in 0, 1, but has {len(ends)}.",
                code="invalid-interval",
            )
        # Check the ends alone first, so that their errors are not attributed to `towards`.
        sd.Interval(ends[0], ends[1], geometry=state.geometry)
    with attribute_errors_to("towards"):
        graded = state.grading > 1 and state.towards.strip()
        point = typed.number("towards", state.towards) if graded else None
        return sd.Interval(ends[0], ends[1], state.grading, point, geometry=state.geometry)
