"""The solve to a tolerance, with elements of high degree and Radau steps.

Each round solves twice on one mesh: first with steps under error control, and then on the same
levels with a higher degree and more stages. The difference estimates the first solve's error, and
so bounds that of the second, which is returned. If it is too large, a third solve with the lower
degree and the more stages tells whether the mesh or the steps are the cause.
"""

from dataclasses import dataclass
from math import log10
from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy.computed import Method
from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.accuracy.indicators import hidden_layers, residual_indicators
from subdiffusion.accuracy.meshes import AdaptedMesh, SimplexMesh, first_mesh
from subdiffusion.accuracy.solvers import Discretisation
from subdiffusion.accuracy.steps import schedule
from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.assembly import assemble
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.equation.stability import StepFailure, explaining_failures
from subdiffusion.errors import TooLargeError
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.problem.bounds import bounds_of
from subdiffusion.problem.kappa_features import zeros
from subdiffusion.problem.model import Model
from subdiffusion.problem.restriction import is_rough
from subdiffusion.remarks import Remark, warning
from subdiffusion.runtime import limits
from subdiffusion.runtime.limits import unreachable
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.steppers.stages.adaptive import StepControl, Trajectory

# By dimension.
SMALLEST = {1: 1e-10, 2: 1e-8, 3: 1e-7}  # tol
MAX_UNKNOWNS = {1: 60_000, 2: 400_000, 3: 110_000}  # of the higher degree
FIRST_UNKNOWNS = {1: 20_000, 2: 40_000, 3: 30_000}  # the degrees are lowered to start with no more
EXTRA_DEGREES = {1: 2, 2: 2, 3: 1}  # of the second solve
MAX_DEGREE = {1: 11, 2: 10, 3: 7}
EXTRA_STAGES = 2
# A free boundary moves through the cells and steps, so that a high order gains little.
ROUGH_DEGREE, ROUGH_STAGES = 2, (3, 1)
FIRST_ROUGH_TOL = 1e-3
SPACING_SHARE = 0.05  # of tol, for the interpolation of a rough function of u
# At a singular point the error goes like (h/p²)^β, so that the higher degree gains little. β is at
# least 1 at corners and jumps, but may be far less where jumps of κ meet, or where κ vanishes.
USUAL_EXPONENT, LOW_EXPONENT = 1.0, 0.3
AIM = 0.5  # refinement aims at this fraction of tol, so that the next round is mostly the last
MAX_CHECKED = 3  # times wanted in each step at which the two solves are compared
DECAYED = 1e-9  # below this fraction of ‖U⁰‖, rounding errors may exceed the solution


class Budget(NamedTuple):
    """Limits on the work of a search, besides MAX_UNKNOWNS."""

    unknowns: float = np.inf
    rounds: int = 50
    steps: int = 20_000


UNLIMITED = Budget()


class Result(NamedTuple):
    """The solve that meets the tolerance. `error` is its estimated relative error."""

    expansion: Expansion
    levels: Array
    error: float
    remarks: tuple[Remark, ...]


def _degree(tol: float, dimension: int) -> int:
    """The lower degree."""
    digits = -log10(tol)
    return max(
        2, round({1: 1.9 + 0.75 * digits, 2: 1.3 + 0.7 * digits, 3: 1.8 + 0.6 * digits}[dimension])
    )


@dataclass
class Search:
    """One search for the solution at `times`, which may hold 0 and repeats.

    With a `given` space, only the steps are chosen.
    """

    model: Model
    times: Array
    tol: float
    given: Method | None = None
    budget: Budget = UNLIMITED

    def __post_init__(self) -> None:
        self.dimension, positive = (
            self.model.domain.dimension,
            np.unique(self.times[self.times > 0]),
        )
        wanted = positive if len(positive) else np.array([self.model.T])
        self.schedule = schedule(self.model, wanted, self.tol)
        self.max_unknowns = min(self.budget.unknowns, MAX_UNKNOWNS[self.dimension])
        self.nonlinear, self.is_rough = self.model.is_nonlinear, is_rough(self.model)
        self.stages = min(max(round(2 - 0.62 * log10(self.tol)), 3) + self.nonlinear, 7)
        self.extra_stages = EXTRA_STAGES
        if self.is_rough:
            self.stages, self.extra_stages = ROUGH_STAGES
        self.step_tolerance, self.effort = min(3 * self.tol, 0.01), 1.0
        # With a free boundary, accurate steps are wasted until the mesh is good too.
        self.slack = max(FIRST_ROUGH_TOL / self.tol, 1) if self.is_rough else 1.0
        self.spacing = 0.0  # of the values of u between which a rough function is interpolated
        if self.is_rough:
            self.spacing = SPACING_SHARE * self.slack * self.tol * bounds_of(self.model).scale
        self.exponent = LOW_EXPONENT if _may_be_very_singular(self.model) else USUAL_EXPONENT
        self.degrees = (1, 1)  # until there is a mesh
        self.may_raise = self.dimension > 1 and not self.is_rough
        self.last_change = (np.inf, 0)  # the error in space before it, and the degrees' rise
        self.size, self.best = 0.0, np.inf  # the solution's norm, and the least relative error

    def result(self, report: ProgressCallback, settle: bool = False) -> Result:
        """The solve that meets `tol`. If there is none, raise, or `settle` for the last one."""
        self.last: _Round | None = None
        try:
            with explaining_failures(self.model, adaptive=True):
                return self._rounds(report).result()
        except TooLargeError:
            if settle and self.last:
                return self.last.result()
            raise

    def _rounds(self, report: ProgressCallback) -> "_Round":
        adapted = None if self.given else self._first_mesh()
        pair: tuple[Discretisation, Discretisation] | None = None
        errors, failed_at = [np.inf], []
        for count in range(self.budget.rounds):
            part, report = split_progress(report, [1, 1])
            pair = pair or self._discretisations(adapted)
            if self.last:
                pair[0].learn_from(self.last.high)
            try:
                found = self.last = _Round(self, *pair, adapted, part)
            except StepFailure as failure:
                # A coarse mesh undershoots, and a reaction can amplify that.
                failed_at.append(failure.time)
                repeats = len(failed_at) > 1 and abs(failed_at[-2] / failure.time - 1) < 0.02
                if not adapted or repeats or len(failed_at) > 4 - self.dimension:
                    raise
                everywhere = np.full(len(adapted.mesh.cells), 2)
                adapted, pair = adapted.refined(everywhere, everywhere, 0), None
                continue
            self.size, allowed = found.size, self.tol * found.size * (1 - min(self.tol, 0.5))
            if found.error > allowed and adapted:
                found.separate_errors()
            if found.error <= allowed or found.has_decayed(count):
                return found
            self.best = min(self.best, found.error / max(found.size, 1e-300))
            if len(errors) > 6 and found.error > 0.8 * min(errors[:-5]):
                raise unreachable(self.tol, self.best, "the refinements that still lower the error")
            errors.append(found.error)
            if count + 1 == self.budget.rounds:
                break
            if self.is_rough and self._tighten(found):
                pair = None
            elif found.time_error > AIM * allowed / 2:
                factor = min(max(4, (4 * found.time_error / (AIM * allowed + 1e-300)) ** 0.8), 1000)
                self.step_tolerance = max(self.step_tolerance / factor, 1e-3 * SMALLEST[1])
                self.effort *= 1.8
            if adapted and found.space_error > AIM * allowed:
                adapted, pair = self._refined(adapted, found, AIM * allowed), None
        raise unreachable(self.tol, self.best, f"{self.budget.rounds} rounds of refinement")

    def _tighten(self, found: "_Round") -> bool:
        """Lower the `slack` and the `spacing` as the error falls. False if there was no slack."""
        before, relative = self.slack, found.error / max(found.size, 1e-300)
        self.slack = max(min(before / 10, 0.01 * relative / self.tol), 1)
        wanted = SPACING_SHARE * self.slack * self.tol * found.size / found.unit_norm
        is_too_wide = self.spacing > 2 * wanted
        self.spacing = max(wanted, 1e-4 * self.spacing) if is_too_wide else self.spacing
        return before > 1 or is_too_wide

    @property
    def safety(self) -> float:
        """The most that the higher degree's error can be, over its difference from the lower."""
        ratio = (self.degrees[0] / self.degrees[1]) ** (2 * self.exponent)
        return max(1.5 * ratio / (1 - ratio), 1.0)

    def _refined(self, adapted: AdaptedMesh, found: "_Round", allowed: float) -> AdaptedMesh:
        """The next round's mesh. If the error is spread over many cells, the degrees rise instead.

        That keeps the shape of stretched cells, and costs less than halving most of them.
        """
        factor, shares = found.space_error / max(allowed, 1e-300), found.shares(allowed)
        # The shares add up like squares. The smallest ones may stay as they are.
        ascending = np.sort(shares)
        may_stay = max(factor**-2, 1e-12 if self.dimension == 1 else 0.01) / 2
        marked = shares >= ascending[ascending.cumsum().searchsorted(may_stay)]
        low, high = self.degrees
        is_spread = ascending[-max(6, len(shares) // 20) :].sum() < 0.7 and marked.mean() > 0.15
        before, rise = self.last_change
        if (
            rise and found.space_error > before / 2.2**rise
        ):  # a singularity, which degrees cannot mend
            self.degrees, self.may_raise = (low - rise, high - rise), False
        rise = min(2 if factor > 8 else 1, MAX_DEGREE[self.dimension] - high)
        fits = rise > 0 and self._unknowns(adapted, high + rise) <= self.max_unknowns
        if self.may_raise and is_spread and fits:
            self.degrees, self.last_change = (low + rise, high + rise), (found.space_error, rise)
            return adapted
        self.last_change = (found.space_error, 0)
        parts = (shares * len(shares) / may_stay).clip(1) ** (1 / (2 * low + 2))
        # An error that falls slowly belongs to singular points, which need many halvings.
        halvings = int(min(np.log2(factor) / 1.5, 4)) if found.space_error > before / 6 else 0
        return adapted.refined(np.where(marked, np.maximum(parts, 2), 1), shares, halvings)

    def _first_mesh(self) -> AdaptedMesh:
        """It also sets the `degrees`, which are lower if the data alone need many cells."""
        low, extra = _degree(self.tol, self.dimension), EXTRA_DEGREES[self.dimension]
        if self.is_rough:
            low, extra = ROUGH_DEGREE, 2 if self.dimension == 1 else 1
        adapted = first_mesh(self.model, self.schedule, self.tol, low)
        most = min(FIRST_UNKNOWNS[self.dimension], self.max_unknowns)
        while low > 2 and self._unknowns(adapted, low + extra) > most:
            low -= 1
        self.degrees = (low, low + extra)
        for lower, room in (((2, 3), 2), ((1, 2), 1)):
            if self._unknowns(adapted, self.degrees[1]) > self.max_unknowns / room:
                self.degrees = lower
        return adapted

    def _unknowns(self, adapted: AdaptedMesh, degree: int) -> float:
        return len(adapted.mesh.cells) * degree**self.dimension / [1, 2, 6][self.dimension - 1]

    def _discretisations(
        self, adapted: AdaptedMesh | None
    ) -> tuple[Discretisation, Discretisation]:
        if adapted is None:
            assert self.given is not None
            given = self.given.discretisation(self.spacing)
            return given, given
        if self._unknowns(adapted, self.degrees[1]) > self.max_unknowns:
            raise unreachable(self.tol, self.best, f"the limit of {self.max_unknowns:,} unknowns")
        end, inset = self.schedule.wanted[-1], min(self.tol, 1e-4)
        low, high = (adapted.space(degree) for degree in self.degrees)
        self.rules = Rules(high, end, fitted=True)
        exact = adapted.fitted.exact_displacement if isinstance(adapted, SimplexMesh) else None
        coarse, fine = (
            Discretisation(self.model, assemble(self.model, rules, self.spacing))
            for rules in (Rules(low, end, True, inset, exact), self.rules)
        )
        return coarse, fine


class _Round:
    """The solves of one round. The errors are estimates for the second, as L² norms."""

    def __init__(
        self,
        search: Search,
        low: Discretisation,
        high: Discretisation,
        adapted: AdaptedMesh | None,
        report: ProgressCallback,
    ) -> None:
        self.search, self.low, self.high, self.report = search, low, high, report
        wanted, stops, *_ = plan = search.schedule
        can_grow = search.model.can_grow
        control = StepControl(
            wanted,
            stops,
            min(search.step_tolerance * search.slack, 0.01),
            search.size / 2,
            True,
            can_grow,
            search.budget.steps,
            is_singular=plan.is_singular,
        )
        first, second, self.report = split_progress(report, [2, 4, 1])
        self.coarse = low.trajectory(plan, search.stages, control, search.effort, first)
        self.control = control._replace(stops=self.coarse.levels[1:], adaptive=False)
        self.raised = high.space.interpolation_from(low.space)
        high.learn_from(low)
        self.fine = self._again(high, second)
        self.times = _checked_times(wanted, self.coarse.levels)
        self.u = self.fine.nodal(self.times)
        self.size = float(high.system.norms(self.u).max())
        self.differences = self._distances(self.coarse)
        self.hidden, self.unit_norm = np.zeros(1), float(np.sqrt(high.system.gram.sum()))
        self.interpolation_error = search.spacing * self.unit_norm * (self.size > 0)
        self.space_error, self.time_error = 0.0, float(self.differences.max())
        if adapted:
            few = self.u[:: 1 + len(self.u) // 4]
            self.hidden = self.size * hidden_layers(search.model, adapted, search.rules, few)
            self.space_error, self.time_error = (
                search.safety * self.time_error + self.hidden.sum(),
                0.0,
            )

    def _again(self, discretisation: Discretisation, report: ProgressCallback) -> Trajectory:
        search = self.search
        stages, effort = search.stages + search.extra_stages, 1.3 * search.effort
        # The errors of each step's iteration and reduced basis add up over the steps.
        divisor = 3 if discretisation.autonomous else max(3, len(self.control.stops) / 2)
        control = self.control._replace(tolerance=self.control.tolerance / divisor)
        if not discretisation.system.steady_operator and not discretisation.reduces:
            coarse, same = self.coarse, discretisation is self.low
            guess = (
                coarse
                if same and coarse.basis is None
                else coarse.mapped(None if same else self.raised)
            )
            control = control._replace(guess=guess)
        return discretisation.trajectory(search.schedule, stages, control, effort, report)

    def _distances(self, coarse: Trajectory) -> Array:
        return self.high.system.norms(self.u - coarse.nodal(self.times) @ self.raised.T)

    @property
    def error(self) -> float:
        return self.space_error + self.time_error + self.interpolation_error

    def separate_errors(self) -> None:
        """Solve with the lower degree and the more stages. Until then, all counts as the mesh's."""
        first, self.coarse = self.coarse, self._again(self.low, self.report)
        self.differences = self._distances(self.coarse)
        self.space_error = self.search.safety * float(self.differences.max()) + self.hidden.sum()
        changes = self.coarse.nodal(self.times) - first.nodal(self.times)
        self.time_error = float(self.low.system.norms(changes).max())

    def shares(self, allowed: float) -> Array:
        """Each cell's share of the error in space, at the times when that is too large."""
        largest = self.differences.max()
        times = self.times[self.differences >= min(allowed, largest / 2)]
        shares = residual_indicators(self.low, self.high, self.coarse, times, largest)
        shares = shares * self.search.safety * largest / (shares.sum() + 1e-300) + self.hidden
        return (
            shares / shares.sum()
            if 0 < shares.sum() < np.inf
            else np.full(len(shares), 1 / len(shares))
        )

    @property
    def initial_size(self) -> float:
        return float(self.high.system.norms(self.high.system.start[None])[0])

    def has_decayed(self, count: int) -> bool:
        """Whether to accept a solution that is too close to 0 for a relative tolerance."""
        hopeless = count >= 4 or self.error > 0.3 * self.size
        initial = self.initial_size
        return hopeless and self.size < DECAYED * initial and self.error < 1e-12 * initial

    def result(self) -> Result:
        search, fine, remarks = self.search, self.fine, []
        error = self.error / max(self.size, 1e-300)
        if error > search.tol:
            remarks.append(
                warning(
                    f"The solution has decayed to almost 0 at these times. Its error is at most "
                    f"{self.error:.0e}, which is tiny beside the start but more than tol times "
                    "its size.",
                    code="decayed-below-tolerance",
                )
            )
        limits.check_stored(len(search.times), fine.values.shape[1])
        values, rates = fine.at(search.times), fine.at(search.times, rates=True)
        expansion = Expansion.of(self.high.space, values, rates, fine.basis)
        return Result(expansion, fine.levels, error, tuple(remarks))


def _may_be_very_singular(model: Model) -> bool:
    kappa, dimension = model.kappa, model.domain.dimension
    if dimension == 3 and (model.point_masses or model.point_sources):
        return True
    if dimension > 1 and not (kappa.tree and surely_continuous(kappa.tree)):
        return True
    has_dirichlet = any(part.kind == "dirichlet" for part in model.parts)
    return has_dirichlet and zeros(kappa, model.domain, model.T).on_boundary


def _checked_times(wanted: Array, levels: Array) -> Array:
    """A few of the times wanted in each step."""
    ends = np.unique(wanted.searchsorted(levels, "right"))
    indices = np.linspace(ends[:-1], ends[1:] - 1, MAX_CHECKED)
    return wanted[np.unique(indices.round().astype(int))]
