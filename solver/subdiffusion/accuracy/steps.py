"""The times at which steps must end, so that the data are smooth within each step."""

from typing import NamedTuple

import numpy as np

from subdiffusion.accuracy import partition
from subdiffusion.arrays import Array
from subdiffusion.formula.field import Field
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import facet_masks
from subdiffusion.problem.probing import scattered_points, transient_times
from subdiffusion.runtime.limits import unreachable

MAX_SINGULARITIES = 50  # the breakpoints at which the data are tested for being infinite


class Schedule(NamedTuple):
    """The ascending times above 0 that are `wanted`, and the `stops`, which must be levels.

    `shortest` is the least time from t = 0 or a breakpoint of the data to a time wanted. It sets
    the width of the thinnest layers. `is_singular` says that the data are infinite at some time.
    """

    wanted: Array
    stops: Array
    shortest: float
    is_singular: bool = False


def schedule(model: Model, wanted: Array, tol: float) -> Schedule:
    data, edges = _time_dependent_inputs(model), np.array([0, wanted[-1]])

    def sample(times: Array) -> Array:
        return np.vstack([field(points, times).T for field, points in data])

    breaks = [field.breakpoints("t", *edges) for field, _ in data]
    if has_callable := any(field.tree is None for field, _ in data):
        breaks.append(partition.jumps(sample, *edges))
    for field, points in data:
        if field.tree and field.tree.variables > {"t"} and len(points) == model.domain.dimension:
            mesh = model.domain.mesh(model.domain.coarsest)
            breaks.append(transient_times(field, mesh, wanted[-1]))
    edges = breakpoints = partition.merged(edges, np.concatenate([[], *breaks]))
    shortest = (wanted - edges[edges.searchsorted(wanted * (1 - 1e-9)) - 1]).min()
    if data:
        count = partition.CALLABLE_SAMPLES if has_callable else partition.FORMULA_SAMPLES
        edges = partition.resolving(sample, edges, count, tol)
        graded = [
            _towards_singularity(sample, time, edges, shortest, tol)
            for time in breakpoints[:MAX_SINGULARITIES]
        ]
        edges = partition.merged(edges, np.concatenate(graded))
        return Schedule(wanted, edges[1:], shortest, any(map(len, graded)))
    return Schedule(wanted, edges[1:], shortest)


def _towards_singularity(
    sample: partition.Sampler, time: float, edges: Array, scale: float, tol: float
) -> Array:
    """Levels that halve their distance from `time`, if the data grow like |t − time|^(−β) there.

    Such a source adds much in little time, and diffusion does not undo an error in that amount.
    `scale` is the time over which the amount counts.
    """
    found, least = (
        [np.empty(0)],
        max(1e-200 * edges[-1], float(partition.min_width(np.array(time)))),
    )
    for side in [1] * bool(time < edges[-1]) + [-1] * bool(time > 0):
        near = max(1e-14 * scale, least)
        close, further = np.nan_to_num(
            abs(sample(time + side * near * np.array([1, 1e3]))), posinf=0
        ).T
        power = np.log((close + 1e-300) / (further + 1e-300)).max() / np.log(1e3)
        if 0.02 < power < 1 and near < 1e-6 * scale:
            if (left_out := (least / scale) ** (1 - power)) > tol:
                raise unreachable(
                    tol, left_out, f"rounding, as the data are infinite at t = {time:g}"
                )
            halvings = min(np.log2(10 / tol) / (1 - power), np.log2(scale / least))
            found.append(time + side * scale * 0.5 ** np.arange(1, halvings))
    return np.concatenate(found)


def _time_dependent_inputs(model: Model) -> list[tuple[Field, Array]]:
    """Each input that depends on t, with a few points (d, P) at which it acts."""
    timed = [field for field in model.fields() if "t" in field.variables and not field.steady]
    of_u = [model.reaction, *(part.nonlinear for part in model.parts)]
    timed += [each.at_fixed_u() for each in of_u if each and not each.field.steady]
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
    inner = scattered_points(mesh, 7)
    return [(field, positions.get(id(field), inner)) for field in timed]
