"""Whether κ jumps or vanishes, found by sampling it. The paper's theorem allows neither."""

from typing import NamedTuple

import numpy as np

from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.problem.validation import ROUNDING, on_boundary, sample_points
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain


class Zeros(NamedTuple):
    on_boundary: bool = False
    at_start: bool = False


def zeros(kappa: Field, domain: Domain, T: float) -> Zeros:
    """Where κ is zero, but for rounding."""
    key = kappa.tree and ("zeros of kappa", kappa.tree, domain, T)
    return cache.shared.get(key, lambda: _zeros(kappa, domain, T))


def _zeros(kappa: Field, domain: Domain, T: float) -> Zeros:
    if kappa.constant is not None:
        return Zeros()
    points, times = sample_points(domain, kappa), np.linspace(0, T, 9)
    values, rim = kappa(points, times), on_boundary(domain, points)
    small = values <= ROUNDING * values.max()
    if not small.any() or rim.all():
        return Zeros()
    # Beside its neighbours too, for a κ such as exp(−40x) is merely small.
    at_start = (values[0] <= ROUNDING * kappa(points, np.array([T / 1000]))[0])[~rim].any()
    suspects, inner = np.flatnonzero(rim & small[1:].any(axis=0))[:500], np.flatnonzero(~rim)
    nearest = inner[((points[:, suspects, None] - points[:, None, inner]) ** 2).sum(0).argmin(1)]
    on_rim = (values[1:, suspects] <= ROUNDING * values[1:, nearest]).any()
    return Zeros(bool(on_rim), bool(at_start and small[0].any()))


def jumps(kappa: Field, domain: Domain, T: float) -> bool:
    """Whether κ's largest change between neighbouring samples outlasts repeated zooming in."""
    if kappa.tree and surely_continuous(kappa.tree):
        return False
    points, times = sample_points(domain, kappa), np.linspace(0, T, 9)
    if domain.dimension == 1:
        pairs = np.column_stack([np.arange(points.size - 1), np.arange(1, points.size)])
    else:
        mesh = domain.mesh(domain.resolution(1200))
        points, pairs = mesh.points.T, mesh.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    values = kappa(points, times)
    threshold = 1e-4 * np.median(values)
    shares = np.linspace(0, 1, 33)

    changes = abs(values[:, pairs[:, 0]] - values[:, pairs[:, 1]])
    k = changes.max(axis=1).argmax()
    start, end = (points[:, ends] for ends in pairs[changes[k].argsort()[-64:]].T)
    for _ in range(8):
        grid = start[..., None] + shares * (end - start)[..., None]
        steps = abs(np.diff(kappa(grid.reshape(len(grid), -1), times[k : k + 1]).reshape(-1, 33)))
        rows, steepest = np.arange(len(steps)), steps.argmax(axis=1)
        start, end = grid[:, rows, steepest], grid[:, rows, steepest + 1]
    if steps.max() > threshold:
        return True

    # Not from t = 0, where a small power of t would pass for a jump.
    early, late, few = 1e-3 * T, T, points[:, :: 1 + points.shape[1] // 16]
    for _ in range(0 if kappa.steady else 6):
        grid = np.linspace(early, late, 129)
        steps = abs(np.diff(kappa(few, grid), axis=0)).max(axis=1)
        early, late = grid[steps.argmax()], grid[steps.argmax() + 1]
    return bool(steps.max() > threshold)
