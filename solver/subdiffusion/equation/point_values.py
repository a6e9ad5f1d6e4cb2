"""A coefficient at fixed points, averaged over each step: boundary data and point sources."""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.cell_integrals import VALUES_AT_ONCE, StepMeans
from subdiffusion.formula.features.structure import separate
from subdiffusion.formula.field import Field
from subdiffusion.quadrature.cells import time_integrand
from subdiffusion.time.schemes import DG1, Scheme

MAX_SEPARATE_POINTS = 4  # up to so many points, each gets a space factor of its own


class PointValues:
    """The `Integrable` of a field at `points` (d, P), multiplied by their `weights`."""

    def __init__(
        self, field: Field, points: Array, weights: Array | float, T: float, scheme: Scheme
    ) -> None:
        self.field, self.points, self.weights = field, points, weights
        self.T, self.scheme = T, scheme
        self.products = separate(field.tree) if field.tree else None
        if self.products:
            values = [
                field.with_formula(factor).finite_values(points)[0] for factor, _ in self.products
            ]
            self.space_factors = np.array([values]) * weights

    @property
    def max_batch_size(self) -> int:
        return 4096 if self.products else max(1, VALUES_AT_ONCE // 8 // self.points.shape[1])

    def at(self, times: Array) -> Array:
        return self.field.finite_values(self.points, times) * self.weights

    def over_steps(self, levels: Array) -> StepMeans:
        if self.products:
            parts = [self.field.with_formula(factor) for _, factor in self.products]
            factors = [self._means(part, self.points[:, :1], levels) for part in parts]
            return StepMeans(np.concatenate(factors, axis=-1), self.space_factors)
        means = self._means(self.field, self.points, levels) * self.weights
        steps, stages, _, count = means.shape
        if count <= MAX_SEPARATE_POINTS:
            return StepMeans(means, np.eye(count)[None])
        entries = np.eye(stages**2).reshape(stages, stages, -1)
        return StepMeans(np.tile(entries, (steps, 1, 1, 1)), means.reshape(steps, -1, count))

    def _means(self, field: Field, points: Array, levels: Array) -> Array:
        """The means (steps, stages, stages, P) of the field against test times trial function."""
        steps = len(levels) - 1
        if field.constant is not None:
            return np.tile(field.constant * self.scheme.mass_weights[..., None], (steps, 1, 1, 1))
        if not self.scheme.integrates_data:
            return field.finite_values(points, levels[1:])[:, None, None]
        means = np.zeros((steps, 4, points.shape[1]))
        for rule, values in time_integrand(field, levels, self.T, points).rules():
            for entry, product in enumerate(DG1.test_times_trial(rule.hats[1]).reshape(4, -1)):
                means[:, entry] += rule.integration_matrix(steps, product) @ values.T
        return (means / np.diff(levels)[:, None, None]).reshape(steps, 2, 2, -1)
