"""The loop over the steps. It stands for the body of `ReferenceStepper.advance`:

    past = history.recall()             recall
    unknowns = self._solve(...)         assemble, add_others and solve
    history.absorb(unknowns)            recall again, once in a block
    u += unknowns.sum(axis=0) / reach   take_step

The history is brought up to date once in a block of steps, as small matrix products. Within a
block, a step sees the earlier ones directly, through weights that the same modes give.
"""

from typing import NamedTuple

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled, inner
from subdiffusion.steppers.compiled.elimination import NEGLIGIBLE, eliminate
from subdiffusion.steppers.compiled.history import BLOCK, accumulate, block_weights
from subdiffusion.steppers.compiled.periodic import solve_periodic
from subdiffusion.steppers.compiled.simd import STRIP, load_strip, store
from subdiffusion.steppers.compiled.system import (
    System,
    add_forms,
    couple,
    move_excess,
    right_hand_side,
)


class HistoryArrays(NamedTuple):
    """The past. The modes absorb a block when the next one begins, in one pass with the recall."""

    rates: Array  # these three are the kernel
    weights: Array
    tail: tuple[float, float]
    modes: Array  # (strips of nodes, modes, STRIP), which is the order of their use
    block: Array  # for each step and stage, first its history and then its unknown
    absorb: Array  # the weights with which the modes take in the last block and this one, and
    decay: Array  # how they fade over each
    from_modes: Array  # these two are the weights of this block's recall
    from_block: Array
    corrections: Array  # and these what its steps add to their local weight
    room: Array  # for three numbers of each mode


class Steps(NamedTuple):
    """A `Batch` as plain arrays. Each kind of term has the weights and profiles of `StepData`."""

    sigma: float
    local: float  # the first of the local weights, before any bend
    in_use: Array  # the number of modes, for each block
    lengths: Array  # as fractions of T, with one more on each side
    powers: Array  # the steps' own to the power α
    scales: Array
    dirichlet: Array  # (steps, stages, both ends)
    kappa_weights: Array
    kappa: Array
    band_weights: Array
    bands: Array
    load_weights: Array
    loads: Array


@compiled
def advance(
    u: Array, rows: Array, history_arrays: HistoryArrays, system: System, steps: Steps,
    general: bool | None, periodic: Array | None,
) -> None:  # fmt: skip
    """`general` is None if diffusion is the only form, and `periodic` unless the ends are periodic.

    What is None is left out of the compiled code.
    """
    block, stages = history_arrays.block, len(system.local)
    for n in range(len(rows)):
        row = stages * (n % BLOCK)
        history_term(history_arrays, steps, n, stages, len(u))
        assemble(system, steps, n, u, block, row, history_arrays.corrections[n % BLOCK])
        if general is not None:
            add_others(system, steps, n)
        solve(system, general, periodic, u, block, row)
        take_step(u, rows[n], block[row], block[row + stages - 1], stages / steps.sigma - 1)


@inner
def history_term(
    history_arrays: HistoryArrays, steps: Steps, n: int, stages: int, nodes: int
) -> None:
    """Leave the history of step n in its rows of the block."""
    row, used = stages * (n % BLOCK), steps.in_use[n // BLOCK]
    if row == 0:
        lengths, powers = steps.lengths[n : n + BLOCK + 2], steps.powers[n:]
        _begin_block(history_arrays, used, lengths, powers, stages, steps.sigma, nodes)
    block, from_block = history_arrays.block, history_arrays.from_block
    tests = (row, row + 1 if stages == 2 else BLOCK)
    for i in range(0, nodes if used else 0, STRIP):
        accumulate(block, i, tests, (1.0, 1.0), from_block, block, i, row)


@inner
def _begin_block(
    history_arrays: HistoryArrays,
    used: int,
    lengths: Array,
    powers: Array,
    stages: int,
    sigma: float,
    nodes: int,
) -> None:
    (
        rates,
        weights,
        tail,
        modes,
        block,
        absorbs,
        decays,
        from_modes,
        from_block,
        corrections,
        room,
    ) = history_arrays
    absorb, decay, size = absorbs[0], decays[0], stages * BLOCK
    block_weights(
        rates, weights, tail, used, lengths, powers, stages, sigma,
        from_modes, from_block, decays[1], absorbs[1], room, corrections,
    )  # fmt: skip
    for i in range(0, nodes, STRIP):
        strip = modes[i // STRIP]
        for q in range(0, used, 2):
            accumulate(strip, 0, (q, q + 1), (decay[q], decay[q + 1]), absorb, block, i, size)
        for row in range(0, size, 2):
            accumulate(block, i, (row, row + 1), (0.0, 0.0), from_modes, strip, 0, used)
    for q in range(len(decay)):
        decay[q] = decays[1, q]
        store(absorb, q, 0, load_strip(absorbs[1], q, 0))


@inner
def assemble(
    system: System, steps: Steps, n: int, u: Array, history: Array, row: int, correction: float
) -> None:
    system.local[0, 0] = steps.local + correction
    scale, kappa, loads = steps.scales[n], steps.kappa, steps.loads
    couple(system, scale, steps.kappa_weights[n], kappa[n % len(kappa)])
    right_hand_side(system, u, history, row, scale, steps.load_weights[n], loads[n % len(loads)])
    for end in range(2):
        before = u[-end]
        for stage in range(len(system.local)):
            system.ends[2 + stage, end] = steps.sigma * (steps.dirichlet[n, stage, end] - before)
            before = steps.dirichlet[n, stage, end]


@inner
def add_others(system: System, steps: Steps, n: int) -> None:
    add_forms(system, steps.scales[n], steps.band_weights[n], steps.bands[n % len(steps.bands)])


@inner
def solve(
    system: System, general: bool | None, periodic: Array | None, u: Array, out: Array, row: int
) -> None:
    if general is not None:
        move_excess(system, u)
    if periodic is None:
        eliminate(system, general, out, row)
    else:
        solve_periodic(system, general, periodic, u, out, row)


@inner
def take_step(u: Array, record: Array, first: Array, last: Array, more: float) -> None:
    """Add a step's unknowns to u. With one stage, `first` is `last`, and `more` of it is added."""
    for i in range(len(u)):
        first[i] *= abs(first[i]) >= NEGLIGIBLE
    for i in range(len(u)):
        last[i] = rise = last[i] * (abs(last[i]) >= NEGLIGIBLE)
        record[i] = u[i] = u[i] + (more * first[i] + rise)
