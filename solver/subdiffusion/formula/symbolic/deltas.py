"""Split a formula with Dirac deltas into a regular part and point masses."""

from collections.abc import Callable, Sequence

from subdiffusion.errors import InputError
from subdiffusion.formula.features.ranges import is_affine
from subdiffusion.formula.symbolic.algebra import minus, negative, number, over, plus, times, where
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.tree import ONE, ZERO, Node

Point = tuple[float, ...]
# Maps the arguments of a product of deltas to its factor. The key () holds the regular part.
Terms = dict[tuple[Node, ...], Node]

MAX_POINTS = 1000  # the most terms that multiplying out one product may give


def has_delta(tree: Node) -> bool:
    return any(node.kind == "delta" for node in tree.walk())


def split_deltas(tree: Node, coordinates: Sequence[str]) -> tuple[Node, list[tuple[Point, Node]]]:
    """The part of `tree` without deltas, and a (point, strength) pair for each point mass.

    A strength may depend on the coordinates and on t. The caller must evaluate it at its point.

    >>> from subdiffusion.formula import parse
    >>> rest, [(point, strength)] = split_deltas(parse("x + 3 delta(2x - 1)"), "x")
    >>> rest == parse("x"), point, float(strength({}))
    (True, (0.5,), 1.5)
    """
    masses: dict[Point, Node] = {}
    try:
        terms = _expand(tree)
        rest = terms.pop((), ZERO)
        for arguments, factor in terms.items():
            point, jacobian = _root_and_jacobian(arguments, coordinates)
            masses[point] = plus(masses.get(point, ZERO), over(factor, number(jacobian)))
    except InputError as error:
        example = "*".join(f"delta({name} - 1/2)" for name in coordinates)
        raise InputError(
            error.cause,
            f"Write a sum of terms such as {example}, each at a fixed point and times any factor "
            "with no delta.",
            code="invalid-delta",
        ) from None
    return rest, [(point, strength) for point, strength in masses.items() if strength != ZERO]


def _expand(node: Node) -> Terms:
    """Multiply `node` out into a sum of terms, each a product of deltas times a regular factor."""
    if not has_delta(node):
        return {(): node}
    kind, operands = node.kind, node.operands
    if kind == "delta" and not has_delta(operands[0]):
        return {operands: ONE}
    if kind == "neg":
        return {key: negative(factor) for key, factor in _expand(operands[0]).items()}
    if kind in ("+", "-"):
        return _termwise(plus if kind == "+" else minus, *operands)
    if kind == "where" and not has_delta(operands[0]):
        return _termwise(lambda yes, no: where(operands[0], yes, no), *operands[1:])
    if kind == "/" and not has_delta(operands[1]):
        return {key: over(factor, operands[1]) for key, factor in _expand(operands[0]).items()}
    if kind == "*":
        return _product(*map(_expand, operands))
    raise InputError("A delta cannot be inside a function, a power, a divisor or a condition.")


def _termwise(combine: Callable[[Node, Node], Node], *pair: Node) -> Terms:
    """Expand two formulas, and `combine` the factors of the same product of deltas."""
    left, right = map(_expand, pair)
    return {key: combine(left.get(key, ZERO), right.get(key, ZERO)) for key in left | right}


def _product(left: Terms, right: Terms) -> Terms:
    if len(left) * len(right) > MAX_POINTS:
        raise InputError(f"A formula may have at most {MAX_POINTS} point masses.")
    terms: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            terms[first + second] = plus(terms.get(first + second, ZERO), times(a, b))
    return terms


def _root_and_jacobian(
    arguments: Sequence[Node], coordinates: Sequence[str]
) -> tuple[Point, float]:
    """The point at which all `arguments` vanish, and the product of their absolute slopes.

    The strength must be divided by that product, because δ(a(x − c)) = δ(x − c)/|a|.
    """
    roots, jacobian = {}, 1.0
    for argument in arguments:
        if "t" in argument.variables:
            raise InputError(
                "A delta cannot depend on t, so it can neither move nor be an impulse in time."
            )
        name = min(argument.variables, default="")
        if len(argument.variables) != 1 or name not in coordinates or not is_affine(argument):
            raise InputError("The argument of a delta must be linear in one coordinate.")
        if name in roots:
            raise InputError(f"A product of two deltas in {name} has no meaning.")
        slope = float(derivative(argument, name)({}))
        if not 0 < abs(slope) < float("inf"):
            raise InputError(f"The argument of a delta must vary with {name}.")
        roots[name] = 0.0 - float(argument({name: 0.0})) / slope
        jacobian *= abs(slope)
    if missing := [name for name in coordinates if name not in roots]:
        raise InputError(f"A point needs a delta in each coordinate, and {missing[0]} has none.")
    return tuple(roots[name] for name in coordinates), jacobian
