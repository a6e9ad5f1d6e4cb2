"""Small components of our own. Unlike an HTML pane, they change without a new page layout."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import Child, JSComponent

from subdiffusion_app.serving.tuning import PlainUpdates

STATIC = Path(__file__).parent / "static"
STYLE = (STATIC / "parts.css").read_text(encoding="utf-8")


def script(name: str) -> str:
    return (STATIC / f"{name}.js").read_text(encoding="utf-8")


class Part(PlainUpdates, JSComponent):
    _stylesheets: ClassVar[list[str]] = [STYLE]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **params})


class Words(Part):
    """Trusted HTML."""

    html = param.String()
    _esm = script("words")


class Frame(Part):
    """A title, a legend, a plot or a table, and a caption. `respond` gets the visitor's acts."""

    plot = Child()
    words = param.Dict({})
    _esm = script("gesture") + script("frame")

    def __init__(self, respond: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._respond = respond

    def _handle_msg(self, data: Any) -> None:
        self._respond(data)


class Status(Part):
    """The settings of the result on show, the progress and any message, all as plain text.

    The browser answers each `frame` by setting `seen` once it has painted it. The server waits for
    that, so pictures cannot queue up behind a slow screen.
    """

    words = param.Dict({})
    seen = param.Integer(-1)
    _esm = script("arrivals") + script("status")


class Address(Part):
    """Keeps the address bar up to date without filling the history, and copies the link."""

    query = param.String()
    narrow = param.Boolean(False, doc="Set by a browser whose screen has no room for a sidebar.")
    _esm = script("address")
