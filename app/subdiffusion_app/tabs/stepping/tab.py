"""The Time steps tab, as the page sees it."""

from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.tabs.stepping import job
from subdiffusion_app.tabs.stepping.lessons import LESSONS
from subdiffusion_app.tabs.tab import NotebookView, Tab

TAB = Tab(
    "time",
    "Time steps",
    job.job,
    job.INPUTS,
    lessons=LESSONS,
    views={
        "time": NotebookView((*SLIDERS, "u0"), ("steps", "order", "mesh", "cost", "step_rates"))
    },
)
