"""Declares the Data tab: its job, its settings and its controls."""

from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.data import job
from subdiffusion_app.tabs.data.settings import OWN_PROBLEM, DataSettings
from subdiffusion_app.tabs.data.toolbar import OPTIONS, controls, file_area

TAB = Tab(
    "data",
    "Data",
    job.job,
    job.INPUTS,
    display_settings=("data_show_file", "data_axes"),
    unused_inputs=lambda state: () if state.experiment == "problem" else OWN_PROBLEM,
    settings=DataSettings,
    views={"fit": NotebookView((), ("measurements", "residuals"), sidebar=True)},
    controls=[controls, Section("Options", OPTIONS)],
    above_result=file_area,
    reserved_height=10,
)
