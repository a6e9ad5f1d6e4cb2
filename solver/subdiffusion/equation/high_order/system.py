"""The system M ∂ₜᵅU = Σ terms(t, U) for the nodal values U(t), with its data at any given times.

A coefficient g(x)·k(t) is integrated in space only once, and gives a `FixedForm` or a `FixedLoad`.
Any other term is a `VaryingTerm`. Functions are rows of nodal values, one row for each time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.boundary import JUST_BEFORE
from subdiffusion.formula.field import Field
from subdiffusion.space.constraints import Constraints
from subdiffusion.space.dissection import nested_dissection
from subdiffusion.space.lagrange import LagrangeSpace

DENSE = 250  # nodes, up to which a product with a dense matrix is faster

RightSide = Callable[[Array], Array]
"""Takes U (times, nodes), and returns what terms add to the right side at those times."""


class FixedForm(NamedTuple):
    """The term −k(t) A U. `apply` multiplies rows by A, with less rounding error than `matrix`."""

    factor: Field | None  # k(t), or None for 1
    matrix: sparse.csr_array
    apply: RightSide
    part: str | None = None  # the name of its part of the boundary


class FixedLoad(NamedTuple):
    """The term k(t) F."""

    factor: Field | None
    vector: Array
    part: str | None = None


class VaryingTerm(Protocol):
    """A term that is integrated anew at each time."""

    part: str | None
    depends_on_u: bool
    linear: bool
    is_rough: bool  # whether it depends on u abruptly, as through a root or a switch
    growth: float  # the largest ∂r/∂u that `matrix` last found, for a nonlinear term r

    def at(self, times: Array) -> RightSide: ...

    def matrix(self, time: float, u: Array) -> sparse.csr_array:
        """Minus the derivative by U, if the term `depends_on_u`."""


def factor(field: Field, times: Array) -> Array:
    """A factor k(t), as a column. A value that jumps at one of the times is taken from before."""
    return field.finite_values(np.zeros((len(field.variables) - 1, 1)), times * JUST_BEFORE)


def factors(terms: Sequence[FixedForm | FixedLoad], times: Array) -> Array:
    """The factors k(t) of these terms, (times, terms)."""
    values = np.ones((len(times), len(terms)))
    for column, term in enumerate(terms):
        if term.factor is not None:
            values[:, column] = factor(term.factor, times)[:, 0]
    return values


def _sum(loads: Sequence[FixedLoad], times: Array, size: int) -> Array:
    total = np.zeros((len(times), size))
    for load in loads:
        total += load.vector if load.factor is None else factor(load.factor, times) * load.vector
    return total


@dataclass(eq=False)
class System(Constraints):
    """A problem on one `space`, with the initial value `start`.

    `gram` is the matrix of the L² product, and `mass` is that with the capacity as its weight.

    The values at the Dirichlet nodes are a sum too: of the `liftings`, whose vectors have an entry
    for each such node, and of the `varying_liftings`, which are functions of the times.
    """

    space: LagrangeSpace
    dirichlet: Array
    periodic_map: Array | None
    gram: sparse.csr_array
    mass: sparse.csr_array
    start: Array
    forms: list[FixedForm]
    loads: list[FixedLoad]
    varying: list[VaryingTerm]
    liftings: list[FixedLoad]
    varying_liftings: list[Callable[[Array], Array]]

    @cached_property
    def size(self) -> int:
        return self.space.size

    @cached_property
    def linear(self) -> bool:
        return all(term.linear for term in self.varying)

    @cached_property
    def is_rough(self) -> bool:
        return any(term.is_rough for term in self.varying)

    def without(self, terms: Sequence[VaryingTerm]) -> "System":
        return replace(self, varying=[term for term in self.varying if term not in terms])

    @cached_property
    def steady_operator(self) -> bool:
        """Whether the right side is F(t) − A U with a constant matrix A."""
        varies = any(term.depends_on_u for term in self.varying)
        return not varies and all(form.factor is None for form in self.forms)

    @cached_property
    def elimination_order(self) -> Array | None:
        """For a sparse LU at the free nodes. Below 3D, the solver's own order is as good."""
        if self.space.mesh.dimension < 3 or self.periodic_map is not None:
            return None
        return np.argsort(nested_dissection(self.space)[self.free])

    def dirichlet_values(self, times: Array) -> Array:
        """U at the Dirichlet nodes, (times, those nodes)."""
        values = _sum(self.liftings, times, len(self.dirichlet))
        for varying in self.varying_liftings:
            values += varying(times * JUST_BEFORE)
        return values

    def right_side(self, times: Array, part: str | None = None) -> RightSide:
        """The sum of all terms at these times, or of those on one part of the boundary."""
        forms, loads, varying = self.forms, self.loads, self.varying
        if part is not None:
            forms = [form for form in forms if form.part == part]
            loads = [load for load in loads if load.part == part]
            varying = [term for term in varying if term.part == part]
        known = _sum(loads, times, self.size)
        scaled = [(form.apply, form.factor and factor(form.factor, times)) for form in forms]
        others = [term.at(times * JUST_BEFORE) for term in varying]

        def evaluate(rows: Array) -> Array:
            total = known
            for apply, scale in scaled:
                total = total - (apply(rows) if scale is None else scale * apply(rows))
            for other in others:
                total = total + other(rows)
            return total

        return evaluate

    def varying_matrices(self, time: float, u: Array) -> list[sparse.csr_array]:
        time *= JUST_BEFORE
        return [term.matrix(time, u) for term in self.varying if term.depends_on_u]

    def jacobian(self, time: float, u: Array) -> sparse.csr_array:
        """Minus the derivative of the right side by U."""
        first, *others = self.jacobians(np.array([time]), u[None])[0]
        return sum(others, first)

    def jacobians(self, times: Array, rows: Array) -> list[list[sparse.csr_array]]:
        """For each time and its row of nodal values, the summands of the `jacobian`."""
        return [
            [
                form.matrix if form.factor is None else scale * form.matrix
                for form, scale in zip(self.forms, scales, strict=True)
            ]
            + self.varying_matrices(time, u)
            for time, u, scales in zip(times, rows, factors(self.forms, times), strict=True)
        ]

    def apply_mass(self, rows: Array) -> Array:
        return rows @ self._dense_mass if self.size <= DENSE else (self.mass @ rows.T).T

    @cached_property
    def _dense_mass(self) -> Array:
        return self.mass.toarray()

    def apply_gram(self, rows: Array) -> Array:
        return self.apply_mass(rows) if self.gram is self.mass else (self.gram @ rows.T).T

    def norms(self, rows: Array) -> Array:
        """The L² norm of each function."""
        return np.sqrt(abs((self.apply_gram(rows) * rows).sum(axis=1)))
