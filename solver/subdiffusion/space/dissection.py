"""An order of the nodes in which a sparse LU fills in little.

The cells are halved again and again. The nodes between two halves come after those inside either.
See George, "Nested dissection of a regular finite element mesh" (1973).
"""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.space.lagrange import LagrangeSpace

CANDIDATES = (0.4, 0.5, 0.6)  # quantiles of the corners' coordinates, at which a cut is tried
LEAF = 16  # cells that are not halved further


def nested_dissection(space: LagrangeSpace) -> Array:
    """The rank of each node in that order."""
    mesh, ranks = space.mesh, np.full(space.size, -1)
    centres, count = mesh.corners.mean(axis=1), space.size
    pending = [np.arange(len(mesh.cells))]
    while pending:  # the ranks are given out from the last to the first
        cells = pending.pop()
        nodes = space.nodes[cells]
        halves = (
            _halves(mesh.points, mesh.cells[cells], centres[cells]) if len(cells) > LEAF else None
        )
        if halves is None:  # nodes of fewer cells first
            own, shared_by = np.unique(nodes, return_counts=True)
            last = own[np.argsort(shared_by, kind="stable")]
        else:
            last = np.intersect1d(nodes[halves], nodes[~halves])
            pending += [cells[halves], cells[~halves]]
        last = last[ranks[last] < 0]
        count -= len(last)
        ranks[last] = count + np.arange(len(last))
    return ranks


def _halves(points: Array, cells: Array, centres: Array) -> Array | None:
    """The cells on one side of the plane with the fewest corners between the two sides."""
    best, fewest = None, np.inf
    corners, local = np.unique(cells, return_inverse=True)
    local = local.reshape(cells.shape)
    for axis, cuts in enumerate(np.quantile(points[corners], CANDIDATES, axis=0, method="lower").T):
        for cut in set(cuts):
            below = centres[:, axis] < cut
            if 0.2 < (share := below.mean()) < 0.8:
                sides = np.zeros((2, len(corners)), dtype=bool)
                sides[below.astype(int)[:, None], local] = True
                if (cost := sides.all(axis=0).sum() / (share * (1 - share))) < fewest:
                    best, fewest = below, cost
    return best
