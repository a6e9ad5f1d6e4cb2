"""The expression tree of a parsed formula, and its evaluation on arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion.formula.functions import FUNCTIONS

VARIABLES = ("x", "y", "z", "t", "u")
ALL_VARIABLES = (*VARIABLES, "s")  # Laplace's s is one only where asked for, and else a free name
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
    """An immutable node of an expression tree. Equal trees have equal hashes.

    Attributes:
        kind: An operator ("+", "neg", "<", "and"), a key of FUNCTIONS, a variable ("x"), or a kind
            of constant ("number", "pi", "e", "alpha" or "parameter").
        operands: The arguments of an operator or a function.
        value: The value of a constant, and None for any other node.
        name: The name of a parameter.
        variables: All variables that occur in this tree.
        depth: The number of levels in this tree.
        size: The number of nodes in this tree.
    """

    kind: str
    operands: tuple["Node", ...] = ()
    value: float | None = None
    name: str = ""
    variables: frozenset[str] = field(init=False, compare=False, repr=False)
    depth: int = field(init=False, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        own = frozenset([self.kind] if self.kind in ALL_VARIABLES else [])
        below = self.operands
        object.__setattr__(self, "variables", own.union(*(node.variables for node in below)))
        object.__setattr__(self, "depth", 1 + max((node.depth for node in below), default=0))
        object.__setattr__(self, "size", 1 + sum(node.size for node in below))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash is stored, because each solve uses trees as cache keys many times."""
        return hash((self.kind, self.operands, self.value, self.name))

    def __getstate__(self) -> dict[str, Any]:
        """Leave the stored hash out of a pickle, since string hashes differ between processes."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    def walk(self) -> Iterator["Node"]:
        """All nodes of the tree, each before its operands."""
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value for these `values` of the variables, which are broadcast against each other.

        A condition gives 1 or 0. Where the formula is undefined, the value is NaN.
        """
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        if self.value is not None:
            return np.float64(self.value)
        if self.kind in ALL_VARIABLES:
            return values[self.kind]
        operands = [operand._evaluate(values) for operand in self.operands]
        if self.kind in CONDITIONS:
            undefined = sum(np.where(np.isnan(operand), np.nan, 0.0) for operand in operands)
            return CONDITIONS[self.kind](*operands) + undefined
        if self.kind not in ARITHMETIC:
            return FUNCTIONS[self.kind].apply(*operands)
        result = ARITHMETIC[self.kind](*operands)
        if self.kind == "*":
            # (x > 1)*sqrt(x - 1) must be 0 where the condition is false, although 0·NaN is NaN.
            for node, factor in zip(self.operands, operands, strict=True):
                if node.kind in CONDITIONS or node.kind == "heaviside":
                    result = np.where(factor == 0, 0.0, result)
        return result


def constant(value: float) -> Node:
    return Node("number", value=float(value))


ZERO, ONE = constant(0), constant(1)
UNDEFINED = Node("/", (ZERO, ZERO))  # evaluates to NaN
