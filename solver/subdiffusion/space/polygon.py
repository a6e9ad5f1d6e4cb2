"""A simple polygon, and a coarse mesh of well-shaped triangles for it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array
from subdiffusion.space.domain import coordinates, settle
from subdiffusion.space.refinement import Meshed, Points, to_skfem

MAX_VERTICES = 1000
FLAT = 1e-9  # relative to the polygon's size


@dataclass(frozen=True)
class Polygon(Meshed):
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
        ring = coordinates("vertices", self.vertices, wanted, axes=2)
        if (ring[0] == ring[-1]).all():  # some close the ring by repeating the first vertex
            ring = ring[:-1]
        if ring.shape[1] != 2 or not 3 <= len(ring) <= MAX_VERTICES:
            raise checks.refusal("vertices", self.vertices, wanted)
        _require_simple(_normalised(ring))
        ring = ring if _area(_normalised(ring)) > 0 else np.roll(ring[::-1], 1, axis=0)
        settle(self, vertices=tuple(map(tuple, ring.tolist())))
        self._check_grading(ring[:1] if self.convex else ring[_reentrant(ring)])

    @property
    def dimension(self) -> int:
        return 2

    @property
    def bounds(self) -> Array:
        return np.array([np.min(self.vertices, axis=0), np.max(self.vertices, axis=0)])

    @property
    def convex(self) -> bool:
        return not _reentrant(np.array(self.vertices)).any()

    def node_estimate(self, M: int) -> float:
        return len(self._triangles[1]) * (M + 1) * M // 2 * int(np.ceil(self.grading))

    def _arguments(self) -> dict[str, Any]:
        return asdict(self)

    @cached_property
    def _triangles(self) -> tuple[Array, Array]:
        ring = np.array(self.vertices)
        points, cells = _triangulate(_normalised(ring))
        return ring[0] + np.ptp(ring, axis=0).max() * points, cells

    def _coarse(self) -> Any:
        return to_skfem(*self._triangles)


def _normalised(ring: Array) -> Array:
    return (ring - ring[0]) / (np.ptp(ring, axis=0).max() or 1.0)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _edges(ring: Array) -> Array:
    return np.roll(ring, -1, axis=0) - ring


def _area(ring: Array) -> float:
    return float(_cross(ring, _edges(ring)).sum() / 2)


def _reentrant(ring: Array) -> Array:
    edges = _edges(_normalised(ring))
    return _cross(np.roll(edges, 1, axis=0), edges) < -FLAT


def _distances(points: Array, ring: Array) -> Array:
    """From each point to each edge, (points, edges)."""
    edges, offsets = _edges(ring), points[:, None] - ring
    along = ((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - along[..., None] * edges, axis=2)


def _contains(ring: Array, points: Array) -> Array:
    offsets = ring - points[:, None]
    following = np.roll(offsets, -1, axis=1)
    turned = np.arctan2(_cross(offsets, following), (offsets * following).sum(axis=2))
    return turned.sum(axis=1) > np.pi


def _require_simple(ring: Array) -> None:
    count, edges = len(ring), _edges(ring)

    def edge(i: int) -> str:
        return f"the edge from vertex {i + 1} to {(i + 1) % count + 1}"

    for i in np.flatnonzero(np.linalg.norm(edges, axis=1) <= FLAT)[:1]:
        raise ValueError(f"The polygon is degenerate: of its vertices, {edge(i)} has no length.")
    if np.linalg.svd(ring, compute_uv=False)[1] <= FLAT:
        raise ValueError("The polygon is degenerate: its vertices lie on one line, with no area.")
    gaps, each = _distances(ring, ring), np.arange(count)
    gaps[each, each] = gaps[each, each - 1] = np.inf
    for vertex, i in np.argwhere(gaps <= FLAT)[:1]:
        raise ValueError(
            f"The polygon touches or crosses itself: of its vertices, number {vertex + 1} lies on "
            f"{edge(i)}."
        )
    side = _cross(edges[:, None], ring - ring[:, None])
    side[abs(side) < FLAT**1.5] = 0
    straddled = side * np.roll(side, -1, axis=1) < 0
    for i, j in np.argwhere(straddled & straddled.T)[:1]:
        raise ValueError(
            f"The polygon crosses itself: {edge(i)} meets {edge(j)}. "
            "List the vertices in their order along the boundary."
        )


def _triangulate(ring: Array) -> tuple[Array, Array]:
    """Delaunay triangles on evenly spread points, with edges split until the boundary shows."""
    from scipy.spatial import Delaunay

    lengths = np.linalg.norm(_edges(ring), axis=1)
    spacing = max(lengths.min(), np.sqrt(_area(ring)) / 3, 1 / 50)
    parts = np.maximum(1, np.round(lengths / spacing - 0.01)).astype(int)
    rim = np.vstack(
        [
            start + np.outer(np.arange(count) / count, edge)
            for start, edge, count in zip(ring, _edges(ring), parts, strict=True)
        ]
    )
    reach = np.arange(-int(2 / spacing) - 1, int(2 / spacing) + 2)
    steps = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
    inner = ring.mean(axis=0) + spacing * steps @ [[1, 0], [0.5, np.sqrt(0.75)]]
    inner = inner[_contains(ring, inner)]
    inner = inner[_distances(inner, ring).min(axis=1) > 0.6 * spacing]
    # Far points keep the boundary off the convex hull, where collinear points give slivers.
    frame = 10.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    while len(rim) <= 8 * MAX_VERTICES:
        points = np.vstack([rim, inner, frame])
        cells = Delaunay(points).simplices
        pairs = np.column_stack([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
        present = set(map(frozenset, pairs.tolist()))
        missing = [i for i in range(len(rim)) if frozenset((i, (i + 1) % len(rim))) not in present]
        if not missing:
            return points[: -len(frame)], cells[_contains(ring, points[cells].mean(axis=1))]
        rim = np.insert(rim, np.add(missing, 1), (rim + _edges(rim) / 2)[missing], axis=0)
    raise ValueError("The polygon's vertices leave a gap too narrow to mesh. Bring a mesh file.")
