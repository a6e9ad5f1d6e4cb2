"""A free parameter of a fit, and the change of variable in which the optimiser seeks it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

Kind = Literal["order", "rate", "signed rate", "linear", "other"]

MIN_ALPHA = 0.02  # the smallest order that is tried
# The range of the coordinate z that is searched, for each kind. A rate below its range changes
# nothing within the times of the data, and one above it ends the process before them.
SEARCH_RANGE = {
    "order": (MIN_ALPHA, 1.0),
    "rate": (math.log(1e-9), math.log(1e6)),
    "signed rate": (-14.0, 14.0),
    "linear": (-math.inf, math.inf),
    "other": (-30.0, 30.0),
}


@dataclass(frozen=True)
class FreeParameter:
    """A parameter whose value is a function of the optimiser's dimensionless coordinate z.

    The function depends on the `kind`:

        "order"         z                           the order α itself
        "rate"          scale · exp(z) / time^α     a positive factor of κ, Robin's h, c or φ
        "signed rate"   scale · sinh(z) / time^α    a factor of b, the reaction or a flux of u
        "linear"        scale · z                   one in which the predictions are linear
        "other"         scale · sinh(z)             any other

    The best κ depends strongly on α, but κ · time^α hardly does if `time` is typical of the data.
    So α and z are far less correlated than α and κ. `time` is 1 for all but the rates, and for c.
    """

    name: str
    kind: Kind
    start: float  # its value in the problem as given
    scale: float = 1.0
    time: float = 1.0
    bounds: tuple[float, float] = (-math.inf, math.inf)  # the user's, on the value
    affects_solution: bool = True  # False if only the observable's formula uses it

    def value(self, z: float, alpha: float) -> float:
        """The value at the coordinate `z`, clipped to the bounds."""
        function = {"rate": math.exp, "order": float, "linear": float}.get(self.kind, math.sinh)
        return min(max(self._unit(alpha) * function(z), self.bounds[0]), self.bounds[1])

    def coordinate(self, value: float, alpha: float) -> float:
        """The z of this value, which is the inverse of the method `value`."""
        ratio = value / self._unit(alpha)
        if self.kind == "rate":
            return math.log(ratio) if ratio > 0 else -math.inf
        return ratio if self.kind in ("order", "linear") else math.asinh(ratio)

    def _unit(self, alpha: float) -> float:
        return self.scale / self.time**alpha

    def coordinate_range(self, alpha: float) -> tuple[float, float]:
        """The range of z that lies within both the bounds and the SEARCH_RANGE.

        If those do not overlap, it is the part of the bounds that is nearest to the SEARCH_RANGE.
        """
        low, high = (self.coordinate(bound, alpha) for bound in self.bounds)
        search_low, search_high = SEARCH_RANGE[self.kind]
        if high <= search_low:
            return max(low, high - 5), high
        if low >= search_high:
            return low, min(high, low + 5)
        return max(low, search_low), min(high, search_high)

    def clip(self, z: float, alpha: float) -> float:
        """The coordinate within `coordinate_range` that is nearest to `z`."""
        return float(np.clip(z, *self.coordinate_range(alpha)))

    def is_at_bound(self, value: float) -> bool:
        return any(math.isclose(value, bound, rel_tol=1e-9) for bound in self.bounds)

    def limit(self, side: int) -> float:
        """The lowest (`side` = −1) or highest (`side` = 1) value that the parameter may take.

        A confidence interval ends there if the data do not bound it on that side.
        """
        natural_ranges = {"order": (0.0, 1.0), "rate": (0.0, math.inf)}
        low, high = natural_ranges.get(self.kind, (-math.inf, math.inf))
        return max(low, self.bounds[0]) if side < 0 else min(high, self.bounds[1])
