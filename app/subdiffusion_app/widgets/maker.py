"""A file that takes a while: a choice, a button that starts the work, its progress, and Save."""

import io
import logging
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.runtime.progress import Report
from subdiffusion_app.serving.backend import Runner
from subdiffusion_app.serving.host import current_host
from subdiffusion_app.widgets.inputs import select
from subdiffusion_app.widgets.parts import Words
from subdiffusion_app.widgets.rows import row

BUTTON = {"size": "small", "margin": (0, 0, 3, 10)}

Order = tuple[str, Callable[[Report], bytes]]
"""The name of a file, and the work that makes it."""


def download(label: str, filename: str, content: Callable[[], Any], **look: Any) -> Any:
    """A button that saves the bytes which `content` gives when awaited."""

    async def file() -> io.BytesIO:
        button.data = None  # or the browser would take the same file again for no change
        return io.BytesIO(await content())

    kind = filename.rpartition(".")[2]
    button = pmui.FileDownload(
        label=label, filename=filename, callback=file, css_classes=[f"export-{kind}"], **look
    )
    return button


class Maker:
    """`order` takes the chosen value. Its work takes turns with all other long jobs."""

    def __init__(self, name: str, label: str, question: str, order: Callable[[Any], Order]) -> None:
        self._label, self._order = label, order
        self._making: object = None  # stands for the order under way
        self._host = current_host(lambda: None, lambda: self._runner.request(None))
        self._runner = Runner(self._tell, lambda: self._host.gone)
        self._choice = select(question, css_classes=[f"control-{name}"])
        self._button = pmui.Button(label=label, variant="outlined", on_click=self._toggle, **BUTTON)
        self._status = Words(margin=(0, 10))
        self._row = row(self._button)
        self.layout = pn.Column(
            self._choice, self._row, self._status, sizing_mode="stretch_width", margin=(6, 0, 0, 0)
        )

    def offer(self, options: dict[str, Any]) -> None:
        """With no options it hides, unless there is something to cancel."""
        self.layout.visible = bool(options or self._making)
        if options and options != self._choice.options:
            values, old = list(options.values()), self._choice.value
            self._choice.param.update(options=options, value=old if old in values else values[0])

    def _toggle(self, event: Any) -> None:
        self._host.enter()
        if self._making:
            self._runner.request(None)
            self._rest()
            return
        filename, work = self._order(self._choice.value)
        self._making = ticket = object()

        def job(report: Report) -> Iterator[tuple[object, str, bytes]]:
            yield ticket, filename, work(report)

        self._button.label, self._row.objects = "Cancel", [self._button]
        self._show_progress(0.0)
        self._runner.request(job)

    def _tell(self, kind: str, value: Any) -> None:
        self._host.post(partial(self._receive, kind, value))

    def _receive(self, kind: str, value: Any) -> None:
        if not self._making:
            return
        with self._host.batch(self.layout):
            if kind == "progress":
                self._show_progress(value)
            elif kind == "result" and value[0] is self._making:
                self._rest()
                self._row.objects = [self._button, _save_button(*value[1:])]
            elif kind == "failure":
                if not isinstance(value, ValueError | ArithmeticError):
                    logging.getLogger(__name__).error("An export failed", exc_info=value)
                self._rest(f'<p class="notice" role="alert">No file: {escape(str(value))}</p>')

    def _show_progress(self, fraction: float) -> None:
        value = f'value="{fraction:.2f}"' if fraction else ""
        self._status.html = f'<progress {value} aria-label="Progress"></progress> {fraction:.0%}'

    def _rest(self, message: str = "") -> None:
        self._making, self._button.label, self._status.html = None, self._label, message


def _save_button(filename: str, file: bytes) -> Any:
    async def content() -> bytes:
        return file

    label = f"Save {filename}, {max(len(file) / 1e6, 0.1):.1f} MB"
    return download(label, filename, content, variant="contained", color="primary", **BUTTON)
