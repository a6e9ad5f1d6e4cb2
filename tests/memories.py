"""The usual memories, each as a formula and in NumPy, and lines with such a memory."""

from dataclasses import dataclass, replace

import numpy as np

from tests.laplace import Line

ALPHA = 0.4
MEMORIES = {
    "two orders": ("s^α + 0.5 s^0.8", lambda s: s**ALPHA + 0.5 * s**0.8),
    "mobile-immobile": ("s + 0.7 s^α", lambda s: s + 0.7 * s**ALPHA),
    "traps": ("s + 0.6 s/(s + 0.2)", lambda s: s + 0.6 * s / (s + 0.2)),
    "tempered": ("(s + 2)^α - 2^α", lambda s: (s + 2) ** ALPHA - 2**ALPHA),
    "distributed": ("(s - 1)/log(s)", lambda s: (s - 1) / np.log(s)),
    "porous blocks": ("s + sqrt(s) tanh(sqrt(s))", lambda s: s + s**0.5 * np.tanh(s**0.5)),
    "Caputo-Fabrizio": ("s/((1 - α) s + α)", lambda s: s / ((1 - ALPHA) * s + ALPHA)),
}


@dataclass(frozen=True)
class LineWithMemory(Line):
    memory: str = "traps"

    def symbol(self, s):
        return MEMORIES[self.memory][1](s)

    def problem(self, T):
        return replace(super().problem(T), memory=MEMORIES[self.memory][0])
