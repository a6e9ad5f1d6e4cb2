"""Parse a function call and its arguments.

Languages disagree on some functions, such as the order of the arguments in log(a, b). A capital
letter with square brackets marks a call as Mathematica's. A call that stays ambiguous is an error.
"""

from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.macros import FOREIGN_MACROS, MACROS
from subdiffusion.formula.text.cursor import BRACKETS, DECIMAL_COMMA
from subdiffusion.formula.text.grammar import VALUE_STARTS, Grammar
from subdiffusion.formula.text.tokens import Token
from subdiffusion.formula.tree import Node, constant

ALL_MACROS = MACROS | FOREIGN_MACROS
SIGNATURES = FUNCTIONS | ALL_MACROS
# Keywords that can also be called as functions, as in And(a, b) and If[p, a, b].
KEYWORD_FUNCTIONS = {"and": "logical_and", "or": "logical_or", "if": "where"}


def function(parser: Grammar, token: Token) -> Node:
    """Parse the rest of a call, after the function's name `token`."""
    kind = KEYWORD_FUNCTIONS.get(token.kind, token.kind)
    if kind == "sqrt" and parser.next.kind == "[":
        return _root(parser, token)
    base = _subscript(parser) if kind == "log" else None
    exponent = None
    if caret := parser.accept("^"):  # sin²(x)
        exponent = parser.nested(parser.signed)
        if exponent.kind != "number":
            reason = f"This could be a power or an inverse: write ({kind}(x))^p."
            raise parser.error(reason, caret)
    square_brackets = parser.next.kind == "["
    operands = _arguments(parser, token, kind)
    if base and len(operands) == 1:
        node = _logarithm(parser, token, base, *operands)
    else:
        node = _resolve_dialect(parser, token, kind, operands, square_brackets)
    return node if exponent is None else parser.build("^", token, node, exponent)


def call(parser: Grammar, token: Token, kind: str, operands: list[Node]) -> Node:
    """The tree of the function `kind` at `operands`, after checking them. Macros are expanded."""
    apply, min_arguments, max_arguments = SIGNATURES[kind]
    if not min_arguments <= len(operands) <= max_arguments:
        if max_arguments > min_arguments:
            count = f"{min_arguments} to {max_arguments} arguments"
        else:
            count = "1 argument" if max_arguments == 1 else f"{max_arguments} arguments"
        raise parser.error(f"{token.text} takes {count}, not {len(operands)}.", token)
    node = apply(*operands) if kind in ALL_MACROS else Node(kind, tuple(operands))
    if node.kind == "mittag_leffler":
        for order, largest in zip(node.operands[1:], (2, 10), strict=False):
            if order.variables or not 0 < order({}) <= largest:
                form = "mittag_leffler(z, α, β)" if kind == node.kind else f"{token.text}(α, β, z)"
                raise parser.error(f"Write {form}, with constants 0 < α ≤ 2, 0 < β ≤ 10.", token)
    if kind.startswith(("bessel", "polygamma")):
        order = operands[0]
        if order.variables or (kind == "polygamma" and order({}) not in range(100)):
            wanted = "whole number" if kind == "polygamma" else "constant"
            raise parser.error(f"Write {kind}(n, x), with a {wanted} n.", token)
    return parser.check_limits(node, token)


def _resolve_dialect(
    parser: Grammar, token: Token, kind: str, operands: list[Node], square_brackets: bool
) -> Node:
    """Like `call`, but first settle the functions whose meaning differs between languages."""
    mathematica, two_arguments = square_brackets and token.text[0].isupper(), len(operands) == 2
    if kind == "log" and two_arguments:
        if mathematica:
            return _logarithm(parser, token, *operands)
        reason = "Python puts the base of a logarithm last, and Julia first: write log(x)/log(b)."
        raise parser.error(reason, token)
    if kind == "arctan" and two_arguments:
        if not mathematica and (square_brackets or not token.text.islower()):
            raise parser.error("Languages differ on which comes first: write arctan2(y, x).", token)
        return call(parser, token, "arctan2", operands[::-1] if mathematica else operands)
    if kind == "sinc" and not mathematica:
        reason = "sinc(x) is sin(πx)/(πx) in NumPy and MATLAB, and sin(x)/x in SymPy: write it out."
        raise parser.error(reason, token)
    if (
        kind == "heaviside"
        and two_arguments
        and operands[1].variables
        and token.text.lower() == "step"
    ):
        raise parser.error("For step(edge, x), write heaviside(x - edge).", token)
    if kind == "rectangularpulse" and len(operands) == 1:
        kind = "unitbox"
    return call(parser, token, kind, operands)


def _arguments(parser: Grammar, token: Token, kind: str) -> list[Node]:
    """Parse the arguments of the function `kind`, with or without brackets."""
    if parser.next.kind not in BRACKETS:
        return [parser.nested(lambda: _bare_argument(parser, token))]
    if kind in ("min", "max") and parser.peek(1).kind in ("[", "{") and parser.bracket_has_comma(1):
        opening, operands = parser.take(), parser.group()  # max([a, b])
        parser.close(opening)
        return operands
    if kind == "clip" and parser.next.kind == "[":
        return _clip(parser)
    _, min_arguments, max_arguments = SIGNATURES[kind]
    expected_count = max_arguments if min_arguments == max_arguments else 0
    start, operands = parser.index, parser.group(expected_count=expected_count)
    if max_arguments == 1 and len(operands) > 1:
        comma = next(filter(parser.at_decimal_comma, range(start, parser.index)), None)
        # Mathematica's Log[2,8] and ArcTan[1,2] do take two arguments.
        takes_two = kind in ("log", "arctan") and parser.tokens[start].kind == "["
        if comma is not None and not takes_two:
            raise parser.error(DECIMAL_COMMA, parser.tokens[comma])
    return operands


def _clip(parser: Grammar) -> list[Node]:
    """Mathematica's Clip[x, {a, b}]."""
    opening, x = parser.take(), parser.nested(parser.conditional)
    parser.expect("Write Clip[x, {a, b}].", ",")
    ends = parser.group()
    parser.close(opening)
    return [x, *ends]


def _bare_argument(parser: Grammar, function: Token) -> Node:
    """Parse an argument without brackets, such as the 2πx of sin 2πx."""
    ambiguous = f"Put the argument of {function.kind} in brackets."
    if parser.next.kind not in VALUE_STARTS and parser.next.kind != "|":
        raise parser.error(ambiguous, function)
    node = parser.power()
    while function.kind != "sqrt" and parser.next.kind in VALUE_STARTS - BRACKETS.keys():
        node = parser.implicit_product(node)
    if parser.next.kind in VALUE_STARTS or (
        function.kind != "sqrt" and parser.next.kind in ("*", "/")
    ):
        raise parser.error(f"It is ambiguous where this argument ends. {ambiguous}", function)
    return node


def _root(parser: Grammar, token: Token) -> Node:
    r"""Parse Mathematica's Sqrt[x] or LaTeX's \sqrt[n]{x}."""
    (first,) = parser.group(single=True)
    if parser.next.kind != "{":
        return parser.build("sqrt", token, first)
    power = parser.build("/", token, constant(1), first)  # LaTeX's \sqrt[3]{x}
    return parser.build("^", token, *parser.group(single=True), power)


def _subscript(parser: Grammar) -> Node | None:
    """Parse the base in log_2, if there is one."""
    return parser.nested(parser.value) if parser.accept("_") else None


def _logarithm(parser: Grammar, token: Token, base: Node, x: Node) -> Node:
    return parser.build("/", token, parser.build("log", token, x), parser.build("log", token, base))
