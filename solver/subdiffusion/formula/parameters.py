"""The names of parameters: which are allowed, how each may be typed, and how it is typeset."""

import re
import unicodedata
from collections.abc import Iterable

from subdiffusion.errors import InputError
from subdiffusion.formula.functions import FUNCTIONS, SPELLINGS
from subdiffusion.formula.macros import MACROS
from subdiffusion.formula.tree import VARIABLES

KEYWORDS = ("and", "or", "not", "if", "else", "true", "false")
BUILT_IN = (*FUNCTIONS, *MACROS, *SPELLINGS, *VARIABLES, *KEYWORDS, "pi", "e", "alpha")
MAX_NAME = 30  # characters in a parameter's name

_LOWER_CASE = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER_CASE = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(
    zip(f"{_LOWER_CASE} {_UPPER_CASE}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True)
)
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}


def check_parameter_name(name: str) -> None:
    """Raise an InputError unless `name` can stand for a parameter in a formula.

    Built-in names are read in any letter case, so they are reserved in every case. The exception is
    T, which may name a parameter although t is the time.

    >>> check_parameter_name("k_on")
    >>> check_parameter_name("Pi")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    subdiffusion.errors.InputError: The parameter 'Pi' would hide the built-in name pi. Choose ...
    """
    normalised = unicodedata.normalize("NFKC", name) if isinstance(name, str) else ""
    if not (
        normalised.isidentifier() and all(normalised.split("_")) and len(normalised) <= MAX_NAME
    ):
        raise InputError(
            f"{name!r} is not a valid name for a parameter.",
            "A name is a letter, then letters, digits or single underscores, "
            f"{MAX_NAME} at most, as in 'D', 'c0' or 'k_on'.",
            code="invalid-parameter-name",
        )
    if normalised.lower() in BUILT_IN and normalised != "T":
        hidden = SPELLINGS.get(normalised.lower(), normalised.lower())
        raise InputError(
            f"The parameter {name!r} would hide the built-in name {hidden}.",
            f"Choose another, such as {name + '0'!r}.",
            code="reserved-parameter-name",
        )


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Map each way to type a parameter to its name. For example, tau0 is also τ0 and tau_{0}."""
    exact = {unicodedata.normalize("NFKC", name): name for name in names}
    others: dict[str, str] = {}
    for normalised, name in exact.items():
        stem, index = _stem_and_index(normalised)
        endings = [f"_{index}", f"_{{{index}}}"] if index else [""]
        if index.isdigit():
            endings.append(index)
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
    symbol = _latex_symbol(stem)
    if symbol == stem and len(stem) > 1:
        symbol = rf"\mathrm{{{stem}}}"
    if not index:
        return symbol
    subscript = ",".join(map(_latex_symbol, index.split("_")))
    return f"{symbol}_{subscript}" if len(subscript) == 1 else f"{symbol}_{{{subscript}}}"


def _latex_symbol(word: str) -> str:
    """The LaTeX command if `word` is a Greek letter or the name of one, and else `word`."""
    name = GREEK_NAMES.get(word, word)
    return f"\\{name}" if name in GREEK else word


def _stem_and_index(name: str) -> tuple[str, str]:
    """Split off the subscript: "k_on" gives ("k", "on"), "c0" ("c", "0") and "D" ("D", "")."""
    stem, _, index = name.partition("_")
    numbered = re.fullmatch(r"(\D+)([0-9]+)", name)
    return (numbered[1], numbered[2]) if numbered and not index else (stem, index)
