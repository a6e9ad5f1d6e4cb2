"""The errors of a finished solve, from solves to a tolerance.

The error of the steps is the distance from the semidiscrete solution, which Radau steps give on the
same mesh. The error of the mesh is the distance of that from a reference on an adapted mesh.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from subdiffusion.accuracy.computed import ComputedSolution, Method
from subdiffusion.accuracy.search import SMALLEST, Budget, Search
from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.equation.stability import StepFailure
from subdiffusion.errors import TooLargeError
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.remarks import Remark, from_error, note, warning
from subdiffusion.runtime import cache
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress, split_progress
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.time.grids import GeneralGrid

# By dimension: the tolerances of the references that are tried in turn, and their limits.
TOLERANCES = {1: (1e-6, 1e-9), 2: (1e-2, 3e-4, 1e-5, 1e-7), 3: (3e-2, 2e-3, 1e-4)}
BUDGETS = {1: Budget(), 2: Budget(60_000, 12), 3: Budget(30_000, 6)}
MARGIN = 3  # an error counts as known if it exceeds the reference's own estimate by this factor
TIGHTER = 50  # the reference for a solve to a tolerance has a tolerance this much smaller
# Where κ(u) vanishes, u may have a sharp front, whose work grows faster than 1/tol. In 1D its
# reference is approached through these tolerances, until steps × unknowns exceed FRONT_WORK.
FRONT_TOLERANCES, FRONT_WORK = (1e-2, 2e-3, 4e-4, 8e-5, 1.6e-5, 3e-6), 8000

LARGE_ERROR = 0.1  # relative to the solution, from which on a solve gets a warning
CHECK_TOLERANCE, STEP_CHECK_TOLERANCE = 0.02, 1e-3
CHECK_BUDGETS = {1: Budget(3000, 8, 400), 2: Budget(15_000, 5, 100), 3: Budget(6000, 3, 60)}
CHECKED_TIMES = 60
CHECK_NODES = {1: 1100, 2: 1200, 3: 800}  # the steps of a finer mesh are checked on such a mesh
MOST_CHECKED_STEPS = 5000  # on that coarser mesh


def reference(
    model: Model,
    times: Array,
    tol: float,
    budget: Budget,
    report: ProgressCallback = ignore_progress,
    method: Method | None = None,
) -> ComputedSolution:
    """The solve to this tolerance, or the best within the `budget`. A `method` gives the mesh."""
    if method is None and _may_have_front(model):
        for looser in (each for each in FRONT_TOLERANCES if each > tol):
            rough = reference(model, times, looser, budget, lambda _: report(0.0))
            if rough.time_grid.N * rough.expansion.space.size > FRONT_WORK:
                return rough

    def compute() -> ComputedSolution:
        found = Search(model, times, tol, method, budget).result(report, settle=True)
        used = method or Method(model, found.expansion.space, fitted=True)
        grid = GeneralGrid(found.levels)
        return ComputedSolution(used, "radau", grid, times, found.expansion, found.error)

    space = method and (method.space.mesh.digest, method.space.degree, method.projection)
    key = model.key()
    return cache.shared.get(
        key and ("reference", key, times.tobytes(), tol, budget, space), compute, report
    )


def _may_have_front(model: Model) -> bool:
    """Whether, in 1D, κ vanishes at the least or the largest value of the data."""
    if model.domain.dimension > 1 or not model.nonlinear_kappa:
        return False
    (kappa,), centre = model.nonlinear_kappa, model.domain.bounds.mean(axis=0)[:, None]
    extremes = model.data_range[np.isfinite(model.data_range)]
    return any(kappa.at_fixed_u(u)(centre, np.array([model.T])) <= 0 for u in extremes)


def _references(
    solved: ComputedSolution, report: ProgressCallback
) -> Iterator[tuple[Array, ComputedSolution, Array]]:
    """Ever better references, each with its rows of `solved` and its distance from them.

    A time is left out once its error is known. Early times have thin layers and large errors, and
    so need only the first, cheap references.
    """
    model, rows = solved.method.model, np.flatnonzero(solved.t > 0)
    dimension = model.domain.dimension
    tolerances: tuple[float, ...] = TOLERANCES[dimension]
    budget = BUDGETS[dimension]
    if solved.method.fitted:
        assert solved.error is not None
        tolerances = (max(solved.error / TIGHTER, SMALLEST[dimension] / 10),)
        budget = budget._replace(unknowns=max(budget.unknowns, 4 * solved.method.space.size))
    reports = split_progress(report, [tol**-0.3 for tol in tolerances])
    for tol, part in zip(tolerances, reports, strict=True):
        if not len(rows):
            return
        try:
            found = reference(model, solved.t[rows], tol, budget, part)
        except TooLargeError:
            if tol == tolerances[0] and not solved.method.fitted:
                raise
            return
        assert found.error is not None
        if solved.method.fitted and found.error > TIGHTER * tol / MARGIN:
            return
        distances = solved.expansion.at_rows(rows).distances(found.expansion)
        yield rows, found, distances
        if found.error > tol:
            return
        rows = rows[distances < MARGIN * found.error * found.norms.max()]


def errors(solved: ComputedSolution, report: ProgressCallback) -> tuple[Array, Array]:
    """The L² errors of the mesh and of the steps, at each time."""
    first, second = split_progress(report, [1, 2])
    semidiscrete, in_time = _semidiscrete(solved, first)
    # A solve near the limits has no better reference, and keeps its own estimate.
    in_space = np.full(len(solved.t), (solved.error or 0.0) * solved.norms.max())
    if not solved.method.fitted:
        solved = semidiscrete
    for rows, found, _ in _references(solved, second):
        in_space[rows] = semidiscrete.expansion.at_rows(rows).distances(found.expansion)
    if (at_start := solved.t == 0).any():
        in_space[at_start] = _initial_error(solved.at_rows(np.flatnonzero(at_start)[:1]))
    return in_space, in_time * (solved.t > 0)


def _semidiscrete(
    solved: ComputedSolution, report: ProgressCallback
) -> tuple[ComputedSolution, Array]:
    """The solution on the same mesh with negligible error in time, and its distance from this."""
    method, tol = solved.method, 1e-8 if solved.method.model.domain.dimension == 1 else 1e-5
    tol = max(min(tol, (solved.error or 1) / TIGHTER), SMALLEST[1])
    while True:
        found = reference(method.model, solved.t, tol, Budget(rounds=3), report, method)
        distances = solved.expansion.distances(found.expansion)
        if (
            tol <= 1e-8
            or solved.error is not None
            or distances.max() > 30 * tol * found.norms.max()
        ):
            return found, distances
        tol = 1e-8


def _initial_error(solved: ComputedSolution) -> float:
    """‖U⁰ − u₀‖, where u₀ is without its deltas."""
    model, total = solved.method.model, 0.0
    if solved.method.fitted and not model.point_masses:
        return total  # such a solution evaluates u₀ itself
    for rule in Rules(solved.method.space, model.T, fitted=False).fixed(model.u0) or ():
        gaps = rule.evaluate(solved.expansion.nodal()).ravel() - model.u0(rule.points)[0]
        total += rule.weights.ravel() @ finite_or_zero(gaps) ** 2
    return float(np.sqrt(total))


def reference_fluxes(solved: ComputedSolution, report: ProgressCallback) -> dict[str, Array]:
    """The fluxes of the best reference at each time."""
    found: dict[str, Array] = {}
    for rows, better, _ in _references(solved, report):
        for name, values in better.fluxes().items():
            found.setdefault(name, np.full(len(solved.t), np.nan))[rows] = values
    if not found and solved.t.max() > 0:  # at the limits, a worse solve gives an upper estimate
        model, error = solved.method.model, solved.error or 1.0
        return reference(model, solved.t, min(TIGHTER * error, 0.1), Budget(), report).fluxes()
    return found


def large_errors(solved: ComputedSolution, all_levels: bool) -> tuple[Remark, ...]:
    """Warnings if the given steps or the given mesh cause an error above a tenth of the solution.

    If `all_levels` were stored, the mesh counts only from a tenth of the last time on, since no
    mesh resolves the layers of the first instants.
    """
    rows = np.unique(solved.t, return_index=True)[1]
    rows = rows[solved.t[rows] > 0]
    if not len(rows):
        return ()
    late = rows[solved.t[rows] >= 0.1 * solved.t.max()] if all_levels else rows
    try:
        steps = (
            _check_steps(solved.at_rows(_spread(rows, CHECKED_TIMES)))
            if solved.error is None
            else ()
        )
        return (*steps, *_check_mesh(solved.at_rows(_spread(late, 3 if all_levels else 6))))
    except StepFailure as failure:
        return (from_error(failure, "A more accurate solve of this problem fails."),)
    except TooLargeError:
        return (UNCHECKED,)


UNCHECKED = note(
    "A quick solve to a tolerance could not check this solution's error.",
    "error_estimate() tries harder.",
    code="error-unchecked",
)


def _spread(rows: Array, count: int) -> Array:
    """Up to `count` of the rows: the first two, the last, and others spread between them."""
    if len(rows) <= count:
        return rows
    geometric, even = (
        np.geomspace(1, len(rows), count // 2),
        np.linspace(1, len(rows), count - count // 2),
    )
    return rows[
        np.unique(np.concatenate([geometric, even, [2] * (count > 6)]).round().astype(int)) - 1
    ]


def _relative_errors(solved: ComputedSolution, found: ComputedSolution) -> Array:
    """The distances from a reference, less its own error, over the largest norm from each time on.

    A u that starts from 0 thus passes. One that has died out needs no relative accuracy.
    """
    assert found.error is not None
    sizes, gauss = np.maximum.accumulate(found.norms[::-1])[::-1], found.expansion.rules.gauss
    initial = finite_or_zero(found.method.model.u0(gauss.points)[0])
    least = max(1e-3 * sizes[0], 1e-9 * np.sqrt(gauss.weights.ravel() @ initial**2), 1e-300)
    # The estimate is that of a solve of lower order, and mostly far too large.
    distances = solved.expansion.distances(found.expansion) - min(found.error, 1) * sizes[0] / 4
    return distances / np.maximum(sizes, least)


def _amount(share: float) -> str:
    return (
        f"about {share:.0%} of the solution's size"
        if share < 1
        else "more than the solution's size"
    )


def _check_steps(solved: ComputedSolution) -> tuple[Remark, ...]:
    model, grid = solved.method.model, solved.time_grid
    domain, levels = model.domain, grid.index(solved.t)
    most = CHECK_NODES[domain.dimension]
    if (
        solved.method.space.size > 2 * most
        and levels[-1] <= MOST_CHECKED_STEPS
        and not model.velocity
    ):
        method = Method(model, LagrangeSpace(domain.mesh(domain.resolution(most)), 1))
        if method.space.size < solved.method.space.size and _has_all_parts(method):
            expansion = method.on_grid(solved.scheme, grid, levels, ignore_progress)
            solved = replace(solved, method=method, expansion=expansion)
    budget = CHECK_BUDGETS[domain.dimension]._replace(rounds=2)
    found = reference(model, solved.t, STEP_CHECK_TOLERANCE, budget, method=solved.method)
    shares = _relative_errors(solved, found)
    if shares[worst := shares.argmax()] <= LARGE_ERROR:
        return ()
    early = bool(levels[worst] <= max(3, grid.N // 20))
    too_long = warning(
        f"The time steps are too long: at t = {solved.t[worst]:.3g} their error is "
        f"{_amount(shares[worst])}.",
        f"Raise {'gamma or N' if early else 'N'}, or give tol, which chooses the steps.",
        code="long-first-steps" if early else "long-steps",
    )
    return (too_long,)


def _has_all_parts(method: Method) -> bool:
    model = method.model
    return all(mask.any() for mask in facet_masks(model.parts, model.domain, method.space.mesh))


def _check_mesh(solved: ComputedSolution) -> tuple[Remark, ...]:
    model = solved.method.model
    budget = CHECK_BUDGETS[model.domain.dimension]
    found = reference(model, solved.t, CHECK_TOLERANCE, budget)
    assert found.error is not None
    shares = _relative_errors(solved, found)
    if shares.max() > LARGE_ERROR and solved.error is None:  # the steps may be the cause
        solved = reference(model, solved.t, CHECK_TOLERANCE, budget, method=solved.method)
        shares = _relative_errors(solved, found)
    if shares[worst := shares.argmax()] <= LARGE_ERROR:
        return (UNCHECKED,) if found.error > LARGE_ERROR else ()
    too_coarse = warning(
        f"The mesh is too coarse: at t = {solved.t[worst]:.3g} its error is "
        f"{_amount(shares[worst])}. A layer may be thinner than a cell.",
        "Raise M, or give tol in place of M, so that the mesh is chosen for you.",
        code="unresolved-layer",
    )
    return (too_coarse,)
