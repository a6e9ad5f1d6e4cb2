"""The uniform mesh of a box, in which the cell that holds a point is found without a search.

Each square or cube is cut into the d! simplices that share its main diagonal. This is the
triangulation of Kuhn, "Some combinatorial lemmas in topology" (1960).
"""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array

# The axes, from the slowest index to the fastest: nodes and cubes are numbered along y, x, then z.
SLOW_TO_FAST = {2: [0, 1], 3: [2, 0, 1]}
# The corners of a simplex form a path from its cube's lowest corner to the highest, with one step
# along each axis. Each row is one simplex, and gives the order of the axes.
PATHS = {
    2: np.array([[1, 0], [0, 1]]),
    3: np.array([[1, 2, 0], [1, 0, 2], [0, 1, 2], [2, 1, 0], [0, 2, 1], [2, 0, 1]]),
}


class Lattice(NamedTuple):
    """The mesh of the box from `lower` to `upper`, with M cubes along each edge."""

    lower: Array
    upper: Array
    M: int

    def arrays(self) -> tuple[Array, Array, Array]:
        """The points (nodes, d), the cells (cells, d + 1), and the boundary nodes' indices."""
        d, M = len(self.lower), self.M
        indices = np.empty((d, (M + 1) ** d), dtype=int)
        indices[SLOW_TO_FAST[d]] = np.indices((M + 1,) * d).reshape(d, -1)
        points = np.linspace(self.lower, self.upper, M + 1)[indices.T, np.arange(d)]
        offsets = np.insert(self._strides(M + 1)[PATHS[d]].cumsum(axis=1), 0, 0, axis=1)
        cells = np.flatnonzero((indices < M).all(axis=0))[:, None] + offsets[:, None]
        boundary = np.flatnonzero((indices % M == 0).any(axis=0))
        return points, cells.reshape(-1, d + 1).astype(np.int32), boundary.astype(np.int32)

    def _strides(self, count: int) -> Array:
        """How much the index grows with a step along each axis, for `count` items per axis."""
        d = len(self.lower)
        return count ** (d - 1 - np.argsort(SLOW_TO_FAST[d]))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell (P,) nearest to each of `points` (P, d), and its hat values (P, d + 1)."""
        d, M = len(self.lower), self.M
        scaled = (points - self.lower) / (self.upper - self.lower) * M
        cube = np.nan_to_num(scaled).clip(0, M - 1).astype(int)
        # The simplex is the one whose path takes the axes in descending order of the point's
        # coordinates in the cube. The differences of those coordinates are the hat values.
        path = np.argsort(cube - scaled, axis=1)
        hats = -np.diff(np.take_along_axis(scaled - cube, path, 1), axis=1, prepend=1, append=0)
        path_index = np.zeros((d, d), dtype=int)  # the first two axes identify a path
        path_index[PATHS[d][:, 0], PATHS[d][:, 1]] = np.arange(len(PATHS[d]))
        return path_index[path[:, 0], path[:, 1]] * M**d + cube @ self._strides(M), hats
