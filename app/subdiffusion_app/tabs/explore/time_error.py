"""Shows the error of the time steps, and finds N and γ that keep it below the spatial error."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.remarks import Remark, note, warning
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.solution import sketch_of
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import Key, Line, log_axis, log_spaced_indices, positive_or_nan
from subdiffusion_app.settings.request import METHOD, SLIDER_STEPS, Request
from subdiffusion_app.tabs.explore.errors import MAX_ERROR_DECADES

GAMMAS = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0)  # the gradings that are tried
NEGLIGIBLE = 1e-7  # a smaller spatial error, relative to the size of u, counts as this large


def footnote_text(estimate: pd.DataFrame | str | None, n: int, space_only: bool) -> str:
    """The line under the error plot: what it shows, and the time error at the level n.

    `estimate` is None while it is being computed, or a sentence if it failed. `space_only` says
    that the reference has the same time steps, so that the plot shows only the spatial error.
    """
    opening = "Error of space alone." if space_only else "Error of space and steps."
    if estimate is None or n == 0:
        return opening
    if isinstance(estimate, str):
        return f"{opening} {estimate}"
    error = short(float(f"{estimate['time'].iat[n]:.2g}"))
    return f"{opening} {'Steps add' if space_only else 'Steps:'} <b>{error}</b> at this t."


def with_curve(card: Card, estimate: pd.DataFrame, M: int) -> Card:
    """Add the estimated L² error of the time steps to the error plot, as a dotted line."""
    chart, shown = card.chart, log_spaced_indices(len(estimate) - 1) + 1
    t, error = estimate.index.to_numpy()[shown], positive_or_nan(estimate["time"].to_numpy()[shown])
    line = Line(t, error, colours.INK, f"L² of the steps, M = {M}", 2.5, "dotted")
    y = log_axis(chart.y.label, [error, np.array([chart.y.low, chart.y.high])], MAX_ERROR_DECADES)
    drawn = replace(
        chart,
        y=replace(y, low=min(y.low, chart.y.low)),
        lines=[*chart.lines, line],
        keys=[*chart.keys, Key("steps", dash="dotted")],
    )
    return replace(card, content=drawn)


@dataclass(frozen=True)
class StepChoice:
    """A time grid, with the largest ratio over its levels of time error to spatial error."""

    N: int
    gamma: float
    error_ratio: float

    def settings(self, time_fraction: float) -> dict[str, float]:
        """The settings for this grid, with the level n nearest to the time `time_fraction` · T."""
        n = max(round(self.N * time_fraction ** (1 / self.gamma)), 1 if time_fraction > 0 else 0)
        return {"N": self.N, "gamma": self.gamma, "n": n}


def best_choice(request: Request, report: ProgressCallback) -> StepChoice:
    """Search for N and γ whose time error is at most the spatial error, at every level.

    N takes the slider's values from the present one upwards, and for each, a local search runs over
    `GAMMAS`. Returns the first choice that is good enough, or else the best that was found.
    """
    allowed = [N for N in SLIDER_STEPS[request.dimension] if request.max_steps >= N]
    counts = [N for N in allowed if request.state.N <= N] or [request.state.N]
    index = int(abs(np.array(GAMMAS) - request.state.gamma).argmin())
    candidates = []
    for N, part in zip(counts, split_progress(report, counts), strict=True):
        error_ratio = cache(partial(_error_ratio, request, N, part))
        while True:  # go to the better neighbour, starting from the best γ of the last N
            neighbours = [i for i in (index, index + 1, index - 1) if 0 <= i < len(GAMMAS)]
            lowest = index if error_ratio(index) <= 1 else min(neighbours, key=error_ratio)
            if lowest == index:
                break
            index = lowest
        candidates.append(StepChoice(N, GAMMAS[index], error_ratio(index)))
        if error_ratio(index) <= 1:
            break
    return min(candidates, key=lambda choice: choice.error_ratio)


def _error_ratio(request: Request, N: int, report: ProgressCallback, index: int) -> float:
    """The `error_ratio` for N steps with γ = GAMMAS[index], or infinity if the solve fails."""

    def keep_alive(fraction: float) -> None:
        report(0.0)  # shows no progress, but lets the job be cancelled

    method = {**request.arguments(*METHOD), "N": N, "gamma": GAMMAS[index]}
    try:
        solution = sd.solve(request.problem, **method, progress=keep_alive)
        errors = solution.error_estimate(keep_alive)
    except (ValueError, ArithmeticError):  # steps too short for a float, or too long for a reaction
        return np.inf
    volume = request.problem.domain.mesh(request.M).volumes.sum()
    floor = NEGLIGIBLE * abs(sketch_of(solution).u).max() * np.sqrt(volume) + 1e-300
    return float((errors["time"] / np.maximum(errors["space"], floor)).max())


def remark_on(choice: StepChoice) -> Remark:
    """The remark for a choice that is not applied: it changes nothing, or is not good enough."""
    if choice.error_ratio <= 1:
        return note(
            "N and γ are good as they are: at every level the steps err less than the mesh.",
            code="steps-good",
        )
    opening = "No N and γ within the sliders' reach make the steps as accurate as the mesh"
    if np.isinf(choice.error_ratio):
        return warning(f"{opening}: each that was tried fails.", code="no-steps-found")
    return warning(
        f"{opening} at every level. The best found, N = {choice.N} and γ = {choice.gamma:g}, errs "
        f"up to {short(choice.error_ratio)} times as much.",
        "In Python, solve(problem, tol=…) adapts them.",
        code="no-steps-found",
    )
