"""Print an expression tree as a formula of this library, or as NumPy or MATLAB source code."""

from collections.abc import Mapping
from functools import reduce
from typing import ClassVar

import numpy as np
from scipy.special import rgamma

from subdiffusion.errors import InputError
from subdiffusion.formula.symbolic.algebra import call, number, plus, times
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, UNDEFINED, ZERO, Node, constant

# Levels of precedence, from the loosest to the tightest.
SUM, NEGATION, PRODUCT, POWER, ATOM = range(5)
PRECEDENCE = {"+": SUM, "-": SUM, "neg": NEGATION, "*": PRODUCT, "/": PRODUCT, "^": POWER}
# Operations whose value is finite whenever their operands are.
FINITE_EVERYWHERE = (
    *("+", "-", "neg", "*", "sin", "cos", "tanh", "abs", "min", "max"),
    *("heaviside", "sign", "floor", "ceil", "where", *CONDITIONS),
)

# A text, and the precedence of its outermost operator.
Fragment = tuple[str, int]


def text(tree: Node, by_name: bool = False) -> str:
    """A formula that `parse` reads back to the values of `tree`, if it is within the size limits.

    α and the parameters are written as numbers, unless `by_name`.

    >>> from subdiffusion.formula import parse
    >>> text(parse("2πx²(x<α)")), text(parse("t^α"), by_name=True)
    ('2*pi*x^2*(x < 0.5)', 't^alpha')
    """
    return _Printer(by_name).write(tree)


def numpy_source(tree: Node) -> str:
    """A Python expression for `tree`. It may use `np`, `scipy.special` and `sd.mittag_leffler`.

    >>> from subdiffusion.formula import parse
    >>> numpy_source(parse("t^α sin(πx)"))
    't**0.5*np.sin(np.pi*x)'
    """
    return _NumPyPrinter().write(tree)


def matlab_source(tree: Node) -> str:
    """A MATLAB expression for `tree`. A Mittag-Leffler function is Garrappa's ml(z, α, β).

    >>> from subdiffusion.formula import parse
    >>> matlab_source(parse("t^α sin(πx)"))
    't.^0.5.*sin(pi.*x)'
    """
    return _MatlabPrinter().write(tree)


class _Printer:
    """Prints in this library's formula language. Subclasses override what differs in theirs."""

    # The operators and functions that the target language spells differently.
    names: ClassVar[Mapping[str, str]] = {}
    # What goes before the name of any other function.
    prefix = ""

    def __init__(self, by_name: bool = False) -> None:
        self.by_name = by_name

    def write(self, node: Node, precedence: int = SUM) -> str:
        """The text of `node`, in brackets if its own precedence is below `precedence`."""
        source, own = self.fragment(node)
        return f"({source})" if own < precedence else source

    def fragment(self, node: Node) -> Fragment:
        """The text of `node` without outer brackets, and its precedence."""
        kind, operands = node.kind, node.operands
        if not operands:
            return self.leaf(node)
        if kind in CONDITIONS:
            return self.as_number(self.condition(node)), ATOM
        if kind == "neg":
            return f"-{self.write(operands[0], PRODUCT)}", NEGATION
        if kind in PRECEDENCE:
            own, symbol = PRECEDENCE[kind], self.names.get(kind, kind)
            required = {SUM: (SUM, PRODUCT), PRODUCT: (NEGATION, POWER), POWER: (ATOM, ATOM)}[own]
            left, right = map(self.write, operands, required)
            if own == SUM:
                return f"{left} {symbol} {right}", own
            return left + symbol + right, NEGATION if left.startswith("-") else own
        if kind == "where":
            return self.where(*operands)
        if kind == "mittag_leffler" and len(operands) == 3 and operands[2]({}) <= 0:
            # Differentiation can give β ≤ 0, which the public function does not accept. So use
            # E_{α,β}(z) = 1/Γ(β) + z E_{α,α+β}(z).
            z, alpha, beta = operands
            shifted = call(kind, z, alpha, number(alpha({}) + beta({})))
            return self.fragment(plus(number(rgamma(beta({}))), times(z, shifted)))
        return self.function(node)

    def leaf(self, node: Node) -> Fragment:
        """The text of a variable or a constant."""
        named = node.kind in ("pi", "e") or (self.by_name and node.kind != "number")
        if node.value is None or named:
            return node.name or self.names.get(node.kind, node.kind), ATOM
        return repr(float(node.value)).removesuffix(".0"), NEGATION if np.signbit(
            node.value
        ) else ATOM

    def function(self, node: Node) -> Fragment:
        if node.kind == "delta" and self.names:
            raise InputError(
                "A delta is not a function, so it cannot be written in another language.",
                code="delta-in-source-code",
            )
        name = self.names.get(node.kind, self.prefix + node.kind)
        return f"{name}({', '.join(map(self.write, node.operands))})", ATOM

    def condition(self, node: Node) -> str:
        """The text of `node` as a truth value. A number counts as true unless it is 0."""
        if node.kind not in CONDITIONS:
            return self.condition(call("!=", node, ZERO))
        symbol = self.names.get(node.kind, node.kind)
        if node.kind in COMPARISONS:
            return f" {symbol} ".join(map(self.write, node.operands))
        parts = [f"({self.condition(operand)})" for operand in node.operands]
        return symbol + parts[0] if node.kind == "not" else f" {symbol} ".join(parts)

    def as_number(self, condition: str) -> str:
        """The text that turns a truth value into 1 or 0."""
        return f"({condition})"

    def where(self, condition: Node, yes: Node, no: Node) -> Fragment:
        if no == UNDEFINED:
            return f"Piecewise(({self.write(yes)}, {self.condition(condition)}))", ATOM
        return f"where({self.condition(condition)}, {self.write(yes)}, {self.write(no)})", ATOM


class _ForeignPrinter(_Printer):
    """Rewrites what NumPy and MATLAB both lack, such as min with more than two arguments."""

    def fragment(self, node: Node) -> Fragment:
        kind, operands = node.kind, node.operands
        if kind in ("min", "max") and len(operands) > 2:
            return self.fragment(reduce(lambda a, b: call(kind, a, b), operands))
        if kind == "heaviside" and len(operands) == 1:
            return self.fragment(call(kind, *operands, constant(0.5)))
        # In a tree, a false condition times an undefined factor is 0. Other languages give NaN, so
        # write such a product as a `where`.
        if kind == "*":
            for switch, other in (operands, operands[::-1]):
                if (switch.kind in CONDITIONS or switch.kind == "heaviside") and not _surely_finite(
                    other
                ):
                    # Adding 0 keeps the new product from being rewritten again.
                    step = call("+", switch, ZERO)
                    product = other if switch.kind in CONDITIONS else call("*", step, other)
                    return self.where(switch, product, ZERO)
        return super().fragment(node)


class _NumPyPrinter(_ForeignPrinter):
    prefix = "np."
    names: ClassVar[Mapping[str, str]] = {
        **{"^": "**", "and": "&", "or": "|", "not": "np.logical_not", "pi": "np.pi", "e": "np.e"},
        **{"min": "np.minimum", "max": "np.maximum", "mittag_leffler": "sd.mittag_leffler"},
        **{f"bessel{kind}": f"scipy.special.{kind}v" for kind in "jyik"},
        **{name: f"scipy.special.{name}" for name in ("erf", "erfc", "erfcx", "gamma", "gammaln")},
        **{name: f"scipy.special.{name}" for name in ("digamma", "polygamma")},
    }

    def as_number(self, condition: str) -> str:
        return f"np.where({condition}, 1.0, 0.0)"

    def where(self, condition: Node, yes: Node, no: Node) -> Fragment:
        other = "np.nan" if no == UNDEFINED else self.write(no)
        return f"np.where({self.condition(condition)}, {self.write(yes)}, {other})", ATOM

    def leaf(self, node: Node) -> Fragment:
        # Write floats, since NumPy's integers overflow and cannot be raised to negative powers.
        source, precedence = super().leaf(node)
        if source.lstrip("-").isdigit():
            source += ".0"
        return source, precedence


class _MatlabPrinter(_ForeignPrinter):
    names: ClassVar[Mapping[str, str]] = {
        **{"*": ".*", "/": "./", "^": ".^", "and": "&", "or": "|", "not": "~", "!=": "~="},
        **{"e": "exp(1)", "arctan2": "atan2", "digamma": "psi", "polygamma": "psi"},
        **{f"arc{name}{h}": f"a{name}{h}" for name in ("sin", "cos", "tan") for h in ("", "h")},
        "mittag_leffler": "ml",
    }

    def as_number(self, condition: str) -> str:
        return f"double({condition})"

    def function(self, node: Node) -> Fragment:
        # MATLAB's heaviside needs a toolbox, so write it with comparisons.
        if node.kind != "heaviside":
            return super().function(node)
        x, at_zero = node.operands
        return self.fragment(plus(call(">", x, ZERO), times(at_zero, call("==", x, ZERO))))

    def where(self, condition: Node, yes: Node, no: Node) -> Fragment:
        test = f"({self.condition(condition)})"
        if _surely_finite(yes) and _surely_finite(no):
            return f"{test}.*{self.write(yes, POWER)} + ~{test}.*{self.write(no, POWER)}", SUM
        # The sum above would give 0·∞ = NaN here. Instead, 0/false makes the branch that is not in
        # use NaN, and max ignores NaN.
        a, b = (self.write(n) if _surely_finite(n) else f"real({self.write(n)})" for n in (yes, no))
        return f"max({a} + 0./{test}, {b} + 0./~{test})", ATOM


def _surely_finite(node: Node) -> bool:
    """Whether the structure of the formula alone shows that it is finite everywhere."""
    if not node.variables:
        return node != UNDEFINED
    if node.kind in ("^", "/") and not node.operands[1].variables:
        is_safe = node.kind == "/" or node.operands[1]({}) in range(100)
        return is_safe and _surely_finite(node.operands[0])
    return not node.operands or (
        node.kind in FINITE_EVERYWHERE and all(map(_surely_finite, node.operands))
    )
