"""Typeset an expression tree as LaTeX, to show users how their formula was understood.

The output is built from the tree alone, so typed text cannot inject markup.
"""

import re

from subdiffusion.formula.parameters import typeset
from subdiffusion.formula.symbolic.algebra import non_strict
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, UNDEFINED, Node

# Levels of precedence, from the loosest to the tightest.
SUM, PRODUCT, POWER, ATOM = range(4)
PRECEDENCE = {"+": SUM, "-": SUM, "neg": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
SYMBOLS = {
    **{"pi": r"\pi", "alpha": r"\alpha", "gamma": r"\Gamma", "heaviside": "H", "log": r"\ln"},
    **{"delta": r"\delta", "digamma": r"\psi"},
    **{"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "<": r"\lt", ">": r"\gt"},
}
# Such a factor needs a dot before it. Otherwise 2·3 would look like 23, and 2·½ like 2½.
STARTS_LIKE_NUMBER = re.compile(r"\{*(\d|\\mathbf|\\frac)")
DELIMITERS = {
    "abs": (r"\left|", r"\right|"),
    "sqrt": (r"\sqrt{", "}"),
    "floor": (r"\lfloor ", r"\rfloor"),
    "ceil": (r"\lceil ", r"\rceil"),
}


def latex(node: Node, in_exponent: bool = False) -> str:
    """The LaTeX for `node`. With `in_exponent`, fractions are written on one line, as a/b."""
    kind, operands = node.kind, node.operands

    def operand(index: int, precedence: int) -> str:
        """The LaTeX of an operand, in brackets if its own precedence is below `precedence`."""
        inner = operands[index]
        text = latex(inner, in_exponent)
        own = (
            PRODUCT
            if r"\times" in text and not inner.operands
            else PRECEDENCE.get(inner.kind, ATOM)
        )
        return rf"\left({text}\right)" if own < precedence else text

    # Subclasses of Node that the library derives, such as a Caputo derivative, typeset themselves.
    if own_latex := getattr(node, "typeset", None):
        return str(own_latex())
    if kind == "number":
        digits, _, exponent = f"{node.value:.12g}".partition("e")
        return rf"{digits}\times 10^{{{int(exponent)}}}" if exponent else digits
    if kind == "parameter":
        return typeset(node.name)
    if not operands:
        return SYMBOLS.get(kind, kind)
    if kind in CONDITIONS:
        return rf"\mathbf{{1}}\left[{_condition(node)}\right]"
    if kind in ("+", "-"):
        return f"{operand(0, SUM)} {kind} {operand(1, PRODUCT)}"
    if kind == "neg":
        return f"-{operand(0, PRODUCT)}"
    if kind == "*":
        left, right = operand(0, SUM if operands[0].kind == "neg" else PRODUCT), operand(1, PRODUCT)
        if STARTS_LIKE_NUMBER.match(right) or (in_exponent and "/" in left + right):
            return rf"{left} \cdot {right}"
        return left + (r"\," if right.startswith(r"\mathrm") else " ") + right
    if kind == "/":
        if in_exponent:
            return (
                f"{operand(0, SUM if operands[0].kind == 'neg' else PRODUCT)}/{operand(1, POWER)}"
            )
        return rf"\frac{{{operand(0, SUM)}}}{{{operand(1, SUM)}}}"
    if kind == "^":
        return f"{{{operand(0, ATOM)}}}^{{{latex(operands[1], in_exponent=True)}}}"
    if kind == "where":
        return _cases(node, in_exponent)
    return _call(node, [latex(inner, in_exponent) for inner in operands])


def _call(node: Node, arguments: list[str]) -> str:
    """The LaTeX of a function call, given that of its `arguments`."""
    if node.kind in DELIMITERS:
        return arguments[0].join(DELIMITERS[node.kind])
    if node.kind == "mittag_leffler":
        return rf"E_{{{','.join(arguments[1:])}}}\left({arguments[0]}\right)"
    if node.kind.startswith("bessel"):
        return rf"{node.kind[-1].upper()}_{{{arguments[0]}}}\left({arguments[1]}\right)"
    name = SYMBOLS.get(node.kind, rf"\mathrm{{{node.kind}}}")
    return rf"{name}\left({', '.join(arguments)}\right)"


def _cases(node: Node, in_exponent: bool) -> str:
    """Nested `where` nodes on one line, as "(a if p, else b if q, else c)"."""
    parts, border_cases = [], set()
    while node.kind == "where":
        condition, value, node = node.operands
        # Skip the cases that `algebra.cases` adds only to fill the gaps between strict
        # inequalities.
        if (condition, value) not in border_cases:
            parts.append(rf"{latex(value, in_exponent)}\text{{ if }}{_condition(condition)}")
        border_cases.add((non_strict(condition), value))
    if node != UNDEFINED:
        parts.append(latex(node, in_exponent))
    return r"\left(" + r"\text{, else }".join(parts) + r"\right)"


def _condition(node: Node) -> str:
    """The LaTeX of `node` as a condition. "a < x and x < b" is written as a < x < b."""
    kind, operands = node.kind, node.operands
    if kind not in CONDITIONS:
        return rf"{latex(node)} \ne 0"
    if kind in COMPARISONS:
        return f"{latex(operands[0])} {SYMBOLS[kind]} {latex(operands[1])}"
    if kind == "not":
        return rf"\text{{not }}({_condition(operands[0])})"
    left, right = operands
    comparisons = left.kind in COMPARISONS and right.kind in COMPARISONS
    if kind == "and" and comparisons and left.operands[1] == right.operands[0]:
        return f"{_condition(left)} {SYMBOLS[right.kind]} {latex(right.operands[1])}"
    sides = [
        f"({_condition(side)})" if side.kind == "or" else _condition(side) for side in operands
    ]
    return rf"\text{{ {kind} }}".join(sides)
