"""Norms of P1 functions, and exact distances between functions on nested meshes."""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.runtime.jit import compiled_sums
from subdiffusion.space.elements import Space


def norms(space: Space, rows: Array, conductance: Array | None = None) -> Array:
    """‖v‖ and ‖∇v‖ of each row, (2, rows). `conductance` (rows, cells) is ∫κ, for ‖√κ ∇v‖."""
    weights = space.mesh.volumes[None] if conductance is None else conductance
    slopes = (space.gradient @ rows.T).reshape(space.mesh.dimension, -1, len(rows))
    squares = [(rows.T * (space.mass @ rows.T)).sum(0), ((slopes**2).sum(0) * weights.T).sum(0)]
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
            self.prolongation = coarse.mesh.interpolation(fine.mesh.points)

    def __call__(self, coarse: Array, fine: Array, conductance: Array | None = None) -> Array:
        """The two norms (2, rows) of the difference."""
        if self.on_line:
            h = self.fine.mesh.volumes
            stiffness = (h[None] if conductance is None else conductance) / h**2
            coarse, fine = coarse.view(), fine.view()
            coarse.flags.writeable = fine.flags.writeable = False  # one compiled version for all
            return _distances_on_line(coarse, fine, self.cell, self.along, h, stiffness)
        parts = [
            norms(
                self.fine,
                fine[batch] - (self.prolongation @ coarse[batch].T).T,
                None if conductance is None else conductance[batch],
            )
            for batch in batches(len(fine), 2**19 // fine.shape[1])
        ]
        return np.concatenate(parts, axis=1)


@compiled_sums
def _distances_on_line(
    coarse: Array, fine: Array, cell: Array, along: Array, h: Array, stiffness: Array
) -> Array:
    result, error = np.empty((2, len(fine))), np.empty(fine.shape[1])
    for n in range(len(fine)):
        for i in range(len(error)):
            left, right = coarse[n, cell[i]], coarse[n, cell[i] + np.uint64(1)]
            error[i] = fine[n, i] - (left + along[i] * (right - left))
        weights = stiffness[n % len(stiffness)]
        mass = energy = 0.0
        for c in range(len(h)):
            left, right = error[c], error[c + 1]
            mass += h[c] * (left * left + left * right + right * right)
            energy += weights[c] * (right - left) ** 2
        result[0, n], result[1, n] = np.sqrt(mass / 3), np.sqrt(energy)
    return result
