"""2D: against a sparse LU on each step, and the growth of time and memory."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import subdiffusion as sd
from tests.benchmarks.clock import peak_megabytes
from tests.direct import solve_directly

PROBLEM = sd.Problem(0.5, "2 + sin(2πx) cos(πy) + x t^(2+α)", "disc", domain=sd.Box())


def timed(call):
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def cost(M):
    sd.solve(PROBLEM, 2, 1)
    return timed(lambda: sd.solve(PROBLEM, M, 50, keep=1, progress=False))[1], peak_megabytes()


def main():
    # First, while this process is small: a child's peak starts from its parent's.
    for M in (64, 128, 256, 501):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            seconds, memory = fresh.submit(cost, M).result()
        print(
            f"{(M - 1) ** 2:>7,} unknowns, N = 50, last level kept: {seconds:.1f} s, {memory:.0f} "
            "MB"
        )
    sd.solve(PROBLEM, 2, 1)
    ours, quick = timed(lambda: sd.solve(PROBLEM, 128, 200, progress=False).u)
    direct, slow = timed(lambda: solve_directly(PROBLEM, 128, 200, 2))
    print(
        f"16,129 unknowns, N = 200: {quick:.1f} s, against {slow:.1f} s with an LU on each step: "
        f"{slow / quick:.1f} times faster (target 3); they differ by {abs(ours - direct).max():.0e}"
    )


if __name__ == "__main__":
    main()
