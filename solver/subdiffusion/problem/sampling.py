"""What can be learnt of a datum only by sampling it, and where that leaves a doubt."""

from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.features.locating import Axis
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.signs import Feature, Switch
from subdiffusion.formula.features.structure import located, separate
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.watching import may_hide_a_feature
from subdiffusion.problem import probing
from subdiffusion.quadrature.cells import Integrand, in_space, in_time
from subdiffusion.remarks import Remark, warning
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GradedGrid

# Times at which inputs are checked, and fewer at which callables are tried, as fractions of T.
SAMPLE_TIMES = np.sqrt([0.0003, 0.03, 0.3, 0.999])
TRIAL_TIMES = np.sqrt([0.0003, 0.2, 0.999])
MAX_LEVELS = 100_000


def tried(field: Field, domain: Domain, T: float) -> Field:
    """The field, ready to be called anywhere in the domain up to the time T."""
    if field.tree:
        return field
    # Few points: a callable that pairs each x with each t would exhaust the memory on many.
    return field.tried(_coarse_mesh(domain).inner_points(17), T * TRIAL_TIMES)


def quadrature_warnings(field: Field, domain: Domain, T: float) -> tuple[Remark, ...]:
    """Warnings on what the quadrature of `field` may miss in the domain up to the time T."""
    if field.constant is not None:
        return ()
    key = field.tree and ("quadrature warnings", field.name, field.tree, domain, T)
    return cache.shared.get(key, lambda: _examined(field, domain, T))


def _only_sampled(field: Field) -> Remark:
    return warning(
        f"{field.name} is a Python function with jumps or narrow features, which only sampling can "
        "find, so some may have been missed.",
        "Give it as a formula, whose jumps are located exactly.",
        code="sampled-callable",
    )


def _unresolved(field: Field) -> Remark:
    return warning(
        f"{field.name} has more detail than the quadrature could resolve, so its integrals may be "
        "off by more than a millionth. Fast waves, thin shells and singularities along a line can "
        "cause this.",
        code="unresolved-quadrature",
    )


def _moving_feature(field: Field) -> Remark:
    return warning(
        f"{field.name} has an edge or a narrow peak that moves. It is integrated accurately in "
        "space, but at only a few times in each step.",
        "Check the result with a larger N.",
        code="moving-feature",
    )


def _short_pulses(field: Field) -> Remark:
    return warning(
        f"{field.name} has pulses that are shorter than a step. This scheme samples it once in "
        "each step, and so misses or overstates them.",
        'Use scheme="dg", which integrates over each step, or a larger N.',
        code="short-pulses",
    )


def between_levels(field: Field, domain: Domain, time_grid: GradedGrid) -> tuple[Remark, ...]:
    """A remark if the field has a pulse that its values at the levels, all that L1 sees, belie."""
    if field.steady or "t" not in field.variables:
        return ()
    T, mesh = time_grid.T, _coarse_mesh(domain)
    if time_grid.N > MAX_LEVELS:  # a step is then finer than any sampling, but not than the breaks
        steps = np.floor(time_grid.N * (field.breaks("t", 0.0, T) / T) ** (1 / time_grid.gamma))
        missed = len(np.unique(steps)) < len(steps)
    elif field.tree and (terms := separate(field.tree)):
        factors = [field.part(time) for _, time in terms if time.variables]
        missed = any(_belied(factor, time_grid, mesh, mesh.inner_points(1)) for factor in factors)
    else:
        missed = _belied(field, time_grid, mesh, _slices(field, mesh, T)[1])
    return (_short_pulses(field),) if missed else ()


def _coarse_mesh(domain: Domain) -> Mesh:
    return domain.mesh(domain.resolution(300))


def _slices(field: Field, mesh: Mesh, T: float) -> tuple[Integrand, Array]:
    """The field in space at a few telling times, and telling points."""
    if field.steady or "t" not in field.variables:
        return in_space(field, mesh.corners, mesh.volumes), np.empty((mesh.dimension, 0))
    times = np.append(T * TRIAL_TIMES[1:], probing.telling_times(field, mesh, T, 0.41)[:4])
    integrand = in_space(field, mesh.corners, mesh.volumes, times)
    candidates = np.hstack([rule.points for rule, _ in integrand.rules()])
    return integrand, probing.telling_points(field, mesh, candidates, times)


def _examined(field: Field, domain: Domain, T: float) -> tuple[Remark, ...]:
    try:
        if field.tree:
            return _of_formula(field, field.tree, domain, T)
        return _of_callable(field, _coarse_mesh(domain), T)
    except DataError:
        return (_unresolved(field),)  # a solve that meets the same fault will name it


def _of_formula(field: Field, tree: Node, domain: Domain, T: float) -> tuple[Remark, ...]:
    complete = located(tree, "t", 0.0, T).complete
    if domain.dimension == 1:
        low, high = domain.bounds[:, 0].tolist()
        complete &= located(tree, "x", low, high).complete
        if separate(tree) is None:
            axis = Axis("x", low, high, {"t": T * TRIAL_TIMES})
            complete &= axis.locate(tree, moving=True).complete
        return () if complete else (_unresolved(field),)
    mesh, terms, moves = _coarse_mesh(domain), separate(tree), False
    parts = [field.part(space) for space, _ in terms] if terms else [field]
    for part in (part for part in parts if part.constant is None):
        for time in T * TRIAL_TIMES[1 : 2 if part.steady else 3, None]:
            integrand = in_space(part, mesh.corners, mesh.volumes, time)
            complete &= all(found.complete for _, found in integrand.adapted())
    for sign in probing.moving_signs(field, mesh, T):
        corners = dict(zip("xyz", mesh.corners.T, strict=False))
        cells = [Ranges({**corners, "t": np.full((1, 1), time)}) for time in T * TRIAL_TIMES]
        moves |= isinstance(sign, Switch) or any(_is_narrow(sign, ranges) for ranges in cells)
    return (_unresolved(field),) * (not complete) + (_moving_feature(field),) * moves


def _is_narrow(feature: Feature, cells: Ranges) -> bool:
    """Whether a single cell holds all of a peak or a layer."""
    return bool(feature._replace(step=4 * feature.step, low=-1.0, high=1.0).may_show(cells).any())


def _of_callable(field: Field, mesh: Mesh, T: float) -> tuple[Remark, ...]:
    function = getattr(field.rule, "function", field.rule)
    if hasattr(function, "_fitted"):  # the library's own sums of sines
        return ()
    places = [*probing.scattered(mesh, 2048), T * ((np.arange(2048) + 0.5) * probing.GOLDEN[3] % 1)]
    if may_hide_a_feature(function, places[: len(field.variables)]):
        return (_only_sampled(field),)
    in_domain, points = _slices(field, mesh, T)
    integrands = [in_domain]
    if points.size:
        integrands.append(replace(in_time(field, np.array([0, T]), T, points), resolution=T / 1024))
    trials = [found for integrand in integrands for _, found in integrand.adapted()]
    if any(found.abrupt for found in trials):
        return (_only_sampled(field),)
    return () if all(found.complete for found in trials) else (_unresolved(field),)


def _belied(field: Field, time_grid: GradedGrid, mesh: Mesh, points: Array) -> bool:
    """Whether a pulse lies within a step, or is far shorter than the steps at whose level it is."""
    levels = time_grid.times(np.arange(time_grid.N + 1))
    integrand = in_time(field, levels, time_grid.T, points)
    breaks = np.union1d(integrand.breaks, probing.onsets(field, mesh, time_grid.T))
    seen = field(points, levels).T.copy()
    seen[:, 0] = np.where(np.isfinite(seen[:, 0]), seen[:, 0], np.nan)  # never used by the scheme
    low, high = np.minimum(seen[:, :-1], seen[:, 1:]), np.maximum(seen[:, :-1], seen[:, 1:])
    spread = np.ptp(seen[:, 1:], axis=1, keepdims=True) + 1e-9 * abs(seen[:, 1:]).max()
    means, hidden, size = np.zeros_like(low), 0.0, 0.0
    try:
        for rule, values in replace(integrand, breaks=breaks).rules():
            beyond = np.maximum(values - high[:, rule.cell], low[:, rule.cell] - values)
            hidden += np.where(beyond > 0.2 * spread, beyond, 0).sum(axis=0) @ rule.weights
            size += abs(values).sum(axis=0) @ rule.weights
            means += rule.moments(values, time_grid.N).sum(axis=1) / np.diff(levels)
    except DataError:
        return True  # it is not integrable somewhere between the levels
    before, after = seen[:, 1:-1] - means[:, :-1], seen[:, 1:-1] - means[:, 1:]
    spike = (before * after > 0) & (np.minimum(abs(before), abs(after)) > 0.5 * spread)
    return bool(hidden > 1e-4 * size or spike.any())
