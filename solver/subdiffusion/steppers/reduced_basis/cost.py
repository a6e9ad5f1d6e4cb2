"""Decides whether the reduced basis is cheaper than the reference stepper.

Work is counted and not timed, so that every run decides alike. Its unit is about a nanosecond, as
fitted to the benchmarks, but only ratios matter.
"""

from subdiffusion.space.elements import Space

MAX_VALUES = 200_000_000  # the most numbers that a basis may hold
# By dimension, the work per unknown of: one stage of a reference step, making an error estimator,
# and one solve with the estimator's inverse.
PER_UNKNOWN = {2: (1000, 3000, 150), 3: (7000, 5000, 1800)}
INITIAL_CREDIT = 8  # in reference steps. The first step has to find most of the basis.
MAX_SAVINGS = 20  # in reference steps, so that a long gain does not allow an equally long loss


class UseFullSpace(Exception):
    """The reduced basis cannot take this step, or not as quickly as the reference stepper."""


class CostBudget:
    """Each step is credited with the reference stepper's work for it, and charged its own.

    A negative balance raises `UseFullSpace`.
    """

    def __init__(self, space: Space, stages: int) -> None:
        self.unknowns = unknowns = len(space.free)
        step, self._estimator, self._inverse = (
            unknowns * work for work in PER_UNKNOWN[space.mesh.dimension]
        )
        self._step = 1.5e6 + stages * step
        self.capacity = min(160 if unknowns < 8000 else 240, MAX_VALUES // unknowns)
        self.balance = INITIAL_CREDIT * (1.5e6 + 2 * step) + self._estimator
        self._most = self.balance + MAX_SAVINGS * self._step

    def credit_step(self) -> None:
        self.balance = min(self.balance + self._step, self._most)

    def charge_solve(self, equations: int) -> None:
        self._spend(1e5 + 5 * equations**2 + equations**3 / 40)

    def charge_estimator(self) -> None:
        self._spend(self._estimator / 2)  # half, since the reference stepper factorises too

    def charge_extension(self, size: int) -> None:
        self._spend(1e5 + self._inverse + self.unknowns * (40 + 1.5 * size))

    def charge_compression(self, size: int) -> None:
        if size > 0.8 * self.capacity:
            raise UseFullSpace
        self._spend(2e6 + self.unknowns * size * self.capacity / 15)

    def _spend(self, work: float) -> None:
        self.balance -= work
        if self.balance < 0:
            raise UseFullSpace
