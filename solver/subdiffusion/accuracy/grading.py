"""The first nodes along an axis: at the breakpoints of the data, and graded into layers."""

from itertools import pairwise

import numpy as np

from subdiffusion.accuracy import partition
from subdiffusion.accuracy.steps import Schedule
from subdiffusion.arrays import Array, subdivided
from subdiffusion.errors import TooLargeError
from subdiffusion.formula.field import Field
from subdiffusion.problem.bounds import bounds_of, sampler
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.problem.sampling import SAMPLE_TIMES
from subdiffusion.space.interval import Interval

# By dimension.
FEWEST_CELLS = {1: 6, 2: 3, 3: 2}  # along the longest side
GROWTH = {1: 1.7, 2: 2.5, 3: 3.0}  # from each graded cell to the next
MAX_INNER_LAYERS = {1: 24, 2: 6, 3: 2}  # with more jumps along an axis, none gets graded cells
THINNEST_CELL = 1e-14  # relative to the domain
MAX_BREAKPOINTS = {1: partition.MAX_PIECES, 2: 400, 3: 24}


def domain_fields(model: Model) -> list[Field]:
    """The inputs inside the domain that depend on a coordinate."""
    reaction = model.reaction and (model.reaction.linear or [model.reaction.at_fixed_u()])
    kappa = model.kappa_matrix.values() or [model.kappa]
    inner = [*kappa, model.u0, model.source, *model.velocity.values(), *(reaction or ())]
    inner += [model.capacity] if model.capacity else []
    return [field for field in inner if not field.tree or field.tree.variables - {"t"}]


def boundary_fields(model: Model) -> list[Field]:
    """The data on the boundary that depend on a coordinate."""
    fields = [field for part in model.parts for field in (part.value, part.h) if field]
    fields += [part.nonlinear.at_fixed_u() for part in model.parts if part.nonlinear]
    return [field for field in fields if not field.tree or field.tree.variables - {"t"}]


def axis_nodes(model: Model, axis: int, schedule: Schedule, tol: float, degree: int) -> Array:
    """The ascending coordinates along one axis of an interval or a box."""
    domain, name = model.domain, "xyz"[axis]
    dimension, ends, data = domain.dimension, domain.bounds[:, axis], domain_fields(model)
    times = schedule.wanted[-1] * SAMPLE_TIMES

    def along(fields: list[Field], positions: Array) -> Array:
        """The fields on a line along the axis that runs near the domain's centre."""
        points = np.repeat(([0.513, 0.487] @ domain.bounds)[:, None], len(positions), axis=1)
        points[axis] = positions
        return np.vstack([f(points, times[-1 if f.steady else 1 :]) for f in fields])

    located = data + (boundary_fields(model) if dimension > 1 else [])
    breaks = np.concatenate([[], *(field.breakpoints(name, *ends) for field in located)])
    if callables := [field for field in data if field.tree is None]:
        breaks = np.append(breaks, partition.jumps(lambda x: along(callables, x), *ends))
    breaks = np.unique(breaks)
    if len(breaks) > MAX_BREAKPOINTS[dimension]:
        breaks = breaks[:0]
    masses = [mass.point[axis] for mass in (*model.point_masses, *model.point_sources)]
    given = domain.nodes if isinstance(domain, Interval) and len(domain.nodes or ()) < 50 else ()
    # Near 0, breakpoints can lie so close that rounding errors in their cell would pin u to 0.
    least = THINNEST_CELL * np.ptp(ends)
    near_zero = np.union1d(np.extract(abs(breaks) < least, breaks), np.extract(ends == 0, ends))
    if len(near_zero) and np.ptp(near_zero) > THINNEST_CELL * least:  # else one, located twice
        raise TooLargeError(
            f"tol = {tol:g} cannot be met, as an input has a layer at {name} = 0 that is too thin "
            "for the rounding errors of the solve.",
            "Make the layer thicker, or leave it out.",
            code="layer-too-thin",
        )
    anchors = partition.merged(ends, np.concatenate([breaks, masses, given or ()]), least)

    layers, inner = [], anchors[1:-1]
    if data and len(inner):
        gaps = 1e-4 * np.minimum(inner - anchors[:-2], anchors[2:] - inner)
        with np.errstate(invalid="ignore"):
            before, after = along(data, inner - gaps), along(data, inner + gaps)
            layers = inner[
                (abs(after - before) > 0.01 * (abs(after) + abs(before))).any(0)
            ].tolist()
    layers = layers + masses if len(layers) + len(masses) <= MAX_INNER_LAYERS[dimension] else []
    for side, end in enumerate(ends):
        centre = domain.bounds.mean(axis=0)
        centre[axis] = end
        if any(_has_layer(model, part, centre, 2 * axis + side, times) for part in model.parts):
            layers.append(end)

    longest = np.ptp(domain.bounds, axis=0).max() / FEWEST_CELLS[dimension]
    if dimension == 1:  # a front can run anywhere
        front = 2 * _first_width(tol, degree) * _reaction_length(model, times)
        longest = min(longest, max(front, longest / 12))
    thinnest = max(tol**2 * np.ptp(ends), 100 * partition.min_width(ends).max())
    nodes, shortest = [anchors], min(model.kernel.scale(schedule.shortest), _reaction_time(model))
    for start, stop in pairwise(anchors) if layers else ():
        for end, other in ((start, stop), (stop, start)):
            if end in layers:
                beside = np.array([end + 0.01 * (other - end)])
                kappa = along([model.kappa], beside).min()
                kappa /= along([model.capacity], beside).max() if model.capacity else 1
                length = np.sqrt(max(kappa, 0) * shortest)
                width, distance = max(_first_width(tol, degree) * length, thinnest), 0.0
                while width < 0.8 * longest and distance + width < 0.4 * abs(other - end):
                    distance, width = distance + width, width * GROWTH[dimension]
                    nodes.append(np.array([end + np.sign(other - end) * distance]))
    edges = np.unique(np.concatenate(nodes))
    edges = subdivided(edges, np.ceil(np.diff(edges) / longest - 0.01).astype(int).clip(1))
    if data and dimension == 1:
        count = partition.CALLABLE_SAMPLES if callables else partition.FORMULA_SAMPLES
        edges = partition.resolving(lambda x: along(data, x), edges, count, tol)
    return edges


def _first_width(tol: float, degree: int) -> float:
    """The width of a cell in which this degree resolves e^(−x) to about `tol`."""
    return 0.9 * degree * tol ** (1 / (degree + 1))


def _reaction_time(model: Model) -> float:
    """The least t^α in which a nonlinear reaction can take u from one bound to the other."""
    if not model.reaction or model.reaction.linear:
        return np.inf
    low, high, *_ = bounds_of(model)
    if not 0 < high - low < np.inf:
        return np.inf
    rates = np.nan_to_num(sampler(model, model.reaction)(np.linspace(low, high, 33)), posinf=0)
    return (high - low) / (abs(rates).max() + 1e-300)


def _reaction_length(model: Model, times: Array) -> float:
    """√(κ/r′) for the fastest growth r′ of a nonlinear reaction at t = 0: the width of a front."""
    if not model.reaction or model.reaction.linear:
        return np.inf
    points, start = model.domain.mesh(model.domain.resolution(40)).inner_points(32), times[:1]
    with np.errstate(all="ignore"):
        u = np.array(model.u0(points))
        slopes = model.reaction.derivative(points, start, u, model.reaction(points, start, u))
        rates = np.nan_to_num(slopes / model.kappa(points, times[-1:]), posinf=0)
        return float(rates.max().clip(0) ** -0.5)


def _has_layer(model: Model, part: Part, centre: Array, side: int, times: Array) -> bool:
    """Whether this part may cause a boundary layer at the side with this `centre`."""
    if isinstance(part.where, int) and part.where != side:
        return False
    if not part.covers(model.domain, centre[None])[0] or part.kind == "periodic":
        return False
    if part.kind != "dirichlet":
        return part.kind == "robin" or not part.homogeneous or model.conservative
    start, values = model.u0(centre[:, None])[0, 0], part.value(centre[:, None], times)
    forced = model.source.constant != 0 or model.reaction is not None
    return forced or not np.allclose(values, start, rtol=1e-6, atol=1e-12)
