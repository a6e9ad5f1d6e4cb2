"""A function of u, restricted to the bounds of the solution and made fit for Newton's method.

A computed U overshoots its bounds a little. There a formula may have a pole, a false branch or no
value, so it is continued from the bound instead. A root or a switch has no finite slope, so such a
function is interpolated linearly between values of u that lie a tiny `spacing` apart. By the
comparison principle, that changes the solution by no more than about the spacing.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.fft import dct

from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.problem.bounds import Bounds, bounds_of, sampler
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.problem.value_ranges import SIDES
from subdiffusion.runtime import cache

SPACING = 1e-6  # relative to the size of u, unless a tolerance asks for another
SMOOTH_DEGREE = 40  # a function is smooth if a polynomial of this degree matches it
OVERSHOOT = 0.3  # of the bounds' width, by which a projection of rough data may exceed them
DEGENERATE = 1e-4  # the least κ over the largest, below which the solution can have sharp fronts
NO_POLES = (-np.inf, np.inf)
_CHEBYSHEV = (1 - np.cos(np.pi * np.arange(129) / 128)) / 2


@dataclass(frozen=True)
class Restricted:
    """The `function` between `low` and `high`.

    Beyond them a κ stays constant. A reaction or a flux follows its tangent if that leads back.
    `is_rough` says that the function is not smooth, or that a κ vanishes. Beyond the `poles` it
    counts as infinite, so that no step can jump across one.
    """

    function: FunctionOfU
    low: float = -np.inf
    high: float = np.inf
    spacing: float = 0.0
    is_kappa: bool = False
    is_rough: bool = False
    poles: tuple[float, float] = NO_POLES

    def __call__(self, points: Array, t: Array, u: Array) -> Array:
        """The values at `points` (d, P) and the times `t` (K,), where U is `u` (K, P)."""
        if self.is_kappa and not self.spacing:
            return self.function(points, t, u.clip(self.low, self.high))
        if not self.spacing and self.poles == NO_POLES and self._contains(u):
            return self.function(points, t, u)
        return self.tangent(points, t, u)[0]

    def _contains(self, u: Array) -> bool:
        return (self.low == -np.inf or u.min() >= self.low) and (
            self.high == np.inf or u.max() <= self.high
        )

    def tangent(
        self, points: Array, t: Array, u: Array, values: Array | None = None
    ) -> tuple[Array, Array]:
        """The values and their derivatives by u. `values` saves work if they are known."""
        function, is_inside = self.function, self._contains(u)
        inside = u if is_inside else u.clip(self.low, self.high)
        if self.spacing:
            origin = next(end for end in (self.low, self.high, 0.0) if np.isfinite(end))
            below = origin + self.spacing * np.floor((inside - origin) / self.spacing)
            below = np.maximum(np.minimum(below, self.high - self.spacing), self.low)
            above = np.minimum(below + np.maximum(self.spacing, 1e-13 * abs(below)), self.high)
            values = function(points, t, below)
            slopes = (function(points, t, above) - values) / (above - below)
            values = values + slopes * (inside - below)
        else:
            values = function(points, t, inside) if values is None or not is_inside else values
            slopes = function.derivative(points, t, inside, values)
            if not np.isfinite(slopes.sum()):  # such as that of √u at 0
                slopes = finite_or_zero(slopes)
        if self.poles != NO_POLES:
            values = np.where((u < self.poles[0]) | (u > self.poles[1]), np.inf, values)
        if is_inside:
            return values, slopes
        slopes = np.where(u == inside, slopes, 0.0 if self.is_kappa else np.minimum(slopes, 0))
        return values + slopes * (u - inside), slopes

    def next_point(
        self, points: Array, t: Array, old: Array, u: Array, gaps: Array, scale: float
    ) -> Array:
        """Where to take the next tangent, after that at `old` has led Newton's method to `u`.

        The function at `u` exceeds the old tangent by the `gaps`. If a step has crossed a steep
        part, the tangent at `u` would send it back for ever. The point v between the two with
        v − scale · r(v) = u − scale · (old tangent at u) lies on that part. This amounts to
        Newton's method in the variable u − scale · r(u), where `scale` is about τ^α.
        """
        if not self.is_rough:
            return u
        crossed = scale * gaps * (u - old) < -0.25 * (u - old) ** 2
        if not len(columns := np.flatnonzero(crossed.any(axis=0))):
            return u
        points, near, far = points[:, columns], old[:, columns], u[:, columns]
        target = far - scale * (self(points, t, far) - gaps[:, columns])
        direction, rows = np.sign(far - near), np.indices(far.shape)
        # The root lies beyond `u` for a step that fell short, and the tangent at `u` is then right.
        near = np.where(crossed[:, columns], near, far)
        fractions, points = np.linspace(0, 1, 17), points.repeat(17, axis=1)
        for _ in range(9):
            v = near[..., None] + (far - near)[..., None] * fractions
            misfit = v - scale * self(points, t, v.reshape(len(v), -1)).reshape(v.shape)
            is_past = (misfit - target[..., None]) * direction[..., None] > 0
            first = np.where(is_past.any(axis=2), is_past.argmax(axis=2), 16).clip(1)
            near, far = v[rows[0], rows[1], first - 1], v[rows[0], rows[1], first]
            if abs(far - near).max() < 0.05 * self.spacing:
                break
        u = u.copy()
        u[:, columns] = far
        return u


def restricted(
    model: Model, function: FunctionOfU, part: Part | None = None, spacing: float | None = None
) -> Restricted:
    """The reaction, a κ, or the flux on a `part`."""
    bounds, is_kappa = bounds_of(model), function.field.name == "kappa"
    key = model.key()
    is_smooth, vanishes = cache.shared.get(
        key and ("smoothness", key, function.field.tree, part and part.name, is_kappa),
        lambda: _smoothness(model, function, part, bounds, 0.0),
    )
    found = Restricted(function, bounds.low, bounds.high, 0.0, is_kappa, is_kappa and vanishes)
    width, spacing = bounds.high - bounds.low, spacing or SPACING * bounds.scale
    if bounds.poles != NO_POLES and not is_kappa:
        return replace(found, poles=bounds.poles)
    if is_smooth or width == 0:
        return found
    spacing = width / ceil(width / spacing) if width < np.inf else spacing
    return replace(found, spacing=spacing, is_rough=True)


def value_table(model: Model, function: FunctionOfU) -> Array:
    """Closely spaced values of u within the bounds, among them those where a formula switches."""
    low, high, scale, *_ = bounds_of(model)
    offsets = scale * 1e-6 * np.sinh(np.linspace(-35, 35, 2**15 + 1))
    switches = function.field.breakpoints("u", max(low, -1e3 * scale), min(high, 1e3 * scale))
    values = np.concatenate([np.clip(0, low, high) + offsets, switches, function.constants()])
    return np.unique(values.clip(low, high))


def is_rough(model: Model) -> bool:
    """Whether any function of u is, so that the solution may have a free boundary."""
    if not model.is_nonlinear:
        return False
    functions = [(kappa, None) for kappa in model.nonlinear_kappa]
    functions += [(model.reaction, None)] if model.reaction and not model.reaction.linear else []
    fluxes = [(part.nonlinear, part) for part in model.parts if part.nonlinear]
    return any(restricted(model, *each).is_rough for each in (*functions, *fluxes))


def is_harmless(model: Model, function: FunctionOfU) -> bool:
    """Whether the formula as it stands is smooth wherever a computed U is likely to get."""
    key = model.key()
    return cache.shared.get(
        key and ("harmless", key),
        lambda: _smoothness(model, function, None, bounds_of(model), OVERSHOOT)[0],
    )


def _smoothness(
    model: Model, function: FunctionOfU, part: Part | None, bounds: Bounds, margin: float
) -> tuple[bool, bool]:
    """Whether the function is smooth within the bounds and a margin, and whether it vanishes."""
    data = finite_or_zero(model.data_range)
    low, high = np.where(np.isfinite(bounds[:2]), bounds[:2], data + bounds.scale * SIDES)
    low, high = low - margin * (high - low), high + margin * (high - low)
    values = sampler(model, function, part)(low + (high - low) * _CHEBYSHEV)
    if not np.isfinite(values).all():
        return False, True
    sizes = abs(values).max(axis=0)
    is_smooth = (abs(dct(values, 1, axis=0)[SMOOTH_DEGREE:]) <= 128 * 1e-6 * sizes).all()
    may_switch_later = function.switches and bounds.high - bounds.low == np.inf
    vanishes = (values.min(axis=0) <= DEGENERATE * sizes).any()
    return bool(is_smooth and not may_switch_later), bool(vanishes)
