"""An orthonormal basis of nodal vectors, and the equation's matrices in it."""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.steppers.linear.solvers import length
from subdiffusion.steppers.reduced_basis.operators import Operators

SKETCH_SIZE = 6
NEGLIGIBLE = 2e-14  # the share of a vector that is no more than rounding


class Basis:
    """A vector is either zero at the held nodes, or `dirichlet`: zero at all of the others.

    The equation is tested against some `sketch_vectors` too, which come first among the `tests`.
    """

    def __init__(self, operators: Operators, capacity: int) -> None:
        self.operators, self.capacity, self.size = operators, capacity, 0
        self._rows = np.empty((SKETCH_SIZE + capacity, len(operators.space.mesh.points)))
        self._rows[:SKETCH_SIZE] = 0.0
        self._matrices = np.zeros((len(operators.matrices), SKETCH_SIZE + capacity, capacity))
        self._held = np.zeros(capacity, dtype=bool)

    @property
    def vectors(self) -> Array:
        return self._rows[SKETCH_SIZE : SKETCH_SIZE + self.size]

    @property
    def tests(self) -> Array:
        return self._rows[: SKETCH_SIZE + self.size]

    @property
    def dirichlet(self) -> Array:
        return self._held[: self.size]

    @property
    def matrices(self) -> Array:
        """(operators, tests, vectors)."""
        return self._matrices[:, : SKETCH_SIZE + self.size, : self.size]

    def include(self, vector: Array, dirichlet: bool = False) -> Array:
        """Grow, if need be, to hold `vector`. Returns its coordinates, padded to the capacity."""
        coordinates, whole = np.zeros(self.capacity), length(vector)
        rest = whole
        for _ in range(3):
            shares = self.vectors @ vector
            vector = vector - shares @ self.vectors
            coordinates[: self.size] += shares
            before, rest = rest, length(vector)
            if rest <= NEGLIGIBLE * whole:
                return coordinates
            if rest > 0.3 * before:  # so little has cancelled that the rest is orthogonal
                break
        coordinates[self.size] = rest
        self._append(vector / rest, dirichlet)
        return coordinates

    def _append(self, vector: Array, dirichlet: bool) -> None:
        operators, new = self.operators, self.size
        self._rows[SKETCH_SIZE + new], self._held[new] = vector, dirichlet
        self.size += 1
        columns = np.array([matrix @ vector for matrix in operators.matrices]) @ self.tests.T
        self.matrices[:, :, new] = columns
        for r, matrix in enumerate(operators.matrices):
            symmetric = operators.symmetric[r]
            row = columns[r, SKETCH_SIZE:] if symmetric else self.vectors @ (vector @ matrix)
            self.matrices[r, -1] = row
        if operators.conserves:  # the first vector is constant, and diffusion does not see it
            self.matrices[1:, SKETCH_SIZE] = self.matrices[1:, :, 0] = 0.0

    def set_sketch_vectors(self, sketch_vectors: Array) -> None:
        self._rows[:SKETCH_SIZE] = sketch_vectors
        for r, matrix in enumerate(self.operators.matrices):
            self.matrices[r, :SKETCH_SIZE] = (sketch_vectors @ matrix) @ self.vectors.T
        if self.operators.conserves:
            self.matrices[1:, :, :1] = 0.0

    def shrink(self, needed: Array) -> Array:
        """Keep only what the rows of coordinates `needed` span. Returns the map old → new."""
        fixed = np.arange(self.size) < self.operators.conserves
        sizes = abs(needed).max(axis=1, keepdims=True)
        needed = needed[:, : self.size] / np.where(sizes > 0, sizes, 1)
        parts, dirichlet = [np.eye(self.size)[fixed]], [False] * fixed.sum()
        for kind in (False, True):
            among = (self.dirichlet == kind) & ~fixed
            _, weights, directions = np.linalg.svd(needed[:, among], full_matrices=False)
            parts.append(directions[weights > NEGLIGIBLE] @ np.eye(self.size)[among])
            dirichlet += [kind] * len(parts[-1])
        kept, vectors = np.vstack(parts), self.vectors
        matrices = self.matrices @ kept.T
        change = np.zeros((self.capacity, self.capacity))
        change[: self.size, : len(kept)] = kept.T
        for nodes in batches(vectors.shape[1], 4096):
            vectors[: len(kept), nodes] = kept @ vectors[:, nodes]
        self.size = len(kept)
        self.dirichlet[:] = dirichlet
        self.matrices[:, :SKETCH_SIZE] = matrices[:, :SKETCH_SIZE]
        self.matrices[:, SKETCH_SIZE:] = kept @ matrices[:, SKETCH_SIZE:]
        return change
