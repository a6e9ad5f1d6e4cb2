"""One Newton iteration in compiled code. It implements `solve` in
`ReferenceStepper._solve_nonlinear`:

    linear = term.added_to(...)          _add_reaction
    unknowns = self._solve_linear(...)   trial_step
    return term.sample(u, unknowns)      _values

The reaction itself is a formula or a callable, so Python evaluates it between these calls.
"""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled, compiled_internal
from subdiffusion.steppers.compiled.history import BLOCK
from subdiffusion.steppers.compiled.steps import (
    HistoryArrays,
    StepArrays,
    add_other_forms,
    assemble,
    history_term,
    solve,
    take_step,
)
from subdiffusion.steppers.compiled.system import System


class ReactionArrays(NamedTuple):
    """The quadrature rules of a `NonlinearReaction`, and the unknowns of the latest iteration."""

    tests: Array
    trials: Array
    hats: Array
    weights: Array
    unknowns: Array
    workspace: Array  # for three numbers of each node


@compiled
def begin_step(
    u: Array,
    rows: Array,
    past: HistoryArrays,
    steps: StepArrays,
    reaction_arrays: ReactionArrays,
    n: int,
) -> Array:
    """Accept the previous step's last iterate, and return a guess of U at step n's quadrature
    points.

    The guess continues the previous step's slope.
    """
    unknowns, stages = reaction_arrays.unknowns, len(reaction_arrays.unknowns)
    if n:
        row = stages * ((n - 1) % BLOCK)
        for stage in range(stages):
            kept, found = past.block[row + stage], unknowns[stage]
            for i in range(len(u)):
                kept[i] = found[i]
        first, last = past.block[row], past.block[row + stages - 1]
        take_step(u, rows[n - 1], first, last, stages / steps.sigma - 1)
    growth = 0.0
    if n < len(rows):
        history_term(past, steps, n, stages, len(u))
        growth = steps.lengths[n + 1] / steps.lengths[n] if steps.lengths[n] else 0.0
    # A large increment is a poor guess, and could leave the range where r is defined.
    steady = 0.5 < growth < 1.5 and _largest(unknowns[-1]) < 0.05 * _largest(u)
    for stage in range(stages):
        for i in range(len(u)):
            unknowns[stage, i] *= growth if steady else 0.0
    return _values(reaction_arrays, u)


@compiled
def trial_step(
    u: Array, history: Array, corrections: Array, system: System, steps: StepArrays,
    has_other_terms: bool, periodic: Array | None, reaction_arrays: ReactionArrays,
    n: int, slope: Array, offset: Array,
) -> Array:  # fmt: skip
    """Solve step n with the reaction slope·U + offset, and return U at the quadrature points."""
    assemble(system, steps, n, u, history, len(system.local) * (n % BLOCK), corrections[n % BLOCK])
    add_other_forms(system, steps, n)
    _add_reaction(system, reaction_arrays, steps.scales[n], slope, offset)
    # np.int64(0) and not a literal, for which numba would compile `solve` once more.
    solve(system, has_other_terms, periodic, u, reaction_arrays.unknowns, np.int64(0))
    return _values(reaction_arrays, u)


@compiled_internal
def _add_reaction(
    system: System, reaction_arrays: ReactionArrays, scale: float, slope: Array, offset: Array
) -> None:
    tests, trials, hats, weights, _, workspace = reaction_arrays
    stages, cells = len(tests), weights.shape[1]
    # The row sums and the off-diagonal of the slope's mass matrix, and the offset's load.
    sums, overlaps, loads = workspace[0], workspace[1], workspace[2]
    for k in range(len(slope)):
        for i in range(cells + 1):
            sums[i] = overlaps[i] = loads[i] = 0.0
        for q in range(len(hats)):
            w, a, b = weights[q], slope[k, q * cells :], offset[k, q * cells :]
            for side in range(2):
                hat, at_sums, at_loads = hats[q, side], sums[side:], loads[side:]
                for c in range(cells):
                    at_sums[c] += hat * w[c] * a[c]
                    at_loads[c] += hat * w[c] * b[c]
            both = hats[q, 0] * hats[q, 1]
            for c in range(cells):
                overlaps[c] += both * w[c] * a[c]
        for test in range(stages):
            test_weight, g = scale * tests[test, k], system.rhs[test]
            for i in range(cells + 1):
                g[i] += test_weight * loads[i]
            for j in range(stages):
                factor, entry = test_weight * trials[j, k], test * stages + j
                e, coupling = system.excess[entry], system.coupling[entry, 1:]
                for i in range(cells + 1):
                    e[i] -= factor * sums[i]
                for c in range(cells):
                    coupling[c] += factor * overlaps[c]


@compiled
def _values(reaction_arrays: ReactionArrays, u: Array) -> Array:
    _, trials, hats, _, unknowns, workspace = reaction_arrays
    cells = len(u) - 1
    values, nodal = np.empty((trials.shape[1], len(hats) * cells)), workspace[0]
    first, last = unknowns[0], unknowns[-1]
    for k in range(len(values)):
        a, b = trials[0, k] * (len(trials) - 1), trials[-1, k]
        for i in range(len(u)):
            nodal[i] = u[i] + a * first[i] + b * last[i]
        for q in range(len(hats)):
            out, left, right = values[k, q * cells :], hats[q, 0], hats[q, 1]
            for c in range(cells):
                out[c] = left * nodal[c] + right * nodal[c + 1]
    return values


@compiled_internal
def _largest(values: Array) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest
