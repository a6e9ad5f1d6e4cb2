"""A parsed formula, and its value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.formula.functions import FUNCTIONS

VARIABLES = ("x", "y", "z", "t", "u")
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
CONDITIONS: dict[str, Any] = {
    **COMPARISONS,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}
ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
}


@dataclass(frozen=True)
class Node:
    """An operator or function with its operands, a variable, or a constant with its value.

    A parameter is a constant of the kind "parameter" that has a `name` too.
    """

    kind: str
    operands: tuple["Node", ...] = ()
    value: float | None = None
    name: str = ""
    variables: frozenset[str] = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        own = frozenset([self.kind] if self.kind in VARIABLES else [])
        below = self.operands
        object.__setattr__(self, "variables", own.union(*(node.variables for node in below)))
        object.__setattr__(self, "depth", 1 + max((node.depth for node in below), default=0))
        object.__setattr__(self, "size", 1 + sum(node.size for node in below))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, as trees key the cache many times in each solve."""
        return hash((self.kind, self.operands, self.value, self.name))

    def __getstate__(self) -> dict[str, Any]:
        """Without the hash, which is another in each process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value, broadcast over the variables in use. Undefined values come back as NaN."""
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        if self.value is not None:
            return np.float64(self.value)
        if self.kind in VARIABLES:
            return values[self.kind]
        operands = [operand._evaluate(values) for operand in self.operands]
        if self.kind in CONDITIONS:
            undefined = sum(np.where(np.isnan(operand), np.nan, 0.0) for operand in operands)
            return CONDITIONS[self.kind](*operands) + undefined
        if self.kind not in ARITHMETIC:
            return FUNCTIONS[self.kind].apply(*operands)
        result = ARITHMETIC[self.kind](*operands)
        if self.kind == "*":
            # (x > 1)*sqrt(x - 1) means zero where the switch is off, not 0·NaN.
            for node, factor in zip(self.operands, operands, strict=True):
                if node.kind in CONDITIONS or node.kind == "heaviside":
                    result = np.where(factor == 0, 0.0, result)
        return result


def constant(value: float) -> Node:
    return Node("number", value=float(value))


ZERO, ONE = constant(0), constant(1)
UNDEFINED = Node("/", (ZERO, ZERO))
