"""What each further term costs a solve to a tolerance, and the error of nonlinear problems."""

from dataclasses import replace

import numpy as np

import subdiffusion as sd
from tests.benchmarks.timing import uncached
from tests.method_of_lines import judge

LINEAR = sd.Problem(0.6, 0.2, 0, boundary={"left": sd.Dirichlet(1)})
SERIES = (np.linspace(0, 1, 11), np.linspace(0, 1, 11) ** 0.5)
TERMS = {
    "κ = 0.2 exp(2u)": {"kappa": "0.2 exp(2u)"},
    "κ = 0.2 u, which vanishes": {"kappa": "0.2 u"},
    "radiation": {"boundary": {"left": sd.Dirichlet(1), "right": sd.Neumann("-2 u^4")}},
    "capacity": {"capacity": "where(x < 0.4, 1, 5)"},
    "conservative drift": {"velocity": "-x", "conservative": True},
    "a series of 11 values": {"boundary": {"left": sd.Dirichlet(SERIES)}},
    "Michaelis–Menten": {"reaction": "-10 u/(u + 0.001)"},
    "dead core": {"reaction": "-10 sqrt(u)"},
}


def seconds(problem, tol):
    return uncached(lambda: sd.solve(problem, tol=tol, times=[0.1, 1], progress=False), 3)


def cost():
    for tol in (1e-3, 1e-6):
        linear = seconds(LINEAR, tol)
        print(f"At tol = {tol:g} the linear problem takes {1000 * linear:.1f} ms (target: 10×)")
        for name, changes in TERMS.items():
            if tol == 1e-3 or "vanishes" not in name:  # six digits of such a front take minutes
                print(f"  {name}: {seconds(replace(LINEAR, **changes), tol) / linear:.1f}×")


def promise():
    used = [judge(seed) for seed in range(100)]
    print(
        f"Against the method of lines, {len(used)} problems: the distance is at most "
        f"{max(used):.2f} of tol, and {np.median(used):.1g} in the median"
    )
    assert max(used) <= 1


if __name__ == "__main__":
    cost()
    promise()
