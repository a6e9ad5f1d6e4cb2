"""The history over a block of steps. It stands for these lines of `History`, for eight steps:

weights, decay, intake = mode_weights(...)      block_weights
past = weights @ modes                          accumulate
modes = decay * modes + intake @ unknowns       accumulate
"""

import math

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import inner
from subdiffusion.steppers.compiled.simd import STRIP, load_strip, store

BLOCK = STRIP // 2  # steps, so that a weight for each of their unknowns fills one strip

_SERIES = np.array([1 / math.factorial(k) for k in range(9)])
_MOMENTS = 1 / np.arange(2.0, 11.0)


@inner
def accumulate(
    out: Array, i: int, pair: tuple[int, int], kept: tuple[float, float],
    weights: Array, rows: Array, j: int, count: int,
) -> None:  # fmt: skip
    """out[r] = kept·out[r] + weights[r, :count] @ rows[:count], for a pair of r and one strip.

    The strip begins at column i of `out` and at column j of `rows`.
    """
    r, s = pair
    upper, lower = kept[0] * load_strip(out, r, i), kept[1] * load_strip(out, s, i)
    for q in range(count):
        strip = load_strip(rows, q, j)
        upper, lower = upper + weights[r, q] * strip, lower + weights[s, q] * strip
    store(out, r, i, upper)
    store(out, s, i, lower)


@inner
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


@inner
def block_weights(
    rates: Array, weights: Array, tail: tuple[float, float], used: int,
    steps: Array, powers: Array, stages: int, sigma: float,
    from_modes: Array, from_block: Array, decay: Array, absorb: Array, room: Array,
    corrections: Array,
) -> None:  # fmt: skip
    """Fill in the weights of a block of steps, for the first `used` modes.

    A row of `from_modes` and `from_block` gives one test's history, from the modes as they stood
    before the block and from the block's earlier unknowns. `decay` and `absorb` carry both of
    these to the block's end. `steps` has one more on each side.
    """
    fades, means, lates = room[0], room[1], room[2]
    for q in range(len(decay)):
        decay[q] = 1.0
        for row in range(STRIP):
            absorb[q, row] = 0.0
        for row in range(len(from_modes)):
            from_modes[row, q] = 0.0
    for k in range(len(steps) - 2):
        before, step, after = steps[k], steps[k + 1], steps[k + 2]
        corrections[k] = 0.0
        # With one stage these rows are the same, and of two writes the second holds.
        first_row, last_row = stages * k, stages * k + stages - 1
        first = last = load_strip(absorb, len(absorb) - 1, 0)  # the spare row: zeros
        for q in range(used):
            fades[q], means[q], lates[q] = _integrals(rates[q] * step)
        for q in range(used):
            fade, mean, late = fades[q], means[q], lates[q]
            seen, weight = mean, weights[q] * powers[k]
            if q == used - 1:
                seen, late = seen * tail[0], late * tail[1]
            seen_by_tests = weight * (seen - late if stages == 2 else fade), weight * late
            if sigma < 1:
                _, last_mean, last_late = _integrals(rates[q] * before)
                into_last = (last_mean - 2 * last_late) * before / (before + step) * before / step
                into_own = (mean - 2 * lates[q]) * step / (step + after)
                seen_by_tests = weight * math.exp(-sigma * rates[q] * step), 0.0
                mean = (fade * into_last + mean - into_own) / sigma
                corrections[k] += seen_by_tests[0] * into_last / sigma
            from_modes[last_row, q] = seen_by_tests[1] * decay[q]
            from_modes[first_row, q] = seen_by_tests[0] * decay[q]
            earlier = load_strip(absorb, q, 0)
            first, last = first + seen_by_tests[0] * earlier, last + seen_by_tests[1] * earlier
            store(absorb, q, 0, fade * earlier)
            absorb[q, first_row] = fade
            absorb[q, last_row] = mean
            decay[q] *= fade
        store(from_block, last_row, 0, last)
        store(from_block, first_row, 0, first)
