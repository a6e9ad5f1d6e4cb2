"""The slopes of the readings by the parameters, of which some may only repeat others."""

from collections.abc import Mapping, Sequence

import numpy as np

from subdiffusion.arrays import Array

DISTINCT = 3e-5  # the least angle between slopes that their differences can resolve


def basis(slopes: Sequence[Array], count: int) -> Array:
    """Orthonormal columns of length `count` that span the slopes."""
    columns = [slope / size for slope in slopes if (size := np.linalg.norm(slope))]
    if not columns:
        return np.empty((count, 0))
    directions, sizes, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
    return directions[:, sizes > DISTINCT]


def unimitated(slopes: Mapping[str, Array], name: str) -> Array:
    """The part of one parameter's slope that the others cannot make."""
    own = slopes[name]
    others = basis([slope for other, slope in slopes.items() if other != name], len(own))
    rest = own - others @ (others.T @ own)
    return rest * (np.linalg.norm(rest) > DISTINCT * np.linalg.norm(own))
