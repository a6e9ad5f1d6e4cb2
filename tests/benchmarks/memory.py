"""What a memory of any symbol costs, beside the single order that it has at short times."""

from dataclasses import replace

import numpy as np

import subdiffusion as sd
from tests.benchmarks.timing import uncached
from tests.benchmarks.tolerance import PROBLEMS
from tests.memories import ALPHA, MEMORIES

SHORT_TIME_ORDERS = {"two orders": 0.8, "tempered": ALPHA}  # the others have about 1


def cost(name, tol):
    problem, times, *_ = PROBLEMS[name]

    def seconds(**changes):
        changed = replace(problem, **changes)
        return uncached(lambda: sd.solve(changed, tol=tol, times=times, progress=False))

    ratios = {
        memory: seconds(alpha=ALPHA, memory=formula)
        / seconds(alpha=SHORT_TIME_ORDERS.get(memory, 0.99))
        for memory, (formula, _) in MEMORIES.items()
        if memory != "Caputo-Fabrizio"
    }
    worst = max(ratios, key=ratios.get)
    print(
        f"{name} at {tol:g}: {np.median(list(ratios.values())):.2f}× in the median, and at most "
        f"{ratios[worst]:.2f}×, for {worst} (2×)"
    )


if __name__ == "__main__":
    for case in (
        ("bead", 1e-3),
        ("bead", 1e-6),
        ("bead", 1e-9),
        ("Fisher", 1e-5),
        ("square", 1e-5),
    ):
        cost(*case)
