"""Whether the subspace pays, by a count of its work, so that every run decides alike.

Work is in nanoseconds, as fitted to the benchmarks. Only its ratios matter.
"""

from subdiffusion.space.elements import Space

MAX_VALUES = 200_000_000  # of a basis
PER_UNKNOWN = {
    # a step of the readable march for each stage, a new gauge, and a solve with it
    2: (1000, 3000, 150),
    3: (7000, 5000, 1800),
}
OVERDRAFT = 8  # steps of the readable march: the first step has most of the basis to find
SAVINGS = 20  # steps: a long gain must not pay for as long a loss


class NoGain(Exception):
    """The subspace cannot take this step, or not as quickly as the whole space."""


class CostBudget:
    """Each step earns what the readable march would have spent on it."""

    def __init__(self, space: Space, stages: int) -> None:
        self.unknowns = unknowns = len(space.free)
        step, self._estimator, self._inverse = (
            unknowns * work for work in PER_UNKNOWN[space.mesh.dimension]
        )
        self._step = 1.5e6 + stages * step
        self.capacity = min(160 if unknowns < 8000 else 240, MAX_VALUES // unknowns)
        self.balance = OVERDRAFT * (1.5e6 + 2 * step) + self._estimator
        self._most = self.balance + SAVINGS * self._step

    def step_taken(self) -> None:
        self.balance = min(self.balance + self._step, self._most)

    def solved(self, equations: int) -> None:
        self._spend(1e5 + 5 * equations**2 + equations**3 / 40)

    def renewed(self) -> None:
        self._spend(self._estimator / 2)  # the readable march factorises too, and more often

    def extended(self, size: int) -> None:
        self._spend(1e5 + self._inverse + self.unknowns * (40 + 1.5 * size))

    def shrunk(self, size: int) -> None:
        if size > 0.8 * self.capacity:
            raise NoGain
        self._spend(2e6 + self.unknowns * size * self.capacity / 15)

    def _spend(self, work: float) -> None:
        self.balance -= work
        if self.balance < 0:
            raise NoGain
