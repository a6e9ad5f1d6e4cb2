"""Norms of P1 functions, and exact distances between functions on nested meshes."""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.runtime.jit import compiled_sums
from subdiffusion.space.elements import Space
from subdiffusion.space.refinement import prolongation


def norms(space: Space, rows: Array, conductance: Array | None = None) -> Array:
    """‖v‖ and ‖∇v‖ of each row, (2, rows). `conductance` (rows, cells) is ∫κ, for ‖√κ ∇v‖."""
    return _column_norms(space, np.ascontiguousarray(rows.T), conductance)


def _column_norms(space: Space, columns: Array, conductance: Array | None) -> Array:
    slopes = (space.gradient @ columns).reshape(space.mesh.dimension, -1, columns.shape[1])
    slopes *= slopes
    if conductance is None:
        energies = (space.measures @ slopes).sum(axis=0)
    else:
        energies = np.einsum("dcn,nc->n", slopes, conductance)
    return np.sqrt(np.maximum([np.einsum("in,in->n", columns, space.mass @ columns), energies], 0))


def sizes(space: Space, rows: Array) -> Array:
    """‖v‖ alone, of each row."""
    if space.mesh.dimension == 1:
        squares = rows**2 @ space.lumped_mass - np.diff(rows) ** 2 @ space.mass_off_diagonal
    else:
        squares = (rows.T * (space.mass @ rows.T)).sum(0)
    return np.sqrt(np.maximum(squares, 0))


class Distance:
    """Measures a coarse function against a fine one, after prolonging it, which is exact."""

    def __init__(self, coarse: Space, fine: Space) -> None:
        self.fine = fine
        self.on_line = fine.mesh.dimension == 1
        if self.on_line:
            cell, hats = coarse.mesh.locate(fine.mesh.points)
            self.cell, self.along = cell.astype(np.uint64), np.array(hats[:, 1])
        else:
            self.prolongation = prolongation(coarse.mesh, fine.mesh)

    def __call__(self, coarse: Array, fine: Array, conductance: Array | None = None) -> Array:
        """The two norms (2, rows) of the difference."""
        if self.on_line:
            space = self.fine
            weights = space.measures[None] if conductance is None else conductance
            coarse, fine = coarse.view(), fine.view()
            coarse.flags.writeable = fine.flags.writeable = False  # one compiled version for all
            return _distances_on_line(
                coarse, fine, self.cell, self.along,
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


@compiled_sums
def _distances_on_line(
    coarse: Array, fine: Array, cell: Array, along: Array,
    lumped: Array, overlaps: Array, stiffness: Array,
) -> Array:  # fmt: skip
    result, error = np.empty((2, len(fine))), np.empty(fine.shape[1])
    for n in range(len(fine)):
        for i in range(len(error)):
            left, right = coarse[n, cell[i]], coarse[n, cell[i] + np.uint64(1)]
            error[i] = fine[n, i] - (left + along[i] * (right - left))
        weights = stiffness[n % len(stiffness)]
        mass, energy = lumped[-1] * error[-1] ** 2, 0.0
        for c in range(len(overlaps)):
            rise = (error[c + 1] - error[c]) ** 2
            mass += lumped[c] * error[c] ** 2 - overlaps[c] * rise
            energy += weights[c] * rise
        result[0, n], result[1, n] = np.sqrt(mass), np.sqrt(energy)
    return result
