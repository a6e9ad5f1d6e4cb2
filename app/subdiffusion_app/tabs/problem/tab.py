"""Defines the Problem tab."""

from subdiffusion_app.settings.request import METHOD
from subdiffusion_app.tab import NotebookView, Section, Tab
from subdiffusion_app.tabs.common import MESH_CONTROLS
from subdiffusion_app.tabs.problem import accuracy, job
from subdiffusion_app.tabs.problem.gallery import LESSONS
from subdiffusion_app.tabs.problem.panel_boundary import BoundaryEditor
from subdiffusion_app.tabs.problem.panel_gallery import gallery
from subdiffusion_app.tabs.problem.settings import ProblemSettings

MORE_TERMS = ("reaction", "source", "velocity", "capacity", "conservative")
TAB = Tab(
    "problem",
    "Problem",
    job.job,
    job.INPUTS,
    job.DISPLAY_SETTINGS,
    accuracy.unused_inputs,
    settings=ProblemSettings,
    lessons=LESSONS,
    views={
        "problem": NotebookView(
            ("alpha", "parameters"),
            ("own_profile", "own_field", "balance", "balance_log", "own_cut"),
            sidebar=True,
        )
    },
    controls=(
        "alpha",
        "parameters",
        "values",
        "memory",
        ("domain", "geometry"),
        "vertices",
        "upload",
        ("interval", "T"),
        "kappa",
        "u0_formula",
        lambda view: [BoundaryEditor(view.state).layout],
        "cut",
        Section("More terms", [MORE_TERMS[:2], MORE_TERMS[2:4], "conservative"], MORE_TERMS),
        Section("Accuracy", ("accuracy", *METHOD, *MESH_CONTROLS), ("accuracy",)),
    ),
    below_result=gallery,
    reserved_height=-35,
    player=("classical", "rescale", "quantity", "point", "region", "slice"),
    timeline=accuracy.timeline,
)
