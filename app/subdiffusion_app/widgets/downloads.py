"""The buttons that export what the present tab shows."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.runtime.progress import Report
from subdiffusion_app.charts import exports
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.handouts.offline import offline_page
from subdiffusion_app.handouts.sliders import sliders
from subdiffusion_app.screen import Export
from subdiffusion_app.widgets.maker import Maker, Order, download
from subdiffusion_app.widgets.outfit import outfit
from subdiffusion_app.widgets.rows import row
from subdiffusion_app.widgets.view import View

CHART_KINDS, TABLE_KINDS = {"svg": "SVG", "png": "PNG"}, {"csv": "CSV", "tex": "LaTeX"}


class Downloads:
    def __init__(self, current: Callable[[], View]) -> None:
        self._current = current
        self._choice = pmui.Select(
            label="Figure or table", helper_text="Of those on the present tab.", size="small",
            sizing_mode="stretch_width", margin=(7, 10, 3, 10), css_classes=["control-export"],
        )  # fmt: skip
        self._buttons: dict[str, Any] = {}
        self._row = row()
        self._animation = Maker("animation", "Make a GIF", "Animation of Play", self._animate)
        self._page = Maker("offline", "Make a page", "Offline page, with the slider", self._freeze)
        self.layout = pn.Column(
            self._choice, self._row, self._animation.layout, self._page.layout,
            sizing_mode="stretch_width", margin=0,
        )  # fmt: skip
        self._choice.param.watch(lambda event: self.refresh(), "value")
        self.refresh()

    def _offered(self) -> dict[str, Export]:
        """By label. Each holds what is on show now, for a worker thread to write."""
        view, offered = self._current(), []
        if (screen := view.screen) is None:
            return {}
        for card in view.cards:
            if card.key == self._choice.value:
                kinds = CHART_KINDS if isinstance(card.content, Chart) else TABLE_KINDS
                for kind, label in kinds.items():
                    content = partial(exports.card_file, card, kind, screen.summary)
                    offered.append(Export(label, f"{card.key}.{kind}", content))
        if solution := screen.solution:
            content = partial(exports.npz_file, solution)
            offered.append(Export("Solution (NPZ)", "solution.npz", content))
            if solution.x.ndim > 1:
                content = partial(exports.paraview_file, solution)
                offered.append(Export("ParaView", "solution_paraview.zip", content))
        offered += [*screen.exports, Export("Python script", "reproduce.py", screen.script.encode)]
        return {export.label: export for export in offered}

    def _button(self, export: Export) -> Any:
        label = export.label

        async def content() -> bytes:
            return await asyncio.to_thread(self._offered()[label].content)

        return download(
            label, export.filename, content, variant="outlined", size="small", margin=(3, 0, 3, 10)
        )

    def _animate(self, keys: str) -> Order:
        tab, state = self._current().tab, self._current().state.snapshot()

        def work(report: Report) -> bytes:
            from subdiffusion_app.handouts.animation import animation  # Matplotlib loads slowly

            return animation(tab, state, keys.split(), report)

        return f"{tab.key}.gif", work

    def _freeze(self, label: str) -> Order:
        tab, state = self._current().tab, self._current().state.snapshot()

        def work(report: Report) -> bytes:
            if (slider := sliders(tab, state).get(label)) is None:
                raise ValueError(f"With these settings there is no slider for {label}.")
            return offline_page(tab, state, slider, outfit(), report)

        return f"{tab.key}.html", work

    def refresh(self) -> None:
        view = self._current()
        cards = {card.key: card for card in view.cards}
        options = {card.title.partition(" at t = ")[0]: key for key, card in cards.items()}
        charts = {
            text: key for text, key in options.items() if isinstance(cards[key].content, Chart)
        }
        if len(charts) > 1:
            charts = {"The first two figures": " ".join(list(charts.values())[:2]), **charts}
        self._animation.offer(charts if view.tab.player is not None else {})
        self._page.offer({label: label for label in sliders(view.tab, view.state)} if cards else {})
        if options != self._choice.options:
            chosen = self._choice.value if self._choice.value in cards else next(iter(cards), None)
            self._choice.param.update(options=options, value=chosen)
        offered = self._offered()
        for label, export in offered.items():
            if label not in self._buttons:
                self._buttons[label] = self._button(export)
            self._buttons[label].filename = export.filename
        if (buttons := [self._buttons[label] for label in offered]) != self._row.objects:
            self._row.objects = buttons
