"""The linear terms of the weak form on elements of any degree."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.arrays import Array
from subdiffusion.equation.high_order.integration import (
    GRADIENT,
    VALUE,
    Assembler,
    Operator,
    Quadrature,
)
from subdiffusion.equation.high_order.system import RightSide
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part


class Integral(NamedTuple):
    """The term sign · ∫ coefficient · trial(u) · test(v) on the right side. A load has no trial."""

    coefficient: Field
    sign: int = 1
    trial: Operator | None = None
    test: Operator = VALUE


def diffusion_operators(row: int | None, column: int | None) -> tuple[Operator, Operator]:
    """The trial and the test operator for an entry of κ."""
    return (GRADIENT, GRADIENT) if row is None or column is None else (column, row)


def domain_integrals(model: Model) -> Iterator[Integral]:
    """The linear terms that are integrals over the domain."""
    for axes, entry in model.kappa_entries.items():
        if isinstance(entry, Field):
            yield Integral(entry, -1, *diffusion_operators(*axes))
    for axis, component in model.velocity.items():
        yield (
            Integral(component, 1, VALUE, axis)
            if model.conservative
            else Integral(component, -1, axis)
        )
    if model.reaction and model.reaction.linear:
        rate, source = model.reaction.linear
        yield Integral(rate, trial=VALUE)
        yield Integral(source)
    yield Integral(model.source)


def boundary_integrals(part: Part) -> Iterator[Integral]:
    """The terms of a Neumann or Robin condition."""
    if part.h:
        yield Integral(part.h, -1, VALUE)
    if part.kind in ("neumann", "robin") and not part.homogeneous:
        yield Integral(part.h.combined("*", part.value) if part.h else part.value)


class SampledIntegral:
    """The `VaryingTerm` of an integral. `rules` gives its quadrature rules for some times."""

    linear, is_rough, growth = True, False, 0.0

    def __init__(
        self,
        integral: Integral,
        rules: Callable[[Array], list[Quadrature]],
        assemble: Assembler,
        part: str | None,
    ) -> None:
        self.integral, self.rules, self.assemble, self.part = integral, rules, assemble, part
        self.depends_on_u = integral.trial is not None
        self._last: tuple[bytes, RightSide] | None = None

    def at(self, times: Array) -> RightSide:
        """A step asks for the same times again and again, so the last result is kept."""
        if self._last is None or self._last[0] != times.tobytes():
            self._last = (times.tobytes(), self._sampled(times))
        return self._last[1]

    def _sampled(self, times: Array) -> RightSide:
        field, sign, trial, test = self.integral
        sampled = [(q, sign * q.weighted(field, times)[:, :, None]) for q in self.rules(times)]
        if trial is None:
            load = np.sum([q.test(weighted, test) for q, weighted in sampled], axis=0)
            return lambda rows: load
        return lambda rows: np.sum(
            [q.test(weighted * q.evaluate(rows, trial), test) for q, weighted in sampled], axis=0
        )

    def matrix(self, time: float, u: Array) -> sparse.csr_array:
        times = np.array([time])
        return self.assemble(cell_matrices(self.integral, self.rules(times), times))


def cell_matrices(integral: Integral, rules: list[Quadrature], time: Array) -> Array:
    """The matrices (cells, k, k) of minus this term."""
    field, sign, trial, test = integral
    assert trial is not None
    first, *others = (
        q.cell_matrices(-sign * q.weighted(field, time)[..., 0], test, trial) for q in rules
    )
    return sum(others, first)
