"""Bends the cells near a curved surface φ = c, so that their facets lie on it.

The cells have been cut where the piecewise linear interpolant φₕ equals c. Each point x then moves
until φ takes the value φₕ(x). This is the mapping of Lehrenfeld, "High order unfitted finite
element methods on level set domains using isoparametric mappings" (2016). It moves all levels of φ
alike, so that a curved layer may be far thinner than the cells.
"""

from functools import cached_property

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.quadrature.level_sets import LevelSetFamily
from subdiffusion.quadrature.pieces import corners_and_midpoints
from subdiffusion.space.bisection import edges_of
from subdiffusion.space.mesh import Mesh

# Displacements as fractions of a cell's height: what refinement aims at, and what is allowed.
GENTLE_BEND, MAX_BEND = {2: 0.12, 3: 0.2}, 0.22
NEWTON_STEPS = 6


class Mapping:
    """The mapping for one `family` of curved surfaces, on the mesh before it was cut.

    Args:
        crossed: A mask of the cells that the surfaces may cross.
        fixed: A mask of the nodes that must stay.
        planes: Flat families whose surfaces must stay, each with a mask of the cells near them.
    """

    def __init__(
        self,
        family: LevelSetFamily,
        mesh: Mesh,
        crossed: Array,
        fixed: Array,
        planes: list[tuple[LevelSetFamily, Array]],
    ) -> None:
        self.family, self.mesh, self.crossed = family, mesh, crossed
        self.fixed, self.planes, self.size = fixed, planes, np.ptp(mesh.points, axis=0).max()
        self.values = family.evaluate(mesh.points.T)
        self.touched = np.zeros(len(mesh.points), dtype=bool)
        self.touched[mesh.cells[crossed]] = True
        self.band = np.flatnonzero(self.touched[mesh.cells].any(axis=1))

    def _derivatives(self, family: LevelSetFamily, points: Array, along: Array) -> Array:
        """Those of the family's function at `points` (P, d), in the directions `along`."""
        step = 1e-7 * self.size
        after, before = (family.evaluate((points + s * along).T) for s in (step, -step))
        return (after - before) / (2 * step)

    def _unit_normals(self, family: LevelSetFamily, points: Array) -> Array:
        with np.errstate(all="ignore"):
            gradients = [
                self._derivatives(family, points, axis) for axis in np.eye(points.shape[1])
            ]
            return np.nan_to_num(gradients / np.linalg.norm(gradients, axis=0)).T

    def shifts(self, cell: Array, hats: Array, directions: Array) -> Array:
        """How far (P, d) these points must move so that φ = φₕ. NaN if that fails.

        They move along the interpolant of the `directions` (nodes, d).
        """
        corners = self.mesh.cells[cell]
        points, along = ((hats[:, None] @ a[corners])[:, 0] for a in (self.mesh.points, directions))
        target, distance = (hats * self.values[corners]).sum(axis=1), np.zeros((len(cell), 1))
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                moved = points + distance * along
                slope = self._derivatives(self.family, moved, along)
                change = ((self.family.evaluate(moved.T) - target) / slope)[:, None]
                distance = distance - change
            return np.where(abs(change) <= 1e-9 * self.size, distance * along, np.nan)

    def too_curved(self) -> Array:
        """The cells that are too large for the surfaces' curvature."""
        return self._bent_beyond(GENTLE_BEND[self.mesh.dimension], self.normals)

    def _bent_beyond(self, limit: float, directions: Array) -> Array:
        mesh = self.mesh
        probes = corners_and_midpoints(mesh.dimension)[mesh.dimension + 1 :]
        cell, hats = self.band.repeat(len(probes)), np.tile(probes, (len(self.band), 1))
        weights = (hats * self.touched[mesh.cells[cell]]).sum(axis=1)
        cell, hats, weights = (part[weights > 0] for part in (cell, hats, weights))
        shifts = weights[:, None] * self.shifts(cell, hats, directions)
        bends = abs(np.einsum("pd,dpk->pk", shifts, mesh.basis_gradients(cell))).max(axis=1)
        return np.unique(cell[~(bends <= limit)])

    @cached_property
    def normals(self) -> Array:
        return self._unit_normals(self.family, self.mesh.points)

    @cached_property
    def directions(self) -> Array:
        """The `normals`, made tangential at the boundary and at the planes, which thus stay."""
        mesh, dimension = self.mesh, self.mesh.dimension
        spanned = np.zeros((len(mesh.points), dimension, dimension))

        def keep(nodes: Array, across: Array) -> None:
            moving = np.asarray(self.touched[nodes].any(axis=1))
            across = across[moving]
            np.add.at(spanned, nodes[moving], (across[:, :, None] * across[:, None])[:, None])

        nodes, cell, opposite = mesh.facets
        inwards = mesh.basis_gradients(cell)[:, np.arange(len(cell)), opposite]
        keep(nodes, (inwards / np.linalg.norm(inwards, axis=0)).T)
        for family, near in self.planes:
            values = family.evaluate(mesh.points.T)
            rounding = 1e-11 * np.ptp(values)
            below, above = (family.levels.searchsorted(values + s) for s in (-rounding, rounding))
            edges = edges_of(mesh.cells[self.band])[0]
            on_plane = edges[
                (below < above)[edges].all(axis=1) & (np.ptp(below[edges], axis=1) == 0)
            ]
            cut = near & (above[mesh.cells].min(axis=1) < below[mesh.cells].max(axis=1))
            for nodes in (on_plane, mesh.cells[cut]):
                keep(nodes, self._unit_normals(family, mesh.points[nodes].mean(axis=1)))
        sizes, axes = np.linalg.eigh(spanned)
        tangents = axes * (sizes < 1e-12)[:, None]
        return (tangents @ (tangents.swapaxes(1, 2) @ self.normals[..., None]))[..., 0]

    @cached_property
    def weights(self) -> Array:
        """1 at the nodes of the crossed cells, and 0 elsewhere and where the mapping would fail."""
        weights = (self.touched & ~self.fixed).astype(float)
        weights[self.mesh.cells[self._bent_beyond(MAX_BEND, self.directions)]] = 0
        return weights

    def displacement(self, cell: Array, hats: Array) -> Array:
        """The shifts of these points, which fade out in the cells next to the crossed ones."""
        weights = (hats * self.weights[self.mesh.cells[cell]]).sum(axis=1)
        moves, result = weights > 1e-14, np.zeros((len(cell), self.mesh.dimension))
        shifts = self.shifts(cell[moves], hats[moves], self.directions)
        result[moves] = weights[moves, None] * np.nan_to_num(shifts)
        return result
