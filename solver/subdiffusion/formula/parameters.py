"""Named parameters: which names are free, how each may be typed, and how it is typeset."""

import re
import unicodedata
from collections.abc import Iterable

from subdiffusion.formula.forms import FORMS
from subdiffusion.formula.functions import FUNCTIONS, SPELLINGS
from subdiffusion.formula.tree import VARIABLES

KEYWORDS = ("and", "or", "not", "if", "else", "true", "false")
BUILT_IN = (*FUNCTIONS, *FORMS, *SPELLINGS, *VARIABLES, *KEYWORDS, "pi", "e", "alpha")
MAX_NAME = 30

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}


def check_parameter_name(name: str) -> None:
    """Raise a ValueError unless `name` can stand for a parameter in a formula.

    Built-in names are read in any letter case, so each case is taken. The exception is T.

    >>> check_parameter_name("k_on")
    >>> check_parameter_name("Pi")
    Traceback (most recent call last):
    ValueError: parameters: 'Pi' would hide the built-in name pi. Choose another, such as 'Pi0'.
    """
    plain = unicodedata.normalize("NFKC", name) if isinstance(name, str) else ""
    if not (plain.isidentifier() and all(plain.split("_")) and len(plain) <= MAX_NAME):
        raise ValueError(
            f"parameters: {name!r} is no name. A name is a letter, then letters, digits or single "
            f"underscores, {MAX_NAME} at most, as in 'D', 'c0' or 'k_on'."
        )
    if plain.lower() in BUILT_IN and plain != "T":
        hidden = SPELLINGS.get(plain.lower(), plain.lower())
        raise ValueError(
            f"parameters: {name!r} would hide the built-in name {hidden}. "
            f"Choose another, such as {name + '0'!r}."
        )


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Each way to type a parameter, with its name: tau0 is also τ0, τ_0 and tau_{0}."""
    exact = {unicodedata.normalize("NFKC", name): name for name in names}
    others: dict[str, str] = {}
    for plain, name in exact.items():
        stem, index = _stem_and_index(plain)
        endings = [f"_{index}", f"_{{{index}}}", *[index] * index.isdigit()] if index else [""]
        if index in GREEK or index in GREEK_NAMES:
            word = GREEK_NAMES.get(index, index)
            for typed in (word, GREEK[word], f"\\{word}"):
                endings += [f"_{typed}", f"_{{{typed}}}"]
        for start in (stem, GREEK.get(stem, stem), GREEK_NAMES.get(stem, stem)):
            others |= {start + ending: name for ending in endings}
    return {typed: name for typed, name in others.items() if typed.lower() not in BUILT_IN} | exact


def typeset(name: str) -> str:
    """A parameter's name in LaTeX."""
    stem, index = _stem_and_index(unicodedata.normalize("NFKC", name))
    symbol = _symbol(stem)
    if symbol == stem and len(stem) > 1:
        symbol = rf"\mathrm{{{stem}}}"
    if not index:
        return symbol
    below = ",".join(map(_symbol, index.split("_")))
    return f"{symbol}_{below}" if len(below) == 1 else f"{symbol}_{{{below}}}"


def _symbol(word: str) -> str:
    name = GREEK_NAMES.get(word, word)
    return f"\\{name}" if name in GREEK else word


def _stem_and_index(name: str) -> tuple[str, str]:
    stem, _, index = name.partition("_")
    numbered = re.fullmatch(r"(\D+)([0-9]+)", name)
    return (numbered[1], numbered[2]) if numbered and not index else (stem, index)
