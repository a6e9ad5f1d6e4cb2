"""Recomputes the paper's tables and figure at full size."""

from collections.abc import Iterator
from dataclasses import replace

from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.screen import Screen
from subdiffusion_app.tabs.explore import errors
from subdiffusion_app.tabs.paper import figures
from subdiffusion_app.tabs.paper.settings import PaperSettings
from subdiffusion_app.tabs.script import Script

FIGURE_ALPHA = 0.7  # the α of the paper's Figure 1


def job(state: PaperSettings, report: ProgressCallback) -> Iterator[Screen]:
    script, variant = Script(), state.variant
    table_report, figure_report = split_progress(report, [3, 1])
    tables = figures.table_cards(script.call("paper.tables", variant, table_report))
    script.lines[-1] = "print(study.to_string())"
    study = script.call("paper.study", FIGURE_ALPHA, figure_report, variant=variant)
    script.lines.append("print(study.slope())")
    title = f"Figure 1: error against time, α = {FIGURE_ALPHA}"
    cards = [
        *tables,
        replace(errors.error_card(study, None), key="figure1", title=title, wide=True),
    ]
    heading = (
        f"The problem as {variant}, N = {study.N}, γ = {study.gamma:g}, reference M = {study.M_ref}"
    )
    yield Screen(heading, lambda look: cards, script.text(), study.problem.latex())
