"""Arithmetic on trees that drops the zeros and ones."""

from collections.abc import Sequence

from subdiffusion.formula.tree import ONE, UNDEFINED, ZERO, Node, constant


def call(kind: str, *operands: Node) -> Node:
    return Node(kind, operands)


def number(value: float) -> Node:
    """A constant as the parser would give it, with its sign as an operator."""
    return constant(value) if value >= 0 else call("neg", constant(-value))


def negative(node: Node) -> Node:
    if node.kind == "neg":
        return node.operands[0]
    return ZERO if node == ZERO else call("neg", node)


def plus(left: Node, right: Node) -> Node:
    if ZERO in (left, right):
        return left if right == ZERO else right
    return call("-", left, right.operands[0]) if right.kind == "neg" else call("+", left, right)


def minus(left: Node, right: Node) -> Node:
    return plus(left, negative(right))


def times(left: Node, right: Node) -> Node:
    if ZERO in (left, right):
        return ZERO
    if ONE in (left, right):
        return left if right == ONE else right
    if right.kind == "neg":
        return negative(times(left, right.operands[0]))
    return call("*", left, right)


def over(top: Node, bottom: Node) -> Node:
    return top if top == ZERO or bottom == ONE else call("/", top, bottom)


def power(base: Node, exponent: Node) -> Node:
    if exponent in (ZERO, ONE):
        return ONE if exponent == ZERO else base
    return call("^", base, exponent)


def where(condition: Node, yes: Node, no: Node) -> Node:
    return yes if yes == no else call("where", condition, yes, no)


def cases(pairs: Sequence[tuple[Node, Node]], otherwise: Node = UNDEFINED) -> Node:
    """The value of the first condition that holds.

    Where none does, a case reaches to its border: "x < 1" and "x > 1" leave no hole at 1.
    """
    if otherwise == UNDEFINED:
        pairs = [*pairs, *((closed(test), value) for test, value in pairs if closed(test) != test)]
    for condition, value in reversed(pairs):
        otherwise = value if condition == ONE else call("where", condition, value, otherwise)
    return otherwise


def closed(condition: Node) -> Node:
    """The condition with ≤ and ≥ for < and >."""
    if condition.kind in ("and", "or"):
        return call(condition.kind, *map(closed, condition.operands))
    strict = condition.kind in ("<", ">")
    return call(condition.kind + "=", *condition.operands) if strict else condition
