"""A formula as a regular part plus point masses."""

from collections.abc import Callable, Sequence

from subdiffusion.formula.features.ranges import is_affine
from subdiffusion.formula.symbolic.algebra import minus, negative, number, over, plus, times, where
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.tree import ONE, ZERO, Node

Point = tuple[float, ...]
Terms = dict[tuple[Node, ...], Node]  # the arguments of a product of deltas, and its factor

MAX_POINTS = 1000


def has_delta(tree: Node) -> bool:
    return any(node.kind == "delta" for node in tree.walk())


def split_deltas(tree: Node, coordinates: Sequence[str]) -> tuple[Node, list[tuple[Point, Node]]]:
    """The part of `tree` with no delta, and each point in `coordinates` with its strength.

    A strength may hold the coordinates and t, and is to be evaluated at its point.

    >>> from subdiffusion.formula import parse
    >>> rest, [(point, strength)] = split_deltas(parse("x + 3 delta(2x - 1)"), "x")
    >>> rest == parse("x"), point, float(strength({}))
    (True, (0.5,), 1.5)
    """
    masses: dict[Point, Node] = {}
    try:
        terms = _expanded(tree)
        rest = terms.pop((), ZERO)
        for arguments, factor in terms.items():
            point, stretch = _located(arguments, coordinates)
            masses[point] = plus(masses.get(point, ZERO), over(factor, number(stretch)))
    except ValueError as error:
        example = "*".join(f"delta({name} - 1/2)" for name in coordinates)
        raise ValueError(
            f"{error} What works is a sum of terms such as {example}, each at a fixed point "
            "and times any factor with no delta."
        ) from None
    return rest, [(point, strength) for point, strength in masses.items() if strength != ZERO]


def _expanded(node: Node) -> Terms:
    if not has_delta(node):
        return {(): node}
    kind, operands = node.kind, node.operands
    if kind == "delta" and not has_delta(operands[0]):
        return {operands: ONE}
    if kind == "neg":
        return {key: negative(factor) for key, factor in _expanded(operands[0]).items()}
    if kind in ("+", "-"):
        return _termwise(plus if kind == "+" else minus, *operands)
    if kind == "where" and not has_delta(operands[0]):
        return _termwise(lambda yes, no: where(operands[0], yes, no), *operands[1:])
    if kind == "/" and not has_delta(operands[1]):
        return {key: over(factor, operands[1]) for key, factor in _expanded(operands[0]).items()}
    if kind == "*":
        return _product(*map(_expanded, operands))
    raise ValueError("A delta cannot stand in a function, a power, a divisor or a condition.")


def _termwise(combine: Callable[[Node, Node], Node], *pair: Node) -> Terms:
    left, right = map(_expanded, pair)
    return {key: combine(left.get(key, ZERO), right.get(key, ZERO)) for key in left | right}


def _product(left: Terms, right: Terms) -> Terms:
    if len(left) * len(right) > MAX_POINTS:
        raise ValueError(f"A formula may hold {MAX_POINTS} point masses, no more.")
    terms: Terms = {}
    for first, a in left.items():
        for second, b in right.items():
            terms[first + second] = plus(terms.get(first + second, ZERO), times(a, b))
    return terms


def _located(arguments: Sequence[Node], coordinates: Sequence[str]) -> tuple[Point, float]:
    """Where all arguments vanish, and the product of their slopes."""
    places, stretch = {}, 1.0
    for argument in arguments:
        if "t" in argument.variables:
            raise ValueError("A delta cannot depend on t: it neither moves nor marks an instant.")
        name = min(argument.variables, default="")
        if len(argument.variables) != 1 or name not in coordinates or not is_affine(argument):
            raise ValueError("The argument of a delta must be linear in one coordinate.")
        if name in places:
            raise ValueError(f"A product of two deltas in {name} has no meaning.")
        slope = float(derivative(argument, name)({}))
        if not 0 < abs(slope) < float("inf"):
            raise ValueError(f"The argument of a delta must vary with {name}.")
        places[name] = 0.0 - float(argument({name: 0.0})) / slope
        stretch *= abs(slope)
    if missing := [name for name in coordinates if name not in places]:
        raise ValueError(f"A point needs a delta in each coordinate, and {missing[0]} has none.")
    return tuple(places[name] for name in coordinates), stretch
