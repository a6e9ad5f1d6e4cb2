"""The outward normal on a part of the boundary, as formulas for its components."""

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

ON_FACET = 1e-7  # a point lies on a facet if it is nearer than this fraction of the cell's height


@dataclass(frozen=True)
class Normal(Node):
    """A node of a formula for the component nx, ny or nz of the outward unit normal of a `mesh`.

    At a point of the boundary it is looked up from the facet there. Inside the domain it is 0.
    """

    mesh: Any = field(default=None, compare=False, repr=False)

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        from scipy.spatial import KDTree

        coordinates = np.broadcast_arrays(*(values[node.kind] for node in self.operands))
        points = np.column_stack([part.ravel() for part in coordinates])
        mesh, facets = self.mesh, self.mesh.facets
        # The boundary facet opposite each corner of each cell, or −1 if that side is interior.
        facet_index = np.full(mesh.cells.shape, -1)
        facet_index[facets.cell, facets.opposite] = np.arange(len(facets.cell))
        cell, hats = mesh.locate(points)
        # A corner's hat function is the relative height above the facet opposite that corner.
        heights = np.where(facet_index[cell] < 0, np.inf, hats)
        facet, on_facet = facet_index[cell, heights.argmin(axis=1)], heights.min(axis=1) < ON_FACET
        # A vertex may be located in a cell that touches the boundary only there. Such a point, or
        # one outside the mesh, whose hats are NaN, takes the facet with the nearest centre.
        unmatched = ~on_facet & ~(hats.max(axis=1) < 1 - ON_FACET)
        if unmatched.any():
            centres = mesh.points[facets.nodes].mean(axis=1)
            facet[unmatched] = KDTree(centres).query(points[unmatched])[1]
        component = _outward_normals(mesh)[facet, "xyz".index(self.kind[1])]
        return np.where(on_facet | unmatched, component, 0.0).reshape(coordinates[0].shape)

    def typeset(self) -> str:
        return f"n_{self.kind[1]}"


def normal_of(part: Part, domain: Domain) -> list[Node]:
    """The components of the part's outward unit normal. For one side, they are constants."""
    axes = "xyz"[: domain.dimension]
    if isinstance(part.where, int):
        axis, end = divmod(part.where, 2)
        return [number((2 * end - 1) * (i == axis)) for i in range(len(axes))]
    mesh = domain.mesh(domain.coarsest)
    if domain.dimension == 1:
        ends = _outward_normals(mesh)[facet_masks([part], domain, mesh)[0], 0]
        middle = Node("-", (Node("x"), number(domain.bounds.mean())))
        return [number(ends[0]) if len(ends) == 1 else Node("sign", (middle,))]
    coordinates, name = tuple(map(Node, axes)), mesh.digest.hex()
    return [Normal(f"n{axis}", coordinates, name=name, mesh=mesh) for axis in axes]


def _outward_normals(mesh: Mesh) -> Array:
    """The outward unit normal of each boundary facet, (facets, d)."""
    facets = mesh.facets
    corners = mesh.points[facets.nodes]
    away = corners[:, 0] - mesh.points[mesh.cells[facets.cell, facets.opposite]]
    normal = away if mesh.dimension == 1 else normals(corners)
    normal = normal * np.sign((normal * away).sum(axis=1, keepdims=True))
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)
