"""Text → tokens. Every other spelling of a sign or a name ends here."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from subdiffusion.formula.words import Vocabulary

MAX_LENGTH = 1000

SIGNS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("$\u200b\u2061\u2062\ufeff", " "),
    **{"≠": "!=", "√": " sqrt ", "∣": "|", "ˆ": "^", "∧": "&", "∨": " or "},
}
LATEX = {
    **dict.fromkeys(("left", "right", "big", "bigl", "bigr", ",", ";", "!", " ", "quad"), ""),
    **dict.fromkeys(("frac", "tfrac", "dfrac"), "frac"),
    **{"cdot": "*", "times": "*", "le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!="},
    **{"{": "{", "}": "}", "lvert": "|", "rvert": "|"},
}
OPERATORS = {"**": "^", "&": "and", "&&": "and", "~": "not"}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟᵅˣʸᶻᵗ"
RAISED = dict(zip(SUPERSCRIPTS, "0123456789+-()/αxyzt", strict=True))

_TOKEN = re.compile(
    r"""(?P<space>\s+|(?:np|numpy|math|scipy\.special|scipy|special)\.(?=[a-z]))
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)
      | \\(?P<latex>[a-z]+|.)
      | (?P<word>[^\W\d_]+)
      | (?P<sign>\*\*|&&|[<>=!]=|[-+*/^<>()\[\]{},|&~_%])""",
    re.VERBOSE | re.IGNORECASE,
)


class FormulaError(ValueError):
    """A formula that cannot be read. `position` counts characters of `text` from 0."""

    def __init__(self, reason: str, text: str, position: int, name: str = "formula") -> None:
        super().__init__(reason, text, position, name)
        self.reason, self.text, self.position, self.name = reason, text, position, name

    @property
    def excerpt(self) -> str:
        """The text around the fault, with a mark before it."""
        before, after = self.text[: self.position], self.text[self.position :]
        return f"{'…' * (len(before) > 24)}{before[-24:]}▸{after[:24]}{'…' * (len(after) > 24)}"

    def __str__(self) -> str:
        return f"{self.name}: {self.reason} At character {self.position + 1}: {self.excerpt}"


class Token(NamedTuple):
    kind: str  # "number", "parameter", "unknown", "end", or the plain spelling of a name or sign
    text: str
    position: int
    word: str = ""  # the run of letters that a name is part of


def tokenize(text: str, parameters: Iterable[str] = ()) -> list[Token]:
    if len(text) > MAX_LENGTH:
        reason = f"A formula may have {MAX_LENGTH} characters, and this has {len(text)}."
        raise FormulaError(reason, text[: 2 * MAX_LENGTH], MAX_LENGTH)
    pieces = list(_plain_pieces(text))
    plain = "".join(piece for piece, _ in pieces)
    origins = [position for piece, position in pieces for _ in piece]
    if equals := re.search(r"(?<![<>=!])=(?!=)", plain):
        reason = "Write only what stands right of the = sign; to compare, use <=, >= or ==."
        raise FormulaError(reason, text, origins[equals.start()])
    tokens: list[Token] = []
    vocabulary, at = Vocabulary(parameters), 0
    while at < len(plain):
        match = _TOKEN.match(plain, at)
        if match is None:
            if any(token.kind == "unknown" for token in tokens):
                break  # the earlier fault is the one to report
            reason = f"The character {plain[at]!r} has no meaning in a formula."
            raise FormulaError(reason, text, origins[at])
        found = match[match.lastgroup or 0]
        if match.lastgroup == "number":
            tokens.append(Token("number", found, origins[at]))
        elif match.lastgroup == "sign":
            tokens.append(Token(OPERATORS.get(found, found), found, origins[at]))
        elif match.lastgroup == "latex" and found in LATEX:
            tokens += [Token(LATEX[found], found, origins[at])] if LATEX[found] else []
        elif match.lastgroup != "space":
            at = match.end() - len(found)
            names = vocabulary.split(plain, at)
            word = "".join(typed for _, typed in names)
            for kind, typed in names:
                tokens.append(Token(kind, typed, origins[at], word))
                at += len(typed)
            continue
        at = match.end()
    return [*tokens, Token("end", "", len(text))]


def _plain_pieces(text: str) -> Iterator[tuple[str, int]]:
    """Each character in plain signs, with its place in the text."""
    for position, character in enumerate(text):
        if character in RAISED:
            opens = position == 0 or text[position - 1] not in RAISED
            closes = text[position + 1 : position + 2] not in RAISED
            yield "^(" * opens + RAISED[character] + ")" * closes, position
        elif unicodedata.decomposition(character).startswith("<fraction>"):
            if text[:position].rstrip()[-1:].isdigit():
                reason = f"A number before {character} could be added or multiplied: write + or *."
                raise FormulaError(reason, text, position)
            yield f"({unicodedata.normalize('NFKC', character).replace('⁄', '/')})", position
        else:
            normal = unicodedata.normalize("NFKC", character)
            yield "".join(SIGNS.get(part, part) for part in normal), position
