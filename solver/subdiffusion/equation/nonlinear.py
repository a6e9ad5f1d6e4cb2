"""A reaction that is not linear in u, and Newton's method for a step that holds one."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.growth import CURE, StepFailure, fastest_growth, too_fast
from subdiffusion.equation.step import Step
from subdiffusion.equation.terms import AtPoints
from subdiffusion.problem.reaction import Reaction
from subdiffusion.space.elements import Space
from subdiffusion.time.schemes import stage_rule

TOLERANCE = 1e-11  # of U, on what the linearisation leaves out
MAX_ITERATIONS = 60


class NonlinearReaction:
    """r is sampled at the scheme's K times in a step, and at P points: Q in each cell.

    So `values` of U, and the `slope` and `offset` of r ≈ slope·U + offset, are all (K, P).
    """

    def __init__(self, reaction: Reaction, space: Space, alpha: float, scheme: str) -> None:
        self.reaction, self.space, self.alpha = reaction, space, alpha
        self.hats, self.weights = space.rule
        self.points = np.einsum("qk,ckd->dqc", self.hats, space.mesh.corners)
        self.points = self.points.reshape(space.mesh.dimension, -1)
        self.places, self.tests, self.trials = stage_rule(scheme, alpha)
        self.fastest = fastest_growth(alpha, len(self.tests))

    def iterate(
        self, start: float, end: float, values: Array, solve: Callable[[Array, Array], Array]
    ) -> Array:
        """Newton's method from a guess of the `values`. Returns the last slope.

        `solve(slope, offset)` takes the step with that linear reaction, and gives the new values.
        """
        times, scale = start + self.places * (end - start), (end - start) ** self.alpha
        with np.errstate(all="ignore"):
            rate = self.reaction(self.points, times, values)
            for _ in range(MAX_ITERATIONS):
                slope = self.reaction.slope(self.points, times, values, rate)
                if not (steepest := abs(slope).max()) < np.inf:  # as that of √u at 0
                    slope = np.nan_to_num(slope, nan=0, posinf=0, neginf=0)
                    steepest = abs(slope).max()
                offset = rate - slope * values
                if not np.isfinite(offset.sum()):
                    raise self._undefined(rate, values, times, end)
                values = solve(slope, offset)
                rate = self.reaction(self.points, times, values)
                left_out = scale * abs(rate - slope * values - offset).max()
                # The second bound is the rounding of a stiff reaction's own terms.
                if left_out <= (TOLERANCE + 1e-14 * scale * steepest) * abs(values).max() < np.inf:
                    return slope
        raise StepFailure(
            f"The reaction's iteration fails on the step from t = {start:.6g} to {end:.6g}, where "
            f"the solution may blow up. {CURE}",
            end,
        )

    def require_stable(
        self, start: float, end: float, slope: Array, unknowns: Array, step: Callable[[], Step]
    ) -> None:
        """Refuse a step on which the change of U grows too fast, despite the linear terms."""
        scale = (end - start) ** self.alpha
        if scale * slope.max() <= self.fastest:
            return
        change = self.space.spread(unknowns.sum(axis=0)[self.space.free])
        change /= abs(change).max() or 1.0
        squares = self.weights.ravel() * (self._reading @ change) ** 2
        damping = change @ step().apply(change[None]).sum(axis=0)
        if scale * (slope @ squares).max() - damping > self.fastest * squares.sum():
            raise too_fast(start, end)

    def _undefined(self, rate: Array, values: Array, times: Array, end: float) -> StepFailure:
        k, p = np.unravel_index(np.isfinite(rate).argmin(), rate.shape)
        if not np.isnan(rate[k, p]) or not abs(values).max() < 1e100:
            return StepFailure(f"The solution blows up by t = {end:.6g}. {CURE}", end)
        place = self.reaction.field.place(np.append(self.points[:, p], values[k, p]), times[k])
        hint = "A computed u can dip below 0, so write max(u, 0) in a root or a power."
        return StepFailure(f"The reaction is undefined at {place}. {hint}", end)

    # For a march that does not assemble the linearised reaction itself.

    def values(self, u: Array, unknowns: Array) -> Array:
        return (self._reading @ (u + self.trials.T @ unknowns).T).T

    def added_to(self, step: Step, scale: float, slope: Array, offset: Array) -> Step:
        weights = scale * self.weights.ravel()
        blocks = (self.tests[:, None] * -self.trials) @ (slope * weights)
        load = (self.tests @ offset * weights) @ self._reading
        return Step([*step.forms, (self._form, blocks)], step.load + load)

    def load_at(self, time: float, u: Array) -> Array:
        """(r, v) for each node's hat v."""
        with np.errstate(all="ignore"):
            rate = self.reaction(self.points, np.array([time]), (self._reading @ u)[None])[0]
        return (rate * self.weights.ravel()) @ self._reading

    @cached_property
    def _form(self) -> AtPoints:
        cells = self.space.mesh.cells
        nodes, hats = np.tile(cells, (len(self.hats), 1)), self.hats.repeat(len(cells), axis=0)
        return AtPoints(self.space, None, nodes, hats)  # type: ignore[arg-type]

    @cached_property
    def _reading(self) -> Array:
        return self.space.reading(self.space.mesh.cells, self.hats[:, None])
