"""Inspect the tokens of a formula without parsing it, for unknown names and likely misreadings."""

import re
from collections.abc import Mapping
from itertools import pairwise

from subdiffusion.formula.text.cursor import BRACKETS
from subdiffusion.formula.text.parser import NO_PARAMETERS
from subdiffusion.formula.text.tokens import FormulaError, Token, tokenize
from subdiffusion.formula.text.words import could_be_parameter
from subdiffusion.remarks import Remark, warning

CAPITAL_T = warning(
    "T was read as the time t.",
    "If it is a constant, such as a temperature or the final time, give its value as a parameter.",
    code="capital-t",
)
INDEX_FROM_ZERO = warning(
    "x[1] was read as y, and x[2] as z: indices count from 0.", code="index-from-zero"
)


def unknown_names(text: str, parameters: Mapping[str, float] = NO_PARAMETERS) -> tuple[str, ...]:
    """The words of `text` that could be parameters and are not among `parameters`, in order.

    >>> unknown_names("r u (1 - u/K) + c_0 sin(x)", {"r": 1})
    ('K', 'c_0')
    """
    names = (
        could_be_parameter(token.text, after.kind in BRACKETS)
        for token, after in pairwise(_tokens(text, parameters))
        if token.kind == "unknown"
    )
    return tuple(dict.fromkeys(filter(None, names)))


def ambiguity_warnings(
    text: str, parameters: Mapping[str, float] = NO_PARAMETERS
) -> tuple[Remark, ...]:
    """Warnings on parts of `text` that may be read in another way than the user meant.

    >>> [remark.code for remark in ambiguity_warnings("1 + (T > 273)")]
    ['capital-t']
    >>> ambiguity_warnings("1 + (T > 273)", {"T": 300})
    ()
    """
    tokens = _tokens(text, parameters)
    indices = set(re.findall(r"x \[ (\d) \]", " ".join(token.text for token in tokens)))
    found = []
    if any(token.kind == "t" and token.text == "T" for token in tokens):
        found.append(CAPITAL_T)
    if indices and "0" not in indices:
        found.append(INDEX_FROM_ZERO)
    return tuple(found)


def _tokens(text: str, parameters: Mapping[str, float]) -> list[Token]:
    """The tokens, or none if the text has an error. Reporting that is left to `parse`."""
    try:
        return tokenize(text, parameters)
    except FormulaError:
        return []
