"""Time to equal accuracy, against the trapezoidal method of pycaputo."""

import time
from dataclasses import dataclass

import numpy as np
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from scipy.linalg import solve_banded
from scipy.special import erfcx

import subdiffusion as sd
from tests.benchmarks.timing import uncached

M = 256
# For each N, gradings on both sides of pycaputo's best. Past that, its weights lose their digits.
GRADINGS = {800: (2.5, 3, 3.5), 5000: (2, 2.25, 2.5)}
TARGETS = {800: 60, 5000: 300}
ONES = np.ones(M - 1)
MASS, STIFFNESS = np.outer([1, 4, 1], ONES) / (6 * M), np.outer([-1, 2, -1], ONES) * M
# sin πx is an eigenvector of both matrices, so the semidiscrete solution has one term.
RATE = 6 * M**2 * 2 * np.sin(np.pi / (2 * M)) ** 2 / (2 + np.cos(np.pi / M))
START = sd.solve(sd.Problem(0.5, u0="sine"), M, 1).u[0, 1:-1]


def times(bands, y):
    return np.convolve(y, bands[:, 1], "same")


@dataclass(frozen=True)
class Banded(Trapezoidal):
    def solve(self, t, y0, c, r):
        return solve_banded((1, 1), MASS + np.ravel(c)[0] * STIFFNESS, times(MASS, r))


def largest_error(t, rows):
    return abs(rows - np.outer(erfcx(RATE * np.sqrt(t)), START)).max()


def theirs(N, grading):
    began = time.perf_counter()
    control = make_graded_controller(0.0, 1.0, nsteps=N, r=grading)
    method = Banded(
        ds=(CaputoDerivative(0.5),) * (M - 1),
        control=control,
        source=lambda t, y: -solve_banded((1, 1), MASS, times(STIFFNESS, y)),
        source_jac=None,
        y0=(np.array(START),),
    )
    steps = [
        event
        for event in evolve(method, dtinit=control.timesteps[0])
        if isinstance(event, StepCompleted)
    ]
    seconds = time.perf_counter() - began
    return largest_error(
        np.array([float(s.t) for s in steps]), np.array([s.y for s in steps])
    ), seconds


def ours(N, gamma):
    return sd.solve(sd.Problem(0.5, u0="sin(pi*x)"), M, N, gamma)


def fewest_steps(target, gamma):
    N = 100
    while largest_error((found := ours(N, gamma)).t, found.u[:, 1:-1]) > target:
        N = round(1.03 * N)
    return N, gamma


def compare(N, error, seconds, grading, target):
    steps, gamma = min(fewest_steps(error, gamma) for gamma in (4, 4.25, 4.5, 5))
    own = uncached(lambda: ours(steps, gamma), 9)
    print(
        f"Error {error:.2e}: pycaputo N = {N}, grading {grading}, {seconds:.2f} s; ours N = "
        f"{steps}, γ = {gamma}, {1e3 * own:.1f} ms: {seconds / own:.0f} times faster (target "
        f"{target})"
    )


for N, gradings in GRADINGS.items():
    runs = {grading: theirs(N, grading) for grading in gradings}
    print(f"pycaputo's errors for N = {N}:", {g: f"{run[0]:.1e}" for g, run in runs.items()})
    best = min(runs, key=runs.get)
    compare(N, runs[best][0], min(seconds for _, seconds in runs.values()), best, TARGETS[N])
