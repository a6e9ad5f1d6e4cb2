"""The piecewise linear picture of a solution of higher degree: its interpolant on a finer mesh."""

from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subdiffusion.accuracy.expansion import Expansion
from subdiffusion.arrays import Array, batches, subdivided
from subdiffusion.space.bisection import RefinableMesh
from subdiffusion.space.interval import line_mesh
from subdiffusion.space.lagrange import LagrangeSpace, multi_indices, number_nodes
from subdiffusion.space.mesh import Mesh

MAX_SNAPSHOTS = 24  # times at which the picture's error is measured


@cache
def _lattice_cells(dimension: int, parts: int) -> Array:
    """Freudenthal's subdivision of a simplex into parts^d, as rows of its `multi_indices`."""
    corners = np.array(list(product(range(parts), repeat=dimension)))
    steps = np.eye(dimension, dtype=int)
    paths = [
        np.vstack([0 * steps[0], steps[list(p)].cumsum(0)]) for p in permutations(range(dimension))
    ]
    # In these coordinates the simplex is parts ≥ y₁ ≥ … ≥ y_d ≥ 0.
    y = (corners[:, None, None] + np.array(paths)).reshape(-1, dimension + 1, dimension)
    indices = -np.diff(y, append=0)
    indices = indices[(indices >= 0).all(axis=(1, 2))]
    number = np.zeros((parts + 1,) * dimension, dtype=int)
    listed = multi_indices(dimension, parts)[:, 1:]
    number[tuple(listed.T)] = np.arange(len(listed))
    return number[tuple(np.moveaxis(indices, 2, 0))]


class Picture(NamedTuple):
    """A mesh with the solution's values (times, nodes) at its nodes."""

    mesh: Mesh
    u: Array


class PicturePlan:
    """How finely each cell must be divided for a P1 interpolant with this relative `accuracy`.

    The interpolant may have at most `max_nodes` nodes. `error` is what it then reaches. `rows` are
    the times that count.
    """

    def __init__(
        self, expansion: Expansion, rows: Array, accuracy: float, max_nodes: float
    ) -> None:
        self.expansion, space = expansion, expansion.space
        self.max_nodes = max_nodes
        self.balanced = (space, sparse.eye_array(space.size, format="csr"))
        self.parts, self.error = np.ones(len(space.nodes), dtype=int), 0.0
        if space.degree == 1 or not len(rows):
            return
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, MAX_SNAPSHOTS).astype(int))]
        squares = _squared_errors(space, expansion.nodal(rows))
        scale, dimension = (
            expansion.at_rows(rows).distances(None).max() ** 2 + 1e-300,
            space.mesh.dimension,
        )
        if dimension > 1 and squares.sum(axis=0).max() > scale * accuracy**2 * 4**4:
            self.balanced = _balanced(
                space, squares.max(axis=1), max_nodes / 20 / space.degree**dimension
            )
            space, raised = self.balanced
            squares = _squared_errors(space, expansion.at_rows(rows).apply(raised))
            self.parts = np.ones(len(space.nodes), dtype=int)
        squares /= scale
        if dimension == 1:  # a Lagrange multiplier gives the fewest nodes
            ideal = squares.max(axis=1) ** 0.2 + 1e-60
            wanted = ideal * ((squares / ideal[:, None] ** 4).sum(0).max() / accuracy**2) ** 0.25
            wanted *= min(1, (max_nodes - len(ideal)) / (wanted.sum() + 1e-300))
        else:
            per_cell = (max_nodes / len(self.parts) * [2, 6][dimension - 2]) ** (1 / dimension)
            wanted = min((squares.sum(axis=0).max() / accuracy**2) ** 0.25, np.floor(per_cell))
        self.parts = np.maximum(self.parts, np.ceil(wanted).astype(int))
        self.error = float(np.sqrt((squares / self.parts[:, None] ** 4.0).sum(axis=0).max()))

    def build(self, extra: Array) -> Picture:
        """The interpolant. In 1D, its nodes include the `extra` ones."""
        expansion, (space, raised) = self.expansion, self.balanced
        mesh = space.mesh
        if space.degree == 1 and not len(extra):
            return Picture(mesh, expansion.nodal())
        if mesh.dimension == 1:
            x = np.union1d(subdivided(mesh.points[:, 0], self.parts), extra)
            u = np.empty((len(expansion.amplitudes), len(x)))
            for part in batches(len(x), 2**16):
                u[:, part] = expansion.apply(space.interpolation(x[part, None]))
            return Picture(line_mesh(x, mesh.radial), u)
        parts = int(self.parts[0])
        indices, order = multi_indices(mesh.dimension, parts), np.argsort(mesh.cells)
        # With ascending corners, neighbours subdivide their common facet alike.
        nodes = number_nodes(np.sort(mesh.cells), indices)
        basis = expansion.amplitudes if expansion.basis is None else expansion.basis
        known = np.hstack([space.points, raised @ basis.T])
        found = np.empty((nodes.max() + 1, known.shape[1]))
        for turn in np.unique(order, axis=0):
            values = space.element.values(indices[:, np.argsort(turn)] / parts)
            alike = np.flatnonzero((order == turn).all(axis=1))
            for part in batches(len(alike), 2**22 // (len(values) * known.shape[1])):
                found[nodes[alike[part]]] = values @ known[space.nodes[alike[part]]]
        points, u = found[:, : mesh.dimension], found[:, mesh.dimension :].T
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        for end in (low, high):  # so that a test such as x == 0 finds the nodes on a side
            points = np.where(abs(points - end) < 1e-13 * (high - low), end, points)
        cells = nodes[:, _lattice_cells(mesh.dimension, parts)].reshape(-1, mesh.dimension + 1)
        sides = np.argsort(order)[mesh.facets.cell, mesh.facets.opposite]
        boundary = np.unique(nodes[mesh.facets.cell][indices[:, sides].T == 0])
        fine = Mesh.of(points, cells, boundary)
        return Picture(fine, u if expansion.basis is None else expansion.amplitudes @ u)


def _balanced(
    space: LagrangeSpace, squares: Array, max_cells: float
) -> tuple[LagrangeSpace, sparse.csr_array]:
    """The space on a refinement whose cells have about equal squared errors, and the embedding.

    In 2D and 3D, every cell must be divided into the same number of parts.
    """
    mesh, dimension = space.mesh, space.mesh.dimension
    fine, origin = (
        RefinableMesh(mesh.points, mesh.cells, mesh.points, set()),
        np.arange(len(squares)),
    )
    # With this error in each cell, the cells would be about three times as many.
    power = dimension / (dimension + 4)
    level = ((squares**power).mean() / 3) ** (1 / power)
    for _ in range(8):
        errors = squares[origin] * (fine.mesh.volumes / mesh.volumes[origin]) ** (1 / power)
        marked = np.flatnonzero(errors > 2 ** (dimension + 2) * level)
        if not len(marked) or len(origin) + 2**dimension * len(marked) > max_cells:
            break
        fine, parent = fine.refined(marked)
        origin = origin[parent]
    straight = LagrangeSpace(fine.mesh, space.degree)
    cell = origin[straight.owners[0]]
    raised = space.interpolation_from_cells(cell, mesh.hat_values(cell, straight.points))
    bent = None if space.displacement is None else raised @ space.displacement
    return LagrangeSpace(fine.mesh, space.degree, bent), raised


def _squared_errors(space: LagrangeSpace, nodal: Array) -> Array:
    """For each cell and function, m⁴ times the squared L² error of P1 interpolation with m parts.

    It is measured with a few parts, as the error at the midpoints of the small cells' edges.
    """
    mesh, parts = space.mesh, space.degree + 1 if space.mesh.dimension < 3 else 3
    hats = multi_indices(mesh.dimension, parts)[_lattice_cells(mesh.dimension, parts)] / parts
    probes = (0.2 + np.eye(mesh.dimension + 1)) / (1.2 + 0.2 * mesh.dimension)
    probes = np.vstack([probes, np.full(mesh.dimension + 1, 1 / (mesh.dimension + 1))])
    values = space.element.values(hats.reshape(-1, hats.shape[2])).reshape(*hats.shape[:2], -1)
    exact = space.element.values((probes @ hats).reshape(-1, hats.shape[2]))
    to_errors = exact - (probes @ values).reshape(exact.shape)
    weights = mesh.volumes * mesh.radial_weight(mesh.corners[:, :, 0].max(axis=1))
    return parts**4 * weights[:, None] * ((to_errors @ nodal.T[space.nodes]) ** 2).mean(axis=1)
