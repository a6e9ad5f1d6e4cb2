"""The fast path in 1D: the scheme of `march.py`, with its loops compiled.

The history is brought up to date once in a block of steps, as small matrix products. Within a
block, a step sees the earlier ones directly, through weights that the same modes give.
"""

from collections.abc import Iterator

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.jit import compiled
from subdiffusion.space.elements import Space
from subdiffusion.time.blocks import BLOCK, accumulate, block_weights
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.lanes import STRIP, in_strips
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.schemes import local_weights
from subdiffusion.time.step_data import StepData
from subdiffusion.time.tridiagonal import NEGLIGIBLE, fold, right_hand_side, solve_blocks, solve_numbers


class CompiledMarch:
    def __init__(
        self, space: Space, start: Array, alpha: float, clock: TimeMesh, scheme: str
    ) -> None:
        self.alpha, self.T = alpha, clock.T
        self.local = local_weights(scheme, alpha)
        self.previous_step = float(clock.fractions(np.array(1)))
        self.kernel = memory_kernel(alpha, self.previous_step)
        self.u = start.copy()
        self.modes = in_strips(len(self.kernel.rates) + 1, len(start))  # rows go in pairs
        self.sizes = np.concatenate([[0.0], space.mesh.volumes, [0.0]])  # an empty cell at each end
        # Room to work in, made once: touching fresh memory costs as much as using it many times.
        stages, nodes = len(self.local), len(start)
        self.rows = np.empty((0, nodes))
        self.room = (
            in_strips(stages * BLOCK + 1, nodes),
            in_strips(stages * BLOCK, nodes),
            np.zeros((stages * stages, nodes + 1)),
            np.zeros((stages, nodes)),
            np.zeros((nodes // 2 + 1, 12)),
            fold(self.sizes),
        )
        self.first = int(space.dirichlet)

    def advance(self, steps: Array, kappa: StepData, source: StepData | None) -> Iterator[Array]:
        stages = len(self.local)
        nothing = StepData(np.zeros((len(steps), stages, stages, 0)), np.zeros((1, 0, len(self.u))))
        if len(self.rows) < len(steps):
            self.rows = np.empty((len(steps), len(self.u)))
        rows = self.rows[: len(steps)]
        scales = (self.T * steps) ** self.alpha
        _advance(
            self.u, self.modes, rows, self.sizes, self.first, self.local, self.room,
            np.append(self.previous_step, steps), steps**self.alpha, scales,
            *self.kernel, *kappa, *(source or nothing),
        )  # fmt: skip
        self.previous_step = steps[-1]
        yield rows


@compiled
def _advance(
    u: Array, modes: Array, rows: Array, sizes: Array, first: int, local: Array,
    room: tuple[Array, ...],
    steps: Array, powers: Array, scales: Array,
    rates: Array, weights: Array, tail: tuple[float, float],
    kappa_weights: Array, kappa: Array, source_weights: Array, source: Array,
) -> None:  # fmt: skip
    """`steps` begins with the step before the first one to take."""
    nodes, stages = len(u), len(local)
    size = stages * BLOCK
    from_modes = np.zeros((size, len(modes)))
    from_block = np.zeros((size + 1, size))
    decay = np.zeros(len(modes))
    into_modes = np.zeros((size, len(modes)))
    absorb = np.zeros((len(modes), size))
    work = np.zeros((4, len(modes)))
    history, unknowns, coupling, rhs, sweep, folded = room
    inverse_squares = 1 / sizes[1:-1] ** 2

    for start in range(0, len(rows), BLOCK):
        count = min(BLOCK, len(rows) - start)
        used = block_weights(
            rates, weights, tail, steps[start : start + count + 1], powers[start:], stages,
            from_modes, from_block, decay, into_modes, work,
        )  # fmt: skip
        for i in range(0, nodes, STRIP):
            for row in range(0, stages * count, 2):
                accumulate(history, (row, row + 1), (0.0, 0.0), from_modes, modes, used, i)

        for k in range(count):
            n, row = start + k, stages * k
            below = row + 1 if stages == 2 else size  # L1 has one test: the other row is spare
            earlier = row if used else 0
            for i in range(0, nodes, STRIP):
                accumulate(history, (row, below), (1.0, 1.0), from_block, unknowns, earlier, i)
            right_hand_side(
                rhs, coupling, u, history, row, sizes, inverse_squares, scales[n],
                kappa_weights[n], kappa[n % len(kappa)], source_weights[n], source[n % len(source)],
            )  # fmt: skip
            if stages == 2:
                solve_blocks(unknowns, row, rhs, coupling, folded, local, first, sweep)
            else:
                solve_numbers(unknowns, row, rhs, coupling, folded, local[0, 0], first, sweep)
            _take_step(u, rows[n], unknowns[row], unknowns[row + stages - 1], stages - 1.0)

        for q in range(used + used % 2):
            for j in range(size):
                absorb[q, j] = into_modes[j, q]
        for i in range(0, nodes, STRIP):
            for q in range(0, used, 2):
                kept = (decay[q], decay[q + 1])
                accumulate(modes, (q, q + 1), kept, absorb, unknowns, stages * count, i)


@compiled
def _take_step(u: Array, record: Array, first: Array, last: Array, jumps: float) -> None:
    """Add a step's unknowns to u. With one stage, `first` is `last` and `jumps` is 0."""
    for i in range(len(u)):
        first[i] = 0.0 if abs(first[i]) < NEGLIGIBLE else first[i]
    for i in range(len(u)):
        last[i] = 0.0 if abs(last[i]) < NEGLIGIBLE else last[i]
    for i in range(len(u)):
        record[i] = u[i] = u[i] + (jumps * first[i] + last[i])
