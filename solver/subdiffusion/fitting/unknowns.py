"""A free parameter, and the coordinate in which it is sought."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

Shape = Literal["order", "rate", "signed rate", "linear", "other"]

LEAST_ALPHA = 0.02
# How far each coordinate is searched. Beyond, nothing moves at all, or all is over at once.
REACH = {
    "order": (LEAST_ALPHA, 1.0),
    "rate": (math.log(1e-9), math.log(1e6)),
    "signed rate": (-14.0, 14.0),
    "linear": (-math.inf, math.inf),
    "other": (-30.0, 30.0),
}


@dataclass(frozen=True)
class Unknown:
    """A rate such as κ is `scale`·exp(z)/`time`^α, so that z hardly changes with α.

    A rate that may have either sign, and any other parameter, has sinh in place of exp. The order α
    and a parameter in which the readings are linear are `scale`·z.
    """

    name: str
    shape: Shape
    start: float
    scale: float = 1.0
    time: float = 1.0
    bounds: tuple[float, float] = (-math.inf, math.inf)
    solved: bool = True  # False if only the gauge uses it

    def value(self, z: float, alpha: float) -> float:
        curve = {"rate": math.exp, "order": float, "linear": float}.get(self.shape, math.sinh)
        return min(max(self._size(alpha) * curve(z), self.bounds[0]), self.bounds[1])

    def coordinate(self, value: float, alpha: float) -> float:
        ratio = value / self._size(alpha)
        if self.shape == "rate":
            return math.log(ratio) if ratio > 0 else -math.inf
        return ratio if self.shape in ("order", "linear") else math.asinh(ratio)

    def _size(self, alpha: float) -> float:
        return self.scale / self.time**alpha

    def box(self, alpha: float) -> tuple[float, float]:
        """The coordinates within both the bounds and the reach. Of the two, the bounds prevail."""
        low, high = (self.coordinate(bound, alpha) for bound in self.bounds)
        least, most = REACH[self.shape]
        if high <= least or low >= most:
            return (max(low, high - 5), high) if high <= least else (low, min(high, low + 5))
        return max(low, least), min(high, most)

    def within(self, z: float, alpha: float) -> float:
        return float(np.clip(z, *self.box(alpha)))

    def bound_at(self, value: float) -> bool:
        return any(math.isclose(value, bound, rel_tol=1e-9) for bound in self.bounds)

    def limit(self, side: int) -> float:
        """The end of an interval that the data leave open, below (−1) or above (1)."""
        natural = {"order": (0.0, 1.0), "rate": (0.0, math.inf)}.get(self.shape, REACH["linear"])
        return max(natural[0], self.bounds[0]) if side < 0 else min(natural[1], self.bounds[1])
