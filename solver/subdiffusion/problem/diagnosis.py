"""A look at the data before any solve: what must be refused, and what deserves a remark."""

from itertools import product

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula.features.structure import surely_continuous
from subdiffusion.formula.field import Field
from subdiffusion.space.domain import Domain

NOT_CONVEX = (
    "The domain is not convex, so the theorem does not apply: the solution is singular at a "
    "re-entrant corner, and the rates fall below 2 and 1 unless the mesh is graded towards it."
)
KAPPA_JUMPS = (
    "κ jumps. It is integrated accurately, but the theorem assumes a smooth κ and does not cover "
    "it: the rates can fall unless the jumps lie on the mesh."
)
KAPPA_VANISHES = (
    "κ vanishes {where}, so the equation degenerates there. It is solved, but the theorem assumes "
    "a κ that stays above a positive bound and does not cover it: the rates can fall."
)
NO_FLUX = " Where κ is zero on the boundary, a boundary value may have no hold on the solution."
ROUNDING = 1e-7  # a κ that is this much smaller than elsewhere may be a rounded zero
MAX_BREAKS = 2000  # that are looked at along an axis


def sample_points(domain: Domain, field: Field) -> Array:
    """Points (d, P) all over the closed domain; in 1D also at and between the formula's breaks."""
    if domain.dimension > 1:
        points = domain.mesh(domain.resolution(1200)).points
        return points[:: 1 + len(points) // 5000].T
    low, high = domain.bounds[:, 0]
    return _sample_axis(field, "x", low, high, 256)[None]


def _sample_axis(
    field: Field, variable: str, low: float, high: float, count: int, most: int = MAX_BREAKS
) -> Array:
    breaks = field.breaks(variable, low, high)
    edges = np.concatenate([[low], breaks, [high]])
    middles = (edges[:-1] + edges[1:]) / 2
    if len(breaks) > most:
        chosen = (np.arange(most) * np.sqrt(2) % 1 * len(breaks)).astype(int)
        breaks, middles = breaks[chosen], middles[chosen]
    return np.unique(np.concatenate([np.linspace(low, high, count + 1), breaks, middles]))


def require_positive(kappa: Field, points: Array, T: float, rim: Array | None = None) -> None:
    """κ may be zero only at t = 0 and at the points marked as `rim`, which by default are all."""
    times = np.zeros(1) if kappa.steady else _sample_axis(kappa, "t", 0.0, T, 32, 500)
    values = kappa(points, times)
    if values.min() > 0 and values.max() < np.inf:
        return
    # A layered κ such as (x < c) + 2(x > c) is zero at c alone, which is harmless.
    step = 1e-9 * np.ptp(points, axis=1, keepdims=True) * np.sqrt([[1], [2], [3]])[: len(points)]
    with np.errstate(invalid="ignore"):
        nearby = [kappa(points + s * step, times + s * 1e-9 * T) for s in (-1, 1)]
        size = np.median(abs(values))
        isolated = (values == 0) & (nearby[0] > 1e-3 * size) & (nearby[1] > 1e-3 * size)
        at_start = (times[:, None] <= 1e-12 * T) & (not kappa.steady)
        excused = (abs(values) <= ROUNDING * size) & (at_start | (True if rim is None else rim))
    bad = ~(np.isfinite(values) & (values > 0) | isolated)
    for k, p in np.argwhere(bad & ~excused)[:1]:
        p = 0 if bad[k].all() else p
        raise kappa.refusal(values[k, p], points[:, p], times[k], positive=True)


def require_valid(kappa: Field, u0: Field, source: Field, domain: Domain, T: float) -> None:
    points, inner = sample_points(domain, kappa), _inner_breaks(domain, kappa)
    rim = np.pad(_on_boundary(domain, points), (0, inner.shape[1]))
    require_positive(kappa, np.hstack([points, inner]), T, rim)
    for field in (u0, source):
        if field.constant is None:
            points = domain.mesh(domain.resolution(300)).inner_points(256)
            field.finite(points, T * np.sqrt([0.0003, 0.03, 0.3, 0.999]))
            for name, (low, high) in zip(
                "txyz", [(0.0, T), *domain.bounds.T.tolist()], strict=False
            ):
                field.breaks(name, low, high)  # refuses too many switches


def remarks(kappa: Field, domain: Domain, T: float) -> tuple[str, ...]:
    found = {NOT_CONVEX: not domain.convex, KAPPA_JUMPS: _jumps(kappa, domain, T)}
    return (*(remark for remark, holds in found.items() if holds), *_vanishing(kappa, domain, T))


def _on_boundary(domain: Domain, points: Array) -> Array:
    """Which of the sample points lie on the boundary."""
    if domain.dimension == 1:
        return abs(points - domain.bounds).min(axis=0) <= 1e-12 * np.ptp(domain.bounds)
    mesh = domain.mesh(domain.resolution(1200))
    return np.isin(np.arange(len(mesh.points)), mesh.boundary)[:: 1 + len(mesh.points) // 5000]


def _inner_breaks(domain: Domain, kappa: Field) -> Array:
    """In 2D and 3D, points (d, P) strictly inside, at and between the breaks along the axes."""
    ranges = list(zip("xyz", domain.bounds.T.tolist(), strict=False))
    if domain.dimension == 1 or not any(len(kappa.breaks(name, *ends)) for name, ends in ranges):
        return np.empty((domain.dimension, 0))
    axes = [_sample_axis(kappa, name, low, high, 1, 6)[1:-1] for name, (low, high) in ranges]
    points = np.array(list(product(*axes)))
    steps = 1e-6 * np.array(list(product((-1, 1), repeat=domain.dimension)))
    around = points[:, None] + steps * np.ptp(domain.bounds, axis=0)
    cells, _ = domain.mesh(domain.resolution(300)).locate(around.reshape(-1, domain.dimension))
    return points[(cells.reshape(len(points), -1) >= 0).all(axis=1)].T


def _vanishing(kappa: Field, domain: Domain, T: float) -> tuple[str, ...]:
    """The remark on a κ that is zero, but for rounding, on the boundary or at the start."""
    if kappa.constant is not None:
        return ()
    points, times = sample_points(domain, kappa), np.linspace(0, T, 9)
    values, rim = kappa(points, times), _on_boundary(domain, points)
    small = values <= ROUNDING * values.max()
    if not small.any() or rim.all():
        return ()
    # Beside its neighbours too, for a κ such as exp(−40x) is merely small.
    at_start = (values[0] <= ROUNDING * kappa(points, np.array([T / 1000]))[0])[~rim].any()
    suspects, inner = np.flatnonzero(rim & small[1:].any(axis=0))[:500], np.flatnonzero(~rim)
    nearest = inner[((points[:, suspects, None] - points[:, None, inner]) ** 2).sum(0).argmin(1)]
    on_rim = (values[1:, suspects] <= ROUNDING * values[1:, nearest]).any()
    places = ["on the boundary"] * bool(on_rim) + ["at t = 0"] * bool(at_start and small[0].any())
    remark = KAPPA_VANISHES.format(where=" and ".join(places)) + NO_FLUX * bool(on_rim)
    return (remark,) if places else ()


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
