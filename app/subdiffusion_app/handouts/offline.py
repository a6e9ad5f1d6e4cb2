"""Exports a view with one slider as a single HTML file that needs no server and no network."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from bokeh.resources import Resources

from subdiffusion.errors import TooLargeError
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, without_control_hints
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.charts.remarks import remarks_html
from subdiffusion_app.handouts.recorder import PlotRecorder
from subdiffusion_app.handouts.sliders import Frame, Slider, compute_frames
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

STATIC = Path(__file__).parent / "static"
MAX_BYTES = 5_000_000  # a larger page loses some of the slider's stops, until it fits


@dataclass(frozen=True)
class PageAssets:
    """The files to embed, which make the page look like the dashboard."""

    styles: str  # CSS, with the fonts embedded
    katex_script: str
    font_licence: str


def offline_page(
    tab: Tab, state: Settings, slider: Slider, assets: PageAssets, report: ProgressCallback
) -> bytes:
    """The HTML file, with the tab's result at as many of the slider's stops as fit into it."""
    report_solving, report_writing = split_progress(report, [5, 1])
    kept = compute_frames(tab, state, slider, report_solving)
    lesson, dark = state.lesson_on(tab.key), state.theme == "dark"
    failed = len(slider.stops) - len(kept)
    note = f"Left out: {failed} of the slider's values, with no solution." if failed else ""
    bokeh = Resources("inline", components=["bokeh"]).js_raw
    placeholders = {
        "styles": assets.styles,
        "licence": assets.font_licence.replace("--", "=="),  # "--" could end its HTML comment
        "libraries": "\n;".join([*bokeh, assets.katex_script]),
        "script": (STATIC / "offline.js").read_text(encoding="utf-8"),
        "title": escape(lesson.title if lesson else tab.label),
        "label": escape(slider.label),
        "note": note,
        "scheme": "dark" if dark else "light",
        "paper": colours.PAPER[dark],
        "ink": colours.resolve(colours.INK, dark),
    }
    template = Template((STATIC / "offline.html").read_text(encoding="utf-8"))
    bytes_left = MAX_BYTES - len(template.substitute(placeholders, data="").encode())
    while len(data := _frames_json(kept, slider.present, dark, report_writing)) > bytes_left:
        if len(kept) <= 3:
            raise TooLargeError(
                f"This view does not fit into a page of {MAX_BYTES / 1e6:g} MB.",
                "Use a coarser mesh.",
                code="page-too-large",
            )
        count = max(2, int(0.95 * len(kept) * bytes_left / len(data)) - 1)
        evenly_spaced = np.linspace(0, len(kept) - 1, count).round()
        kept = [
            frame
            for i, frame in enumerate(kept)
            if i in evenly_spaced or frame.stop == slider.present
        ]
    return template.substitute(placeholders, data=data).encode()


def _frames_json(kept: Sequence[Frame], present: str, dark: bool, report: ProgressCallback) -> str:
    """The frames and their plots as JSON, for static/offline.js.

    It is plain ASCII with "<" escaped, so that no text can end the script element that holds it.
    """
    recorders: dict[str, PlotRecorder] = {}

    def describe_card(card: Card) -> dict[str, Any]:
        caption = without_control_hints(f"{card.caption} {card.footnote}")
        common = {"key": card.key, "title": card.title, "caption": caption, "wide": card.wide}
        if not isinstance(card.content, Chart):
            return {**common, "table": card.content.html()}
        chart = card.content.without_handles()
        if card.key not in recorders:
            recorders[card.key] = PlotRecorder(card.key, chart, dark)
        return {**common, "legend": card.legend(), "changes": recorders[card.key].record(chart)}

    descriptions = []
    for frame, report_frame in zip(kept, split_progress(report, [1] * len(kept)), strict=True):
        report_frame(0.0)
        texts = {name: getattr(frame, name) for name in ("stop", "summary", "equation")}
        texts["remarks"] = remarks_html(frame.remarks)
        descriptions.append({**texts, "cards": [describe_card(card) for card in frame.cards]})
    plots = {key: recorder.to_json_item() for key, recorder in recorders.items()}
    text = json.dumps(
        {"frames": descriptions, "present": present, "plots": plots}, separators=(",", ":")
    )
    return text.replace("<", r"\u003c")
