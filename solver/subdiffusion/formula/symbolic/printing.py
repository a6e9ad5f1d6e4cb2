"""Tree → source text, in our own spelling or ready to paste into NumPy or MATLAB."""

from collections.abc import Mapping
from functools import reduce
from typing import ClassVar

import numpy as np
from scipy.special import rgamma

from subdiffusion.formula.symbolic.algebra import call, number, plus, times
from subdiffusion.formula.tree import COMPARISONS, CONDITIONS, UNDEFINED, ZERO, Node, constant

SUM, SIGN, PRODUCT, POWER, ATOM = range(5)
BINDING = {"+": SUM, "-": SUM, "neg": SIGN, "*": PRODUCT, "/": PRODUCT, "^": POWER}
BOUNDED = (
    *("+", "-", "neg", "*", "sin", "cos", "tanh", "abs", "min", "max"),
    *("heaviside", "sign", "floor", "ceil", "where", *CONDITIONS),
)

Piece = tuple[str, int]  # a text, and how tightly it binds


def text(tree: Node, by_name: bool = False) -> str:
    """A formula that `parse` reads back to the values of `tree`, if it is within the limits.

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
    return _NumPy().write(tree)


def matlab_source(tree: Node) -> str:
    """A MATLAB expression for `tree`. A Mittag-Leffler function is Garrappa's ml(z, α, β).

    >>> from subdiffusion.formula import parse
    >>> matlab_source(parse("t^α sin(πx)"))
    't.^0.5.*sin(pi.*x)'
    """
    return _Matlab().write(tree)


class _Printer:
    names: ClassVar[Mapping[str, str]] = {}  # the signs and names that differ from ours
    prefix = ""  # of the other functions

    def __init__(self, by_name: bool = False) -> None:
        self.by_name = by_name

    def write(self, node: Node, binding: int = SUM) -> str:
        source, own = self.piece(node)
        return f"({source})" if own < binding else source

    def piece(self, node: Node) -> Piece:
        kind, operands = node.kind, node.operands
        if not operands:
            return self.leaf(node)
        if kind in CONDITIONS:
            return self.counted(self.condition(node)), ATOM
        if kind == "neg":
            return f"-{self.write(operands[0], PRODUCT)}", SIGN
        if kind in BINDING:
            own, sign = BINDING[kind], self.names.get(kind, kind)
            least = {SUM: (SUM, PRODUCT), PRODUCT: (SIGN, POWER), POWER: (ATOM, ATOM)}[own]
            left, right = map(self.write, operands, least)
            if own == SUM:
                return f"{left} {sign} {right}", own
            return left + sign + right, SIGN if left.startswith("-") else own
        if kind == "where":
            return self.where(*operands)
        if kind == "mittag_leffler" and len(operands) == 3 and operands[2]({}) <= 0:
            z, alpha, beta = operands  # from a derivative; others take only β > 0
            raised = call(kind, z, alpha, number(alpha({}) + beta({})))
            return self.piece(plus(number(rgamma(beta({}))), times(z, raised)))
        return self.function(node)

    def leaf(self, node: Node) -> Piece:
        named = node.kind in ("pi", "e") or (self.by_name and node.kind != "number")
        if node.value is None or named:
            return node.name or self.names.get(node.kind, node.kind), ATOM
        return repr(float(node.value)).removesuffix(".0"), SIGN if np.signbit(node.value) else ATOM

    def function(self, node: Node) -> Piece:
        if node.kind == "delta" and self.names:
            raise ValueError("A delta is no function, and has no source text in another language.")
        name = self.names.get(node.kind, self.prefix + node.kind)
        return f"{name}({', '.join(map(self.write, node.operands))})", ATOM

    def condition(self, node: Node) -> str:
        if node.kind not in CONDITIONS:
            return self.condition(call("!=", node, ZERO))
        sign = self.names.get(node.kind, node.kind)
        if node.kind in COMPARISONS:
            return f" {sign} ".join(map(self.write, node.operands))
        parts = [f"({self.condition(operand)})" for operand in node.operands]
        return sign + parts[0] if node.kind == "not" else f" {sign} ".join(parts)

    def counted(self, condition: str) -> str:
        """The condition as 1 or 0."""
        return f"({condition})"

    def where(self, condition: Node, yes: Node, no: Node) -> Piece:
        if no == UNDEFINED:
            return f"Piecewise(({self.write(yes)}, {self.condition(condition)}))", ATOM
        return f"where({self.condition(condition)}, {self.write(yes)}, {self.write(no)})", ATOM


class _Foreign(_Printer):
    def piece(self, node: Node) -> Piece:
        kind, operands = node.kind, node.operands
        if kind in ("min", "max") and len(operands) > 2:
            return self.piece(reduce(lambda a, b: call(kind, a, b), operands))
        if kind == "heaviside" and len(operands) == 1:
            return self.piece(call(kind, *operands, constant(0.5)))
        if kind == "*":  # a switch that is off hides an undefined factor
            for switch, other in (operands, operands[::-1]):
                if (switch.kind in CONDITIONS or switch.kind == "heaviside") and not _finite(other):
                    step = call("+", switch, ZERO)  # no longer a switch
                    product = other if switch.kind in CONDITIONS else call("*", step, other)
                    return self.where(switch, product, ZERO)
        return super().piece(node)


class _NumPy(_Foreign):
    prefix = "np."
    names: ClassVar[Mapping[str, str]] = {
        **{"^": "**", "and": "&", "or": "|", "not": "np.logical_not", "pi": "np.pi", "e": "np.e"},
        **{"min": "np.minimum", "max": "np.maximum", "mittag_leffler": "sd.mittag_leffler"},
        **{f"bessel{kind}": f"scipy.special.{kind}v" for kind in "jyik"},
        **{name: f"scipy.special.{name}" for name in ("erf", "erfc", "erfcx", "gamma", "gammaln")},
        **{name: f"scipy.special.{name}" for name in ("digamma", "polygamma")},
    }

    def counted(self, condition: str) -> str:
        return f"np.where({condition}, 1.0, 0.0)"

    def where(self, condition: Node, yes: Node, no: Node) -> Piece:
        other = "np.nan" if no == UNDEFINED else self.write(no)
        return f"np.where({self.condition(condition)}, {self.write(yes)}, {other})", ATOM

    def leaf(self, node: Node) -> Piece:
        source, binding = super().leaf(node)  # NumPy's integers overflow, and have no inverse
        return source + ".0" * source.lstrip("-").isdigit(), binding


class _Matlab(_Foreign):
    names: ClassVar[Mapping[str, str]] = {
        **{"*": ".*", "/": "./", "^": ".^", "and": "&", "or": "|", "not": "~", "!=": "~="},
        **{"e": "exp(1)", "arctan2": "atan2", "digamma": "psi", "polygamma": "psi"},
        **{f"arc{name}{h}": f"a{name}{h}" for name in ("sin", "cos", "tan") for h in ("", "h")},
        "mittag_leffler": "ml",
    }

    def counted(self, condition: str) -> str:
        return f"double({condition})"

    def function(self, node: Node) -> Piece:
        if node.kind != "heaviside":  # which would need a toolbox
            return super().function(node)
        x, at_zero = node.operands
        return self.piece(plus(call(">", x, ZERO), times(at_zero, call("==", x, ZERO))))

    def where(self, condition: Node, yes: Node, no: Node) -> Piece:
        test = f"({self.condition(condition)})"
        if _finite(yes) and _finite(no):
            return f"{test}.*{self.write(yes, POWER)} + ~{test}.*{self.write(no, POWER)}", SUM
        # 0/false is NaN, which max passes over; 0 times an infinite branch would spoil the sum.
        a, b = (self.write(n) if _finite(n) else f"real({self.write(n)})" for n in (yes, no))
        return f"max({a} + 0./{test}, {b} + 0./~{test})", ATOM


def _finite(node: Node) -> bool:
    """Whether the form alone shows that the value is defined everywhere."""
    if not node.variables:
        return node != UNDEFINED
    if node.kind in ("^", "/") and not node.operands[1].variables:
        whole = node.kind == "/" or node.operands[1]({}) in range(100)
        return whole and _finite(node.operands[0])
    return not node.operands or (node.kind in BOUNDED and all(map(_finite, node.operands)))
