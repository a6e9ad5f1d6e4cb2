"""Compares adaptive Radau steps with graded DG steps, and draws the two cards that show this."""

from dataclasses import dataclass

import numpy as np

import subdiffusion as sd
from subdiffusion.arrays import Array
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, short
from subdiffusion_app.charts.chart import (
    Chart,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    log_spaced_indices,
    positive_or_nan,
)
from subdiffusion_app.settings.request import Request
from subdiffusion_app.tabs.script import Script
from subdiffusion_app.tabs.stepping.erratic import norms_on_mesh
from subdiffusion_app.tabs.stepping.figures import SCHEME_STYLES

OUTPUT_TIMES = 12  # the adaptive steps must meet the tolerance at about this many times
# By dimension: the lowest and highest tolerance that is asked for. A lower one would take too long.
TOLERANCE_RANGE = {1: (1e-6, 0.1), 2: (1e-3, 0.1), 3: (1e-3, 0.1)}
REFERENCE_TOLERANCE = {1: 1e-8, 2: 1e-5, 3: 1e-5}  # of the solve that measures both errors
MAX_MARKERS = 50  # of a time grid, about this many levels are drawn at most
ADAPTIVE_COLOUR = SCHEME_STYLES["radau"][1]


@dataclass(frozen=True)
class Run:
    """The time `levels` of a solve, and its estimated errors in time at the times `t`.

    The errors are relative to the largest ‖u‖.
    """

    levels: Array
    t: Array
    errors: Array

    @classmethod
    def of(cls, solution: sd.Solution, reference: sd.Solution) -> "Run":
        """The `reference` is on the same mesh, and has all the times of `solution` but 0."""
        after_start = solution.t > 0
        t, u = solution.t[after_start], solution.u[after_start]
        errors = norms_on_mesh(solution, u - reference.u[reference.t.searchsorted(t)])
        return cls(solution.levels, t, errors / (norms_on_mesh(solution, u).max() or 1.0))

    @property
    def N(self) -> int:
        return len(self.levels) - 1


@dataclass(frozen=True)
class Comparison:
    """A graded run, and an adaptive run whose `tol` is about the error of the graded one."""

    graded: Run
    tol: float
    adaptive: Run


def compare_steps(request: Request, script: Script, report: ProgressCallback) -> Comparison:
    """Solve with the user's graded steps, and then adaptively to about the same accuracy."""
    graded_part, reference_part, adaptive_part = split_progress(report, [1, 4, 3])
    problem, method = request.problem, request.arguments("M", "projection")
    solution = script.call(
        "solve", problem, graded_part, **method, **request.arguments("N", "gamma")
    )
    script.lines.append("print(solution.error_estimate())")
    tol = REFERENCE_TOLERANCE[request.dimension]
    reference = sd.solve(problem, **method, tol=tol, times=solution.t[1:], progress=reference_part)
    graded = Run.of(solution, reference)
    tol = float(f"{np.clip(graded.errors.max(), *TOLERANCE_RANGE[request.dimension]):.0e}")
    indices = np.geomspace(1, graded.N, OUTPUT_TIMES).round().astype(int) - 1
    times = graded.t[np.union1d(indices, graded.errors.argmax())].tolist()
    solution = script.call("solve", problem, adaptive_part, **method, tol=tol, times=times)
    script.lines.append("print(solution.error_estimate())")
    return Comparison(graded, tol, Run.of(solution, reference))


def mesh_card(t: Array, gamma: float, comparison: Comparison | None) -> Card:
    """The card that plots n/N against tₙ, for the graded levels `t` and for the adaptive ones."""
    N, T = len(t) - 1, t[-1]

    def level_line(levels: Array, colour: str, label: str) -> Line:
        last = len(levels) - 1
        n = np.append(np.arange(0, last, -(-last // MAX_MARKERS)), last)
        return Line(levels[n], n / last, colour, label, marker=5)

    graded = level_line(t, colours.BLUE, f"γ = {gamma:g}")
    uniform = Line(np.array([0, T]), np.array([0.0, 1.0]), colours.GREY, "uniform", 1.5, "dashed")
    lines = [uniform, graded]
    caption = (
        f"Half of the graded steps end by t = {short(t[(N + 1) // 2])}, and the first is "
        f"{short(t[1])} long."
        if N > 1
        else "A single step leaves nothing to grade."
    )
    if comparison:
        adaptive_levels = comparison.adaptive.levels
        first, middle = adaptive_levels[[1, len(adaptive_levels) // 2]]
        lines.append(level_line(adaptive_levels, ADAPTIVE_COLOUR, "adaptive"))
        caption += f" For the adaptive ones that is {short(middle)} and {short(first)}."
    if max(N, comparison.adaptive.N if comparison else 0) > MAX_MARKERS:
        caption += " Not every level is drawn."
    # A vertical line from each marker down to the time axis.
    drops = np.outer(graded.y, [0, 1, np.nan]).ravel()
    guide = Line(np.repeat(graded.x, 3), drops, colours.BLUE, width=1, opacity=0.35)
    axes = linear_axis("time t", [t], 0.01), linear_axis("step n / N", [graded.y], 0.01)
    return Card("mesh", "The time mesh", Chart(*axes, lines, keys_of(lines), [guide]), caption)


def error_card(t: Array, gamma: float, comparison: Comparison | None, placeholder: str) -> Card:
    """The card with the errors of both runs. Without a comparison, `placeholder` is its caption."""
    lines, caption = [], placeholder
    if comparison:
        graded, adaptive = comparison.graded, comparison.adaptive
        shown = np.union1d(log_spaced_indices(graded.N), graded.errors.argmax())
        label = f"DG, γ = {gamma:g}, N = {graded.N}"
        lines = [
            Line(graded.t[shown], positive_or_nan(graded.errors[shown]), colours.BLUE, label),
            Line(
                adaptive.t,
                positive_or_nan(adaptive.errors),
                ADAPTIVE_COLOUR,
                f"adaptive Radau, N = {adaptive.N}",
                marker=6,
            ),
            Line(t[[1, -1]], np.full(2, comparison.tol), colours.GREY, "tol", 1.5, "dashed"),
        ]
        caption = (
            f"Graded DG steps err by up to <b>{short(graded.errors.max())}</b>. Asked "
            f"for tol = {short(comparison.tol)} at the dots, the solver picks {adaptive.N} Radau "
            f"steps that err by <b>{short(adaptive.errors.max())}</b> there. Both are measured "
            "against a far smaller tol."
        )
    y = log_axis("error / largest ‖u‖", [line.y for line in lines], decades=10)
    chart = Chart(log_axis("time t", [t]), y, lines, keys_of(lines))
    return Card("adaptive", "Graded against adaptive steps", chart, caption)
