"""A look at the data before any solve: what must be refused, and what deserves a remark."""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.field import Field
from subdiffusion.formula.structure import surely_continuous
from subdiffusion.space.domain import Domain

NOT_CONVEX = (
    "The domain is not convex, so the theorem does not apply: the solution is singular at a "
    "re-entrant corner, and the rates fall below 2 and 1 unless the mesh is graded towards it."
)
KAPPA_JUMPS = (
    "κ jumps. It is integrated accurately, but the theorem assumes a smooth κ and does not cover "
    "it: the rates can fall unless the jumps lie on the mesh."
)


def sample_points(domain: Domain, field: Field) -> Array:
    """Points (d, P) all over the closed domain; in 1D also at and between the formula's breaks."""
    if domain.dimension > 1:
        points = domain.mesh(domain.resolution(1200)).points
        return points[:: 1 + len(points) // 5000].T
    low, high = domain.bounds[:, 0]
    return _sample_axis(field, "x", low, high, 256)[None]


def _sample_axis(field: Field, variable: str, low: float, high: float, count: int) -> Array:
    breaks = field.breaks(variable, low, high)
    edges = np.concatenate([[low], breaks, [high]])
    middles = (edges[:-1] + edges[1:]) / 2
    return np.unique(np.concatenate([np.linspace(low, high, count + 1), breaks, middles]))


def require_positive(kappa: Field, points: Array, T: float) -> None:
    times = np.zeros(1) if kappa.steady else _sample_axis(kappa, "t", 0.0, T, 32)
    values = kappa(points, times)
    if not (values.min() > 0 and values.max() < np.inf):
        # A layered κ such as (x < c) + 2(x > c) is zero at c alone, which is harmless.
        step = (
            1e-9 * np.ptp(points, axis=1, keepdims=True) * np.sqrt([[1], [2], [3]])[: len(points)]
        )
        with np.errstate(invalid="ignore"):
            nearby = [kappa(points + s * step, times + s * 1e-9 * T) for s in (-1, 1)]
            least = np.median(abs(values)) * 1e-3
            isolated = (values == 0) & (nearby[0] > least) & (nearby[1] > least)
        for k, p in np.argwhere(~(np.isfinite(values) & (values > 0) | isolated))[:1]:
            raise kappa.refusal(values[k, p], points[:, p], times[k], positive=True)


def require_valid(kappa: Field, u0: Field, source: Field, domain: Domain, T: float) -> None:
    require_positive(kappa, sample_points(domain, kappa), T)
    for field in (u0, source):
        if field.constant is None:
            points = domain.mesh(domain.resolution(300)).inner_points(256)
            field.finite(points, T * np.sqrt([0.0003, 0.03, 0.3, 0.999]))


def remarks(kappa: Field, domain: Domain, T: float) -> tuple[str, ...]:
    found = {NOT_CONVEX: not domain.convex, KAPPA_JUMPS: _jumps(kappa, domain, T)}
    return tuple(remark for remark, holds in found.items() if holds)


def _jumps(kappa: Field, domain: Domain, T: float) -> bool:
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
