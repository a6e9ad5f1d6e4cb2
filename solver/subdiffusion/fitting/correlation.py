"""Residuals that run in waves, as a first-order autoregressive process along each curve.

Neighbours on a profile or in a time series then have the correlation ρ. The estimates stay those of
least squares, but their variances grow. A few dozen points determine ρ badly, so all results are
averaged over its posterior distribution. The prior gives half of its weight to ρ = 0.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded

from subdiffusion.arrays import Array
from subdiffusion.fitting.jacobian import orthogonal_part, orthonormal_basis
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.noise import CONFIDENCE, Noise

FEWEST_POINTS = 10  # with fewer distinct ones, the errors count as independent
INDEPENDENT = 0.6  # and so they do if ρ = 0 has this posterior probability
GRID = 32  # values of ρ above 0


class SerialCorrelation:
    """The analysis of these weighted residuals. Replicates are merged first."""

    rho = 0.0  # the posterior mean, once `inflation` has found the residuals correlated

    def __init__(self, data: Measurements, residuals: Array) -> None:
        self.data, self.residuals, points = data, residuals, data.design_points[0]
        along = int(data.are_profiles)
        others = np.delete(points, along, axis=1)
        order = np.lexsort([points[:, along], *others.T])
        self._merge = data.replicate_averaging[order]
        self._merged = self._merge @ residuals
        self._follows = np.append(False, (others[order[1:]] == others[order[:-1]]).all(axis=1))
        edges = np.tanh(np.linspace(0, math.atanh(1 - 0.3 / len(points)), GRID + 1))
        self._rhos = np.append(0, (edges[1:] + edges[:-1]) / 2)
        self._prior = np.append(1, np.diff(edges) / edges[-1]) / 2

    @cached_property
    def _has_enough(self) -> bool:
        return len(self._merged) >= FEWEST_POINTS

    def _whitening(self, rho: float) -> tuple[Array, Array]:
        """The diagonal and the subdiagonal of W, with (WᵀW)⁻¹ the correlation matrix."""
        diagonal = np.where(self._follows, (1 - rho**2) ** -0.5, 1)
        return diagonal, -rho * (diagonal * self._follows)[1:]

    def _whitened(self, rho: float, columns: Array) -> tuple[Array, float]:
        """W times the columns, and log det W."""
        diagonal, below = self._whitening(rho)
        whitened = diagonal[:, None] * columns
        whitened[1:] += below[:, None] * columns[:-1]
        return whitened, float(np.log(diagonal).sum())

    @property
    def least_inflation(self) -> float:
        """A quick, low guess at the factors of `inflation`, from the correlation of neighbours."""
        r = self._merged
        rho = max((r[1:] * r[:-1]) @ self._follows[1:] / (r @ r + 1e-300), 0.0)
        return float(np.clip(0.4 * (1 + rho) / (1 - rho + 1e-9), 1, max(len(r) / 8, 1)))

    def inflation(self, jacobian: Mapping[str, Array], noise: Noise) -> dict[str, float]:
        """For each parameter, the factor on the rise of S at the ends of its interval."""
        from scipy.optimize import brentq
        from scipy.special import stdtr

        factors = dict.fromkeys(jacobian, 1.0)
        merged = {name: self._merge @ column for name, column in jacobian.items()}
        basis = orthonormal_basis(list(merged.values()), len(self._merged))
        freedom = len(self._merged) - basis.shape[1]
        if freedom < 1 or not noise.above_floor:
            return factors
        weights, variances = self._posterior(basis, freedom)
        if weights[0] > INDEPENDENT or not self._has_enough or freedom < 4:
            # Replicates that miss the curve together are correlated too.
            if variances[0] < 2 * noise.variance:
                return factors
            weights = np.eye(len(weights))[0]
        self.rho = float(weights @ self._rhos)
        for name in merged:
            if norm := np.linalg.norm(effect := orthogonal_part(merged, name)):
                spreads = [self._variance_along(rho, effect / norm) for rho in self._rhos]
                errors = np.sqrt(variances * spreads)

                def excess(width: float, errors: Array = errors) -> float:
                    return float(weights @ stdtr(freedom, width / errors)) - (1 + CONFIDENCE) / 2

                width = brentq(excess, 0, 20 * errors.max(), xtol=1e-6 * errors.min())
                factors[name] = max(width**2 / noise.critical_rise, 1.0)
        return factors

    def _posterior(self, basis: Array, freedom: int) -> tuple[Array, Array]:
        """For each ρ its probability by the restricted likelihood, and the noise's variance."""
        logs, variances = np.empty((2, len(self._rhos)))
        for i, rho in enumerate(self._rhos):
            whitened, log_det = self._whitened(rho, np.column_stack([basis, self._merged]))
            diagonal = abs(np.linalg.qr(whitened).R.diagonal()) + 1e-150
            logs[i] = log_det - np.log(diagonal[:-1]).sum() - freedom * np.log(diagonal[-1])
            variances[i] = diagonal[-1] ** 2 / freedom
        weights = self._prior * np.exp(logs - logs.max())
        return weights / weights.sum(), variances

    def _variance_along(self, rho: float, direction: Array) -> float:
        """That of the noise's component along a unit vector, if each error has the variance 1."""
        diagonal, below = self._whitening(rho)
        solved = solve_banded((0, 1), np.array([np.append(0, below), diagonal]), direction)
        return float(solved @ solved)
