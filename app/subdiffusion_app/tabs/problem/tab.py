"""Defines the Problem tab."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.problem import job
from subdiffusion_app.tabs.problem.gallery import LESSONS
from subdiffusion_app.tabs.problem.settings import ProblemSettings
from subdiffusion_app.tabs.problem.toolbar import toolbar

TAB = Tab(
    "problem",
    "Problem",
    job.job,
    job.INPUTS,
    job.DISPLAY_SETTINGS,
    settings=ProblemSettings,
    lessons=LESSONS,
    views={
        "problem": NotebookView(
            ("alpha", "parameters"),
            ("own_profile", "own_field", "balance", "balance_log", "own_cut"),
        )
    },
    toolbar=toolbar,
    reserved_height=49,
    player=("classical", "rescale", "quantity", "point", "region", "log_axes", "cut", "slice"),
)
