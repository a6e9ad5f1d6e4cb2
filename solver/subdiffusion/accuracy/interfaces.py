"""Fits a mesh of triangles or tetrahedra to the surfaces on which the data jump or kink.

Cells are cut along planes exactly. For a curved surface they are cut along a piecewise flat one,
and are then bent; see `curved.py`. A callable has no formula, and its jumps are found by bisection.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from subdiffusion.accuracy.curved import Mapping
from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.formula import Node
from subdiffusion.formula.features.ranges import is_opaque
from subdiffusion.formula.field import Field
from subdiffusion.quadrature.level_sets import LevelSetFamily, LevelSets
from subdiffusion.quadrature.pieces import Pieces, corners_and_midpoints
from subdiffusion.space.bisection import RefinableMesh, edges_of, mesh_of, split_edges
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Mesh

MAX_LEVELS = 400  # of one function, beyond which the mesh does not follow them
SAMPLES_ON_EDGE = 64  # of a callable
ROUNDING = 1e-12  # a node this near to a surface, relative to the domain's size, lies on it


def spatial_parts(tree: Node) -> Iterator[Node]:
    """The largest subexpressions that depend on the coordinates alone."""
    if not tree.variables & {"t", "u"}:
        yield from [tree] if tree.variables else []
    elif not is_opaque(tree):
        for operand in tree.operands:
            yield from spatial_parts(operand)


class FittedMesh:
    """The `background` mesh, cut along the surfaces. `parent` is each cell's cell in the former.

    Args:
        surfaces: Those of the formulas.
        limits: Those at which parts of the boundary end. They cut only cells at the boundary.
        callables: Inputs without a formula, each as a function of points (d, P).
    """

    def __init__(
        self,
        background: RefinableMesh,
        surfaces: LevelSets,
        limits: LevelSets,
        callables: list[Callable[[Array], Array]],
    ) -> None:
        self.background, self.surfaces = background, surfaces
        self.limits, self.callables = limits, callables
        self.size = np.ptp(background.points, axis=0).max()
        self.complete = surfaces.complete
        self.planes: list[tuple[LevelSetFamily, Array]] = []
        self.curves: list[Mapping] = []
        if not surfaces:
            return
        mesh = background.mesh
        may_cross = surfaces.classify(Pieces.from_cells(mesh.corners, mesh.volumes))[0]
        for family, near in zip(surfaces.families, may_cross, strict=True):
            if len(family.levels) > MAX_LEVELS:
                self.complete = False
            elif family.flat:
                self.planes.append((family, near))
            elif near.any():
                fixed = np.asarray(self._on_periodic_side(mesh.points).any(axis=1))
                self.curves.append(Mapping(family, mesh, near, fixed, self.planes))

    def too_curved(self) -> Array:
        """The cells of the background that are too large for the surfaces' curvature."""
        found = [curve.too_curved() for curve in self.curves]
        return np.unique(np.concatenate([np.empty(0, dtype=int), *found]))

    def _on_periodic_side(self, points: Array) -> Array:
        """A mask (points, periodic sides)."""
        axes, corners = sorted(self.background.periodic), self.background.points
        ends = corners.min(axis=0)[axes], corners.max(axis=0)[axes]
        return np.hstack([points[:, axes] == end for end in ends])

    @cached_property
    def _cut(self) -> tuple[Mesh, Array]:
        background, dimension = self.background, self.background.points.shape[1]
        self._values = np.column_stack([background.points, *(c.values for c in self.curves)])
        self._cells, self._parent = background.cells, np.arange(len(background.cells))

        def of_points(family: LevelSetFamily) -> Callable[[Array], Array]:
            return lambda values: family.evaluate(values[:, :dimension].T)

        for family, near in self.planes:
            self._cut_along(of_points(family), family.levels, near, ROUNDING)
        for column, curve in enumerate(self.curves, dimension):
            interpolant = partial(np.take, indices=column, axis=1)
            self._cut_along(interpolant, curve.family.levels, curve.crossed, ROUNDING)
        if self.limits:
            at_boundary = np.isin(self._parent, background.mesh.facets.cell)
            near = np.bincount(self._parent, at_boundary) > 0
            for family in self.limits.families:
                self._cut_along(of_points(family), family.levels[:MAX_LEVELS], near, 2e-6)
        for function in self.callables:
            for _ in range(3):  # a pass finds one jump on each edge
                self._cut_at_jumps(function)
        if len(self._cells) == len(background.cells):
            return background.mesh, self._parent
        return mesh_of(self._values[:, :dimension], self._cells), self._parent

    @property
    def mesh(self) -> Mesh:
        return self._cut[0]

    @property
    def parent(self) -> Array:
        return self._cut[1]

    def _split(self, edges: Array, fractions: Array, rounding: float) -> None:
        start, end = self._values[edges.T, : self.background.points.shape[1]]
        gaps = np.minimum(fractions, 1 - fractions) * np.linalg.norm(end - start, axis=1)
        periodic = (self._on_periodic_side(start) & self._on_periodic_side(end)).any(axis=1)
        chosen = np.flatnonzero((gaps > rounding * self.size) & ~periodic)
        chosen = chosen[np.argsort(-gaps[chosen])]  # which leaves the fewest flat cells
        split = split_edges(self._values, self._cells, edges[chosen], fractions[chosen])
        self._values, self._cells, self._parent = *split[:2], self._parent[split.parent]

    def _cut_along(
        self, function: Callable[[Array], Array], levels: Array, near: Array, rounding: float
    ) -> None:
        for level in levels:
            heights = function(self._values) - level
            corners = heights[self._cells]
            crossed = near[self._parent] & (corners.min(axis=1) < 0) & (corners.max(axis=1) > 0)
            if crossed.any():
                edges = edges_of(self._cells[crossed])[0]
                edges = edges[np.sign(heights[edges]).prod(axis=1) < 0]
                start, end = heights[edges.T]
                self._split(edges, start / (start - end), rounding)

    def _cut_at_jumps(self, function: Callable[[Array], Array]) -> None:
        edges = edges_of(self._cells)[0]
        start, end = self._values[edges.T, : self.background.points.shape[1]]
        # The samples move off the edge, towards which rounding could put them on either side.
        aside = 1e-13 * self.size * np.sqrt([2.0, 3.0, 5.0])[: start.shape[1]]
        low, width = np.full(len(edges), 1e-7), 1 - 2e-7
        count = int(np.clip(2**19 // len(edges), 4, SAMPLES_ON_EDGE))
        threshold = None
        while len(edges) and width > 1e-15:
            fractions = low[:, None] + np.linspace(0, width, count + 1)
            points = start[:, None] + fractions[..., None] * (end - start)[:, None] + aside
            values = function(points.reshape(-1, start.shape[1]).T).reshape(fractions.shape)
            changes = abs(np.diff(finite_or_zero(values)))
            threshold = threshold or 1e-4 * changes.max() + 1e-300
            steepest, remains = changes.argmax(axis=1), changes.max(axis=1) > threshold
            low, width, count = low + steepest * width / count, width / count, 4
            edges, start, end, low = (a[remains] for a in (edges, start, end, low))
        self._split(edges, low, 1e3 * ROUNDING)

    def _in_background(self, hats: Array) -> tuple[Array, Array]:
        """The background's cells and hat values, for the points with these `hats` in each cell."""
        cell = self.parent.repeat(len(hats))
        points = (hats @ self.mesh.corners).reshape(len(cell), -1)
        return cell, self.background.mesh.hat_values(cell, points)

    def space(self, degree: int) -> LagrangeSpace:
        """The elements of this degree, bent to the curved surfaces."""
        straight = LagrangeSpace(self.mesh, degree)
        if not self.curves:
            return straight
        # The mapping is a polynomial on each cell of the background, however thin the cuts are.
        smooth = LagrangeSpace(self.background.mesh, degree)
        cell, local = smooth.owners
        moves = sum(curve.displacement(cell, smooth.element.nodes[local]) for curve in self.curves)
        cell = self.parent[straight.owners[0]]
        hats = smooth.mesh.hat_values(cell, straight.points)
        return LagrangeSpace(self.mesh, degree, smooth.interpolation_from_cells(cell, hats) @ moves)

    def exact_displacement(self, cells: Array, points: Array) -> Array:
        """What `space` approximates, at `points` (C, Q, d) of these straight cells."""
        cell = self.parent[cells].repeat(points.shape[1])
        hats = self.background.mesh.hat_values(cell, points.reshape(len(cell), -1))
        return np.reshape(
            sum(curve.displacement(cell, hats) for curve in self.curves), points.shape
        )

    def misplaced(self, space: LagrangeSpace, field: Field, times: Array) -> Array:
        """For each cell, how far the positive field is off there because the mapping is inexact.

        It is the relative difference from the value at the exactly mapped point, either way round.
        """
        dimension, found = self.mesh.dimension, np.zeros(len(self.parent))
        probes = (1 + corners_and_midpoints(dimension)) / (dimension + 2)
        cell, hats = self._in_background(probes)
        straight = (probes @ self.mesh.corners).reshape(-1, dimension)
        used = (space.element.values(probes) @ space.points[space.nodes]).reshape(-1, dimension)
        for curve in self.curves:
            near = np.flatnonzero(curve.crossed[cell])
            exact = straight[near] + np.nan_to_num(
                curve.shifts(cell[near], hats[near], curve.normals)
            )
            with np.errstate(all="ignore"):
                ratios = field(exact.T, times) / field(used[near].T, times)
                misfits = (
                    np.nan_to_num(np.maximum(ratios, 1 / ratios), nan=1, posinf=1).max(axis=0) - 1
                )
            found += np.bincount(near // len(probes), misfits * (misfits > 1), len(found))
        return found / len(probes)
