"""Defines the Explore tab."""

from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.common import CITATION, DOMAIN_CONTROLS, MESH_CONTROLS
from subdiffusion_app.tabs.explore import job
from subdiffusion_app.tabs.explore.lessons import LESSONS
from subdiffusion_app.tabs.explore.settings import ExploreSettings

METHOD = ("degree", "reference", "delta", "scheme", "projection", "h1_norm", "log_factor")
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
    controls=("lesson", *SLIDERS, "parameters", "u0", *DOMAIN_CONTROLS),
    more_controls=[Section("Method", (*METHOD, *MESH_CONTROLS))],
    hints=True,
    footer=CITATION,
    reserved_height=19,
    player=("classical", "rescale", "cut", "slice"),
)
