"""A step with a nonlinear reaction. It stands for `solve` within `ReferenceStepper._iterate`:

    linearised = reaction.added_to(step, ...)       _add_reaction
    unknowns = self._solve(linearised, ...)         trial_step
    return reaction.values(u, unknowns)             _values

The reaction itself is a formula or a callable, so Python evaluates it between these calls.
"""

from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled, inner
from subdiffusion.steppers.compiled.history import BLOCK
from subdiffusion.steppers.compiled.steps import (
    HistoryArrays,
    Steps,
    add_others,
    assemble,
    history_term,
    solve,
    take_step,
)
from subdiffusion.steppers.compiled.system import System


class Sampling(NamedTuple):
    """The rules of a `NonlinearReaction`, and the unknowns of its latest trial."""

    tests: Array
    trials: Array
    hats: Array
    weights: Array
    unknowns: Array
    room: Array  # for three numbers of each node


@compiled
def begin_step(
    u: Array, rows: Array, history_arrays: HistoryArrays, steps: Steps, sampling: Sampling, n: int
) -> Array:
    """Accept the last trial, if any, and guess that step n rises as that one did."""
    unknowns, stages = sampling.unknowns, len(sampling.unknowns)
    if n:
        row = stages * ((n - 1) % BLOCK)
        for stage in range(stages):
            kept, found = history_arrays.block[row + stage], unknowns[stage]
            for i in range(len(u)):
                kept[i] = found[i]
        first, last = history_arrays.block[row], history_arrays.block[row + stages - 1]
        take_step(u, rows[n - 1], first, last, stages / steps.sigma - 1)
    growth = 0.0
    if n < len(rows):
        history_term(history_arrays, steps, n, stages, len(u))
        growth = steps.lengths[n + 1] / steps.lengths[n] if steps.lengths[n] else 0.0
    # A rise that is not small is no guide, and could leave the range where r is defined.
    steady = 0.5 < growth < 1.5 and _largest(unknowns[-1]) < 0.05 * _largest(u)
    for stage in range(stages):
        for i in range(len(u)):
            unknowns[stage, i] *= growth if steady else 0.0
    return _values(sampling, u)


@compiled
def trial_step(
    u: Array, history: Array, corrections: Array, system: System, steps: Steps,
    general: bool, periodic: Array | None, sampling: Sampling, n: int, slope: Array, offset: Array,
) -> Array:  # fmt: skip
    assemble(system, steps, n, u, history, len(system.local) * (n % BLOCK), corrections[n % BLOCK])
    add_others(system, steps, n)
    _add_reaction(system, sampling, steps.scales[n], slope, offset)
    solve(
        system, general, periodic, u, sampling.unknowns, np.int64(0)
    )  # a literal would be compiled for anew
    return _values(sampling, u)


@inner
def _add_reaction(
    system: System, sampling: Sampling, scale: float, slope: Array, offset: Array
) -> None:
    tests, trials, hats, weights, _, room = sampling
    stages, cells = len(tests), weights.shape[1]
    # Of the slope: the row sums at a cell's two nodes, and the overlap. Of the offset: the loads.
    sums, overlaps, loads = room[0], room[1], room[2]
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
            share, g = scale * tests[test, k], system.rhs[test]
            for i in range(cells + 1):
                g[i] += share * loads[i]
            for j in range(stages):
                factor, entry = share * trials[j, k], test * stages + j
                e, coupling = system.excess[entry], system.coupling[entry, 1:]
                for i in range(cells + 1):
                    e[i] -= factor * sums[i]
                for c in range(cells):
                    coupling[c] += factor * overlaps[c]


@compiled
def _values(sampling: Sampling, u: Array) -> Array:
    _, trials, hats, _, unknowns, room = sampling
    cells = len(u) - 1
    values, nodal = np.empty((trials.shape[1], len(hats) * cells)), room[0]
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


@inner
def _largest(values: Array) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    return largest
