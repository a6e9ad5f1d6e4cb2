"""Error estimates for a given solve, by solving again with halved steps or halved cells.

If the error has the order p, it is 1/(1 − 2^(−p)) times the change that a halving makes. This is
Richardson's estimate.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from subdiffusion.arrays import Array, subdivided
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.equation.stability import StepFailure
from subdiffusion.problem.model import Model
from subdiffusion.remarks import Remark, from_error, warning
from subdiffusion.runtime import limits
from subdiffusion.runtime.progress import ProgressCallback, ignore_progress
from subdiffusion.space.elements import Space
from subdiffusion.space.interval import line_mesh
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.norms import Distance, l2_norms
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import TimeGrid

ERROR_PER_CHANGE = {"space": 1.3, "dg": 1.3, "l1": 1.7, "l2-1sigma": 1.5}  # that factor
LARGE_ERROR = 0.1  # the relative error of the steps that gets a warning
MOST_CHECKED_STEPS = 5000
QUICK_CHECK = 0.1  # seconds, beyond which the steps are checked on a coarser mesh
CHECK_NODES = {1: 130, 2: 300, 3: 130}  # of that mesh, by dimension


@dataclass(frozen=True)
class ComputedSolution:
    """A finished solve: how it was made, and its values `u` at the times `t`, which are levels of
    `time_grid`.
    """

    model: Model
    M: int
    mesh: Mesh
    time_grid: TimeGrid
    scheme: str
    projection: str
    t: Array
    u: Array

    def key(self, purpose: str) -> Hashable | None:
        """A cache key for results derived from this solve. None if the problem has a callable."""
        if (problem := self.model.key()) is None:
            return None
        method = (self.M, self.mesh.digest, self.time_grid, self.scheme, self.projection)
        # These determine u. A sample of it is still needed, as a loaded file may have been edited.
        sample = self.u[:, :: 1 + self.u.shape[1] // 128]
        values = (sha256(np.ascontiguousarray(array).data).digest() for array in (self.t, sample))
        return purpose, problem, method, *values

    def time_error(self, report: ProgressCallback = ignore_progress) -> Array:
        """The L² error of the time steps at each of the times."""
        halved = self._solve_again(self.mesh, self.time_grid.halved(), 2 * self._levels, report)
        return ERROR_PER_CHANGE[self.scheme] * l2_norms(Space(self.mesh), self.u - halved)

    def space_error(self, report: ProgressCallback = ignore_progress) -> Array:
        """The L² error of the mesh at each of the times.

        It compares with a mesh twice as fine, or with one half as fine if that would exceed the
        limits.
        """
        domain, levels = self.model.domain, self._levels
        if self.mesh.dimension == 1:
            other = line_mesh(subdivided(self.mesh.points[:, 0], 2), self.mesh.radial)
        elif (
            domain.node_estimate(2 * self.M) > limits.MAX_NODES[domain.dimension]
            and self.M % 2 == 0
        ):
            other = domain.mesh(self.M // 2)
            rows = self._solve_again(other, self.time_grid, levels, report)
            return Distance(Space(other), Space(self.mesh))(rows, self.u)[0] / 2.5
        else:
            other = domain.mesh(2 * self.M)
        rows = self._solve_again(other, self.time_grid, levels, report)
        return ERROR_PER_CHANGE["space"] * Distance(Space(self.mesh), Space(other))(self.u, rows)[0]

    def check_steps(self) -> tuple[Remark, ...]:
        """A warning if the steps' error is above a tenth of the solution at a stored level.

        Only the levels up to the last large change of U are solved again. Mostly those are the
        first few.
        """
        order = np.argsort(self._levels)
        levels = self._levels[order]
        suspect = order[
            (levels > 0) & (levels <= min(self._last_suspect_level(order), MOST_CHECKED_STEPS))
        ]
        if not len(suspect):
            return ()
        mesh, levels, u = self.mesh, self._levels[suspect], self.u[suspect]
        space, later = Space(mesh), np.setdiff1d(order[self.t[order] > 0], suspect)
        ahead = l2_norms(space, self.u[later[:: 1 + len(later) // 16]]).max(initial=0)
        domain, dimension = self.model.domain, mesh.dimension
        try:
            cost = len(mesh.points) * levels[-1] * limits.SECONDS_PER_NODE_AND_STEP[dimension]
            if cost > QUICK_CHECK and not self.model.extra_terms:
                mesh = domain.mesh(min(self.M, domain.resolution(CHECK_NODES[dimension])))
                space, u = Space(mesh), self._solve_again(mesh, self.time_grid, levels)
            halved = self._solve_again(mesh, self.time_grid.halved(), 2 * levels)
        except StepFailure as failure:
            return (from_error(failure, "With steps half as long, this solve fails."),)
        # Divide by the largest norm from each level on, or a u that starts from 0 would fail.
        size = np.maximum.accumulate(np.append(l2_norms(space, halved), ahead)[::-1])[:0:-1]
        relative_errors = ERROR_PER_CHANGE[self.scheme] * l2_norms(space, u - halved)
        relative_errors /= np.maximum(size, 1e-3 * size[0] + 1e-300)
        if relative_errors.max() <= LARGE_ERROR:
            return ()
        worst = relative_errors.argmax()
        amount = (
            f"about {relative_errors[worst]:.0%} of" if relative_errors[worst] < 1 else "more than"
        )
        early = bool(levels[worst] <= max(3, self.time_grid.N // 20))
        too_long = warning(
            f"The time steps are too long: at t = {self.t[suspect[worst]]:.3g} their error is "
            f"{amount} the solution's size.",
            f"Raise {'gamma or N' if early else 'N'}, or give tol, which chooses the steps.",
            code="long-first-steps" if early else "long-steps",
        )
        return (too_long,)

    def _last_suspect_level(self, order: Array) -> int:
        """The last level at which U changes so much that the steps might be far too long."""
        levels = self._levels[order]
        rows = self.u[:, :: 1 + self.u.shape[1] // 128][order]
        own, steps = (np.linalg.norm(part, axis=1) for part in (rows, np.diff(rows, axis=0)))
        floor = 1e-3 * own[levels > 0].max(initial=0) + 1e-300
        changes = steps / np.maximum(np.maximum.accumulate(own[::-1])[-2::-1], floor)
        if self.scheme == "l1":  # L1 has a low order, so its small errors add up
            small = steps / np.maximum(own[1:], floor)
            changes = np.maximum(changes, np.cumsum(small**2 * (small < LARGE_ERROR)))
        unseen = np.diff(levels, prepend=-1) > 1
        return int(levels[unseen | np.append(False, changes > LARGE_ERROR)].max(initial=0))

    @property
    def _levels(self) -> Array:
        return self.time_grid.index(self.t)

    def _solve_again(
        self,
        mesh: Mesh,
        time_grid: TimeGrid,
        levels: Array,
        report: ProgressCallback = ignore_progress,
    ) -> Array:
        equation = Equation(self.model, mesh, self.scheme)
        distinct, row = np.unique(levels, return_inverse=True)
        return run(
            equation, initial_values(equation, self.projection), time_grid, distinct, report
        )[0][row]
