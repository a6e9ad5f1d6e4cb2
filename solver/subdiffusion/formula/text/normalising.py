r"""Normalise typed text, by removing typography and syntax that is peculiar to one language.

For example, x² becomes x^(2), and np.sin and \mathrm{sin} both become sin.
"""

import re
import unicodedata
from collections.abc import Iterator

from subdiffusion.formula.errors import FormulaError

# Unicode symbols, each with its replacement.
SYMBOLS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("$\u200b\u2061\u2062\ufeff", " "),
    **{"≠": "!=", "√": " sqrt ", "∣": "|", "ˆ": "^", "∧": "&", "∨": " or ", "¬": " not "},
    **{"⌊": " floor(", "⌋": ")", "⌈": " ceil(", "⌉": ")", "𝟙": r"\mathbb{1}", "𝟏": r"\mathbb{1}"},
}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟᵅˣʸᶻᵗ"
FROM_SUPERSCRIPT = dict(zip(SUPERSCRIPTS, "0123456789+-()/αxyzt", strict=True))

# LaTeX's font commands.
_FONT = r"\\(?:math(?:rm|it|bf|sf|op|bbm?|ds)|text(?:rm|it|bf)?|operatorname\*?|mbox|bm)"
# The bold 1 of an indicator function.
_ONE = r"\\(?:math(?:bf|bbm?|ds)|bm|boldsymbol)\s*(?:\{1\}|1)"
# Module names that may stand before a function, as in np.sin.
_LIBRARY = (
    r"(?i:np|numpy|jnp|torch|math|cmath|mp|mpmath|scipy|special|sp|sym|sympy|ufl|df|dolfin|fe"
    r"|fenics|fd|firedrake|sd|base|specialfunctions)"
)
# Looks ahead for the end of a row in LaTeX's cases.
_CASE_ENDS = r"(?=\s*(?:\\\\|\\end))"
# The patterns are applied in order. A match is replaced by the text beside its pattern, followed by
# the pattern's group if it has one.
REWRITES = [
    (re.compile(pattern), text)
    for pattern, text in {
        # Julia's @., LaTeX's delimiters of mathematics, and a final semicolon.
        r"^\s*(?:@\.|\\\[(?![A-Za-z]+\])|\\\()|(?:;|\\\]|\\\))\s*$": "",
        r"\\\[([A-Z][a-z]+)\]": " ",  # Mathematica's \[Pi]
        # Indicators, and then fonts and variants of Greek letters.
        rf"{_ONE}(?=\s*_)": " χ",
        rf"{_ONE}(?=\s*(?:\\left)?\\?[\[({{])": " ",
        rf"(?<=_){_FONT}(\{{\w+\}})": "",
        rf"(?<=_\{{)(?:{_FONT}\{{(\w+)\}}|\\rm\s+)": "",
        rf"{_FONT}\s*\{{(?=[^{{}}]*\}})([^{{}}]*)\}}": " ",
        r"\{\\rm\s+(\w+)\}": " ",
        r"\\var(?=epsilon|phi|theta|rho|kappa)": "\\",
        # Cases: their start and end, row spacing, punctuation, and = as a comparison.
        r"(?:\\left)?\\\{\s*\\begin\{array\}\{[lcr ]*\}|\\begin\{d?cases\*?\}": r" \begin ",
        r"\\end\{array\}(?:\s*\\right\s*\.)?|\\end\{d?cases\*?\}": r" \end ",
        r"\\\\\[[\d.]+[a-z]{2}\]": r"\\",
        rf"[.,;]{_CASE_ENDS}(?<!\\.)": "",
        r"(?<=\\end )\s*[.,]\s*$": "",
        r"(?<![<>=!~])=(?!=)(?=(?:(?!\\begin).)*\\end )": "==",
        # The digits of \frac12 are two arguments.
        r"(?:(?<=frac\d)|(?<=frac \d))(?=\d)": " ",
        # LaTeX's brackets for floor and ceil.
        r"(?:\\left)?\\lfloor": " floor(",
        r"(?:\\left)?\\lceil": " ceil(",
        r"\\r(?:floor|ceil)": ")",
        # Idioms of numerical libraries. Those that depend on the module's name come before its
        # removal.
        r"\b(?:np|numpy|jnp|torch)\.sinc\b": "normalised_sinc",
        r"\b(?:np|numpy|jnp|torch)\.square\b": "abs2",
        **{rf"\b(?:scipy\.)?special\.{k}{n}\(": f"bessel{k}({n}, " for k in "jyik" for n in "01"},
        rf"(?:{_LIBRARY}\.)+(?=[A-Za-z])|\bstd::": " ",
        r"\bones(?:_like\([xyzt]\)|\(size\([xyzt]\)\))": "(1.0)",
        r"\bzeros(?:_like\([xyzt]\)|\(size\([xyzt]\)\))": "(0.0)",
        r"\.astype\(\s*float(?:64)?\)": "",
        r"\b(?:M|DOLFIN)_PI\b": "pi",
        r"\bM_E\b": "e",
        r"\bDOLFIN_EPS\b": "3e-16",
        r"(?<=[0-9.])\*\^(?=[+-]?[0-9])": "e",  # Mathematica's 1.5*^-3
        r"(?<=[A-Za-z])\.(?=\()|(?<=log10)\.(?=\()|(?<=log2)\.(?=\()": "",  # Julia's sin.(x)
    }.items()
]


def normalise_text(text: str) -> tuple[str, list[int]]:
    """The normalised text, and for each of its characters the position in `text` it came from.

    The positions let an error point at what the user typed.
    """
    pieces = list(_normalise_characters(text))
    plain = "".join(piece for piece, _ in pieces)
    origins = [position for piece, position in pieces for _ in piece]
    for pattern, replacement in REWRITES:
        for match in reversed(list(pattern.finditer(plain))):
            start, end = match.span()
            kept = slice(*match.span(1)) if match.lastindex else slice(0)
            # A name that loses its braces must not run into the next one.
            needs_space = match.lastindex and replacement == " " and not plain.startswith("_", end)
            after = " " if needs_space else ""
            plain = plain[:start] + replacement + plain[kept] + after + plain[end:]
            here = origins[start : start + 1]
            origins[start:end] = here * len(replacement) + origins[kept] + here * len(after)
    return plain, origins


def _normalise_characters(text: str) -> Iterator[tuple[str, int]]:
    """Yield the replacement of each character, with the character's position in `text`."""
    for position, character in enumerate(text):
        if character in FROM_SUPERSCRIPT:
            opens = position == 0 or text[position - 1] not in FROM_SUPERSCRIPT
            closes = text[position + 1 : position + 2] not in FROM_SUPERSCRIPT
            before, after = "^(" if opens else "", ")" if closes else ""
            yield before + FROM_SUPERSCRIPT[character] + after, position
        elif unicodedata.decomposition(character).startswith("<fraction>"):
            if text[:position].rstrip()[-1:].isdigit():
                reason = f"A number before {character} could be added or multiplied: write + or *."
                raise FormulaError(reason, text, position)
            yield f"({unicodedata.normalize('NFKC', character).replace('⁄', '/')})", position
        elif character.isspace():
            yield " ", position
        else:
            normal = character if character in SYMBOLS else unicodedata.normalize("NFKC", character)
            yield "".join(SYMBOLS.get(part, part) for part in normal), position
