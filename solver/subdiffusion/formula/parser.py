"""Tokens → tree, by recursive descent. One method for each level of binding, loosest first."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from types import MappingProxyType

from subdiffusion.formula.functions import FUNCTIONS
from subdiffusion.formula.parameters import spellings
from subdiffusion.formula.tokens import FormulaError, Token, tokenize
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, VARIABLES, Node, constant
from subdiffusion.formula.words import advice, could_be_parameter

MAX_NESTING = 25
MAX_DEPTH = 120
MAX_CONSTANT = 1e100

BRACKETS = {"(": ")", "[": "]", "{": "}"}
VALUES = {"number", "pi", "e", "alpha", "parameter", "frac", *VARIABLES, *BRACKETS}
NO_PARAMETERS: Mapping[str, float] = MappingProxyType({})
TAKE_DELTAS = ("u0", "source", "formula")
DECIMAL_COMMA = "A comma between digits is ambiguous: write decimals with a point, as in 0.5."


def parse(
    text: str,
    variables: Sequence[str] = ("x", "t"),
    alpha: float = 0.5,
    name: str = "formula",
    parameters: Mapping[str, float] = NO_PARAMETERS,
) -> Node:
    """Read `text` as a function of `variables`, or raise a FormulaError that begins with `name`.

    `alpha` and `parameters` give the values of the named constants.

    >>> float(parse("kx²", parameters={"k": 3})({"x": 2}))
    12.0
    """
    try:
        return _Parser(text, variables, alpha, name, parameters).formula()
    except FormulaError as error:
        raise FormulaError(error.reason, error.text, error.position, name) from None


def unknown_names(text: str, parameters: Mapping[str, float] = NO_PARAMETERS) -> tuple[str, ...]:
    """The words of `text` that could be parameters and are not among `parameters`, in order.

    >>> unknown_names("r u (1 - u/K) + c_0 sin(x)", {"r": 1})
    ('K', 'c_0')
    """
    try:
        tokens = tokenize(text, parameters)
    except FormulaError:
        return ()
    names = (
        could_be_parameter(token.text, after.kind in BRACKETS)
        for token, after in pairwise(tokens)
        if token.kind == "unknown"
    )
    return tuple(dict.fromkeys(filter(None, names)))


def notes(text: str, parameters: Mapping[str, float] = NO_PARAMETERS) -> tuple[str, ...]:
    """Remarks on how `text` is read, where its author may have meant something else.

    >>> len(notes("1 + (T > 273)")), len(notes("1 + (T > 273)", {"T": 300}))
    (1, 0)
    """
    try:
        tokens = tokenize(text, parameters)
    except FormulaError:
        return ()
    if not any(token.kind == "t" and token.text == "T" for token in tokens):
        return ()
    return (
        "T was read as the time t. If it is a constant, such as a temperature or the final time, "
        "give its value in `parameters`.",
    )


class _Parser:
    def __init__(
        self,
        text: str,
        variables: Sequence[str],
        alpha: float,
        name: str,
        parameters: Mapping[str, float],
    ) -> None:
        self.text, self.variables, self.name, self.parameters = text, variables, name, parameters
        self.constants = {"pi": math.pi, "e": math.e, "alpha": alpha}
        self.tokens = tokenize(text, parameters)
        self.index = self.nesting = 0
        self.in_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def error(self, reason: str, token: Token | None = None) -> FormulaError:
        return FormulaError(reason, self.text, (token or self.next).position)

    def build(self, kind: str, token: Token, *operands: Node) -> Node:
        node = Node(kind, operands)
        if node.depth > MAX_DEPTH:
            raise self.error(f"A formula may chain {MAX_DEPTH} operations, no more.", token)
        return node if node.variables else self.bounded(node, token)

    def bounded(self, node: Node, token: Token) -> Node:
        value = float(node({}))
        if math.isnan(value):
            raise self.error("This has no real value.", token)
        if abs(value) > MAX_CONSTANT:
            raise self.error(f"This is infinite, or beyond the limit of {MAX_CONSTANT:g}.", token)
        return node

    def nested(self, read: Callable[[], Node]) -> Node:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.error(f"A formula may nest {MAX_NESTING} levels deep, no more.")
        node = read()
        self.nesting -= 1
        return node

    def formula(self) -> Node:
        if self.next.kind == "end":
            raise self.error("The formula is empty.")
        for token, after in pairwise(self.tokens):
            if token.kind == "unknown":
                reason = advice(token.text, after.kind in BRACKETS, self.parameters)
                raise self.error(reason, token)
        times = {token.text: token for token in self.tokens if token.kind == "t"}
        if len(times) > 1:
            reason = "T beside t is ambiguous: both read as the time. Write T as a number, "
            reason += "or give it a value in `parameters`."
            raise self.error(reason, times["T"])
        node = self.conditional()
        if self.next.kind != "end":
            raise self.unexpected()
        return node

    def unexpected(self) -> FormulaError:
        if self.at_decimal_comma(self.index):
            return self.error(DECIMAL_COMMA)
        if self.next.kind == "end":
            return self.error("The formula ends where a value should follow.")
        return self.error(f"{self.next.text!r} is out of place here.")

    def at_decimal_comma(self, index: int) -> bool:
        around = self.tokens[max(index - 1, 0) : index + 2]
        return [token.kind for token in around] == ["number", ",", "number"] and (
            around[2].position == around[1].position + 1
        )

    def conditional(self) -> Node:
        node = self.disjunction()
        if token := self.accept("if"):
            condition = self.disjunction()
            if not self.accept("else"):
                raise self.error("This 'if' lacks its 'else'.", token)
            return self.build("where", token, condition, node, self.nested(self.conditional))
        return node

    def disjunction(self) -> Node:
        node = self.conjunction()
        while self.next.kind == "or" or (self.next.kind == "|" and not self.in_bars):
            node = self.build("or", self.take(), node, self.conjunction())
        return node

    def conjunction(self) -> Node:
        node = self.comparison()
        while token := self.accept("and"):
            node = self.build("and", token, node, self.comparison())
        return node

    def comparison(self) -> Node:
        if token := self.accept("not"):
            return self.build("not", token, self.nested(self.comparison))
        left, links, first = self.sum(), [], self.next
        while token := self.accept(*COMPARISONS):
            right = self.sum()
            links.append(self.build(token.kind, token, left, right))
            left = right
        return reduce(lambda a, b: self.build("and", first, a, b), links) if links else left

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
            elif self.factor_follows(node):
                if divided:
                    raise self.error("a/bc is ambiguous: write a/(b*c) or (a/b)*c.")
                node = self.side_by_side(node)
            else:
                return node

    def factor_follows(self, left: Node) -> bool:
        if self.next.kind == "|":  # after a condition it is NumPy's "or"
            return not self.in_bars and left.kind not in CONDITIONS
        return self.next.kind in VALUES or self.next.kind in FUNCTIONS

    def side_by_side(self, left: Node) -> Node:
        if self.next.kind == "number":
            raise self.error("An operator is missing before this number: write * or ^.")
        token, after_number = self.next, self.tokens[self.index - 1].kind == "number"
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
        return self.power()

    def power(self) -> Node:
        base = self.value()
        if token := self.accept("^"):
            exponent = self.nested(self.signed)
            last = self.tokens[self.index - 1]
            touches = self.next.position == last.position + len(last.text)
            if touches and last.kind not in BRACKETS.values() and self.next.kind in VALUES:
                bracket_after_number = last.kind == "number" and self.next.kind in BRACKETS
                if not bracket_after_number:  # x^2(1-x) has only one reading
                    raise self.error("a^bc is ambiguous: write a^(b*c) or a^b*c.")
            return self.build("^", token, base, exponent)
        return base

    def value(self) -> Node:
        kind = self.next.kind
        if kind not in VALUES and kind not in FUNCTIONS and kind != "|":
            raise self.unexpected()
        if kind in BRACKETS:
            return self.group(single=True)[0]
        token = self.take()
        if kind == "number":
            return self.bounded(constant(float(token.text)), token)
        if kind == "e" and self.accept("_"):
            orders = self.group() if self.next.kind in BRACKETS else [self.nested(self.value)]
            return self.call("mittag_leffler", token, [*self.group(single=True), *orders])
        if kind in self.constants:
            return Node(kind, value=self.constants[kind])
        if kind == "parameter":
            name = spellings(self.parameters)[token.text]
            return Node(kind, value=float(self.parameters[name]), name=name)
        if kind in VARIABLES:
            return self.variable(kind, token)
        if kind == "frac":
            return self.build("/", token, *self.group(single=True), *self.group(single=True))
        if kind == "|":
            return self.bars(token)
        return self.function(token)

    def variable(self, kind: str, token: Token) -> Node:
        if kind in self.variables:
            return Node(kind)
        allowed = " and ".join(self.variables) or "no variable"
        reason = f"This formula may depend on {allowed}, not on {kind}."
        if kind == "u" and self.name == "source":
            reason += " A term that holds u goes in `reaction`."
        raise self.error(reason, token)

    def bars(self, opening: Token) -> Node:
        outer, self.in_bars = self.in_bars, True
        node = self.nested(self.sum)
        if not self.accept("|"):
            unclosed = self.error("This | is never closed.", opening)
            raise self.unexpected() if self.next.kind == "," else unclosed
        self.in_bars = outer
        return self.build("abs", opening, node)

    def group(self, single: bool = False) -> list[Node]:
        """What stands between brackets, split at commas."""
        opening = self.accept(*BRACKETS)
        if opening is None:
            raise self.error("An opening bracket should follow here.")
        outer, self.in_bars = self.in_bars, False
        nodes, commas = [self.nested(self.conditional)], []
        while not single and self.accept(","):
            commas.append(self.index - 1)
            nodes.append(self.nested(self.conditional))
        for comma in filter(self.at_decimal_comma, commas):
            if len(nodes) > 2 and any(self.tokens[c + 1].position > self.tokens[c].position + 1
                                      for c in commas):  # fmt: skip
                raise self.error(DECIMAL_COMMA, self.tokens[comma])  # as in max(x, 0,5)
        if not self.accept(BRACKETS[opening.kind]):
            unclosed = self.error("This bracket is never closed.", opening)
            raise unclosed if self.next.kind == "end" else self.unexpected()
        self.in_bars = outer
        return nodes

    def function(self, token: Token) -> Node:
        if token.kind == "sqrt" and self.next.kind == "[":
            (first,) = self.group(single=True)
            if self.next.kind != "{":
                return self.build("sqrt", token, first)
            power = self.build("/", token, constant(1), first)  # LaTeX's \sqrt[3]{x}
            return self.build("^", token, *self.group(single=True), power)
        exponent = None
        if raised := self.accept("^"):  # sin²(x)
            exponent = self.nested(self.signed)
            if exponent.kind != "number":
                reason = f"This could be a power or an inverse: write ({token.kind}(x))^p."
                raise self.error(reason, raised)
        if self.next.kind in BRACKETS:
            operands = self.group(single=FUNCTIONS[token.kind].most == 1)
        else:
            operands = [self.nested(lambda: self.bare_argument(token))]
        node = self.call(token.kind, token, operands)
        return node if exponent is None else self.build("^", token, node, exponent)

    def bare_argument(self, function: Token) -> Node:
        """The 2πx of sin 2πx."""
        ambiguous = f"Put the argument of {function.kind} in brackets."
        if self.next.kind not in VALUES and self.next.kind != "|":
            raise self.error(ambiguous, function)
        node = self.power()
        while function.kind != "sqrt" and self.next.kind in VALUES - BRACKETS.keys():
            node = self.side_by_side(node)
        if self.next.kind in VALUES or (function.kind != "sqrt" and self.next.kind in ("*", "/")):
            raise self.error(f"It is ambiguous where this argument ends. {ambiguous}", function)
        return node

    def call(self, kind: str, token: Token, operands: list[Node]) -> Node:
        _, fewest, most = FUNCTIONS[kind]
        if not fewest <= len(operands) <= most:
            count = f"{fewest} to {most}" if most > fewest else most
            raise self.error(f"{kind} takes {count} arguments, not {len(operands)}.", token)
        if kind == "mittag_leffler":
            for order, largest in zip(operands[1:], (2, 10), strict=False):
                if order.variables or not 0 < order({}) <= largest:
                    reason = "Write mittag_leffler(z, α, β), with constants 0 < α ≤ 2, 0 < β ≤ 10."
                    raise self.error(reason, token)
        if kind == "delta":
            if self.name not in TAKE_DELTAS:
                raise self.error("A delta may stand only in u0 and in the source.", token)
            deltas = [self.build(kind, token, operand) for operand in operands]
            return reduce(lambda a, b: self.build("*", token, a, b), deltas)
        return self.build("^" if kind == "pow" else kind, token, *operands)
