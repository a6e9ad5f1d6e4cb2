"""A domain that comes as a mesh."""

from dataclasses import dataclass, field
from hashlib import sha256
from itertools import combinations
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array, read_only
from subdiffusion.space.domain import coordinates, settle
from subdiffusion.space.mesh import Mesh
from subdiffusion.space.refinement import Meshed, to_skfem


@dataclass(frozen=True, repr=False)
class GivenMesh(Meshed):
    """Triangles or tetrahedra. M = 1 is the mesh itself, and M cuts each edge into M."""

    points: Array = field(compare=False)
    cells: Array = field(compare=False)
    digest: bytes = field(init=False)

    grading = 1.0
    towards = None

    def __post_init__(self) -> None:
        points = coordinates("The mesh's points", self.points, "rows of finite numbers", axes=2)
        cells = np.array(self.cells, dtype=np.int64)
        if cells.min() < 0 or cells.max() >= len(points):
            raise ValueError(f"The mesh has cells that name a node beyond its {len(points)}.")
        if points.shape[1] == 3 and cells.shape[1] == 3:
            if np.ptp(points[:, 2]) > 1e-12 * np.ptp(points, axis=0).max():
                raise ValueError("The mesh is a surface in 3D. Triangles must share one z.")
            points = points[:, :2]
        points, cells = _welded(points, cells)
        volumes = Mesh.of(points, cells, np.empty(0)).volumes
        size = np.ptp(points[cells], axis=1).max(axis=1)
        for cell in np.flatnonzero(volumes <= 1e-12 * size ** points.shape[1])[:1]:
            raise ValueError(f"The mesh is degenerate: cell {cell} (counted from 0) is flat.")
        digest = sha256(points.tobytes() + cells.tobytes()).digest()
        settle(self, points=read_only(points), cells=read_only(cells), digest=digest)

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

        return bool(self.mesh(1).volumes.sum() > (1 - 1e-7) * ConvexHull(self.points).volume)

    @property
    def coarsest(self) -> int:
        return 1

    def checked(self, M: Any, name: str = "M") -> int:
        M = super().checked(M, name)
        if self.dimension == 3 and M & (M - 1):
            raise checks.refusal(name, M, "a power of two on a mesh of tetrahedra")
        return M

    def node_estimate(self, M: int) -> float:
        per_node = 2 if self.dimension == 2 else 6
        return max(len(self.points), len(self.cells) * M**self.dimension // per_node)

    def _arguments(self) -> dict[str, Any]:
        return {"points": self.points.tolist(), "cells": self.cells.tolist()}

    def _coarse(self) -> Any:
        return to_skfem(self.points, self.cells)


def _welded(points: Array, cells: Array) -> tuple[Array, Array]:
    """Without unused nodes, twin nodes or twin cells, which files often have; order is kept."""
    _, first, twin = np.unique(points, axis=0, return_index=True, return_inverse=True)
    used, numbers = np.unique(first[twin.ravel()][cells], return_inverse=True)
    cells = numbers.reshape(cells.shape)
    cells = cells[np.sort(np.unique(np.sort(cells), axis=0, return_index=True)[1])]
    size = cells.shape[1]
    faces = np.sort(cells)[:, list(combinations(range(size), size - 1))].reshape(-1, size - 1)
    if np.unique(faces, axis=0, return_counts=True)[1].max() > 2:
        raise ValueError("The mesh overlaps itself: three cells share one side.")
    return points[used], cells
