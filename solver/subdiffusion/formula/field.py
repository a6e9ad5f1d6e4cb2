"""A datum of the problem, be it a number, a formula or a callable, behind one face."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import ArgumentError
from subdiffusion.formula import Node, parse
from subdiffusion.formula.callables import Caller, Unreadable
from subdiffusion.formula.features.locating import TooManySwitches
from subdiffusion.formula.features.structure import breakpoints
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.text.parser import NO_PARAMETERS
from subdiffusion.formula.tree import ARITHMETIC, constant

Coefficient = float | str | Callable[..., Any]

AT_START = np.zeros(1)


class DataError(ArgumentError):
    """A coefficient or other input of a problem that takes a value which it must not."""

    code = "invalid-data"


@dataclass(frozen=True)
class OnGrid:
    """A function of our own that is called as a field is, with points and times."""

    function: Callable[[Array, Array], Array]

    def __call__(self, points: Array, times: Array) -> Array:
        return self.function(points, times)


@dataclass(frozen=True)
class Field:
    """A function of `variables`: the coordinates, then t if it may depend on time."""

    name: str
    variables: tuple[str, ...]
    rule: Node | Callable[..., Any]

    @classmethod
    def of(
        cls,
        name: str,
        datum: Coefficient,
        variables: Sequence[str],
        alpha: float,
        parameters: Mapping[str, float] = NO_PARAMETERS,
    ) -> "Field":
        if isinstance(datum, str):
            return cls(name, tuple(variables), parse(datum, variables, alpha, name, parameters))
        signature = f"({', '.join(variables)})"
        if not callable(datum):
            wanted = f"a finite number, a formula or a callable {signature}"
            return cls(name, tuple(variables), constant(checks.number(name, datum, wanted)))
        try:
            names = list(inspect.signature(datum).bind(*variables).arguments)
        except TypeError:
            reason = f"must be a callable that takes {signature}, each as an argument of its own."
            if name == "source" and "u" in inspect.signature(datum).parameters:
                reason += " A term that holds u belongs in `reaction`."
            raise DataError(name, reason) from None
        except ValueError:
            names = []  # some built-ins have no signature to check
        if names != list(variables) and sorted(names) == sorted(variables):
            raise DataError(name, f"must take {signature} in that order, not ({', '.join(names)}).")
        return cls(name, tuple(variables), datum)

    @property
    def tree(self) -> Node | None:
        """The formula; None for a callable, whose behaviour no key can pin down."""
        return self.rule if isinstance(self.rule, Node) else None

    @cached_property
    def constant(self) -> float | None:
        return float(self.tree({})) if self.tree and not self.tree.variables else None

    @property
    def steady(self) -> bool:
        return self.tree is not None and "t" not in self.tree.variables

    @property
    def latex(self) -> str:
        return latex(self.tree) if self.tree else r"\text{a Python function}"

    def part(self, tree: Node) -> "Field":
        return Field(self.name, self.variables, tree)

    def combined(self, operator: str, other: "Field") -> "Field":
        """The sum ("+") or the product ("*") of two fields of the same variables."""
        if self.tree and other.tree:
            return self.part(Node(operator, (self.tree, other.tree)))

        def at(points: Array, times: Array) -> Array:
            return ARITHMETIC[operator](self(points, times), other(points, times))

        return replace(self, rule=OnGrid(at))

    def scaled(self, factor: float) -> "Field":
        return self.combined("*", self.part(constant(factor)))

    def tried(self, points: Array, times: Array) -> "Field":
        """The field, with the way to call its callable found by a trial at these places."""
        if isinstance(self.rule, Node | Caller | OnGrid):
            return self
        try:
            return replace(self, rule=Caller.tried(self.rule, self.variables, points, times))
        except Unreadable as fault:
            raise DataError(self.name, str(fault)) from fault.__cause__

    def breaks(self, variable: str, low: float, high: float) -> Array:
        """Where the formula may jump, kink or peak as `variable` goes from `low` to `high`."""
        if self.tree is None:
            return np.empty(0)
        try:
            found = breakpoints(self.tree, variable, low, high)
        except TooManySwitches as fault:
            raise DataError(self.name, str(fault)) from None
        for node in self.tree.walk() if variable == "x" else ():
            if len(knots := np.asarray(getattr(node, "knots", ()))):  # of measured data
                found = np.union1d(found, knots[(knots > low) & (knots < high)])
        return found

    def __call__(self, points: Array, times: Array = AT_START) -> Array:
        """Values at `points` (d, P) and `times` (K,), as (K, P). They need not be finite."""
        if isinstance(self.rule, Node):
            arguments = {**dict(zip("xyz", points[:, None, :], strict=False)), "t": times[:, None]}
            return np.broadcast_to(self.rule(arguments), (len(times), points.shape[1]))
        caller = self.rule
        if not isinstance(caller, Caller | OnGrid):
            caller = Caller(caller, self.variables, together=self.variables)
        try:
            return caller(points, times)
        except Unreadable as fault:
            raise DataError(self.name, str(fault)) from fault.__cause__

    def finite(self, points: Array, times: Array = AT_START, positive: bool = False) -> Array:
        """The values, or a DataError that says where the first bad one lies."""
        values = self(points, times)
        if values.size and not (
            values.min() > (0 if positive else -np.inf) and values.max() < np.inf
        ):
            good = np.isfinite(values) & ((values > 0) | (not positive))
            k, p = np.argwhere(~good)[0]
            raise self.refusal(values[k, p], points[:, p], times[k], positive)
        return values

    def nonnegative(self, points: Array, times: Array) -> None:
        values = self.finite(points, times)
        for k, p in np.argwhere(values < 0)[:1]:
            place = self.place(points[:, p], times[k])
            raise DataError(self.name, f"must be at least 0, but is {values[k, p]:.4g} at {place}.")

    def refusal(self, value: float, point: Array, time: float, positive: bool = False) -> DataError:
        wanted = "positive and finite" if positive else "finite"
        found = "undefined" if np.isnan(value) else f"{value:.4g}"
        return DataError(
            self.name, f"must be {wanted}, but is {found} at {self.place(point, time)}."
        )

    def place(self, point: Array, time: float) -> str:
        values = (0 if abs(value) < 1e-100 else value for value in (*point, time))
        return ", ".join(f"{n} = {v:.6g}" for n, v in zip(self.variables, values, strict=False))
