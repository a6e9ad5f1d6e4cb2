"""The promise of `tol` on seeded problems, and its cost against the best choice made by hand."""

from itertools import product

import numpy as np

import subdiffusion as sd
from tests.benchmarks.timing import uncached
from tests.laplace import Line
from tests.tolerance import judge

PROBLEMS = 400
LINES = {
    "a jump in u₀": Line(0.5, left=(1, 0, 0), right=(1, 0, 0), jump=0.5),
    "a sphere in a bath": Line(0.8, right=(4, 1, 4), geometry="sphere"),
    "a point mass in a drift": Line(0.3, left=(1, 0, 0), b=1, point=0.5),
}


def promise():
    used, estimated = np.transpose([judge(seed)[:2] for seed in range(PROBLEMS)])
    close = np.mean((estimated > 1 / 3) & (estimated < 3))
    print(
        f"{PROBLEMS} problems: the true error is at most {used.max():.2f} of the tolerance, and "
        f"{np.median(used):.2f} in the median. The estimate is within a factor of 3 in {close:.1%}."
    )
    assert used.max() <= 1


def cheapest(line, target):
    """The quickest of the plain solves on a ladder of M, N and γ that reach this error."""
    problem, found = line.problem(1), []

    def reaches(M, N, gamma):
        return line.error(sd.solve(problem, M, N, gamma, keep=1, progress=False))[0] <= target

    ladder = [2 * round(2 ** (k / 4)) for k in range(4, 56)]
    least = next(i for i, M in enumerate(ladder) if reaches(M, 4000, 3))
    for M, gamma in product(ladder[least : least + 4], (1.5, 2, 3)):
        if N := next((N for N in ladder if N < 8000 and reaches(M, N, gamma)), None):
            found.append((M * N, M, N, gamma))
    _, *best = min(found)
    return best, uncached(lambda: sd.solve(problem, *best, keep=1, progress=False), 9)


def cost():
    paper = sd.paper.problem(0.5)
    for tol, target in ((1e-4, 50), (1e-6, 1000)):
        seconds = uncached(lambda tol=tol: sd.solve(paper, tol=tol))
        print(f"The paper's step at tol = {tol:g}: {1e3 * seconds:.0f} ms (target {target})")
    for (name, line), tol in product(LINES.items(), (1e-2, 1e-4, 1e-6)):
        problem = line.problem(1)
        seconds = uncached(lambda problem=problem, tol=tol: sd.solve(problem, tol=tol), 9)
        solution = sd.solve(problem, tol=tol)
        best, by_hand = cheapest(line, line.error(solution)[0])
        print(
            f"{name}, tol = {tol:g}: {1e3 * seconds:.1f} ms for M = {solution.M}, N = "
            f"{solution.N}; {seconds / by_hand:.1f} times M, N, γ = {best} (target 5)"
        )


def remarks():
    problem = sd.paper.problem(0.5)
    for M, N in ((64, 200), (1024, 5000)):
        alone = uncached(lambda M=M, N=N: sd.solve(problem, M, N) and problem.remarks, 9)
        read = uncached(lambda M=M, N=N: sd.solve(problem, M, N).remarks, 9)
        print(f"M = {M}, N = {N}: reading the remarks adds {read / alone - 1:.0%} to a solve")


sd.solve(sd.Problem(0.5, velocity=1), 2, 1)
cost()
remarks()
promise()
