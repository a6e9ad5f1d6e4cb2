"""The terms that are not linear in u, on elements of any degree."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.integration import (
    GRADIENT,
    VALUE,
    Assembler,
    Operator,
    Quadrature,
)
from subdiffusion.equation.high_order.system import RightSide
from subdiffusion.equation.nonlinear import unusable_value
from subdiffusion.formula.field import TIME_ZERO
from subdiffusion.problem.restriction import Restricted


class Tangent(NamedTuple):
    """The function's values and slopes where U has the values `u`, each (times, points)."""

    u: Array
    values: Array
    slopes: Array


class NonlinearIntegral:
    """The `VaryingTerm` ∫ r(x, t, u) v of a reaction or a boundary flux.

    With a `trial` and a `test` operator, it is the diffusion −∫ κ(x, t, u) trial(u) test(v).
    """

    depends_on_u, linear, growth = True, False, 0.0
    capacities: Array | float = 1.0  # at the quadrature points, for a reaction's rate of growth

    def __init__(
        self,
        function: Restricted,
        rule: Quadrature,
        assemble: Assembler,
        part: str | None = None,
        trial: Operator | None = None,
        test: Operator = VALUE,
    ) -> None:
        self.function, self.rule, self.assemble, self.part = function, rule, assemble, part
        self.trial, self.test, self.is_rough = trial, test, function.is_rough

    def sample(self, rows: Array) -> Array:
        """U at the quadrature points, (times, points)."""
        return self.rule.evaluate(rows).reshape(-1, len(rows)).T

    def _checked(self, times: Array, u: Array, values: Array, points: Array) -> Array:
        if not np.isfinite(values.sum()):
            raise unusable_value(self.function, points, times, u, values, times[-1])
        if self.function.is_kappa and self.trial == self.test and values.min() < 0:
            if values.min() < -1e-3 * values.max():  # less may be the overshoot of U at a zero
                raise unusable_value(self.function, points, times, u, values, times[-1])
            return values.clip(0)
        return values

    def _weighted(self, values: Array) -> Array:
        weights = self.rule.weights
        return weights[..., None, None] * values.T.reshape(*weights.shape, 1, -1)

    def load(self, values: Array, rows: Array) -> Array:
        """The term, if its function has these `values` at the quadrature points."""
        if self.trial is None:
            return self.rule.test(self._weighted(values))
        return self.rule.test(
            self._weighted(-values) * self.rule.evaluate(rows, self.trial), self.test
        )

    def at(self, times: Array) -> RightSide:
        def evaluate(rows: Array) -> Array:
            u, points = self.sample(rows), self.rule.points
            return self.load(self._checked(times, u, self.function(points, times, u), points), rows)

        return evaluate

    def tangent(self, times: Array, u: Array) -> Tangent:
        values, slopes = self.function.tangent(self.rule.points, times, u)
        if self.trial is None and self.part is None:
            self.growth = (slopes / self.capacities).max()
        return Tangent(u, self._checked(times, u, values, self.rule.points), slopes)

    def matrix(self, time: float, u: Array) -> sparse.csr_array:
        _, values, slopes = self.tangent(np.array([time]), self.sample(u[None]))
        return self.derivative(values[0], slopes[0], u)

    def derivative(self, values: Array, slopes: Array, u: Array) -> sparse.csr_array:
        """Minus the term's derivative at the nodal values `u`, from one time of a `Tangent`."""
        rule = self.rule
        values, slopes = (
            each.reshape(rule.weights.shape) * rule.weights for each in (values, slopes)
        )
        if self.trial is None:
            return self.assemble(rule.cell_matrices(-slopes, VALUE, VALUE))
        # A change in u changes κ, and so acts like a drift along the gradient.
        drift = slopes[..., None] * rule.evaluate(u[None], self.trial)[..., 0]
        matrices = rule.cell_matrices(values, self.test, self.trial)
        return self.assemble(matrices + rule.cell_matrices(drift, self.test, VALUE))


class KirchhoffIntegral(NonlinearIntegral):
    """The diffusion with k(x) κ(u), where κ vanishes or jumps, as −∫ k ∇Φ(u)·∇v with Φ′ = κ.

    Φ(U) is interpolated at the nodes. It is continuous and rises with U, whereas a quadrature of
    κ(U)∇U jumps whenever a switch passes one of its points.
    """

    def __init__(
        self,
        kappa: Restricted,
        table: Array,
        rule: Quadrature,
        assemble: Assembler,
        matrices: Array,
    ) -> None:
        """κ is smooth between the values of u in `table`. The cell `matrices` are those of k."""
        super().__init__(kappa, rule, assemble, None, GRADIENT, GRADIENT)
        self.table, pieces = table, self._integral(table[:-1], table[1:])
        zero = abs(table).argmin()  # summing outwards from there keeps the digits of small values
        below, above = -pieces[:zero][::-1].cumsum()[::-1], pieces[zero:].cumsum()
        self.integrals = np.concatenate([below, [0], above])
        self.matrices, self.stiffness = matrices, assemble(matrices)

    def sample(self, rows: Array) -> Array:
        return rows

    def load(self, values: Array, rows: Array) -> Array:
        return -self.assemble.apply_to_differences(self.matrices, values)

    def at(self, times: Array) -> RightSide:
        return lambda rows: self.load(self.tangent(times, rows).values, rows)

    def tangent(self, times: Array, u: Array) -> Tangent:
        inside = u.clip(self.table[0], self.table[-1])
        piece = self.table.searchsorted(inside, "right") - 1
        values = self.integrals[piece] + self._integral(self.table[piece], inside)
        kappas = self._checked(times, u, self._kappa(inside), self.rule.space.points.T)
        return Tangent(u, values + kappas * (u - inside), kappas)

    def _kappa(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.function.function(np.zeros((1, 1)), TIME_ZERO, u.reshape(1, -1))
        return values.reshape(u.shape)

    def _integral(self, low: Array, high: Array) -> Array:
        """Of κ, by Gauss's rule with two points."""
        points = (low + high) / 2 + np.multiply.outer([-1, 1], (high - low) / np.sqrt(12))
        kappas = self._kappa(points)
        return np.where(abs(kappas) < np.inf, kappas, 0).clip(0).mean(axis=0) * (high - low)

    def derivative(self, values: Array, slopes: Array, u: Array) -> sparse.csr_array:
        matrix = self.stiffness
        entries = matrix.data * slopes[matrix.indices]
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
