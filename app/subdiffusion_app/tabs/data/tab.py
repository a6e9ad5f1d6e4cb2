"""Declares the Data tab: its job, its settings and its toolbar."""

from subdiffusion_app.tab import NotebookView, Tab
from subdiffusion_app.tabs.data import job
from subdiffusion_app.tabs.data.settings import DataSettings
from subdiffusion_app.tabs.data.toolbar import toolbar

TAB = Tab(
    "data",
    "Data",
    job.job,
    job.INPUTS,
    display_settings=("data_show_file",),
    settings=DataSettings,
    views={"fit": NotebookView((), ("measurements", "residuals"))},
    toolbar=toolbar,
    reserved_height=10,
)
