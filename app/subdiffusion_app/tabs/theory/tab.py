"""Declares the Theory tab: its job, its settings and its notebook views."""

from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.pins import with_pin
from subdiffusion_app.tabs.theory import job
from subdiffusion_app.tabs.theory.lessons import LESSONS
from subdiffusion_app.tabs.theory.settings import TheorySettings
from subdiffusion_app.tabs.theory.toolbar import toolbar

VIEWS = {
    "splitting": (SLIDERS, ("rho", "theta", "parts")),
    "regularity": (("alpha", "u0"), ("regularity", "slopes")),
    "family": (("alpha",), ("family_errors", "family", "data")),
    "spreading": (("alpha",), ("msd", "decay")),
}
TAB = Tab(
    "theory",
    "Theory",
    with_pin(job.job),
    (*job.INPUTS, "pin"),
    unused_inputs=lambda state: job.UNUSED_INPUTS[state.topic],
    settings=TheorySettings,
    lessons=LESSONS,
    views={topic: NotebookView(*view, {"topic": topic}) for topic, view in VIEWS.items()},
    toolbar=toolbar,
)
