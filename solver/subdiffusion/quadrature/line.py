"""Adaptive quadrature on intervals, for the cells of a space mesh and the steps of a time mesh.

A panel is accepted when the polynomial through its Gauss points also meets the function at both
ends. No jump can hide from that test, as it can between an end and the outermost Gauss point.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from subdiffusion.arrays import Array
from subdiffusion.quadrature.rule import (
    Adapted,
    Listed,
    Rule,
    Sampler,
    Unintegrable,
    reference_rule,
)

ORDER = 8
SPLIT = 8
TOLERANCE = 1e-13
MAX_PANELS = 40_000  # from splitting, in one round, besides SPLIT for each break
UNRESOLVED_SHARE = 1e-3
TINY = 1e-290

_HATS, _WEIGHTS = reference_rule(1, ORDER)
_NODES = _HATS[1]
_TO_ENDS = np.linalg.solve(
    legvander(2 * _NODES - 1, ORDER - 1).T, legvander(np.array([-1.0, 1.0]), ORDER - 1).T
)


def adapt(
    sample: Sampler, corners: Array, spacing: float, breaks: Array, tolerance: float = TOLERANCE
) -> Adapted:
    """A rule for the adjoining cells `corners` (cells, 2, 1), and the values at its points.

    The first panels end at `breaks` and are at most `spacing` wide.
    """
    nodes = np.append(corners[:, 0, 0], corners[-1, 1, 0])
    sizes = np.diff(nodes)
    edges = _first_edges(nodes, spacing, breaks)
    left, right = edges[:-1], edges[1:]
    cell = np.searchsorted(nodes, left, side="right") - 1
    accepted, scale, complete, abrupt = [], None, True, False
    most = MAX_PANELS + SPLIT * len(breaks)
    while len(left):
        width = right - left
        grain = np.maximum(np.spacing(np.maximum(abs(left), abs(right))), TINY)
        smallest = width <= 32 * SPLIT * grain
        inner = left[:, None] + width[:, None] * _NODES
        points = np.column_stack([inner, left + 2 * grain, right - 2 * grain])
        values = sample(points.reshape(1, -1)).reshape(-1, len(left), ORDER + 2)
        inside = _defined(values[..., :ORDER], inner, width <= 1e4 * grain)
        mass = (abs(inside) @ _WEIGHTS) * width
        if scale is None:
            own = np.array([np.bincount(cell, row, len(sizes)) for row in mass])
            scale = own + np.outer(own.sum(axis=1), sizes / sizes.sum())
        with np.errstate(all="ignore"):
            miss = abs(inside @ _TO_ENDS - values[..., ORDER:]).sum(axis=2) * width
            # Far from the origin the rounding of x itself limits what can be asked.
            noise = 50 * grain * abs(inside[..., -1] - inside[..., 0])
        smooth = (miss <= tolerance * scale[:, cell] + noise).all(axis=0)
        stuck = smallest & (mass > UNRESOLVED_SHARE * scale.sum(axis=1, keepdims=True))
        if stuck.any():
            function, panel = np.argwhere(stuck)[0]
            raise Unintegrable(function, left[panel : panel + 1])
        done = smooth | smallest
        if not smooth.all():
            whole = scale.sum(axis=1, keepdims=True)
            with np.errstate(all="ignore"):
                misfit = np.nan_to_num(miss / (mass + whole * width / sizes.sum())).clip(max=1)
                doubt = np.nan_to_num(miss / whole, posinf=1.0).max(axis=0) * ~done
            # At an end of the range, a singularity such as √t is no sign of others.
            within = np.minimum(left - nodes[0], nodes[-1] - right) > 2 * width
            abrupt |= bool((within & (misfit > np.where(width < spacing / 500, 1e-6, 1e-3))).any())
            if np.count_nonzero(~done) * SPLIT > most:
                # Only the worst go on, which lets a singularity finish amid noise or fast waves.
                done = doubt <= 1e-2 * doubt.sum()
                # Gauss's rule has twice the degree of the fit, so its error is about the square.
                complete &= bool((doubt * misfit.max(axis=0))[done].sum() < 1e-7)
        accepted.append((cell[done], inner[done], width[done], inside[:, done]))
        if done.all():
            break
        edges = np.linspace(left[~done], right[~done], SPLIT + 1, axis=1)
        left, right, cell = edges[:, :-1].ravel(), edges[:, 1:].ravel(), cell[~done].repeat(SPLIT)

    cells, inners, widths, samples = zip(*accepted, strict=True)
    cell, x = np.concatenate(cells).repeat(ORDER), np.concatenate(inners).ravel()
    along = (x - nodes[cell]) / sizes[cell]
    weights = np.outer(np.concatenate(widths), _WEIGHTS).ravel()
    rule = Rule(cell, x[None], np.array([1 - along, along]), weights)
    listed = Listed(rule, np.concatenate(samples, axis=1).reshape(-1, len(x)))
    return Adapted([listed], complete, abrupt)


def _first_edges(nodes: Array, spacing: float, breaks: Array) -> Array:
    sizes = np.diff(nodes)
    parts = np.ceil(sizes / spacing * (1 - 1e-9)).astype(int).clip(min=1)
    cell = np.repeat(np.arange(len(sizes)), parts)
    rank = np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]
    within = breaks[(breaks > nodes[0]) & (breaks < nodes[-1])]
    return np.unique(np.concatenate([nodes[cell] + rank * (sizes / parts)[cell], nodes, within]))


def _defined(values: Array, points: Array, narrow: Array) -> Array:
    """The values, less those that hit a singular point itself, as in a narrow panel they may."""
    bad = ~np.isfinite(values)
    if not bad.any():
        return values
    for function, panel, node in np.argwhere(bad & ~narrow[:, None])[:1]:
        point, value = points[panel, node : node + 1], values[function, panel, node]
        raise Unintegrable(function, point, None if abs(point[0]) < 1e-30 else value)
    return np.where(bad, 0.0, values)
