"""Linear algebra with the columns of a fit's Jacobian, which may be linearly dependent."""

from collections.abc import Mapping, Sequence

import numpy as np

from subdiffusion.arrays import Array

# Columns come from finite differences, which cannot resolve an angle below this, in radians.
RANK_TOLERANCE = 3e-5


def orthonormal_basis(columns: Sequence[Array], length: int) -> Array:
    """An orthonormal basis (length, rank) of the span of the `columns`, from their SVD."""
    unit_columns = [column / norm for column in columns if (norm := np.linalg.norm(column))]
    if not unit_columns:
        return np.empty((length, 0))
    vectors, singular_values, _ = np.linalg.svd(np.column_stack(unit_columns), full_matrices=False)
    return vectors[:, singular_values > RANK_TOLERANCE]


def orthogonal_part(jacobian: Mapping[str, Array], name: str) -> Array:
    """The component of one parameter's column that is orthogonal to all the other columns.

    It is the effect of that parameter which the others cannot make up for. Its squared norm is the
    reciprocal of the parameter's diagonal entry of (JᵀJ)⁻¹. It is 0 for a dependent column.
    """
    column = jacobian[name]
    others = [each for other, each in jacobian.items() if other != name]
    basis = orthonormal_basis(others, len(column))
    part = column - basis @ (basis.T @ column)
    if np.linalg.norm(part) > RANK_TOLERANCE * np.linalg.norm(column):
        return part
    return 0 * part
