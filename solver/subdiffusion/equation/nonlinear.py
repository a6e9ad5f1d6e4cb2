"""Terms that are not linear in u. `steppers/newton.py` solves a step that has some."""

from collections.abc import Callable
from functools import cached_property
from math import isfinite
from typing import NamedTuple, Protocol

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.stability import (
    SHORTEN_STEPS,
    StepFailure,
    growth_limit,
    growth_too_fast,
)
from subdiffusion.equation.step import Step
from subdiffusion.equation.terms import AtPoints
from subdiffusion.problem.restriction import Restricted
from subdiffusion.space.elements import Space
from subdiffusion.time.schemes import Scheme


class Linearisation(NamedTuple):
    """The tangent r(U) ≈ slope · U + offset, at each of a term's quadrature points."""

    slope: Array
    offset: Array
    steepest: float  # the largest |slope|


class NonlinearTerm(Protocol):
    """A term (r(U), v) on the right side, integrated with K times in a step and P points in space.

    Values at those quadrature points are arrays (K, P).
    """

    def sample(self, u: Array, unknowns: Array) -> Array:
        """U at the quadrature points, from the nodal values of Uⁿ⁻¹ and the step's unknowns."""

    def evaluate(self, times: Array, u: Array) -> Array:
        """r at the quadrature points, where U has the values `u`."""

    def linearise(self, times: Array, u: Array, values: Array, end: float) -> Linearisation:
        """The tangent at `u`, where r has these `values`. `end` is the step's last time."""

    def next_point(self, times: Array, old: Array, u: Array, gaps: Array, scale: float) -> Array:
        """Where to take the next tangent, as in `Restricted.next_point`."""

    def added_to(self, step: Step, scale: float, tangent: Linearisation) -> Step:
        """The linear `step` with the tangent added, times `scale` = τ^α."""

    def require_stable(
        self,
        start: float,
        end: float,
        tangent: Linearisation,
        unknowns: Array,
        step: Callable[[], Step],
    ) -> None:
        """Refuse a solved step that is too long for the growth which this term causes."""

    def loads_at(self, times: Array, rows: Array) -> Array:
        """(r(U), v) for each basis function v, from a row of nodal values at each time."""


class NonlinearReaction:
    """The `NonlinearTerm` of a reaction r(x, t, u), with Q quadrature points in each cell."""

    def __init__(self, reaction: Restricted, space: Space, scheme: Scheme) -> None:
        self.reaction, self.space, self.kernel = reaction, space, scheme.kernel
        self.hats, self.weights = space.rule
        self.points = np.einsum("qk,ckd->dqc", self.hats, space.mesh.corners)
        self.points = self.points.reshape(space.mesh.dimension, -1)
        _, self.tests, self.trials = scheme.quadrature
        self.growth_limit = growth_limit(scheme)

    def sample(self, u: Array, unknowns: Array) -> Array:
        return (self._evaluation @ (u + self.trials.T @ unknowns).T).T

    def evaluate(self, times: Array, u: Array) -> Array:
        return self.reaction(self.points, times, u)

    def linearise(self, times: Array, u: Array, values: Array, end: float) -> Linearisation:
        slope = self.reaction.tangent(self.points, times, u, values)[1]
        steepest = abs(slope).max()
        offset = values - slope * u
        if not isfinite(offset.sum()):
            raise unusable_value(self.reaction, self.points, times, u, values, end)
        return Linearisation(slope, offset, steepest)

    def next_point(self, times: Array, old: Array, u: Array, gaps: Array, scale: float) -> Array:
        return self.reaction.next_point(self.points, times, old, u, gaps, scale)

    def added_to(self, step: Step, scale: float, tangent: Linearisation) -> Step:
        weights = scale * self.weights.ravel()
        # The tangent's slope moves to the left side: A_ij gains −Σ_k w_k ψ_i φ_j slope pointwise.
        blocks = (self.tests[:, None] * -self.trials) @ (tangent.slope * weights)
        load = (self.tests @ tangent.offset * weights) @ self._evaluation
        return Step([*step.forms, (self._form, blocks)], step.load + load)

    def require_stable(
        self,
        start: float,
        end: float,
        tangent: Linearisation,
        unknowns: Array,
        step: Callable[[], Step],
    ) -> None:
        scale = self.kernel.scale(end - start)
        limit = self.growth_limit
        if scale * tangent.steepest <= limit or scale * tangent.slope.max() <= limit:
            return
        # Diffusion may outweigh the growth. The Rayleigh quotient of the change in U decides.
        change = self.space.extend(unknowns.sum(axis=0)[self.space.free])
        change /= abs(change).max() or 1.0
        squares = self.weights.ravel() * (self._evaluation @ change) ** 2
        damping = change @ step().apply(change[None]).sum(axis=0)
        if scale * (tangent.slope @ squares).max() - damping > limit * squares.sum():
            raise growth_too_fast(start, end)

    def loads_at(self, times: Array, rows: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.evaluate(times, (self._evaluation @ rows.T).T)
        return (values * self.weights.ravel()) @ self._evaluation

    @cached_property
    def _form(self) -> AtPoints:
        cells = self.space.mesh.cells
        nodes, hats = np.tile(cells, (len(self.hats), 1)), self.hats.repeat(len(cells), axis=0)
        # It needs no coefficient of its own, as `added_to` supplies the values.
        return AtPoints(self.space, None, nodes, hats)  # type: ignore[arg-type]

    @cached_property
    def _evaluation(self) -> Array:
        return self.space.evaluation_matrix(self.space.mesh.cells, self.hats[:, None])


def unusable_value(
    function: Restricted, points: Array, times: Array, u: Array, values: Array, end: float
) -> StepFailure:
    """The failure of the step up to `end`, where a value is not finite or a κ is negative."""
    is_finite, field = np.isfinite(values), function.function.field
    index = values.argmin() if is_finite.all() else is_finite.argmin()
    k, p = np.unravel_index(index, values.shape)
    if np.isinf(values[k, p]) or not abs(u).max() < 1e100:
        cause = f"The values overflow in the step up to t = {end:.6g}."
        return StepFailure(cause, SHORTEN_STEPS, code="step-overflow", time=end)
    name = {"reaction": "The reaction", "kappa": "κ"}.get(field.name, field.name)
    position = field.format_position(np.append(points[:, p], u[k, p]), times[k])
    return StepFailure(
        f"{name} is {'negative' if is_finite.all() else 'undefined'} at {position}.",
        "The data do not keep u away from there. Define it for such values too, as with max(u, 0).",
        code="reaction-undefined" if field.name == "reaction" else "coefficient-undefined",
        time=end,
    )
