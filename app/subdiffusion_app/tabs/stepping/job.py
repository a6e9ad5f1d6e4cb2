"""The three schemes against N, against computing time and against γ; and adaptive steps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from html import escape

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.problem.problem import input_remarks
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.time.grids import GradedGrid
from subdiffusion_app.screen import Screen, summary
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.coarsest import without_failures
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.stepping import adaptive, figures
from subdiffusion_app.tabs.stepping.erratic import NEGATIVE, Diagnosis

INPUTS = (*PROBLEM, *DOMAIN, "M", "N", "gamma", "projection", "delta")
GAMMAS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
TIMED_STEPS = [250, 500, 1000, 2000]  # in 1D fewer steps take too little time to measure
ORDER_STEPS = {1: 800, 2: 20, 3: 20}  # at most, for each of the gradings
COSTS = [4, 1, 1]  # of the schemes
QUICK = 0.02  # seconds of one solve, beyond which the adaptive steps get a screen of their own


def job(state: Settings, report: Report) -> Iterator[Screen]:
    request = Request.of(state)
    problem, script = request.problem, Script()
    N = max(state.N, 4)
    counts = sorted({-(-N // 2**k) for k in range(5 if request.dimension == 1 else 3)})
    method = request.arguments("M", "gamma", "projection")
    first, second, third, fourth = shares(report, [2, 2 * (request.dimension == 1), 4, 2])

    def all_schemes(steps: list[int], report: Report) -> dict[str, sd.TemporalStudy]:
        return {
            scheme: script.call("temporal_study", problem, part, N=steps, scheme=scheme, **method)
            for scheme, part in zip(figures.SCHEMES, shares(report, COSTS), strict=True)
        }

    studies, left_out = without_failures(lambda steps: all_schemes(steps, first), "N", counts)
    timed = all_schemes(TIMED_STEPS, second) if request.dimension == 1 else studies
    t = GradedGrid(problem.T, state.N, state.gamma).times(np.arange(state.N + 1))
    delta = problem.delta if request.delta is None else request.delta
    diagnosis = Diagnosis(state.projection, delta or 0)
    remarks = (*input_remarks(problem), *left_out, *diagnosis.remarks(studies.values()))
    error, cost = figures.error_card(studies), figures.cost_card(timed)
    table = figures.table_card(studies)
    orders, note = pd.DataFrame(np.nan, GAMMAS, list(studies)), " The orders are on their way…"
    contest, absent = None, "The adaptive steps are on their way…"

    def screen() -> Screen:
        cards = [
            error,
            figures.order_card(orders, state.alpha, delta, state.gamma, note),
            table,
            adaptive.mesh_card(t, state.gamma, contest),
            adaptive.error_card(t, state.gamma, contest, absent),
            replace(cost, wide=True),
        ]
        words = summary(request, "M", "N", "gamma", "projection")
        return Screen(words, lambda look: cards, script.text(), problem.latex(), remarks)

    slow = request.dimension > 1 or state.N > 1000
    if slow:
        yield screen()
    orders, note = _orders(
        request, min(N, ORDER_STEPS[request.dimension]), diagnosis, script, third
    )
    if slow or studies["dg"].table["seconds"].iloc[-1] > QUICK:
        yield screen()
    try:
        contest = adaptive.contest(request, script, fourth)
    except (sd.TooLargeError, sd.ConvergenceError) as refusal:
        absent = f"No adaptive steps are shown. {escape(str(refusal))}"
    yield screen()


def _orders(
    request: Request, N: int, diagnosis: Diagnosis, script: Script, report: Report
) -> tuple[pd.DataFrame, str]:
    """The order of the largest error by γ and scheme, and a note if the lowest is negative."""
    M = request.M if request.dimension == 1 else request.meshes[0]
    method = {"N": [N // 2, N], "M": M, **request.arguments("projection")}
    orders, solved = pd.DataFrame(np.nan, GAMMAS, list(figures.SCHEMES)), {}
    for gamma, part in zip(GAMMAS, shares(report, [1] * len(GAMMAS)), strict=True):
        for scheme, piece in zip(orders, shares(part, COSTS), strict=True):
            with suppress(sd.ConvergenceError):  # the last steps can be too long for a reaction
                study = solved[gamma, scheme] = sd.temporal_study(
                    request.problem, **method, gamma=gamma, scheme=scheme, progress=piece
                )
                orders.loc[gamma, scheme] = study.table["largest_rate"].iloc[-1]
    gammas = [gamma for gamma in GAMMAS if all((gamma, scheme) in solved for scheme in orders)]
    script.sweep(request.problem, {"scheme": list(orders), "gamma": gammas}, **method)
    if not orders.min(axis=None) < NEGATIVE:
        return orders, ""
    cause = diagnosis.cause(solved[orders.stack().idxmin()], "largest", 1)
    return orders, f" Orders below 0 come from {cause.name}."
