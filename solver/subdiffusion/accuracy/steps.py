"""The time levels of a search for a tolerance: a first guess, and their refinement."""

import numpy as np

from subdiffusion.accuracy.partition import Partition, min_width, parts_for
from subdiffusion.arrays import Array
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.space.elements import Space
from subdiffusion.space.norms import l2_norms

GROWTH = 2.5  # the ratio of the geometric levels after t = 0 or a jump in the data
FEWEST = 12  # steps from 0 to the last time


def first_levels(model: Model, times: Array, tol: float) -> Partition:
    """Levels that grow geometrically from t = 0 and from each jump in the data, where u is
    singular.

    `times` are the distinct, ascending times wanted, all above 0. An error in one step affects a
    later time in proportion to the step's length over the time in between. So each first step is
    `tol` times the distance to the next time wanted.
    """
    data, end = _time_dependent_inputs(model), times[-1]
    breaks = [field.breakpoints("t", 0.0, end) for field, _ in data]
    if model.reaction and not model.reaction.linear:
        breaks.append(model.reaction.field.breakpoints("t", 0.0, end))
    wanted, found = np.append(0.0, times), np.concatenate([np.zeros(1), *breaks])
    anchors = Partition.of(wanted, found).edges
    switches = np.unique(anchors[np.searchsorted(anchors, found - 2 * min_width(found))])
    switches = switches[switches < end]
    first = tol * (times[np.searchsorted(times, switches, side="right")] - switches)
    first, gaps = np.maximum(first, 4 * min_width(switches)), np.diff(switches, append=end)
    counts = np.log(0.7 * gaps / first) / np.log(GROWTH) + 1
    geometric = [
        start + step * GROWTH ** np.arange(int(count))
        for start, step, count in zip(switches, first, counts, strict=True)
    ]
    levels = Partition.of(anchors, np.concatenate(geometric))
    levels = levels.refined(np.diff(levels.edges) * FEWEST / end)
    if not data:
        return levels
    return levels.resolving_data(
        lambda t: np.vstack([field(points, t).T for field, points in data]),
        lambda edges: influence(edges, times),
        0.1 * tol,
    )


def influence(edges: Array, times: Array) -> Array:
    """Each step's length over the time from its start to the next time wanted."""
    return np.diff(edges) / (times[np.searchsorted(times, edges[:-1], side="right")] - edges[:-1])


def refined_levels(
    levels: Partition, times: Array, space: Space, rows: Array | None, factor: float, order: int
) -> Partition:
    """Levels with an error smaller by `factor`.

    `rows` is U at all levels of the halved steps, whose second differences indicate the error.
    Without it, all steps are refined alike.
    """
    indicators = np.ones(len(levels.edges) - 1)
    if rows is not None:
        size = l2_norms(space, rows)
        wanted = size[2 * np.searchsorted(levels.edges, times)].max()
        second_differences = l2_norms(space, rows[:-1:2] - 2 * rows[1::2] + rows[2::2])
        local = np.maximum(size[:-1:2], size[2::2]) + 0.1 * wanted + 1e-300
        indicators = second_differences / local * influence(levels.edges, times)
    return levels.refined(parts_for(indicators, order, factor))


def _time_dependent_inputs(model: Model) -> list[tuple[Field, Array]]:
    """Each input that depends on t, with a few points (d, P) at which it acts."""
    timed = [field for field in model.fields() if "t" in field.variables and not field.steady]
    if not timed:
        return []
    mesh = model.domain.mesh(model.domain.resolution(300))
    positions = {id(mass.strength): np.array([mass.point]).T for mass in model.point_sources}
    for part, mask in zip(model.parts, facet_masks(model.parts, model.domain, mesh), strict=True):
        centres = mesh.points[mesh.facets.nodes[mask]].mean(axis=1)
        if len(centres):
            few = centres[:: 1 + len(centres) // 8].T
            positions |= {
                id(field): np.hstack([positions.get(id(field), few), few])
                for field in (part.value, part.h)
            }
    inner = mesh.inner_points(7)
    return [(field, positions.get(id(field), inner)) for field in timed]
