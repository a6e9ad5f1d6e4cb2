"""Writes a memory's symbol as the operator in time that papers use."""

from subdiffusion.formula import Node
from subdiffusion.formula.symbolic.algebra import negative, over, times
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.tree import ONE

S = Node("s")
GENERAL = r"\varphi(\partial_t)(u - u_0)"
CONVOLUTION = r"\int_0^t {}\,\partial_\tau u\,d\tau"


def operator_latex(symbol: Node) -> str:
    """The operator applied to u, term by term, or the general form if a term is not known."""
    written = []
    for factor, term in _terms(symbol):
        if (operator := _operator(term)) is None:
            return GENERAL
        coefficient = "" if factor == ONE else latex(factor)
        if coefficient and _is_tempered(term):
            operator = rf"\left[{operator}\right]"
        if factor.kind in ("+", "-", "neg"):
            coefficient = rf"\left({coefficient}\right)"
        written.append(rf"{coefficient}\,{operator}" if coefficient else operator)
    return " + ".join(written)


def _terms(node: Node) -> list[tuple[Node, Node]]:
    """The summands, each as a constant factor and the rest."""
    if not node.operands or _is_tempered(node):
        return [(ONE, node)]
    left, right = node.operands[0], node.operands[-1]
    if node.kind == "+":
        return _terms(left) + _terms(right)
    if node.kind == "neg":
        return [(negative(factor), rest) for factor, rest in _terms(left)]
    if node.kind == "*" and not (left.variables and right.variables):
        constant, other = (right, left) if left.variables else (left, right)
        return [(times(constant, factor), rest) for factor, rest in _terms(other)]
    if node.kind == "/" and not right.variables:
        return [(over(factor, right), rest) for factor, rest in _terms(left)]
    if node.kind == "/" and len(numerator := _terms(left)) == 1:
        return [(numerator[0][0], Node("/", (numerator[0][1], right)))]
    return [(ONE, node)]


def _shift(node: Node) -> Node | None:
    """λ, if the formula is s + λ."""
    if node.kind == "+" and S in node.operands:
        other = node.operands[node.operands[0] == S]
        return None if other.variables else other
    return None


def _is_tempered(node: Node) -> bool:
    """Whether the formula is (s + λ)^p − λ^p."""
    if node.kind != "-" or node.operands[0].kind != "^":
        return False
    base, power = node.operands[0].operands
    shift = _shift(base)
    return bool(shift and not power.variables and node.operands[1] == Node("^", (shift, power)))


def _operator(term: Node) -> str | None:
    if term == S:
        return r"\partial_t u"
    if not term.operands:
        return None
    first, last = term.operands[0], term.operands[-1]
    if first == S and term.kind == "sqrt":
        return r"\partial_t^{1/2} u"
    if first == S and term.kind == "^" and not last.variables:
        return rf"\partial_t^{{{latex(last, True)}}} u"
    if first == S and term.kind == "/" and (rate := _shift(last)):
        return CONVOLUTION.format(rf"e^{{-{_factor(rate)}(t - \tau)}}")
    if _is_tempered(term):
        shift, power = _factor(last.operands[0]), latex(last.operands[1], True)
        own = rf"e^{{-{shift}t}}\,\partial_t^{{{power}}}(e^{{{shift}t}}(u - u_0))"
        return rf"{own} - {latex(last)}(u - u_0)"
    if term == Node("/", (Node("-", (S, ONE)), Node("log", (S,)))):
        return r"\int_0^1 \partial_t^{\nu} u\,d\nu"
    return None


def _factor(node: Node) -> str:
    text = latex(node, True)
    return rf"\left({text}\right)" if node.operands else f"{text} "
