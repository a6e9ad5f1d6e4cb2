"""Text → plain text, free of typography and of each language's ornaments."""

import re
import unicodedata
from collections.abc import Iterator

from subdiffusion.formula.errors import FormulaError

SIGNS = {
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
RAISED = dict(zip(SUPERSCRIPTS, "0123456789+-()/αxyzt", strict=True))

_FONT = r"\\(?:math(?:rm|it|bf|sf|op|bbm?|ds)|text(?:rm|it|bf)?|operatorname\*?|mbox|bm)"
_ONE = r"\\(?:math(?:bf|bbm?|ds)|bm|boldsymbol)\s*(?:\{1\}|1)"
_LIBRARY = (
    r"(?i:np|numpy|jnp|torch|math|cmath|mp|mpmath|scipy|special|sp|sym|sympy|ufl|df|dolfin|fe"
    r"|fenics|fd|firedrake|sd|base|specialfunctions)"
)
_CASE_ENDS = r"(?=\s*(?:\\\\|\\end))"
# In order. Each pattern's match gives way to the text beside it, and then to its group, if any.
REWRITES = [
    (re.compile(pattern), text)
    for pattern, text in {
        r"^\s*(?:@\.|\\\[(?![A-Za-z]+\])|\\\()|(?:;|\\\]|\\\))\s*$": "",
        r"\\\[([A-Z][a-z]+)\]": " ",  # Mathematica's \[Pi]
        rf"{_ONE}(?=\s*_)": " χ",
        rf"{_ONE}(?=\s*(?:\\left)?\\?[\[({{])": " ",
        rf"(?<=_){_FONT}(\{{\w+\}})": "",
        rf"(?<=_\{{)(?:{_FONT}\{{(\w+)\}}|\\rm\s+)": "",
        rf"{_FONT}\s*\{{(?=[^{{}}]*\}})([^{{}}]*)\}}": " ",
        r"\{\\rm\s+(\w+)\}": " ",
        r"\\var(?=epsilon|phi|theta|rho|kappa)": "\\",
        r"(?:\\left)?\\\{\s*\\begin\{array\}\{[lcr ]*\}|\\begin\{d?cases\*?\}": r" \begin ",
        r"\\end\{array\}(?:\s*\\right\s*\.)?|\\end\{d?cases\*?\}": r" \end ",
        r"\\\\\[[\d.]+[a-z]{2}\]": r"\\",
        rf"[.,;]{_CASE_ENDS}(?<!\\.)": "",
        r"(?<=\\end )\s*[.,]\s*$": "",
        r"(?<![<>=!~])=(?!=)(?=(?:(?!\\begin).)*\\end )": "==",
        r"(?:(?<=frac\d)|(?<=frac \d))(?=\d)": " ",
        r"(?:\\left)?\\lfloor": " floor(",
        r"(?:\\left)?\\lceil": " ceil(",
        r"\\r(?:floor|ceil)": ")",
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


def plain_text(text: str) -> tuple[str, list[int]]:
    """The plain text, and where each of its characters stood in `text`."""
    pieces = list(_plain_pieces(text))
    plain = "".join(piece for piece, _ in pieces)
    origins = [position for piece, position in pieces for _ in piece]
    for pattern, replacement in REWRITES:
        for match in reversed(list(pattern.finditer(plain))):
            start, end = match.span()
            kept = slice(*match.span(1)) if match.lastindex else slice(0)
            # A name that loses its braces must not run into the next one.
            after = " " * (bool(match.lastindex) and replacement == " " and plain[end:][:1] != "_")
            plain = plain[:start] + replacement + plain[kept] + after + plain[end:]
            here = origins[start : start + 1]
            origins[start:end] = here * len(replacement) + origins[kept] + here * len(after)
    return plain, origins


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
        elif character.isspace():
            yield " ", position
        else:
            normal = character if character in SIGNS else unicodedata.normalize("NFKC", character)
            yield "".join(SIGNS.get(part, part) for part in normal), position
