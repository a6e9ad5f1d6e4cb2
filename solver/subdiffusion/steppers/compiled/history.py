"""The history term for a block of steps. It implements `time/history.py`:

    scheme.history_weights(...)                   block_weights
    history term = from_modes @ modes             accumulate
    modes = decay * modes + to_modes @ unknowns   accumulate

`block_weights` repeats the formulas of `time/schemes.py` in compiled code. Calling NumPy for them
on each step would take longer than the step itself.
"""

import math

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled_internal
from subdiffusion.steppers.compiled.simd import STRIP, load_strip, store

BLOCK = STRIP // 2  # steps, so that a weight for each of their unknowns fills one strip

_SERIES = np.array([1 / math.factorial(k) for k in range(9)])
_MOMENTS = 1 / np.arange(2.0, 11.0)


@compiled_internal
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


@compiled_internal
def _integrals(z: float) -> tuple[float, float, float]:
    """`exponential_integrals` for one z. A Taylor series avoids the cancellation at small z."""
    if z < 0.05:
        decay = moment = 0.0
        for k in range(8, -1, -1):
            decay = _SERIES[k] - z * decay
            moment = _SERIES[k] * _MOMENTS[k] - z * moment
        return decay, decay + z * moment, moment
    decay = math.exp(-z) if z < 40 else 0.0
    inverse = 1 / z
    mean = (1 - decay) * inverse
    return decay, mean, (mean - decay) * inverse


@compiled_internal
def block_weights(
    rates: Array, weights: Array, tail: tuple[float, float], used: int,
    steps: Array, relative_scales: Array, stages: int, sigma: float,
    from_modes: Array, from_block: Array, decay: Array, to_modes: Array, workspace: Array,
    corrections: Array,
) -> None:  # fmt: skip
    """Fill in the weights of a block of steps, for the first `used` modes.

    A history term is a row of `from_modes` times the modes as they were before the block, plus a
    row of `from_block` times the block's earlier unknowns. `decay` and `to_modes` advance the modes
    to the block's end. `steps` holds the block's step lengths, with one more on each side.
    """
    decays_now, means, moments = workspace[0], workspace[1], workspace[2]
    for q in range(len(decay)):
        decay[q] = 1.0
        for row in range(STRIP):
            to_modes[q, row] = 0.0
        for row in range(len(from_modes)):
            from_modes[row, q] = 0.0
    for k in range(len(steps) - 2):
        before, step, after = steps[k], steps[k + 1], steps[k + 2]
        corrections[k] = 0.0
        # With one stage these rows are the same, and the second write below overwrites the first.
        first_row, last_row = stages * k, stages * k + stages - 1
        first = last = load_strip(to_modes, len(to_modes) - 1, 0)  # the spare row: zeros
        for q in range(used):
            decays_now[q], means[q], moments[q] = _integrals(rates[q] * step)
        for q in range(used):
            step_decay, mean, moment = decays_now[q], means[q], moments[q]
            seen, weight = mean, weights[q] * relative_scales[k]
            if q == used - 1:
                seen, moment = seen * tail[0], moment * tail[1]
            seen_by_tests = weight * (seen - moment if stages == 2 else step_decay), weight * moment
            if sigma < 1:
                _, last_mean, last_moment = _integrals(rates[q] * before)
                in_previous = (
                    (last_mean - 2 * last_moment) * before / (before + step) * before / step
                )
                in_own = (mean - 2 * moments[q]) * step / (step + after)
                seen_by_tests = weight * math.exp(-sigma * rates[q] * step), 0.0
                mean = (step_decay * in_previous + mean - in_own) / sigma
                corrections[k] += seen_by_tests[0] * in_previous / sigma
            from_modes[last_row, q] = seen_by_tests[1] * decay[q]
            from_modes[first_row, q] = seen_by_tests[0] * decay[q]
            earlier = load_strip(to_modes, q, 0)
            first, last = first + seen_by_tests[0] * earlier, last + seen_by_tests[1] * earlier
            store(to_modes, q, 0, step_decay * earlier)
            to_modes[q, first_row] = step_decay
            to_modes[q, last_row] = mean
            decay[q] *= step_decay
        store(from_block, last_row, 0, last)
        store(from_block, first_row, 0, first)
