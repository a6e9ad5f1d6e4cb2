"""The terms of the equation. Each linear one is a `Form`, which gives a matrix, or a `Load`."""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.step_data import StepData
from subdiffusion.space.elements import Space


class Integrals(Protocol):
    """A datum, integrated over each of some pieces of the domain: cells, hats or points."""

    @property
    def steps_at_once(self) -> int: ...

    def over(self, levels: Array) -> StepData: ...

    def at(self, times: Array) -> Array: ...


def separates(data: Integrals) -> bool:
    """Whether one set of profiles serves all steps, as for a sum of products g(x)·k(t)."""
    return bool(getattr(data, "terms", None))


class Form:
    """a(u, v) = Σ over the pieces c of coefficient_c · Σ_q (test_qc · v)(trial_qc · u).

    `data` gives the coefficients. `nodes` (pieces, k) are the nodes that each piece touches, and
    `test` and `trial` (Q, pieces or 1, k) what it reads of a function's values there.
    """

    symmetric = True

    def __init__(
        self, space: Space, data: Integrals, nodes: Array, test: Array, trial: Array
    ) -> None:
        self.space, self.data, self.nodes, self.test, self.trial = space, data, nodes, test, trial

    @cached_property
    def _readings(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        trial = self.space.evaluation_matrix(self.nodes, self.trial)
        test = (
            trial
            if self.test is self.trial
            else self.space.evaluation_matrix(self.nodes, self.test)
        )
        return test.T.tocsr(), trial

    def matrix(self, coefficients: Array) -> sparse.csr_array:
        tested, trial = self._readings
        return (tested @ sparse.diags_array(np.tile(coefficients, len(self.trial))) @ trial).tocsr()

    def apply(self, blocks: Array, rows: Array) -> Array:
        """Σ_j matrix(blocks[i, j]) @ rows[j] for each i, with no matrix formed."""
        tested, trial = self._readings
        read = np.array([trial @ row for row in rows]).reshape(len(rows), len(self.trial), -1)
        return np.array([tested @ flux.ravel() for flux in np.einsum("ijc,jqc->iqc", blocks, read)])

    def apply_each(self, coefficients: Array, rows: Array) -> Array:
        """matrix(coefficients[k]) @ rows[k] for each k."""
        tested, trial = self._readings
        return (tested @ (np.tile(coefficients, len(self.trial)).T * (trial @ rows.T))).T

    def strength(self, coefficients: Array) -> Array:
        """A bound on the size of each row of the matrix."""
        return self._reach @ abs(coefficients)

    @cached_property
    def _reach(self) -> sparse.csc_array:
        sizes = (abs(self.test) * abs(self.trial).sum(axis=2, keepdims=True)).sum(axis=0)
        return self.space.evaluation_matrix(self.nodes, sizes[None]).T


class Diffusion(Form):
    """(κ∇u, ∇v), or with `axes` (i, j) the part (κ_ij ∂_j u, ∂_i v) of a matrix κ."""

    def __init__(self, space: Space, kappa: Integrals, axes: tuple[int, int] | None = None) -> None:
        slopes = space.basis_gradients
        test, trial = (slopes[None, axes[0]], slopes[None, axes[1]]) if axes else (slopes, slopes)
        super().__init__(space, kappa, space.mesh.cells, test, trial)
        self.symmetric = not axes or axes[0] == axes[1]


class Drift(Form):
    """(b_axis ∂_axis u, v), with b's mean in each cell."""

    symmetric = False

    def __init__(self, space: Space, velocity: Integrals, axis: int) -> None:
        super().__init__(
            space,
            velocity,
            space.mesh.cells,
            _mean_hats(space)[None],
            space.basis_gradients[None, axis],
        )


class LinearReaction(Form):
    """−(c u, v), with c's mean in each cell."""

    def __init__(self, space: Space, rate: Integrals) -> None:
        hats, weights = space.rule
        test = -(weights / space.measures)[..., None] * hats[:, None]
        super().__init__(space, rate, space.mesh.cells, test, hats[:, None])


class AtPoints(Form):
    """Σ c u v over points, as in a Robin condition. `hats` (points, k) belong to `nodes`."""

    def __init__(self, space: Space, data: Integrals, nodes: Array, hats: Array) -> None:
        both = hats[None]
        super().__init__(space, data, nodes, both, both)


class Load:
    """(f, v) for each node's hat v. `shares` (pieces, nodes) passes on `data`, if by piece."""

    def __init__(self, data: Integrals, shares: sparse.csr_array | None = None) -> None:
        self.data, self.shares = data, shares

    def over(self, levels: Array) -> StepData:
        weights, profiles = self.data.over(levels)
        return StepData(weights, self._nodal(profiles))

    def at(self, times: Array) -> Array:
        return self._nodal(self.data.at(times))

    def _nodal(self, values: Array) -> Array:
        return values if self.shares is None else passed_on(values, self.shares)


class CellMeanSource(Load):
    """The d of a reaction c·u + d. It too has its mean in each cell, so that both can balance."""

    def __init__(self, space: Space, supply: Integrals) -> None:
        super().__init__(supply, space.evaluation_matrix(space.mesh.cells, _mean_hats(space)[None]))


def passed_on(values: Array, shares: sparse.csr_array) -> Array:
    """`values @ shares`, along the last axis."""
    return (values.reshape(-1, values.shape[-1]) @ shares).reshape(*values.shape[:-1], -1)


def _mean_hats(space: Space) -> Array:
    hats, weights = space.rule
    return (weights / space.measures).T @ hats
