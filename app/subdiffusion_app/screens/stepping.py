"""The tab on time steps, and the map of orders."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.time.levels import TimeMesh
from subdiffusion_app.figures import stepping
from subdiffusion_app.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.screens.screen import Screen, Script, summary
from subdiffusion_app.state import State

INPUTS = (*PROBLEM, *DOMAIN, "M", "N", "gamma", "projection", "delta")
GAMMAS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
TIMED_STEPS = [250, 500, 1000, 2000]  # in 1D fewer steps take too little time to measure
ORDER_STEPS = {1: 800, 2: 20}  # at most, for each of the gradings

MAP_ALPHAS = [round(0.05 * k, 2) for k in range(2, 20)]
MAP_GAMMAS = list(range(1, 11))
MAP_SETTINGS = {"N": [160, 320], "M": 8}


def job(state: State, report: Report) -> Iterator[Screen]:
    request = Request.of(state)
    problem, script = request.problem, Script()
    N = max(state.N, 4)
    counts = sorted({-(-N // 2**k) for k in range(5 if request.dimension == 1 else 3)})
    method = request.arguments("M", "gamma", "projection")
    first, second, later = shares(report, [2, 2 * (request.dimension == 1), 4])

    def both_schemes(steps: list[int], report: Report) -> dict[str, sd.TemporalStudy]:
        return {
            scheme: script.call("temporal_study", problem, part, N=steps, scheme=scheme, **method)
            for scheme, part in zip(stepping.SCHEMES, shares(report, [4, 1]), strict=True)
        }

    studies = both_schemes(counts, first)
    timed = both_schemes(TIMED_STEPS, second) if request.dimension == 1 else studies
    t = TimeMesh(problem.T, state.N, state.gamma).times(np.arange(state.N + 1))
    error, cost = stepping.error_card(studies), stepping.cost_card(timed)
    mesh, table = stepping.mesh_card(t, state.gamma), stepping.table_card(studies)
    delta = next(d for d in (request.delta, problem.delta, 0) if d is not None)
    orders = pd.DataFrame(np.nan, GAMMAS, list(studies))

    def screen() -> Screen:
        cards = [
            error,
            stepping.order_card(orders.copy(), state.alpha, delta, state.gamma),
            mesh,
            cost,
            table,
        ]
        words = summary(request, "M", "N", "gamma", "projection")
        return Screen(words, lambda look: cards, script.text(), problem.latex(), problem.remarks)

    if request.dimension == 2 or state.N > 1000:
        yield screen()
    most = min(N, ORDER_STEPS[request.dimension])
    method.update(N=[most // 2, most], M=request.M if request.dimension == 1 else request.meshes[0])
    for gamma, part in zip(GAMMAS, shares(later, [1] * len(GAMMAS)), strict=True):
        for scheme, half in zip(studies, shares(part, [4, 1]), strict=True):
            study = sd.temporal_study(
                problem, **{**method, "gamma": gamma}, scheme=scheme, progress=half
            )
            orders.loc[gamma, scheme] = study.table["largest_rate"].iloc[-1]
    del method["gamma"]
    script.sweep(problem, {"scheme": list(studies), "gamma": list(GAMMAS)}, **method)
    yield screen()


def map_job(state: State, report: Report) -> Iterator[Screen]:
    """One decaying mode with the rate 1, so that the orders show at a modest N."""
    problem = sd.Problem(0.5, kappa="1/pi^2", u0="sine")
    settings = {**MAP_SETTINGS, "scheme": state.scheme}
    script = Script()
    script.sweep(problem, {"alpha": MAP_ALPHAS, "gamma": MAP_GAMMAS}, **settings)
    orders = pd.DataFrame(np.nan, MAP_GAMMAS, MAP_ALPHAS)
    words = (
        f"{len(MAP_ALPHAS) * len(MAP_GAMMAS)} temporal studies of one smooth mode, N = 160 to 320"
    )
    for alpha, part in zip(MAP_ALPHAS, shares(report, [1] * len(MAP_ALPHAS)), strict=True):
        found = sd.sweep(
            sd.temporal_study,
            replace(problem, alpha=alpha),
            {"gamma": MAP_GAMMAS},
            progress=part,
            **settings,
        )
        orders[alpha] = found.groupby("gamma")["largest_rate"].last()
        known = orders.copy()
        yield Screen(
            words,
            lambda look, known=known: [
                stepping.map_card(known, state.scheme, look.alpha, look.gamma)
            ],  # type: ignore[misc]
            script.text(),
            problem.latex(),
        )
