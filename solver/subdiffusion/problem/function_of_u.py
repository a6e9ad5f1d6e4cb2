"""An input that depends on the solution: the reaction, a κ(u) or a boundary flux."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.features.structure import replace_subtree, separate
from subdiffusion.formula.field import ArrayFunction, Coefficient, DataError, Field
from subdiffusion.formula.symbolic.algebra import minus, negative, over, plus, times, where
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.tree import ARITHMETIC, CONDITIONS, ONE, ZERO, constant
from subdiffusion.problem.sampling import TRIAL_TIMES
from subdiffusion.space.domain import Domain

DIFFERENCE_STEP = 1e-7  # the step of the finite difference for ∂r/∂u of a callable, relative to |u|
SOME_U = 0.4142
SWITCHES = (*CONDITIONS, "heaviside", "sign", "abs", "min", "max", "floor", "ceil", "round", "mod")

Evaluator = Callable[[Array, Array, Array], Any]  # takes the points (d, P), t (K,) and u (K, P)


@dataclass(frozen=True)
class FunctionOfU:
    """A function r(x, t, u). Its `field` has the variables (coordinates, u, t), in that order.

    A Field is called with points and times only, so a callable gets u as one more coordinate.
    """

    field: Field

    @classmethod
    def of(
        cls,
        name: str,
        given: Coefficient,
        domain: Domain,
        T: float,
        alpha: float,
        parameters: Mapping[str, float],
    ) -> "FunctionOfU":
        """Parse a number or a formula. A callable is tried once, to learn how to call it."""
        coordinates = "xyz"[: domain.dimension]
        variables = (*coordinates, "u", "t")
        if not callable(given):
            return cls(Field.of(name, given, variables, alpha, parameters))
        points = domain.mesh(domain.resolution(300)).inner_points(17)
        points_and_u = np.vstack([points, np.linspace(0.9, 0.1, points.shape[1])])
        field = Field(name, variables, _with_argument_order(name, given, variables))
        return cls(field.prepare_callable(points_and_u, T * TRIAL_TIMES))

    @cached_property
    def linear(self) -> tuple[Field, Field] | None:
        """The fields c and d if the formula has the form r = c·u + d, which needs no iteration."""
        form = _linear_form(self.field.tree) if self.field.tree else None
        if form is None:
            return None
        variables = tuple(name for name in self.field.variables if name != "u")
        return Field(self.field.name, variables, form[0]), Field(
            self.field.name, variables, form[1]
        )

    @property
    def latex(self) -> str:
        return self.field.latex

    @cached_property
    def switches(self) -> bool:
        """Whether the formula has a jump or a kink at some value of u."""
        nodes = self.field.tree.walk() if self.field.tree else ()
        return any(node.kind in SWITCHES and "u" in node.variables for node in nodes)

    def constants(self) -> list[float]:
        """The values of the formula's constant parts, which are often special values of u."""
        nodes = self.field.tree.walk() if self.field.tree else ()
        values = (float(node({})) for node in nodes if not node.variables)
        return [value for value in values if np.isfinite(value)]

    def at_fixed_u(self, u: float = SOME_U) -> Field:
        """r as a function of the coordinates and t alone. By default u is no special value."""
        field, variables = self.field, tuple(name for name in self.field.variables if name != "u")
        if field.tree:
            fixed = replace_subtree(field.tree, Node("u"), constant(u))
            return Field(field.name, variables, fixed)

        def values(points: Array, t: Array) -> Array:
            return field(np.vstack([points, np.full(points.shape[1], u)]), t)

        return Field(field.name, variables, ArrayFunction(values))

    def as_product(self) -> "tuple[Field, FunctionOfU] | None":
        """The factors k(x) and g(u), if the formula is evidently such a product."""
        tree, u, t = self.field.tree, Node("u"), Node("t")
        if tree is None or "t" in tree.variables:
            return None
        pairs = separate(replace_subtree(tree, u, t))
        if not pairs or len(pairs) > 1:
            return None
        in_space, of_u = pairs[0][0], self.field.with_formula(replace_subtree(pairs[0][1], t, u))
        return self.at_fixed_u().with_formula(in_space), FunctionOfU(of_u)

    def __call__(self, points: Array, t: Array, u: Array) -> Array:
        """r at `points` (d, P) and the times `t` (K,), where the solution is `u` (K, P)."""
        if self.field.tree:
            return _broadcast(self._evaluators[0](points, t, u), u.shape)
        rows = [self.field(np.vstack([points, u[k]]), t[k : k + 1]) for k in range(len(t))]
        return np.vstack(rows)

    def derivative(self, points: Array, t: Array, u: Array, r: Array) -> Array:
        """∂r/∂u (K, P), given the values `r` there. For a callable it is a forward difference."""
        if self.field.tree:
            return _broadcast(self._evaluators[1](points, t, u), u.shape)
        step = DIFFERENCE_STEP * (abs(u) + (1e-3 * abs(u).max() or 1.0))
        return (self(points, t, u + step) - r) / step

    @cached_property
    def _evaluators(self) -> tuple[Evaluator, Evaluator]:
        """The formulas of r and of ∂r/∂u as functions."""
        assert self.field.tree is not None
        return _evaluator(self.field.tree), _evaluator(derivative(self.field.tree, "u"))


def _evaluator(node: Node) -> Evaluator:
    """The formula as a function that is cheap to call, since every time step calls it.

    Constants are computed once, and the powers 2, 3 and 4 become products. Anything but plain
    arithmetic is left to the tree's own evaluation.
    """
    if not node.variables:
        value = float(node({}))
        return lambda points, t, u: value
    if node.kind == "u":
        return lambda points, t, u: u
    has_switch = any(part.kind in CONDITIONS or part.kind == "heaviside" for part in node.operands)
    if node.kind not in ARITHMETIC or has_switch:
        return lambda points, t, u: node(
            {**dict(zip("xyz", points, strict=False)), "t": t[:, None], "u": u}
        )
    operate, first, last = ARITHMETIC[node.kind], _evaluator(node.operands[0]), node.operands[-1]
    if node.kind == "^" and not last.variables and last({}) in (2, 3, 4):
        power = int(last({}))
        return lambda *arguments: reduce(np.multiply, [first(*arguments)] * power)
    if len(node.operands) == 1:
        return lambda *arguments: operate(first(*arguments))
    second = _evaluator(last)
    return lambda *arguments: operate(first(*arguments), second(*arguments))


def _broadcast(values: Any, shape: tuple[int, ...]) -> Array:
    return values if np.shape(values) == shape else np.broadcast_to(values, shape).copy()


def _linear_form(node: Node) -> tuple[Node, Node] | None:
    """The formulas (c, d) with `node` = c·u + d, or None if it is not evidently of that form."""
    if "u" not in node.variables:
        return ZERO, node
    if node.kind == "u":
        return ONE, ZERO
    forms = [form for form in map(_linear_form, node.operands) if form]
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
    if node.kind == "where" and c == ZERO:  # the condition d does not depend on u
        return where(d, forms[1][0], other_c), where(d, forms[1][1], other_d)
    return None


def required_arguments(function: Callable[..., Any]) -> list[str]:
    """Their names. A built-in without a signature raises a ValueError."""
    parameters = inspect.signature(function).parameters.values()
    return [
        p.name for p in parameters if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
    ]


def _with_argument_order(
    name: str, function: Callable[..., Any], variables: tuple[str, ...]
) -> Callable[..., Any]:
    """The user's `function`, wrapped so that it takes the `variables` in their order.

    If all its arguments are named after variables, the names decide. Otherwise a single argument
    is u, and several are the coordinates, t and u.
    """
    default_order = [*variables[:-2], "t", "u"]
    names = ["u"]  # for a built-in such as np.sin, which may have no signature
    with suppress(ValueError):
        names = required_arguments(function)
    if len(names) == 1 and (names[0] not in variables or isinstance(function, np.ufunc)):
        names = ["u"]
    elif not (names and set(names) <= set(variables)):
        misplaced = any(
            given in variables and given != expected
            for given, expected in zip(names, default_order, strict=False)
        )
        if misplaced or len(names) not in (0, len(default_order)):
            raise DataError(
                name,
                f"must take ({', '.join(default_order)}), or some of these under exactly these "
                f"names, not ({', '.join(names)}).",
                code="wrong-signature",
            )
        names = default_order
    order = [variables.index(given) for given in names]
    return lambda *values: function(*(values[i] for i in order))
