"""A mesh, a degree and time steps that were chosen for one problem, and serve for similar ones.

A fit needs a solution that is smooth in the parameters, which one with adaptive choices is not.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy.grading import domain_fields
from subdiffusion.accuracy.solvers import Discretisation
from subdiffusion.accuracy.steps import Schedule
from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.assembly import assemble
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.formula import Node
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.runtime.progress import ignore_progress
from subdiffusion.space.interval import line_mesh
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.steppers.stages.adaptive import StepControl, Trajectory


class Solved(NamedTuple):
    discretisation: Discretisation
    trajectory: Trajectory


@dataclass(frozen=True, eq=False)
class Plan:
    """The choices for the `model`. The `schedule` has all levels as its stops.

    `tolerance` is that of each step's iteration, and `fitted` is as for `Rules`.
    """

    model: Model
    space: LagrangeSpace
    schedule: Schedule
    stages: int
    tolerance: float
    fitted: bool = True
    spacing: float | None = None
    guess: Trajectory | None = None  # the model's own solution, from which iterations start

    @cached_property
    def _rules(self) -> Rules:
        return Rules(self.space, self.model.T, self.fitted)

    @cached_property
    def _own_breakpoints(self) -> tuple[Array, Array]:
        return space_breakpoints(self.model), time_breakpoints(self.model)

    def solve(self, model: Model, may_move: bool = False) -> Solved:
        """If the data's jumps `may_move`, the nodes in 1D and the levels move with them."""
        rules, schedule = self._rules, self.schedule
        if may_move:
            in_space, in_time = self._own_breakpoints
            schedule = schedule._replace(
                stops=_moved(schedule.stops, in_time, time_breakpoints(model))
            )
            rules = self._moved_rules(in_space, space_breakpoints(model))
        discretisation = Discretisation(model, assemble(model, rules, self.spacing))
        control = StepControl(schedule.wanted, schedule.stops, self.tolerance, 0.0, False)
        control = control._replace(can_grow=model.can_grow, max_steps=0, guess=self.guess)
        found = discretisation.trajectory(schedule, self.stages, control, 1.0, ignore_progress)
        return Solved(discretisation, found)

    def _moved_rules(self, old: Array, new: Array) -> Rules:
        mesh = self.space.mesh
        if mesh.dimension > 1 or len(old) != len(new) or not self.fitted:
            return Rules(self.space, self.model.T, fitted=False)
        if (old == new).all():
            return self._rules
        moved = line_mesh(_moved(mesh.points[:, 0], old, new), mesh.radial)
        return Rules(LagrangeSpace(moved, self.space.degree), self.model.T, fitted=True)


def _moved(points: Array, old: Array, new: Array) -> Array:
    """The points under the piecewise linear map that takes the `old` breakpoints to the `new`."""
    if len(old) != len(new):
        return np.union1d(points, new[1:])
    return points if (old == new).all() else np.interp(points, old, new)


def space_breakpoints(model: Model) -> Array:
    """The ends along x, and between them the deltas and the points where an input is not smooth."""
    deltas = [mass.point[0] for mass in (*model.point_masses, *model.point_sources)]
    low, high = model.domain.bounds[:, 0]
    return _breakpoints(domain_fields(model), "x", low, high, deltas)


def time_breakpoints(model: Model) -> Array:
    """0, T, and between them the times at which an input is not smooth."""
    return _breakpoints(model.varying_fields(), "t", 0.0, model.T)


def _breakpoints(
    fields: Iterable[Field], variable: str, low: float, high: float, extra: Iterable[float] = ()
) -> Array:
    found = [_of_formula(field.tree, variable, low, high) for field in fields if field.tree]
    points = np.unique(np.concatenate([[low, *extra], *found]))
    gaps = 1e-9 * (abs(points) + (high - low) * (variable == "x"))
    is_kept = (np.diff(points, prepend=-np.inf) > gaps) & (points < high - 1e-9 * (high - low))
    return np.append(points[is_kept], high)


@lru_cache(maxsize=64)
def _of_formula(tree: Node, variable: str, low: float, high: float) -> Array:
    return Field("an input", (variable,), tree).breakpoints(variable, low, high)
