"""The parser's position in the list of tokens, and the limits on the size of a formula."""

import math
from collections.abc import Callable, Sequence

from subdiffusion.formula.text.tokens import FormulaError, Token
from subdiffusion.formula.tree import Node

MAX_NESTING = 25  # levels of brackets, signs and exponents; it bounds the parser's recursion
MAX_DEPTH = 120  # levels of the tree
MAX_SIZE = 5000  # nodes of the tree, once macros are expanded
MAX_CONSTANT = 1e100  # the magnitude of any constant part of a formula

BRACKETS = {"(": ")", "[": "]", "{": "}"}
DECIMAL_COMMA = "A comma between digits is ambiguous: write decimals with a point, as in 0.5."


class Cursor:
    """Steps through the `tokens` of `text`, and builds nodes and errors that refer to them."""

    def __init__(self, text: str, tokens: Sequence[Token]) -> None:
        self.text, self.tokens = text, list(tokens)
        self.index = self.nesting = 0

    @property
    def next(self) -> Token:
        return self.peek(0)

    def peek(self, offset: int) -> Token:
        """The token `offset` positions after the next one. Past the end it is the "end" token."""
        return self.tokens[min(self.index + offset, len(self.tokens) - 1)]

    def ahead(self, *kinds: str) -> bool:
        """Whether the coming tokens have these kinds, in this order."""
        return all(self.peek(offset).kind == kind for offset, kind in enumerate(kinds))

    def bracket_has_comma(self, offset: int) -> bool:
        """Whether the bracket that opens at `offset` contains a comma outside any inner bracket."""
        depth = 0
        for token in self.tokens[self.index + offset :]:
            depth += (token.kind in BRACKETS) - (token.kind in BRACKETS.values())
            if depth == 0 or (depth == 1 and token.kind == ","):
                return depth == 1
        return False

    def take(self) -> Token:
        """Consume the next token and return it."""
        self.index += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        """Consume and return the next token if it has one of these kinds. Otherwise return None."""
        return self.take() if self.next.kind in kinds else None

    def expect(self, reason: str, *kinds: str) -> Token:
        """Consume the next token if it has one of these kinds, or fail with `reason`."""
        if self.next.kind not in kinds:
            raise self.error(reason)
        return self.take()

    def close(self, opening: Token) -> None:
        """Consume the bracket that matches `opening`."""
        if not self.accept(BRACKETS[opening.kind]):
            unclosed = self.error("This bracket is never closed.", opening)
            raise unclosed if self.next.kind == "end" else self.unexpected()

    def error(self, reason: str, token: Token | None = None) -> FormulaError:
        """An error that points at `token`, or by default at the next token."""
        return FormulaError(reason, self.text, (token or self.next).position)

    def unexpected(self) -> FormulaError:
        """The error for a next token that the grammar does not allow here."""
        if self.at_decimal_comma(self.index):
            return self.error(DECIMAL_COMMA)
        if self.next.kind == "end":
            return self.error("The formula ends where a value should follow.")
        hint = " For a factorial, write gamma(n + 1)." if self.next.text == "!" else ""
        return self.error(f"{self.next.text!r} is out of place here.{hint}")

    def at_decimal_comma(self, index: int) -> bool:
        """Whether the token at `index` is a comma that could be a decimal comma, as in 0,5."""
        around = self.tokens[max(index - 1, 0) : index + 2]
        return [token.kind for token in around] == ["number", ",", "number"] and (
            around[2].position == around[1].position + 1
        )

    def build(self, kind: str, token: Token, *operands: Node) -> Node:
        """A new node, checked against the limits. An error would point at `token`."""
        return self.check_limits(Node(kind, operands), token)

    def check_limits(self, node: Node, token: Token) -> Node:
        """Return `node`, unless it is too large, or is a constant that is undefined or huge."""
        if node.depth > MAX_DEPTH:
            raise self.error(f"A formula may chain at most {MAX_DEPTH} operations.", token)
        if node.size > MAX_SIZE:
            raise self.error(f"Written out, a formula may have at most {MAX_SIZE} parts.", token)
        if not node.variables:
            value = float(node({}))
            if math.isnan(value):
                raise self.error("This has no real value.", token)
            if abs(value) > MAX_CONSTANT:
                reason = f"This is infinite, or beyond the limit of {MAX_CONSTANT:g}."
                raise self.error(reason, token)
        return node

    def nested(self, read: Callable[[], Node]) -> Node:
        """Call `read` one level of nesting deeper, within the limit MAX_NESTING."""
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.error(f"A formula may nest at most {MAX_NESTING} levels deep.")
        node = read()
        self.nesting -= 1
        return node
