"""A step with periodic ends.

Both ends are held, at unknowns that are then chosen so that the sum of all nodes' equations holds.
The stiffness drops out of that sum, so nothing cancels in it.
"""

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import inner
from subdiffusion.steppers.compiled.elimination import eliminate
from subdiffusion.steppers.compiled.system import System


@inner
def solve_periodic(
    system: System, general: bool | None, answers: Array, u: Array, out: Array, row: int
) -> None:
    """`answers` is room for how the nodes answer to a unit in each of the ends' unknowns."""
    stages, nodes = system.rhs.shape
    # Not literals, for each of which the functions below would be compiled anew.
    first, last = stages - stages, stages - 1
    _set_ends(system, stages)
    eliminate(system, general, out, row)
    first_missing = _missing(system, first, u, out, row)
    last_missing = _missing(system, last, u, out, row)
    for i in range(nodes):
        system.rhs[0, i] = system.rhs[last, i] = system.rises[0, i] = 0.0
    for stage in range(stages):
        _set_ends(system, stage)
        eliminate(system, general, answers, stage * stages)
    a, b, c, d = _summed(system, first, answers, first), 0.0, 0.0, 1.0
    if stages == 2:
        b, c = _summed(system, first, answers, stages), _summed(system, last, answers, first)
        d = _summed(system, last, answers, stages)
    jump = (d * first_missing - b * last_missing) / (a * d - b * c)
    rise = (a * last_missing - c * first_missing) / (a * d - b * c) * last
    for j in range(stages):
        x, to_jump, to_rise = out[row + j], answers[j], answers[last * stages + j]
        for i in range(nodes):
            x[i] += jump * to_jump[i] + rise * to_rise[i]


@inner
def _set_ends(system: System, unit: int) -> None:
    for stage in range(len(system.local)):
        system.ends[2 + stage, 0] = system.ends[2 + stage, 1] = stage == unit


@inner
def _missing(system: System, test: int, u: Array, unknowns: Array, row: int) -> float:
    """What the sum of one test's equations lacks."""
    g, w = system.rhs[test], system.skew[test * len(system.local), 1:]
    total = g[len(u) - 1]
    for c in range(len(u) - 1):
        total += g[c] + 2 * w[c] * (u[c + 1] - u[c])
    return total - _summed(system, test, unknowns, row)


@inner
def _summed(system: System, test: int, unknowns: Array, row: int) -> float:
    """The left-hand sides of one test's equations, summed over the nodes."""
    stages, nodes = system.rhs.shape
    total, lumped = 0.0, system.masses[0]
    for j in range(stages):
        x, own = unknowns[row + j], system.local[test, j]
        e, w = system.excess[test * stages + j], system.skew[test * stages + j, 1:]
        for i in range(nodes):
            total += (own * lumped[i] + e[i]) * x[i]
        for c in range(nodes - 1 if system.has_skew else 0):
            total -= 2 * w[c] * (x[c + 1] - x[c])
    return total
