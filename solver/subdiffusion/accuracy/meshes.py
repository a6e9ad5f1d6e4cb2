"""The meshes of a solve to a tolerance: the first one, and its local refinement."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from subdiffusion.accuracy.grading import axis_nodes, boundary_fields, domain_fields
from subdiffusion.accuracy.interfaces import FittedMesh, spatial_parts
from subdiffusion.accuracy.partition import LEAST_WIDTH, min_width
from subdiffusion.accuracy.steps import Schedule
from subdiffusion.arrays import Array, finite_or_zero, subdivided
from subdiffusion.errors import TooLargeError
from subdiffusion.formula import Node
from subdiffusion.formula.features.detection import CUTOFF, NarrowFeature, find_features
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.problem import probing
from subdiffusion.problem.model import Model
from subdiffusion.quadrature.level_sets import LevelSets
from subdiffusion.space.bisection import RefinableMesh
from subdiffusion.space.box import Box
from subdiffusion.space.interval import line_mesh
from subdiffusion.space.lagrange import LagrangeSpace, element
from subdiffusion.space.mesh import Mesh

MAX_PARTS = 8  # into which one round cuts a cell in 1D
SINGULAR_SHARE = 0.1  # of the error, from which on a place may be a singular point
MAX_FIRST_CELLS = {2: 30_000, 3: 12_000}  # up to which the data alone refine a mesh
MAX_FIRST_ROUNDS = 40
VISIBLE = 8.0  # a peak is resolved at first down to e^(−VISIBLE) of its height
SCATTERED_SAMPLES = 2**15  # of a callable in 2D and 3D


@dataclass(frozen=True)
class LineMesh:
    """An adapted mesh in 1D."""

    edges: Array
    radial: int

    @cached_property
    def mesh(self) -> Mesh:
        return line_mesh(self.edges, self.radial)

    def space(self, degree: int) -> LagrangeSpace:
        return LagrangeSpace(self.mesh, degree)

    def refined(self, parts: Array, shares: Array, halvings: int) -> "LineMesh":
        """Cut each cell into about so many `parts`.

        At a cell with a large one of the error's `shares`, make so many further `halvings`.
        """
        parts = np.where(shares > SINGULAR_SHARE, np.maximum(parts, 2 ** (1 + halvings)), parts)
        most = np.diff(self.edges) / (min_width(self.edges[1:]) + min_width(self.edges[:-1]))
        parts = np.minimum(np.ceil(parts), most).clip(1, MAX_PARTS).astype(int)
        return LineMesh(subdivided(self.edges, parts), self.radial)


@dataclass(frozen=True)
class SimplexMesh:
    """An adapted mesh in 2D or 3D. Each refinement is cut anew, so that no thin cell is refined."""

    fitted: FittedMesh

    @property
    def mesh(self) -> Mesh:
        return self.fitted.mesh

    def space(self, degree: int) -> LagrangeSpace:
        return self.fitted.space(degree)

    def refined(self, parts: Array, shares: Array, halvings: int) -> "SimplexMesh":
        """Halve the cells that should have more than one of the `parts`.

        At a node whose cells have much of the error's `shares`, make so many further `halvings`.
        """
        cells, refined = self.mesh.cells, self._halved(np.unique(self.fitted.parent[parts > 1]))
        at_nodes = np.bincount(cells.ravel(), shares.repeat(cells.shape[1]))
        is_peak = at_nodes > SINGULAR_SHARE
        means = (at_nodes / np.bincount(cells.ravel()).clip(1))[cells]
        is_peak[cells[means < means.max(axis=1, keepdims=True)]] = False
        for _ in range(halvings if is_peak.any() else 0):
            mesh = refined.fitted.background.mesh
            every = np.arange(len(mesh.cells))
            touching = [
                mesh.hat_values(every, point[None]).min(axis=1) > -1e-6
                for point in self.mesh.points[is_peak]
            ]
            refined = refined._halved(np.flatnonzero(np.any(touching, axis=0)))
        for _ in range(3):  # closing the refinement may have left flatter cells at a surface
            if len(marked := refined.fitted.too_curved()):
                refined = refined._halved(marked)
        return refined

    def _halved(self, marked: Array) -> "SimplexMesh":
        old = self.fitted
        background = old.background.refined(marked)[0]
        return SimplexMesh(FittedMesh(background, old.surfaces, old.limits, old.callables))


AdaptedMesh = LineMesh | SimplexMesh


def first_mesh(model: Model, schedule: Schedule, tol: float, degree: int) -> AdaptedMesh:
    """A mesh that follows the data's jumps, and on which no narrow feature can go unnoticed."""
    domain, end = model.domain, schedule.wanted[-1]
    _require_no_vanishing_layer(model, tol)
    if domain.dimension == 1:
        edges = axis_nodes(model, 0, schedule, tol, degree)
        return LineMesh(edges, domain.mesh(domain.coarsest).radial)
    if isinstance(domain, Box):
        axes = [axis_nodes(model, i, schedule, tol, degree) for i in range(domain.dimension)]
        background = RefinableMesh.product(axes, model.periodic_axes)
    else:
        mesh = domain.mesh(domain.coarsest)
        background = RefinableMesh(mesh.points, mesh.cells, mesh.points, set())
    inner = domain_fields(model)
    fields = inner + boundary_fields(model)
    trees = [part for field in fields if field.tree for part in spatial_parts(field.tree)]
    limits = [part.where for part in model.parts if isinstance(part.where, Node)]
    callables = [partial(_at_time, field, 0.55 * end) for field in inner if field.tree is None]
    surfaces = LevelSets(trees, domain.bounds), LevelSets(limits, domain.bounds)
    adapted = SimplexMesh(FittedMesh(background, *surfaces, [*callables]))
    for _ in range(MAX_FIRST_ROUNDS):
        mesh = adapted.fitted.background.mesh
        too_coarse = [_too_coarse(field, mesh, end) for field in fields if field.tree]
        too_coarse += [_hides_a_peak(function, mesh) for function in callables]
        marked = np.unique(np.concatenate([adapted.fitted.too_curved(), *too_coarse]))
        cells = len(mesh.cells) + 2**mesh.dimension * len(marked)
        if not len(marked) or cells > MAX_FIRST_CELLS[mesh.dimension]:
            break
        adapted = adapted._halved(marked)
    return adapted


def _require_no_vanishing_layer(model: Model, tol: float) -> None:
    """Refuse a layer of κ that is too thin for any cell, yet thicker than rounding errors."""
    bounds = model.domain.bounds
    for entry in model.kappa_matrix.values() or [model.kappa]:
        if entry.tree is None or surely_continuous(entry.tree):
            continue
        if len(bounds.T) == 1:
            surfaces = [entry.breakpoints("x", *bounds[:, 0])]
        else:
            surfaces = [
                f.levels for f in LevelSets(list(spatial_parts(entry.tree)), bounds).families
            ]
        for levels in surfaces:
            ulps = np.diff(levels) / np.spacing(abs(levels[1:]) + 1e-200)
            if ((ulps > 16) & (ulps <= LEAST_WIDTH * (1 if len(bounds.T) == 1 else 16))).any():
                raise TooLargeError(
                    f"tol = {tol:g} cannot be met, as κ has a layer that is too thin for the "
                    "rounding errors of its position.",
                    "Make the layer thicker and its κ larger by the same factor.",
                    code="layer-too-thin",
                )


def _at_time(field: Field, time: float, points: Array) -> Array:
    return field(points, np.array([time]))[0]


def _too_coarse(field: Field, mesh: Mesh, end: float) -> Array:
    """The cells that are too large for a peak, a layer or a wave of this formula."""
    assert field.tree is not None
    times = np.zeros(1)
    if not field.steady:
        times = np.linspace(0, end, 17)[1:]
        times = np.append(times, probing.representative_times(field, mesh, end, 0.5))
    corners = dict(zip("xyz", mesh.corners.T, strict=False))
    marked = np.zeros(len(mesh.cells), dtype=bool)
    for time in times:
        ranges = Ranges({**corners, "t": np.full((mesh.dimension + 1, 1), time)})
        for feature in find_features(field.tree, ranges):
            if isinstance(feature, NarrowFeature):
                if feature.high == CUTOFF:
                    feature = feature._replace(low=feature.low + CUTOFF - VISIBLE, high=VISIBLE)
                marked |= feature._replace(step=2 * feature.step).may_occur(ranges)
    return np.flatnonzero(marked)


def scattered(mesh: Mesh) -> tuple[Array, Array, Array]:
    """The cells (P,) and hat values (P, d + 1) of many points that fill the mesh, and weights."""
    counts = np.ceil(SCATTERED_SAMPLES * mesh.volumes / mesh.volumes.sum()).astype(int)
    cell = np.arange(len(counts)).repeat(counts)
    cuts = np.outer(np.arange(len(cell)) + 0.5, probing.IRRATIONALS[: mesh.dimension]) % 1
    return cell, np.diff(np.sort(cuts), prepend=0, append=1), (mesh.volumes / counts)[cell]


def _hides_a_peak(function: Callable[[Array], Array], mesh: Mesh) -> Array:
    """The cells in which a callable goes far beyond the range that a few samples show."""
    cell, hats, weights = scattered(mesh)
    few = (0.02 + element(mesh.dimension, 4).nodes) / (1.02 + 0.02 * mesh.dimension)
    seen, found = (
        finite_or_zero(function(points.reshape(-1, mesh.dimension).T))
        for points in (few @ mesh.corners, hats[:, None] @ mesh.corners[cell])
    )
    seen = seen.reshape(len(mesh.cells), -1)
    low, high = seen.min(axis=1)[cell], seen.max(axis=1)[cell]
    excess = (np.maximum(found - high, low - found) - (high - low)).clip(0)
    return np.flatnonzero(np.bincount(cell, excess * weights) > 1e-6 * abs(found) @ weights)
