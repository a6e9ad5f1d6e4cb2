"""The linear terms of the equation, integrated over one step or over a batch of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.step_data import StepData
from subdiffusion.equation.terms import Form


class Step(NamedTuple):
    """All times τ^α. The index i counts the test functions in time, and j the trial functions."""

    forms: Sequence[tuple[Form, Array]]  # each with its coefficients (i, j, pieces)
    load: Array  # (i, nodes)

    def apply(self, rows: Array) -> Array:
        """The forms' action (i, nodes) on the first trial functions, with these nodal values."""
        return sum(form.apply(blocks[:, : len(rows)], rows) for form, blocks in self.forms)  # type: ignore[return-value]

    def matrix(self, i: int, j: int) -> sparse.csr_array:
        return sum(form.matrix(blocks[i, j]) for form, blocks in self.forms)

    def frozen(self) -> list[tuple[Form, Array]]:
        """Each form with its coefficients' mean over the step."""
        return [(form, blocks[:, 0].sum(axis=0)) for form, blocks in self.forms]


class Batch(NamedTuple):
    levels: Array
    scales: Array  # τ^α of each step
    forms: Sequence[tuple[Form, StepData]]
    loads: Sequence[StepData]
    dirichlet: Array  # (steps, stages, held nodes): U as each step begins and ends, or ends alone

    def step(self, n: int) -> Step:
        scale, nodes = self.scales[n], len(self.forms[0][0].space.mesh.points)
        load = sum(
            (data(n)[:, 0] for data in self.loads), np.zeros((self.dirichlet.shape[1], nodes))
        )
        return Step([(form, scale * data(n)) for form, data in self.forms], scale * load)
