"""2D and 3D, in processor time. Name some of PARTS to run only those."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import subdiffusion as sd
from subdiffusion.steppers.reference import ReferenceStepper
from tests.benchmarks.timing import peak_megabytes
from tests.direct import solve_directly
from tests.drawn import drawn, gap

SQUARE = sd.Problem(0.5, "2 + sin(2πx) cos(πy) + x t^(2+α)", "disc", domain="square")
CUBE = replace(SQUARE, domain="cube")
ENTANGLED = replace(SQUARE, kappa="2 + sin(3 x t + y)")
HARD = {
    "a moving source": replace(
        SQUARE, kappa=1, u0=0, source="exp(-100 ((x - 0.2 - 0.6t)^2 + (y - 0.5)^2))"
    ),
    "a κ that does not separate": ENTANGLED,
    "a κ that oscillates": replace(SQUARE, alpha=1, kappa="1 + 100 (x > 1/2) + 50 y sin(20t)^2"),
    "a nonlinear reaction": replace(SQUARE, reaction="5 u (1 - u)"),
}
solve = partial(sd.solve, progress=False)
step_by_step = partial(solve_directly, stepper_class=ReferenceStepper)


def timed(call, *arguments, cached=False, **options):
    """The result and its seconds, with meshing, quadrature and projection unless `cached`."""
    if not cached:
        sd.clear_cache()
    began = time.process_time()
    return call(*arguments, **options), time.process_time() - began


def warm_up():
    threadpool_limits(1)
    solve(SQUARE, 2, 1)
    solve(replace(CUBE, kappa=1, u0=1), 18, 1)


def cost(problem, M, N):
    warm_up()
    return timed(solve, problem, M, N, keep=1)[1], peak_megabytes()


def in_a_fresh_process(problem, M, N):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        seconds, memory = fresh.submit(cost, problem, M, N).result()
    unknowns = (M - 1) ** problem.domain.dimension
    return (
        seconds,
        f"{unknowns:,} unknowns, N = {N}, last level kept: {seconds:.2f} s, {memory:.0f} MB",
    )


def growth():
    print("Targets: at most 6 times the last, and a million unknowns in 6,000 MB")
    before = None
    for M in (64, 126, 251, 501, 1001):
        seconds, words = in_a_fresh_process(SQUARE, M, 50)
        print(f"square, {words}" + (f", {seconds / before:.1f} times the last" if before else ""))
        before = seconds


def large():
    print("cube,", in_a_fresh_process(CUBE, 64, 50)[1])
    print("square with a κ that does not separate,", in_a_fresh_process(ENTANGLED, 1001, 2)[1])


def compared(name, problem, M, N, gamma, **others):
    ours, quick = timed(solve, problem, M, N, gamma)
    print(f"{name}, {len(ours.x):,} nodes, N = {N}: {quick:.2f} s")
    for way, other in others.items():
        u, slow = timed(other, problem, M, N, gamma)
        print(
            f"    {way.replace('_', ' ')}: {slow:.2f} s, {slow / quick:.1f} times as long; "
            f"they differ by {abs(ours.u - u).max():.0e}"
        )


def ratios():
    print("Targets: on the square, an LU takes 60 times as long; all differ by less than 1e-7")
    both = {"step_by_step": step_by_step, "an_LU_on_each_step": solve_directly}
    compared("square", SQUARE, 128, 200, 2, **both)
    compared("cube", CUBE, 24, 100, 2, step_by_step=step_by_step)
    for name, problem in HARD.items():
        compared(name, problem, 48, 200, 3, **both)


def page():
    square = sd.Problem(0.7, sd.paper.KAPPA["stated"], "disc", domain="square")
    moves = [
        timed(solve, replace(square, alpha=alpha), 16, 60, 4, cached=True)[1]
        for alpha in np.linspace(0.3, 0.9, 13)
    ]
    print(f"a new α, M = 16, N = 60: {1e3 * np.median(moves):.0f} ms")
    for domain, M in (("square", 32), ("square", 64), ("cube", 8)):
        problem, meshes = replace(square, domain=domain), [M // 4, M // 2, M]
        seconds = timed(sd.spatial_study, problem, meshes, N=60, gamma=4, progress=False)[1]
        print(f"a study of the {domain}, M up to {M} against {4 * M}, N = 60: {seconds:.2f} s")


def agreement():
    gaps = [gap(*drawn(seed)) for seed in range(12, 132)]
    print(
        f"{len(gaps)} random problems differ from an LU on each step by {np.median(gaps):.0e} of "
        f"U in the median, and by {max(gaps):.0e} at most"
    )


# Those with fresh processes come first, as a child's peak starts from its parent's.
PARTS = {part.__name__: part for part in (growth, large, ratios, page, agreement)}

if __name__ == "__main__":
    warm_up()
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
