"""Small custom components, each drawn by a script in static/.

Unlike Panel's HTML pane, they can change without making the browser lay out the whole page again.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import Child, JSComponent

from subdiffusion_app.serving.panel_patches import FastTextUpdates

STATIC = Path(__file__).parent / "static"
STYLE = (STATIC / "components.css").read_text(encoding="utf-8")


def read_script(name: str) -> str:
    return (STATIC / f"{name}.js").read_text(encoding="utf-8")


class Component(FastTextUpdates, JSComponent):
    """The base class, which gives each component the shared style sheet and the full width."""

    _stylesheets: ClassVar[list[str]] = [STYLE]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", **params})


class Html(Component):
    """Shows `html` as it is, so any text from a user must be escaped first."""

    html = param.String()
    _esm = read_script("html")


class Reveal(Component):
    """Ends a folded section, and scrolls that into view when it is unfolded."""

    _esm = read_script("reveal")


class CardFrame(Component):
    """Shows one card: a title, a legend, a plot or a table, a caption, and buttons.

    `contents` holds all but the plot. `on_message` gets the visitor's button presses and gestures.
    """

    plot = Child()
    contents = param.Dict({})
    _esm = read_script("gesture") + read_script("card")

    def __init__(self, on_message: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_message = on_message

    def _handle_msg(self, data: Any) -> None:
        self._on_message(data)


class StatusLine(Component):
    """Shows the settings of the displayed result, the progress and any messages.

    `contents` holds these, as plain text but for the remarks, and the number of their frame.
    Once the browser has
    painted that frame, it sets `seen` to the number. The server waits for this acknowledgement, so
    frames cannot queue up behind a slow browser.
    """

    contents = param.Dict({})
    seen = param.Integer(-1)
    _esm = read_script("patches") + read_script("status")


class AddressBar(Component):
    """The “Copy link” button. It also puts `query` into the address bar, but not the history."""

    query = param.String()
    narrow = param.Boolean(False, doc="Set by a browser whose screen has no room for a sidebar.")
    _esm = read_script("address")
