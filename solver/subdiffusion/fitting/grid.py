"""The mesh and the time grid of a fit.

They stay fixed during a minimisation, so that the sum of squares is smooth in the parameters. κ is
not known beforehand, and so neither is the width of a boundary layer. The mesh of an interval is
therefore graded geometrically towards each point where a layer can form, which resolves layers of
any width about equally well. The time steps are graded likewise after t = 0 and each breakpoint.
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

THINNEST_LAYER = 1e-6  # the thinnest layer that is resolved, relative to the data's length scale
# The shortest time scale that is resolved after a breakpoint, as a fraction of the time from there
# to the next measurement.
SHORTEST_TIME = 0.01
LOG_RATIO = 0.5  # the log of the ratio of neighbouring graded cells or steps, on the coarsest grid
UNIFORM_CELLS, UNIFORM_STEPS = 24, 6  # how many the coarsest grid has besides the graded ones
MAX_INNER_LAYERS = 8  # with more inner breakpoints than this, the mesh is graded towards none
MAX_NODES = 12_000  # refinement stops before a mesh has more nodes than this
MAX_WORK = {1: 1_500_000, 2: 600_000, 3: 300_000}  # the same for nodes × steps, by dimension


@dataclass(frozen=True, eq=False)
class Grid:
    """The discretisation of `model` for measurements at the ascending `times`.

    `length` is the data's length scale. The two counts of refinements say how often the cells and
    the steps of the coarsest grid have been halved.
    """

    model: Model
    times: Array
    length: float
    space_refinements: int = 0
    time_refinements: int = 0

    def refined(self, space: int = 0, time: int = 0) -> "Grid":
        """The grid after this many more halvings of the cells and of the steps."""
        return replace(
            self,
            space_refinements=self.space_refinements + space,
            time_refinements=self.time_refinements + time,
        )

    @property
    def affordable(self) -> bool:
        nodes = len(self.mesh.points)
        return nodes <= MAX_NODES and nodes * self.time_grid.N <= MAX_WORK[self.mesh.dimension]

    @cached_property
    def mesh(self) -> Mesh:
        """A graded mesh for a plain interval, and the domain's own mesh for any other domain."""
        domain = self.model.domain
        if not isinstance(domain, Interval) or domain.nodes or domain.grading > 1:
            coarsest = domain.resolution({1: 100, 2: 300, 3: 800}[domain.dimension])
            return domain.mesh(coarsest * 2**self.space_refinements)
        layers, width = self._layer_positions(domain), domain.b - domain.a
        thinnest = max(THINNEST_LAYER * self.length, 1e-9 * abs(domain.bounds).max())
        pieces = []
        for a, b in pairwise(sorted({domain.a, domain.b, *layers})):
            middle = (a + b) / 2
            for end, direction in ((a, 1), (b, -1)):
                layer = thinnest if end in layers else width
                distances = _graded_points(
                    (b - a) / 2, layer, width / UNIFORM_CELLS, self.space_refinements
                )
                pieces.append(np.append(end + direction * distances[:-1], middle))
        nodes = np.unique(np.concatenate(pieces))
        cells = np.column_stack([np.arange(len(nodes) - 1), np.arange(1, len(nodes))])
        return Mesh.of(nodes[:, None], cells, np.array([0, len(cells)]), domain.mesh(2).radial)

    def _layer_positions(self, domain: Interval) -> set[float]:
        """The points at which a layer can form.

        They are the ends that are not insulated or that stop a drift, the breakpoints of u₀, κ and
        the capacity, and the positions of point masses and point sources.
        """
        model, margin = self.model, 1e-6 * (domain.b - domain.a)
        ends = {
            float(end[0])
            for part in model.parts
            if part.kind != "neumann" or not part.homogeneous
            for end in domain.bounds[part.covers(domain, domain.bounds)]
        }
        if model.conservative:
            ends |= {domain.a, domain.b}
        layered = filter(None, (model.u0, model.kappa, model.capacity))
        jumps = [field.breakpoints("x", domain.a, domain.b) for field in layered]
        points = [mass.point[0] for mass in (*model.point_masses, *model.point_sources)]
        ends |= {domain.a, domain.b} & set(points)
        inner = np.unique(np.concatenate([*jumps, points, [domain.a]]))
        inner = inner[1:][(np.diff(inner) > margin) & (inner[1:] < domain.b - margin)]
        if len(inner) > MAX_INNER_LAYERS:
            return ends
        return ends | set(inner.tolist())

    @cached_property
    def time_breakpoints(self) -> Array:
        """The time 0, and each later time at which a coefficient or an input is not smooth."""
        end = self.times[-1]
        varying = self.model.varying_fields()
        times = np.unique(
            np.concatenate([[0], *(field.breakpoints("t", 0, end) for field in varying)])
        )
        distinct = np.append(True, np.diff(times) > 1e-6 * times[1:])
        return times[distinct & (times < end * (1 - 1e-6))]

    @cached_property
    def time_grid(self) -> GeneralGrid:
        """Levels that include every breakpoint, and are graded after each."""
        end, pieces = self.times[-1], [np.zeros(1)]
        for start, stop in pairwise([*self.time_breakpoints, end]):
            delay = min(self.times[self.times > start * (1 + 1e-9)][0], stop) - start
            layer = max(SHORTEST_TIME * delay, 1e-9 * start)
            offsets = _graded_points(
                stop - start, layer, end / UNIFORM_STEPS, self.time_refinements
            )
            pieces.append(np.append(start + offsets[1:-1], stop))
        return GeneralGrid(np.concatenate(pieces))

    def time_interpolation(self, t: Array) -> tuple[Array, Array]:
        """The indices (4, P) of the levels and the weights (4, P) that interpolate to `t` (P,).

        This is cubic Lagrange interpolation in log(t − s), where s is the last breakpoint before t.
        The solution behaves like (t − s)^α there, which is smooth in that variable. All four levels
        lie after s, and none beyond the next breakpoint.
        """
        levels, breakpoints = self.time_grid.levels, self.time_breakpoints
        edges = np.searchsorted(levels, [*breakpoints, levels[-1]])
        piece = (np.searchsorted(breakpoints * (1 + 1e-9), t) - 1).clip(0)
        first = (np.searchsorted(levels, t) - 2).clip(edges[piece] + 1, edges[piece + 1] - 3)
        indices = first + np.arange(4)[:, None]
        knots = np.log(levels[indices] - breakpoints[piece])
        log_time = np.log(np.where(t > 0, t - breakpoints[piece], levels[1]))
        weights = np.ones(indices.shape)
        for i in range(4):
            for j in range(4):
                if j != i:
                    weights[i] *= (log_time - knots[j]) / (knots[i] - knots[j])
        return indices, weights


def _graded_points(width: float, layer: float, max_step: float, halvings: int) -> Array:
    """Points from 0 to `width`, whose spacing grows geometrically from about `layer` to `max_step`.

    They are equidistant in n(s) = log(1 + s/layer)/LOG_RATIO + s/max_step, which counts the steps
    of the coarsest grid from 0 to s. That function is inverted by linear interpolation.
    """
    samples = np.append(0, np.geomspace(1e-4 * min(layer, width), width, 4000))
    count = np.log1p(samples / layer) / LOG_RATIO + samples / max_step
    return np.interp(
        np.linspace(0, count[-1], max(4, ceil(count[-1])) * 2**halvings + 1), count, samples
    )
