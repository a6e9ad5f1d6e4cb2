"""Declares the Check tab: its job, settings, controls and notebook view."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.check import job
from subdiffusion_app.tabs.check.panel import file_grid, panel
from subdiffusion_app.tabs.check.settings import CheckSettings

TAB = Tab(
    "check",
    "Check",
    job.job,
    job.INPUTS,
    unused_inputs=job.ignored_settings,
    settings=CheckSettings,
    views={"check": NotebookView(("alpha",), ("check_errors", "check_table", "check_places"))},
    panel=panel,
    above_result=file_grid,
    remedies=job.REMEDIES,
    reserved_height=200,
)
