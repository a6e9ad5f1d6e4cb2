"""A drop zone for files. They stay in the session's memory, and are never written to disk."""

from base64 import b64decode
from collections.abc import Callable
from typing import Any, ClassVar

import param

from subdiffusion.errors import InputError, TooLargeError
from subdiffusion.remarks import silenced
from subdiffusion_app.widgets.components import STATIC, STYLE, Component, read_script

# The limits for one drop. Its files travel as one message in base64, and Bokeh closes the websocket
# if a message exceeds 20 MB.
MAX_BYTES = 10_000_000
MAX_FILES = 20
MAX_NAME_LENGTH = 100  # characters; a longer file name keeps its end


class Upload(Component):
    """Calls `receive({name: content})` for each drop that is within the limits.

    `prompt` says what to drop, and `note` what is loaded. Both are plain text.
    """

    prompt = param.String("Drop a file here")
    note = param.String()
    takes_paste = param.Boolean(False, doc="Whether text that is pasted on the page counts too.")
    max_files = param.Integer(1, bounds=(1, MAX_FILES))
    max_bytes = param.Integer(MAX_BYTES, bounds=(1, MAX_BYTES))
    _esm = read_script("upload")
    _stylesheets: ClassVar[list[str]] = [STYLE, (STATIC / "upload.css").read_text(encoding="utf-8")]

    def __init__(self, receive: Callable[[dict[str, bytes]], object], **params: Any) -> None:
        super().__init__(**{"margin": (6, 10), "css_classes": ["control-upload"], **params})
        self._receive = receive
        # The limits are copied, because a browser could change the parameters.
        self._limits = self.max_files, self.max_bytes

    @silenced()
    def _handle_msg(self, data: Any) -> None:
        """Take a drop from the browser, and answer with an error message, which may be empty."""
        try:
            files = decode_files(data, *self._limits)
        except ValueError as error:
            self._send_msg(str(error))
        else:
            self._send_msg("")
            self._receive(files)


def decode_files(message: Any, max_files: int, max_bytes: int) -> dict[str, bytes]:
    """The files in a message of [name, base64] pairs, each under a unique, printable name."""
    try:
        pairs = [(str(name), b64decode(text, validate=True)) for name, text in message]
    except (TypeError, ValueError):
        raise InputError(
            "The upload was damaged on its way.", "Try again.", code="damaged-upload"
        ) from None
    if not 0 < len(pairs) <= max_files or sum(len(data) for _, data in pairs) > max_bytes:
        raise TooLargeError(
            f"The limit is {max_files} at a time, of {max_bytes / 1e6:g} MB in all.",
            "Drop fewer or smaller files.",
            code="upload-too-large",
        )
    files: dict[str, bytes] = {}
    for path, content in pairs:
        name = "".join(filter(str.isprintable, path.replace("\\", "/").rpartition("/")[2]))
        name = name[-MAX_NAME_LENGTH:] or "upload"
        while name in files:
            name = f"_{name}"
        files[name] = content
    return files
