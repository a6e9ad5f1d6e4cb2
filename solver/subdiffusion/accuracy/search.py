"""The adaptive choice of a mesh and time steps that meet a tolerance.

Each round solves on three nested meshes, and with the present steps and their halves. The
differences between these solves estimate the errors in space and in time. While their sum is too
large, the mesh or the steps are refined where the error arises.
"""

from dataclasses import dataclass
from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy.meshes import AdaptedLine, DomainMeshes
from subdiffusion.accuracy.partition import Partition
from subdiffusion.accuracy.steps import first_levels, refined_levels
from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.equation.stability import StepFailure
from subdiffusion.errors import TooLargeError
from subdiffusion.problem.model import Model
from subdiffusion.remarks import Remark, warning
from subdiffusion.runtime import limits
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.norms import Distance, l2_norms
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GeneralGrid

# The dicts with the keys 1, 2 and 3 are by dimension.
SMALLEST = {1: 1e-8, 2: 1e-7, 3: 1e-7}  # tol, as the kernel and the linear solvers are no better
SPACE_FRACTION = {1: 0.5, 2: 0.7, 3: 0.8}  # of tol that goes to the error in space
SPACE_SAFETY = 1.2  # a factor on the estimated error in space
TIME_SAFETY = {"dg": 0.55, "l1": 1.4}  # the halved steps' error over the change from halving them
AIM = 0.8  # refinement aims at this fraction of tol, so that the next round is mostly the last
MOST_ROUNDS = 24
MOST_ROWS = 4_000_000  # up to so many values, all levels of a solve are kept to guide refinement
# A step that fails is retried with finer steps and meshes, up to these sizes.
STEPS_TO_A_BLOW_UP = 2000
NODES_TO_A_BLOW_UP = 1200
DECAYED = 1e-9  # below this fraction of ‖U⁰‖, rounding errors may exceed the solution
DECAYED_STEPS = {1: 4000, 2: 200, 3: 100}  # the most steps to spend on such a solution

Meshes = AdaptedLine | DomainMeshes


class Result(NamedTuple):
    """The solve that meets the tolerance. `u` has a row for each time wanted."""

    M: int
    mesh: Mesh
    time_grid: GeneralGrid
    u: Array
    seconds: float
    remarks: tuple[Remark, ...] = ()


class _Solve(NamedTuple):
    space: Space
    time_grid: GeneralGrid
    u: Array  # at the times wanted
    rows: Array | None  # at every level
    start: Array
    seconds: float


@dataclass
class Search:
    """One search. `times` are distinct and ascending. With a given `M`, only the steps are chosen.

    `controlled` marks the times at which the error must be within `tol`.
    """

    model: Model
    times: Array
    tol: float
    M: int | None
    scheme: str
    projection: str
    delta: float | None

    def __post_init__(self) -> None:
        self.dimension = self.model.domain.dimension
        self.positive_times = (
            self.times[self.times > 0] if self.times[-1] else np.array([self.model.T])
        )
        self.controlled = np.ones(len(self.times), dtype=bool)
        self.space_fraction = 0.0 if self.M else SPACE_FRACTION[self.dimension]
        self.remarks: tuple[Remark, ...] = ()
        if self.model.point_masses and not self.M:
            self.exclude_initial_time()

    def exclude_initial_time(self) -> None:
        """Stop controlling the error at t = 0, if other times are wanted too."""
        if self.times[0] == 0 and self.controlled[0] and len(self.times) > 1:
            self.controlled[0] = False
            self.remarks += (
                warning(
                    "No mesh can resolve this u₀, so tol does not cover the time 0.",
                    code="initial-value-unresolved",
                ),
            )

    def result(self, report: ProgressCallback) -> Result:
        if self.tol < SMALLEST[self.dimension]:
            raise self._unreachable(SMALLEST[self.dimension], "rounding and the memory kernel")
        family = AdaptedLine if self.dimension == 1 else DomainMeshes
        meshes: Meshes = (
            DomainMeshes(self.model.domain, self.M)
            if self.M
            else family.first(self.model, self.positive_times[-1], self.tol)
        )
        levels = first_levels(self.model, self.positive_times, self.tol)
        best = last = np.inf
        for count in range(MOST_ROUNDS):
            report(0.0)
            part, report = split_progress(report, [6, 1] if count else [1, 20])
            self._require_within_limits(meshes, levels, best)
            try:
                found = _Round(self, meshes, levels, part)
            except StepFailure as failure:
                if len(levels.edges) > STEPS_TO_A_BLOW_UP:
                    raise _final_failure(failure) from None
                levels = levels.refined(np.full(len(levels.edges) - 1, 4))
                # A coarse mesh undershoots, and a reaction can amplify that.
                if not self.M and meshes.nodes(2) < NODES_TO_A_BLOW_UP:
                    meshes = meshes.refined(9 if self.dimension == 1 else 4, None, 0.0)
                continue
            if found.error <= found.allowed or self._has_decayed(found, count):
                return found.result()
            reached = found.error / max(found.size, 1e-300)
            stalled = count >= 3 and 0.9 * last < reached
            best, last = min(best, reached), reached
            meshes, levels = self._refined(found, AIM * 0.8 ** min(count // 2, 3), stalled)
        raise self._unreachable(best, f"{MOST_ROUNDS} rounds of refinement")

    def _refined(self, found: "_Round", aim: float, stalled: bool) -> tuple[Meshes, Partition]:
        """The next round's mesh and levels. If the error has `stalled`, refine uniformly."""
        meshes, levels, allowed = found.meshes, found.levels, max(found.allowed, 1e-300)
        space_error, time_error = (
            float(e[self.controlled].max()) for e in (found.space_error, found.time_error)
        )
        space_allowed = max(
            self.space_fraction * allowed, allowed - time_error if time_error < allowed / 2 else 0
        )
        time_allowed = max((1 - self.space_fraction) * allowed, allowed - space_error)
        # While the steps' error is that large, the estimate in space is unreliable.
        if space_error > aim * space_allowed and time_error < 0.3 * found.size:
            factor = space_error / (aim * space_allowed)
            if self.dimension > 1:
                factor = self._affordable(found, factor ** (2 / found.rate))
            meshes = meshes.refined(
                factor, None if stalled else found.weighted_levels(), found.coarse_change
            )
        if time_error > aim * time_allowed:
            rows = None if stalled else found.halved.rows
            factor, order = min(time_error / (aim * time_allowed), 1e12), 1 + (self.scheme == "dg")
            levels = refined_levels(
                levels, self.positive_times, found.halved.space, rows, factor, order
            )
        return meshes, levels

    def _affordable(self, found: "_Round", factor: float) -> float:
        """Return `factor`, or refuse at once if M times its square root would exceed the limits."""
        steps = (
            2 * len(found.levels.edges) * np.sqrt(max(found.time_error.max() / found.allowed, 1))
        )
        most = min(limits.MAX_NODES[self.dimension], limits.MAX_WORK[self.dimension] / steps)
        room = (most / found.meshes.nodes(4)) ** (2 / self.dimension)
        if factor > room:
            reached = self.tol * (factor / room) ** (found.rate / 2)
            raise self._unreachable(1.5 * reached, f"the limit of {most:,.0f} nodes")
        return factor

    def _require_within_limits(self, meshes: Meshes, levels: Partition, best: float) -> None:
        nodes, N = meshes.nodes(1 if self.M else 4), 2 * len(levels.edges)
        try:
            limits.check_solve(nodes, self.dimension, meshes.M(4), N, len(self.times))
        except TooLargeError:
            raise self._unreachable(
                best, f"the limits, with {nodes:,.0f} nodes and {N:,} steps"
            ) from None

    def _has_decayed(self, found: "_Round", count: int) -> bool:
        """Whether to accept a solution that is too close to 0 for a relative tolerance."""
        exhausted = count >= 6 or len(found.levels.edges) > DECAYED_STEPS[self.dimension]
        if not (
            exhausted
            and found.size < DECAYED * found.initial_size
            and found.error < 1e-12 * found.initial_size
        ):
            return False
        self.remarks += (
            warning(
                f"The solution has decayed to almost 0 at these times. Its error is at most "
                f"{found.error:.0e}, which is tiny beside the start but more than tol times its "
                "size.",
                code="decayed-below-tolerance",
            ),
        )
        return True

    def _unreachable(self, reached: float, cause: str) -> TooLargeError:
        remedy = "Give M, and tol then bounds the error of the steps alone."
        if reached < 1:
            unit = 10.0 ** floor(log10(reached))
            remedy = f"About tol = {ceil(reached / unit - 1e-9) * unit:.0e} can be reached."
        return TooLargeError(
            f"tol = {self.tol:g} cannot be met within {cause}.",
            remedy,
            code="tolerance-unreachable",
        )

    def solve(
        self,
        equation: Equation,
        time_grid: GeneralGrid,
        report: ProgressCallback,
        keep_all: bool = False,
    ) -> _Solve:
        start = initial_values(equation, self.projection, self.delta)
        wanted = np.searchsorted(time_grid.levels, self.times)
        keep_all = keep_all and len(start) * time_grid.N <= MOST_ROWS
        u, seconds = run(
            equation, start, time_grid, np.arange(time_grid.N + 1) if keep_all else wanted, report
        )
        return _Solve(
            equation.space,
            time_grid,
            u[wanted] if keep_all else u,
            u if keep_all else None,
            start,
            seconds,
        )


class _Round:
    """The solves of one round. `space_error` and `time_error` are the finest solve's, at each time
    wanted.
    """

    def __init__(
        self, search: Search, meshes: Meshes, levels: Partition, report: ProgressCallback
    ) -> None:
        self.search, self.meshes, self.levels = search, meshes, levels
        time_grid, grown = GeneralGrid(levels.edges), 2**search.dimension
        reports = split_progress(report, [1, 2] if search.M else [1, 2, 1 / grown, 2 * grown])
        middle = self._equation(1 if search.M else 2)
        unhalved = search.solve(middle, time_grid, reports[0])
        self.halved = self.finest = search.solve(
            middle, time_grid.halved(), reports[1], keep_all=True
        )
        self.time_error = TIME_SAFETY[search.scheme] * l2_norms(
            middle.space, self.halved.u - unhalved.u
        )
        self.space_error, self.rate = np.zeros(len(search.times)), 2.0
        self.size = float(l2_norms(middle.space, self.halved.u)[search.controlled].max())
        self.initial_size = float(l2_norms(middle.space, self.halved.start[None])[0])
        if search.M:
            return
        coarse = search.solve(self._equation(1), time_grid, reports[2])
        first = Distance(coarse.space, unhalved.space)(coarse.u, unhalved.u)[0]
        self.coarse_change, self.space_error = (
            float(first[search.controlled].max()),
            SPACE_SAFETY * first / 12,
        )
        if search.dimension == 1 and self.error > 1.2 * self.allowed:
            return  # the finest mesh would fail even at the full rate
        self.finest = search.solve(self._equation(4), self.halved.time_grid, reports[3])
        second = Distance(middle.space, self.finest.space)(self.halved.u, self.finest.u)[0]
        self.space_error = SPACE_SAFETY * remaining_error(first, second)
        self.size = float(l2_norms(self.finest.space, self.finest.u)[search.controlled].max())
        if (
            search.dimension > 1
            and first[0] < 2.5 * second[0]
            and self.space_error[0] > self.allowed
        ):
            search.exclude_initial_time()  # u₀ jumps, and only in 1D can the mesh follow
        worst = np.flatnonzero(search.controlled)[self.space_error[search.controlled].argmax()]
        self.rate = float(np.log2(np.clip(first[worst] / (second[worst] + 1e-300), 2.5, 4)))

    def _equation(self, parts: int) -> Equation:
        return Equation(self.search.model, self.meshes.mesh(parts), self.search.scheme)

    @property
    def allowed(self) -> float:
        return self.search.tol * self.size * (1 - min(self.search.tol, 0.5))

    @property
    def error(self) -> float:
        return float((self.space_error + self.time_error)[self.search.controlled].max())

    def weighted_levels(self) -> Array:
        """U at the times wanted, and at the other levels scaled by their influence on those."""
        trial, positive_times = self.halved, self.search.positive_times
        if trial.rows is None:
            return trial.u[self.search.controlled]
        t = trial.time_grid.levels[1:]
        weights = 0.5 * t / positive_times[np.searchsorted(positive_times, t)]
        weights *= np.minimum(1, self.size / (l2_norms(trial.space, trial.rows[1:]) + 1e-300))
        return np.vstack([trial.u[self.search.controlled], trial.rows[1:] * weights[:, None]])

    def result(self) -> Result:
        trial, search = self.finest, self.search
        parts = 1 if search.M else 2 if trial is self.halved else 4
        mesh = trial.space.mesh
        return Result(
            self.meshes.M(parts), mesh, trial.time_grid, trial.u, trial.seconds, search.remarks
        )


def _final_failure(failure: StepFailure) -> StepFailure:
    """What to report when even much shorter steps fail. Advice to shorten them no longer helps."""
    if failure.code == "reaction-undefined":
        return failure
    cause = f"{failure.cause} Much shorter steps did not help, so a blow-up is likely."
    return StepFailure(cause, "Ask for earlier times.", code="likely-blow-up", time=failure.time)


def remaining_error(first: Array, second: Array) -> Array:
    """The finest of three meshes' error, from the changes that the two halvings made.

    It is taken as a sum of two parts: one of order 2, and one of order ½, as from a layer that no
    mesh resolves yet. That also covers the orders in between.
    """
    second = np.maximum(second, first / 4.5)  # a faster decrease than order 2 is chance
    slow = (16 * second**2 - first**2).clip(0) / 14
    return np.sqrt((second**2 - slow).clip(0) / 9 + slow)
