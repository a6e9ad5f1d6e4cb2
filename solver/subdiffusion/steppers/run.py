"""The time loop. It picks a stepper, feeds it batches of steps, and stores the levels wanted."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache as once
from typing import Protocol

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.stability import StepFailure, explaining_failures
from subdiffusion.equation.step import Batch
from subdiffusion.equation.terms import LinearReaction, is_separable
from subdiffusion.errors import InputError
from subdiffusion.problem.bounds import bounds_of
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress
from subdiffusion.steppers.compiled.history import BLOCK
from subdiffusion.steppers.compiled.stepper import CompiledStepper
from subdiffusion.steppers.reduced_basis.stepper import ReducedBasisStepper
from subdiffusion.steppers.reference import ReferenceStepper
from subdiffusion.time.grids import GradedGrid, TimeGrid

VALUES_BETWEEN_REPORTS = 2**18  # nodes × steps between two progress reports
LARGEST = 1e130  # of |u|, so that the squares in its errors stay within double precision
SLACK = 0.05  # of the size of u, by which U may leave the solution's bounds
RESCALE = "Rescale the problem so that kappa, u0, source, T and the domain are nearer to 1."
GROWTH = (
    "The reaction makes it grow. Lower T or the reaction's rate, or add a term that limits the "
    "growth, such as −u². If instead the data are that large, rescale them."
)

# A thread's own time ignores other work on the machine, but on Windows it ticks too slowly.
stopwatch = time.perf_counter if sys.platform == "win32" else time.thread_time


class Stepper(Protocol):
    """A time stepper. It is made from an equation, the nodal values of U⁰ and a time grid."""

    def advance(self, batch: Batch) -> Iterator[Array]:
        """Take the batch's steps, and yield the new levels in blocks (levels, nodes)."""


def run(
    equation: Equation,
    u0: Array,
    time_grid: TimeGrid,
    kept: Array,
    report: ProgressCallback = ignore_progress,
    stepper_class: Callable[..., Stepper] | None = None,
) -> tuple[Array, float]:
    """Solve the equation on the time grid, from the nodal values `u0` of U⁰.

    `kept` holds the ascending indices n of the Uⁿ to keep. Returns those, (levels, nodes), and the
    seconds that the stepping took. `stepper_class` overrides the choice of stepper.

    A reaction can amplify the overshoots of a coarse mesh. If U leaves the solution's bounds, the
    steps are repeated with the reaction restricted to them.
    """
    model, arguments = equation.model, (u0, time_grid, kept, report, stepper_class)
    with explaining_failures(model, adaptive=False):
        if model.is_nonlinear and not equation.restricts:
            low, high, scale, *_ = bounds_of(model)
            if low > -np.inf or high < np.inf:
                with suppress(StepFailure):
                    return _run(equation, *arguments, (low - SLACK * scale, high + SLACK * scale))
                equation = equation.with_restriction()
        return _run(equation, *arguments, (-np.inf, np.inf))


def _run(
    equation: Equation,
    u0: Array,
    time_grid: TimeGrid,
    kept: Array,
    report: ProgressCallback,
    stepper_class: Callable[..., Stepper] | None,
    bounds: tuple[float, float],
) -> tuple[Array, float]:
    """A batch that ends outside the `bounds` raises a StepFailure."""
    report(0.0)
    stepper = (stepper_class or fastest_stepper(equation))(equation, u0, time_grid)
    u = np.empty((len(kept), len(u0)))
    u[kept == 0] = u0
    done, last, seconds, largest = 0, int(kept[-1]), 0.0, abs(u0).max()
    for steps in batches(last, _batch_size(equation)):
        batch = equation.over_steps(time_grid.times(np.arange(steps.start, steps.stop + 1)))
        began = stopwatch()
        for rows in stepper.advance(batch):
            seconds += stopwatch() - began
            low, high = np.searchsorted(kept, [done + 1, done + len(rows) + 1])
            u[low:high] = rows if high - low == len(rows) else rows[kept[low:high] - done - 1]
            largest = np.maximum(largest, abs(rows[-1:]).max(initial=0))
            ends_batch = len(rows) and done + len(rows) == steps.stop
            if ends_batch and (rows[-1].min() < bounds[0] or rows[-1].max() > bounds[1]):
                raise StepFailure("U leaves its bounds.", "", code="unbounded", time=time_grid.T)
            if len(rows) and not largest < LARGEST:
                first = done + 1 + (abs(rows).max(axis=1) < LARGEST).argmin()
                raise overflow(time_grid.times(np.array(first)), _can_grow(equation, batch))
            done += len(rows)
            report(done / last)
            began = stopwatch()
    if last == time_grid.N and 0 < largest < 1 / LARGEST:
        raise underflow()
    return u, seconds


def overflow(time: Array | float, can_grow: bool) -> InputError:
    cause = f"The solution overflows by t = {time:.4g}."
    return InputError(cause, GROWTH if can_grow else RESCALE, code="overflow")


def underflow() -> InputError:
    cause = f"The solution underflows: it stays below {1 / LARGEST:g}."
    return InputError(cause, RESCALE, code="underflow")


def fastest_stepper(equation: Equation) -> Callable[..., Stepper]:
    """All three steppers compute the same U. The reference stepper takes any equation."""
    if CompiledStepper.supports(equation):
        _load_compiled_code()
        return CompiledStepper
    return ReducedBasisStepper if ReducedBasisStepper.supports(equation) else ReferenceStepper


def _batch_size(equation: Equation) -> int:
    """As many steps as fit in memory, but few enough for frequent progress reports."""
    # A Newton step has a fixed overhead in Python, about the work for a thousand nodes.
    cost = len(equation.space.mesh.points) + (1000 if equation.nonlinear_terms else 0)
    between_reports = VALUES_BETWEEN_REPORTS // cost
    size = min(equation.max_batch_size, max(BLOCK, between_reports // BLOCK * BLOCK))
    separable = all(is_separable(term.coefficient) for _, term in equation.terms)
    if equation.space.mesh.dimension > 1 and separable:
        return max(size, 256)  # few large batches: they are small, and each step reports
    return size


def _can_grow(equation: Equation, batch: Batch) -> bool:
    """Whether there is a reaction that is not plainly a decay."""
    rates = (data for form, data in batch.forms if isinstance(form, LinearReaction))
    return bool(equation.nonlinear_terms) or any(
        data(n)[:, 0].sum(axis=0).max() > 0 for data in rates for n in (0, len(batch.scales) - 1)
    )


@once
def _load_compiled_code() -> None:
    """Compile or load the stepper on a tiny problem, so that no solve's `seconds` include that."""
    problem = Problem(0.5, u0=0)
    equation = Equation(model_of(problem), problem.domain.mesh(2))
    run(equation, np.zeros(3), GradedGrid(1.0, 1, 1.0), np.arange(2), stepper_class=CompiledStepper)
