"""The compiled stepper beside the floor of its arithmetic, and how its cost grows."""

from dataclasses import replace

import numba
import numpy as np

import subdiffusion as sd
from subdiffusion.steppers.compiled.history import BLOCK
from subdiffusion.time.kernel import CaputoKernel
from tests.benchmarks.timing import uncached

STATED = sd.paper.problem(0.5)
ROUNDS = 20_000
SOLVE_OPERATIONS = 63  # multiply-adds of one node's elimination and back substitution
RIGHT_SIDE_OPERATIONS = 34


@numba.njit(fastmath={"contract"})
def multiply_adds(values):
    """Sixteen for each value, in vectors and from the fastest cache."""
    for _ in range(ROUNDS):
        for i in range(len(values)):
            a = b = c = d = values[i]
            for _ in range(4):
                a, b, c, d = a * 0.1 + 0.2, b * 0.2 + 0.1, c * 0.3 + 0.1, d * 0.1 + 0.3
            values[i] = a * b + c * d


@numba.njit(fastmath={"contract"}, error_model="numpy")
def pivot_chain(e, k, count):
    """What one node's pivot must wait for: an add, a determinant, a division, a multiply-add."""
    for _ in range(count):
        p = e + k
        e = k + e / (p * p - p * k)
    return e


def floor(N):
    values = np.ones(1024)
    multiply_adds(values), pivot_chain(1.0, 2.0, 1)
    vector = uncached(lambda: multiply_adds(values)) / (ROUNDS * len(values) * 18)
    chain = uncached(lambda: pivot_chain(1.0, 2.0, 10**7)) / 1e7 / 2  # from both ends
    steps = np.diff((np.arange(N + 1) / N) ** 2)
    kernel = CaputoKernel(STATED.alpha).exponentials(steps[0])
    modes = kernel.modes_in_use(steps).mean()
    history = 4 * modes + 2 * (BLOCK - 1)
    rest = SOLVE_OPERATIONS + RIGHT_SIDE_OPERATIONS
    chained = chain + vector * (history + RIGHT_SIDE_OPERATIONS)
    print(
        f"Floor with {modes:.0f} modes: {history + rest:.0f} multiply-adds at {1e9 * vector:.3f} "
        f"ns each are {1e9 * vector * (history + rest):.1f} ns. With the elimination as two "
        f"chains, at {1e9 * chain:.1f} ns a node: {1e9 * chained:.1f} ns"
    )


def whole(problem, M, N, **options):
    return uncached(lambda: sd.solve(problem, M, N, progress=False, **options))


def stepping(scheme, **changes):
    found, problem = [], replace(STATED, **changes)
    uncached(
        lambda: found.append(sd.solve(problem, 1024, 5000, scheme=scheme, progress=False).seconds)
    )
    return 1e9 * min(found) / (1023 * 5000)


sd.solve(STATED, 2, 1)
print(
    f"M = 1024, N = 5000, per unknown and step: DG {stepping('dg'):.1f} ns (aim 20), L1 "
    f"{stepping('l1'):.1f} ns, L2-1σ {stepping('l2-1sigma'):.1f} ns"
)
floor(5000)
plain = stepping("dg")
print("Other terms, per unknown and step, against the paper's problem:")
for name, (changes, target) in {
    "Dirichlet values": ({"boundary": sd.Dirichlet("1 + t")}, 1.5),
    "Robin ends": ({"boundary": sd.Robin(2, "1 + t")}, 1.5),
    "a linear reaction": ({"reaction": "-2u"}, 1.5),
    "a sphere": ({"domain": sd.Interval(geometry="sphere")}, 1.5),
    "drift": ({"velocity": 1}, 10),
    "periodic ends": ({"boundary": "periodic"}, 10),
    "Fisher's reaction": ({"reaction": "u (1 - u)"}, 10),
    "Allen and Cahn's": ({"reaction": "u - u^3"}, 10),
}.items():
    print(f"  {name}: {stepping('dg', **changes) / plain:.2f} (target {target})")
for name, problem in {
    "the paper's κ": STATED,
    "κ = 2 + sin(xt), which does not separate": sd.Problem(0.5, "2 + sin(x t)"),
    "the same as a callable": sd.Problem(0.5, lambda x, t: 2 + np.sin(x * t)),
}.items():
    base = whole(problem, 1024, 500)
    print(
        f"{name}: the whole call takes {1e9 * base / (1023 * 500):.0f} ns per unknown and step at "
        f"M = 1024, N = 500; ten times N {whole(problem, 1024, 5000) / base:.1f} times that, ten "
        f"times M {whole(problem, 10240, 500) / base:.1f} (target 13)"
    )
