"""Split a run of letters into names, as πx into π and x, and explain words that are unknown."""

import difflib
import re
from collections.abc import Iterable
from functools import cache

from subdiffusion.formula.functions import FUNCTIONS, SPELLINGS
from subdiffusion.formula.macros import FOREIGN_NAMES, MACROS
from subdiffusion.formula.parameters import BUILT_IN, GREEK, check_parameter_name, spellings
from subdiffusion.formula.tree import VARIABLES

Names = tuple[tuple[str, str], ...]  # each name's kind, and its letters as they were typed

MAX_WORD = 120  # letters; a longer word is not split, which bounds the recursion
FUNCTION_KINDS = {*FUNCTIONS, *MACROS, *FOREIGN_NAMES.values()}

_LETTERS = re.compile(r"[^\W\d_]+")
_IDENTIFIER = re.compile(r"[^\W_]+(?:_[^\W_]+|_\{[^\W_]+\})*")
_INDEX = re.compile(r"[0-9]|_\{?[^\W_]")
_BRACKET = re.compile(r"\s*(?:\\left)?[(\[]")
_LONGEST_FIRST = sorted(BUILT_IN, key=len, reverse=True)
# These are names only before a bracket. Otherwise log2x, for example, is read as log(2x).
_NEED_BRACKETS = ("log2", "erfcx", "log1p")
# Patterns of unknown words that users often type, each with a hint for the error message.
HINTS = {
    r"[HΘθ]|[Tt]heta": "For the step function, write heaviside.",
    r"[xyzt][1-9][0-9]*": "Perhaps an operator is missing before the number: write * or ^.",
    r"x_?\{?[0-3]\}?|r": "The coordinates are x, y and z.",
    r"u_\{?[xyzt]+\}?": "A formula holds no derivative of u: drift goes in `velocity`.",
    r"[JI]_?\{?[01]\}?": "For Bessel's functions, write besselj(n, x) or besseli(n, x).",
}


class Vocabulary:
    """The known names. Built-in names match in any letter case, and parameters exactly."""

    def __init__(self, parameters: Iterable[str]) -> None:
        self.parameters = spellings(parameters)

    def split(self, text: str, start: int) -> Names:
        """The names in the word that begins at `start`, or the word with the kind "unknown"."""
        end = start + len(_match_at(_LETTERS, text, start))

        @cache
        def rest(at: int) -> Names | None:
            """Split the word from `at` on. Longer names are tried first, with backtracking."""
            if at >= end:
                return ()
            for kind, typed in self._names_at(text, at):
                if (others := rest(at + len(typed))) is not None:
                    return ((kind, typed), *others)
            return None

        names = rest(start) if end - start <= MAX_WORD else None
        whole = _match_at(_IDENTIFIER, text, start)
        if whole.lower() in FOREIGN_NAMES and self._is_foreign_call(
            whole, names or (), text, start
        ):
            return ((FOREIGN_NAMES[whole.lower()], whole),)
        if not names or self._is_accidental(names, text, start):
            return (("unknown", whole or text[start]),)
        return names

    def _is_foreign_call(self, word: str, names: Names, text: str, start: int) -> bool:
        """Whether `word` calls a function of another language, and does not involve a parameter.

        If g is a parameter, gt(1 + x) means g·t·(1 + x) and not "greater than".
        """
        claimed = len(word) == 2 and any(kind == "parameter" for kind, _ in names)
        if claimed or word in self.parameters or _ambiguous_prefix(word, self.parameters):
            return False
        return word != "tGamma" and bool(_BRACKET.match(text, start + len(word)))

    def _names_at(self, text: str, at: int) -> list[tuple[str, str]]:
        """The names that could begin at the position `at`, longest first."""
        found = [("parameter", typed) for typed in self.parameters if text.startswith(typed, at)]
        ahead = text[at : at + len(_LONGEST_FIRST[0])].lower().replace("mittag-", "mittag_")
        for name in filter(ahead.startswith, _LONGEST_FIRST):
            if name not in _NEED_BRACKETS or _BRACKET.match(text, at + len(name)):
                found.append((SPELLINGS.get(name, name), text[at : at + len(name)]))
        return sorted(found, key=lambda name: -len(name[1]))

    def _is_accidental(self, names: Names, text: str, start: int) -> bool:
        """Whether the word splits into `names` only by chance, as "text" does into t·e·x·t."""
        kinds, word = [kind for kind, _ in names], "".join(typed for _, typed in names)
        after = text[start + len(word) :]
        if kinds[-1] in ("parameter", *VARIABLES) and _INDEX.match(after):
            return True
        if any(_ambiguous_prefix(part, self.parameters) for part in (word, *dict(names).values())):
            return True
        if len(names) > 1 and (word in GREEK or word.lower() == "xor"):
            return True
        spelled_out = len(names) == len(word) > 2 and word.isascii()
        return spelled_out and "e" in (kinds[:-1] if after.startswith(("^", "_")) else kinds)


def unknown_name_message(word: str, called: bool, parameters: Iterable[str]) -> str:
    """The error message for an unknown `word`, with hints. `called` says a bracket follows it."""
    names = list(parameters)
    if first := _ambiguous_prefix(word, names):
        other = (SPELLINGS | FOREIGN_NAMES)[word.lower()]
        remedy = f"write {first}*{word[1:]} or {other}"
        return f"{word} is ambiguous beside the parameter {first}: {remedy}."
    if word.lower() in FOREIGN_NAMES and len(word) > 2:
        return f"Put the arguments of {word} in brackets after it."
    hints = [f"The name {word[:30]!r} is not known."]
    close = [name for name in names if name.lower() == word.lower()]
    if not close and len(word) > 2:
        known = [*FUNCTIONS, *MACROS, *(n for n in FOREIGN_NAMES if len(n) > 5), "alpha", *names]
        close = [name for name in known if sorted(name) == sorted(word.lower())]
        close += difflib.get_close_matches(word.lower(), known, 1, 0.75)
    if close:
        hints.append(f"Did you mean {close[0]}?")
    hints += [hint for pattern, hint in HINTS.items() if re.fullmatch(pattern, word)]
    if name := could_be_parameter(word, called):
        hints.append(f"If {name} is a constant, give its value as a parameter.")
    elif not close:
        hints.append("Names include x, t, alpha, pi, e and sin.")
    return " ".join(hints)


def could_be_parameter(word: str, called: bool) -> str:
    """The name of the parameter that an unknown `word` may stand for, or "" if there is none.

    A word such as ku is taken for k·u, and gives "k". `called` says that a bracket follows.
    """
    name = word.replace("{", "").replace("}", "")
    stem = _match_at(_LETTERS, name, 0)
    if stem not in GREEK:
        if len(name) == 2 and name.endswith("u"):
            name = name[0]
        elif called and len(stem) > 2:
            return ""  # a function, misspelled or unknown
    try:
        check_parameter_name(name)
    except ValueError:
        return ""
    return name


def _ambiguous_prefix(word: str, parameters: Iterable[str]) -> str:
    """The parameter that makes a function's name ambiguous, as a does for asin, or else ""."""
    lower = word.lower()
    ambiguous = lower in SPELLINGS | FOREIGN_NAMES and lower[1:] in FUNCTIONS | MACROS
    ambiguous = ambiguous and word[0] in parameters and word not in parameters
    return word[0] if ambiguous else ""


def _match_at(pattern: re.Pattern[str], text: str, start: int) -> str:
    """The text that `pattern` matches at `start`, or ""."""
    match = pattern.match(text, start)
    return match[0] if match else ""
