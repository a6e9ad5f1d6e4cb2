"""Declares the Theory tab: its job, its settings and its notebook views."""

from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.common import CITATION, MESH_CONTROLS
from subdiffusion_app.tabs.pins import with_pin
from subdiffusion_app.tabs.theory import job
from subdiffusion_app.tabs.theory.lessons import LESSONS
from subdiffusion_app.tabs.theory.settings import TheorySettings

VIEWS = {
    "splitting": (("topic", "alpha", "M", "h1_norm"), ("rho", "theta", "parts")),
    "regularity": (("topic", "alpha", "u0"), ("regularity", "slopes")),
    "family": (("topic", "alpha", "family_delta", "h1_norm"), ("family_errors", "family", "data")),
    "spreading": (("topic", "alpha"), ("msd", "decay")),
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
    controls=("own_lesson", "topic", "alpha", "family_delta", "M", "parameters", "u0", "h1_norm"),
    more_controls=[
        Section("Method", ("domain", "delta", "projection", *MESH_CONTROLS), ("domain",))
    ],
    footer=CITATION,
)
