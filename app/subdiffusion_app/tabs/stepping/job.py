"""Computes the Time steps tab: temporal studies of the four schemes, and an adaptive solve."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape
from itertools import product

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.problem.problem import input_remarks, model_of
from subdiffusion.remarks import note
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
COMPILED_ORDER_STEPS, ORDER_STEPS = 800, 20  # the largest N for each grading, by the stepper
# The schemes that take the user's N, with their relative computing times for the progress bar.
SCHEME_COSTS = {"dg": 4, "l1": 1, "l2-1sigma": 1}
RADAU_STEPS = {1: 32, 2: 8, 3: 8}  # by dimension: Radau's largest N, as its steps cost far more
RADAU_ORDER_STEPS = {1: 16, 2: 8, 3: 8}  # the same for each grading
SLOW_SOLVE = 0.02  # seconds: after a slower solve, show a screen before the adaptive one
RADAU_LEFT_OUT = note(
    "Radau is left out of the errors, as its solves fail with the few steps that it takes here.",
    code="radau-left-out",
)

ByGamma = dict[tuple[float, str], sd.TemporalStudy]  # by γ and scheme


def job(state: Settings, report: ProgressCallback) -> Iterator[Screen]:
    """Yield the screen, first without Radau's orders, and for a slow problem with still less."""
    request = Request.of(state)
    problem, script = request.problem, Script()
    if model_of(problem).memory:
        raise InputError(
            "This tab compares DG, L1 and L2-1σ, which take only the memory s^α.",
            "Choose the memory “One order” on the Problem tab.",
            code="needs-one-order",
        )
    N = max(state.N, 4)
    counts = _halved(N, 5 if request.dimension == 1 else 3)
    method = request.arguments("M", "gamma", "projection")
    compiled = request.dimension == 1 and not model_of(problem).general_terms
    timing_cost = 2 if compiled else 0
    error_report, timing_report, radau_report, order_report, adaptive_report, last_report = (
        split_progress(report, [2, timing_cost, 2, 4, 1, 2])
    )

    def all_schemes(steps: list[int], report: ProgressCallback) -> dict[str, sd.TemporalStudy]:
        return {
            scheme: script.call("temporal_study", problem, part, N=steps, scheme=scheme, **method)
            for scheme, part in zip(
                SCHEME_COSTS, split_progress(report, [*SCHEME_COSTS.values()]), strict=True
            )
        }

    studies, left_out = drop_failing_sizes(
        lambda steps: all_schemes(steps, error_report), "N", counts
    )
    timed = all_schemes(TIMED_STEPS, timing_report) if compiled else studies
    t = GradedGrid(problem.T, state.N, state.gamma).times(np.arange(state.N + 1))
    delta = problem.delta if request.delta is None else request.delta
    diagnosis = OrderDiagnosis(state.projection, delta or 0)
    remarks = [*input_remarks(problem), *left_out, *diagnosis.remarks(studies.values())]
    radau: dict[str, sd.TemporalStudy] = {}
    by_gamma: ByGamma = {}
    order_note = " The orders are on their way…"
    comparison, placeholder = None, "The adaptive steps are on their way…"

    def screen() -> Screen:
        cards = [
            figures.error_card(studies | radau),
            figures.order_card(_orders(by_gamma), state.alpha, delta, state.gamma, order_note),
            *(figures.table_card(each) for each in (studies, radau) if each),
            adaptive.mesh_card(t, state.gamma, comparison),
            adaptive.error_card(t, state.gamma, comparison, placeholder),
            replace(figures.cost_card(timed | radau), wide=True),
        ]
        heading = summary(request, "M", "N", "gamma", "projection")
        return Screen(heading, lambda look: cards, script.text(), problem.latex(), tuple(remarks))

    slow = not compiled or state.N > 1000
    if slow:
        yield screen()
    try:
        radau["radau"] = _radau_study(request, script, radau_report)
    except (sd.TooLargeError, sd.ConvergenceError):
        remarks.append(RADAU_LEFT_OUT)
    steps = min(N, COMPILED_ORDER_STEPS if compiled else ORDER_STEPS)
    by_gamma |= _studies_by_gamma(request, SCHEME_COSTS, GAMMAS, steps, script, order_report)
    order_note = " Radau's orders are on their way…"
    if slow or studies["dg"].table["seconds"].iloc[-1] > SLOW_SOLVE:
        yield screen()
    try:
        comparison = adaptive.compare_steps(request, script, adaptive_report)
    except (sd.TooLargeError, sd.ConvergenceError) as failure:
        placeholder = f"No adaptive steps are shown. {escape(for_page(failure))}"
    yield screen()
    steps, gammas = RADAU_ORDER_STEPS[request.dimension], figures.RADAU_GAMMAS
    by_gamma |= _studies_by_gamma(request, {"radau": 1}, gammas, steps, script, last_report)
    order_note = f" Radau's orders are those at N = {steps}."
    if (orders := _orders(by_gamma)).min(axis=None) < NEGATIVE_ORDER:
        cause = diagnosis.cause(by_gamma[orders.stack().idxmin()], "largest", 1)
        order_note += f" Orders below 0 come from {cause.name}."
    yield screen()


def _halved(N: int, count: int) -> list[int]:
    """N, N/2, N/4 and so on, rounded up and ascending."""
    return sorted({-(-N // 2**k) for k in range(count)})


def _radau_study(request: Request, script: Script, report: ProgressCallback) -> sd.TemporalStudy:
    method = {"scheme": "radau", **request.arguments("M", "gamma", "projection")}
    counts = _halved(RADAU_STEPS[request.dimension], 4 if request.dimension == 1 else 3)
    return drop_failing_sizes(
        lambda N: script.call("temporal_study", request.problem, report, N=N, **method), "N", counts
    )[0]


def _studies_by_gamma(
    request: Request,
    costs: Mapping[str, float],
    gammas: Sequence[float],
    N: int,
    script: Script,
    report: ProgressCallback,
) -> ByGamma:
    """Studies with N/2 and N steps, for the schemes that have `costs`, less those that fail."""
    M = request.M if request.dimension == 1 else request.meshes[0]
    method = {"N": [N // 2, N], "M": M, **request.arguments("projection")}
    parts, solved = split_progress(report, [*costs.values()] * len(gammas)), {}
    for (gamma, scheme), part in zip(product(gammas, costs), parts, strict=True):
        with suppress(sd.ConvergenceError):  # the last steps can be too long for a reaction
            solved[gamma, scheme] = sd.temporal_study(
                request.problem, **method, gamma=gamma, scheme=scheme, progress=part
            )
    if kept := [gamma for gamma in gammas if all((gamma, scheme) in solved for scheme in costs)]:
        script.sweep(request.problem, {"scheme": list(costs), "gamma": kept}, **method)
    return solved


def _orders(studies: ByGamma) -> pd.DataFrame:
    """The order of the largest error by γ and scheme, and NaN where there is no study."""
    orders = pd.DataFrame(np.nan, GAMMAS, list(figures.SCHEME_STYLES))
    for (gamma, scheme), study in studies.items():
        orders.loc[gamma, scheme] = study.table["largest_rate"].iloc[-1]
    return orders
