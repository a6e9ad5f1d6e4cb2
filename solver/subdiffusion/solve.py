"""Problem → Solution."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

import numpy as np

from subdiffusion import checks
from subdiffusion.arrays import read_only
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.start import PROJECTIONS, initial_values
from subdiffusion.problem.problem import Problem, model_of
from subdiffusion.runtime import cache, limits
from subdiffusion.runtime.progress import Progress, reporting
from subdiffusion.solution import Solution
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.run import run
from subdiffusion.time.schemes import STAGES


def solve(
    problem: Problem,
    M: int | None = None,
    N: int = 200,
    gamma: float = 2,
    *,
    projection: str = "l2",
    scheme: str = "dg",
    keep: float | Iterable[float] | None = None,
    progress: Progress = None,
) -> Solution:
    """Solve with P1 elements on M cells along an edge, and N steps to tₙ = T(n/N)^γ."""
    model = model_of(problem)
    domain = problem.domain
    M = domain.checked(domain.usual if M is None else M)
    clock = TimeMesh.of(problem.T, N, gamma)
    projection = checks.choice("projection", projection, PROJECTIONS)
    scheme = checks.choice("scheme", scheme, STAGES)
    kept = None if keep is None else clock.nearest("keep", keep)
    rows = clock.N + 1 if kept is None else len(kept)
    limits.check_solve(domain.node_estimate(M), domain.dimension, M, clock.N, rows)

    equation = Equation(model, domain.mesh(M), scheme)
    start = initial_values(equation, projection, problem.delta if projection == "ritz" else None)

    def compute() -> Solution:
        levels = np.arange(clock.N + 1) if kept is None else kept
        u, seconds = run(equation, start, clock, levels, report)
        t, u, mesh = read_only(clock.times(levels)), read_only(u), equation.space.mesh
        return Solution(problem, M, clock.N, clock.gamma, projection, scheme, t, u, seconds, mesh)

    key = model.key(sha256(start.tobytes()).digest())
    settings = (M, clock, projection, scheme, None if kept is None else kept.tobytes())
    with reporting(progress, "solve") as report:
        solution = cache.shared.get(key and ("solution", key, settings), compute, report)
    return solution if solution.problem is problem else replace(solution, problem=problem)
