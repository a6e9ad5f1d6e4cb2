"""A preconditioner for 3D, where a sparse LU fills in too much."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.time.linear.aggregation import v_cycle


def multigrid(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    try:
        import pyamg
    except ImportError:  # it has no wheel for Linux on ARM
        return v_cycle(sparse.csr_array(matrix))

    # All three are copied: SciPy may later sort the caller's matrix in place.
    parts = (matrix.data.copy(), matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
    levels = pyamg.ruge_stuben_solver(
        sparse.csr_array(parts, shape=matrix.shape),
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        coarse_solver="splu",
    )
    return levels.aspreconditioner().matvec
