"""Adaptive Gauss–Legendre quadrature on intervals: the cells of a 1D mesh, or time steps.

Each cell is divided into panels. A panel is accepted when the polynomial that interpolates the
function at its Gauss points also matches the function at both ends. Otherwise it is split. Unlike a
comparison of two Gauss rules, this test sees a jump between an end and the outermost Gauss point.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from subdiffusion.arrays import Array
from subdiffusion.quadrature.rule import (
    AdaptedRule,
    NotIntegrableError,
    Rule,
    RuleWithValues,
    Sampler,
    reference_rule,
)

ORDER = 8  # Gauss points in each panel
CHILDREN = 8  # equal panels that replace a rejected one
TOLERANCE = 1e-13  # on a panel's estimated error, relative to ∫|f| over its cell
MAX_PANELS = 40_000  # new panels in one round of splitting, besides CHILDREN for each breakpoint
# If a panel too narrow to split holds more than this fraction of ∫|f|, f counts as not integrable.
MAX_UNRESOLVED_FRACTION = 1e-3
MIN_ULP = 1e-290  # a floor on the spacing of floats, which keeps panels near 0 from underflowing

_HATS, _WEIGHTS = reference_rule(1, ORDER)
_NODES = _HATS[1]  # the Gauss points on (0, 1)
# The matrix (ORDER, 2) from values at the Gauss points to their interpolant's values at the ends.
_EXTRAPOLATE_TO_ENDS = np.linalg.solve(
    legvander(2 * _NODES - 1, ORDER - 1).T, legvander(np.array([-1.0, 1.0]), ORDER - 1).T
)


def adapt(
    sample: Sampler,
    corners: Array,
    max_width: float,
    breakpoints: Array,
    tolerance: float = TOLERANCE,
) -> AdaptedRule:
    """A rule for the adjoining cells `corners` (cells, 2, 1), with the values at its points.

    The initial panels are at most `max_width` wide, and none has one of the `breakpoints` inside.
    """
    nodes = np.append(corners[:, 0, 0], corners[-1, 1, 0])
    lengths = np.diff(nodes)
    edges = _initial_edges(nodes, max_width, breakpoints)
    left, right = edges[:-1], edges[1:]
    cell = np.searchsorted(nodes, left, side="right") - 1
    accepted, scale, complete, has_sharp_feature = [], None, True, False
    max_panels = MAX_PANELS + CHILDREN * len(breakpoints)
    while len(left):
        width = right - left
        ulp = np.maximum(np.spacing(np.maximum(abs(left), abs(right))), MIN_ULP)
        indivisible = width <= 32 * CHILDREN * ulp
        gauss_points = left[:, None] + width[:, None] * _NODES
        # The ends are sampled just inside, because the function may jump exactly there.
        points = np.column_stack([gauss_points, left + 2 * ulp, right - 2 * ulp])
        values = sample(points.reshape(1, -1)).reshape(-1, len(left), ORDER + 2)
        gauss_values = _finite_values(values[..., :ORDER], gauss_points, width <= 1e4 * ulp)
        mass = (abs(gauss_values) @ _WEIGHTS) * width  # ∫|f| over each panel, (K, panels)
        if scale is None:
            # The mean of |f| is added, so that a cell where f nearly vanishes is not over-resolved.
            cell_mass = np.array([np.bincount(cell, row, len(lengths)) for row in mass])
            scale = cell_mass + np.outer(cell_mass.sum(axis=1), lengths / lengths.sum())
        with np.errstate(all="ignore"):
            end_errors = abs(gauss_values @ _EXTRAPOLATE_TO_ENDS - values[..., ORDER:])
            error = end_errors.sum(axis=2) * width
            # Far from the origin, the rounding of x itself limits the attainable accuracy.
            noise = 50 * ulp * abs(gauss_values[..., -1] - gauss_values[..., 0])
        smooth = (error <= tolerance * scale[:, cell] + noise).all(axis=0)
        total = scale.sum(axis=1, keepdims=True)
        too_singular = indivisible & (mass > MAX_UNRESOLVED_FRACTION * total)
        if too_singular.any():
            function, panel = np.argwhere(too_singular)[0]
            raise NotIntegrableError(function, left[panel : panel + 1])
        done = smooth | indivisible
        if not smooth.all():
            # The error relative to the panel's own integral, and relative to the whole integral.
            with np.errstate(all="ignore"):
                local_error = error / (mass + total * width / lengths.sum())
                local_error = np.nan_to_num(local_error).clip(max=1)
                global_error = np.nan_to_num(error / total, posinf=1.0).max(axis=0) * ~done
            # A singularity at an end of the range, such as √t, does not suggest hidden ones.
            interior = np.minimum(left - nodes[0], nodes[-1] - right) > 2 * width
            threshold = np.where(width < max_width / 500, 1e-6, 1e-3)
            has_sharp_feature |= bool((interior & (local_error > threshold)).any())
            if np.count_nonzero(~done) * CHILDREN > max_panels:
                # Split only the worst, so that a singularity is resolved amid noise or fast waves.
                done = global_error <= 1e-2 * global_error.sum()
                # The Gauss rule has twice the interpolant's degree, which squares the error.
                complete &= bool((global_error * local_error.max(axis=0))[done].sum() < 1e-7)
        accepted.append((cell[done], gauss_points[done], width[done], gauss_values[:, done]))
        if done.all():
            break
        edges = np.linspace(left[~done], right[~done], CHILDREN + 1, axis=1)
        left, right = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        cell = cell[~done].repeat(CHILDREN)

    cells, positions, widths, samples = zip(*accepted, strict=True)
    cell, x = np.concatenate(cells).repeat(ORDER), np.concatenate(positions).ravel()
    fraction = (x - nodes[cell]) / lengths[cell]
    weights = np.outer(np.concatenate(widths), _WEIGHTS).ravel()
    rule = Rule(cell, x[None], np.array([1 - fraction, fraction]), weights)
    all_values = np.concatenate(samples, axis=1).reshape(-1, len(x))
    return AdaptedRule([RuleWithValues(rule, all_values)], complete, has_sharp_feature)


def _initial_edges(nodes: Array, max_width: float, breakpoints: Array) -> Array:
    """The ascending ends of the initial panels: equal parts of each cell, and the breakpoints."""
    lengths = np.diff(nodes)
    parts = np.ceil(lengths / max_width * (1 - 1e-9)).astype(int).clip(min=1)
    cell = np.repeat(np.arange(len(lengths)), parts)
    index_in_cell = np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]
    uniform = nodes[cell] + index_in_cell * (lengths / parts)[cell]
    inside = breakpoints[(breakpoints > nodes[0]) & (breakpoints < nodes[-1])]
    return np.unique(np.concatenate([uniform, nodes, inside]))


def _finite_values(values: Array, points: Array, narrow: Array) -> Array:
    """The `values` (K, panels, ORDER), with 0 for any that is not finite in a `narrow` panel.

    In such a panel, rounding can put a Gauss point exactly on an integrable singularity. In any
    other panel, a value that is not finite is an error.
    """
    not_finite = ~np.isfinite(values)
    if not not_finite.any():
        return values
    invalid = not_finite & ~narrow[:, None]
    if invalid.any():
        function, panel, node = np.argwhere(invalid)[0]
        point, value = points[panel, node : node + 1], values[function, panel, node]
        # So near to 0, the value is the overflow of a singularity at 0.
        raise NotIntegrableError(function, point, None if abs(point[0]) < 1e-30 else value)
    return np.where(not_finite, 0.0, values)
