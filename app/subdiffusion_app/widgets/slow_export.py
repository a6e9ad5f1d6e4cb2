"""The controls for an export that takes a while: a menu, a start button, progress, and Save."""

import io
import logging
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion_app.remedies import for_page
from subdiffusion_app.serving.backend import Runner
from subdiffusion_app.serving.host import current_host
from subdiffusion_app.widgets.components import Html
from subdiffusion_app.widgets.inputs import select
from subdiffusion_app.widgets.rows import row

BUTTON_STYLE = {"size": "small", "margin": (0, 0, 3, 10)}

ExportTask = tuple[str, Callable[[ProgressCallback], bytes]]
"""The name of a file, and the function that computes its content."""


def download_button(label: str, filename: str, content: Callable[[], Any], **style: Any) -> Any:
    """A button that saves the bytes which the coroutine function `content` returns."""

    async def file() -> io.BytesIO:
        button.data = None  # the browser starts a download only when the data change
        return io.BytesIO(await content())

    suffix = filename.rpartition(".")[2]
    button = pmui.FileDownload(
        label=label, filename=filename, callback=file, css_classes=[f"export-{suffix}"], **style
    )
    return button


class SlowExport:
    """Makes a file in the background, taking turns with all other long jobs.

    Args:
        name: Gives the menu the CSS class "control-<name>".
        label: The label of the start button, which reads "Cancel" while the work runs.
        menu_label: The label of the menu.
        make_task: Takes the value chosen in the menu, and returns the task to run.
    """

    def __init__(
        self, name: str, label: str, menu_label: str, make_task: Callable[[Any], ExportTask]
    ) -> None:
        self._label, self._make_task = label, make_task
        self._running: object = None  # a token that identifies the running task, if there is one
        self._host = current_host(lambda: None, lambda: self._runner.request(None))
        self._runner = Runner(self._post_message, lambda: self._host.is_closed)
        self._menu = select(menu_label, css_classes=[f"control-{name}"])
        self._button = pmui.Button(
            label=label, variant="outlined", on_click=self._start_or_cancel, **BUTTON_STYLE
        )
        self._status = Html(margin=(0, 10))
        self._row = row(self._button)
        self.layout = pn.Column(
            self._menu, self._row, self._status, sizing_mode="stretch_width", margin=(6, 0, 0, 0)
        )

    def set_options(self, options: dict[str, Any]) -> None:
        """Fill the menu. With no options the controls hide, unless a task is left to cancel."""
        self.layout.visible = bool(options or self._running)
        if options and options != self._menu.options:
            values, old = list(options.values()), self._menu.value
            self._menu.param.update(options=options, value=old if old in values else values[0])

    def _start_or_cancel(self, event: Any) -> None:
        self._host.remember_loop()
        if self._running:
            self._runner.request(None)
            self._become_idle()
            return
        filename, work = self._make_task(self._menu.value)
        self._running = token = object()

        def job(report: ProgressCallback) -> Iterator[tuple[object, str, bytes]]:
            yield token, filename, work(report)

        self._button.label, self._row.objects = "Cancel", [self._button]
        self._show_progress(0.0)
        self._runner.request(job)

    def _post_message(self, kind: str, value: Any) -> None:
        """Pass a message of the runner from the worker thread to the event loop."""
        self._host.post(partial(self._on_message, kind, value))

    def _on_message(self, kind: str, value: Any) -> None:
        if not self._running:
            return
        with self._host.batch(self.layout):
            if kind == "progress":
                self._show_progress(value)
            elif kind == "result":
                token, filename, file = value
                if token is self._running:  # and not that of a cancelled task
                    self._become_idle()
                    self._row.objects = [self._button, _save_button(filename, file)]
            elif kind == "failure":
                if not isinstance(value, ValueError | ArithmeticError):
                    logging.getLogger(__name__).error("An export failed", exc_info=value)
                message = escape(for_page(value))
                self._become_idle(f'<p class="notice" role="alert">No file: {message}</p>')

    def _show_progress(self, fraction: float) -> None:
        value = f'value="{fraction:.2f}"' if fraction else ""
        self._status.html = f'<progress {value} aria-label="Progress"></progress> {fraction:.0%}'

    def _become_idle(self, html: str = "") -> None:
        self._running, self._button.label, self._status.html = None, self._label, html


def _save_button(filename: str, file: bytes) -> Any:
    async def content() -> bytes:
        return file

    label = f"Save {filename}, {max(len(file) / 1e6, 0.1):.1f} MB"
    return download_button(
        label, filename, content, variant="contained", color="primary", **BUTTON_STYLE
    )
