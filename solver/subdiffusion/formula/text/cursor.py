"""A place in the tokens, and the limits on the tree that grows from them."""

import math
from collections.abc import Callable, Sequence

from subdiffusion.formula.text.tokens import FormulaError, Token
from subdiffusion.formula.tree import Node

MAX_NESTING = 25
MAX_DEPTH = 120
MAX_SIZE = 5000
MAX_CONSTANT = 1e100

BRACKETS = {"(": ")", "[": "]", "{": "}"}
DECIMAL_COMMA = "A comma between digits is ambiguous: write decimals with a point, as in 0.5."


class Cursor:
    def __init__(self, text: str, tokens: Sequence[Token]) -> None:
        self.text, self.tokens = text, list(tokens)
        self.index = self.nesting = 0

    @property
    def next(self) -> Token:
        return self.peek(0)

    def peek(self, offset: int) -> Token:
        return self.tokens[min(self.index + offset, len(self.tokens) - 1)]

    def ahead(self, *kinds: str) -> bool:
        return all(self.peek(offset).kind == kind for offset, kind in enumerate(kinds))

    def holds_comma(self, offset: int) -> bool:
        """Whether the bracket at `offset` holds a comma of its own."""
        depth = 0
        for token in self.tokens[self.index + offset :]:
            depth += (token.kind in BRACKETS) - (token.kind in BRACKETS.values())
            if depth == 0 or (depth == 1 and token.kind == ","):
                return depth == 1
        return False

    def take(self) -> Token:
        self.index += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def expect(self, advice: str, *kinds: str) -> Token:
        if self.next.kind not in kinds:
            raise self.error(advice)
        return self.take()

    def close(self, opening: Token) -> None:
        if not self.accept(BRACKETS[opening.kind]):
            unclosed = self.error("This bracket is never closed.", opening)
            raise unclosed if self.next.kind == "end" else self.unexpected()

    def error(self, reason: str, token: Token | None = None) -> FormulaError:
        return FormulaError(reason, self.text, (token or self.next).position)

    def unexpected(self) -> FormulaError:
        if self.at_decimal_comma(self.index):
            return self.error(DECIMAL_COMMA)
        if self.next.kind == "end":
            return self.error("The formula ends where a value should follow.")
        hint = " For a factorial, write gamma(n + 1)." * (self.next.text == "!")
        return self.error(f"{self.next.text!r} is out of place here.{hint}")

    def at_decimal_comma(self, index: int) -> bool:
        around = self.tokens[max(index - 1, 0) : index + 2]
        return [token.kind for token in around] == ["number", ",", "number"] and (
            around[2].position == around[1].position + 1
        )

    def build(self, kind: str, token: Token, *operands: Node) -> Node:
        return self.checked(Node(kind, operands), token)

    def checked(self, node: Node, token: Token) -> Node:
        if node.depth > MAX_DEPTH:
            raise self.error(f"A formula may chain {MAX_DEPTH} operations, no more.", token)
        if node.size > MAX_SIZE:
            raise self.error(f"Written out, a formula may have {MAX_SIZE} parts, no more.", token)
        if not node.variables:
            value = float(node({}))
            if math.isnan(value):
                raise self.error("This has no real value.", token)
            if abs(value) > MAX_CONSTANT:
                reason = f"This is infinite, or beyond the limit of {MAX_CONSTANT:g}."
                raise self.error(reason, token)
        return node

    def nested(self, read: Callable[[], Node]) -> Node:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.error(f"A formula may nest {MAX_NESTING} levels deep, no more.")
        node = read()
        self.nesting -= 1
        return node
