"""Samples a problem's coefficients, and warns of what quadrature or a time scheme may miss."""

from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.formula import Node
from subdiffusion.formula.features.detection import NarrowFeature, Switch
from subdiffusion.formula.features.locating import Axis
from subdiffusion.formula.features.ranges import Ranges
from subdiffusion.formula.features.structure import locate_breakpoints, separate
from subdiffusion.formula.field import DataError, Field
from subdiffusion.formula.tracing import may_hide_a_feature
from subdiffusion.problem import probing
from subdiffusion.quadrature.cells import Integrand, space_integrand, time_integrand
from subdiffusion.remarks import Remark, warning
from subdiffusion.runtime import cache
from subdiffusion.space.domain import Domain
from subdiffusion.space.mesh import Mesh
from subdiffusion.time.grids import GradedGrid

# The times at which inputs are checked, and fewer for costlier trials, as fractions of T. They are
# irrational, so that they miss a singularity at a round time.
SAMPLE_TIMES = np.sqrt([0.0003, 0.03, 0.3, 0.999])
TRIAL_TIMES = np.sqrt([0.0003, 0.2, 0.999])
MAX_LEVELS = 100_000  # the most time levels at which a field is evaluated in the search for pulses


def prepare_callable(field: Field, domain: Domain, T: float) -> Field:
    """The field, after a trial has found how to call its Python function. A formula needs none."""
    if field.tree:
        return field
    # Few points: a callable that pairs each x with each t would exhaust the memory on many.
    return field.prepare_callable(_coarse_mesh(domain).inner_points(17), T * TRIAL_TIMES)


def quadrature_warnings(field: Field, domain: Domain, T: float) -> tuple[Remark, ...]:
    """Warnings on what the quadrature of `field` may miss in the domain up to the time T."""
    if field.constant is not None:
        return ()
    key = field.tree and ("quadrature warnings", field.name, field.tree, domain, T)
    return cache.shared.get(key, lambda: _find_quadrature_warnings(field, domain, T))


def trial_quadrature_warnings(field: Field, domain: Domain, T: float) -> tuple[Remark, ...]:
    """A warning if the adaptive quadrature of a formula in 2D or 3D misses its tolerance.

    This integrates the formula on a coarse mesh, which can take as long as a small solve.
    """
    if not field.tree or field.constant is not None or domain.dimension == 1:
        return ()
    key = ("quadrature converges", field.tree, domain, T)
    converges = cache.shared.get(key, lambda: _quadrature_converges(field, domain, T))
    return () if converges else (_unresolved_warning(field),)


def _sampled_callable_warning(field: Field) -> Remark:
    return warning(
        f"{field.name} is a Python function with jumps or narrow features, which only sampling can "
        "find, so some may have been missed.",
        "Give it as a formula, whose jumps are located exactly.",
        code="sampled-callable",
    )


def _unresolved_warning(field: Field) -> Remark:
    return warning(
        f"{field.name} has more detail than the quadrature could resolve, so its integrals may be "
        "off by more than a millionth. Fast waves, thin shells and singularities along a line can "
        "cause this.",
        code="unresolved-quadrature",
    )


def _moving_feature_warning(field: Field) -> Remark:
    return warning(
        f"{field.name} has an edge or a narrow peak that moves. It is integrated accurately in "
        "space, but at only a few times in each step.",
        "Check the result with a larger N.",
        code="moving-feature",
    )


def _short_pulses_warning(field: Field) -> Remark:
    return warning(
        f"{field.name} has pulses that are shorter than a step. This scheme samples it once in "
        "each step, and so misses or overstates them.",
        'Use scheme="dg", which integrates over each step, or a larger N.',
        code="short-pulses",
    )


def short_pulse_warnings(field: Field, domain: Domain, time_grid: GradedGrid) -> tuple[Remark, ...]:
    """A warning if the field has a pulse that its values at the time levels misrepresent."""
    if field.steady or "t" not in field.variables:
        return ()
    T, mesh = time_grid.T, _coarse_mesh(domain)
    if time_grid.N > MAX_LEVELS:
        # There are too many levels to sample, so only look for two breakpoints within one step.
        steps = np.floor(
            time_grid.N * (field.breakpoints("t", 0.0, T) / T) ** (1 / time_grid.gamma)
        )
        missed = len(np.unique(steps)) < len(steps)
    elif field.tree and (terms := separate(field.tree)):
        # In a sum of products g(x) h(t), only the factors h(t) can have pulses.
        factors = [field.with_formula(time) for _, time in terms if time.variables]
        missed = any(
            _levels_miss_a_pulse(factor, time_grid, mesh, mesh.inner_points(1))
            for factor in factors
        )
    else:
        missed = _levels_miss_a_pulse(field, time_grid, mesh, _probe(field, mesh, T)[1])
    return (_short_pulses_warning(field),) if missed else ()


def _coarse_mesh(domain: Domain) -> Mesh:
    return domain.mesh(domain.resolution(300))


def _probe(field: Field, mesh: Mesh, T: float) -> tuple[Integrand, Array]:
    """The field as an integrand in space at a few representative times, and points (d, K) at which
    to follow it in time. There are no such points if it does not depend on t."""
    if field.steady or "t" not in field.variables:
        return space_integrand(field, mesh.corners, mesh.volumes), np.empty((mesh.dimension, 0))
    times = np.append(T * TRIAL_TIMES[1:], probing.representative_times(field, mesh, T, 0.41)[:4])
    integrand = space_integrand(field, mesh.corners, mesh.volumes, times)
    candidates = np.hstack([rule.points for rule, _ in integrand.rules()])
    return integrand, probing.representative_points(field, mesh, candidates, times)


def _find_quadrature_warnings(field: Field, domain: Domain, T: float) -> tuple[Remark, ...]:
    try:
        if field.tree:
            return _formula_warnings(field, field.tree, domain, T)
        return _callable_warnings(field, _coarse_mesh(domain), T)
    except DataError:
        return (_unresolved_warning(field),)  # a solve will raise the error, if it meets it


def _formula_warnings(field: Field, tree: Node, domain: Domain, T: float) -> tuple[Remark, ...]:
    """Warnings on a formula that need no integration.

    One is for breakpoints in time or in 1D that cannot all be located. The other is for an edge or
    a narrow peak that moves in 2D or 3D.
    """
    resolved = locate_breakpoints(tree, "t", 0.0, T).complete
    if domain.dimension == 1:
        low, high = domain.bounds[:, 0].tolist()
        resolved &= locate_breakpoints(tree, "x", low, high).complete
        if separate(tree) is None:
            axis = Axis("x", low, high, {"t": T * TRIAL_TIMES})
            resolved &= axis.locate(tree, moving=True).complete
        return () if resolved else (_unresolved_warning(field),)
    mesh, moves = _coarse_mesh(domain), False
    for feature in probing.moving_features(field, mesh, T):
        corners = dict(zip("xyz", mesh.corners.T, strict=False))
        cells = [Ranges({**corners, "t": np.full((1, 1), time)}) for time in T * TRIAL_TIMES]
        moves |= isinstance(feature, Switch) or any(_is_narrow(feature, ranges) for ranges in cells)
    warnings = []
    if not resolved:
        warnings.append(_unresolved_warning(field))
    if moves:
        warnings.append(_moving_feature_warning(field))
    return tuple(warnings)


def _quadrature_converges(field: Field, domain: Domain, T: float) -> bool:
    assert field.tree is not None
    mesh, terms = _coarse_mesh(domain), separate(field.tree)
    factors = [field.with_formula(space) for space, _ in terms] if terms else [field]
    try:
        for factor in (factor for factor in factors if factor.constant is None):
            times = T * (TRIAL_TIMES[1:2] if factor.steady else TRIAL_TIMES[1:])
            for time in times[:, None]:
                integrand = space_integrand(factor, mesh.corners, mesh.volumes, time)
                if not all(found.complete for _, found in integrand.adapted_rules()):
                    return False
    except DataError:
        return False  # a solve will raise the error, if it meets it
    return True


def _is_narrow(feature: NarrowFeature, cells: Ranges) -> bool:
    """Whether a single cell holds all of a peak or a layer."""
    return bool(feature._replace(step=4 * feature.step, low=-1.0, high=1.0).may_occur(cells).any())


def _callable_warnings(field: Field, mesh: Mesh, T: float) -> tuple[Remark, ...]:
    """A warning if a Python function may have jumps or narrow features, or cannot be resolved."""
    function = getattr(field.definition, "function", field.definition)
    if hasattr(function, "_adapted_to"):  # the u₀ of `with_regularity`, a sum of sines
        return ()
    times = T * ((np.arange(2048) + 0.5) * probing.IRRATIONALS[3] % 1)
    arguments = [*probing.scattered_points(mesh, 2048), times]
    if may_hide_a_feature(function, arguments[: len(field.variables)]):
        return (_sampled_callable_warning(field),)
    in_domain, points = _probe(field, mesh, T)
    integrands = [in_domain]
    if points.size:
        integrands.append(
            replace(time_integrand(field, np.array([0, T]), T, points), max_piece_volume=T / 1024)
        )
    trials = [found for integrand in integrands for _, found in integrand.adapted_rules()]
    if any(found.has_sharp_feature for found in trials):
        return (_sampled_callable_warning(field),)
    return () if all(found.complete for found in trials) else (_unresolved_warning(field),)


def _levels_miss_a_pulse(field: Field, time_grid: GradedGrid, mesh: Mesh, points: Array) -> bool:
    """Whether the values at the time levels misrepresent the field at one of the `points` (d, P).

    This happens in two ways. A pulse within a step is missed. A pulse at a level that is far
    shorter than the two adjacent steps is overstated.
    """
    levels = time_grid.times(np.arange(time_grid.N + 1))
    integrand = time_integrand(field, levels, time_grid.T, points)
    breaks = np.union1d(integrand.breakpoints, probing.transient_times(field, mesh, time_grid.T))
    at_levels = field(points, levels).T.copy()  # (P, N + 1)
    # The scheme never uses the value at t = 0, so it may be infinite.
    at_levels[:, 0] = np.where(np.isfinite(at_levels[:, 0]), at_levels[:, 0], np.nan)
    at_starts, at_ends = at_levels[:, :-1], at_levels[:, 1:]
    low, high = np.minimum(at_starts, at_ends), np.maximum(at_starts, at_ends)
    variation = np.ptp(at_ends, axis=1, keepdims=True) + 1e-9 * abs(at_ends).max()
    step_means, missed_integral, total_integral = np.zeros_like(low), 0.0, 0.0
    try:
        for rule, values in replace(integrand, breakpoints=breaks).rules():
            # How far the field leaves the range of its values at the two ends of the step.
            excess = np.maximum(values - high[:, rule.cell], low[:, rule.cell] - values)
            large_excess = np.where(excess > 0.2 * variation, excess, 0)
            missed_integral += large_excess.sum(axis=0) @ rule.weights
            total_integral += abs(values).sum(axis=0) @ rule.weights
            step_means += rule.moments(values, time_grid.N).sum(axis=1) / np.diff(levels)
    except DataError:
        return True  # it is not integrable somewhere between the levels
    # At a spike, a level's value lies far above, or far below, the means of both adjacent steps.
    inner = at_levels[:, 1:-1]
    before, after = inner - step_means[:, :-1], inner - step_means[:, 1:]
    spike = (before * after > 0) & (np.minimum(abs(before), abs(after)) > 0.5 * variation)
    return bool(missed_integral > 1e-4 * total_integral or spike.any())
