"""The steps of a given time grid, with any scheme, for a `System`.

DG(1), L1 and L2-1σ take part as methods with stages at their quadrature points. DG(1) thus
integrates the data in time by Gauss's two-point rule.
"""

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.progress import ProgressCallback
from subdiffusion.steppers.run import LARGEST, overflow
from subdiffusion.steppers.stages.adaptive import rates_of, require_slow_growth
from subdiffusion.steppers.stages.newton import Demands, StageSolver, widened
from subdiffusion.time.grids import TimeGrid
from subdiffusion.time.history import History
from subdiffusion.time.kernel import CaputoKernel, Kernel
from subdiffusion.time.radau import Eigenvectors, RadauMemory, StageDerivative
from subdiffusion.time.schemes import SCHEMES, Scheme

RADAU_STAGES = 3  # of the scheme "radau", which has the order 5 for α = 1
ACCURACY = 1e-12  # of each step's iteration, and of the memory kernel for Radau steps
REDUCED_ACCURACY = 1e-10  # in a reduced basis, which would otherwise grow too large


class SchemeMemory:
    """Like `RadauMemory`, for one of the `SCHEMES`."""

    def __init__(self, scheme: Scheme, time_grid: TimeGrid) -> None:
        self.scheme, self.history = scheme, History(scheme, time_grid, 0)
        self.points, tests, trials = scheme.quadrature
        self.from_tests, self.to_unknowns = np.linalg.inv(tests), np.linalg.inv(trials.T)

    def begin(self, start: float, end: float) -> StageDerivative:
        from_tests = self.from_tests / self.scheme.kernel.scale(end - start)
        past = from_tests @ self.history.history_term()
        matrix = from_tests @ self.history.local_weights @ self.to_unknowns
        times = start + (end - start) * self.points
        return StageDerivative(times, matrix, Eigenvectors.of(matrix), past if past.size else 0.0)

    def finish(self, increments: Array) -> Array:
        unknowns = self.to_unknowns @ increments
        self.history.modes = widened(self.history.modes, unknowns.shape[1])
        self.history.update(unknowns)
        return unknowns.sum(axis=0) / self.scheme.sigma


def march(
    solver: StageSolver,
    kernel: Kernel,
    scheme: str,
    time_grid: TimeGrid,
    kept: Array,
    can_grow: bool,
    report: ProgressCallback,
) -> tuple[Array, Array]:
    """U and ∂ₜᵅU in the solver's coordinates, at the levels with the ascending indices `kept`.

    A memory other than Caputo's takes Radau steps, whatever the `scheme`.
    """
    memory: RadauMemory | SchemeMemory
    if scheme in SCHEMES and isinstance(kernel, CaputoKernel):
        memory = SchemeMemory(SCHEMES[scheme](kernel), time_grid)
    else:
        shortest = time_grid.T * float(time_grid.shortest_from(np.array(0)))
        memory = RadauMemory(kernel, RADAU_STAGES, shortest, time_grid.T, ACCURACY)
    u, wanted, peak = solver.start, set(kept.tolist()), 0.0
    accuracy = ACCURACY if solver.basis is None else REDUCED_ACCURACY
    values, rates = ([u], [0 * u]) if 0 in wanted else ([], [])
    for n in range(kept[-1]):
        start, end = time_grid.times(np.array([n, n + 1]))
        derivative = memory.begin(start, end)
        guess = u[None].repeat(len(derivative.times), axis=0)
        with np.errstate(all="ignore"):
            stages = solver.step(start, derivative, u, guess, Demands(accuracy, 1e-3 * peak, 1, 5))
            u = widened(u, stages.shape[1])
            if not (peak := max(solver.norms(stages[-1:])[0], peak)) < LARGEST:
                raise overflow(end, can_grow)
            if can_grow:
                require_slow_growth(solver, start, derivative, np.vstack([u, stages]))
        at_stages = rates_of(derivative, stages - u)
        u = u + memory.finish(stages - u)
        if n + 1 in wanted:
            values.append(u)
            rates.append(at_stages[-1])
            if len(stages) == 2:  # DG's stages are inside the step
                rates[-1] = rates[-1] + (at_stages[1] - at_stages[0]) * (np.sqrt(3) - 1) / 2
        report((n + 1) / kept[-1])
    return tuple(np.array([widened(row, len(u)) for row in rows]) for rows in (values, rates))  # type: ignore[return-value]
