"""Declares the Paper tab: its job, its settings and its notebook views."""

from html import escape

import subdiffusion as sd
from subdiffusion_app.tab import NotebookView, Tab, TabView
from subdiffusion_app.tabs.common import CITATION
from subdiffusion_app.tabs.paper import job
from subdiffusion_app.tabs.paper.lessons import LESSONS
from subdiffusion_app.tabs.paper.settings import PaperSettings
from subdiffusion_app.widgets.components import Html


def why_two(view: TabView) -> list[Html]:
    return [Html(html=escape(sd.paper.WHY_TWO), margin=(2, 10, 8, 10))]


TAB = Tab(
    "paper",
    "Paper",
    job.job,
    inputs=("variant",),
    settings=PaperSettings,
    lessons=LESSONS,
    views={"paper": NotebookView(("variant",), ("table1", "table2", "figure1"))},
    controls=("own_lesson", "variant", why_two),
    footer=CITATION,
)
