"""A place to drop files. They stay in the memory of their visitor's page, and reach no disk."""

from base64 import b64decode
from collections.abc import Callable
from typing import Any, ClassVar

import param

from subdiffusion_app.widgets.parts import STATIC, STYLE, Part, script

# A drop travels as one message in base 64, and Bokeh closes a socket at a message of 20 MB.
MAX_BYTES = 10_000_000
MAX_FILES = 20
MAX_NAME = 100


class Upload(Part):
    """Calls `receive({name: content})` with each drop, of at most `MAX_BYTES` in all.

    `prompt` says what to drop, and `note` what is loaded. Both are plain text.
    """

    prompt = param.String("Drop a file here")
    note = param.String()
    most_files = param.Integer(1, bounds=(1, MAX_FILES))
    most_bytes = param.Integer(MAX_BYTES, bounds=(1, MAX_BYTES))
    _esm = script("upload")
    _stylesheets: ClassVar[list[str]] = [STYLE, (STATIC / "upload.css").read_text(encoding="utf-8")]

    def __init__(self, receive: Callable[[dict[str, bytes]], object], **params: Any) -> None:
        super().__init__(**{"margin": (6, 10), "css_classes": ["control-upload"], **params})
        self._receive = receive
        # Held here too, as the browser can set a parameter.
        self._limits = self.most_files, self.most_bytes

    def _handle_msg(self, data: Any) -> None:
        try:
            files = decoded(data, *self._limits)
        except ValueError as error:
            self._send_msg(str(error))
        else:
            self._send_msg("")
            self._receive(files)


def decoded(message: Any, most_files: int, most_bytes: int) -> dict[str, bytes]:
    """The files of a browser's message, each under a printable name of its own."""
    try:
        pairs = [(str(name), b64decode(text, validate=True)) for name, text in message]
    except (TypeError, ValueError):
        raise ValueError("The upload was damaged on its way. Try again.") from None
    if not 0 < len(pairs) <= most_files or sum(len(data) for _, data in pairs) > most_bytes:
        raise ValueError(f"The limit is {most_files} at a time, of {most_bytes / 1e6:g} MB in all.")
    files: dict[str, bytes] = {}
    for given, content in pairs:
        name = "".join(filter(str.isprintable, given.replace("\\", "/").rpartition("/")[2]))
        name = name[-MAX_NAME:] or "upload"
        while name in files:
            name = f"_{name}"
        files[name] = content
    return files
