"""Time grids 0 = t₀ < t₁ < … < t_N = T. Each tₙ is called a level.

A solution behaves like t^α near t = 0. The graded grid tₙ = T(n/N)^γ makes up for that with short
first steps. Step lengths are fractions of T throughout, as the memory kernel is made for (0, 1].
"""

from collections.abc import Sized
from dataclasses import dataclass, field
from functools import cached_property
from math import log10
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array, read_only, subdivided
from subdiffusion.errors import ArgumentError, InputError
from subdiffusion.runtime import limits

MAX_GAMMA = 100
DECADES = 250  # the largest allowed log₁₀(T/t₁) and log₁₀(1/t₁)


@dataclass(frozen=True)
class GradedGrid:
    """The levels tₙ = T(n/N)^γ. They are computed when needed, since N may be in the millions."""

    T: float
    N: int
    gamma: float

    @classmethod
    def of(cls, T: float, N: Any, gamma: Any) -> "GradedGrid":
        """The grid for a user's N and gamma, which are checked."""
        N = checks.whole("N", N, 1)
        wanted = f"a number from 1 to {MAX_GAMMA}"
        gamma = checks.number("gamma", gamma, wanted, least=1, most=MAX_GAMMA)
        if N < 1e12 and gamma * log10(N) - min(log10(T), 0) > DECADES:
            raise InputError(
                f"gamma = {gamma:g} with N = {N} and T = {T:g} makes the first step too small for "
                "double precision.",
                "Lower gamma or N.",
                code="first-step-too-small",
            )
        return cls(T, N, gamma)

    def fractions(self, n: Array) -> Array:
        """tₙ/T."""
        return (n / self.N) ** self.gamma

    def times(self, n: Array) -> Array:
        """The levels with the indices n."""
        return self.T * self.fractions(n)

    def steps(self, start: int, stop: int) -> Array:
        """The lengths, as fractions of T, of the steps from the level `start` to `stop`."""
        return np.diff(self.fractions(np.arange(start, stop + 1)))

    def shortest_from(self, n: Array) -> Array:
        """The shortest of the steps that end at the level n or later, as a fraction of T."""
        n = np.maximum(n, 1)
        return self.fractions(n) - self.fractions(n - 1)

    def halved(self) -> "GradedGrid":
        """Twice the steps, with the same levels among them."""
        return GradedGrid(self.T, 2 * self.N, self.gamma)

    def including(self, times: Array) -> "GeneralGrid":
        """This grid up to the last of `times`, which are added, or replace a close level."""
        levels, nearest = self.times(np.arange(self.N + 1)), self.index(times)
        close = abs(levels[nearest] - times) < 0.2 * self.T * self.shortest_from(nearest)
        levels = np.union1d(np.delete(levels, nearest[close & (nearest > 0)]), times)
        return GeneralGrid(levels[: max(2, np.searchsorted(levels, times.max(), side="right"))])

    def index(self, t: Array) -> Array:
        """The index of the level that lies nearest to each time."""
        below = np.floor(self.N * (t / self.T) ** (1 / self.gamma)).clip(0, self.N - 1).astype(int)
        return below + (t - self.times(below) > self.times(below + 1) - t)


@dataclass(frozen=True)
class GeneralGrid:
    """Any ascending levels from 0 on. Its members mean what those of `GradedGrid` do."""

    levels: Array = field(compare=False)
    _bytes: bytes = field(init=False, repr=False)

    gamma = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", read_only(np.array(self.levels, dtype=float)))
        object.__setattr__(self, "_bytes", self.levels.tobytes())

    @property
    def T(self) -> float:
        return float(self.levels[-1])

    @property
    def N(self) -> int:
        return len(self.levels) - 1

    def times(self, n: Array) -> Array:
        return self.levels[n]

    def steps(self, start: int, stop: int) -> Array:
        return np.diff(self.levels[start : stop + 1]) / self.T

    def shortest_from(self, n: Array) -> Array:
        return self._shortest[np.maximum(n, 1) - 1]

    @cached_property
    def _shortest(self) -> Array:
        return np.minimum.accumulate(self.steps(0, self.N)[::-1])[::-1]

    def index(self, t: Array) -> Array:
        return np.searchsorted((self.levels[:-1] + self.levels[1:]) / 2, t)

    def halved(self) -> "GeneralGrid":
        return GeneralGrid(subdivided(self.levels, 2))


TimeGrid = GradedGrid | GeneralGrid


def padded_step_sizes(time_grid: TimeGrid, start: int, stop: int) -> Array:
    """`time_grid.steps(start, stop)` with one more step on each side, or 0 if none exists."""
    steps = np.zeros(stop - start + 2)
    first, last = max(start - 1, 0), min(stop + 1, time_grid.N)
    steps[first - start + 1 : last - start + 1] = time_grid.steps(first, last)
    return steps


def checked_times(name: str, times: Any, T: float) -> Array:
    """The user's argument `name` as an array of times in [0, T], in the given order."""
    wanted = f"one or more times from 0 to T = {T:g}"
    if isinstance(times, Sized) and np.iterable(times):
        limits.check_stored(len(times), 0)
    most = T * (1 + 1e-12)
    plain = isinstance(times, np.ndarray) and times.ndim == 1 and times.dtype.kind in "fiu"
    if plain and times.size and times.min() >= 0 and times.max() <= most:
        return np.array(times, dtype=float)
    listed = list(times) if np.iterable(times) and not isinstance(times, str) else [times]
    if not listed:
        raise checks.refusal(name, times, wanted)
    return np.array([checks.number(name, time, wanted, least=0, most=most) for time in listed])


def distinct(times: Array) -> tuple[Array, Array]:
    """The distinct times in ascending order, and the index of each given time among them.

    Times that differ only by rounding count as one.
    """
    ordered = np.unique(times)
    ordered = ordered[np.diff(ordered, prepend=-1) > 1e-12 * ordered]
    if (ordered[ordered > 0] < 10.0 ** (20 - DECADES) * max(ordered[-1], 1)).any():
        raise ArgumentError(
            "times", f"span more than the {DECADES - 20} decades that can be resolved."
        )
    return ordered, np.searchsorted(ordered, times, side="right") - 1
