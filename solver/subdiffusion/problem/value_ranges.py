"""The ranges of values that a problem's data take."""

from collections.abc import Iterable

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.ranges import Ranges, has_interval_rules
from subdiffusion.formula.field import Field
from subdiffusion.problem.parts import Part, facet_masks
from subdiffusion.problem.validation import sample_axis, sample_points
from subdiffusion.space.domain import Domain

SIDES = np.array([-1, 1])  # the outward directions at the ends of a range
SAMPLING_ERROR = 0.05  # of a range's width. If an enclosure is no wider, nothing narrow was missed.


def sample_times(field: Field, T: float) -> Array:
    if field.steady or "t" not in field.variables:
        return np.zeros(1)
    of_t_alone = field.tree is not None and field.tree.variables == {"t"}
    return sample_axis(field, "t", 0.0, T, *((1024, 10**6) if of_t_alone else (32, 100)))


def boundary_points(part: Part, domain: Domain) -> Array:
    """Points (d, P) all over this part of the boundary."""
    for nodes in (2 if domain.dimension == 1 else 1200, 70_000):
        mesh = domain.mesh(domain.resolution(nodes))
        if (mask := facet_masks([part], domain, mesh)[0]).any():
            break
    corners = mesh.points[mesh.facets.nodes[mask]]
    return np.vstack([corners[:, 0], corners.mean(axis=1)]).T


def value_range(field: Field, domain: Domain, T: float, part: Part | None = None) -> Array:
    """The least and the largest value in the domain, or on a `part` of its boundary.

    Samples can miss an extreme. So the range is widened to what interval arithmetic allows, or for
    a callable by a little. A round number such as 0 or 1 counts as the true extreme, unless the
    enclosure is far wider.
    """
    if field.constant is not None:
        return np.full(2, field.constant)
    points = boundary_points(part, domain) if part else sample_points(domain, field)
    times = sample_times(field, T)
    values = field(points[:, :1] if field.tree and field.tree.variables == {"t"} else points, times)
    sampled = np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
    if not np.isfinite(sampled).all():
        return np.where(np.isnan(sampled), [-np.inf, np.inf], sampled)
    width = np.ptp(sampled)
    outer = sampled + 0.01 * width * SIDES
    if field.tree and has_interval_rules(field.tree) and (not part or domain.dimension == 1):
        outer = _enclosure(field, domain, points, times)
    rounded = np.array([float(f"{end:.3g}") * (abs(end) > 1e-9 * width) for end in sampled])
    crosses_zero = np.sign(sampled) * np.sign(outer) < 0
    rounded[crosses_zero] = 0
    is_round = (abs(rounded - sampled) <= 1e-9 * width) | crosses_zero
    return np.where(is_round & (abs(outer - sampled) <= SAMPLING_ERROR * width), rounded, outer)


def _enclosure(field: Field, domain: Domain, points: Array, times: Array) -> Array:
    """Bounds on a formula between its sample points and times."""
    assert field.tree is not None
    if domain.dimension == 1:
        corners = np.array([points[0, :-1], points[0, 1:]])[None]
    else:
        corners = domain.mesh(domain.resolution(1200)).corners.T
    if field.tree.variables == {"t"}:
        corners = corners[..., :1]
    elif len(times) > 1:
        times = np.append(times[: -1 : 1 + len(times) // 16], times[-1])
    ends = np.array([times[:-1], times[1:]]) if len(times) > 1 else times[None]
    # Each region is a cell during an interval of time.
    arrays = np.broadcast_arrays(*corners[:, :, None, :, None], ends[:, None])
    shape = (arrays[0].shape[0] * arrays[0].shape[1], -1)
    names = [*"xyz"[: domain.dimension], "t"]
    low, high = Ranges({n: a.reshape(shape) for n, a in zip(names, arrays, strict=True)})(
        field.tree
    )
    return np.array([np.min(low), np.max(high)])


def data_range(u0: Field, parts: Iterable[Part], domain: Domain, T: float) -> Array:
    """The range of u₀, of the Dirichlet values and of the ambient values."""
    ranges = [value_range(u0, domain, T)]
    ranges += [
        value_range(p.value, domain, T, p) for p in parts if p.kind in ("dirichlet", "robin")
    ]
    return np.array([np.min(ranges), np.max(ranges)])
