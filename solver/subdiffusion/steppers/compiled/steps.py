"""The compiled time loop. It implements `ReferenceStepper.advance`:

    history = self.history.history_term()    history_term
    unknowns = self._solve_linear(...)       assemble, add_other_forms and solve
    self.history.update(unknowns)            _begin_block, once for each block of steps
    self.u += unknowns.sum(axis=0) / sigma   take_step

The modes are updated only once for each block of BLOCK steps, by small matrix products. Within a
block, a step takes the history of the block's earlier steps directly from their unknowns.
"""

from typing import NamedTuple

from subdiffusion.arrays import Array
from subdiffusion.runtime.jit import compiled, compiled_internal
from subdiffusion.steppers.compiled.elimination import NEGLIGIBLE, eliminate
from subdiffusion.steppers.compiled.history import BLOCK, accumulate, block_weights
from subdiffusion.steppers.compiled.periodic import solve_periodic
from subdiffusion.steppers.compiled.simd import STRIP, load_strip, store
from subdiffusion.steppers.compiled.system import (
    System,
    add_forms,
    assemble_stiffness,
    move_excess,
    right_hand_side,
)


class HistoryArrays(NamedTuple):
    """The state of the history. The modes take up a block's unknowns when the next block begins."""

    rates: Array  # this and the next two are the kernel's `Exponentials`
    weights: Array
    tail: tuple[float, float]
    modes: Array  # (strips of nodes, modes, STRIP), which is the order in which they are used
    block: Array  # a row for each step and stage: first its history term, and later its unknown
    to_modes: Array  # from the unknowns to the modes, for the previous block and for this one
    decay: Array  # the modes' decay over those two blocks
    from_modes: Array  # from the modes to this block's history terms
    from_block: Array  # from the block's earlier unknowns to its history terms
    corrections: Array  # the quadratic correction of each step in the block
    workspace: Array  # three numbers for each mode


class StepArrays(NamedTuple):
    """A `Batch` as plain arrays. Each kind of term has the two arrays of `StepMeans`."""

    sigma: float
    local: float  # the first of the local weights, without the quadratic correction
    in_use: Array  # the number of modes, for each block
    lengths: Array  # of the steps, as fractions of T, with one more on each side
    relative_scales: Array  # (τ/T)^α
    scales: Array  # τ^α
    dirichlet: Array  # (steps, stages, both ends)
    kappa_weights: Array
    kappa: Array
    band_weights: Array  # the forms other than diffusion, as from `band_matrix`
    bands: Array
    load_weights: Array
    loads: Array


@compiled
def advance(
    u: Array, rows: Array, past: HistoryArrays, system: System, steps: StepArrays,
    has_other_terms: bool | None, periodic: Array | None,
) -> None:  # fmt: skip
    """Take all steps, update `u`, and write each level to `rows`.

    `has_other_terms` is None for diffusion alone with no periodic ends. `periodic` is a workspace,
    or None unless the ends are periodic.
    """
    block, stages = past.block, len(system.local)
    for n in range(len(rows)):
        row = stages * (n % BLOCK)
        history_term(past, steps, n, stages, len(u))
        assemble(system, steps, n, u, block, row, past.corrections[n % BLOCK])
        if has_other_terms is not None:
            add_other_forms(system, steps, n)
        solve(system, has_other_terms, periodic, u, block, row)
        take_step(u, rows[n], block[row], block[row + stages - 1], stages / steps.sigma - 1)


@compiled_internal
def history_term(past: HistoryArrays, steps: StepArrays, n: int, stages: int, nodes: int) -> None:
    """Write the history term of step n into its rows of the block."""
    row, used = stages * (n % BLOCK), steps.in_use[n // BLOCK]
    if row == 0:
        lengths, relative_scales = steps.lengths[n : n + BLOCK + 2], steps.relative_scales[n:]
        _begin_block(past, used, lengths, relative_scales, stages, steps.sigma, nodes)
    block, from_block = past.block, past.from_block
    # `accumulate` takes two rows. With one stage, the row BLOCK is a spare that is never read.
    tests = (row, row + 1 if stages == 2 else BLOCK)
    for i in range(0, nodes if used else 0, STRIP):
        accumulate(block, i, tests, (1.0, 1.0), from_block, block, i, row)


@compiled_internal
def _begin_block(
    past: HistoryArrays,
    used: int,
    lengths: Array,
    relative_scales: Array,
    stages: int,
    sigma: float,
    nodes: int,
) -> None:
    """Update the modes with the previous block, and write what they add to this block's steps."""
    (
        rates,
        weights,
        tail,
        modes,
        block,
        to_modes_pair,
        decays,
        from_modes,
        from_block,
        corrections,
        workspace,
    ) = past
    to_modes, decay, size = to_modes_pair[0], decays[0], stages * BLOCK
    block_weights(
        rates, weights, tail, used, lengths, relative_scales, stages, sigma,
        from_modes, from_block, decays[1], to_modes_pair[1], workspace, corrections,
    )  # fmt: skip
    for i in range(0, nodes, STRIP):
        strip = modes[i // STRIP]
        for q in range(0, used, 2):
            accumulate(strip, 0, (q, q + 1), (decay[q], decay[q + 1]), to_modes, block, i, size)
        for row in range(0, size, 2):
            accumulate(block, i, (row, row + 1), (0.0, 0.0), from_modes, strip, 0, used)
    for q in range(len(decay)):
        decay[q] = decays[1, q]
        store(to_modes, q, 0, load_strip(to_modes_pair[1], q, 0))


@compiled_internal
def assemble(
    system: System, steps: StepArrays, n: int, u: Array, history: Array, row: int, correction: float
) -> None:
    """Set up step n's system for the diffusion, the loads and the Dirichlet values."""
    system.local[0, 0] = steps.local + correction
    scale, kappa, loads = steps.scales[n], steps.kappa, steps.loads
    assemble_stiffness(system, scale, steps.kappa_weights[n], kappa[n % len(kappa)])
    right_hand_side(system, u, history, row, scale, steps.load_weights[n], loads[n % len(loads)])
    for end in range(2):
        before = u[-end]
        for stage in range(len(system.local)):
            system.ends[2 + stage, end] = steps.sigma * (steps.dirichlet[n, stage, end] - before)
            before = steps.dirichlet[n, stage, end]


@compiled_internal
def add_other_forms(system: System, steps: StepArrays, n: int) -> None:
    add_forms(system, steps.scales[n], steps.band_weights[n], steps.bands[n % len(steps.bands)])


@compiled_internal
def solve(
    system: System,
    has_other_terms: bool | None,
    periodic: Array | None,
    u: Array,
    out: Array,
    row: int,
) -> None:
    """Solve the system, and write the unknowns to `out`, from `row` on."""
    if has_other_terms is not None:
        move_excess(system, u)
    if periodic is None:
        eliminate(system, has_other_terms, out, row)
    else:
        solve_periodic(system, has_other_terms, periodic, u, out, row)


@compiled_internal
def take_step(u: Array, record: Array, first: Array, last: Array, more: float) -> None:
    """Set u to Uⁿ = Uⁿ⁻¹ + (the sum of the unknowns)/σ, and copy it to `record`.

    `first` and `last` are the first and last stage of the unknowns, and that sum is more · first +
    last. So `more` is 1 for two stages. For one stage both are the same row, and `more` is 1/σ − 1.
    """
    for i in range(len(u)):
        first[i] *= abs(first[i]) >= NEGLIGIBLE
    for i in range(len(u)):
        last[i] = increment = last[i] * (abs(last[i]) >= NEGLIGIBLE)
        record[i] = u[i] = u[i] + (more * first[i] + increment)
