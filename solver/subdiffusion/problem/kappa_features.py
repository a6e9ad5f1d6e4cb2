"""Finds by sampling whether κ jumps or vanishes. The paper's theorem allows neither."""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.problem.validation import RELATIVE_ZERO, on_boundary, sample_points
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain

SMALLEST_JUMP = 1e-4  # that is reported, relative to the median of κ


class Zeros(NamedTuple):
    """Whether κ vanishes somewhere on the boundary, and somewhere inside at t = 0."""

    on_boundary: bool = False
    at_start: bool = False


def zeros(kappa: Field, domain: Domain, T: float) -> Zeros:
    """Where κ is zero up to rounding errors. The result is cached if κ is a formula."""
    key = kappa.tree and ("zeros of kappa", kappa.tree, domain, T)
    return cache.shared.get(key, lambda: _find_zeros(kappa, domain, T))


def _find_zeros(kappa: Field, domain: Domain, T: float) -> Zeros:
    if kappa.constant is not None:
        return Zeros()
    points, times = sample_points(domain, kappa), np.linspace(0, T, 9)
    values, is_boundary = kappa(points, times), on_boundary(domain, points)
    small = values <= RELATIVE_ZERO * values.max()
    if not small.any() or is_boundary.all():
        return Zeros()
    # A κ such as exp(−40x) is small without being zero. So a zero must also be negligible beside
    # the value a little later, or beside that at the nearest interior point.
    just_after_start = kappa(points, np.array([T / 1000]))[0]
    zero_at_start = (values[0] <= RELATIVE_ZERO * just_after_start)[~is_boundary].any()
    candidates = np.flatnonzero(is_boundary & small[1:].any(axis=0))[:500]
    interior = np.flatnonzero(~is_boundary)
    squared_distances = ((points[:, candidates, None] - points[:, None, interior]) ** 2).sum(0)
    nearest = interior[squared_distances.argmin(1)]
    zero_on_boundary = (values[1:, candidates] <= RELATIVE_ZERO * values[1:, nearest]).any()
    return Zeros(bool(zero_on_boundary), bool(zero_at_start and small[0].any()))


def jumps(kappa: Field, domain: Domain, T: float) -> bool:
    """Whether κ is discontinuous in space or in time.

    The intervals over which κ changes most are subdivided again and again. The change of a
    continuous κ then tends to zero, while a jump keeps its size.
    """
    if kappa.tree and surely_continuous(kappa.tree):
        return False
    points, times = sample_points(domain, kappa), np.linspace(0, T, 9)
    if domain.dimension == 1:
        edges = np.column_stack([np.arange(points.size - 1), np.arange(1, points.size)])
    else:
        mesh = domain.mesh(domain.resolution(1200))
        points, edges = mesh.points.T, mesh.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    values = kappa(points, times)
    threshold = SMALLEST_JUMP * np.median(values)

    changes = abs(values[:, edges[:, 0]] - values[:, edges[:, 1]])
    k = changes.max(axis=1).argmax()  # the time with the largest change along an edge
    start, end = (points[:, ends] for ends in edges[changes[k].argsort()[-64:]].T)
    if _jump_in_space(kappa, start, end, times[k : k + 1]) > threshold:
        return True
    if kappa.steady:
        return False
    few_points = points[:, :: 1 + points.shape[1] // 16]
    return bool(_jump_in_time(kappa, few_points, T) > threshold)


def _jump_in_space(kappa: Field, start: Array, end: Array, time: Array) -> float:
    """The largest change of κ left after zooming in on the segments `start` to `end` (d, S)."""
    fractions = np.linspace(0, 1, 33)
    for _ in range(8):
        grid = start[..., None] + fractions * (end - start)[..., None]
        values = kappa(grid.reshape(len(grid), -1), time).reshape(-1, len(fractions))
        changes = abs(np.diff(values))
        segments, steepest = np.arange(len(changes)), changes.argmax(axis=1)
        start, end = grid[:, segments, steepest], grid[:, segments, steepest + 1]
    return changes.max()


def _jump_in_time(kappa: Field, points: Array, T: float) -> float:
    """The largest change of κ at the `points` (d, P) that is left after zooming in on a time."""
    start, end = 1e-3 * T, T  # near t = 0, a small power of t would look like a jump
    for _ in range(6):
        grid = np.linspace(start, end, 129)
        changes = abs(np.diff(kappa(points, grid), axis=0)).max(axis=1)
        start, end = grid[changes.argmax()], grid[changes.argmax() + 1]
    return changes.max()
