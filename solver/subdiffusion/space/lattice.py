"""The uniform mesh of a box: cubes, each cut into the simplices along its diagonal."""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array

# Nodes and cubes are numbered along y first, then x, then z.
SLOW_TO_FAST = {2: [0, 1], 3: [2, 0, 1]}
# A simplex leads from its cube's lowest corner to the highest, along the axes in one order.
PATHS = {
    2: np.array([[1, 0], [0, 1]]),
    3: np.array([[1, 2, 0], [1, 0, 2], [0, 1, 2], [2, 1, 0], [0, 2, 1], [2, 0, 1]]),
}


class Lattice(NamedTuple):
    lower: Array
    upper: Array
    M: int

    def arrays(self) -> tuple[Array, Array, Array]:
        """The points, the cells and the boundary nodes."""
        d, M = len(self.lower), self.M
        places = np.empty((d, (M + 1) ** d), dtype=int)
        places[SLOW_TO_FAST[d]] = np.indices((M + 1,) * d).reshape(d, -1)
        points = np.linspace(self.lower, self.upper, M + 1)[places.T, np.arange(d)]
        offsets = np.insert(self._strides(M + 1)[PATHS[d]].cumsum(axis=1), 0, 0, axis=1)
        cells = np.flatnonzero((places < M).all(axis=0))[:, None] + offsets[:, None]
        boundary = np.flatnonzero((places % M == 0).any(axis=0))
        return points, cells.reshape(-1, d + 1).astype(np.int32), boundary.astype(np.int32)

    def _strides(self, count: int) -> Array:
        d = len(self.lower)
        return count ** (d - 1 - np.argsort(SLOW_TO_FAST[d]))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The nearest cell to each of `points`, and its hat values there."""
        d, M = len(self.lower), self.M
        places = (points - self.lower) / (self.upper - self.lower) * M
        cube = np.nan_to_num(places).clip(0, M - 1).astype(int)
        path = np.argsort(cube - places, axis=1)
        hats = -np.diff(np.take_along_axis(places - cube, path, 1), axis=1, prepend=1, append=0)
        kinds = np.zeros((d, d), dtype=int)
        kinds[PATHS[d][:, 0], PATHS[d][:, 1]] = np.arange(len(PATHS[d]))
        return kinds[path[:, 0], path[:, 1]] * M**d + cube @ self._strides(M), hats
