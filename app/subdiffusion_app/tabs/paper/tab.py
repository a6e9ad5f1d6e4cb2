"""Declares the Paper tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.paper import job
from subdiffusion_app.tabs.paper.lessons import LESSONS
from subdiffusion_app.tabs.paper.settings import PaperSettings
from subdiffusion_app.tabs.paper.toolbar import toolbar

TAB = Tab(
    "paper",
    "Paper",
    job.job,
    inputs=("variant",),
    settings=PaperSettings,
    lessons=LESSONS,
    views={"paper": NotebookView((), ("table1", "table2", "figure1"))},
    toolbar=toolbar,
)
