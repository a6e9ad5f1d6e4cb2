"""What an instrument shows: the value, the mean or the total, or a formula of one of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.formula import FormulaError, Node, parse, unknown_names

QUANTITY = re.compile(r"(?<![^\W\d])(value|mean|total)\b", re.IGNORECASE)
WANTED = "'value', 'mean' or 'total', or a formula in one of them, such as 'a*mean + b'"


@dataclass(frozen=True)
class Gauge:
    text: str
    quantity: str

    @classmethod
    def of(cls, measured: Any) -> "Gauge":
        named = QUANTITY.findall(measured) if isinstance(measured, str) else []
        if len({name.lower() for name in named}) != 1:
            raise checks.refusal("measured", measured, WANTED)
        return cls(measured.strip(), named[0].lower())

    @property
    def _formula(self) -> str:
        """With u for the quantity, and every other letter in its place."""
        return QUANTITY.sub(lambda word: "u".center(len(word[0])), self.text)

    def lacking(self, parameters: Mapping[str, float]) -> tuple[str, ...]:
        return unknown_names(self._formula, parameters)

    def tree(self, alpha: float, parameters: Mapping[str, float]) -> Node:
        if self.text.lower() == self.quantity:
            return Node("u")
        try:
            return parse(self._formula, ("u", "t"), alpha, "measured", parameters)
        except FormulaError as error:
            raise FormulaError(error.reason, self.text, error.position, "measured") from None

    def __call__(self, u: Array, t: Array, alpha: float, parameters: Mapping[str, float]) -> Array:
        return np.broadcast_to(self.tree(alpha, parameters)({"u": u, "t": t}), u.shape)
