"""Problem → Solution."""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache as once
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.equation.step_data import Integrator, StepData
from subdiffusion.problem import diagnosis
from subdiffusion.problem.problem import Problem
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, Report, reporting
from subdiffusion.solution import Solution
from subdiffusion.space.elements import Space
from subdiffusion.space.projection import l2_projection, require_h1, ritz_projection
from subdiffusion.time.compiled.history import BLOCK
from subdiffusion.time.compiled.march import CompiledMarch
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.march import March
from subdiffusion.time.schemes import STAGES

PROJECTIONS = ("l2", "ritz")
VALUES_BETWEEN_REPORTS = 2**18
LARGEST = 1e130  # of |u|, so that the squares in its errors stay within double precision
RESCALE = "Rescale the problem so that kappa, u0, source, T and the domain are nearer to 1."

# A thread's own time ignores other work on the machine, but on Windows it ticks too slowly.
_stopwatch = time.perf_counter if sys.platform == "win32" else time.thread_time


def solve(
    problem: Problem,
    M: int | None = None,
    N: int = 200,
    gamma: float = 2,
    *,
    projection: str = "l2",
    scheme: str = "dg",
    keep: float | Iterable[float] | None = None,
    progress: Progress = None,
) -> Solution:
    """Solve with P1 elements on M cells along an edge, and N steps to tₙ = T(n/N)^γ.

    M defaults to the domain's own mesh if it has one, else to 64, 32 or 8 by dimension. The start
    is Pₕu₀ ("l2") or Rₕu₀ ("ritz"), and the scheme DG(1) ("dg") or "l1". `keep` stores only the
    levels nearest to the given times. `progress` is None (a bar for long solves), True, False, or
    a function of the fraction done, which can stop the solve by raising.
    """
    require_problem(problem)
    domain = problem.domain
    M = domain.checked(domain.usual if M is None else M)
    clock = TimeMesh.of(problem.T, N, gamma)
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme = checks.choice("scheme", scheme, STAGES)
    kept = None if keep is None else clock.nearest("keep", keep)
    rows = clock.N + 1 if kept is None else len(kept)
    limits.check_solve(domain.node_estimate(M), domain.dimension, M, clock.N, rows)

    space = problem._space(M)
    start = initial_values(problem, space, projection)

    def compute() -> Solution:
        levels = np.arange(clock.N + 1) if kept is None else kept
        if domain.dimension == 1:
            _load_compiled_code()
        u, seconds = run(problem, space, start, clock, scheme, levels, report)
        t, u = read_only(clock.times(levels)), read_only(u)
        return Solution(
            problem, M, clock.N, clock.gamma, projection, scheme, t, u, seconds, space.mesh
        )

    key = problem._key(start)
    settings = (M, clock, projection, scheme, None if kept is None else kept.tobytes())
    with reporting(progress, "solve") as report:
        solution = cache.shared.get(key and ("solution", key, settings), compute, report)
    return solution if solution.problem is problem else replace(solution, problem=problem)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise checks.refusal("problem", problem, "a Problem")


def initial_values(problem: Problem, space: Space, projection: str) -> Array:
    u0, kappa = problem._u0, problem._kappa

    def project() -> Array:
        if projection == "l2":
            return read_only(l2_projection(space, u0))
        cache.shared.get(
            u0.tree and ("in H1", u0.tree, problem.domain, space.dirichlet),
            lambda: require_h1(problem.domain, space.dirichlet, u0, problem.delta),
        )
        return read_only(ritz_projection(space, u0, kappa))

    trees = (u0.tree,) if projection == "l2" else (u0.tree, kappa.tree)
    key = None if None in trees else ("start", trees, space.mesh.digest, space.dirichlet)
    return cache.shared.get(key, project)


def run(
    problem: Problem,
    space: Space,
    start: Array,
    clock: TimeMesh,
    scheme: str,
    levels: Array,
    report: Report,
    marcher: Callable[..., Any] | None = None,
) -> tuple[Array, float]:
    """The rows of U at the ascending `levels`, and the seconds that the stepping took.

    `marcher` overrides the choice of march.
    """
    mesh = space.mesh
    if problem._kappa.tree is None:  # a callable may have changed since the problem was made
        points = diagnosis.sample_points(problem.domain, problem._kappa)
        diagnosis.require_positive(problem._kappa, points, clock.T)
    report(0.0)
    kappa = Integrator(problem._kappa, mesh, clock, scheme, nodal=False)
    forced = problem._source.constant != 0
    source = Integrator(problem._source, mesh, clock, scheme, nodal=True) if forced else None
    marcher = marcher or (CompiledMarch if mesh.dimension == 1 else March)
    march = marcher(space, start, problem.alpha, clock, scheme)

    u = np.empty((len(levels), len(start)))
    u[levels == 0] = start
    at_once = min(part.steps_at_once for part in (kappa, source) if part)
    at_once = min(at_once, max(BLOCK, VALUES_BETWEEN_REPORTS // len(start) // BLOCK * BLOCK))
    done, last, seconds, size = 0, int(levels[-1]), 0.0, abs(start).max()
    for batch in batches(last, at_once):
        fractions = clock.fractions(np.arange(batch.start, batch.stop + 1))
        times = clock.T * fractions
        conductance = kappa.over(times)
        _require_conductive(problem, space, conductance, times)
        load = source.over(times) if source else None
        began = _stopwatch()
        for rows in march.advance(np.diff(fractions), conductance, load):
            seconds += _stopwatch() - began
            low, high = np.searchsorted(levels, [done + 1, done + len(rows) + 1])
            u[low:high] = rows if high - low == len(rows) else rows[levels[low:high] - done - 1]
            done += len(rows)
            size = np.maximum(size, abs(rows[-1]).max())
            if not size < LARGEST:
                raise ValueError(f"The solution overflows by t = {times[-1]:.4g}. {RESCALE}")
            report(done / last)
            began = _stopwatch()
    if last == clock.N and 0 < size < 1 / LARGEST:
        raise ValueError(f"The solution underflows: it stays below {1 / LARGEST:g}. {RESCALE}")
    return u, seconds


def _require_conductive(problem: Problem, space: Space, kappa: StepData, times: Array) -> None:
    """Catch a κ that dips below zero between the samples that the problem's own check took."""
    means = kappa.weights[:, :, 0].sum(axis=1)
    if len(kappa.profiles) == 1:
        bounds = np.minimum(
            means * kappa.profiles[0].min(axis=1), means * kappa.profiles[0].max(axis=1)
        )
        doubtful = np.flatnonzero(bounds.sum(axis=1) <= 0)
        integrals = means[doubtful] @ kappa.profiles[0]
    else:
        doubtful, integrals = np.arange(len(means)), np.einsum("nr,nrc->nc", means, kappa.profiles)
    if integrals.size and integrals.min() <= 0:
        step, cell = np.argwhere(integrals <= 0)[0]
        mesh, n = space.mesh, doubtful[step]
        mean, centre = (
            integrals[step, cell] / mesh.volumes[cell],
            mesh.points[mesh.cells[cell]].mean(0),
        )
        raise problem._kappa.refusal(mean, centre, times[n : n + 2].mean(), positive=True)


@once
def _load_compiled_code() -> None:
    """Compile or load the march on a tiny problem, so that no solve's `seconds` include that."""
    problem, clock = Problem(0.5, u0=0), TimeMesh(1.0, 1, 1.0)
    run(problem, problem._space(2), np.zeros(3), clock, "dg", np.arange(2), lambda fraction: None)
