"""`solve`: from a Problem to a Solution.

With given M, N and gamma, the path is: `Equation` puts the problem on a mesh, `initial_values`
projects u₀, and `run` takes the time steps. With `tol`, `Search` repeats those three on finer and
finer meshes and grids. Both results are cached.
"""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

import numpy as np

from subdiffusion import checks
from subdiffusion.accuracy.search import TIME_SAFETY, Search
from subdiffusion.arrays import Array, read_only
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import PROJECTIONS, initial_values
from subdiffusion.errors import InputError
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.problem.remarks import about_mesh
from subdiffusion.remarks import Remark, raises_warnings, warning
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, ProgressCallback, track_progress
from subdiffusion.solution import Solution, known_remarks
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GeneralGrid, GradedGrid, checked_times, distinct
from subdiffusion.time.schemes import SCHEMES

DEFAULT_N, DEFAULT_GAMMA = 200, 2
FAR = 0.15  # a time in `keep` gets a warning if its nearest level is off by this fraction of it


@raises_warnings(known_remarks)
def solve(
    problem: Problem,
    M: int | None = None,
    N: int = DEFAULT_N,
    gamma: float = DEFAULT_GAMMA,
    *,
    tol: float | None = None,
    times: float | Iterable[float] | None = None,
    projection: str = "l2",
    scheme: str = "dg",
    keep: float | Iterable[float] | None = None,
    progress: Progress = None,
) -> Solution:
    """Solve with P1 elements, to a tolerance or with a given mesh and steps.

    Args:
        problem: What to solve.
        M: Cells along an edge. By default the domain's own mesh, or 64, 32 or 8 by dimension.
        N, gamma: N steps to the levels tₙ = T(n/N)^γ.
        tol: Choose the mesh and the steps so that the L² error at each of `times` is at most `tol`
            times the largest L² norm of u at those times. With M, that bounds the steps' error.
        times: Return the solution at exactly these times. With `tol` the default is T.
        projection: U⁰ is the L² projection of u₀ ("l2"), or its Ritz projection ("ritz").
        scheme: "dg" for DG(1), "l1", or Alikhanov's "l2-1sigma".
        keep: Store only the levels that lie nearest to these times.
        progress: None (a bar for long solves), True, False, or a function of the fraction done,
            which can stop the solve by raising.

    Returns:
        The Solution, with a row of `u` for each of its times `t`. Each warning among its
        `remarks` that is known by then is also raised as a `RemarkWarning`.

    >>> import subdiffusion as sd
    >>> solution = sd.solve(sd.Problem(0.5, u0="sine"), tol=1e-5, times=[0.01, 1])
    >>> solution.t.tolist(), solution.at(0.5)[:, 0].round(4).tolist()
    ([0.01, 1.0], [0.4312, 0.0569])
    """
    model_of(problem)  # refuses anything but a Problem
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme = checks.choice("scheme", scheme, SCHEMES)
    if keep is not None and (tol is not None or times is not None):
        raise InputError(
            "keep picks from the levels of N and gamma.",
            "Give times in its place.",
            code="conflicting-arguments",
        )
    wanted = None if times is None else checked_times("times", times, problem.T)
    with track_progress(progress, "solve") as report:
        if tol is None:
            time_grid = GradedGrid.of(problem.T, N, gamma)
            solution = _with_steps(problem, M, time_grid, wanted, keep, projection, scheme, report)
        elif (N, gamma) != (DEFAULT_N, DEFAULT_GAMMA):
            raise InputError(
                "tol chooses the steps itself.",
                "Leave out N and gamma, or else tol.",
                code="conflicting-arguments",
            )
        else:
            wanted = np.array([problem.T]) if wanted is None else wanted
            solution = _to_tolerance(problem, M, tol, wanted, projection, scheme, report)
    # The cache may hold the solution of an equal problem that was written differently.
    return solution if solution.problem is problem else replace(solution, problem=problem)


def _with_steps(
    problem: Problem,
    M: int | None,
    graded: GradedGrid,
    times: Array | None,
    keep: float | Iterable[float] | None,
    projection: str,
    scheme: str,
    report: ProgressCallback,
) -> Solution:
    """The solve on the mesh M and the graded grid. `times` become levels, and `keep` picks among
    the levels.
    """
    model, domain = model_of(problem), problem.domain
    M = domain.checked(domain.usual if M is None else M)
    asked = times if keep is None else checked_times("keep", keep, problem.T)
    rows = graded.N + 1 if asked is None else len(asked)
    limits.check_solve(domain.node_estimate(M), domain.dimension, M, graded.N, rows)
    equation = Equation(model, domain.mesh(M), scheme)
    start = initial_values(equation, projection, problem.delta if projection == "ritz" else None)

    def compute() -> Solution:
        time_grid = graded if times is None else graded.including(distinct(times)[0])
        nearest = np.arange(time_grid.N + 1) if asked is None else time_grid.index(asked)
        levels = np.unique(nearest)
        u, seconds = run(equation, start, time_grid, levels, report)
        t = time_grid.times(levels)
        remarks: tuple[Remark, ...] = ()
        if times is not None:  # in the order given, with any repeats
            t, u = times, u[np.searchsorted(levels, nearest)]
        elif asked is not None:
            remarks = _far_levels(asked, time_grid.times(nearest))
        return Solution(
            problem, M, graded.N, graded.gamma, projection, scheme, read_only(t), read_only(u),
            seconds, equation.space.mesh, time_grid if isinstance(time_grid, GeneralGrid) else None,
            remarks,
        )  # fmt: skip

    key = model.key(sha256(start.tobytes()).digest())
    chosen = None if asked is None else (times is None, asked.tobytes())
    settings = (M, graded, projection, scheme, chosen)
    # With a callable other than u₀, the key is None and nothing is cached.
    return cache.shared.get(key and ("solution", key, settings), compute, report)


def _far_levels(asked: Array, found: Array) -> tuple[Remark, ...]:
    gaps = abs(found - asked) / np.maximum(asked, 1e-300)
    if gaps.max() <= FAR:
        return ()
    worst = gaps.argmax()
    cause = f"keep asked for t = {asked[worst]:g}, and the nearest level is t = {found[worst]:g}."
    remedy = "Give times in place of keep to get exactly the times asked for."
    return (warning(cause, remedy, code="far-from-level"),)


def _to_tolerance(
    problem: Problem,
    M: int | None,
    tol: float,
    times: Array,
    projection: str,
    scheme: str,
    report: ProgressCallback,
) -> Solution:
    """The solve with adaptive steps, and unless M is given with an adaptive mesh."""
    model, domain = model_of(problem), problem.domain
    tol = checks.number("tol", tol, "a number above 0 and below 1", above=0, most=1 - 1e-12)
    if scheme not in TIME_SAFETY:
        raise InputError(
            f"tol cannot take the scheme {scheme!r}, whose steps must change slowly.",
            'Use scheme="dg", or give N and gamma.',
            code="conflicting-arguments",
        )
    if M is not None:
        M = domain.checked(M)
        limits.check_mesh(domain.node_estimate(M), domain.dimension, M)

    def compute() -> Solution:
        levels, row = distinct(times)
        delta = problem.delta if projection == "ritz" else None
        found = Search(model, levels, tol, M, scheme, projection, delta).result(report)
        on_mesh = about_mesh(model, found.mesh, M) if M else ()
        return Solution(
            problem, found.M, found.time_grid.N, None, projection, scheme, read_only(times),
            read_only(found.u[row]), found.seconds, found.mesh, found.time_grid,
            (*on_mesh, *found.remarks),
        )  # fmt: skip

    key, settings = model.key(), (M, tol, times.tobytes(), projection, scheme)
    return cache.shared.get(key and ("to tolerance", key, settings), compute, report)
