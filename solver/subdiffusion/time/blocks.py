"""The history over a block of steps, for the compiled march."""

import math

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.jit import compiled, compiled_sums
from subdiffusion.time.kernel import FORGOTTEN
from subdiffusion.time.lanes import load_strip, store

BLOCK = 8

_SERIES = np.array([1 / math.factorial(k) for k in range(9)])
_MOMENTS = 1 / np.arange(2.0, 11.0)


@compiled
def accumulate(
    out: Array, pair: tuple[int, int], kept: tuple[float, float],
    weights: Array, rows: Array, count: int, i: int,
) -> None:  # fmt: skip
    """out[r] = kept·out[r] + weights[r, :count] @ rows, for a pair of r and the strip from i on."""
    r, s = pair
    upper, lower = kept[0] * load_strip(out, r, i), kept[1] * load_strip(out, s, i)
    for q in range(count):
        strip = load_strip(rows, q, i)
        upper, lower = upper + weights[r, q] * strip, lower + weights[s, q] * strip
    store(out, r, i, upper)
    store(out, s, i, lower)


@compiled
def _integrals(z: float) -> tuple[float, float, float]:
    """e^(−z), ∫₀¹ e^(−zs) ds and ∫₀¹ s e^(−zs) ds."""
    if z < 0.05:
        decay = late = 0.0
        for k in range(8, -1, -1):
            decay = _SERIES[k] - z * decay
            late = _SERIES[k] * _MOMENTS[k] - z * late
        return decay, decay + z * late, late
    decay = math.exp(-z) if z < 40 else 0.0
    inverse = 1 / z
    mean = (1 - decay) * inverse
    return decay, mean, (mean - decay) * inverse


@compiled_sums
def block_weights(
    rates: Array, weights: Array, tail: tuple[float, float],
    steps: Array, powers: Array, stages: int,
    from_modes: Array, from_block: Array, decay: Array, into_modes: Array, work: Array,
) -> int:  # fmt: skip
    """Fill in the weights of the block `steps[1:]`, and return the number of modes in use.

    A row of `from_modes` and `from_block` gives one test's history, from the modes as they stood
    before the block and from the block's earlier unknowns. `decay` and `into_modes` carry both of
    these to the block's end.
    """
    used = min(1, len(rates))
    while used < len(rates) and rates[used - 1] * steps[0] < FORGOTTEN:
        used += 1
    from_modes.fill(0.0)
    from_block.fill(0.0)
    into_modes.fill(0.0)
    decay.fill(1.0)
    fade, mean = 2, 3  # rows of `work`, after one of recall weights for each test
    for k in range(len(steps) - 1):
        row = stages * k
        for q in range(used):
            work[fade, q], work[mean, q], late = _integrals(rates[q] * steps[k + 1])
            seen, weight = work[mean, q], weights[q] * powers[k]
            if q == used - 1:
                seen, late = seen * tail[0], late * tail[1]
            work[0, q] = weight * (seen - late if stages == 2 else work[fade, q])
            work[1, q] = weight * late
        for test in range(stages):
            for q in range(used):
                from_modes[row + test, q] = work[test, q] * decay[q]
        for earlier in range(row):
            first = second = 0.0
            for q in range(used):
                first += work[0, q] * into_modes[earlier, q]
                second += work[1, q] * into_modes[earlier, q]
                into_modes[earlier, q] *= work[fade, q]
            from_block[row, earlier] = first
            if stages == 2:
                from_block[row + 1, earlier] = second
        for q in range(used):
            decay[q] *= work[fade, q]
            into_modes[row, q] = work[fade, q]
            into_modes[row + stages - 1, q] = work[mean, q]
    return used
