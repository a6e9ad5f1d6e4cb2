"""The buttons that export what the present tab shows."""

import asyncio
import io
from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion_app import exports
from subdiffusion_app.figures.chart import Chart
from subdiffusion_app.views.toolbars import row
from subdiffusion_app.views.view import View

KINDS = {"svg": "SVG", "png": "PNG", "csv": "CSV", "tex": "LaTeX"}


class Downloads:
    def __init__(self, current: Callable[[], View]) -> None:
        self._current = current
        self._choice = pmui.Select(
            label="Figure or table", helper_text="Of those on the present tab.", size="small",
            sizing_mode="stretch_width", margin=(7, 10, 3, 10), css_classes=["control-export"],
        )  # fmt: skip
        self._buttons = {kind: self._button(label, kind, kind) for kind, label in KINDS.items()}
        self._buttons["npz"] = self._button("Solution (NPZ)", "npz", "solution.npz")
        self._buttons["zip"] = self._button("ParaView", "zip", "solution_paraview.zip")
        self._buttons["py"] = self._button("Python script", "py", "reproduce.py")
        self.layout = pn.Column(
            self._choice, row(*self._buttons.values()), sizing_mode="stretch_width", margin=0
        )
        self._choice.param.watch(lambda event: self.refresh(), "value")
        self.refresh()

    def _button(self, label: str, kind: str, filename: str) -> Any:
        async def file() -> io.BytesIO:
            return io.BytesIO(await asyncio.to_thread(self._maker(kind)))

        return pmui.FileDownload(
            label=label, filename=filename, callback=file, variant="outlined", size="small",
            margin=(3, 0, 3, 10), css_classes=[f"export-{kind}"],
        )  # fmt: skip

    def _maker(self, kind: str) -> Callable[[], bytes]:
        """Takes hold of what is on show now, before a worker thread writes the file."""
        view = self._current()
        screen = view.screen
        assert screen is not None
        if kind in KINDS:
            card = next(card for card in view.cards if card.key == self._choice.value)
            return lambda: exports.card_file(card, kind, screen.summary)
        if kind == "py" or (solution := screen.solution) is None:
            return screen.script.encode
        return lambda: (
            exports.npz_file(solution) if kind == "npz" else exports.paraview_file(solution)
        )

    def refresh(self) -> None:
        view = self._current()
        cards = {card.key: card for card in view.cards}
        options = {card.title.partition(" at t = ")[0]: key for key, card in cards.items()}
        if options != self._choice.options:
            chosen = self._choice.value if self._choice.value in cards else next(iter(cards), None)
            self._choice.param.update(options=options, value=chosen)
        card = cards.get(self._choice.value)
        solution = view.screen and view.screen.solution
        offered = {"py"} if view.screen else set()
        if card:
            offered |= {"svg", "png"} if isinstance(card.content, Chart) else {"csv", "tex"}
        if solution:
            offered |= {"npz", "zip"} if solution.x.ndim > 1 else {"npz"}
        for kind, button in self._buttons.items():
            button.visible = kind in offered
            if card and kind in KINDS:
                button.filename = f"{card.key}.{kind}"
