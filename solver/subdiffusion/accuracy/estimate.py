"""The errors of a given solve, from solving again with halved steps or halved cells."""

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
from subdiffusion.runtime.progress import Report, silent
from subdiffusion.space.elements import Space
from subdiffusion.space.interval import line_mesh
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.norms import Distance, sizes
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import TimeGrid

# An error of order p is 1/(1 − 2^(−p)) times the change that a halving makes.
OVER_CHANGE = {"space": 1.3, "dg": 1.3, "l1": 1.7, "l2-1sigma": 1.5}
GROSS = 0.1
MOST_CHECKED_STEPS = 5000
QUICK_CHECK = 0.1  # seconds, beyond which the steps are checked on a coarser mesh
CHECK_NODES = {1: 130, 2: 300, 3: 130}


@dataclass(frozen=True)
class ComputedSolution:
    """A solve that has the rows `u` at the times `t`, which are levels of `time_grid`."""

    model: Model
    M: int
    mesh: Mesh
    time_grid: TimeGrid
    scheme: str
    projection: str
    t: Array
    u: Array

    def key(self, purpose: str) -> Hashable | None:
        """For the cache, by value."""
        if (problem := self.model.key()) is None:
            return None
        method = (self.M, self.mesh.digest, self.time_grid, self.scheme, self.projection)
        # These settle u, so a sample of it is enough to tell a loaded file that differs.
        sample = self.u[:, :: 1 + self.u.shape[1] // 128]
        values = (sha256(np.ascontiguousarray(array).data).digest() for array in (self.t, sample))
        return purpose, problem, method, *values

    def time_error(self, report: Report = silent) -> Array:
        halved = self._again(self.mesh, self.time_grid.halved(), 2 * self._levels, report)
        return OVER_CHANGE[self.scheme] * sizes(Space(self.mesh), self.u - halved)

    def space_error(self, report: Report = silent) -> Array:
        """Against a mesh twice as fine, or past the limits against one half as fine."""
        domain, levels = self.model.domain, self._levels
        if self.mesh.dimension == 1:
            other = line_mesh(subdivided(self.mesh.points[:, 0], 2), self.mesh.radial)
        elif (
            domain.node_estimate(2 * self.M) > limits.MAX_NODES[domain.dimension]
            and self.M % 2 == 0
        ):
            other = domain.mesh(self.M // 2)
            rows = self._again(other, self.time_grid, levels, report)
            return Distance(Space(other), Space(self.mesh))(rows, self.u)[0] / 2.5
        else:
            other = domain.mesh(2 * self.M)
        rows = self._again(other, self.time_grid, levels, report)
        return OVER_CHANGE["space"] * Distance(Space(self.mesh), Space(other))(self.u, rows)[0]

    def check_steps(self) -> tuple[Remark, ...]:
        """A remark if the steps are wrong by a tenth of the solution at a stored level.

        Only levels up to the last large change of U are solved again, which mostly are the first.
        """
        order = np.argsort(self._levels)
        levels = self._levels[order]
        doubted = order[(levels > 0) & (levels <= min(self._last_doubt(order), MOST_CHECKED_STEPS))]
        if not len(doubted):
            return ()
        mesh, levels, u = self.mesh, self._levels[doubted], self.u[doubted]
        space, later = Space(mesh), np.setdiff1d(order[self.t[order] > 0], doubted)
        ahead = sizes(space, self.u[later[:: 1 + len(later) // 16]]).max(initial=0)
        domain, dimension = self.model.domain, mesh.dimension
        try:
            cost = len(mesh.points) * levels[-1] * limits.SECONDS_PER_NODE_AND_STEP[dimension]
            if cost > QUICK_CHECK and not self.model.extra_terms:
                mesh = domain.mesh(min(self.M, domain.resolution(CHECK_NODES[dimension])))
                space, u = Space(mesh), self._again(mesh, self.time_grid, levels)
            halved = self._again(mesh, self.time_grid.halved(), 2 * levels)
        except StepFailure as failure:
            return (from_error(failure, "With steps half as long, this solve fails."),)
        # A level is judged by the largest size from it on, so a solution that grows from 0 is good.
        size = np.maximum.accumulate(np.append(sizes(space, halved), ahead)[::-1])[:0:-1]
        shares = OVER_CHANGE[self.scheme] * sizes(space, u - halved)
        shares /= np.maximum(size, 1e-3 * size[0] + 1e-300)
        if shares.max() <= GROSS:
            return ()
        worst = shares.argmax()
        amount = f"about {shares[worst]:.0%} of" if shares[worst] < 1 else "more than"
        early = bool(levels[worst] <= max(3, self.time_grid.N // 20))
        too_long = warning(
            f"The time steps are too long: at t = {self.t[doubted[worst]]:.3g} their error is "
            f"{amount} the solution's size.",
            f"Raise {'gamma or N' if early else 'N'}, or give tol, which chooses the steps.",
            code="long-first-steps" if early else "long-steps",
        )
        return (too_long,)

    def _last_doubt(self, order: Array) -> int:
        """The last level at which U changes so much that the steps might be grossly wrong."""
        levels = self._levels[order]
        rows = self.u[:, :: 1 + self.u.shape[1] // 128][order]
        own, steps = (np.linalg.norm(part, axis=1) for part in (rows, np.diff(rows, axis=0)))
        floor = 1e-3 * own[levels > 0].max(initial=0) + 1e-300
        changes = steps / np.maximum(np.maximum.accumulate(own[::-1])[-2::-1], floor)
        if self.scheme == "l1":  # of first order, so that small errors add up
            small = steps / np.maximum(own[1:], floor)
            changes = np.maximum(changes, np.cumsum(small**2 * (small < GROSS)))
        unseen = np.diff(levels, prepend=-1) > 1
        return int(levels[unseen | np.append(False, changes > GROSS)].max(initial=0))

    @property
    def _levels(self) -> Array:
        return self.time_grid.index(self.t)

    def _again(
        self, mesh: Mesh, time_grid: TimeGrid, levels: Array, report: Report = silent
    ) -> Array:
        equation = Equation(self.model, mesh, self.scheme)
        distinct, row = np.unique(levels, return_inverse=True)
        return run(
            equation, initial_values(equation, self.projection), time_grid, distinct, report
        )[0][row]
