"""The search for a mesh and steps that meet a tolerance.

Each round solves on a mesh and on its halves, with some steps and with their halves, and reads both
errors off the differences. While they are too large, it refines where they are made.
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
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.space.elements import Space
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.norms import Distance, sizes
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GeneralGrid

SMALLEST = {1: 1e-8, 2: 1e-7, 3: 1e-7}  # the memory kernel and the iterations are no better
SPACE_SHARE = {1: 0.5, 2: 0.7, 3: 0.8}  # of the tolerance: the dearer error gets more
SPACE_SAFETY = 1.2
TIME_SAFETY = {"dg": 0.55, "l1": 1.4}  # on the change that halving the steps makes
AIM = 0.8  # of what is allowed, so that the next round is mostly the last
MOST_ROUNDS = 24
MOST_ROWS = 4_000_000  # values of a solve whose every level is kept, to see where to refine
STEPS_TO_A_BLOW_UP = 2000
NODES_TO_A_BLOW_UP = 1200
DIED_OUT = 1e-9  # of the start, below which rounding may outweigh the solution
DIED_OUT_STEPS = {1: 4000, 2: 200, 3: 100}  # that such a solution is worth

Meshes = AdaptedLine | DomainMeshes


class Result(NamedTuple):
    M: int
    mesh: Mesh
    time_grid: GeneralGrid
    u: Array
    seconds: float
    remarks: tuple[Remark, ...] = ()


class _Trial(NamedTuple):
    space: Space
    time_grid: GeneralGrid
    u: Array  # at the times wanted
    rows: Array | None  # at every level
    start: Array
    seconds: float


@dataclass
class Search:
    """`times` are distinct and ascending. With a given `M` only the steps are chosen."""

    model: Model
    times: Array
    tol: float
    M: int | None
    scheme: str
    projection: str
    delta: float | None

    def __post_init__(self) -> None:
        self.dimension = self.model.domain.dimension
        self.later = self.times[self.times > 0] if self.times[-1] else np.array([self.model.T])
        self.judged = np.ones(len(self.times), dtype=bool)
        self.share = 0.0 if self.M else SPACE_SHARE[self.dimension]
        self.remarks: tuple[Remark, ...] = ()
        if self.model.point_masses and not self.M:
            self.excuse_start()

    def excuse_start(self) -> None:
        """Leave t = 0 out of what is judged, if it is among several times."""
        if self.times[0] == 0 and self.judged[0] and len(self.times) > 1:
            self.judged[0] = False
            self.remarks += (
                warning(
                    "No mesh can resolve this u₀, so tol does not cover the time 0.",
                    code="initial-value-unresolved",
                ),
            )

    def result(self, report: Report) -> Result:
        if self.tol < SMALLEST[self.dimension]:
            raise self._refusal(SMALLEST[self.dimension], "rounding and the memory kernel")
        family = AdaptedLine if self.dimension == 1 else DomainMeshes
        meshes: Meshes = (
            DomainMeshes(self.model.domain, self.M)
            if self.M
            else family.first(self.model, self.later[-1], self.tol)
        )
        levels = first_levels(self.model, self.later, self.tol)
        best = last = np.inf
        for count in range(MOST_ROUNDS):
            report(0.0)
            part, report = shares(report, [6, 1] if count else [1, 20])
            self._require_within_limits(meshes, levels, best)
            try:
                found = _Round(self, meshes, levels, part)
            except StepFailure as failure:
                if len(levels.edges) > STEPS_TO_A_BLOW_UP:
                    raise _final_failure(failure) from None
                levels = levels.refined(np.full(len(levels.edges) - 1, 4))
                # A coarse mesh undershoots, and a reaction can feed on that.
                if not self.M and meshes.nodes(2) < NODES_TO_A_BLOW_UP:
                    meshes = meshes.refined(9 if self.dimension == 1 else 4, None, 0.0)
                continue
            if found.error <= found.allowed or self._has_died_out(found, count):
                return found.result()
            reached = found.error / max(found.size, 1e-300)
            stubborn = count >= 3 and 0.9 * last < reached
            best, last = min(best, reached), reached
            meshes, levels = self._refined(found, AIM * 0.8 ** min(count // 2, 3), stubborn)
        raise self._refusal(best, f"{MOST_ROUNDS} rounds of refinement")

    def _refined(self, found: "_Round", aim: float, stubborn: bool) -> tuple[Meshes, Partition]:
        """If the error is `stubborn`, it is not where it seems, and all is refined alike."""
        meshes, levels, allowed = found.meshes, found.levels, max(found.allowed, 1e-300)
        in_space, in_time = (float(e[self.judged].max()) for e in (found.in_space, found.in_time))
        space_room = max(self.share * allowed, allowed - in_time if in_time < allowed / 2 else 0)
        time_room = max((1 - self.share) * allowed, allowed - in_space)
        # With wild steps, nothing is known yet of the mesh.
        if in_space > aim * space_room and in_time < 0.3 * found.size:
            factor = in_space / (aim * space_room)
            if self.dimension > 1:
                factor = self._affordable(found, factor ** (2 / found.rate))
            meshes = meshes.refined(factor, None if stubborn else found.telling_rows(), found.gap)
        if in_time > aim * time_room:
            rows = None if stubborn else found.halved.rows
            factor, order = min(in_time / (aim * time_room), 1e12), 1 + (self.scheme == "dg")
            levels = refined_levels(levels, self.later, found.halved.space, rows, factor, order)
        return meshes, levels

    def _affordable(self, found: "_Round", factor: float) -> float:
        """Refuse early if M would have to grow by √factor beyond the limits."""
        steps = 2 * len(found.levels.edges) * np.sqrt(max(found.in_time.max() / found.allowed, 1))
        most = min(limits.MAX_NODES[self.dimension], limits.MAX_WORK[self.dimension] / steps)
        room = (most / found.meshes.nodes(4)) ** (2 / self.dimension)
        if factor > room:
            reached = self.tol * (factor / room) ** (found.rate / 2)
            raise self._refusal(1.5 * reached, f"the limit of {most:,.0f} nodes")
        return factor

    def _require_within_limits(self, meshes: Meshes, levels: Partition, best: float) -> None:
        nodes, N = meshes.nodes(1 if self.M else 4), 2 * len(levels.edges)
        try:
            limits.check_solve(nodes, self.dimension, meshes.M(4), N, len(self.times))
        except TooLargeError:
            raise self._refusal(
                best, f"the limits, with {nodes:,.0f} nodes and {N:,} steps"
            ) from None

    def _has_died_out(self, found: "_Round", count: int) -> bool:
        tired = count >= 6 or len(found.levels.edges) > DIED_OUT_STEPS[self.dimension]
        if not (tired and found.size < DIED_OUT * found.peak and found.error < 1e-12 * found.peak):
            return False
        self.remarks += (
            warning(
                f"The solution has all but died out at these times. Its error is at most "
                f"{found.error:.0e}, which is tiny beside the start but more than tol times its "
                "size.",
                code="decayed-below-tolerance",
            ),
        )
        return True

    def _refusal(self, reached: float, cause: str) -> TooLargeError:
        way_out = "Give M, and tol then bounds the error of the steps alone."
        if reached < 1:
            unit = 10.0 ** floor(log10(reached))
            way_out = f"About tol = {ceil(reached / unit - 1e-9) * unit:.0e} can be reached."
        return TooLargeError(
            f"tol = {self.tol:g} cannot be met within {cause}.",
            way_out,
            code="tolerance-unreachable",
        )

    def trial(
        self, equation: Equation, time_grid: GeneralGrid, report: Report, whole: bool = False
    ) -> _Trial:
        start = initial_values(equation, self.projection, self.delta)
        wanted = np.searchsorted(time_grid.levels, self.times)
        whole = whole and len(start) * time_grid.N <= MOST_ROWS
        u, seconds = run(
            equation, start, time_grid, np.arange(time_grid.N + 1) if whole else wanted, report
        )
        return _Trial(
            equation.space,
            time_grid,
            u[wanted] if whole else u,
            u if whole else None,
            start,
            seconds,
        )


class _Round:
    """`in_space` and `in_time` bound the errors of the finest solve, at each time wanted."""

    def __init__(self, search: Search, meshes: Meshes, levels: Partition, report: Report) -> None:
        self.search, self.meshes, self.levels = search, meshes, levels
        time_grid, grown = GeneralGrid(levels.edges), 2**search.dimension
        reports = shares(report, [1, 2] if search.M else [1, 2, 1 / grown, 2 * grown])
        middle = self._equation(1 if search.M else 2)
        whole = search.trial(middle, time_grid, reports[0])
        self.halved = self.finest = search.trial(middle, time_grid.halved(), reports[1], whole=True)
        self.in_time = TIME_SAFETY[search.scheme] * sizes(middle.space, self.halved.u - whole.u)
        self.in_space, self.rate = np.zeros(len(search.times)), 2.0
        self.size = float(sizes(middle.space, self.halved.u)[search.judged].max())
        self.peak = float(sizes(middle.space, self.halved.start[None])[0])
        if search.M:
            return
        coarse = search.trial(self._equation(1), time_grid, reports[2])
        first = Distance(coarse.space, whole.space)(coarse.u, whole.u)[0]
        self.gap, self.in_space = float(first[search.judged].max()), SPACE_SAFETY * first / 12
        if search.dimension == 1 and self.error > 1.2 * self.allowed:
            return  # the finest mesh would fail even at the full rate
        self.finest = search.trial(self._equation(4), self.halved.time_grid, reports[3])
        second = Distance(middle.space, self.finest.space)(self.halved.u, self.finest.u)[0]
        self.in_space = SPACE_SAFETY * remaining_error(first, second)
        self.size = float(sizes(self.finest.space, self.finest.u)[search.judged].max())
        if search.dimension > 1 and first[0] < 2.5 * second[0] and self.in_space[0] > self.allowed:
            search.excuse_start()  # a jump, which only an interval's cells can close in on
        worst = np.flatnonzero(search.judged)[self.in_space[search.judged].argmax()]
        self.rate = float(np.log2(np.clip(first[worst] / (second[worst] + 1e-300), 2.5, 4)))

    def _equation(self, parts: int) -> Equation:
        return Equation(self.search.model, self.meshes.mesh(parts), self.search.scheme)

    @property
    def allowed(self) -> float:
        return self.search.tol * self.size * (1 - min(self.search.tol, 0.5))

    @property
    def error(self) -> float:
        return float((self.in_space + self.in_time)[self.search.judged].max())

    def telling_rows(self) -> Array:
        """U at the times wanted, and before them as far as it weighs on those."""
        trial, later = self.halved, self.search.later
        if trial.rows is None:
            return trial.u[self.search.judged]
        t = trial.time_grid.levels[1:]
        weights = 0.5 * t / later[np.searchsorted(later, t)]
        weights *= np.minimum(1, self.size / (sizes(trial.space, trial.rows[1:]) + 1e-300))
        return np.vstack([trial.u[self.search.judged], trial.rows[1:] * weights[:, None]])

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
    second = np.maximum(second, first / 4.5)  # a smaller change is luck
    slow = (16 * second**2 - first**2).clip(0) / 14
    return np.sqrt((second**2 - slow).clip(0) / 9 + slow)
