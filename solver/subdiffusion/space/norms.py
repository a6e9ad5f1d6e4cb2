"""Norms of P1 functions, and exact distances between functions on nested meshes."""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.runtime.jit import compiled_reordering_sums
from subdiffusion.space.elements import Space
from subdiffusion.space.refinement import prolongation


def norms(space: Space, rows: Array, conductance: Array | None = None) -> Array:
    """The L² norms ‖v‖ and ‖∇v‖, (2, rows), of each row v of nodal values.

    If `conductance` (rows, cells) gives ∫κ over each cell, the second norm is ‖√κ ∇v‖.
    """
    return _column_norms(space, np.ascontiguousarray(rows.T), conductance)


def _column_norms(space: Space, columns: Array, conductance: Array | None) -> Array:
    gradients = (space.gradient @ columns).reshape(space.mesh.dimension, -1, columns.shape[1])
    gradients *= gradients
    if conductance is None:
        energies = (space.measures @ gradients).sum(axis=0)
    else:
        energies = np.einsum("dcn,nc->n", gradients, conductance)
    return np.sqrt(np.maximum([np.einsum("in,in->n", columns, space.mass @ columns), energies], 0))


def l2_norms(space: Space, rows: Array) -> Array:
    """The L² norm ‖v‖ of each row v of nodal values."""
    if space.mesh.dimension == 1:
        # vᵀMv = Σ mᵢvᵢ² − Σ Mᵢ,ᵢ₊₁(vᵢ₊₁ − vᵢ)², where m is the lumped mass.
        squares = rows**2 @ space.lumped_mass - np.diff(rows) ** 2 @ space.mass_off_diagonal
    else:
        squares = (rows.T * (space.mass @ rows.T)).sum(0)
    return np.sqrt(np.maximum(squares, 0))


class Distance:
    """The norms of the difference between P1 functions on a coarse mesh and a nested fine one.

    The coarse function is also a P1 function on the fine mesh, so there is no quadrature error.
    """

    def __init__(self, coarse: Space, fine: Space) -> None:
        self.fine = fine
        self.is_1d = fine.mesh.dimension == 1
        if self.is_1d:
            cell, hats = coarse.mesh.locate(fine.mesh.points)
            self.cell, self.fraction = cell.astype(np.uint64), np.array(hats[:, 1])
        else:
            self.prolongation = prolongation(coarse.mesh, fine.mesh)

    def __call__(self, coarse: Array, fine: Array, conductance: Array | None = None) -> Array:
        """What `norms` gives for the difference of each pair of rows, (2, rows)."""
        if self.is_1d:
            space = self.fine
            weights = space.measures[None] if conductance is None else conductance
            # Numba would compile a separate version for each mix of read-only and writable arrays.
            coarse, fine = coarse.view(), fine.view()
            coarse.flags.writeable = fine.flags.writeable = False
            return _distances_1d(
                coarse, fine, self.cell, self.fraction,
                space.lumped_mass, space.mass_off_diagonal, weights / space.mesh.volumes**2,
            )  # fmt: skip
        parts = [
            _column_norms(
                self.fine,
                np.subtract(self.prolongation @ coarse[batch].T, fine[batch].T, order="C"),
                None if conductance is None else conductance[batch],
            )
            for batch in batches(len(fine), 2**19 // fine.shape[1])
        ]
        return np.concatenate(parts, axis=1)


@compiled_reordering_sums
def _distances_1d(
    coarse: Array, fine: Array, cell: Array, fraction: Array,
    lumped: Array, off_diagonal: Array, stiffness: Array,
) -> Array:  # fmt: skip
    """`Distance` in 1D. The fine node i lies at `fraction[i]` of the coarse cell `cell[i]`.

    `stiffness` is ∫κ/h² in each fine cell, with one row for each function, or one for all.
    """
    result, error = np.empty((2, len(fine))), np.empty(fine.shape[1])
    for n in range(len(fine)):
        for i in range(len(error)):
            left, right = coarse[n, cell[i]], coarse[n, cell[i] + np.uint64(1)]
            error[i] = fine[n, i] - (left + fraction[i] * (right - left))
        weights = stiffness[n % len(stiffness)]
        mass, energy = lumped[-1] * error[-1] ** 2, 0.0
        for c in range(len(off_diagonal)):
            squared_step = (error[c + 1] - error[c]) ** 2
            mass += lumped[c] * error[c] ** 2 - off_diagonal[c] * squared_step
            energy += weights[c] * squared_step
        result[0, n], result[1, n] = np.sqrt(mass), np.sqrt(energy)
    return result
