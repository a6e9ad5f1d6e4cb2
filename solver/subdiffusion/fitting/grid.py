"""The coarse mesh and steps on which a fit searches for its global minimum.

κ is not known beforehand, and so neither is the width of a boundary layer. The mesh of an interval
is therefore graded geometrically towards each point where a layer can form, which resolves layers
of any width about equally well. The steps are graded likewise after t = 0 and each breakpoint.
"""

from itertools import pairwise
from math import ceil

import numpy as np

from subdiffusion.accuracy.plan import Plan, space_breakpoints, time_breakpoints
from subdiffusion.accuracy.steps import Schedule
from subdiffusion.arrays import Array
from subdiffusion.problem.model import Model
from subdiffusion.space.interval import Interval, line_mesh
from subdiffusion.space.lagrange import LagrangeSpace
from subdiffusion.space.mesh import Mesh

THINNEST_LAYER = 1e-5  # the thinnest layer that is resolved, relative to the data's length scale
# The shortest time scale that is resolved after a breakpoint, as a fraction of the time from there
# to the next measurement.
SHORTEST_TIME = 0.1
LOG_RATIO = 1.3  # the log of the ratio of neighbouring graded cells or steps
UNIFORM_CELLS, UNIFORM_STEPS = 6, 2  # besides the graded ones
FRONT_FACTOR = 4  # so many times more of those follow a front that a drift or a reaction moves
MAX_INNER_LAYERS = 8  # with more inner breakpoints than this, the mesh is graded towards none
DEGREE, STAGES, TOLERANCE = 2, 3, 1e-5


def coarse_plan(model: Model, times: Array, length: float) -> Plan:
    """For measurements at the ascending `times` above 0, with the length scale `length`."""
    domain, factor = model.domain, FRONT_FACTOR if model.velocity or model.reaction else 1
    if isinstance(domain, Interval):
        mesh = _graded_mesh(model, length, UNIFORM_CELLS * factor)
    else:
        mesh = domain.mesh(domain.resolution(80 if domain.dimension == 2 else 120))
    levels = []
    for start, stop in pairwise(time_breakpoints(model)):
        delay = min(times[times > start * (1 + 1e-10)][0], stop) - start
        layer = max(SHORTEST_TIME * delay, 1e-9 * start)
        offsets = _graded_points(stop - start, layer, times[-1] / UNIFORM_STEPS / factor)
        levels += [*(start + offsets[1:-1]), stop]
    schedule = Schedule(times, np.array(levels), times[0])
    space = LagrangeSpace(mesh, DEGREE)
    return Plan(model, space, schedule, STAGES, TOLERANCE, fitted=domain.dimension == 1)


def _graded_mesh(model: Model, length: float, uniform_cells: int) -> Mesh:
    domain, breakpoints = model.domain, space_breakpoints(model)
    layers, width = _layer_positions(model, breakpoints), np.ptp(breakpoints)
    thinnest = max(THINNEST_LAYER * length, 1e-9 * abs(breakpoints).max())
    pieces = [breakpoints]
    for a, b in pairwise(sorted({*breakpoints[[0, -1]], *layers})):
        pieces.append(np.array([(a + b) / 2]))
        for end, direction in ((a, 1), (b, -1)):
            layer = thinnest if end in layers else width
            distances = _graded_points((b - a) / 2, layer, width / uniform_cells)
            pieces.append(end + direction * distances[1:-1])
    nodes = np.unique(np.concatenate(pieces))
    return line_mesh(
        nodes[np.diff(nodes, prepend=-np.inf) > 1e-3 * thinnest], domain.mesh(2).radial
    )


def _layer_positions(model: Model, breakpoints: Array) -> set[float]:
    """The inner breakpoints, and the ends that hold a delta, are not closed or stop a drift."""
    bounds, inner = model.domain.bounds, breakpoints[1:-1].tolist()
    ends = {
        float(end[0])
        for part in model.parts
        if part.kind != "neumann" or not part.homogeneous
        for end in bounds[part.covers(model.domain, bounds)]
    }
    deltas = {mass.point[0] for mass in (*model.point_masses, *model.point_sources)}
    ends |= {end for end in bounds[:, 0] if model.conservative or end in deltas}
    return ends if len(inner) > MAX_INNER_LAYERS else ends | set(inner)


def _graded_points(width: float, layer: float, max_step: float) -> Array:
    """Points from 0 to `width`, whose spacing grows geometrically from about `layer` to `max_step`.

    They are equidistant in n(s) = log(1 + s/layer)/LOG_RATIO + s/max_step, which counts the steps
    from 0 to s. That function is inverted by linear interpolation.
    """
    samples = np.append(0, np.geomspace(1e-2 * min(layer, width), width, 400))
    count = np.log1p(samples / layer) / LOG_RATIO + samples / max_step
    return np.interp(np.linspace(0, count[-1], max(2, ceil(count[-1])) + 1), count, samples)
