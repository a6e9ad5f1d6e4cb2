"""The error of the time steps, and the choice of N and γ that makes it harmless."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Key, Line, log_axis, positive, thinned
from subdiffusion_app.settings.request import METHOD, SLIDER_STEPS, Request
from subdiffusion_app.tabs.explore.errors import DEEPEST

GAMMAS = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0)
NEGLIGIBLE = 1e-7  # of the solution's size


def words(estimate: pd.DataFrame | str | None, n: int, alone: bool) -> str:
    """`estimate` is None while it is awaited, or says why there is none."""
    opening = "Error of space alone." if alone else "Error of space and steps."
    if estimate is None or n == 0:
        return opening
    if isinstance(estimate, str):
        return f"{opening} {estimate}"
    error = short(float(f"{estimate['time'].iat[n]:.2g}"))
    return f"{opening} {'Steps add' if alone else 'Steps:'} <b>{error}</b> at this t."


def with_curve(card: Card, estimate: pd.DataFrame, M: int) -> Card:
    chart, shown = card.chart, thinned(len(estimate) - 1) + 1
    t, error = estimate.index.to_numpy()[shown], positive(estimate["time"].to_numpy()[shown])
    line = Line(t, error, colours.INK, f"L² of the steps, M = {M}", 2.5, "dotted")
    y = log_axis(chart.y.label, [error, np.array([chart.y.low, chart.y.high])], DEEPEST)
    drawn = replace(
        chart,
        y=replace(y, low=min(y.low, chart.y.low)),
        lines=[*chart.lines, line],
        keys=[*chart.keys, Key("steps", dash="dotted")],
    )
    return replace(card, content=drawn)


@dataclass(frozen=True)
class Choice:
    """`excess` is the largest ratio, over all levels, of the steps' error to that of space."""

    N: int
    gamma: float
    excess: float

    def settings(self, share: float) -> dict[str, float]:
        """With the level that lies nearest to this share of T."""
        n = max(round(self.N * share ** (1 / self.gamma)), int(share > 0))
        return {"N": self.N, "gamma": self.gamma, "n": n}


def best_choice(request: Request, report: Report) -> Choice:
    """The first N on the slider, from the present one up, with a good enough γ. Or the best."""
    offered = [N for N in SLIDER_STEPS[request.dimension] if request.most_steps >= N]
    counts = [N for N in offered if request.state.N <= N] or [request.state.N]
    place, tried = int(abs(np.array(GAMMAS) - request.state.gamma).argmin()), []
    for N, part in zip(counts, shares(report, counts), strict=True):
        excess = cache(partial(_excess, request, N, part))
        while True:  # downhill, from the γ that was best for the last N
            near = [i for i in (place, place + 1, place - 1) if 0 <= i < len(GAMMAS)]
            lowest = place if excess(place) <= 1 else min(near, key=excess)
            if lowest == place:
                break
            place = lowest
        tried.append(Choice(N, GAMMAS[place], excess(place)))
        if excess(place) <= 1:
            break
    return min(tried, key=lambda choice: choice.excess)


def _excess(request: Request, N: int, report: Report, place: int) -> float:
    def waiting(fraction: float) -> None:
        report(0.0)

    method = {**request.arguments(*METHOD), "N": N, "gamma": GAMMAS[place]}
    try:
        solution = sd.solve(request.problem, **method, progress=waiting)
        errors = solution.error_estimate(waiting)
    except (ValueError, ArithmeticError):  # steps too short for a float, or too long for a reaction
        return np.inf
    volume = request.problem.domain.mesh(request.M).volumes.sum()
    floor = NEGLIGIBLE * abs(solution.u).max() * np.sqrt(volume) + 1e-300
    return float((errors["time"] / np.maximum(errors["space"], floor)).max())


def verdict(choice: Choice) -> Remark:
    """For a choice that is not good enough, or that changes nothing."""
    if choice.excess <= 1:
        return note(
            "N and γ are good as they are: at every level the steps err less than the mesh.",
            code="steps-good",
        )
    opening = "No N and γ within the sliders' reach make the steps as accurate as the mesh"
    if np.isinf(choice.excess):
        return warning(f"{opening}: each that was tried fails.", code="no-steps-found")
    return warning(
        f"{opening} at every level. The best found, N = {choice.N} and γ = {choice.gamma:g}, errs "
        f"up to {short(choice.excess)} times as much.",
        "In Python, solve(problem, tol=…) adapts them.",
        code="no-steps-found",
    )
