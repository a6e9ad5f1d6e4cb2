"""Algebraic multigrid by smoothed aggregation, for 3D, where a sparse LU fills in too much.

Strongly coupled nodes form aggregates. With P₀ the indicator functions of the aggregates, the
prolongation is P = (I − ω D⁻¹A) P₀, and the coarse matrix is PᵀAP. See Vaněk, Mandel and Brezina,
"Algebraic multigrid by smoothed aggregation for second and fourth order elliptic problems" (1996).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from subdiffusion.arrays import Array

COARSEST = 500  # unknowns, up to which a level is solved by an LU
STRONG = 0.25  # a coupling is strong above this fraction of the strongest in its row


def v_cycle(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """One V-cycle: an approximate inverse of `matrix`, which is like mass plus stiffness."""
    if matrix.shape[0] <= COARSEST:
        return splu(matrix.tocsc()).solve
    # Dividing by a row's absolute sum makes Jacobi's method converge, with no eigenvalue to find.
    damping = 1 / abs(matrix).sum(axis=1)
    aggregates = _aggregates(_strong_couplings(matrix))
    prolong = (aggregates - sparse.diags_array(4 / 3 * damping) @ (matrix @ aggregates)).tocsr()
    restrict = prolong.T.tocsr()
    coarse = v_cycle((restrict @ matrix @ prolong).tocsr()) if aggregates.shape[1] else np.asarray

    def cycle(rhs: Array) -> Array:
        u = 1.1 * damping * rhs  # with 3.2, the two steps of Chebyshev's method on [1/5, 1]
        u += 3.2 * damping * (rhs - matrix @ u)
        u += prolong @ coarse(restrict @ (rhs - matrix @ u))
        for weight in (3.2, 1.1):
            u += weight * damping * (rhs - matrix @ u)
        return u

    return cycle


def _strong_couplings(matrix: sparse.csr_array) -> sparse.csr_array:
    """The graph of the pairs of nodes whose coupling is strong in both rows, with its diagonal."""
    entries, size = matrix.tocoo(), matrix.shape[0]
    coupling = np.where(entries.row == entries.col, 0, -entries.data)
    strongest = np.zeros(size)
    np.maximum.at(strongest, entries.row, coupling)
    strong = coupling > STRONG * np.maximum(strongest[entries.row], strongest[entries.col])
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
