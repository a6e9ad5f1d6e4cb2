"""Computes a Caputo derivative that has no closed form by quadrature, as a node of a formula.

After the substitution of ts for the past time, and with the singularity at s = 1 subtracted,

    ∂ᵅg(t) = t^(1−α) [g′(t)/Γ(2−α) + ∫₀¹ (1−s)^(−α) (g′(ts) − g′(t)) ds/Γ(1−α)].

For another memory, its kernel k(t(1−s)) and the integral of k from 0 to t replace the two powers.
The integral is computed by the tanh-sinh rule, which is the trapezoid rule in v after the
substitution s = 1/(1 + exp(−π sinh v)). It stays accurate if g′ is infinite at 0. See Takahasi and
Mori, "Double exponential formulas for numerical integration" (1974).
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
from subdiffusion.formula.symbolic.simplification import simplify
from subdiffusion.formula.tree import Node
from subdiffusion.problem.memory import Memory

ACCURACY = 1e-11  # the tolerance on the error at the samples, relative to the largest |∂ᵅg|
# The numbers of nodes per unit of v that are tried, in this order.
DENSITIES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384)
# The rule starts at v = −cutoff, so that its first node is s = 1e-18, 1e-61 or 1e-249.
CUTOFFS = (3.25, 4.5, 5.9)
EARLIEST_TIME = 1e-50  # stands in for t = 0, where the formula is 0·∞


@dataclass(frozen=True)
class CaputoQuadrature(Node):
    """∂ₜᵅg, where g is the `function` and g′ its `time_derivative`.

    The rule has nodes in v that lie 1/`density` apart, from −`cutoff` to CUTOFFS[0]. The node's
    operands are the variables of g, and not g itself: within g, t runs over the past, so code that
    walks the tree must not substitute a value for it.
    """

    function: Node = field(default=Node("t"))
    alpha: float = 1.0
    time_derivative: Node = field(default=Node("t"), compare=False, repr=False)
    density: int = DENSITIES[0]
    cutoff: float = CUTOFFS[0]
    memory: Memory | None = None  # in place of `alpha`

    def _evaluate(self, values: Mapping[str, Any]) -> Any:
        return self.integral(values, self.alpha, self.memory)

    def integral(
        self, values: Mapping[str, Any], alpha: float, memory: Memory | None = None
    ) -> Array:
        """The derivative of the order `alpha` or with the `memory`, at these `values`."""
        v = np.arange(-self.cutoff, CUTOFFS[0], 1 / self.density)
        s, one_minus_s = (1 / (1 + np.exp(sign * np.pi * np.sinh(v))) for sign in (-1, 1))
        arguments = {name: np.asarray(values[name])[..., None] for name in self.variables}
        t = arguments["t"] = np.maximum(arguments["t"], EARLIEST_TIME)
        if memory:
            weights, now_weight = memory.tabulated(t * one_minus_s), memory.kernel(t[..., 0], 1)
        else:
            weights = (t * one_minus_s) ** (1 - alpha) * rgamma(1 - alpha)
            now_weight = t[..., 0] ** (1 - alpha) * rgamma(2 - alpha)
        weights *= np.pi * np.cosh(v) * s / self.density
        shape = np.broadcast_shapes(*(part.shape for part in arguments.values()))
        now, total = self.time_derivative(arguments) + np.zeros(shape), np.zeros(shape[:-1])
        for batch in batches(len(s), max(1, 2**16 // max(total.size, 1))):
            earlier = self.time_derivative({**arguments, "t": t * s[batch]})
            # At the very start a formula such as exp(−1/t)/t² is 0·∞.
            earlier = np.where(np.isfinite(earlier) | (s[batch] > 1e-17), earlier, 0.0)
            total += ((earlier - now) * weights[..., batch]).sum(axis=-1)
        return now[..., 0] * now_weight + total

    def typeset(self) -> str:
        operator = r"k * \partial_t" if self.memory else r"\partial_t^\alpha"
        return rf"{operator}\left[{latex(self.function)}\right]"


def by_quadrature(
    g: Node, start: Node, order: Node, samples: Mapping[str, Array], memory: Memory | None = None
) -> Node:
    """∂ₜᵅg with the coarsest rule that is accurate at the `samples`. `start` is g at t = 0."""
    time_derivative, alpha = simplify(derivative(g, "t")), float(order({}))
    variables, values = tuple(map(Node, sorted(g.variables))), g(samples)
    rule = CaputoQuadrature(
        "caputo", variables, function=g, alpha=alpha, time_derivative=time_derivative, memory=memory
    )
    increase = values - start(samples)
    with np.errstate(all="ignore"):
        for density in DENSITIES:
            finer = replace(rule, density=2 * density + 1, cutoff=CUTOFFS[-1])
            reference = finer(samples)
            # With α = 0 the rule gives g(t) − g(0), unless g jumps or the rule misses something.
            defect = abs(finer.integral(samples, 0.0) - increase).max() / (abs(values).max() or 1)
            if defect <= 10 * ACCURACY:
                for cutoff in CUTOFFS:
                    candidate = replace(rule, density=density, cutoff=cutoff)
                    if abs(candidate(samples) - reference).max() <= ACCURACY * abs(reference).max():
                        return time_derivative if alpha == 1 and not memory else candidate
    if defect < 0.02:
        fault = "starts too steeply, or is not smooth enough in t,"
    else:
        fault = "jumps in time, is infinite or varies too fast"
    raise DataError(
        "u",
        f"has the part {text(g, by_name=True)[:80]}, which {fault} for its Caputo derivative to be "
        "found to 1e-10.",
        "Choose a u that is smooth for 0 < t ≤ T.",
        code="not-smooth-in-time",
    )
