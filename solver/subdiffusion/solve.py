"""`solve`: from a Problem to a Solution.

With given M, N and gamma, the paper's method takes this path: `Equation` puts the problem on a
mesh, `initial_values` projects u₀, and `run` takes the time steps. With a higher degree or Radau
steps, `Method.on_grid` does the same for a `System`. With `tol`, `Search` chooses the mesh and the
steps. All results are cached.
"""

from collections.abc import Iterable
from hashlib import sha256
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.accuracy.computed import Method, is_papers_method, usable_scheme
from subdiffusion.accuracy.search import SMALLEST, Search
from subdiffusion.arrays import Array, read_only
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import PROJECTIONS, initial_values, require_ritz
from subdiffusion.errors import InputError
from subdiffusion.high_order_solution import HighOrder, HighOrderSolution
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.remarks import Remark, note, raises_warnings, warning
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, ProgressCallback, track_progress
from subdiffusion.solution import Solution, checked_remarks
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.steppers.run import run, stopwatch
from subdiffusion.time.grids import GeneralGrid, GradedGrid, checked_times, distinct
from subdiffusion.time.schemes import SCHEMES

DEFAULT_N, DEFAULT_GAMMA = 200, 2
ALL_SCHEMES = (*SCHEMES, "radau")
MAX_DEGREE = 3
FAR = 0.15  # a time in `keep` gets a warning if its nearest level is off by this fraction of it
RADAU_INSTEAD = note(
    "tol takes Radau steps, which need far fewer than L1 does.",
    "Give N and gamma to use L1.",
    code="radau-instead",
)
DELTA_AT_START = warning(
    "No mesh can resolve this u₀, so tol does not cover the time 0.",
    code="initial-value-unresolved",
)


@raises_warnings(checked_remarks)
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
    degree: int | None = None,
) -> Solution:
    """Solve to a tolerance, or with a given mesh and given steps.

    Args:
        problem: What to solve.
        M: Cells along an edge. By default the domain's own mesh, or 64, 32 or 8 by dimension.
        N, gamma: N steps to the levels tₙ = T(n/N)^γ.
        tol: Choose the mesh, the degree and Radau steps, so that the L² error at each of `times` is
            at most `tol` times the largest L² norm of u at those times. With M, only the steps are
            chosen, and `tol` bounds their error.
        times: Return the solution at exactly these times. With `tol` the default is T.
        projection: U⁰ is the L² projection of u₀ ("l2"), or its Ritz projection ("ritz").
        scheme: "dg" for DG(1), "l1", Alikhanov's "l2-1sigma", or "radau" for Radau IIA with three
            stages. Only Radau steps take a `memory`, and they then replace the default.
        keep: Store only the levels that lie nearest to these times.
        progress: None (a bar for long solves), True, False, or a function of the fraction done,
            which can stop the solve by raising.
        degree: That of the elements on a given mesh, from 1 to 3. The default is 1.

    Returns:
        The Solution, with a row of `u` for each of its times `t`. Each warning among its
        `remarks` is also raised as a `RemarkWarning`.

    >>> import subdiffusion as sd
    >>> solution = sd.solve(sd.Problem(0.5, u0="sine"), tol=1e-5, times=[0.01, 1])
    >>> solution.t.tolist(), solution.at(0.5)[:, 0].round(4).tolist()
    ([0.01, 1.0], [0.4312, 0.0569])
    """
    model_of(problem)  # refuses anything but a Problem
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme = checks.choice("scheme", scheme, ALL_SCHEMES)
    if degree is not None and tol is not None and M is None:
        raise InputError(
            "tol chooses the degree along with the mesh.",
            "Give M too, or leave out degree.",
            code="conflicting-arguments",
        )
    degree = checked_degree(1 if degree is None else degree, projection)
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
            method = (projection, scheme, degree)
            solution = _with_steps(problem, M, time_grid, wanted, keep, *method, report)
        elif (N, gamma) != (DEFAULT_N, DEFAULT_GAMMA):
            raise InputError(
                "tol chooses the steps itself.",
                "Leave out N and gamma, or else tol.",
                code="conflicting-arguments",
            )
        else:
            wanted = np.array([problem.T]) if wanted is None else wanted
            solution = _to_tolerance(problem, M, tol, wanted, projection, scheme, degree, report)
    # The cache may hold the solution of an equal problem that was written differently. And a
    # solution of higher degree is copied, so that the cache does not keep the pictures it makes.
    is_ready = solution.problem is problem and not isinstance(solution, HighOrderSolution)
    return solution if is_ready else solution._with_problem(problem)


def checked_degree(degree: object, projection: str) -> int:
    if isinstance(degree, bool) or degree not in range(1, MAX_DEGREE + 1):
        raise checks.refusal("degree", degree, "1, 2 or 3")
    if degree != 1 and projection == "ritz":
        raise InputError(
            "The Ritz projection is available only for the degree 1.",
            "Start from the L² projection Pₕu₀ instead.",
            code="conflicting-arguments",
        )
    return checks.whole("degree", degree, 1)


def _with_steps(
    problem: Problem,
    M: int | None,
    graded: GradedGrid,
    times: Array | None,
    keep: float | Iterable[float] | None,
    projection: str,
    scheme: str,
    degree: int,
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
    scheme, replaced = usable_scheme(model, scheme)
    is_fast, key = is_papers_method(model, degree, scheme), model.key()
    if is_fast:
        equation = Equation(model, domain.mesh(M), scheme)
        start = initial_values(
            equation, projection, problem.delta if projection == "ritz" else None
        )
        key = model.key(sha256(start.tobytes()).digest())
    else:
        method = _on_given_mesh(problem, M, degree, projection)
        limits.check_stages(method.space.size, domain.dimension, graded.N, rows)

    def compute() -> Solution:
        time_grid = graded if times is None else graded.including(distinct(times)[0])
        nearest = np.arange(time_grid.N + 1) if asked is None else time_grid.index(asked)
        levels = np.unique(nearest)
        # `times` come back in the order given, with any repeats.
        order = None if times is None else np.searchsorted(levels, nearest)
        far = () if keep is None or asked is None else _far_levels(asked, time_grid.times(nearest))
        fields: dict[str, Any] = {
            "problem": problem, "M": M, "N": graded.N, "gamma": graded.gamma,
            "projection": projection, "scheme": scheme, "_own_remarks": (*far, *replaced),
            "t": read_only(time_grid.times(levels) if times is None else times),
            "_levels": time_grid if isinstance(time_grid, GeneralGrid) else None,
        }  # fmt: skip
        if is_fast:
            u, seconds = run(equation, start, time_grid, levels, report)
            u = read_only(u if order is None else u[order])
            return Solution(**fields, u=u, seconds=seconds, _mesh=equation.space.mesh)
        began = stopwatch()
        found = method.on_grid(scheme, time_grid, levels, report)
        solved = HighOrder.of(model, found if order is None else found.at_rows(order))
        return HighOrderSolution(**fields, seconds=stopwatch() - began, _solved=solved)

    chosen = None if asked is None else (times is None, asked.tobytes())
    settings = (M, graded, projection, scheme, degree, chosen, bool(replaced))
    # With a callable other than u₀, the key is None and nothing is cached.
    return cache.shared.get(key and ("solution", key, settings), compute, report)


def _on_given_mesh(problem: Problem, M: int, degree: int, projection: str) -> Method:
    model, domain = model_of(problem), problem.domain
    if projection == "ritz":
        require_ritz(model, problem.delta)
    limits.check_mesh(domain.node_estimate(M), domain.dimension, M)
    limits.check_degree(domain.node_estimate(M), domain.dimension, M, degree)
    return Method(model, LagrangeSpace(domain.mesh(M), degree), projection)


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
    degree: int,
    report: ProgressCallback,
) -> Solution:
    """The solve with adaptive steps, and unless M is given with an adaptive mesh."""
    model, domain = model_of(problem), problem.domain
    tol = checks.number("tol", tol, "a number above 0 and below 1", above=0, most=1 - 1e-12)
    if scheme == "l2-1sigma":
        raise InputError(
            f"tol cannot take the scheme {scheme!r}, whose steps must change slowly.",
            "Leave out scheme, or give N and gamma.",
            code="conflicting-arguments",
        )
    if tol < (smallest := SMALLEST[domain.dimension if M is None else 1]):
        raise limits.unreachable(tol, smallest, f"the limit of {smallest:g}")
    method = None if M is None else _on_given_mesh(problem, domain.checked(M), degree, projection)
    remarks = [RADAU_INSTEAD] if scheme == "l1" else []
    if method is None and projection == "ritz":
        require_ritz(model, problem.delta)
    if method is None and model.point_masses and times.min() == 0:
        remarks.append(DELTA_AT_START)

    def compute() -> Solution:
        distinct(times)  # refuses times that span too many decades
        began = stopwatch()
        found = Search(model, times, tol, method).result(report)
        return HighOrderSolution(
            problem=problem, M=domain.checked(M) if M else len(found.expansion.space.nodes),
            N=len(found.levels) - 1, gamma=None, projection=projection, scheme="radau",
            t=read_only(times), seconds=stopwatch() - began, _levels=GeneralGrid(found.levels),
            _own_remarks=(*remarks, *found.remarks),
            _solved=HighOrder.of(model, found.expansion, tol, found.error, method is None),
        )  # fmt: skip

    key, settings = model.key(), (M, tol, times.tobytes(), projection, scheme, degree)
    return cache.shared.get(key and ("to tolerance", key, settings), compute, report)
