"""Computes the Time steps tab: temporal studies of the three schemes, and an adaptive solve."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from html import escape

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.problem.problem import input_remarks
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.time.grids import GradedGrid
from subdiffusion_app.remedies import for_page
from subdiffusion_app.screen import Screen, summary
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.coarsest import drop_failing_sizes
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.stepping import adaptive, figures
from subdiffusion_app.tabs.stepping.erratic import NEGATIVE_ORDER, OrderDiagnosis

INPUTS = (*PROBLEM, *DOMAIN, "M", "N", "gamma", "projection", "delta")
GAMMAS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)  # the gradings for which the order is measured
TIMED_STEPS = [250, 500, 1000, 2000]  # in 1D fewer steps take too little time to measure
ORDER_STEPS = {1: 800, 2: 20, 3: 20}  # by dimension: the largest N for each grading
SCHEME_COSTS = [4, 1, 1]  # relative computing times, for the progress bar
SLOW_SOLVE = 0.02  # seconds: after a slower solve, show a screen before the adaptive one


def job(state: Settings, report: ProgressCallback) -> Iterator[Screen]:
    """Yield the screen. For a slow problem, first yield it with some cards still empty."""
    request = Request.of(state)
    problem, script = request.problem, Script()
    N = max(state.N, 4)
    # N, N/2, N/4 and so on, rounded up.
    counts = sorted({-(-N // 2**k) for k in range(5 if request.dimension == 1 else 3)})
    method = request.arguments("M", "gamma", "projection")
    timing_cost = 2 if request.dimension == 1 else 0
    error_report, timing_report, order_report, adaptive_report = split_progress(
        report, [2, timing_cost, 4, 2]
    )

    def all_schemes(steps: list[int], report: ProgressCallback) -> dict[str, sd.TemporalStudy]:
        return {
            scheme: script.call("temporal_study", problem, part, N=steps, scheme=scheme, **method)
            for scheme, part in zip(
                figures.SCHEME_STYLES, split_progress(report, SCHEME_COSTS), strict=True
            )
        }

    studies, left_out = drop_failing_sizes(
        lambda steps: all_schemes(steps, error_report), "N", counts
    )
    timed = all_schemes(TIMED_STEPS, timing_report) if request.dimension == 1 else studies
    t = GradedGrid(problem.T, state.N, state.gamma).times(np.arange(state.N + 1))
    delta = problem.delta if request.delta is None else request.delta
    diagnosis = OrderDiagnosis(state.projection, delta or 0)
    remarks = (*input_remarks(problem), *left_out, *diagnosis.remarks(studies.values()))
    error, cost = figures.error_card(studies), figures.cost_card(timed)
    table = figures.table_card(studies)
    orders, note = pd.DataFrame(np.nan, GAMMAS, list(studies)), " The orders are on their way…"
    comparison, placeholder = None, "The adaptive steps are on their way…"

    def screen() -> Screen:
        cards = [
            error,
            figures.order_card(orders, state.alpha, delta, state.gamma, note),
            table,
            adaptive.mesh_card(t, state.gamma, comparison),
            adaptive.error_card(t, state.gamma, comparison, placeholder),
            replace(cost, wide=True),
        ]
        heading = summary(request, "M", "N", "gamma", "projection")
        return Screen(heading, lambda look: cards, script.text(), problem.latex(), remarks)

    slow = request.dimension > 1 or state.N > 1000
    if slow:
        yield screen()
    orders, note = _orders_by_gamma(
        request, min(N, ORDER_STEPS[request.dimension]), diagnosis, script, order_report
    )
    if slow or studies["dg"].table["seconds"].iloc[-1] > SLOW_SOLVE:
        yield screen()
    try:
        comparison = adaptive.compare_steps(request, script, adaptive_report)
    except (sd.TooLargeError, sd.ConvergenceError) as failure:
        placeholder = f"No adaptive steps are shown. {escape(for_page(failure))}"
    yield screen()


def _orders_by_gamma(
    request: Request, N: int, diagnosis: OrderDiagnosis, script: Script, report: ProgressCallback
) -> tuple[pd.DataFrame, str]:
    """The order of the largest error by γ and scheme, and a note if the lowest is negative."""
    M = request.M if request.dimension == 1 else request.meshes[0]
    method = {"N": [N // 2, N], "M": M, **request.arguments("projection")}
    orders, solved = pd.DataFrame(np.nan, GAMMAS, list(figures.SCHEME_STYLES)), {}
    for gamma, part in zip(GAMMAS, split_progress(report, [1] * len(GAMMAS)), strict=True):
        for scheme, piece in zip(orders, split_progress(part, SCHEME_COSTS), strict=True):
            with suppress(sd.ConvergenceError):  # the last steps can be too long for a reaction
                study = solved[gamma, scheme] = sd.temporal_study(
                    request.problem, **method, gamma=gamma, scheme=scheme, progress=piece
                )
                orders.loc[gamma, scheme] = study.table["largest_rate"].iloc[-1]
    gammas = [gamma for gamma in GAMMAS if all((gamma, scheme) in solved for scheme in orders)]
    script.sweep(request.problem, {"scheme": list(orders), "gamma": gammas}, **method)
    if not orders.min(axis=None) < NEGATIVE_ORDER:
        return orders, ""
    cause = diagnosis.cause(solved[orders.stack().idxmin()], "largest", 1)
    return orders, f" Orders below 0 come from {cause.name}."
