"""Declares the Walkers tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.walkers import job
from subdiffusion_app.tabs.walkers.lessons import LESSONS
from subdiffusion_app.tabs.walkers.settings import WalkerSettings

TAB = Tab(
    "walkers",
    "Walkers",
    job.job,
    job.INPUTS,
    job.LOOKS,
    settings=WalkerSettings,
    lessons=LESSONS,
    views={"walkers": NotebookView(("alpha",), ("swarm", "histogram", "paths", "walker_msd"))},
    reserved_height=-100,  # four plots do not fit a projector, so let the first two fill it
    player=("walkers", "walk_seed"),
)
