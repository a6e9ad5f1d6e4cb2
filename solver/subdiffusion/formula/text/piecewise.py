"""Cases as SymPy, Mathematica, MATLAB and LaTeX write them, and indicators of intervals."""

from functools import reduce

from subdiffusion.formula.forms import FOREIGN_FORMS
from subdiffusion.formula.symbolic.algebra import cases
from subdiffusion.formula.text.cursor import BRACKETS
from subdiffusion.formula.text.grammar import Grammar
from subdiffusion.formula.text.tokens import Token
from subdiffusion.formula.tree import CONDITIONS, ONE, UNDEFINED, VARIABLES, ZERO, Node

PAIRS = "Write Piecewise((value, condition), …, (value, True)), or where(condition, yes, no)."
ROWS = r"Write each case as value & condition, with \\ between them and \end{cases} after them."


def piecewise(reader: Grammar, token: Token) -> Node:
    if reader.ahead("[", "{", "{"):  # Mathematica's, which is 0 where no case holds
        opening, inner = reader.take(), reader.take()
        pairs = _pairs(reader)
        reader.close(inner)
        otherwise = reader.nested(reader.conditional) if reader.accept(",") else ZERO
        reader.close(opening)
    elif reader.ahead("(", "(") and reader.holds_comma(1):  # SymPy's
        opening = reader.take()
        pairs, otherwise = _pairs(reader), UNDEFINED
        reader.close(opening)
    else:  # MATLAB's and Maple's: conditions and values in turn
        if any(reader.ahead("(", variable, ",") for variable in VARIABLES):
            raise reader.error(f"NumPy's piecewise is not read. {PAIRS}", token)
        parts = reader.group()
        if len(parts) < 2 or not all(map(_is_condition, parts[:-1:2])):
            raise reader.error(PAIRS, token)
        return reader.checked(FOREIGN_FORMS["which"].apply(*parts), token)
    return reader.checked(cases(pairs, otherwise), token)


def _pairs(reader: Grammar) -> list[tuple[Node, Node]]:
    pairs = []
    while reader.next.kind in BRACKETS:
        opening, parts = reader.next, reader.group()
        if len(parts) != 2 or not _is_condition(parts[1]):
            raise reader.error(PAIRS, opening)
        pairs.append((parts[1], parts[0]))
        if not reader.accept(","):
            break
    return pairs


def _is_condition(node: Node) -> bool:
    return node.kind in CONDITIONS or node in (ZERO, ONE)


def latex_cases(reader: Grammar, token: Token) -> Node:
    pairs: list[tuple[Node, Node]] = []
    while not pairs or not reader.accept("end of cases"):
        value = reader.nested(reader.sum)
        reader.accept(",")
        if reader.next.kind not in ("if", "else"):
            reader.expect(ROWS, "and")
        reader.accept(":")
        reader.accept("if")
        start = reader.next
        condition = ONE if reader.accept("else") else reader.nested(reader.disjunction)
        while reader.accept(","):
            more = reader.nested(reader.disjunction)
            if more.variables & condition.variables:
                raise reader.error("A comma could mean 'and' or 'or' here: write the word.", start)
            condition = reader.build("and", start, condition, more)
        if not _is_condition(condition):
            raise reader.error(ROWS, start)
        pairs.append((condition, value))
        if not reader.ahead("end of cases"):
            reader.expect(ROWS, "row")
    return reader.checked(cases(pairs), token)


def indicator(reader: Grammar, token: Token) -> Node:
    """χ_{[a,b]}, χ_{[a,b]×[c,d]}, 1_{[a,b]}(t) or 1_{x<a}."""
    braces = reader.accept("{")
    if braces and not (reader.next.kind in ("[", "(") and reader.holds_comma(0)):
        node = reader.nested(reader.conditional)
        reader.close(braces)
        if node.kind not in CONDITIONS:
            raise reader.error("Write an indicator as 1_{[a, b]} or 1_{x < a}.", token)
        named = _arguments(reader)
        if named and not node.variables <= set(named):
            raise reader.error("Write * before a factor that follows an indicator.", token)
        return node
    starts = [reader.index]  # the intervals are read once their variables are known
    _skip_interval(reader)
    while braces and reader.accept("*"):
        starts.append(reader.index)
        _skip_interval(reader)
    if braces:
        if len(starts) == 1 and reader.accept("^"):
            if reader.next.text not in ("2", "3"):
                raise reader.error("The power of an interval must be 2 or 3.")
            starts *= int(reader.take().text)
        reader.close(braces)
    named = _arguments(reader)
    names = named or [name for name in reader.variables if name in "xyz"]
    if not named and reader.next.kind == "(":
        reason = (
            "This bracket could be the indicator's argument or a factor: write a condition or *."
        )
        raise reader.error(reason)
    if len(names) != len(starts) or not set(names) <= set(reader.variables):
        reason = "Say which variable lies in each interval, as in 1_{[a, b]}(x). There are "
        raise reader.error(f"{reason}{' and '.join(reader.variables) or 'none'}.", token)
    end, sides = reader.index, []
    for name, reader.index in zip(names, starts, strict=True):
        sides.append(reader.interval(Node(name)))
    reader.index = end
    return reduce(lambda a, b: reader.build("and", token, a, b), sides)


def _skip_interval(reader: Grammar) -> None:
    depth = 0
    while True:
        kind = reader.take().kind
        depth += (kind in BRACKETS) - (kind in BRACKETS.values())
        if (depth <= 0 and not reader.accept("∪")) or kind == "end":
            return


def _arguments(reader: Grammar) -> list[str]:
    """The variables of a following (x) or (x, y)."""
    for count in (1, 2, 3):
        names = [reader.peek(1 + 2 * k).kind for k in range(count)]
        if set(names) <= set(VARIABLES) and reader.ahead("(", *",".join(names), ")"):
            reader.index += 2 * count + 1
            return names
    return []
