"""The domain `Polygon`, and a coarse mesh of well-shaped triangles for it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.errors import InputError
from subdiffusion.space.domain import checked_coordinates, set_frozen_fields
from subdiffusion.space.refinement import Points, RefinableDomain, to_skfem

MAX_VERTICES = 1000
ROUNDING = 1e-9  # a smaller distance counts as zero; relative to the polygon's size


@dataclass(frozen=True)
class Polygon(RefinableDomain):
    """The polygon with these vertices, in either orientation.

    It is a `domain` for a `Problem`. A short edge gets M cells and a long one a multiple of M,
    which keeps the triangles well shaped.

    Args:
        vertices: 3 to 1,000 points (x, y), in their order along the boundary.
        grading: From 1, a uniform mesh, to 4, as for a `Box`.
        towards: The point or points that a graded mesh refines towards. By default the re-entrant
            corners, or else the first vertex.

    >>> import subdiffusion as sd
    >>> wedge = sd.Polygon([(0, 0), (3, 0), (0, 2)])
    >>> sealed = sd.Problem(0.5, u0=1, boundary="neumann", domain=wedge)
    >>> print(f"{sd.solve(sealed, M=4, N=5).mass[-1]:.3f}")
    3.000
    """

    vertices: Sequence[Sequence[float]]
    grading: float = 1.0
    towards: Points | None = None

    def __post_init__(self) -> None:
        wanted = f"a list of 3 to {MAX_VERTICES} points (x, y)"
        vertices = checked_coordinates("vertices", self.vertices, wanted, axes=2)
        if (vertices[0] == vertices[-1]).all():  # the first vertex may be repeated at the end
            vertices = vertices[:-1]
        if vertices.shape[1] != 2 or not 3 <= len(vertices) <= MAX_VERTICES:
            raise checks.refusal("vertices", self.vertices, wanted)
        _require_simple(_normalise(vertices))
        if _signed_area(_normalise(vertices)) <= 0:  # make them anticlockwise, from the same start
            vertices = np.roll(vertices[::-1], 1, axis=0)
        set_frozen_fields(self, vertices=tuple(map(tuple, vertices.tolist())))
        self._set_grading(vertices[:1] if self.convex else vertices[_is_reentrant(vertices)])

    @property
    def dimension(self) -> int:
        return 2

    @property
    def bounds(self) -> Array:
        return np.array([np.min(self.vertices, axis=0), np.max(self.vertices, axis=0)])

    @property
    def convex(self) -> bool:
        return not _is_reentrant(np.array(self.vertices)).any()

    def node_estimate(self, M: int) -> float:
        return len(self._triangles[1]) * (M + 1) * M // 2 * int(np.ceil(self.grading))

    def _arguments(self) -> dict[str, Any]:
        return asdict(self)

    @cached_property
    def _triangles(self) -> tuple[Array, Array]:
        """The points and the cells of the coarse mesh."""
        vertices = np.array(self.vertices)
        points, cells = _triangulate(_normalise(vertices))
        return vertices[0] + np.ptp(vertices, axis=0).max() * points, cells

    def _coarse_mesh(self) -> Any:
        return to_skfem(*self._triangles)


def _normalise(vertices: Array) -> Array:
    """The polygon, moved so that its first vertex is the origin, and scaled to the size 1."""
    return (vertices - vertices[0]) / (np.ptp(vertices, axis=0).max() or 1.0)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _edges(vertices: Array) -> Array:
    """The vector from each vertex to the next."""
    return np.roll(vertices, -1, axis=0) - vertices


def _signed_area(vertices: Array) -> float:
    """The area by the shoelace formula. It is positive if the vertices run anticlockwise."""
    return float(_cross(vertices, _edges(vertices)).sum() / 2)


def _is_reentrant(vertices: Array) -> Array:
    """For each vertex of an anticlockwise polygon, whether its interior angle exceeds π."""
    edges = _edges(_normalise(vertices))
    return _cross(np.roll(edges, 1, axis=0), edges) < -ROUNDING


def _edge_distances(points: Array, vertices: Array) -> Array:
    """The distances (points, edges) from each point to each edge."""
    edges, offsets = _edges(vertices), points[:, None] - vertices
    fraction = ((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - fraction[..., None] * edges, axis=2)


def _contains(vertices: Array, points: Array) -> Array:
    """Whether each point lies in the anticlockwise polygon, by its winding number."""
    offsets = vertices - points[:, None]
    following = np.roll(offsets, -1, axis=1)
    angles = np.arctan2(_cross(offsets, following), (offsets * following).sum(axis=2))
    return angles.sum(axis=1) > np.pi


def _require_simple(vertices: Array) -> None:
    """Raise an InputError if the normalised polygon is degenerate, or touches or crosses itself."""
    count, edges = len(vertices), _edges(vertices)

    def edge_name(i: int) -> str:
        return f"the edge from vertex {i + 1} to {(i + 1) % count + 1}"

    too_short = np.flatnonzero(np.linalg.norm(edges, axis=1) <= ROUNDING)
    if len(too_short):
        raise InputError(
            f"The polygon is degenerate: {edge_name(too_short[0])} has no length.",
            "Leave out one of these two vertices.",
            code="polygon-degenerate",
        )
    if np.linalg.svd(vertices, compute_uv=False)[1] <= ROUNDING:
        raise InputError(
            "The polygon is degenerate: its vertices lie on one line, with no area.",
            "Move a vertex off that line.",
            code="polygon-degenerate",
        )
    gaps, each = _edge_distances(vertices, vertices), np.arange(count)
    gaps[each, each] = gaps[each, each - 1] = np.inf  # a vertex's own two edges
    touching = np.argwhere(gaps <= ROUNDING)
    if len(touching):
        vertex, i = touching[0]
        raise InputError(
            f"The polygon touches or crosses itself: vertex {vertex + 1} lies on {edge_name(i)}.",
            "Move that vertex.",
            code="polygon-not-simple",
        )
    # Two edges cross if the ends of each lie on opposite sides of the line through the other.
    side = _cross(edges[:, None], vertices - vertices[:, None])
    side[abs(side) < ROUNDING**1.5] = 0
    straddles = side * np.roll(side, -1, axis=1) < 0
    crossing = np.argwhere(straddles & straddles.T)
    if len(crossing):
        i, j = crossing[0]
        raise InputError(
            f"The polygon crosses itself: {edge_name(i)} meets {edge_name(j)}.",
            "List the vertices in their order along the boundary.",
            code="polygon-not-simple",
        )


def _triangulate(vertices: Array) -> tuple[Array, Array]:
    """The points and cells of a conforming Delaunay triangulation of the normalised polygon.

    Points are spread evenly along the boundary, and on a triangular lattice inside. A boundary
    segment that is no edge of their Delaunay triangulation is halved, until none is missing.
    """
    from scipy.spatial import Delaunay

    lengths = np.linalg.norm(_edges(vertices), axis=1)
    spacing = max(lengths.min(), np.sqrt(_signed_area(vertices)) / 3, 1 / 50)
    parts = np.maximum(1, np.round(lengths / spacing - 0.01)).astype(int)
    boundary = np.vstack(
        [
            start + np.outer(np.arange(count) / count, edge)
            for start, edge, count in zip(vertices, _edges(vertices), parts, strict=True)
        ]
    )
    indices = np.arange(-int(2 / spacing) - 1, int(2 / spacing) + 2)
    steps = np.stack(np.meshgrid(indices, indices), axis=-1).reshape(-1, 2)
    inner = vertices.mean(axis=0) + spacing * steps @ [[1, 0], [0.5, np.sqrt(0.75)]]
    inner = inner[_contains(vertices, inner)]
    inner = inner[_edge_distances(inner, vertices).min(axis=1) > 0.6 * spacing]
    # Far points keep the boundary off the convex hull, where collinear points give slivers.
    far_points = 10.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    while len(boundary) <= 8 * MAX_VERTICES:
        points = np.vstack([boundary, inner, far_points])
        cells = Delaunay(points).simplices
        pairs = np.column_stack([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
        present = set(map(frozenset, pairs.tolist()))
        count = len(boundary)
        missing = [i for i in range(count) if frozenset((i, (i + 1) % count)) not in present]
        if not missing:
            inside = _contains(vertices, points[cells].mean(axis=1))
            return points[: -len(far_points)], cells[inside]
        midpoints = boundary + _edges(boundary) / 2
        boundary = np.insert(boundary, np.add(missing, 1), midpoints[missing], axis=0)
    raise InputError(
        "The polygon's vertices leave a gap too narrow to mesh.",
        "Bring a mesh file.",
        code="polygon-too-narrow",
    )
