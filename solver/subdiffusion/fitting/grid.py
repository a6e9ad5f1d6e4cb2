"""The mesh and the time levels of a fit, which stay fixed while the parameters move.

Both are even on a log scale near a surface or a start, since κ is not known beforehand, and with it
the depth of the layer that must be resolved.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.problem.model import Model
from subdiffusion.space.interval import Interval
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GeneralGrid

THINNEST_LAYER = 1e-6  # of the data's length
EARLIEST = 0.01  # of the first time after a start
SPACING = 0.5  # on the coarsest grid, the log of the ratio of neighbouring cells
EVEN_CELLS, EVEN_STEPS = 24, 6  # those of the coarsest grid, beside the graded ones
MOST_FOCI = 8
MOST_NODES = 12_000
MOST_WORK = {1: 1_500_000, 2: 600_000, 3: 300_000}  # nodes × steps


@dataclass(frozen=True, eq=False)
class Grid:
    """For the ascending `times`, after so many halvings of the cells and of the steps."""

    model: Model
    times: Array
    length: float
    in_space: int = 0
    in_time: int = 0

    def finer(self, space: int = 0, time: int = 0) -> "Grid":
        return replace(self, in_space=self.in_space + space, in_time=self.in_time + time)

    @property
    def affordable(self) -> bool:
        nodes = len(self.mesh.points)
        return nodes <= MOST_NODES and nodes * self.time_grid.N <= MOST_WORK[self.mesh.dimension]

    @cached_property
    def mesh(self) -> Mesh:
        domain = self.model.domain
        if not isinstance(domain, Interval) or domain.nodes or domain.grading > 1:
            first = domain.resolution({1: 100, 2: 300, 3: 800}[domain.dimension])
            return domain.mesh(first * 2**self.in_space)
        foci, width = self._foci(domain), domain.b - domain.a
        near = max(THINNEST_LAYER * self.length, 1e-9 * abs(domain.bounds).max())
        pieces = []
        for a, b in pairwise(sorted({domain.a, domain.b, *foci})):
            middle = (a + b) / 2
            for end, side in ((a, 1), (b, -1)):
                layer = near if end in foci else width
                steps = _graded((b - a) / 2, layer, width / EVEN_CELLS, self.in_space)
                pieces.append(np.append(end + side * steps[:-1], middle))
        nodes = np.unique(np.concatenate(pieces))
        cells = np.column_stack([np.arange(len(nodes) - 1), np.arange(1, len(nodes))])
        return Mesh.of(nodes[:, None], cells, np.array([0, len(cells)]), domain.mesh(2).radial)

    def _foci(self, domain: Interval) -> set[float]:
        """The ends through which something passes, and the places where the data are rough."""
        model, margin = self.model, 1e-6 * (domain.b - domain.a)
        ends = {
            float(end[0])
            for part in model.parts
            if part.kind != "neumann" or not part.homogeneous
            for end in domain.bounds[part.covers(domain, domain.bounds)]
        }
        rough = [field.breaks("x", domain.a, domain.b) for field in (model.u0, model.kappa)]
        points = [mass.point[0] for mass in (*model.point_masses, *model.point_sources)]
        ends |= {domain.a, domain.b} & set(points)
        inner = np.unique(np.concatenate([*rough, points, [domain.a]]))
        inner = inner[1:][(np.diff(inner) > margin) & (inner[1:] < domain.b - margin)]
        return ends | set(inner.tolist() if len(inner) <= MOST_FOCI else ())

    @cached_property
    def starts(self) -> Array:
        """0, and each time at which the problem's data switch."""
        end = self.times[-1]
        timed = [field for field in self.model.fields() if "t" in field.variables]
        found = np.unique(np.concatenate([[0], *(field.breaks("t", 0, end) for field in timed)]))
        apart = np.append(True, np.diff(found) > 1e-6 * found[1:])
        return found[apart & (found < end * (1 - 1e-6))]

    @cached_property
    def time_grid(self) -> GeneralGrid:
        end, pieces = self.times[-1], [np.zeros(1)]
        for start, stop in pairwise([*self.starts, end]):
            first = min(self.times[self.times > start * (1 + 1e-9)][0], stop) - start
            near = max(EARLIEST * first, 1e-9 * start)
            steps = _graded(stop - start, near, end / EVEN_STEPS, self.in_time)
            pieces.append(np.append(start + steps[1:-1], stop))
        return GeneralGrid(np.concatenate(pieces))

    def between_levels(self, t: Array) -> tuple[Array, Array]:
        """Levels (4, P) and their weights: cubics in the log of the time since the last start."""
        levels = self.time_grid.levels
        edges = np.searchsorted(levels, [*self.starts, levels[-1]])
        piece = (np.searchsorted(self.starts * (1 + 1e-9), t) - 1).clip(0)
        first = (np.searchsorted(levels, t) - 2).clip(edges[piece] + 1, edges[piece + 1] - 3)
        rows = first + np.arange(4)[:, None]
        knots = np.log(levels[rows] - self.starts[piece])
        at = np.log(np.where(t > 0, t - self.starts[piece], levels[1]))
        weights = np.ones(rows.shape)
        for i in range(4):
            for j in set(range(4)) - {i}:
                weights[i] *= (at - knots[j]) / (knots[i] - knots[j])
        return rows, weights


def _graded(width: float, near: float, even: float, halvings: int) -> Array:
    """From 0 to `width`, in steps that grow from about `near` to at most `even`."""
    samples = np.append(0, np.geomspace(1e-4 * min(near, width), width, 4000))
    count = np.log1p(samples / near) / SPACING + samples / even
    return np.interp(
        np.linspace(0, count[-1], max(4, ceil(count[-1])) * 2**halvings + 1), count, samples
    )
