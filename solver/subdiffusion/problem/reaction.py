"""The reaction r(x, t, u). One that is linear in u needs no iteration."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.field import Coefficient, DataError, Field
from subdiffusion.formula.symbolic.algebra import minus, negative, over, plus, times, where
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.tree import ARITHMETIC, CONDITIONS, ONE, ZERO
from subdiffusion.problem.sampling import TRIAL_TIMES
from subdiffusion.space.domain import Domain

DIFFERENCE = 1e-7  # relative to u, for the slope of a callable

Formula = Callable[[Array, Array, Array], Any]


@dataclass(frozen=True)
class Reaction:
    """`field` takes the coordinates, u and t. To a callable, u is one more coordinate."""

    field: Field

    @classmethod
    def of(
        cls,
        datum: Coefficient,
        domain: Domain,
        T: float,
        alpha: float,
        parameters: Mapping[str, float],
    ) -> "Reaction":
        coordinates = "xyz"[: domain.dimension]
        variables = (*coordinates, "u", "t")
        if not callable(datum):
            return cls(Field.of("reaction", datum, variables, alpha, parameters))
        points = domain.mesh(domain.resolution(300)).inner_points(17)
        places = np.vstack([points, np.linspace(0.9, 0.1, points.shape[1])])
        field = Field("reaction", variables, _in_our_order(datum, variables))
        return cls(field.tried(places, T * TRIAL_TIMES))

    @cached_property
    def linear(self) -> tuple[Field, Field] | None:
        """The fields c and d of r = c·u + d, if the formula has that form."""
        found = _linear(self.field.tree) if self.field.tree else None
        variables = tuple(name for name in self.field.variables if name != "u")
        return found and (
            Field("reaction", variables, found[0]),
            Field("reaction", variables, found[1]),
        )

    def __call__(self, points: Array, t: Array, u: Array) -> Array:
        """r at `points` (d, P) and the times `t` (K,), where the solution is `u` (K, P)."""
        if self.field.tree:
            return _filled(self._formulas[0](points, t, u), u.shape)
        rows = [self.field(np.vstack([points, u[k]]), t[k : k + 1]) for k in range(len(t))]
        return np.vstack(rows)

    def slope(self, points: Array, t: Array, u: Array, r: Array) -> Array:
        """∂r/∂u at the same places, given r there."""
        if self.field.tree:
            return _filled(self._formulas[1](points, t, u), u.shape)
        step = DIFFERENCE * (abs(u) + (1e-3 * abs(u).max() or 1.0))
        return (self(points, t, u + step) - r) / step

    @cached_property
    def _formulas(self) -> tuple[Formula, Formula]:
        assert self.field.tree is not None
        return _quick(self.field.tree), _quick(derivative(self.field.tree, "u"))


def _quick(node: Node) -> Formula:
    """The formula with constants worked out and small powers as products, as each step needs it."""
    if not node.variables:
        value = float(node({}))
        return lambda points, t, u: value
    if node.kind == "u":
        return lambda points, t, u: u
    switched = any(part.kind in CONDITIONS or part.kind == "heaviside" for part in node.operands)
    if node.kind not in ARITHMETIC or switched:
        return lambda points, t, u: node(
            {**dict(zip("xyz", points, strict=False)), "t": t[:, None], "u": u}
        )
    operate, first, last = ARITHMETIC[node.kind], _quick(node.operands[0]), node.operands[-1]
    if node.kind == "^" and not last.variables and last({}) in (2, 3, 4):
        power = int(last({}))
        return lambda *place: reduce(np.multiply, [first(*place)] * power)
    if len(node.operands) == 1:
        return lambda *place: operate(first(*place))
    second = _quick(last)
    return lambda *place: operate(first(*place), second(*place))


def _filled(values: Any, shape: tuple[int, ...]) -> Array:
    return values if np.shape(values) == shape else np.broadcast_to(values, shape).copy()


def _linear(node: Node) -> tuple[Node, Node] | None:
    if "u" not in node.variables:
        return ZERO, node
    if node.kind == "u":
        return ONE, ZERO
    forms = [form for form in map(_linear, node.operands) if form]
    if len(forms) < len(node.operands):
        return None
    (c, d), (other_c, other_d) = forms[0], forms[-1]
    if node.kind == "neg":
        return negative(c), negative(d)
    if node.kind in ("+", "-"):
        combine = plus if node.kind == "+" else minus
        return combine(c, other_c), combine(d, other_d)
    if node.kind == "*" and ZERO in (c, other_c):
        return plus(times(c, other_d), times(d, other_c)), times(d, other_d)
    if node.kind == "/" and other_c == ZERO:
        return over(c, other_d), over(d, other_d)
    if node.kind == "where" and c == ZERO:
        return where(d, forms[1][0], other_c), where(d, forms[1][1], other_d)
    return None


def _in_our_order(function: Callable[..., Any], variables: tuple[str, ...]) -> Callable[..., Any]:
    """Arguments are told apart by their names, else taken as (x, t, u), or as u alone."""
    usual = [*variables[:-2], "t", "u"]
    names = ["u"]  # a built-in such as np.sin
    with suppress(ValueError):
        listed = inspect.signature(function).parameters.values()
        names = [
            p.name for p in listed if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
    if len(names) == 1 and (names[0] not in variables or isinstance(function, np.ufunc)):
        names = ["u"]
    elif not (names and set(names) <= set(variables)):
        misplaced = any(n in variables and n != own for n, own in zip(names, usual, strict=False))
        if misplaced or len(names) not in (0, len(usual)):
            raise DataError(
                "reaction",
                f"must take ({', '.join(usual)}), or some of these under these very names, not "
                f"({', '.join(names)}).",
            )
        names = usual
    order = [variables.index(name) for name in names]
    return lambda *values: function(*(values[i] for i in order))
