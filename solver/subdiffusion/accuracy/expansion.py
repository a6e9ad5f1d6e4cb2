"""A finite element solution of any degree at some times, and L² distances between two such."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array, batches, read_only
from subdiffusion.equation.high_order.rules import Rules
from subdiffusion.quadrature.rule import gauss_rule
from subdiffusion.space.lagrange import LagrangeSpace

VALUES_AT_ONCE = 2**21
MAX_POINTS = 200_000  # for a distance between meshes in 2D or 3D. Beyond that, cells are sampled.


@dataclass(frozen=True, eq=False)
class Expansion:
    """Functions in a `space`, one for each time. Their nodal values are `amplitudes` @ `basis`.

    With a reduced basis, a further time thus costs only a few numbers. If `basis` is None, the
    amplitudes are the nodal values. `rates` are the amplitudes of ∂ₜᵅU, if they are known.
    """

    space: LagrangeSpace
    amplitudes: Array
    rates: Array | None
    basis: Array | None

    @classmethod
    def of(
        cls, space: LagrangeSpace, values: Array, rates: Array, basis: Array | None
    ) -> "Expansion":
        """The expansion in the form that takes less memory."""
        if basis is not None and 2 * len(values) <= len(basis):
            values, rates, basis = values @ basis, rates @ basis, None
        return cls(space, read_only(values), read_only(rates), basis)

    def at_rows(self, rows: Array) -> "Expansion":
        rates = None if self.rates is None else self.rates[rows]
        return Expansion(self.space, self.amplitudes[rows], rates, self.basis)

    @property
    def nbytes(self) -> int:
        arrays = (self.amplitudes, self.rates, self.basis, self.space.nodes)
        return self.space.mesh.nbytes + sum(a.nbytes for a in arrays if a is not None)

    def nodal(self, rows: Array | slice = slice(None), rates: bool = False) -> Array:
        """The nodal values of U, or of its `rates`."""
        amplitudes = self.rates if rates else self.amplitudes
        assert amplitudes is not None
        return amplitudes[rows] if self.basis is None else amplitudes[rows] @ self.basis

    def apply(self, matrix: Any) -> Array:
        """The values (times, P) of the linear functionals `matrix` (P, nodes)."""
        if self.basis is None:
            return (matrix @ self.amplitudes.T).T
        return self.amplitudes @ (matrix @ self.basis.T).T

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.space, 1.0, fitted=True)

    @cached_property
    def integrals(self) -> Array:
        """The integral of each basis function of the space."""
        return self.rules.gauss.test(self.rules.gauss.weights[..., None, None])[0]

    def distances(self, other: "Expansion | None") -> Array:
        """The L² distance at each time from another expansion, on any mesh, or from 0."""
        space, found = self.space, np.empty(len(self.amplitudes))
        if other is None or other.space is space:
            gauss = self.rules.gauss
            for rows in batches(len(found), VALUES_AT_ONCE // gauss.weights.size):
                gaps = self.nodal(rows) if other is None else self.nodal(rows) - other.nodal(rows)
                found[rows] = (
                    gauss.weights.ravel() @ gauss.evaluate(gaps).reshape(-1, len(gaps)) ** 2
                )
            return np.sqrt(found)
        own, others, weights = _common_rule(space, other.space)
        for rows in batches(len(found), VALUES_AT_ONCE // len(weights)):
            found[rows] = weights @ (own @ self.nodal(rows).T - others @ other.nodal(rows).T) ** 2
        return np.sqrt(found)


def _common_rule(
    first: LagrangeSpace, second: LagrangeSpace
) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
    """A quadrature rule that suits both spaces: the matrices that evaluate each, and the weights.

    In 1D it is exact. Otherwise each place gets the Gauss rule of the space that is finer there.
    """
    if first.mesh.dimension == 1:
        x = np.union1d(first.mesh.points, second.mesh.points)
        corners = np.column_stack([x[:-1], x[1:]])[..., None]
        rule = gauss_rule(corners, np.diff(x), max(first.degree, second.degree) + 2)
        weights = rule.weights * first.mesh.radial_weight(rule.points[0])
        return first.interpolation(rule.points.T), second.interpolation(rule.points.T), weights
    parts = []
    for space, rival in ((first, second), (second, first)):
        mesh, dimension = space.mesh, space.mesh.dimension
        order = space.degree + 2
        stride = 1 + len(mesh.cells) * order**dimension // MAX_POINTS
        cells = np.flatnonzero(np.random.default_rng(0).integers(stride, size=len(mesh.cells)) == 0)
        rule = gauss_rule(mesh.corners[cells], stride * mesh.volumes[cells], order)
        cell, hats, points = cells[rule.cell], rule.hats.T, rule.points.T
        if space.displacement is not None:
            points = space.interpolation_from_cells(cell, hats) @ space.points
        rival_cell, rival_hats = rival.locate(points)
        ratio = (
            mesh.volumes[cell]
            / rival.mesh.volumes[rival_cell]
            * ((rival.degree + 2) / order) ** dimension
        )
        kept = (rival_cell >= 0) & (ratio <= 1.01 if space is first else ratio < 1 / 1.01)
        matrices = [
            space.interpolation_from_cells(cell[kept], hats[kept]),
            rival.interpolation_from_cells(rival_cell[kept], rival_hats[kept]),
        ]
        parts.append((*(matrices if space is first else matrices[::-1]), rule.weights[kept]))
    own, others, weights = zip(*parts, strict=True)
    return sparse.vstack(own).tocsr(), sparse.vstack(others).tocsr(), np.concatenate(weights)
