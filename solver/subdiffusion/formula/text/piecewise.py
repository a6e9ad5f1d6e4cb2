"""Parse piecewise formulas as SymPy, Mathematica, MATLAB and LaTeX write them, and indicators."""

from functools import reduce

from subdiffusion.formula.macros import FOREIGN_MACROS
from subdiffusion.formula.symbolic.algebra import cases
from subdiffusion.formula.text.cursor import BRACKETS
from subdiffusion.formula.text.grammar import Grammar
from subdiffusion.formula.text.tokens import Token
from subdiffusion.formula.tree import CONDITIONS, ONE, UNDEFINED, VARIABLES, ZERO, Node

PIECEWISE_HINT = (
    "Write Piecewise((value, condition), …, (value, True)), or where(condition, yes, no)."
)
CASES_HINT = (
    r"Write each case as value & condition, with \\ between them and \end{cases} after them."
)


def piecewise(parser: Grammar, token: Token) -> Node:
    """Parse the arguments of Piecewise, whose brackets show which language it comes from."""
    if parser.ahead("[", "{", "{"):  # Mathematica's, which is 0 where no case holds
        opening, inner = parser.take(), parser.take()
        pairs = _pairs(parser)
        parser.close(inner)
        otherwise = parser.nested(parser.conditional) if parser.accept(",") else ZERO
        parser.close(opening)
    elif parser.ahead("(", "(") and parser.bracket_has_comma(1):  # SymPy's
        opening = parser.take()
        pairs, otherwise = _pairs(parser), UNDEFINED
        parser.close(opening)
    else:  # MATLAB's and Maple's: conditions and values in turn
        if any(parser.ahead("(", variable, ",") for variable in VARIABLES):
            raise parser.error(f"NumPy's piecewise is not read. {PIECEWISE_HINT}", token)
        parts = parser.group()
        if len(parts) < 2 or not all(map(_is_condition, parts[:-1:2])):
            raise parser.error(PIECEWISE_HINT, token)
        return parser.check_limits(FOREIGN_MACROS["which"].apply(*parts), token)
    return parser.check_limits(cases(pairs, otherwise), token)


def _pairs(parser: Grammar) -> list[tuple[Node, Node]]:
    """Parse a list of (value, condition), and return it as pairs (condition, value)."""
    pairs = []
    while parser.next.kind in BRACKETS:
        opening, parts = parser.next, parser.group()
        if len(parts) != 2 or not _is_condition(parts[1]):
            raise parser.error(PIECEWISE_HINT, opening)
        pairs.append((parts[1], parts[0]))
        if not parser.accept(","):
            break
    return pairs


def _is_condition(node: Node) -> bool:
    return node.kind in CONDITIONS or node in (ZERO, ONE)


def latex_cases(parser: Grammar, token: Token) -> Node:
    r"""Parse the rows between \begin{cases} and \end{cases}. The token for & is "and"."""
    pairs: list[tuple[Node, Node]] = []
    while not pairs or not parser.accept("end of cases"):
        value = parser.nested(parser.sum)
        parser.accept(",")
        if parser.next.kind not in ("if", "else"):
            parser.expect(CASES_HINT, "and")
        parser.accept(":")
        parser.accept("if")
        start = parser.next
        condition = ONE if parser.accept("else") else parser.nested(parser.disjunction)
        while parser.accept(","):
            more = parser.nested(parser.disjunction)
            if more.variables & condition.variables:
                raise parser.error("A comma could mean 'and' or 'or' here: write the word.", start)
            condition = parser.build("and", start, condition, more)
        if not _is_condition(condition):
            raise parser.error(CASES_HINT, start)
        pairs.append((condition, value))
        if not parser.ahead("end of cases"):
            parser.expect(CASES_HINT, "row")
    return parser.check_limits(cases(pairs), token)


def indicator(parser: Grammar, token: Token) -> Node:
    """Parse an indicator function: χ_{[a,b]}, χ_{[a,b]×[c,d]}, 1_{[a,b]}(t) or 1_{x<a}."""
    braces = parser.accept("{")
    if braces and not (parser.next.kind in ("[", "(") and parser.bracket_has_comma(0)):
        node = parser.nested(parser.conditional)
        parser.close(braces)
        if node.kind not in CONDITIONS:
            raise parser.error("Write an indicator as 1_{[a, b]} or 1_{x < a}.", token)
        named = _arguments(parser)
        if named and not node.variables <= set(named):
            raise parser.error("Write * before a factor that follows an indicator.", token)
        return node
    # The variables come after the intervals. So skip the intervals, and return to them later.
    starts = [parser.index]
    _skip_interval(parser)
    while braces and parser.accept("*"):
        starts.append(parser.index)
        _skip_interval(parser)
    if braces:
        if len(starts) == 1 and parser.accept("^"):
            if parser.next.text not in ("2", "3"):
                raise parser.error("The power of an interval must be 2 or 3.")
            starts *= int(parser.take().text)
        parser.close(braces)
    named = _arguments(parser)
    names = named or [name for name in parser.variables if name in "xyz"]
    if not named and parser.next.kind == "(":
        reason = (
            "This bracket could be the indicator's argument or a factor: write a condition or *."
        )
        raise parser.error(reason)
    if len(names) != len(starts) or not set(names) <= set(parser.variables):
        reason = "Say which variable lies in each interval, as in 1_{[a, b]}(x). There are "
        raise parser.error(f"{reason}{' and '.join(parser.variables) or 'none'}.", token)
    end, sides = parser.index, []
    for name, start in zip(names, starts, strict=True):
        parser.index = start
        sides.append(parser.interval(Node(name)))
    parser.index = end
    return reduce(lambda a, b: parser.build("and", token, a, b), sides)


def _skip_interval(parser: Grammar) -> None:
    """Move past an interval, or a union of intervals, without parsing it."""
    depth = 0
    while True:
        kind = parser.take().kind
        depth += (kind in BRACKETS) - (kind in BRACKETS.values())
        if (depth <= 0 and not parser.accept("∪")) or kind == "end":
            return


def _arguments(parser: Grammar) -> list[str]:
    """Consume a following (x), (x, y) or the like, and return its variables. Else return []."""
    for count in (1, 2, 3):
        names = [parser.peek(1 + 2 * k).kind for k in range(count)]
        if set(names) <= set(VARIABLES) and parser.ahead("(", *",".join(names), ")"):
            parser.index += 2 * count + 1
            return names
    return []
