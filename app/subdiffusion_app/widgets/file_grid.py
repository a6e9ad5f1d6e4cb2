"""Shows a file as a grid, in which the user picks a sheet, a block and the roles of the columns."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

import param

from subdiffusion.remarks import silenced
from subdiffusion_app.charts.file_view import FileView
from subdiffusion_app.widgets.components import STATIC, STYLE, Component, read_script


class FileGrid(Component):
    """Calls `on_choice(view, message)` for each choice that the user makes in the view on show.

    The browser holds one page of rows, and asks for another when the user scrolls.
    """

    contents = param.Dict({})
    _esm = read_script("file_grid")
    _stylesheets: ClassVar[list[str]] = [STYLE, (STATIC / "file_grid.css").read_text("utf-8")]

    def __init__(self, on_choice: Callable[[FileView, Any], object], **params: Any) -> None:
        super().__init__(css_classes=["control-file"], **params)
        self._on_choice = on_choice
        self._view: FileView | None = None

    def show(self, view: FileView) -> None:
        if view is not self._view:
            self._view = view
            self.contents = view.contents() | {"serial": self.contents.get("serial", 0) + 1}

    @silenced()
    def _handle_msg(self, data: Any) -> None:
        # A click on an earlier view may mean something else in this one, and is dropped.
        with suppress(LookupError, TypeError, ValueError):
            if self._view and data["serial"] == self.contents["serial"]:
                if "page" in data:
                    page = self._view.page(max(int(data["page"]), 1))
                    self._send_msg(page | {"serial": data["serial"]})
                else:
                    self._on_choice(self._view, data)
