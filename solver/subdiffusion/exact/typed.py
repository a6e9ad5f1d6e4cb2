"""A user's own exact solution."""

from collections.abc import Callable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import Field


def sampler(field: Field, points: Array, room: Array) -> Callable[[Array], tuple[Array, Array]]:
    """times → u and its derivatives (1 + d, times, P), and a truncation error of zero.

    Derivatives are central differences, over a small part of the `room` around each point, so
    that they do not reach across a kink on a cell's edge.
    """
    shifts = np.eye(points.shape[1])[..., None] * 1e-3 * room

    def sample(times: Array) -> tuple[Array, Array]:
        fields = [field.finite(points.T, times)]
        for shift in shifts:
            ahead, behind = points.T + shift, points.T - shift
            rise = field.finite(ahead, times) - field.finite(behind, times)
            fields.append(rise / (ahead - behind).sum(axis=0))
        return np.array(fields), np.zeros((2, len(times)))

    return sample
