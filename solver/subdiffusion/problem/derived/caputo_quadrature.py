"""A Caputo derivative by quadrature, as a part of a formula.

∂ᵅg(t) = t^(1−α) [g′(t)/Γ(2−α) + ∫₀¹ (1−s)^(−α) (g′(ts) − g′(t)) ds/Γ(1−α)], by the tanh-sinh rule
of Takahasi and Mori, which does not mind a g′ that is infinite at 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import rgamma

from subdiffusion.arrays import Array, batches
from subdiffusion.formula.field import DataError
from subdiffusion.formula.symbolic.calculus import derivative
from subdiffusion.formula.symbolic.latex import latex
from subdiffusion.formula.symbolic.printing import text
from subdiffusion.formula.symbolic.tidying import tidied
from subdiffusion.formula.tree import Node

ACCURACY = 1e-11  # of the derivative's largest size, at the samples
DENSITIES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384)
REACHES = (3.25, 4.5, 5.9)  # the first node is s = 1e-18, 1e-61 or 1e-249
EARLIEST = 1e-50  # stands in for t = 0, where the formula is 0·∞


@dataclass(frozen=True)
class Memory(Node):
    """∂ₜᵅg of the `function` g. The rule's nodes lie 1/`density` apart, from −`reach` on.

    Its operands are only the variables: g's own t runs over the past, and no one may fix that.
    """

    function: Node = field(default=Node("t"))
    alpha: float = 1.0
    slope: Node = field(default=Node("t"), compare=False, repr=False)
    density: int = DENSITIES[0]
    reach: float = REACHES[0]

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        return self.integral(values, self.alpha)

    def integral(self, values: Mapping[str, Any], alpha: float) -> Array:
        v = np.arange(-self.reach, REACHES[0], 1 / self.density)
        s, rest = (1 / (1 + np.exp(sign * np.pi * np.sinh(v))) for sign in (-1, 1))
        weights = np.pi * np.cosh(v) * s * rest ** (1 - alpha) / self.density
        place = {name: np.asarray(values[name])[..., None] for name in self.variables}
        t = place["t"] = np.maximum(place["t"], EARLIEST)
        shape = np.broadcast_shapes(*(part.shape for part in place.values()))
        now, total = self.slope(place) + np.zeros(shape), np.zeros(shape[:-1])
        for batch in batches(len(s), max(1, 2**16 // max(total.size, 1))):
            earlier = self.slope({**place, "t": t * s[batch]})
            # At the very start a formula such as exp(−1/t)/t² is 0·∞.
            earlier = np.where(np.isfinite(earlier) | (s[batch] > 1e-17), earlier, 0.0)
            total += (earlier - now + 0 * s[batch]) @ weights[batch]
        return t[..., 0] ** (1 - alpha) * (
            now[..., 0] * rgamma(2 - alpha) + total * rgamma(1 - alpha)
        )

    def typeset(self) -> str:
        return rf"\partial_t^\alpha\left[{latex(self.function)}\right]"


def by_quadrature(g: Node, start: Node, order: Node, samples: Mapping[str, Array]) -> Node:
    """∂ₜᵅg with the coarsest rule that is accurate at the `samples`. `start` is g at t = 0."""
    slope, alpha = tidied(derivative(g, "t")), float(order({}))
    variables, values = tuple(map(Node, sorted(g.variables))), g(samples)
    rule = Memory("caputo", variables, function=g, alpha=alpha, slope=slope)
    rise, fault = values - start(samples), "starts too steeply, or is not smooth enough in t,"
    with np.errstate(all="ignore"):
        for density in DENSITIES:
            finer = replace(rule, density=2 * density + 1, reach=REACHES[-1])
            wanted = finer(samples)
            # With α = 0 the rule gives g(t) − g(0), unless g jumps or the rule misses something.
            missed = abs(finer.integral(samples, 0.0) - rise).max() / (abs(values).max() or 1)
            for reach in REACHES if missed <= 10 * ACCURACY else ():
                found = replace(rule, density=density, reach=reach)
                if abs(found(samples) - wanted).max() <= ACCURACY * abs(wanted).max():
                    return slope if alpha == 1 else found
    if not missed < 0.02:
        fault = "jumps in time, is infinite or varies too fast"
    raise DataError(
        "u",
        f"has the part {text(g, by_name=True)[:80]}, which {fault} for its Caputo derivative to be "
        "found to 1e-10. Choose a u that is smooth for 0 < t ≤ T.",
    )
