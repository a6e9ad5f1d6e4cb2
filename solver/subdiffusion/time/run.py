"""Drives a march through its steps, a batch at a time, and keeps the levels that are wanted."""

import sys
import time
from collections.abc import Callable
from functools import cache as once
from typing import Any

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import LinearReaction, separates
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import Report, silent
from subdiffusion.time.compiled.history import BLOCK
from subdiffusion.time.compiled.march import CompiledMarch
from subdiffusion.time.levels import Clock, TimeMesh
from subdiffusion.time.march import March
from subdiffusion.time.subspace.march import SubspaceMarch, suits

VALUES_BETWEEN_REPORTS = 2**18
LARGEST = 1e130  # of |u|, so that the squares in its errors stay within double precision
RESCALE = "Rescale the problem so that kappa, u0, source, T and the domain are nearer to 1."
GROWTH = (
    "The reaction makes it grow. Lower T or the reaction's rate, or add a term that limits the "
    "growth, such as −u². If instead the data are that large, rescale them."
)

# A thread's own time ignores other work on the machine, but on Windows it ticks too slowly.
_stopwatch = time.perf_counter if sys.platform == "win32" else time.thread_time


def run(
    equation: Equation,
    start: Array,
    clock: Clock,
    levels: Array,
    report: Report = silent,
    marcher: Callable[..., Any] | None = None,
) -> tuple[Array, float]:
    """The rows of U at the ascending `levels`, and the seconds that the stepping took.

    `marcher` overrides the choice of march.
    """
    report(0.0)
    if marcher is None and equation.space.mesh.dimension == 1:
        _load_compiled_code()
        marcher = CompiledMarch
    march = (marcher or (SubspaceMarch if suits(equation) else March))(equation, start, clock)
    u = np.empty((len(levels), len(start)))
    u[levels == 0] = start
    between_reports = VALUES_BETWEEN_REPORTS // (len(start) + 1000 * bool(equation.nonlinear))
    at_once = min(equation.steps_at_once, max(BLOCK, between_reports // BLOCK * BLOCK))
    if equation.space.mesh.dimension > 1 and all(separates(t.data) for _, t in equation.terms):
        at_once = max(at_once, 256)  # their data cost next to nothing, and the marches report
    done, last, seconds, size = 0, int(levels[-1]), 0.0, abs(start).max()
    for steps in batches(last, at_once):
        batch = equation.over(clock.times(np.arange(steps.start, steps.stop + 1)))
        began = _stopwatch()
        for rows in march.advance(batch):
            seconds += _stopwatch() - began
            low, high = np.searchsorted(levels, [done + 1, done + len(rows) + 1])
            u[low:high] = rows if high - low == len(rows) else rows[levels[low:high] - done - 1]
            size = np.maximum(size, abs(rows[-1:]).max(initial=0))
            if len(rows) and not size < LARGEST:
                first = done + 1 + (abs(rows).max(axis=1) < LARGEST).argmin()
                when = clock.times(np.array(first))
                cure = GROWTH if _can_grow(equation, batch) else RESCALE
                raise ValueError(f"The solution overflows by t = {when:.4g}. {cure}")
            done += len(rows)
            report(done / last)
            began = _stopwatch()
    if last == clock.N and 0 < size < 1 / LARGEST:
        raise ValueError(f"The solution underflows: it stays below {1 / LARGEST:g}. {RESCALE}")
    return u, seconds


def _can_grow(equation: Equation, batch: Batch) -> bool:
    """Whether there is a reaction that is not plainly a decay."""
    rates = (data for form, data in batch.forms if isinstance(form, LinearReaction))
    return bool(equation.nonlinear) or any(
        data(n)[:, 0].sum(axis=0).max() > 0 for data in rates for n in (0, len(batch.scales) - 1)
    )


@once
def _load_compiled_code() -> None:
    """Compile or load the march on a tiny problem, so that no solve's `seconds` include that."""
    problem = Problem(0.5, u0=0)
    equation = Equation(model_of(problem), problem.domain.mesh(2))
    run(equation, np.zeros(3), TimeMesh(1.0, 1, 1.0), np.arange(2), marcher=CompiledMarch)
