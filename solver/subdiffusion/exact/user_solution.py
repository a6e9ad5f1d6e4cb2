"""Evaluates an exact solution that the user gives, and approximates its gradient."""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import Field


def sampler(
    field: Field, points: Array, cell_size: Array
) -> Callable[[Array], tuple[Array, Array]]:
    """A function that evaluates u and ∇u at the `points` (P, d), for times (K,).

    As for an `Exact`, it returns u and its derivatives, (1 + d, K, P), and the norms (2, K) of the
    truncation error, which are zero here. The derivatives are central differences. Their step is a
    small fraction of the `cell_size` (P,) at each point, so that they do not reach across a kink on
    the cell's edge.
    """
    shifts = np.eye(points.shape[1])[..., None] * 1e-3 * cell_size

    def sample(times: Array) -> tuple[Array, Array]:
        fields = [field.finite_values(points.T, times)]
        for shift in shifts:
            ahead, behind = points.T + shift, points.T - shift
            difference = field.finite_values(ahead, times) - field.finite_values(behind, times)
            fields.append(difference / (ahead - behind).sum(axis=0))
        return np.array(fields), np.zeros((2, len(times)))

    return sample
