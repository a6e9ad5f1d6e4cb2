"""The solve to a tolerance: its speed beside an earlier release, and its promise."""

from contextlib import suppress

import numpy as np

import subdiffusion as sd
from tests.benchmarks.release import RELEASE, measured
from tests.benchmarks.timing import peak_megabytes, uncached
from tests.tolerance import case, judge, judge_box, judge_manufactured

BATH = {"alpha": 0.6, "kappa": 0.05, "u0": 0, "boundary": sd.Dirichlet(1)}
SPHERE, LINE = sd.Interval(0, 1, geometry="sphere"), sd.Interval(0, 60)
# Each has its times, its small tolerance and the target there.
PROBLEMS = {
    "bead": (sd.Problem(**BATH, T=100, domain=SPHERE), [0.01, 0.1, 1, 10, 100], 1e-8, "300×"),
    "paper": (sd.paper.problem(0.7, "stated"), [0.001, 0.1, 1], 1e-8, "10×"),
    "Fisher": (sd.Problem(0.8, 1, "x < 5", 0, 20, "neumann", LINE, "u (1 - u)"), [20], 1e-5, "5×"),
    "square": (sd.Problem(**BATH, T=10, domain="square"), [0.1, 1, 10], 1e-5, "100×, 500 MB"),
    "L-shape": (sd.Problem(0.6, u0=1, domain="l-shape"), [0.1, 1], 1e-6, "5 s"),
    "cube": (sd.Problem(**BATH, T=10, domain="cube"), [1, 10], 1e-4, "15 s"),
}


def timed(name, tol):
    """The seconds, or None for a refusal, and the peak memory."""
    problem, times, *_ = PROBLEMS[name]

    def call():
        sd.solve(problem, tol=tol, times=times, progress=False)

    sd.solve(problem, 64 if problem.domain.dimension == 1 else 4, progress=False)  # compiles
    try:
        seconds = uncached(call, 1)
    except sd.TooLargeError:
        return None, peak_megabytes()
    return (uncached(call, 9 if seconds < 0.5 else 3) if seconds < 5 else seconds), peak_megabytes()


def speed():
    for name, (*_, small, target) in PROBLEMS.items():
        for tol, aim in ((1e-3, "1×"), (small, target)):
            arguments = (__spec__.name, "timed", name, tol)
            (now, memory), (then, _) = measured(*arguments), measured(*arguments, release=True)
            before = f"takes {then:.3g} s, {then / now:.3g}× as long" if then else "refuses"
            print(f"{name} at {tol:g}: {now:.3g} s, {memory:.0f} MB; {RELEASE} {before} ({aim})")


def many_times():
    for name in ("bead", "square"):
        problem, times, *_ = PROBLEMS[name]
        few, many = (
            uncached(lambda t=t, problem=problem: sd.solve(problem, tol=1e-6, times=t).mean)
            for t in (times, np.geomspace(times[0], times[-1], 5000))
        )
        print(f"{name} at 1e-6: 5,000 times take {many / few:.2f}× as long as {len(times)}")


def promise():
    kinds = {"1D, Laplace inversion": (judge, 400)}
    for dimension, count in ((2, 60), (3, 20)):
        kinds[f"{dimension}D, Laplace inversion"] = (lambda s, d=dimension: judge_box(s, d), count)
    for dimension, count in ((1, 100), (2, 40), (3, 15)):
        kinds[f"{dimension}D, manufactured"] = (
            lambda s, d=dimension: judge_manufactured(s, d),
            count,
        )
    for name, (function, count) in kinds.items():
        used = []
        for seed in range(count):
            with suppress(sd.TooLargeError):
                used.append(function(seed)[0])
        print(
            f"{name}, {count} problems: the true error is at most {max(used):.2f} of tol, and "
            f"{np.median(used):.1g} in the median; {count - len(used)} are refused as too large"
        )
        assert max(used) <= 1


def fluxes():
    shares = []
    for line, problem, times, tol in map(case, range(200)):
        if line.geometry == "slab" and line.switch == np.inf:
            exact = np.array([line.inflow(t) for t in times])
            found = sd.solve(problem, tol=tol, times=times).flux.to_numpy()
            if abs(exact).max() > 1e-3 * line.kappa:  # the inversion has an absolute error
                shares.append(abs(found - exact).max() / (tol * abs(exact).max()))
    print(
        f"Fluxes of {len(shares)} problems in 1D: the error over tol times the largest flux is "
        f"{np.median(shares):.1g} in the median, below 1 in {np.mean(np.less(shares, 1)):.0%}, "
        f"and at most {max(shares):.2g}"
    )


if __name__ == "__main__":
    speed()
    many_times()
    fluxes()
    promise()
