"""The bounds on the solution that follow from the comparison principle.

For α ≤ 1, a constant c is an upper bound of u if it bounds the data, and if at u = c neither the
source with the reaction nor a boundary flux adds anything. A lower bound is the mirror image. With
a conservative drift, the only constant that solves the equation is 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array, finite_or_zero
from subdiffusion.problem.function_of_u import FunctionOfU
from subdiffusion.problem.model import Model
from subdiffusion.problem.parts import Part
from subdiffusion.problem.validation import sample_points
from subdiffusion.problem.value_ranges import boundary_points, sample_times, value_range
from subdiffusion.runtime import cache

MAX_SAMPLES = 600  # in space and time, of a function of u that depends on those too
POLE = 1e5  # a function has a pole where it is this many times larger than nearby


class Bounds(NamedTuple):
    """`low` ≤ u ≤ `high`, where either may be infinite.

    `scale` is a size of u. `may_blow_up` says that on an unbounded side something grows faster
    than linearly in u. `poles` are the values below and above, often infinite, at which a term
    that drives u towards them has a pole.
    """

    low: float
    high: float
    scale: float
    may_blow_up: bool
    poles: tuple[float, float]


def bounds_of(model: Model) -> Bounds:
    key = model.key()
    return cache.shared.get(key and ("bounds", key), lambda: _find_bounds(model))


def sampler(model: Model, function: FunctionOfU, part: Part | None = None) -> Callable[..., Array]:
    """Takes values (C,) of u, and returns the function there at some points and times, (C, S)."""
    field = function.at_fixed_u()
    points = boundary_points(part, model.domain) if part else sample_points(model.domain, field)
    if field.tree and field.tree.variables <= {"t"}:
        points = points[:, :1]
    times = sample_times(field, model.T)
    most = MAX_SAMPLES if field.tree else MAX_SAMPLES // 10
    times = times[:: 1 + len(times) // max(3, most // points.shape[1])]
    points = points[:, :: 1 + points.shape[1] * len(times) // (3 * most)]

    def at(u: Array) -> Array:
        everywhere = np.tile(u.repeat(points.shape[1]), (len(times), 1))
        with np.errstate(all="ignore"):
            values = function(np.tile(points, len(u)), times, everywhere)
        return values.T.reshape(len(u), points.shape[1] * len(times))

    return at


def _find_bounds(model: Model) -> Bounds:
    domain, T, data = model.domain, model.T, model.data_range.copy()
    # What adds substance: the range of a given part, and any function of u.
    inflows: list[tuple[Array, FunctionOfU | None, Part | None]]
    inflows = [(value_range(model.source, domain, T), model.reaction, None)]
    inflows += [
        (value_range(part.value, domain, T, part), part.nonlinear, part)
        for part in model.parts
        if part.kind == "neumann"
    ]
    inflows += [(value_range(s.strength, domain, T), None, None) for s in model.point_sources]
    scale = _scale(model, [given for given, _, _ in inflows])
    for mass in model.point_masses:
        strength = mass.strength(np.array([mass.point]).T)[0, 0]
        data[int(strength > 0)] = np.copysign(np.inf, strength)
    constants = [c for _, function, _ in inflows if function for c in function.constants()]
    terms = [(given, f and sampler(model, f, part)) for given, f, part in inflows]
    sides = [_Side(sign, terms, scale) for sign in (-1, 1)]
    for side, start in zip(sides, data, strict=True):
        side.search(side.sign * start, np.array(constants), only_zero=model.conservative)
    low, high = (side.sign * side.bound for side in sides)
    if 0 < high - low < np.inf:
        scale = min(scale, high - low)
    may_blow_up = any(side.bound == np.inf and side.is_superlinear() for side in sides)
    return Bounds(low + 0.0, high, scale, may_blow_up, (-sides[0].pole, sides[1].pole))


def _scale(model: Model, inflows: list[Array]) -> float:
    """The size of the data, or else a low guess at what the `inflows` cause."""
    if size := abs(finite_or_zero(model.data_range)).max():
        return float(size)
    if largest := abs(finite_or_zero(inflows)).max():
        return float(1e-3 * largest * model.kernel.scale(model.T))
    return 1.0


class _Side:
    """The search for an upper bound of `sign` · u. Each term is a range and a sampler."""

    def __init__(
        self, sign: int, terms: list[tuple[Array, Callable[..., Array] | None]], scale: float
    ) -> None:
        self.sign, self.terms, self.scale = sign, terms, scale
        self.bound = self.pole = np.inf

    def gains(self, c: Array) -> Array:
        """The most that each term adds where `sign` · u = c, (terms, C)."""
        return np.array(
            [
                (self.sign * given).max() + (self.sign * at(self.sign * c)).max(axis=1)
                if at
                else np.full(len(c), (self.sign * given).max())
                for given, at in self.terms
            ]
        )

    def search(self, start: float, constants: Array, only_zero: bool) -> None:
        """Go outwards from the data's extreme, to the first c at which no term adds anything."""
        if start == np.inf or (only_zero and start > 0):
            return
        c = np.zeros(1) if only_zero else np.array([start])
        if self.gains(c).max() <= 0:
            self.bound = float(c[0])
        elif not only_zero:
            near = np.outer([1, 1 - 1e-9, 1 + 1e-9], [*constants, *-constants]).ravel()
            c = np.concatenate([c, [0], near, start + self.scale * np.geomspace(1e-3, 1e9, 120)])
            self._walk(np.unique(c[c >= start]))

    def _walk(self, c: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            gains = self.gains(c)
            worst = gains.max(axis=0)
            stop = np.append(worst > 0, False).argmin()
            # A pole of the reaction that pushes u back holds it, whatever flows in.
            poles = np.flatnonzero(gains[0] < -POLE * np.median(np.nan_to_num(abs(gains[0]))))
            poles = poles[abs(self.gains(c[poles] * 1.01)[0]) < abs(gains[0, poles]) / 100]
        if len(poles) and poles[0] < stop:
            self.bound = float(c[poles[0]] - 1e-6 * abs(c[poles[0]]))
        elif 0 < stop < len(c):
            self._narrow_down(c[stop - 1], c[stop], abs(worst[: max(stop - 2, 1)]).min())

    def _narrow_down(self, inside: float, outside: float, usual: float) -> None:
        """Find where the terms cease to add, between these two values."""
        for _ in range(8):
            c = np.append(np.linspace(inside, outside, 64, endpoint=False), outside)
            worst = self.gains(c).max(axis=0)
            stop = (worst > 0).argmin()
            inside, outside, before = c[stop - 1], c[stop], worst[stop - 1]
        further_in = self.gains(np.array([inside - 1e-3 * self.scale])).max()
        if before > POLE * max(usual, further_in):
            self.pole = float(inside)
        elif worst[stop] <= 0:
            self.bound = float(outside)
        elif before < 1e-3 * usual:  # a root, such as √(u − c), ends here
            self.bound = float(inside)

    def is_superlinear(self) -> bool:
        with np.errstate(all="ignore"):
            near, far = self.gains(self.scale * np.array([1e6, 1e30])).T
            return bool(((far > 0) & ((far > 2e24 * near) | (far == np.inf))).any())
