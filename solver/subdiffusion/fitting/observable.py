"""What was measured: a value, a mean, a total or a flux of u, or a formula in one of them."""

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
FLUX = re.compile(r"(?<![^\W\d])flux_(\w+)", re.IGNORECASE)
CONDITION = re.compile("[<>≤≥]")
EXPECTED = (
    "'value', 'mean', 'total', a flux such as 'flux_right', a mean over a region such as "
    "'mean(x < 0.2)', or a formula in one of them, such as 'a*mean + b'"
)


@dataclass(frozen=True)
class Observable:
    """The argument `measured` of a fit, such as the `text` "a*mean + b" of the `quantity` mean.

    `formula` is the text with u for the quantity, padded so that a parse error points at its
    position. `where` is the part of the boundary for a flux, and else any region's condition.
    """

    text: str
    quantity: str
    formula: str
    where: str = ""

    @classmethod
    def of(cls, measured: Any) -> "Observable":
        text = formula = measured.strip() if isinstance(measured, str) else ""
        found = set()
        # Beside another quantity, a name such as flux_in is a parameter.
        for word in list(QUANTITY.finditer(text)) or FLUX.finditer(text):
            if word.re is FLUX:
                quantity, where, end = "flux", word[1], word.end()
            else:
                quantity, (where, end) = word[1].lower(), _region_after(text, word)
            found.add((quantity, where))
            formula = formula[: word.start()] + "u".center(end - word.start()) + formula[end:]
        if len(found) != 1:
            raise checks.refusal("measured", measured, EXPECTED)
        return cls(text, quantity, formula, where)

    @property
    def region(self) -> str:
        return "" if self.quantity == "flux" else self.where

    def undefined_names(self, parameters: Mapping[str, float]) -> tuple[str, ...]:
        """The names in the formula that are neither built in nor among the `parameters`."""
        return unknown_names(f"{self.formula} + {self.region or 0}", parameters)

    def tree(self, alpha: float, parameters: Mapping[str, float]) -> Node:
        """The parsed formula, in which the variable u stands for the quantity."""
        if self.formula.strip() == "u":
            return Node("u")
        try:
            return parse(self.formula, ("u", "t"), alpha, "measured", parameters)
        except FormulaError as error:
            raise FormulaError(error.reason, self.text, error.position, "measured") from None

    def __call__(self, u: Array, t: Array, alpha: float, parameters: Mapping[str, float]) -> Array:
        """The formula's values (P,), where the quantity is `u` (P,) at the times `t` (P,)."""
        return np.broadcast_to(self.tree(alpha, parameters)({"u": u, "t": t}), u.shape)


def _region_after(text: str, word: re.Match[str]) -> tuple[str, int]:
    """The condition in brackets after a mean or a total, if any, and where it ends.

    Brackets with no condition on a coordinate, as in "mean (t < 5)", are a factor.
    """
    rest, depth = text[word.end() :], 0
    if word[1].lower() != "value" and rest.lstrip().startswith("("):
        for index, character in enumerate(rest):
            depth += (character == "(") - (character == ")")
            if character == ")" and not depth:
                inside = rest[: index + 1].strip()
                if CONDITION.search(inside) and re.search(
                    r"(?<![^\W\d])[xyz](?![A-Za-z_])", inside
                ):
                    return inside, word.end() + index + 1
                break
    return "", word.end()
