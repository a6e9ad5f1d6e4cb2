"""Build expression trees, and apply trivial identities such as x + 0 = x and 1·x = x on the way."""

from collections.abc import Sequence

from subdiffusion.formula.tree import ONE, UNDEFINED, ZERO, Node, constant


def call(kind: str, *operands: Node) -> Node:
    """The node that applies the operator or function `kind`, with no simplification."""
    return Node(kind, operands)


def number(value: float) -> Node:
    """A constant as the parser would give it: a negative one is "neg" of a positive one."""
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


def over(numerator: Node, denominator: Node) -> Node:
    return (
        numerator if numerator == ZERO or denominator == ONE else call("/", numerator, denominator)
    )


def power(base: Node, exponent: Node) -> Node:
    if exponent in (ZERO, ONE):
        return ONE if exponent == ZERO else base
    return call("^", base, exponent)


def where(condition: Node, yes: Node, no: Node) -> Node:
    return yes if yes == no else call("where", condition, yes, no)


def cases(pairs: Sequence[tuple[Node, Node]], otherwise: Node = UNDEFINED) -> Node:
    """A piecewise formula from (condition, value) pairs. The first condition that holds counts.

    If there is no `otherwise` and no condition holds, the conditions are tried again with ≤ and ≥
    for < and >. The cases "x < 1" and "x > 1" thus leave no gap at x = 1.
    """
    if otherwise == UNDEFINED:
        pairs = [
            *pairs,
            *((non_strict(test), value) for test, value in pairs if non_strict(test) != test),
        ]
    for condition, value in reversed(pairs):
        otherwise = value if condition == ONE else call("where", condition, value, otherwise)
    return otherwise


def non_strict(condition: Node) -> Node:
    """The condition with ≤ and ≥ for < and >."""
    if condition.kind in ("and", "or"):
        return call(condition.kind, *map(non_strict, condition.operands))
    strict = condition.kind in ("<", ">")
    return call(condition.kind + "=", *condition.operands) if strict else condition
