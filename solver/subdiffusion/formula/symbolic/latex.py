"""Tree → LaTeX: the formula as it was understood. No typed character passes through."""

import re

from subdiffusion.formula.parameters import typeset
from subdiffusion.formula.symbolic.algebra import closed
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, UNDEFINED, Node

SUM, PRODUCT, POWER, ATOM = range(4)
BINDING = {"+": SUM, "-": SUM, "neg": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
SYMBOLS = {
    **{"pi": r"\pi", "alpha": r"\alpha", "gamma": r"\Gamma", "heaviside": "H", "log": r"\ln"},
    **{"delta": r"\delta", "digamma": r"\psi"},
    **{"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "<": r"\lt", ">": r"\gt"},
}
# Set side by side, such a factor would read as more digits of a number before it.
RUNS_ON = re.compile(r"\{*(\d|\\mathbf|\\frac)")
FENCES = {
    "abs": (r"\left|", r"\right|"),
    "sqrt": (r"\sqrt{", "}"),
    "floor": (r"\lfloor ", r"\rfloor"),
    "ceil": (r"\lceil ", r"\rceil"),
}


def latex(node: Node, raised: bool = False) -> str:
    """`raised` says that the node stands in an exponent, where fractions are set on one line."""
    kind, operands = node.kind, node.operands

    def operand(index: int, binding: int) -> str:
        inner = operands[index]
        text = latex(inner, raised)
        own = PRODUCT if r"\times" in text and not inner.operands else BINDING.get(inner.kind, ATOM)
        return rf"\left({text}\right)" if own < binding else text

    if typeset_itself := getattr(node, "typeset", None):  # a part that was derived, not typed
        return str(typeset_itself())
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
        if RUNS_ON.match(right) or (raised and "/" in left + right):
            return rf"{left} \cdot {right}"
        return left + (r"\," if right.startswith(r"\mathrm") else " ") + right
    if kind == "/":
        if raised:
            return (
                f"{operand(0, SUM if operands[0].kind == 'neg' else PRODUCT)}/{operand(1, POWER)}"
            )
        return rf"\frac{{{operand(0, SUM)}}}{{{operand(1, SUM)}}}"
    if kind == "^":
        return f"{{{operand(0, ATOM)}}}^{{{latex(operands[1], raised=True)}}}"
    if kind == "where":
        return _cases(node, raised)
    return _call(node, [latex(inner, raised) for inner in operands])


def _call(node: Node, arguments: list[str]) -> str:
    if node.kind in FENCES:
        return arguments[0].join(FENCES[node.kind])
    if node.kind == "mittag_leffler":
        return rf"E_{{{','.join(arguments[1:])}}}\left({arguments[0]}\right)"
    if node.kind.startswith("bessel"):
        return rf"{node.kind[-1].upper()}_{{{arguments[0]}}}\left({arguments[1]}\right)"
    name = SYMBOLS.get(node.kind, rf"\mathrm{{{node.kind}}}")
    return rf"{name}\left({', '.join(arguments)}\right)"


def _cases(node: Node, raised: bool) -> str:
    parts, borders = [], set()
    while node.kind == "where":
        condition, value, node = node.operands
        if (condition, value) not in borders:  # those only fill the gaps between strict cases
            parts.append(rf"{latex(value, raised)}\text{{ if }}{_condition(condition)}")
        borders.add((closed(condition), value))
    if node != UNDEFINED:
        parts.append(latex(node, raised))
    return r"\left(" + r"\text{, else }".join(parts) + r"\right)"


def _condition(node: Node) -> str:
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
