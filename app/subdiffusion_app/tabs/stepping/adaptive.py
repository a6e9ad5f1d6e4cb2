"""Steps that the solver chooses, beside the graded ones."""

from dataclasses import dataclass

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.runtime.progress import Report, shares
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import (
    Chart,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    positive,
    thinned,
)
from subdiffusion_app.settings.request import Request
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.stepping.erratic import norms_of

TIMES = 12  # at which the adaptive steps must meet the tolerance
TOLERANCES = {
    1: (1e-6, 0.1),
    2: (1e-3, 0.1),
    3: (1e-3, 0.1),
}  # by dimension: any lower would take long
DOTS = 50
COLOUR = colours.ORANGE


@dataclass(frozen=True)
class Run:
    """A solve with DG, and the errors of its steps at the times `t`, over the largest ‖u‖."""

    levels: Array
    t: Array
    errors: Array

    @classmethod
    def of(cls, solution: sd.Solution, report: Report) -> "Run":
        later = solution.t > 0
        size = norms_of(solution, solution.u[later]).max() or 1.0
        errors = solution.error_estimate(report)["time"].to_numpy() / size
        return cls(solution.levels, solution.t[later], errors[later])

    @property
    def N(self) -> int:
        return len(self.levels) - 1


@dataclass(frozen=True)
class Contest:
    """The adaptive steps are asked for the accuracy that the graded ones reach."""

    graded: Run
    tol: float
    adaptive: Run


def contest(request: Request, script: Script, report: Report) -> Contest:
    first, second, third, fourth = shares(report, [1, 4, 3, 4])
    method = request.arguments("M", "projection")
    steps = request.arguments("N", "gamma")
    graded = Run.of(script.call("solve", request.problem, first, **method, **steps), second)
    script.lines.append("print(solution.error_estimate())")
    tol = float(f"{np.clip(graded.errors.max(), *TOLERANCES[request.dimension]):.0e}")
    spread = np.geomspace(1, graded.N, TIMES).round().astype(int) - 1
    times = graded.t[np.union1d(spread, graded.errors.argmax())].tolist()
    solution = script.call("solve", request.problem, third, **method, tol=tol, times=times)
    script.lines.append("print(solution.error_estimate())")
    return Contest(graded, tol, Run.of(solution, fourth))


def mesh_card(t: Array, gamma: float, found: Contest | None) -> Card:
    N, T = len(t) - 1, t[-1]

    def dotted(levels: Array, colour: str, label: str) -> Line:
        last = len(levels) - 1
        n = np.append(np.arange(0, last, -(-last // DOTS)), last)
        return Line(levels[n], n / last, colour, label, marker=5)

    graded = dotted(t, colours.BLUE, f"γ = {gamma:g}")
    uniform = Line(np.array([0, T]), np.array([0.0, 1.0]), colours.GREY, "uniform", 1.5, "dashed")
    lines = [uniform, graded]
    caption = (
        f"Half of the graded steps end by t = {short(t[(N + 1) // 2])}, and the first is "
        f"{short(t[1])} long."
        if N > 1
        else "A single step leaves nothing to grade."
    )
    if found:
        own = found.adaptive.levels
        lines.append(dotted(own, COLOUR, "adaptive"))
        caption += (
            f" For the adaptive ones that is {short(own[len(own) // 2])} and {short(own[1])}."
        )
    if max(N, found.adaptive.N if found else 0) > DOTS:
        caption += " Not every level is drawn."
    drops = np.outer(graded.y, [0, 1, np.nan]).ravel()
    guide = Line(np.repeat(graded.x, 3), drops, colours.BLUE, width=1, opacity=0.35)
    axes = linear_axis("time t", [t], 0.01), linear_axis("step n / N", [graded.y], 0.01)
    return Card("mesh", "The time mesh", Chart(*axes, lines, keys_of(lines), [guide]), caption)


def error_card(t: Array, gamma: float, found: Contest | None, absent: str) -> Card:
    """`absent` says why nothing has been `found`."""
    lines, caption = [], absent
    if found:
        graded, adaptive, shown = found.graded, found.adaptive, thinned(found.graded.N)
        shown = np.union1d(shown, graded.errors.argmax())
        label = f"γ = {gamma:g}, N = {graded.N}"
        lines = [
            Line(graded.t[shown], positive(graded.errors[shown]), colours.BLUE, label),
            Line(
                adaptive.t,
                positive(adaptive.errors),
                COLOUR,
                f"adaptive, N = {adaptive.N}",
                marker=6,
            ),
            Line(t[[1, -1]], np.full(2, found.tol), colours.GREY, "tol", 1.5, "dashed"),
        ]
        caption = (
            f"Graded steps err by up to <b>{short(graded.errors.max())}</b>. Asked "
            f"for tol = {short(found.tol)} at the dots, DG picks {adaptive.N} steps that err by "
            f"<b>{short(adaptive.errors.max())}</b> there. Both are estimates, from halved steps."
        )
    y = log_axis("error / largest ‖u‖", [line.y for line in lines], decades=10)
    chart = Chart(log_axis("time t", [t]), y, lines, keys_of(lines))
    return Card("adaptive", "Graded against adaptive steps", chart, caption)
