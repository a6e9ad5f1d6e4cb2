"""Solves one step's `System` with periodic ends, by superposition.

Both ends are treated as Dirichlet nodes with one common value for each stage. One elimination has
the value 0, and one more for each stage has the value 1 and no load. Their combination is chosen so
that the sum of all nodes' equations holds. The stiffness drops out of that sum, so nothing cancels.
"""

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled_internal
from subdiffusion.steppers.compiled.elimination import eliminate
from subdiffusion.steppers.compiled.system import System


@compiled_internal
def solve_periodic(
    system: System,
    has_other_terms: bool | None,
    unit_responses: Array,
    u: Array,
    out: Array,
    row: int,
) -> None:
    """`unit_responses` is a workspace for the solutions with a unit value at the ends."""
    stages, nodes = system.rhs.shape
    # Not the literal 0, for which numba would compile the functions below once more.
    first, last = stages - stages, stages - 1
    _set_ends(system, stages)
    eliminate(system, has_other_terms, out, row)
    first_residual = _summed_residual(system, first, u, out, row)
    last_residual = _summed_residual(system, last, u, out, row)
    for i in range(nodes):
        system.rhs[0, i] = system.rhs[last, i] = system.differences[0, i] = 0.0
    for stage in range(stages):
        _set_ends(system, stage)
        eliminate(system, has_other_terms, unit_responses, stage * stages)
    a, b, c, d = _summed(system, first, unit_responses, first), 0.0, 0.0, 1.0
    if stages == 2:
        b, c = (
            _summed(system, first, unit_responses, stages),
            _summed(system, last, unit_responses, first),
        )
        d = _summed(system, last, unit_responses, stages)
    jump = (d * first_residual - b * last_residual) / (a * d - b * c)
    increment = (a * last_residual - c * first_residual) / (a * d - b * c) * last
    for j in range(stages):
        x, to_jump, to_increment = (
            out[row + j],
            unit_responses[j],
            unit_responses[last * stages + j],
        )
        for i in range(nodes):
            x[i] += jump * to_jump[i] + increment * to_increment[i]


@compiled_internal
def _set_ends(system: System, unit: int) -> None:
    for stage in range(len(system.local)):
        system.ends[2 + stage, 0] = system.ends[2 + stage, 1] = stage == unit


@compiled_internal
def _summed_residual(system: System, test: int, u: Array, unknowns: Array, row: int) -> float:
    """The residuals of one test's equations, summed over the nodes."""
    g, w = system.rhs[test], system.skew[test * len(system.local), 1:]
    total = g[len(u) - 1]
    for c in range(len(u) - 1):
        total += g[c] + 2 * w[c] * (u[c + 1] - u[c])
    return total - _summed(system, test, unknowns, row)


@compiled_internal
def _summed(system: System, test: int, unknowns: Array, row: int) -> float:
    """The left-hand sides of one test's equations, summed over the nodes."""
    stages, nodes = system.rhs.shape
    total, lumped = 0.0, system.lumped
    for j in range(stages):
        x, own = unknowns[row + j], system.local[test, j]
        e, w = system.excess[test * stages + j], system.skew[test * stages + j, 1:]
        for i in range(nodes):
            total += (own * lumped[i] + e[i]) * x[i]
        for c in range(nodes - 1 if system.has_skew else 0):
            total -= 2 * w[c] * (x[c + 1] - x[c])
    return total
