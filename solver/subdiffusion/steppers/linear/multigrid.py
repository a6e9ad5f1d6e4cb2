"""Multigrid by smoothed aggregation (Vaněk, Mandel and Brezina, 1996), in SciPy alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from subdiffusion.arrays import Array

COARSEST = 500
STRONG = 0.25  # of the strongest coupling in a row


def v_cycle(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """An approximate inverse of `matrix`, which is like Mass + Stiffness."""
    if matrix.shape[0] <= COARSEST:
        return splu(matrix.tocsc()).solve
    # Dividing by a row's absolute sum makes Jacobi's method converge, with no eigenvalue to find.
    damping = 1 / abs(matrix).sum(axis=1)
    pieces = _aggregates(_strong_couplings(matrix))
    prolong = (pieces - sparse.diags_array(4 / 3 * damping) @ (matrix @ pieces)).tocsr()
    restrict = prolong.T.tocsr()
    coarse = v_cycle((restrict @ matrix @ prolong).tocsr()) if pieces.shape[1] else np.asarray

    def cycle(rhs: Array) -> Array:
        u = 1.1 * damping * rhs  # with 3.2, the two steps of Chebyshev's method on [1/5, 1]
        u += 3.2 * damping * (rhs - matrix @ u)
        u += prolong @ coarse(restrict @ (rhs - matrix @ u))
        for weight in (3.2, 1.1):
            u += weight * damping * (rhs - matrix @ u)
        return u

    return cycle


def _strong_couplings(matrix: sparse.csr_array) -> sparse.csr_array:
    """The graph of the pairs that are strongly coupled as both see it, with each node's loop."""
    entries, size = matrix.tocoo(), matrix.shape[0]
    pull = np.where(entries.row == entries.col, 0, -entries.data)
    strongest = np.zeros(size)
    np.maximum.at(strongest, entries.row, pull)
    strong = pull > STRONG * np.maximum(strongest[entries.row], strongest[entries.col])
    pairs = (entries.row[strong], entries.col[strong])
    graph = sparse.csr_array((np.ones(strong.sum()), pairs), shape=matrix.shape)
    return (graph + graph.T + sparse.eye_array(size)).tocsr()


def _aggregates(graph: sparse.csr_array) -> sparse.csr_array:
    """Which aggregate each node joins, as zeros and ones. A node with no neighbour joins none."""

    def largest_near(values: Any) -> Any:
        return np.maximum.reduceat(values[graph.indices], graph.indptr[:-1])

    size = graph.shape[0]
    rank = (1 + np.random.default_rng(0).permutation(size)) * (np.diff(graph.indptr) > 1)
    roots = np.zeros(size, dtype=bool)
    while rank.any():  # Luby's method, for roots at least three edges apart
        roots |= (rank > 0) & (rank == largest_near(largest_near(rank)))
        rank[largest_near(largest_near(roots))] = 0
    labels = np.cumsum(roots) * roots
    for _ in range(2):
        labels = np.where(labels > 0, labels, largest_near(labels))
    (joined,) = np.nonzero(labels)
    ones = np.ones(len(joined))
    return sparse.csr_array((ones, (joined, labels[joined] - 1)), shape=(size, roots.sum()))
