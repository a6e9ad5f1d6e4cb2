"""Both schemes against N, against computing time and against γ."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.time.levels import TimeMesh
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.tabs.coarsest import without_failures
from subdiffusion_app.tabs.screen import Screen, summary
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.stepping import figures

INPUTS = (*PROBLEM, *DOMAIN, "M", "N", "gamma", "projection", "delta")
GAMMAS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
TIMED_STEPS = [250, 500, 1000, 2000]  # in 1D fewer steps take too little time to measure
ORDER_STEPS = {1: 800, 2: 20}  # at most, for each of the gradings


def job(state: Settings, report: Report) -> Iterator[Screen]:
    request = Request.of(state)
    problem, script = request.problem, Script()
    N = max(state.N, 4)
    counts = sorted({-(-N // 2**k) for k in range(5 if request.dimension == 1 else 3)})
    method = request.arguments("M", "gamma", "projection")
    first, second, later = shares(report, [2, 2 * (request.dimension == 1), 4])

    def both_schemes(steps: list[int], report: Report) -> dict[str, sd.TemporalStudy]:
        return {
            scheme: script.call("temporal_study", problem, part, N=steps, scheme=scheme, **method)
            for scheme, part in zip(figures.SCHEMES, shares(report, [4, 1]), strict=True)
        }

    studies, remarks = without_failures(lambda steps: both_schemes(steps, first), "N", counts)
    timed = both_schemes(TIMED_STEPS, second) if request.dimension == 1 else studies
    t = TimeMesh(problem.T, state.N, state.gamma).times(np.arange(state.N + 1))
    error, cost = figures.error_card(studies), figures.cost_card(timed)
    mesh, table = figures.mesh_card(t, state.gamma), figures.table_card(studies)
    delta = next(d for d in (request.delta, problem.delta, 0) if d is not None)
    orders = pd.DataFrame(np.nan, GAMMAS, list(studies))

    def screen() -> Screen:
        cards = [
            error,
            figures.order_card(orders.copy(), state.alpha, delta, state.gamma),
            mesh,
            cost,
            table,
        ]
        words = summary(request, "M", "N", "gamma", "projection")
        return Screen(
            words, lambda look: cards, script.text(), problem.latex(), problem.remarks + remarks
        )

    if request.dimension == 2 or state.N > 1000:
        yield screen()
    most = min(N, ORDER_STEPS[request.dimension])
    method.update(N=[most // 2, most], M=request.M if request.dimension == 1 else request.meshes[0])
    solved: Counter[float] = Counter()
    for gamma, part in zip(GAMMAS, shares(later, [1] * len(GAMMAS)), strict=True):
        for scheme, half in zip(studies, shares(part, [4, 1]), strict=True):
            with suppress(sd.ConvergenceError):  # the last steps can be too long for a reaction
                study = sd.temporal_study(
                    problem, **{**method, "gamma": gamma}, scheme=scheme, progress=half
                )
                solved[gamma] += 1
                orders.loc[gamma, scheme] = study.table["largest_rate"].iloc[-1]
    del method["gamma"]
    gammas = [gamma for gamma in GAMMAS if solved[gamma] == len(studies)]
    script.sweep(problem, {"scheme": list(studies), "gamma": gammas}, **method)
    yield screen()
