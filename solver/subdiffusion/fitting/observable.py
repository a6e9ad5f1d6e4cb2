"""What was measured: the value, the mean or the total of u, or a formula in one of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.formula import FormulaError, Node, parse, unknown_names

# The name of a quantity as a whole word. A digit may come before it, as in "2mean".
QUANTITY = re.compile(r"(?<![^\W\d])(value|mean|total)\b", re.IGNORECASE)
EXPECTED = "'value', 'mean' or 'total', or a formula in one of them, such as 'a*mean + b'"


@dataclass(frozen=True)
class Observable:
    """The argument `measured` of a fit, such as the `text` "a*mean + b" of the `quantity` mean."""

    text: str
    quantity: str

    @classmethod
    def of(cls, measured: Any) -> "Observable":
        quantities = QUANTITY.findall(measured) if isinstance(measured, str) else []
        if len({name.lower() for name in quantities}) != 1:
            raise checks.refusal("measured", measured, EXPECTED)
        return cls(measured.strip(), quantities[0].lower())

    @property
    def _formula(self) -> str:
        """The text with u for the quantity, padded so that a parse error points at its position."""
        return QUANTITY.sub(lambda word: "u".center(len(word[0])), self.text)

    def undefined_names(self, parameters: Mapping[str, float]) -> tuple[str, ...]:
        """The names in the formula that are neither built in nor among the `parameters`."""
        return unknown_names(self._formula, parameters)

    def tree(self, alpha: float, parameters: Mapping[str, float]) -> Node:
        """The parsed formula, in which the variable u stands for the quantity."""
        if self.text.lower() == self.quantity:
            return Node("u")
        try:
            return parse(self._formula, ("u", "t"), alpha, "measured", parameters)
        except FormulaError as error:
            raise FormulaError(error.reason, self.text, error.position, "measured") from None

    def __call__(self, u: Array, t: Array, alpha: float, parameters: Mapping[str, float]) -> Array:
        """The formula's values (P,), where the quantity is `u` (P,) at the times `t` (P,)."""
        return np.broadcast_to(self.tree(alpha, parameters)({"u": u, "t": t}), u.shape)
