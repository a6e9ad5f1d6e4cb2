"""The linear terms of the equation, averaged over one time step or each of a batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.cell_integrals import StepMeans
from subdiffusion.equation.terms import Form


class Step(NamedTuple):
    """The linear terms of one step: τ^α A_ij and τ^α F_i in the notation of
    `steppers/reference.py`.

    The index i counts the scheme's test functions in time, and j its trial functions.
    """

    forms: Sequence[tuple[Form, Array]]  # each with its coefficients (i, j, pieces)
    load: Array  # (i, nodes)

    def apply(self, rows: Array) -> Array:
        """Σ_j τ^α A_ij rows[j] for each i, (i, nodes)."""
        return sum(form.apply(blocks[:, : len(rows)], rows) for form, blocks in self.forms)  # type: ignore[return-value]

    def matrix(self, i: int, j: int) -> sparse.csr_array:
        """The sparse matrix τ^α A_ij."""
        return sum(form.matrix(blocks[i, j]) for form, blocks in self.forms)

    def mean_forms(self) -> list[tuple[Form, Array]]:
        """Each form with the mean of its coefficient over the step."""
        return [(form, blocks[:, 0].sum(axis=0)) for form, blocks in self.forms]


class Batch(NamedTuple):
    """The linear terms of several consecutive steps, which are quicker to compute together."""

    levels: Array  # the times that bound the steps, (steps + 1,)
    scales: Array  # τ^α of each step
    forms: Sequence[tuple[Form, StepMeans]]
    loads: Sequence[StepMeans]
    dirichlet: Array  # U at the Dirichlet nodes, as from `Boundary.dirichlet_values`

    def step(self, n: int) -> Step:
        """The batch's step n."""
        scale, nodes = self.scales[n], len(self.forms[0][0].space.mesh.points)
        load = sum(
            (data(n)[:, 0] for data in self.loads), np.zeros((self.dirichlet.shape[1], nodes))
        )
        return Step([(form, scale * data(n)) for form, data in self.forms], scale * load)
