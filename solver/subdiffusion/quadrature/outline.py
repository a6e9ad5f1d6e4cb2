"""The surfaces on which a formula switches, as level sets of functions of the coordinates."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.locating import Axis, TooManySwitches
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.signs import Feature, Sign, signs_at
from subdiffusion.formula.features.structure import substituted
from subdiffusion.formula.tree import CONDITIONS, Node
from subdiffusion.quadrature.pieces import Pieces, inset

STEPS = (*CONDITIONS, "floor", "ceil", "round", "sign", "heaviside")
FREE = Node("t")  # the formulas here have no time, so t can stand for a part of one


class Surfaces(NamedTuple):
    """Where `function` takes one of the ascending `levels`."""

    function: Node
    levels: Array
    flat: bool  # the function is affine between the surfaces that come before these
    smooth: bool  # it holds no switch of its own

    def at(self, points: Array) -> Array:
        return self.function(dict(zip("xyz", points, strict=False)))


class Outline:
    """What the formulas `trees` tell of their shape within `bounds` (2, d)."""

    def __init__(self, trees: Sequence[Node], bounds: Array) -> None:
        self.trees = trees
        corners = np.array(list(product(*bounds.T))).T[..., None]
        self._whole = Ranges(dict(zip("xyz", corners, strict=False)))
        self.complete = True
        self._levels: dict[Node, Array] = {}
        # For each operation, its signs with the index of their surfaces; −1 asks for small pieces.
        self._signs: dict[int, list[tuple[Sign, int]]] = {}
        for node in (node for tree in trees for node in reversed(list(tree.walk()))):
            placed = [(sign, self._place(sign)) for sign in signs_at(node, self._whole)]
            self._signs[id(node)] = [(sign, index) for sign, index in placed if index is not None]
        self.surfaces = [
            Surfaces(function, levels, _degree(function) <= 1, not self._holds_switch(function))
            for function, levels in self._levels.items()
        ]

    def __bool__(self) -> bool:
        return any(self._signs.values())

    def survey(self, pieces: Pieces) -> tuple[Array, Array]:
        """Which surfaces may matter in each piece (surfaces, S), and which hide a feature (S,)."""
        found = np.zeros((len(self.surfaces) + 1, pieces.size), dtype=bool)
        corners = pieces.at(inset(np.eye(pieces.dimension + 1), 1e-12))
        ranges = Ranges(dict(zip("xyz", corners, strict=False)))

        def visit(node: Node, matters: Array) -> None:
            if node.operands and node.variables:
                low, high = ranges(node)
                if (matters := matters & (low != high)).any():
                    for sign, index in self._signs[id(node)]:
                        found[index] |= matters & sign.may_show(ranges)
                    for operand in node.operands:
                        visit(operand, matters)

        for tree in self.trees:
            visit(tree, np.ones(pieces.size, dtype=bool))
        return found[:-1], found[-1]

    def _place(self, sign: Sign) -> int | None:
        """Note the sign's levels, and say whose they are. None if it never shows."""
        if not sign.may_show(self._whole).any() or getattr(sign, "harmless", False):
            return None
        function = _innermost(sign.argument)
        low, high = (float(np.ravel(end)[0]) for end in self._whole(function))
        bounded = np.isfinite(high - low)
        if isinstance(sign, Feature) and not (bounded and _degree(function) <= 1):
            return -1
        if bounded:
            outer = sign._replace(argument=substituted(sign.argument, function, FREE))
            try:
                levels, complete = Axis("t", low, high).points_of(outer)
            except TooManySwitches:
                raise TooManySwitches.within("in the domain") from None
            self.complete &= complete
        elif getattr(sign, "periodic", False):
            raise TooManySwitches.within("in the domain")
        else:
            function, levels = sign.argument, np.zeros(1)
        if not len(levels):
            return None
        levels = np.union1d(self._levels.get(function, levels), levels)
        # Rounding can show one surface at several levels.
        blur = 1e-15 if _degree(function) <= 1 else 1e-11
        self._levels[function] = levels[np.diff(levels, prepend=-np.inf) > blur * abs(levels)]
        return list(self._levels).index(function)

    def _holds_switch(self, function: Node) -> bool:
        placed = (pair for node in function.walk() for pair in self._signs.get(id(node), ()))
        return any(not isinstance(sign, Feature) for sign, _ in placed)


def _innermost(argument: Node) -> Node:
    """The simplest part through which alone `argument` depends on the coordinates.

    For sin(9(x + y)) − 1/2 it is x + y, whose level sets are flat.
    """
    parts = sorted(
        (node for node in argument.walk() if node.variables == argument.variables),
        key=lambda node: node.depth,
    )
    return next(p for p in parts if substituted(argument, p, FREE).variables == FREE.variables)


def _degree(node: Node) -> float:
    """The degree of the polynomial that `node` is between its flat switches, if that is 0 or 1."""
    if not node.variables or not node.operands:
        return float(bool(node.variables))
    degrees = [_degree(operand) for operand in node.operands]
    if max(degrees) > 1:
        return np.inf
    if node.kind in STEPS or not any(degrees):
        return 0
    if node.kind == "*":
        return sum(degrees)
    linear = node.kind in ("+", "-", "neg", "abs", "min", "max", "where")
    return 1 if linear or (node.kind in ("/", "mod") and not degrees[1]) else np.inf
