"""Parse the operators of a formula by recursive descent.

There is one method for each level of precedence. From the loosest to the tightest:

    conditional   p ? a : b,  a if p else b
    disjunction   p or q,  p | q,  p || q
    conjunction   p and q,  p & q
    comparison    not p,  a < b <= c,  x ∈ [a, b]
    sum           a + b,  a - b
    product       a * b,  a / b,  a % b,  a b
    signed        -a,  ~(p)
    power         a ^ b
    value         a number, a name, a call, (a) or |a|

Each method consumes the tokens of its construct and returns the tree. Text with two plausible
readings, such as 1/2x, is an error.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

from subdiffusion.formula.text.cursor import BRACKETS, DECIMAL_COMMA, Cursor
from subdiffusion.formula.text.tokens import FormulaError, Token
from subdiffusion.formula.text.words import FUNCTION_KINDS
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, ONE, VARIABLES, Node

# The kinds of token that can begin a value other than a call, and those that can begin any factor.
VALUE_STARTS = {"number", "pi", "e", "alpha", "parameter", "frac", *VARIABLES, *BRACKETS}
FACTOR_STARTS = {*VALUE_STARTS, *FUNCTION_KINDS, "indicator", "begin"}
INTERVAL_HINT = "Write an interval as [a, b], (a, b), [a, b) or (a, b]."


class Grammar(Cursor, ABC):
    """The rules for operators. `variables` are those that the formula may depend on."""

    def __init__(self, text: str, tokens: Sequence[Token], variables: Sequence[str]) -> None:
        super().__init__(text, tokens)
        self.variables = variables
        # Whether the cursor is directly inside |…|, where the next | closes it.
        self.in_bars = False
        # By the index of a | token: the |…| that it opens, and the index just after that.
        self.parsed_absolutes: dict[int, tuple[Node, int]] = {}
        # By the index of a | token: the error that shows that it opens no |…|.
        self.failed_absolutes: dict[int, FormulaError] = {}

    @abstractmethod
    def value(self) -> Node:
        """Parse an operand: whatever binds more tightly than any operator."""

    def conditional(self) -> Node:
        node = self.disjunction()
        if token := self.accept("?"):
            yes = self.nested(self.conditional)
            if not self.accept(":"):
                raise self.error("This '?' lacks its ':'.", token)
            return self.build("where", token, node, yes, self.nested(self.conditional))
        if token := self.accept("if"):
            condition = self.disjunction()
            if not self.accept("else"):
                raise self.error("This 'if' lacks its 'else'.", token)
            return self.build("where", token, condition, node, self.nested(self.conditional))
        return node

    def disjunction(self) -> Node:
        node = self.conjunction()
        while self.next.kind == "or" or (self.next.kind == "|" and not self.in_bars):
            unclosed, double = self.failed_absolutes.get(self.index), self.at_double_bar()
            token = self.take()
            if double:
                self.take()
            right = self.conjunction()
            if unclosed and not double and not {node.kind, right.kind} <= CONDITIONS.keys():
                raise unclosed
            node = self.build("or", token, node, right)
        return node

    def at_double_bar(self) -> bool:
        """Whether the next two tokens are || with no space between them."""
        return self.ahead("|", "|") and self.text[: self.peek(1).position].endswith("|")

    def conjunction(self) -> Node:
        node = self.comparison()
        while token := self.accept("and"):
            node = self.build("and", token, node, self.comparison())
        return node

    def comparison(self) -> Node:
        if self.next.kind == "not" and not self.at_bracketed_not():
            return self.build("not", self.take(), self.nested(self.comparison))
        left, comparisons, first = self.sum(), [], self.next
        if self.accept("∈"):
            return self.interval(left)
        if token := self.accept("∉"):
            return self.build("not", token, self.interval(left))
        while token := self.accept(*COMPARISONS):
            right = self.sum()
            comparisons.append(self.build(token.kind, token, left, right))
            left = right
        return (
            reduce(lambda a, b: self.build("and", first, a, b), comparisons)
            if comparisons
            else left
        )

    def at_bracketed_not(self) -> bool:
        """Whether a symbol for "not", such as ~ or !, comes next and a bracket follows it.

        ~(a < b)*c negates the bracket alone, whereas Python's word `not` negates all that follows.
        """
        is_symbol = self.next.kind == "not" and self.next.text != "not"
        return is_symbol and self.peek(1).kind in BRACKETS

    def interval(self, x: Node) -> Node:
        """The condition that `x` lies in the interval that follows, or in a union of them."""
        node = self.one_interval(x)
        while token := self.accept("∪"):
            node = self.build("or", token, node, self.one_interval(x))
        return node

    def one_interval(self, x: Node) -> Node:
        """The condition that `x` lies in the single interval that follows. An end may be ±∞."""
        opening, sides = self.expect(INTERVAL_HINT, "[", "("), []
        if self.ahead("-", "∞"):
            self.index += 2
        else:
            sides.append(Node("<=" if opening.kind == "[" else "<", (self.nested(self.sum), x)))
        self.expect(INTERVAL_HINT, ",")
        if self.ahead("+", "∞"):
            self.take()
        high = None if self.accept("∞") else self.nested(self.sum)
        closing = self.expect(INTERVAL_HINT, "]", ")")
        if high:
            sides.append(Node("<=" if closing.kind == "]" else "<", (x, high)))
        if len(sides) == 2:
            return self.build("and", opening, *sides)
        return sides[0] if sides else ONE

    def sum(self) -> Node:
        node = self.product()
        while token := self.accept("+", "-"):
            node = self.build(token.kind, token, node, self.product())
        return node

    def product(self) -> Node:
        node, divided = self.signed(), False
        while True:
            if token := self.accept("*", "/", "%"):
                kind, divided = token.kind.replace("%", "mod"), token.kind != "*"
                node = self.build(kind, token, node, self.signed())
            elif self.next.kind in FACTOR_STARTS or self.absolute_follows(node):
                if divided:
                    raise self.error("a/bc is ambiguous: write a/(b*c) or (a/b)*c.")
                node = self.implicit_product(node)
            else:
                return node

    def absolute_follows(self, left: Node) -> bool:
        """Whether a | after `left` opens an absolute value. If not, it closes one or means "or".

        This is decided by trying to parse the absolute value, and then backtracking.
        """
        if self.next.kind != "|" or self.in_bars or left.kind in CONDITIONS:
            return False
        if self.at_double_bar() and self.text[self.next.position - 1 :][:4] == " || ":
            return False
        start, nesting = self.index, self.nesting
        if start not in self.failed_absolutes:
            try:
                self.absolute()
            except FormulaError as error:
                self.failed_absolutes[start] = error
            self.index, self.nesting, self.in_bars = start, nesting, False
        return start not in self.failed_absolutes

    def implicit_product(self, left: Node) -> Node:
        """Parse a factor that follows `left` with no operator, as in 2x, and return the product."""
        if self.next.kind == "number":
            raise self.error("An operator is missing before this number: write * or ^.")
        token, after_number = self.next, self.peek(-1).kind == "number"
        right = self.power()
        plain_fraction = token.kind == "frac" and [n.kind for n in right.operands] == ["number"] * 2
        if after_number and plain_fraction:
            reason = "A number before a fraction could be added or multiplied: write + or *."
            raise self.error(reason, token)
        return self.build("*", token, left, right)

    def signed(self) -> Node:
        if token := self.accept("+", "-"):
            node = self.nested(self.signed)
            return node if token.kind == "+" else self.build("neg", token, node)
        if self.at_bracketed_not():
            token, node = self.take(), self.nested(self.value)
            if node.kind not in CONDITIONS and self.next.kind in (*COMPARISONS, *"+-*/^"):
                reason = (
                    f"It is ambiguous what this {token.text} negates: put all of that in brackets."
                )
                raise self.error(reason, token)
            return self.build("not", token, node)
        return self.power()

    def power(self) -> Node:
        base = self.value()
        if token := self.accept("^"):
            exponent = self.nested(self.signed)
            last = self.peek(-1)
            touches = self.next.position == last.position + len(last.text)
            if touches and last.kind not in BRACKETS.values() and self.next.kind in VALUE_STARTS:
                bracket_after_number = last.kind == "number" and self.next.kind in BRACKETS
                if not bracket_after_number:  # x^2(1-x) has only one reading
                    raise self.error("a^bc is ambiguous: write a^(b*c) or a^b*c.")
            return self.build("^", token, base, exponent)
        return base

    def absolute(self) -> Node:
        """Parse |…|. The result is stored, so that backtracking does not parse it twice."""
        start = self.index
        if start not in self.parsed_absolutes:
            opening, outer, self.in_bars = self.take(), self.in_bars, True
            node = self.nested(self.sum)
            if not self.accept("|"):
                unclosed = self.error("This | is never closed.", opening)
                raise self.unexpected() if self.next.kind == "," else unclosed
            self.in_bars = outer
            self.parsed_absolutes[start] = self.build("abs", opening, node), self.index
        node, self.index = self.parsed_absolutes[start]
        return node

    def group(self, single: bool = False, expected_count: int = 0) -> list[Node]:
        """Parse a list in brackets, separated by commas. With `single` it must have one item.

        A comma between digits is never taken for a decimal comma if the list has `expected_count`
        items.
        """
        opening = self.expect("An opening bracket should follow here.", *BRACKETS)
        outer, self.in_bars = self.in_bars, False
        nodes, commas = [self.nested(self.conditional)], []
        while not single and self.accept(","):
            commas.append(self.index - 1)
            nodes.append(self.nested(self.conditional))
        if len(nodes) > 2 and len(nodes) != expected_count:
            # In max(x, 0,5) only some commas have a space after them, which suggests a decimal.
            comma = next(filter(self.at_decimal_comma, commas), None)
            spaced = any(self.tokens[c + 1].position > self.tokens[c].position + 1 for c in commas)
            if comma is not None and spaced:
                raise self.error(DECIMAL_COMMA, self.tokens[comma])
        self.close(opening)
        self.in_bars = outer
        return nodes
