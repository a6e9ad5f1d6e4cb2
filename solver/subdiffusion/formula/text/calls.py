"""A function and its arguments. Where languages disagree, the brackets tell them apart."""

from subdiffusion.formula.forms import FOREIGN_FORMS, FORMS
from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.text.cursor import BRACKETS, DECIMAL_COMMA
from subdiffusion.formula.text.grammar import VALUES, Grammar
from subdiffusion.formula.text.tokens import Token
from subdiffusion.formula.tree import Node, constant

WRITTEN_OUT = FORMS | FOREIGN_FORMS
SIGNATURES = FUNCTIONS | WRITTEN_OUT
WORDS = {"and": "logical_and", "or": "logical_or", "if": "where"}  # as in And(a, b) and If[…]


def function(reader: Grammar, token: Token) -> Node:
    kind = WORDS.get(token.kind, token.kind)
    if kind == "sqrt" and reader.next.kind == "[":
        return _root(reader, token)
    base = _subscript(reader) if kind == "log" else None
    exponent = None
    if raised := reader.accept("^"):  # sin²(x)
        exponent = reader.nested(reader.signed)
        if exponent.kind != "number":
            reason = f"This could be a power or an inverse: write ({kind}(x))^p."
            raise reader.error(reason, raised)
    square = reader.next.kind == "["
    operands = _arguments(reader, token, kind)
    if base and len(operands) == 1:
        node = _logarithm(reader, token, base, *operands)
    else:
        node = _as_meant(reader, token, kind, operands, square)
    return node if exponent is None else reader.build("^", token, node, exponent)


def call(reader: Grammar, token: Token, kind: str, operands: list[Node]) -> Node:
    apply, fewest, most = SIGNATURES[kind]
    if not fewest <= len(operands) <= most:
        count = f"{fewest} to {most} arguments" if most > fewest else f"{most} argument"
        count += "s" * (fewest == most > 1)
        raise reader.error(f"{token.text} takes {count}, not {len(operands)}.", token)
    node = apply(*operands) if kind in WRITTEN_OUT else Node(kind, tuple(operands))
    if node.kind == "mittag_leffler":
        for order, largest in zip(node.operands[1:], (2, 10), strict=False):
            if order.variables or not 0 < order({}) <= largest:
                form = "mittag_leffler(z, α, β)" if kind == node.kind else f"{token.text}(α, β, z)"
                raise reader.error(f"Write {form}, with constants 0 < α ≤ 2, 0 < β ≤ 10.", token)
    if kind.startswith(("bessel", "polygamma")):
        order = operands[0]
        if order.variables or (kind == "polygamma" and order({}) not in range(100)):
            wanted = "whole number" if kind == "polygamma" else "constant"
            raise reader.error(f"Write {kind}(n, x), with a {wanted} n.", token)
    return reader.checked(node, token)


def _as_meant(reader: Grammar, token: Token, kind: str, operands: list[Node], square: bool) -> Node:
    mathematica, two = square and token.text[0].isupper(), len(operands) == 2
    if kind == "log" and two:
        if mathematica:
            return _logarithm(reader, token, *operands)
        reason = "Python puts the base of a logarithm last, and Julia first: write log(x)/log(b)."
        raise reader.error(reason, token)
    if kind == "arctan" and two:
        if not mathematica and (square or not token.text.islower()):
            raise reader.error("Languages differ on which comes first: write arctan2(y, x).", token)
        return call(reader, token, "arctan2", operands[::-1] if mathematica else operands)
    if kind == "sinc" and not mathematica:
        reason = "sinc(x) is sin(πx)/(πx) in NumPy and MATLAB, and sin(x)/x in SymPy: write it out."
        raise reader.error(reason, token)
    if kind == "heaviside" and two and operands[1].variables and token.text.lower() == "step":
        raise reader.error("For step(edge, x), write heaviside(x - edge).", token)
    if kind == "rectangularpulse" and len(operands) == 1:
        kind = "unitbox"
    return call(reader, token, kind, operands)


def _arguments(reader: Grammar, token: Token, kind: str) -> list[Node]:
    if reader.next.kind not in BRACKETS:
        return [reader.nested(lambda: _bare_argument(reader, token))]
    if kind in ("min", "max") and reader.peek(1).kind in ("[", "{") and reader.holds_comma(1):
        opening, operands = reader.take(), reader.group()  # max([a, b])
        reader.close(opening)
        return operands
    if kind == "clip" and reader.next.kind == "[":
        return _clip(reader)
    _, fewest, most = SIGNATURES[kind]
    start, operands = reader.index, reader.group(count=most * (fewest == most))
    if most == 1 < len(operands):
        for index in filter(reader.at_decimal_comma, range(start, reader.index)):
            if kind not in ("log", "arctan") or reader.tokens[start].kind != "[":
                raise reader.error(DECIMAL_COMMA, reader.tokens[index])
    return operands


def _clip(reader: Grammar) -> list[Node]:
    """Mathematica's Clip[x, {a, b}]."""
    opening, x = reader.take(), reader.nested(reader.conditional)
    reader.expect("Write Clip[x, {a, b}].", ",")
    ends = reader.group()
    reader.close(opening)
    return [x, *ends]


def _bare_argument(reader: Grammar, function: Token) -> Node:
    """The 2πx of sin 2πx."""
    ambiguous = f"Put the argument of {function.kind} in brackets."
    if reader.next.kind not in VALUES and reader.next.kind != "|":
        raise reader.error(ambiguous, function)
    node = reader.power()
    while function.kind != "sqrt" and reader.next.kind in VALUES - BRACKETS.keys():
        node = reader.side_by_side(node)
    if reader.next.kind in VALUES or (function.kind != "sqrt" and reader.next.kind in ("*", "/")):
        raise reader.error(f"It is ambiguous where this argument ends. {ambiguous}", function)
    return node


def _root(reader: Grammar, token: Token) -> Node:
    (first,) = reader.group(single=True)
    if reader.next.kind != "{":
        return reader.build("sqrt", token, first)
    power = reader.build("/", token, constant(1), first)  # LaTeX's \sqrt[3]{x}
    return reader.build("^", token, *reader.group(single=True), power)


def _subscript(reader: Grammar) -> Node | None:
    return reader.nested(reader.value) if reader.accept("_") else None


def _logarithm(reader: Grammar, token: Token, base: Node, x: Node) -> Node:
    return reader.build("/", token, reader.build("log", token, x), reader.build("log", token, base))
