"""The present view with one slider, as a single HTML file that needs no server and no network."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from bokeh.resources import Resources

from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, without_prompts
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.handouts.reel import Reel
from subdiffusion_app.handouts.sliders import Frame, Slider, frames
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tab import Tab

STATIC = Path(__file__).parent / "static"
MOST_BYTES = 5_000_000


@dataclass(frozen=True)
class Outfit:
    """What makes the page look like the dashboard."""

    styles: str
    typesetter: str  # KaTeX's script
    licence: str  # of the fonts among the styles


def offline_page(
    tab: Tab, state: Settings, slider: Slider, outfit: Outfit, report: Report
) -> bytes:
    """With as many of the slider's stops as the file has room for."""
    solving, writing = shares(report, [5, 1])
    kept = frames(tab, state, slider, solving)
    lesson, dark = state.lesson_on(tab.key), state.theme == "dark"
    failed = len(slider.stops) - len(kept)
    bokeh = Resources("inline", components=["bokeh"]).js_raw
    page = {
        "styles": outfit.styles,
        "licence": outfit.licence.replace("--", "=="),  # inside a comment
        "libraries": "\n;".join([*bokeh, outfit.typesetter]),
        "script": (STATIC / "offline.js").read_text(encoding="utf-8"),
        "title": escape(lesson.title if lesson else tab.label),
        "label": escape(slider.label),
        "note": f"Left out: {failed} of the slider's values, with no solution." * bool(failed),
        "scheme": "dark" if dark else "light",
        "paper": colours.PAPER[dark],
        "ink": colours.resolved(colours.INK, dark),
    }
    template = Template((STATIC / "offline.html").read_text(encoding="utf-8"))
    room = MOST_BYTES - len(template.substitute(page, data="").encode())
    while len(data := _data(kept, slider.present, dark, writing)) > room:
        if len(kept) <= 3:
            raise ValueError(
                f"This view is too rich for a page of {MOST_BYTES / 1e6:g} MB. Take a coarser mesh."
            )
        count = max(2, int(0.95 * len(kept) * room / len(data)) - 1)
        even = np.linspace(0, len(kept) - 1, count).round()
        kept = [frame for i, frame in enumerate(kept) if i in even or frame.stop == slider.present]
    return template.substitute(page, data=data).encode()


def _data(kept: Sequence[Frame], present: str, dark: bool, report: Report) -> str:
    """JSON in plain ASCII, in which no text can end the script element that holds it."""
    reels: dict[str, Reel] = {}

    def described(card: Card) -> dict[str, Any]:
        caption = without_prompts(f"{card.caption} {card.aside}")
        words = {"key": card.key, "title": card.title, "caption": caption, "wide": card.wide}
        if not isinstance(card.content, Chart):
            return {**words, "table": card.content.html()}
        chart = card.content.without_handles()
        if card.key not in reels:
            reels[card.key] = Reel(card.key, chart, dark)
        return {**words, "legend": card.legend(), "changes": reels[card.key].record(chart)}

    shown = []
    for frame, part in zip(kept, shares(report, [1] * len(kept)), strict=True):
        part(0.0)
        shown.append({**vars(frame), "cards": [described(card) for card in frame.cards]})
    plots = {key: reel.item() for key, reel in reels.items()}
    text = json.dumps({"frames": shown, "present": present, "plots": plots}, separators=(",", ":"))
    return text.replace("<", r"\u003c")
