"""The place to drop a mesh file."""

import asyncio
from functools import partial
from html import escape

import panel as pn

from subdiffusion_app.settings import domains
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.parts import Words
from subdiffusion_app.widgets.upload import Upload

WANTED = (
    f"Gmsh, VTK and more, with up to {domains.UPLOAD_NODES[2]:,} nodes in 2D or "
    f"{domains.UPLOAD_NODES[3]:,} in 3D."
)
GROUPS_NAMED = 12


def mesh_file(state: Settings) -> pn.Column:
    latest: object = None

    async def read(name: str, content: bytes) -> None:
        nonlocal latest
        latest = turn = object()
        tell("hint", f"Reading {name}…")
        try:
            domain = await asyncio.to_thread(domains.uploaded, name, content)
        except ValueError as error:
            if turn is latest:
                tell("notice", str(error))
            return
        if turn is latest:
            state.choose("upload", domain)
            nodes, groups = len(domain.mesh(1).points), ", ".join(domain.groups[:GROUPS_NAMED])
            zone.note = f"{name} has {nodes:,} nodes. A link does not carry it."
            tell("hint", f"Parts for the Problem tab's boundary: {groups}." * bool(groups))

    def tell(kind: str, text: str) -> None:
        message.html = f'<div class="{kind}" role="status">{escape(text)}</div>'

    def receive(files: dict[str, bytes]) -> None:
        pn.state.execute(partial(read, *files.popitem()))

    zone = Upload(receive, prompt="Drop a mesh file", note=WANTED, most_bytes=domains.UPLOAD_BYTES)
    message = Words(margin=(0, 10))
    return pn.Column(zone, message, sizing_mode="stretch_width", margin=0)
