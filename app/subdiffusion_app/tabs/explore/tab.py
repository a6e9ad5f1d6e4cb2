"""Defines the Explore tab."""

from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.explore import job
from subdiffusion_app.tabs.explore.lessons import LESSONS
from subdiffusion_app.tabs.explore.settings import ExploreSettings

TAB = Tab(
    "explore",
    "Explore",
    job.job,
    job.INPUTS,
    job.DISPLAY_SETTINGS,
    settings=ExploreSettings,
    lessons=LESSONS,
    views={
        "explore": NotebookView((*SLIDERS, "u0"), ("profile", "field", "errors", "cut", "rates"))
    },
    reserved_height=19,
    player=("classical", "rescale", "cut", "slice"),
)
