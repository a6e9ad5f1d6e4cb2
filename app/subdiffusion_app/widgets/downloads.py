"""The buttons that export what the present tab shows."""

import asyncio
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from subdiffusion.errors import InputError
from subdiffusion.remarks import silenced
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.solution import expansion_of
from subdiffusion_app.charts import exports
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.handouts.offline import offline_page
from subdiffusion_app.handouts.sliders import available_sliders
from subdiffusion_app.screen import Export
from subdiffusion_app.widgets.offline_assets import page_assets
from subdiffusion_app.widgets.rows import row
from subdiffusion_app.widgets.slow_export import ExportTask, SlowExport, download_button
from subdiffusion_app.widgets.view import View

CHART_FORMATS, TABLE_FORMATS = {"svg": "SVG", "png": "PNG"}, {"csv": "CSV", "tex": "LaTeX"}


class Downloads:
    """The sidebar's Export section. It exports what `view` shows."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._choice = pmui.Select(
            label="Figure or table", size="small",
            sizing_mode="stretch_width", margin=(7, 10, 3, 10), css_classes=["control-export"],
        )  # fmt: skip
        self._buttons: dict[str, Any] = {}
        self._row = row()
        self._animation = SlowExport(
            "animation", "Make a GIF", "Animation of Play", self._animation_task
        )
        self._offline_page = SlowExport(
            "offline", "Make a page", "Offline page, with the slider", self._offline_page_task
        )
        self.layout = pn.Column(
            self._choice, self._row, self._animation.layout, self._offline_page.layout,
            sizing_mode="stretch_width", margin=0,
        )  # fmt: skip
        self._choice.param.watch(lambda event: self.refresh(), "value")
        self.refresh()

    def _available_exports(self) -> dict[str, Export]:
        """The exports by label. Each captures what is shown, so a worker thread can write it."""
        view, available = self._view, []
        if (screen := view.screen) is None:
            return {}
        for card in view.cards:
            if card.key == self._choice.value:
                formats = CHART_FORMATS if isinstance(card.content, Chart) else TABLE_FORMATS
                for kind, label in formats.items():
                    content = partial(exports.card_file, card, kind, screen.settings_summary)
                    available.append(Export(label, f"{card.key}.{kind}", content))
        if solution := screen.solution:
            content = partial(exports.npz_file, solution)
            available.append(Export("Solution (NPZ)", "solution.npz", content))
            if expansion_of(solution).space.mesh.dimension > 1:
                content = partial(exports.paraview_file, solution)
                available.append(Export("ParaView", "solution_paraview.zip", content))
        available += [
            *screen.exports,
            Export("Python script", "reproduce.py", screen.script.encode),
        ]
        return {export.label: export for export in available}

    def _button(self, export: Export) -> Any:
        label = export.label

        async def content() -> bytes:
            with silenced():  # the thread inherits this
                return await asyncio.to_thread(self._available_exports()[label].content)

        return download_button(
            label, export.filename, content, variant="outlined", size="small", margin=(3, 0, 3, 10)
        )

    def _animation_task(self, keys: str) -> ExportTask:
        """The task for a GIF of the cards whose `keys` are given, separated by spaces."""
        tab, state = self._view.tab, self._view.state.snapshot()

        def work(report: ProgressCallback) -> bytes:
            from subdiffusion_app.handouts.animation import animation  # Matplotlib loads slowly

            return animation(tab, state, keys.split(), report)

        return f"{tab.key}.gif", work

    def _offline_page_task(self, label: str) -> ExportTask:
        """The task for an offline page with the slider called `label`."""
        tab, state = self._view.tab, self._view.state.snapshot()

        def work(report: ProgressCallback) -> bytes:
            if (slider := available_sliders(tab, state).get(label)) is None:
                raise InputError(
                    f"With these settings there is no slider for {label}.",
                    "Choose another slider.",
                    code="nothing-to-export",
                )
            return offline_page(tab, state, slider, page_assets(), report)

        return f"{tab.key}.html", work

    def refresh(self) -> None:
        """Update the menus and buttons to match what the view shows."""
        view = self._view
        cards = {card.key: card for card in view.cards}
        options = {card.label: key for key, card in cards.items()}
        charts = {
            text: key for text, key in options.items() if isinstance(cards[key].content, Chart)
        }
        if len(charts) > 1:
            charts = {"The first two figures": " ".join(list(charts.values())[:2]), **charts}
        self._animation.set_options(charts if view.tab.player is not None else {})
        self._offline_page.set_options(
            {label: label for label in available_sliders(view.tab, view.state)} if cards else {}
        )
        if options != self._choice.options:
            chosen = self._choice.value if self._choice.value in cards else next(iter(cards), None)
            self._choice.param.update(options=options, value=chosen)
        available = self._available_exports()
        for label, export in available.items():
            if label not in self._buttons:
                self._buttons[label] = self._button(export)
            self._buttons[label].filename = export.filename
        if (buttons := [self._buttons[label] for label in available]) != self._row.objects:
            self._row.objects = buttons
