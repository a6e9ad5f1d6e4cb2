"""Computes the Theory tab, with one function for each topic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.problem import typeset
from subdiffusion.problem.problem import model_of
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.studies.rates import gamma_for_slope_fit
from subdiffusion_app.charts.card import Card
from subdiffusion_app.screen import Screen, summary
from subdiffusion_app.settings.request import DOMAIN, PROBLEM, Request
from subdiffusion_app.tabs.explore import errors
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.theory import figures
from subdiffusion_app.tabs.theory.settings import TheorySettings

INPUTS = (
    *PROBLEM,
    *DOMAIN,
    "M",
    "projection",
    "delta",
    "h1_norm",
    "topic",
    "family_delta",
)
# For each topic, the inputs that have no effect on it.
UNUSED_INPUTS = {
    "splitting": (),
    "regularity": ("M", "projection"),
    "family": ("M", "u0", "projection", "delta"),
    "spreading": ("M", "u0", "parameters", "projection", "delta", *DOMAIN),
}
DELTAS = np.linspace(0, 2, 9).tolist()  # the regularities for which the slope is measured
FAMILY_STEPS = 100  # the N of those measurements
OWN_TIME_GRID = "this topic picks its own N and γ, to reach the earliest times"


def job(state: TheorySettings, report: ProgressCallback) -> Iterator[Screen]:
    if state.topic == "spreading":
        yield _spreading(state.alpha, report)
        return
    request = Request.of(state)
    if request.dimension != 1:
        raise InputError(
            "This topic is worked out in 1D.",
            "Choose the interval as the domain.",
            code="needs-interval",
        )
    if request.extra_terms:
        raise InputError(
            "This topic is worked out for the paper's kind of problem, without "
            f"{' or '.join(request.extra_terms)}.",
            "Change that on the Problem tab, or choose the lesson “Inside the proof”. Explore "
            "shows the rates of this problem.",
            code="topic-needs-plain-diffusion",
        )
    topics = {"splitting": _splitting, "regularity": _regularity, "family": _family}
    yield topics[state.topic](request, report)


def _splitting(request: Request, report: ProgressCallback) -> Screen:
    script, problem = Script(), request.problem
    arguments = request.arguments("delta", "h1_norm", "projection")
    study = script.call("splitting_study", problem, report, M=list(request.meshes), **arguments)
    cards = figures.splitting_cards(study, request.M)
    return _screen(summary(request, "M", "projection", "h1_norm"), cards, script, problem, study)


def _regularity(request: Request, report: ProgressCallback) -> Screen:
    script, problem = Script(), request.problem
    study = script.call("regularity_study", problem, report, delta=request.delta)
    cards = figures.regularity_cards(study)
    return _screen(study.settings, cards, script, problem, study)


def _screen(
    heading: str, cards: Sequence[Card], script: Script, problem: sd.Problem, study: sd.TheoryStudy
) -> Screen:
    """The screen of a study of the user's own problem."""
    shown = (script.text(), problem.latex(), study.remarks)
    return Screen(heading, lambda look: cards, *shown, summary_details=[OWN_TIME_GRID])


def _family(request: Request, report: ProgressCallback) -> Screen:
    """The topic "Any δ": the slope of the error for a family of initial data of regularity δ."""
    script, delta = Script(), request.state.family_delta
    finest = request.problem.domain.resolution(1100)
    gamma = gamma_for_slope_fit(request.problem, finest, FAMILY_STEPS)
    arguments = {"N": FAMILY_STEPS, "gamma": gamma, **request.arguments("h1_norm")}
    first, *others = split_progress(report, [1] * (1 + len(DELTAS)))
    problem = sd.with_regularity(request.problem, delta)
    meshes = [
        M for M in (finest // 16, finest // 4, finest) if M % problem.domain.coarsest == 0 and M
    ]
    study = script.call("spatial_study", problem, first, M=meshes, **arguments)
    script.lines.append("print(study.slope())")
    slopes = {}
    for each, part in zip(DELTAS, others, strict=True):
        variant = sd.with_regularity(problem, each)
        slopes[each] = (
            sd.spatial_study(variant, [finest], **arguments, progress=part).slope().fitted
        )
    low, high = problem.domain.bounds[:, 0]
    x = np.linspace(low, high, 601)
    cards = [
        replace(errors.error_card(study, finest), key="family_errors"),
        figures.family_card(pd.Series(slopes), study),
        figures.data_card(x, problem.evaluate("u0", x), delta),
    ]
    # This u₀ has no formula, and a card of its own shows it.
    equation = [line for name, line in typeset.lines(model_of(problem)).items() if name != "u0"]
    heading = f"α = {problem.alpha:g}, δ = {delta:g}, N = {FAMILY_STEPS}, γ = {gamma:g}"
    return Screen(
        heading,
        lambda look: cards,
        script.text(),
        equation,
        study.remarks,
        summary_details=[OWN_TIME_GRID],
    )


def _spreading(alpha: float, report: ProgressCallback) -> Screen:
    script = Script()
    cards = figures.spreading_cards(script.call("spreading_study", alpha, report), alpha)
    equation = [r"\partial_t^\alpha u - u_{xx} = 0"]
    return Screen(f"α = {alpha:g}, κ = 1", lambda look: cards, script.text(), equation)
