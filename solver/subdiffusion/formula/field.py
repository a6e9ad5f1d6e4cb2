"""A datum of the problem, be it a number, a formula or a callable, behind one face."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.formula import Node, parse
from subdiffusion.formula.latex import latex
from subdiffusion.formula.structure import breakpoints
from subdiffusion.formula.tree import constant

Datum = float | str | Callable[..., Any]

AT_START = np.zeros(1)


class DataError(ValueError):
    """A datum that takes a value it must not. `name` is the argument that gave it."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name, reason)
        self.name, self.reason = name, reason

    def __str__(self) -> str:
        return f"{self.name} {self.reason}"


@dataclass(frozen=True)
class Field:
    """A function of `variables`: the coordinates, then t if it may depend on time."""

    name: str
    variables: tuple[str, ...]
    rule: Node | Callable[..., Any]

    @classmethod
    def of(cls, name: str, datum: Datum, variables: Sequence[str], alpha: float) -> "Field":
        if isinstance(datum, str):
            return cls(name, tuple(variables), parse(datum, variables, alpha, name))
        signature = f"({', '.join(variables)})"
        if not callable(datum):
            wanted = f"a finite number, a formula or a callable {signature}"
            return cls(name, tuple(variables), constant(checks.number(name, datum, wanted)))
        try:
            names = list(inspect.signature(datum).bind(*variables).arguments)
        except TypeError:
            raise DataError(name, f"must be a callable that takes {signature}.") from None
        except ValueError:
            names = []  # some built-ins have no signature to check
        if names != list(variables) and sorted(names) == sorted(variables):
            raise DataError(name, f"must take {signature} in that order, not ({', '.join(names)}).")
        return cls(name, tuple(variables), datum)

    @property
    def tree(self) -> Node | None:
        """The formula; None for a callable, whose behaviour no key can pin down."""
        return self.rule if isinstance(self.rule, Node) else None

    @property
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

    def breaks(self, variable: str, low: float, high: float) -> Array:
        return breakpoints(self.tree, variable, low, high) if self.tree else np.empty(0)

    def __call__(self, points: Array, times: Array = AT_START) -> Array:
        """Values at `points` (d, P) and `times` (K,), as (K, P). They need not be finite."""
        shape = (len(times), points.shape[1])
        arguments = {**dict(zip("xyz", points[:, None, :], strict=False)), "t": times[:, None]}
        if isinstance(self.rule, Node):
            return np.broadcast_to(self.rule(arguments), shape)
        flat = [np.broadcast_to(arguments[name], shape).flatten() for name in self.variables]
        with np.errstate(all="ignore"):
            values = _call_on_arrays(self.rule, flat)
        if values.dtype.kind not in "biuf" or values.shape not in ((), flat[0].shape):
            found = f"{values.dtype} values of shape {values.shape} for {flat[0].size} points"
            raise DataError(self.name, f"must give one real number for each point, not {found}.")
        return np.broadcast_to(values.astype(float, copy=False), flat[0].shape).reshape(shape)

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

    def refusal(self, value: float, point: Array, time: float, positive: bool = False) -> DataError:
        wanted = "positive and finite" if positive else "finite"
        found = "undefined" if np.isnan(value) else f"{value:.4g}"
        return DataError(
            self.name, f"must be {wanted}, but is {found} at {self.place(point, time)}."
        )

    def place(self, point: Array, time: float) -> str:
        values = (0 if abs(value) < 1e-100 else value for value in (*point, time))
        return ", ".join(f"{n} = {v:.6g}" for n, v in zip(self.variables, values, strict=False))


def _call_on_arrays(function: Callable[..., Any], arguments: list[Array]) -> Array:
    try:
        return np.asarray(function(*arguments))
    except (TypeError, ValueError):  # written for single numbers, with `if` or `math`

        def single(*values: float) -> Any:
            try:
                return function(*map(np.float64, values))
            except (ArithmeticError, ValueError):
                return np.nan

        return np.array(list(map(single, *arguments)))
