"""The fast path in 1D: the scheme of `march.py`, with its loops compiled.

The history is brought up to date once in a block of steps, as small matrix products. Within a
block, a step sees the earlier ones directly, through weights that the same modes give.
"""

from collections.abc import Iterator

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.jit import compiled
from subdiffusion.space.elements import Space
from subdiffusion.time.blocks import BLOCK, TILE, accumulate, block_weights
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import TimeMesh
from subdiffusion.time.schemes import local_weights
from subdiffusion.time.step_data import StepData
from subdiffusion.time.tridiagonal import right_hand_side, solve_pairs, solve_singles

NEGLIGIBLE = 1e-280  # smaller values would soon be denormal, and slow


class CompiledMarch:
    def __init__(
        self, space: Space, start: Array, alpha: float, clock: TimeMesh, scheme: str
    ) -> None:
        self.alpha, self.T = alpha, clock.T
        self.local = local_weights(scheme, alpha)
        self.previous_step = float(clock.fractions(np.array(1)))
        self.kernel = memory_kernel(alpha, self.previous_step)
        self.u = start.copy()
        # The products take rows four at a time.
        self.modes = np.zeros((len(self.kernel.rates) + 4, len(start)))
        self.sizes = np.concatenate([[0.0], space.mesh.volumes, [0.0]])  # an empty cell at each end
        self.first = int(space.dirichlet)

    def advance(self, steps: Array, kappa: StepData, source: StepData | None) -> Iterator[Array]:
        stages = len(self.local)
        nothing = StepData(np.zeros((len(steps), stages, stages, 0)), np.zeros((1, 0, len(self.u))))
        rows = np.empty((len(steps), len(self.u)))
        scales = (self.T * steps) ** self.alpha
        _advance(
            self.u, self.modes, rows, self.sizes, self.first, self.local,
            np.append(self.previous_step, steps), steps**self.alpha, scales,
            *self.kernel, *kappa, *(source or nothing),
        )  # fmt: skip
        self.previous_step = steps[-1]
        yield rows


@compiled
def _advance(
    u: Array, modes: Array, rows: Array, sizes: Array, first: int, local: Array,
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
    history = np.zeros((size + 1, nodes))
    unknowns = np.zeros((size, nodes))
    coupling = np.zeros((stages * stages, nodes + 1))
    rhs = np.zeros((stages, nodes))
    sweep = np.zeros((nodes, 6))
    inverse_squares = 1 / sizes[1:-1] ** 2

    for start in range(0, len(rows), BLOCK):
        count = min(BLOCK, len(rows) - start)
        used = block_weights(
            rates, weights, tail, steps[start : start + count + 1], powers[start:], stages,
            from_modes, from_block, decay, into_modes, work,
        )  # fmt: skip
        history.fill(0.0)
        for low in range(0, nodes, TILE):
            for row in range(0, stages * count, 2):
                accumulate(
                    history, row, row + 1, from_modes, modes, used, low, min(low + TILE, nodes)
                )

        for k in range(count):
            n, row = start + k, stages * k
            below = row + 1 if stages == 2 else size  # L1 has one test: the other row is spare
            accumulate(history, row, below, from_block, unknowns, row if used else 0, 0, nodes)
            right_hand_side(
                rhs, coupling, u, history, row, sizes, inverse_squares, scales[n],
                kappa_weights[n], kappa[n % len(kappa)], source_weights[n], source[n % len(source)],
            )  # fmt: skip
            if stages == 2:
                solve_pairs(unknowns, row, rhs, coupling, sizes, local, first, sweep)
            else:
                solve_singles(unknowns, row, rhs, coupling, sizes, local[0, 0], first, sweep)
            for stage in range(row, row + stages):
                for i in range(nodes):
                    change = unknowns[stage, i] if not abs(unknowns[stage, i]) < NEGLIGIBLE else 0.0
                    unknowns[stage, i] = change
                    u[i] += change
            for i in range(nodes):
                rows[n, i] = u[i]

        for q in range(used + used % 2):
            for j in range(size):
                absorb[q, j] = into_modes[j, q]
        for low in range(0, nodes, TILE):
            high = min(low + TILE, nodes)
            for q in range(0, used, 2):
                for i in range(np.uint64(low), np.uint64(high)):
                    modes[q, i] *= decay[q]
                    modes[q + 1, i] *= decay[q + 1]
                accumulate(modes, q, q + 1, absorb, unknowns, stages * count, low, high)
