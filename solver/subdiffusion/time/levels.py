"""The graded time mesh tₙ = T(n/N)^γ."""

from dataclasses import dataclass
from math import log10
from typing import Any

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import Array

MAX_GAMMA = 100
DECADES = 250  # the most that may lie between t₁ and T, or t₁ and 1


@dataclass(frozen=True)
class TimeMesh:
    T: float
    N: int
    gamma: float

    @classmethod
    def of(cls, T: float, N: Any, gamma: Any) -> "TimeMesh":
        N = checks.whole("N", N, 1)
        wanted = f"a number from 1 to {MAX_GAMMA}"
        gamma = checks.number("gamma", gamma, wanted, least=1, most=MAX_GAMMA)
        if N < 1e12 and gamma * log10(N) - min(log10(T), 0) > DECADES:
            raise ValueError(
                f"gamma = {gamma:g} with N = {N} and T = {T:g} makes the first step too small for "
                "double precision. Lower gamma or N."
            )
        return cls(T, N, gamma)

    def fractions(self, n: Array) -> Array:
        """tₙ/T."""
        return (n / self.N) ** self.gamma

    def times(self, n: Array) -> Array:
        return self.T * self.fractions(n)

    def nearest(self, name: str, times: Any) -> Array:
        """The ascending indices of the levels that lie nearest to `times`."""
        wanted = f"one or more times from 0 to T = {self.T:g}"
        listed = list(times) if np.iterable(times) and not isinstance(times, str) else [times]
        if not listed:
            raise checks.refusal(name, times, wanted)
        most = self.T * (1 + 1e-12)
        t = np.array([checks.number(name, time, wanted, least=0, most=most) for time in listed])
        below = np.floor(self.N * (t / self.T) ** (1 / self.gamma)).clip(0, self.N - 1).astype(int)
        return np.unique(below + (t - self.times(below) > self.times(below + 1) - t))
