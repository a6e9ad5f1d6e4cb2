"""Declares the Time steps tab: its job, its settings and its notebook views."""

from subdiffusion_app.settings.shared import SLIDERS
from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.common import DOMAIN_CONTROLS, MESH_CONTROLS
from subdiffusion_app.tabs.pins import with_pin
from subdiffusion_app.tabs.stepping import job
from subdiffusion_app.tabs.stepping.lessons import LESSONS

TAB = Tab(
    "time",
    "Time steps",
    with_pin(job.job),
    (*job.INPUTS, "pin"),
    lessons=LESSONS,
    views={
        "time": NotebookView(
            (*SLIDERS, "u0"),
            ("steps", "order", "step_rates", "radau_rates", "mesh", "adaptive", "cost"),
        )
    },
    controls=("own_lesson", *SLIDERS, "parameters", "u0", *DOMAIN_CONTROLS),
    more_controls=[Section("Method", ("delta", "projection", *MESH_CONTROLS))],
)
