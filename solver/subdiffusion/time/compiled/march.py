"""The compiled march.

The history is brought up to date once in a block of steps, as small matrix products. Within a
block, a step sees the earlier ones directly, through weights that the same modes give.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.step_data import StepData
from subdiffusion.runtime.jit import compiled
from subdiffusion.space.elements import Space
from subdiffusion.time.compiled.elimination import NEGLIGIBLE, solve_blocks, solve_numbers
from subdiffusion.time.compiled.history import BLOCK, accumulate, block_weights
from subdiffusion.time.compiled.lanes import LINE, STRIP, aligned_zeros, load_strip, store
from subdiffusion.time.compiled.system import System, couple, empty_system, right_hand_side
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.schemes import local_weights


class Memory(NamedTuple):
    """The past. The modes absorb a block when the next one begins, in one pass with the recall."""

    modes: Array  # (strips of nodes, modes, STRIP), which is the order of their use
    block: Array  # for each step and stage, first its history and then its unknown
    absorb: Array  # the weights with which the modes take in the block, and
    decay: Array  # how they fade over it


class CompiledMarch:
    def __init__(
        self, space: Space, start: Array, alpha: float, clock: TimeMesh, scheme: str
    ) -> None:
        self.alpha, self.T = alpha, clock.T
        self.previous_step = float(clock.fractions(np.array(1)))
        self.kernel = memory_kernel(alpha, self.previous_step)
        self.u = start.copy()
        self.system = empty_system(space, local_weights(scheme, alpha))
        # The products take rows in pairs, so each matrix has one to spare.
        modes, size = len(self.kernel.rates) + 1, len(self.system.local) * BLOCK
        strips = -(-len(start) // STRIP)
        self.memory = Memory(
            aligned_zeros(strips, modes, STRIP),
            # An odd number of lines to a row, or else the rows of a strip evict each other.
            aligned_zeros(size + 1, strips * STRIP + LINE),
            np.zeros((modes, STRIP)),
            np.zeros(modes),
        )
        self.rows = np.empty((0, len(start)))  # kept, since touching fresh memory is slow

    def advance(self, steps: Array, kappa: StepData, source: StepData | None) -> Iterator[Array]:
        stages = len(self.system.local)
        nothing = StepData(np.zeros((len(steps), stages, stages, 0)), np.zeros((1, 0, len(self.u))))
        if len(self.rows) < len(steps):
            self.rows = np.empty((len(steps), len(self.u)))
        rows = self.rows[: len(steps)]
        scales = (self.T * steps) ** self.alpha
        in_use = self.kernel.modes_in_use(np.append(self.previous_step, steps)[::BLOCK])
        _advance(
            self.u, rows, self.memory, self.system,
            in_use, steps, steps**self.alpha, scales,
            *self.kernel, *kappa, *(source or nothing),
        )  # fmt: skip
        self.previous_step = steps[-1]
        yield rows


@compiled
def _advance(
    u: Array, rows: Array, memory: Memory, system: System,
    in_use: Array, steps: Array, powers: Array, scales: Array,
    rates: Array, weights: Array, tail: tuple[float, float],
    kappa_weights: Array, kappa: Array, source_weights: Array, source: Array,
) -> None:  # fmt: skip
    """`in_use` holds the number of modes for each block."""
    modes, block, absorb, decay = memory
    nodes, stages = len(u), len(system.local)
    size = stages * BLOCK
    from_modes, from_block = np.zeros((size, len(decay))), np.zeros((size + 1, STRIP))
    next_decay, next_absorb = np.empty_like(decay), np.empty_like(absorb)

    for start in range(0, len(rows), BLOCK):
        count = min(BLOCK, len(rows) - start)
        used = in_use[start // BLOCK]
        block_weights(
            rates, weights, tail, used, steps[start : start + count], powers[start:], stages,
            from_modes, from_block, next_decay, next_absorb,
        )  # fmt: skip
        for i in range(0, nodes, STRIP):
            strip = modes[i // STRIP]
            for q in range(0, used, 2):
                accumulate(strip, 0, (q, q + 1), (decay[q], decay[q + 1]), absorb, block, i, size)
            for row in range(0, size, 2):
                accumulate(block, i, (row, row + 1), (0.0, 0.0), from_modes, strip, 0, used)
        for q in range(len(decay)):
            decay[q] = next_decay[q]
            store(absorb, q, 0, load_strip(next_absorb, q, 0))

        for k in range(count):
            n, row = start + k, stages * k
            tests = (row, row + 1 if stages == 2 else size)
            for i in range(0, nodes if used else 0, STRIP):
                accumulate(block, i, tests, (1.0, 1.0), from_block, block, i, row)
            couple(system, scales[n], kappa_weights[n], kappa[n % len(kappa)])
            right_hand_side(
                system, u, block, row, scales[n], source_weights[n], source[n % len(source)]
            )
            if stages == 2:
                solve_blocks(system, block, row)
            else:
                solve_numbers(system, block, row)
            _take_step(u, rows[n], block[row], block[row + stages - 1], stages - 1.0)


@compiled
def _take_step(u: Array, record: Array, first: Array, last: Array, jumps: float) -> None:
    """Add a step's unknowns to u. With one stage, `first` is `last` and `jumps` is 0."""
    for i in range(len(u)):
        first[i] *= abs(first[i]) >= NEGLIGIBLE
    for i in range(len(u)):
        last[i] = rise = last[i] * (abs(last[i]) >= NEGLIGIBLE)
        record[i] = u[i] = u[i] + (jumps * first[i] + rise)
