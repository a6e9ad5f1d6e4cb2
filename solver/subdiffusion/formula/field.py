"""`Field`: one interface to an input that was given as a number, a formula or a callable."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.formula import Node, parse
from subdiffusion.formula.callables import CallableError, Caller
from subdiffusion.formula.features.locating import TooManySwitches
from subdiffusion.formula.features.structure import breakpoints
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.text.parser import NO_PARAMETERS
from subdiffusion.formula.tree import ARITHMETIC, constant

# What a user may give for an input: a number, a formula or a callable.
Coefficient = float | str | Callable[..., Any]

TIME_ZERO = np.zeros(1)  # the `times` at which to evaluate a field that does not depend on time


class DataError(ArgumentError):
    """A coefficient or other input of a problem that takes a value which it must not."""

    code = "invalid-data"


@dataclass(frozen=True)
class ArrayFunction:
    """Marks a function of the library's own that maps points (d, P) and times (K,) to (K, P).

    Unlike a user's callable, it needs no trial calls.
    """

    function: Callable[[Array, Array], Array]

    def __call__(self, points: Array, times: Array) -> Array:
        return self.function(points, times)


@dataclass(frozen=True)
class Field:
    """A coefficient or other input of a problem, as a function of position and perhaps time.

    Attributes:
        name: The input's name in error messages, such as "kappa".
        variables: The coordinates, followed by "t" if the input may depend on time.
        definition: An expression tree (for a number or a formula) or a callable.
    """

    name: str
    variables: tuple[str, ...]
    definition: Node | Callable[..., Any]

    @classmethod
    def of(
        cls,
        name: str,
        given: Coefficient,
        variables: Sequence[str],
        alpha: float,
        parameters: Mapping[str, float] = NO_PARAMETERS,
    ) -> "Field":
        """The field for what the user gave. A formula is parsed, and a signature is checked."""
        if isinstance(given, str):
            return cls(name, tuple(variables), parse(given, variables, alpha, name, parameters))
        signature = f"({', '.join(variables)})"
        if not callable(given):
            wanted = f"a finite number, a formula or a callable {signature}"
            return cls(name, tuple(variables), constant(checks.number(name, given, wanted)))
        try:
            names = list(inspect.signature(given).bind(*variables).arguments)
        except TypeError:
            reason = f"must be a callable that takes {signature}, each as an argument of its own."
            remedy = ""
            if name == "source" and "u" in inspect.signature(given).parameters:
                remedy = "A term that depends on u belongs in `reaction`."
            raise DataError(name, reason, remedy, code="callable-signature") from None
        except ValueError:
            names = []  # some built-ins have no signature to check
        if names != list(variables) and sorted(names) == sorted(variables):
            reason = f"must take {signature} in that order, not ({', '.join(names)})."
            raise DataError(name, reason, code="callable-signature")
        return cls(name, tuple(variables), given)

    @property
    def tree(self) -> Node | None:
        """The expression tree, or None for a callable, which cannot be analysed or cached."""
        return self.definition if isinstance(self.definition, Node) else None

    @cached_property
    def constant(self) -> float | None:
        """The value if the field is a number or a formula without variables, and else None."""
        return float(self.tree({})) if self.tree and not self.tree.variables else None

    @property
    def steady(self) -> bool:
        """Whether the field is known not to depend on time. This is never known of a callable."""
        return self.tree is not None and "t" not in self.tree.variables

    @property
    def latex(self) -> str:
        return latex(self.tree) if self.tree else r"\text{a Python function}"

    def with_formula(self, tree: Node) -> "Field":
        """A field with the same name and variables, defined by the formula `tree`."""
        return Field(self.name, self.variables, tree)

    def combined(self, operator: str, other: "Field") -> "Field":
        """The sum ("+") or the product ("*") of two fields of the same variables."""
        if self.tree and other.tree:
            return self.with_formula(Node(operator, (self.tree, other.tree)))

        def at(points: Array, times: Array) -> Array:
            return ARITHMETIC[operator](self(points, times), other(points, times))

        return replace(self, definition=ArrayFunction(at))

    def scaled(self, factor: float) -> "Field":
        return self.combined("*", self.with_formula(constant(factor)))

    def prepare_callable(self, points: Array, times: Array) -> "Field":
        """A copy that knows how to call the user's function, from trial calls at these points.

        See `Caller.detect`. A field that needs no trial is returned as it is.
        """
        if isinstance(self.definition, Node | Caller | ArrayFunction):
            return self
        try:
            return replace(
                self, definition=Caller.detect(self.definition, self.variables, points, times)
            )
        except CallableError as error:
            raise self._data_error(error) from error.__cause__

    def breakpoints(self, variable: str, low: float, high: float) -> Array:
        """The sorted points in (low, high) at which quadrature along `variable` should split.

        They are the jumps and kinks of a formula, and points that resolve its narrow peaks and fast
        waves. None are known for a callable.
        """
        if self.tree is None:
            return np.empty(0)
        try:
            found = breakpoints(self.tree, variable, low, high)
        except TooManySwitches as error:
            raise self._data_error(error) from None
        for node in self.tree.walk():
            # An interpolant of measured data has a kink at each of its knots.
            if len(knots := np.asarray(getattr(node, "knots", ()))) and variable in node.variables:
                found = np.union1d(found, np.extract((knots > low) & (knots < high), knots))
        return found

    def __call__(self, points: Array, times: Array = TIME_ZERO) -> Array:
        """Values at `points` (d, P) and `times` (K,), as (K, P). They need not be finite."""
        if isinstance(self.definition, Node):
            arguments = {**dict(zip("xyz", points[:, None, :], strict=False)), "t": times[:, None]}
            return np.broadcast_to(self.definition(arguments), (len(times), points.shape[1]))
        caller = self.definition
        if not isinstance(caller, Caller | ArrayFunction):
            caller = Caller(caller, self.variables, vectorised=self.variables)
        try:
            return caller(points, times)
        except CallableError as error:
            raise self._data_error(error) from error.__cause__

    def finite_values(
        self, points: Array, times: Array = TIME_ZERO, positive: bool = False
    ) -> Array:
        """The values (K, P). Raises a DataError unless all are finite and, if asked, positive."""
        values = self(points, times)
        if values.size and not (
            values.min() > (0 if positive else -np.inf) and values.max() < np.inf
        ):
            good = np.isfinite(values) & ((values > 0) | (not positive))
            k, p = np.argwhere(~good)[0]
            raise self.value_error(values[k, p], points[:, p], times[k], positive)
        return values

    def check_nonnegative(self, points: Array, times: Array) -> None:
        """Raise a DataError unless all values are finite and at least 0."""
        values = self.finite_values(points, times)
        negative = np.argwhere(values < 0)
        if len(negative):
            k, p = negative[0]
            position = self.format_position(points[:, p], times[k])
            reason = f"must be at least 0, but is {values[k, p]:.4g} at {position}."
            raise DataError(self.name, reason)

    def value_error(
        self, value: float, point: Array, time: float, positive: bool = False
    ) -> DataError:
        """The error for a `value` that is not finite, or not positive, at this point and time."""
        wanted = "positive and finite" if positive else "finite"
        found = "undefined" if np.isnan(value) else f"{value:.4g}"
        return DataError(
            self.name, f"must be {wanted}, but is {found} at {self.format_position(point, time)}."
        )

    def format_position(self, point: Array, time: float) -> str:
        """The point and time as text for a message, such as "x = 0.5, t = 1"."""
        values = (0 if abs(value) < 1e-100 else value for value in (*point, time))
        return ", ".join(f"{n} = {v:.6g}" for n, v in zip(self.variables, values, strict=False))

    def _data_error(self, error: InputError) -> DataError:
        """The same error as a DataError, with this field's name as the subject of its cause."""
        return DataError(self.name, error.cause, error.remedy, code=error.code)
