"""The outward normal on a part of the boundary, as a part of a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.symbolic.algebra import number
from subdiffusion.formula.tree import Node
from subdiffusion.problem.parts import Part, facet_masks
from subdiffusion.space.domain import Domain
from subdiffusion.space.facets import normals
from subdiffusion.space.mesh import Mesh

ON_A_SIDE = 1e-7  # of a cell's height


@dataclass(frozen=True)
class Normal(Node):
    """The component nx, ny or nz of a normal that differs from side to side. Inside it is 0."""

    mesh: Any = field(default=None, compare=False, repr=False)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        from scipy.spatial import KDTree

        coordinates = np.broadcast_arrays(*(values[node.kind] for node in self.operands))
        points = np.column_stack([part.ravel() for part in coordinates])
        mesh, facets = self.mesh, self.mesh.facets
        numbers = np.full(mesh.cells.shape, -1)
        numbers[facets.cell, facets.opposite] = np.arange(len(facets.cell))
        cell, hats = mesh.locate(points)
        heights = np.where(numbers[cell] < 0, np.inf, hats)
        facet, found = numbers[cell, heights.argmin(axis=1)], heights.min(axis=1) < ON_A_SIDE
        # A corner may be found in a cell that only touches the boundary there.
        if (lost := ~found & ~(hats.max(axis=1) < 1 - ON_A_SIDE)).any():
            facet[lost] = KDTree(mesh.points[facets.nodes].mean(axis=1)).query(points[lost])[1]
        component = _outward(mesh)[facet, "xyz".index(self.kind[1])]
        return np.where(found | lost, component, 0.0).reshape(coordinates[0].shape)

    def typeset(self) -> str:
        return f"n_{self.kind[1]}"


def normal_of(part: Part, domain: Domain) -> list[Node]:
    """Its components: numbers if the part is flat."""
    axes = "xyz"[: domain.dimension]
    if isinstance(part.where, int):
        axis, end = divmod(part.where, 2)
        return [number((2 * end - 1) * (i == axis)) for i in range(len(axes))]
    mesh = domain.mesh(domain.coarsest)
    if domain.dimension == 1:
        ends = _outward(mesh)[facet_masks([part], domain, mesh)[0], 0]
        middle = Node("-", (Node("x"), number(domain.bounds.mean())))
        return [number(ends[0]) if len(ends) == 1 else Node("sign", (middle,))]
    place, name = tuple(map(Node, axes)), mesh.digest.hex()
    return [Normal(f"n{axis}", place, name=name, mesh=mesh) for axis in axes]


def _outward(mesh: Mesh) -> Array:
    facets = mesh.facets
    corners = mesh.points[facets.nodes]
    away = corners[:, 0] - mesh.points[mesh.cells[facets.cell, facets.opposite]]
    across = away if mesh.dimension == 1 else normals(corners)
    across = across * np.sign((across * away).sum(axis=1, keepdims=True))
    return across / np.linalg.norm(across, axis=1, keepdims=True)
