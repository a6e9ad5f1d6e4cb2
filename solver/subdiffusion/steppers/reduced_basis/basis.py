"""The reduced basis: orthonormal nodal vectors, and the equation's matrices projected onto them."""

import numpy as np

from subdiffusion.arrays import Array, batches
from subdiffusion.steppers.linear.solvers import norm
from subdiffusion.steppers.reduced_basis.operators import Operators

SKETCH_SIZE = 6  # the number of the error estimator's sketch vectors
NEGLIGIBLE = 2e-14  # a part of a vector below this fraction of its norm is rounding


class Basis:
    """Up to `capacity` basis `vectors`, of which `size` are in use.

    A vector is either zero at the Dirichlet nodes, or zero at all others. `dirichlet` marks the
    second kind, which carries the boundary values. The `tests` are the estimator's sketch vectors
    followed by the basis vectors, so one product gives both the reduced system and the sketch of
    its residual.
    """

    def __init__(self, operators: Operators, capacity: int) -> None:
        self.operators, self.capacity, self.size = operators, capacity, 0
        self._tests = np.empty((SKETCH_SIZE + capacity, len(operators.space.mesh.points)))
        self._tests[:SKETCH_SIZE] = 0.0
        self._matrices = np.zeros((len(operators.matrices), SKETCH_SIZE + capacity, capacity))
        self._is_dirichlet = np.zeros(capacity, dtype=bool)

    @property
    def vectors(self) -> Array:
        return self._tests[SKETCH_SIZE : SKETCH_SIZE + self.size]

    @property
    def tests(self) -> Array:
        return self._tests[: SKETCH_SIZE + self.size]

    @property
    def dirichlet(self) -> Array:
        return self._is_dirichlet[: self.size]

    @property
    def matrices(self) -> Array:
        """The products test · A_r vector, (matrices, tests, vectors)."""
        return self._matrices[:, : SKETCH_SIZE + self.size, : self.size]

    def include(self, vector: Array, dirichlet: bool = False) -> Array:
        """Extend the basis by Gram–Schmidt so that it spans `vector`, and return that vector's
        coordinates.
        """
        coordinates, whole = np.zeros(self.capacity), norm(vector)
        rest = whole
        for _ in range(3):
            projections = self.vectors @ vector
            vector = vector - projections @ self.vectors
            coordinates[: self.size] += projections
            before, rest = rest, norm(vector)
            if rest <= NEGLIGIBLE * whole:
                return coordinates
            if rest > 0.3 * before:  # so little has cancelled that the rest is orthogonal
                break
        coordinates[self.size] = rest
        self._append(vector / rest, dirichlet)
        return coordinates

    def _append(self, vector: Array, dirichlet: bool) -> None:
        operators, new = self.operators, self.size
        self._tests[SKETCH_SIZE + new], self._is_dirichlet[new] = vector, dirichlet
        self.size += 1
        columns = np.array([matrix @ vector for matrix in operators.matrices]) @ self.tests.T
        self.matrices[:, :, new] = columns
        for r, matrix in enumerate(operators.matrices):
            symmetric = operators.symmetric[r]
            row = columns[r, SKETCH_SIZE:] if symmetric else self.vectors @ (vector @ matrix)
            self.matrices[r, -1] = row
        # The first vector is then constant, so the stiffness matrices give exactly 0 on it.
        if operators.conserves_mass:
            self.matrices[1:, SKETCH_SIZE] = self.matrices[1:, :, 0] = 0.0

    def set_sketch_vectors(self, sketch_vectors: Array) -> None:
        self._tests[:SKETCH_SIZE] = sketch_vectors
        for r, matrix in enumerate(self.operators.matrices):
            self.matrices[r, :SKETCH_SIZE] = (sketch_vectors @ matrix) @ self.vectors.T
        if self.operators.conserves_mass:
            self.matrices[1:, :, :1] = 0.0

    def compress(self, needed: Array) -> Array:
        """Keep only the span of the rows of coordinates `needed`, found by a singular value
        decomposition.

        Returns the matrix that takes old coordinates to new ones.
        """
        fixed = np.arange(self.size) < self.operators.conserves_mass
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
