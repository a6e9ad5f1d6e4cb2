"""Operators, by recursive descent. One method for each level of binding, loosest first."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

from subdiffusion.formula.text.cursor import BRACKETS, DECIMAL_COMMA, Cursor
from subdiffusion.formula.text.tokens import FormulaError, Token
from subdiffusion.formula.text.words import CALLS
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, ONE, VARIABLES, Node

VALUES = {"number", "pi", "e", "alpha", "parameter", "frac", *VARIABLES, *BRACKETS}
FACTORS = {*VALUES, *CALLS, "indicator", "begin"}
INTERVAL = "Write an interval as [a, b], (a, b), [a, b) or (a, b]."


class Grammar(Cursor, ABC):
    def __init__(self, text: str, tokens: Sequence[Token], variables: Sequence[str]) -> None:
        super().__init__(text, tokens)
        self.variables = variables
        self.in_bars = False
        self.absolutes: dict[int, tuple[Node, int]] = {}  # each |…| by its index, and its end
        self.no_absolute: dict[int, FormulaError] = {}  # why the | at an index opens no |…|

    @abstractmethod
    def value(self) -> Node:
        """What binds tighter than any operator."""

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
            unclosed, double = self.no_absolute.get(self.index), self.at_double_bar()
            token = self.take()
            self.index += double
            right = self.conjunction()
            if unclosed and not double and not {node.kind, right.kind} <= CONDITIONS.keys():
                raise unclosed
            node = self.build("or", token, node, right)
        return node

    def at_double_bar(self) -> bool:
        return self.ahead("|", "|") and self.text[: self.peek(1).position].endswith("|")

    def conjunction(self) -> Node:
        node = self.comparison()
        while token := self.accept("and"):
            node = self.build("and", token, node, self.comparison())
        return node

    def comparison(self) -> Node:
        if self.next.kind == "not" and not self.at_tight_not():
            return self.build("not", self.take(), self.nested(self.comparison))
        left, links, first = self.sum(), [], self.next
        if self.accept("∈"):
            return self.interval(left)
        if token := self.accept("∉"):
            return self.build("not", token, self.interval(left))
        while token := self.accept(*COMPARISONS):
            right = self.sum()
            links.append(self.build(token.kind, token, left, right))
            left = right
        return reduce(lambda a, b: self.build("and", first, a, b), links) if links else left

    def at_tight_not(self) -> bool:
        """~(a < b)*c negates the bracket alone, where Python's word negates all that follows."""
        return self.next.kind == "not" != self.next.text and self.peek(1).kind in BRACKETS

    def interval(self, x: Node) -> Node:
        """The condition that `x` lies in the interval that follows, or in a union of them."""
        node = self.one_interval(x)
        while token := self.accept("∪"):
            node = self.build("or", token, node, self.one_interval(x))
        return node

    def one_interval(self, x: Node) -> Node:
        opening, sides = self.expect(INTERVAL, "[", "("), []
        if self.ahead("-", "∞"):
            self.index += 2
        else:
            sides.append(Node("<=" if opening.kind == "[" else "<", (self.nested(self.sum), x)))
        self.expect(INTERVAL, ",")
        self.index += self.ahead("+", "∞")
        high = None if self.accept("∞") else self.nested(self.sum)
        closing = self.expect(INTERVAL, "]", ")")
        if high:
            sides.append(Node("<=" if closing.kind == "]" else "<", (x, high)))
        return self.build("and", opening, *sides) if len(sides) == 2 else [*sides, ONE][0]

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
            elif self.next.kind in FACTORS or self.absolute_follows(node):
                if divided:
                    raise self.error("a/bc is ambiguous: write a/(b*c) or (a/b)*c.")
                node = self.side_by_side(node)
            else:
                return node

    def absolute_follows(self, left: Node) -> bool:
        """Whether a | after `left` opens |…|. If not, it closes one or means "or"."""
        if self.next.kind != "|" or self.in_bars or left.kind in CONDITIONS:
            return False
        if self.at_double_bar() and self.text[self.next.position - 1 :][:4] == " || ":
            return False
        start, nesting = self.index, self.nesting
        if start not in self.no_absolute:
            try:
                self.absolute()
            except FormulaError as error:
                self.no_absolute[start] = error
            self.index, self.nesting, self.in_bars = start, nesting, False
        return start not in self.no_absolute

    def side_by_side(self, left: Node) -> Node:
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
        if self.at_tight_not():
            token, node = self.take(), self.nested(self.value)
            if node.kind not in CONDITIONS and self.next.kind in (*COMPARISONS, *"+-*/^"):
                reason = f"It is ambiguous how far this {token.text} reaches: bracket all of it."
                raise self.error(reason, token)
            return self.build("not", token, node)
        return self.power()

    def power(self) -> Node:
        base = self.value()
        if token := self.accept("^"):
            exponent = self.nested(self.signed)
            last = self.peek(-1)
            touches = self.next.position == last.position + len(last.text)
            if touches and last.kind not in BRACKETS.values() and self.next.kind in VALUES:
                bracket_after_number = last.kind == "number" and self.next.kind in BRACKETS
                if not bracket_after_number:  # x^2(1-x) has only one reading
                    raise self.error("a^bc is ambiguous: write a^(b*c) or a^b*c.")
            return self.build("^", token, base, exponent)
        return base

    def absolute(self) -> Node:
        """|…|. It is read once, though `absolute_follows` may try it first."""
        start = self.index
        if start not in self.absolutes:
            opening, outer, self.in_bars = self.take(), self.in_bars, True
            node = self.nested(self.sum)
            if not self.accept("|"):
                unclosed = self.error("This | is never closed.", opening)
                raise self.unexpected() if self.next.kind == "," else unclosed
            self.in_bars = outer
            self.absolutes[start] = self.build("abs", opening, node), self.index
        node, self.index = self.absolutes[start]
        return node

    def group(self, single: bool = False, count: int = 0) -> list[Node]:
        """What stands between brackets, split at commas. The right `count` vouches for them."""
        opening = self.expect("An opening bracket should follow here.", *BRACKETS)
        outer, self.in_bars = self.in_bars, False
        nodes, commas = [self.nested(self.conditional)], []
        while not single and self.accept(","):
            commas.append(self.index - 1)
            nodes.append(self.nested(self.conditional))
        for comma in filter(self.at_decimal_comma, commas if len(nodes) != count else ()):
            if len(nodes) > 2 and any(self.tokens[c + 1].position > self.tokens[c].position + 1
                                      for c in commas):  # fmt: skip
                raise self.error(DECIMAL_COMMA, self.tokens[comma])  # as in max(x, 0,5)
        self.close(opening)
        self.in_bars = outer
        return nodes
