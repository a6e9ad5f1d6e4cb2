"""Local refinement of triangles and tetrahedra, by splitting edges.

Every cell splits its chosen edges in one common order, so neighbours agree on their common facet,
and no hanging node arises. With the longest edges first, this is the refinement of Plaza and Carey,
"Local refinement of simplicial grids based on the skeleton" (2000).
"""

from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature.pieces import edges as local_edges
from subdiffusion.space import facets
from subdiffusion.space.mesh import Mesh


def _edge_keys(cells: Array) -> Array:
    """A key (cells, edges of a cell) for each edge: 2³² · its lower node + its higher node."""
    ends = cells[:, local_edges(cells.shape[1] - 1)].astype(np.int64)
    return np.minimum(ends[..., 0], ends[..., 1]) << 32 | np.maximum(ends[..., 0], ends[..., 1])


def edges_of(cells: Array) -> tuple[Array, Array]:
    """The distinct edges (E, 2), and the indices (cells, edges of a cell) of each cell's edges."""
    keys, index = np.unique(_edge_keys(cells), return_inverse=True)
    return np.column_stack(np.divmod(keys, 2**32)), index.reshape(len(cells), -1)


class Split(NamedTuple):
    """The result of splitting edges."""

    values: Array  # at the old nodes, and then at the new ones
    cells: Array
    parent: Array  # for each cell, the old cell in which it lies


def split_edges(values: Array, cells: Array, edges: Array, fractions: Array | float) -> Split:
    """Split the `edges` (E, 2) in their given order, each after this fraction of its length.

    `values` (nodes, any) holds the nodes' coordinates, and anything else to be interpolated.
    """
    parent = np.arange(len(cells))
    if not len(edges):
        return Split(values, cells, parent)
    start, end = values[edges.T]
    new_values = start + np.reshape(fractions, (-1, 1)) * (end - start)
    keys = _edge_keys(edges)[:, 0]
    order, pairs, done = np.argsort(keys), np.array(local_edges(cells.shape[1] - 1)), []
    while len(cells):
        own = _edge_keys(cells)
        nearest = order[np.searchsorted(keys[order], own).clip(max=len(keys) - 1)]
        rank = np.where(keys[nearest] == own, nearest, len(keys))
        first, whole = rank.argmin(axis=1), rank.min(axis=1) == len(keys)
        done.append((cells[whole], parent[whole]))
        node = np.tile(len(values) + rank.min(axis=1)[~whole], 2)
        cells, parent = np.tile(cells[~whole], (2, 1)), np.tile(parent[~whole], 2)
        cells[np.arange(len(cells)), pairs[first[~whole]].T.ravel()] = node
    return Split(np.vstack([values, new_values]), *map(np.concatenate, zip(*done, strict=True)))


def mesh_of(points: Array, cells: Array) -> Mesh:
    """The `Mesh` of these triangles or tetrahedra, with its boundary nodes found."""
    return Mesh.of(points, cells, np.unique(facets.on_boundary(cells)))


class RefinableMesh:
    """A mesh that can be refined locally.

    Lengths of edges are measured between the `reference` points (nodes, d). For a product grid
    those are the nodes' indices, so that refinement keeps the shape of its stretched cells. Along
    the `periodic` axes, opposite sides are refined alike.
    """

    def __init__(self, points: Array, cells: Array, reference: Array, periodic: set[int]) -> None:
        self.points, self.cells, self.reference, self.periodic = points, cells, reference, periodic

    @classmethod
    def product(cls, axes: list[Array], periodic: set[int]) -> "RefinableMesh":
        """Kuhn's triangulation of the grid with these ascending coordinates along each axis."""
        shape = [len(axis) for axis in axes]
        indices = np.indices(shape).reshape(len(axes), -1).T
        points = np.column_stack([axis[i] for axis, i in zip(axes, indices.T, strict=True)])
        strides = np.cumprod([1, *shape[:0:-1]])[::-1]
        paths = [np.append(0, strides[list(p)].cumsum()) for p in permutations(range(len(axes)))]
        lowest = np.flatnonzero((indices < np.array(shape) - 1).all(axis=1))
        cells = (lowest[:, None, None] + paths).reshape(-1, len(axes) + 1)
        return cls(points, cells, indices.astype(float), periodic)

    @cached_property
    def mesh(self) -> Mesh:
        return mesh_of(self.points, self.cells)

    def refined(self, marked: Array) -> tuple["RefinableMesh", Array]:
        """The mesh with every edge of the `marked` cells halved, and the parent of each cell."""
        dimension = self.points.shape[1]
        edges, of_cells = edges_of(self.cells)
        start, end = self.reference[edges.T]
        middles = (start + end) / 2
        for axis in self.periodic:
            middles[:, axis] %= self.reference[:, axis].max()
        lengths = np.linalg.norm(end - start, axis=1).astype(np.float32)  # so that ties are exact
        order = np.lexsort([*middles.T, -lengths])
        rank = np.argsort(order)[of_cells]
        # Splitting a face's longest edge along with any other keeps the cells well shaped.
        pairs = local_edges(dimension)
        faces = combinations(range(dimension + 1), 3)
        of_faces = rank[:, [[pairs.index(pair) for pair in combinations(f, 2)] for f in faces]]
        of_faces = of_faces.reshape(-1, 3)
        longest = of_faces.min(axis=1)
        twins = facets.row_labels(middles[order]) if self.periodic else None
        chosen, count = np.zeros(len(edges), dtype=bool), -1
        chosen[rank[marked]] = True
        while count < (count := int(chosen.sum())):
            chosen[longest[chosen[of_faces].any(axis=1)]] = True
            if twins is not None:
                chosen = np.isin(twins, twins[chosen])
        both = np.hstack([self.points, self.reference])
        both, cells, parent = split_edges(both, self.cells, edges[order[chosen]], 0.5)
        return RefinableMesh(both[:, :dimension], cells, both[:, dimension:], self.periodic), parent
