"""Declares the Walkers tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.walkers import job
from subdiffusion_app.tabs.walkers.lessons import LESSONS
from subdiffusion_app.tabs.walkers.settings import TIMELINE, WalkerSettings

TAB = Tab(
    "walkers",
    "Walkers",
    job.job,
    job.INPUTS,
    job.LOOKS,
    settings=WalkerSettings,
    lessons=LESSONS,
    views={
        "walkers": NotebookView(
            ("alpha", "walkers", "walk_seed"), ("swarm", "histogram", "paths", "walker_msd")
        )
    },
    reserved_height=-100,  # four plots do not fit a projector, so let the first two fill it
    controls=("own_lesson", "alpha", "walkers", "walk_seed"),
    player=(),
    timeline=lambda state: TIMELINE,
)
