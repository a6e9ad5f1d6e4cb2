"""The control for uploading a mesh file."""

import asyncio
from functools import partial
from html import escape

import panel as pn

from subdiffusion.remarks import silenced
from subdiffusion_app.remedies import for_page
from subdiffusion_app.settings import domains
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.upload import Upload

FORMATS_NOTE = (
    f"Gmsh, VTK and more, with up to {domains.UPLOAD_NODES[2]:,} nodes in 2D or "
    f"{domains.UPLOAD_NODES[3]:,} in 3D."
)
MAX_GROUPS_LISTED = 12  # how many of the mesh's named boundary parts the message lists


def mesh_upload(state: Settings) -> pn.Column:
    """A drop zone that reads a mesh on a thread, and stores it in the setting `upload`."""
    latest: object = None  # a token for the latest upload, since an earlier one may finish after it

    async def read(name: str, content: bytes) -> None:
        nonlocal latest
        latest = token = object()
        show_message("hint", f"Reading {name}…")
        try:
            with silenced():  # the thread inherits this
                domain = await asyncio.to_thread(domains.read_upload, name, content)
        except ValueError as error:
            if token is latest:
                show_message("notice", for_page(error))
            return
        if token is latest:
            state.choose("upload", domain)
            nodes, groups = len(domain.mesh(1).points), ", ".join(domain.groups[:MAX_GROUPS_LISTED])
            upload.note = f"{name} has {nodes:,} nodes. A link does not carry it."
            show_message(
                "hint", f"Parts for the Problem tab's boundary: {groups}." if groups else ""
            )

    def show_message(css_class: str, text: str) -> None:
        message.html = f'<div class="{css_class}" role="status">{escape(text)}</div>'

    def receive(files: dict[str, bytes]) -> None:
        pn.state.execute(partial(read, *files.popitem()))

    upload = Upload(
        receive, prompt="Drop a mesh file", note=FORMATS_NOTE, max_bytes=domains.UPLOAD_BYTES
    )
    message = Html(margin=(0, 10))
    return pn.Column(upload, message, sizing_mode="stretch_width", margin=0)
