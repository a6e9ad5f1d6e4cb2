"""Split a formula into tokens. Every spelling of an operator or a name gets one standard kind."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from subdiffusion.formula.errors import FormulaError
from subdiffusion.formula.parameters import GREEK
from subdiffusion.formula.text.normalising import normalise_text
from subdiffusion.formula.text.words import Vocabulary

MAX_LENGTH = 1000  # characters in a formula

_SIZES = [size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")]
# The kind of token for each LaTeX command. Commands for size and spacing map to "" and are dropped.
LATEX = {
    **dict.fromkeys(("left", "right", *_SIZES, "displaystyle", "textstyle", "rm"), ""),
    **dict.fromkeys((",", ";", ":", "!", " ", "quad", "qquad"), ""),
    **dict.fromkeys(("frac", "tfrac", "dfrac", "cfrac"), "frac"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("lvert", "rvert", "vert"), "|"),
    **{"cdot": "*", "times": "*", "ast": "*", "div": "/", "bmod": "%", "{": "{", "}": "}"},
    **{"lt": "<", "gt": ">", "ne": "!=", "neq": "!=", "in": "∈", "infty": "∞"},
    **{"notin": "∉", "cup": "∪"},
    **{"land": "and", "wedge": "and", "lor": "or", "vee": "or", "neg": "not", "lnot": "not"},
    **{"begin": "begin", "end": "end of cases", "\\": "row", "cr": "row"},
}
# Other spellings of operators, each with its kind.
OPERATORS = {"**": "^", "&": "and", "&&": "and", "~": "not", "!": "not", "~=": "!="}
# Patterns of syntax that is not supported, each with its message. They are checked first, because
# such a text would otherwise fail with a misleading error about some other part.
UNSUPPORTED_SYNTAX = {
    r"^\s*(?:@\s*\(|lambda\b[\w\s,]*:|[\w\s,()]*->|Function\[)": (
        "Write only the function's body, in x, y, z and t."
    ),
    r"^\s*Expression\s*\(|^\s*[\"']": "Write only what stands between the quotes.",
    r"(?<![<>=!~])=(?!=)": (
        "Write only what stands right of the = sign; to compare, use <=, >= or ==."
    ),
    r"//": "a//b is floor(a/b) in Python and a/b in Julia: write one of those.",
    r"\.\^[\w.]+(?<!\.)\.?\^|\^[\w.]*[^\W\d]\.\^": (
        "MATLAB reads a.^b.^c as (a^b)^c, and Julia as a^(b^c): write the brackets."
    ),
}

_TOKEN = re.compile(
    r"""(?P<space>\s+)
      | (?P<indicator>(?:\\chi|chi|[χ1I])\s*_\s*(?=[\[(]|\{(?![^\W_]+\})))
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | \\(?P<latex>[A-Za-z]+|.)
      | (?P<word>[^\W\d_]+)
      | (?:\.(?=[-+*/^<>=!&|%]))?(?P<sign>\*\*|&&|[<>=!~]=|[-+*/^<>()\[\]{},|&~!_%?:∈∉∪∞])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """A number, a name or an operator. The parser goes by `kind`, and messages quote `text`."""

    kind: str  # "number", "parameter", "unknown", "end", or a name or operator in standard form
    text: str
    position: int  # in the text as it was typed
    word: str = ""  # the run of letters that a name is part of


def tokenize(text: str, parameters: Iterable[str] = ()) -> list[Token]:
    """The tokens of `text`, closed by one of the kind "end". `parameters` are the user's names."""
    return list(_tokens(text, tuple(parameters)))


@lru_cache(maxsize=256)  # dragging a slider parses the same texts again and again
def _tokens(text: str, parameters: tuple[str, ...]) -> list[Token]:
    if len(text) > MAX_LENGTH:
        reason = f"A formula may have {MAX_LENGTH} characters, and this has {len(text)}."
        raise FormulaError(reason, text[: 2 * MAX_LENGTH], MAX_LENGTH)
    plain, origins = normalise_text(text)
    for pattern, reason in UNSUPPORTED_SYNTAX.items():
        if unsupported := re.search(pattern, plain):
            raise FormulaError(reason, text, origins[unsupported.start()])
    tokens: list[Token] = []
    vocabulary, at = Vocabulary(parameters), 0
    while at < len(plain):
        match = _TOKEN.match(plain, at)
        if match is None:
            if any(token.kind == "unknown" for token in tokens):
                break  # the parser will report the unknown name, which comes first
            reason = f"The character {plain[at]!r} has no meaning in a formula."
            raise FormulaError(reason, text, origins[at])
        group, position, at = match.lastgroup or "", origins[at], match.end()
        found = match[group]
        if group in ("number", "indicator"):
            tokens.append(Token(group, found, position))
        elif group == "sign":
            tokens.append(Token(OPERATORS.get(found, found), found, position))
        elif group == "latex" and found in LATEX:
            if LATEX[found]:
                tokens.append(Token(LATEX[found], match[0], position))
        elif group != "space":
            at -= len(found)
            names = vocabulary.split(plain, at)
            if group == "latex" and names[0][0] == "unknown" and found not in GREEK:
                reason = f"The LaTeX command {match[0][:30]} has no meaning in a formula."
                raise FormulaError(reason, text, position)
            word = "".join(typed for _, typed in names)
            for kind, typed in names:
                tokens.append(Token(kind, typed, origins[at], word))
                at += len(typed)
    return [*tokens, Token("end", "", len(text))]
