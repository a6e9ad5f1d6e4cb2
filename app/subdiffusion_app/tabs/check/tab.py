"""Declares the Check tab: its job, settings, controls and notebook view."""

from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.check import job
from subdiffusion_app.tabs.check.panel import CONTROLS, file_grid
from subdiffusion_app.tabs.check.settings import CheckSettings
from subdiffusion_app.tabs.common import DOMAIN_CONTROLS

TAB = Tab(
    "check",
    "Check",
    job.job,
    job.INPUTS,
    unused_inputs=job.ignored_settings,
    settings=CheckSettings,
    views={
        "check": NotebookView(
            ("alpha",), ("check_errors", "check_table", "check_places"), sidebar=True
        )
    },
    controls=CONTROLS,
    more_controls=[Section("Domain and time", (*DOMAIN_CONTROLS, "T"), ("domain",))],
    footer="The Problem tab sets the boundary conditions and further terms.",
    above_result=file_grid,
    remedies=job.REMEDIES,
    reserved_height=60,
)
