"""Finds the surfaces on which a formula is not smooth, as level sets of simpler functions.

For example, `x^2 + y^2 < 0.25` jumps where the function x² + y² takes the level 0.25. A formula's
features are of two kinds. At a `Switch`, it may jump, kink or blow up. A `NarrowFeature` is a peak,
a layer or a wave that sampling may miss.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.detection import Feature, NarrowFeature, Switch, features_at
from subdiffusion.formula.features.locating import Axis, TooManySwitches
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.structure import replace_subtree
from subdiffusion.formula.tree import CONDITIONS, Node
from subdiffusion.quadrature.pieces import Pieces, inset

PIECEWISE_CONSTANT = (*CONDITIONS, "floor", "ceil", "round", "sign", "heaviside")
PLACEHOLDER = Node("t")  # the formulas here hold no time, so t can stand for a subexpression
NEEDS_SUBDIVISION = -1  # in place of a family's index, for a narrow feature that is not flat


class LevelSetFamily(NamedTuple):
    """The surfaces on which `function` takes one of the ascending `levels`."""

    function: Node
    levels: Array
    flat: bool  # whether the function is affine between the surfaces of the earlier families
    smooth: bool  # whether the function has no switch of its own

    def evaluate(self, points: Array) -> Array:
        """The function's values at `points` (d, ...)."""
        return self.function(dict(zip("xyz", points, strict=False)))


class LevelSets:
    """The `families` of surfaces at the features of the formulas `trees`, within a box.

    `bounds` (2, d) holds its lower and upper corner. The families of inner subexpressions come
    first. `complete` is False if some levels may have been missed. The object is false if the
    formulas have no features in the box.
    """

    def __init__(self, trees: Sequence[Node], bounds: Array) -> None:
        self.trees = trees
        corners = np.array(list(product(*bounds.T))).T[..., None]
        self._box_ranges = Ranges(dict(zip("xyz", corners, strict=False)))
        self.complete = True
        self._levels: dict[Node, Array] = {}
        # For the id of each node, its features, each with the index of its family.
        self._features: dict[int, list[tuple[Feature, int]]] = {}
        for tree in trees:
            for node in reversed(list(tree.walk())):
                pairs = [
                    (each, self._register(each)) for each in features_at(node, self._box_ranges)
                ]
                self._features[id(node)] = [(each, i) for each, i in pairs if i is not None]
        self.families = [
            LevelSetFamily(function, levels, _degree(function) <= 1, not self._has_switch(function))
            for function, levels in self._levels.items()
        ]

    def __bool__(self) -> bool:
        return any(self._features.values())

    def classify(self, pieces: Pieces) -> tuple[Array, Array]:
        """Which families may cross each piece (families, S), and which pieces (S,) are too coarse.

        A piece is too coarse if a narrow feature could lie between its samples. Both answers come
        from interval arithmetic, so they may err on the safe side.
        """
        found = np.zeros((len(self.families) + 1, pieces.size), dtype=bool)
        corners = pieces.points_at(inset(np.eye(pieces.dimension + 1), 1e-12))
        ranges = Ranges(dict(zip("xyz", corners, strict=False)))

        def visit(node: Node, active: Array) -> None:
            if not node.operands or not node.variables:
                return
            # In a piece where a node is constant, the features inside it have no effect.
            low, high = ranges(node)
            active = active & (low != high)
            if active.any():
                for feature, index in self._features[id(node)]:
                    found[index] |= active & feature.may_occur(ranges)
                for operand in node.operands:
                    visit(operand, active)

        for tree in self.trees:
            visit(tree, np.ones(pieces.size, dtype=bool))
        return found[:-1], found[NEEDS_SUBDIVISION]

    def _register(self, feature: Feature) -> int | None:
        """Add the feature's levels to its family, and return that family's index.

        Returns None if the feature has no effect within the box, and NEEDS_SUBDIVISION for a
        narrow feature whose level sets are not planes.
        """
        if not feature.may_occur(self._box_ranges).any():
            return None
        if isinstance(feature, Switch) and feature.is_smooth:
            return None
        function = _innermost_function(feature.argument)
        low, high = (float(np.ravel(end)[0]) for end in self._box_ranges(function))
        bounded = np.isfinite(high - low)
        if isinstance(feature, NarrowFeature) and not (bounded and _degree(function) <= 1):
            return NEEDS_SUBDIVISION
        if bounded:
            # As a function of `function` alone, the feature is located as it would be in 1D.
            argument = replace_subtree(feature.argument, function, PLACEHOLDER)
            outer = feature._replace(argument=argument)
            try:
                levels, complete = Axis("t", low, high).points_of(outer)
            except TooManySwitches:
                raise TooManySwitches.within("in the domain") from None
            self.complete &= complete
        elif isinstance(feature, Switch) and feature.periodic:
            raise TooManySwitches.within("in the domain")
        else:
            function, levels = feature.argument, np.zeros(1)
        if not len(levels):
            return None
        levels = np.union1d(self._levels.get(function, levels), levels)
        # Rounding can give one surface several nearly equal levels, of which one is kept.
        rounding = 1e-15 if _degree(function) <= 1 else 1e-11
        self._levels[function] = levels[np.diff(levels, prepend=-np.inf) > rounding * abs(levels)]
        return list(self._levels).index(function)

    def _has_switch(self, function: Node) -> bool:
        pairs = (pair for node in function.walk() for pair in self._features.get(id(node), ()))
        return any(not isinstance(feature, NarrowFeature) for feature, _ in pairs)


def _innermost_function(argument: Node) -> Node:
    """The simplest subexpression through which alone `argument` depends on the coordinates.

    For sin(9(x + y)) − 1/2 it is x + y, whose level sets are flat.
    """
    candidates = sorted(
        (node for node in argument.walk() if node.variables == argument.variables),
        key=lambda node: node.depth,
    )
    return next(
        node
        for node in candidates
        if replace_subtree(argument, node, PLACEHOLDER).variables == PLACEHOLDER.variables
    )


def _degree(node: Node) -> float:
    """0 if `node` is piecewise constant between planes, 1 if piecewise affine, and else more."""
    if not node.variables:
        return 0
    if not node.operands:  # a coordinate
        return 1
    degrees = [_degree(operand) for operand in node.operands]
    if max(degrees) > 1:
        return np.inf
    if node.kind in PIECEWISE_CONSTANT or not any(degrees):
        return 0
    if node.kind == "*":
        return sum(degrees)
    linear = node.kind in ("+", "-", "neg", "abs", "min", "max", "where")
    return 1 if linear or (node.kind in ("/", "mod") and not degrees[1]) else np.inf
