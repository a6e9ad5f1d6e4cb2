"""The domains that hold a user's own mesh. `reading/` checks and repairs that mesh first."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array, read_only
from subdiffusion.remarks import Remark
from subdiffusion.space import facets
from subdiffusion.space.domain import set_frozen_fields
from subdiffusion.space.interval import Interval
from subdiffusion.space.reading import seams
from subdiffusion.space.refinement import RefinableDomain, to_skfem

DEFAULT_NODES = 1100  # a mesh with no interior node is by default refined to about so many nodes


def _indices(given: Any, count: int = 0) -> Array:
    """`given` as a read-only integer array, or 0, …, count − 1 if it is None."""
    return read_only(np.array(range(count) if given is None else given, dtype=np.int64))


@dataclass(frozen=True, repr=False)
class GivenMesh(RefinableDomain):
    """A user's triangles or tetrahedra. M = 1 is the mesh itself, and M cuts each edge into M.

    Attributes:
        group_facets: For each named part of the boundary, the nodes (facets, d) of its facets.
        node_origin, cell_origin: The index of each node and each cell in the user's numbering,
            from before duplicates were merged and unused nodes were dropped.
        given_counts: The numbers of nodes and of cells that the user gave.
        notes: The remarks on the mesh. If this is None, as it is for a file that stores none,
            `remarks` inspects the mesh instead.
        digest: A hash of the content, by which meshes are compared.
    """

    points: Array = field(compare=False)
    cells: Array = field(compare=False)
    group_facets: Mapping[str, Array] = field(default_factory=dict, compare=False)
    node_origin: Any = field(default=None, compare=False)
    cell_origin: Any = field(default=None, compare=False)
    given_counts: Any = field(default=None, compare=False)
    notes: Sequence[Remark] | None = field(default=None, compare=False)
    digest: bytes = field(init=False)

    grading = 1.0
    towards = None

    def __post_init__(self) -> None:
        points, cells = read_only(np.array(self.points, dtype=float)), _indices(self.cells)
        set_frozen_fields(
            self,
            points=points,
            cells=cells,
            group_facets={name: _indices(rows) for name, rows in self.group_facets.items()},
            node_origin=_indices(self.node_origin, len(points)),
            cell_origin=_indices(self.cell_origin, len(cells)),
            given_counts=tuple(self.given_counts or (len(points), len(cells))),
        )
        group_sizes = {name: len(rows) for name, rows in self.group_facets.items()}
        digest = sha256(json.dumps([group_sizes, self.given_counts, self.notes or []]).encode())
        for part in points, cells, self.node_origin, self.cell_origin, *self.group_facets.values():
            digest.update(part.tobytes())
        set_frozen_fields(self, digest=digest.digest())

    def __repr__(self) -> str:
        return f"<mesh of {len(self.cells)} cells in {self.dimension}D>"

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def bounds(self) -> Array:
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @property
    def convex(self) -> bool:
        from scipy.spatial import ConvexHull

        # A mesh with an open crack fills its convex hull too, but is not convex.
        fills_hull = self.mesh(1).volumes.sum() > (1 - 1e-7) * ConvexHull(self.points).volume
        return bool(fills_hull) and not len(self._defects.touching)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return self._defects.remarks(self.points) if self.notes is None else tuple(self.notes)

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self.group_facets)

    def in_group(self, name: str, points: Array) -> Array:
        if name not in self.groups:
            return super().in_group(name, points)
        points, corners = np.asarray(points, dtype=float), self.points[self.group_facets[name]]
        tolerance = 1e-9 * facets.widths(corners) + 16 * np.spacing(abs(self.points).max())
        inside = np.zeros(len(points), dtype=bool)
        for i, j in facets.nearby_pairs(points[:, None], corners, 1e-3):
            least_hat, height = facets.project_onto(corners[j], points[i])
            inside[i[(least_hat > -1e-9) & (abs(height) <= tolerance[j])]] = True
        return inside

    @property
    def coarsest(self) -> int:
        return 1

    @cached_property
    def usual(self) -> int:
        has_inner_node = len(self.mesh(1).boundary) < len(self.points)
        return 1 if has_inner_node else max(4, self.resolution(DEFAULT_NODES))

    def checked(self, M: Any, name: str = "M") -> int:
        M = super().checked(M, name)
        if self.dimension == 3 and M & (M - 1):
            raise checks.refusal(name, M, "a power of two on a mesh of tetrahedra")
        return M

    def node_estimate(self, M: int) -> float:
        cells_per_node = 2 if self.dimension == 2 else 6
        return max(len(self.points), len(self.cells) * M**self.dimension // cells_per_node)

    @cached_property
    def _defects(self) -> seams.Defects:
        return seams.Defects.of(self.points, self.cells)

    def _arguments(self) -> dict[str, Any]:
        return {
            "points": self.points.tolist(),
            "cells": self.cells.tolist(),
            "group_facets": {name: rows.tolist() for name, rows in self.group_facets.items()},
            "node_origin": self.node_origin.tolist(),
            "cell_origin": self.cell_origin.tolist(),
            "given_counts": list(self.given_counts),
            "notes": list(self.remarks),
        }

    def _coarse_mesh(self) -> Any:
        return to_skfem(self.points, self.cells)


@dataclass(frozen=True, repr=False)
class GivenLine(Interval):
    """An interval that the user gave as a mesh of lines.

    `ends` pairs each group's name with its end: 0 for a, and 1 for b. The other attributes are as
    in `GivenMesh`, with the nodes and cells in order from left to right.
    """

    ends: Sequence[tuple[str, int]] = ()
    node_origin: Sequence[int] = ()
    cell_origin: Sequence[int] = ()
    given_counts: Sequence[int] = ()
    notes: Sequence[Remark] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        lists = ("node_origin", "cell_origin", "given_counts", "notes")
        set_frozen_fields(self, **{name: tuple(getattr(self, name)) for name in lists})
        set_frozen_fields(self, ends=tuple(map(tuple, self.ends)))

    def __repr__(self) -> str:
        return f"<mesh of {len(self.cell_origin)} cells in 1D>"

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return tuple(self.notes)

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.ends))

    def in_group(self, name: str, points: Array) -> Array:
        if name not in self.groups:
            return super().in_group(name, points)
        at_b = np.asarray(points)[:, 0] > (self.a + self.b) / 2
        return np.isin(at_b, [end for group, end in self.ends if group == name])
