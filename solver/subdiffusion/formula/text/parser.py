"""`parse`, and the rules for the operands of a formula: numbers, names and calls."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from types import MappingProxyType

from subdiffusion.formula.parameters import spellings
from subdiffusion.formula.text.calls import KEYWORD_FUNCTIONS, call, function
from subdiffusion.formula.text.cursor import BRACKETS
from subdiffusion.formula.text.grammar import FACTOR_STARTS, Grammar
from subdiffusion.formula.text.piecewise import indicator, latex_cases, piecewise
from subdiffusion.formula.text.tokens import FormulaError, Token, tokenize
from subdiffusion.formula.text.words import unknown_name_message
from subdiffusion.formula.tree import ONE, VARIABLES, ZERO, Node, constant

NO_PARAMETERS: Mapping[str, float] = MappingProxyType({})
# The values of `name` for which a formula may contain a Dirac delta.
DELTA_INPUTS = ("u0", "source", "formula")
INDICES = {"0": "x", "1": "y", "2": "z"}
# The constructs that are not parsed as ordinary calls, by the kind of their first token.
SPECIAL_SYNTAX = {"piecewise": piecewise, "begin": latex_cases, "indicator": indicator}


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


class _Parser(Grammar):
    """Completes the grammar of operators with the rules for operands."""

    def __init__(
        self,
        text: str,
        variables: Sequence[str],
        alpha: float,
        name: str,
        parameters: Mapping[str, float],
    ) -> None:
        super().__init__(text, tokenize(text, parameters), variables)
        self.name, self.parameters = name, parameters
        self.constants = {"pi": math.pi, "e": math.e, "alpha": alpha}

    def formula(self) -> Node:
        """Parse the whole text."""
        if self.next.kind == "end":
            raise self.error("The formula is empty.")
        for token, after in pairwise(self.tokens):
            if token.kind == "unknown":
                raise self.error(
                    unknown_name_message(token.text, after.kind in BRACKETS, self.parameters), token
                )
        times = {token.text: token for token in self.tokens if token.kind == "t"}
        if len(times) > 1:
            raise self.error(
                "T beside t is ambiguous: both read as the time. Write T as a number, or give it a "
                "value as a parameter.",
                times["T"],
            )
        node = self.conditional()
        if self.next.kind != "end":
            raise self.unexpected()
        return node

    def value(self) -> Node:
        kind = self.next.kind
        if kind in BRACKETS:
            return self.group(single=True)[0]
        if kind == "|":
            return self.absolute()
        if self.accept("true", "false"):
            return ONE if kind == "true" else ZERO
        if kind not in FACTOR_STARTS and not (
            kind in KEYWORD_FUNCTIONS and self.peek(1).kind in BRACKETS
        ):
            raise self.unexpected()
        token = self.take()
        if kind == "number":
            return self.check_limits(constant(float(token.text)), token)
        # E_α(z) and E_{α,β}(z) are the Mittag-Leffler function.
        if kind == "e" and self.accept("_"):
            orders = self.group() if self.next.kind in BRACKETS else [self.nested(self.value)]
            return call(self, token, "mittag_leffler", [*self.group(single=True), *orders])
        if kind in self.constants:
            return Node(kind, value=self.constants[kind])
        if kind == "parameter" or kind in VARIABLES:
            return self.variable_or_parameter(token)
        if kind == "frac":
            return self.build("/", token, self.latex_argument(), self.latex_argument())
        if kind == "delta" and self.name not in DELTA_INPUTS:
            raise self.error("A delta may appear only in u0 and in the source.", token)
        return SPECIAL_SYNTAX.get(kind, function)(self, token)

    def variable_or_parameter(self, token: Token) -> Node:
        """The node for the name `token`. As in FEniCS, x[0], x[1] and x[2] mean x, y and z."""
        kind, index = token.kind, self.peek(1).text
        if self.ahead("[", "number", "]") and index.isdigit():
            if kind != "x" or INDICES.get(index, "none") not in self.variables:
                raise self.error(
                    f"{token.text}[{index}] has no meaning here: {self.index_hint()}", token
                )
            self.index += 3
            return Node(INDICES[index])
        unsupported_indices = (["[", "number", "]"], [":"], ["-", "number", "]"], ["number", ","])
        if any(self.ahead("[", *rest) for rest in unsupported_indices):
            raise self.error(f"This index cannot be read: {self.index_hint()}", token)
        if kind == "x" and self.ahead("(", "number", ")") and index.isdigit():
            reason = f"x({index}) is ambiguous: write x, y or z for a coordinate, or x*{index}."
            raise self.error(reason, token)
        if kind == "parameter":
            name = spellings(self.parameters)[token.text]
            if name in self.variables:
                return Node(name)
            return Node(kind, value=float(self.parameters[name]), name=name)
        if kind not in self.variables:
            raise self.not_allowed(token)
        if kind == "u" and any(self.ahead("(", name, end) for name in "xt" for end in ",)"):
            raise self.error("Write u with no arguments, and * before a factor.", token)
        return Node(kind)

    def index_hint(self) -> str:
        """The end of an error message, which says what the indices of x mean here."""
        here = [
            f"x[{index}] is {name}" for index, name in INDICES.items() if name in self.variables
        ]
        return (
            f"indices count from 0, and {', '.join(here)}." if here else "there is no coordinate."
        )

    def not_allowed(self, token: Token) -> FormulaError:
        """The error for a variable that this formula may not depend on."""
        allowed = " and ".join(self.variables) or "no variable"
        reason = f"This formula may depend on {allowed}, not on {token.kind}."
        if len(token.word) > 2:
            reason = (
                f"The name {token.word[:30]!r} is not known. Read as several names it would "
                f"contain {token.kind}, and this formula may depend on {allowed}."
            )
        if token.kind == "u" and self.name == "source":
            reason += " A term that depends on u goes in `reaction`."
        elif token.kind == "u" and self.name.endswith((".h", ".ambient")):
            reason += " Give a flux that depends on u as a Neumann condition."
        elif token.text == "T":
            reason += " If T is a constant, give its value as a parameter."
        return self.error(reason, token)

    def latex_argument(self) -> Node:
        r"""Parse an argument of \frac: a group, or a single digit or name as in \frac\pi2."""
        if self.next.kind == "number" and len(self.next.text) > 1:
            raise self.error("An opening bracket should follow here.")
        return self.nested(self.value)
