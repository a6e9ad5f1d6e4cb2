"""What a text says before it is parsed: the names that it lacks, and doubts on its meaning."""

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
FROM_ZERO = warning(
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


def notes(text: str, parameters: Mapping[str, float] = NO_PARAMETERS) -> tuple[Remark, ...]:
    """Remarks on how `text` is read with `parameters`, where something else may be meant.

    >>> len(notes("1 + (T > 273)")), len(notes("1 + (T > 273)", {"T": 300}))
    (1, 0)
    """
    tokens = _tokens(text, parameters)
    indices = set(re.findall(r"x \[ (\d) \]", " ".join(token.text for token in tokens)))
    doubts = {
        CAPITAL_T: any(token.kind == "t" and token.text == "T" for token in tokens),
        FROM_ZERO: bool(indices) and "0" not in indices,
    }
    return tuple(note for note, holds in doubts.items() if holds)


def _tokens(text: str, parameters: Mapping[str, float]) -> list[Token]:
    try:
        return tokenize(text, parameters)
    except FormulaError:
        return []
