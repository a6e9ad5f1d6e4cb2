"""The compiled march. It stands for the class `March`, and hands its loop plain arrays."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.nonlinear import NonlinearReaction
from subdiffusion.equation.step import Batch
from subdiffusion.equation.step_data import StepData
from subdiffusion.equation.terms import passed_on
from subdiffusion.time.compiled.history import BLOCK
from subdiffusion.time.compiled.lanes import LINE, STRIP, aligned_zeros
from subdiffusion.time.compiled.newton import Sampling, begin_step, trial_step
from subdiffusion.time.compiled.steps import Memory, Steps, advance
from subdiffusion.time.compiled.system import band_shares, empty_system
from subdiffusion.time.kernel import memory_kernel
from subdiffusion.time.levels import Clock, steps_around
from subdiffusion.time.schemes import local_weights, reach


class CompiledMarch:
    def __init__(self, equation: Equation, start: Array, clock: Clock) -> None:
        self.equation, self.clock, self.level = equation, clock, 0
        self.reach = reach(equation.scheme, equation.alpha)
        shortest = self.reach * float(clock.shortest_from(np.array(0)))
        self.kernel = memory_kernel(equation.alpha, shortest)
        self.u = start.copy()
        others = equation.forms[1:]  # than the diffusion
        self.bands = [band_shares(form) for form in others]
        self.system = empty_system(
            equation.space,
            local_weights(equation.scheme, equation.alpha),
            has_skew=any(not form.symmetric for form in others),
        )
        self.local = float(self.system.local[0, 0])
        # The products take rows in pairs, so each matrix has one to spare.
        modes, size = len(self.kernel.rates) + 1, len(self.system.local) * BLOCK
        strips = -(-len(start) // STRIP)
        self.memory = Memory(
            *self.kernel,
            aligned_zeros(strips, modes, STRIP),
            # An odd number of lines to a row, or else the rows of a strip evict each other.
            aligned_zeros(size + 1, strips * STRIP + LINE),
            np.zeros((2, modes, STRIP)),
            np.zeros((2, modes)),
            np.zeros((size, modes)),
            np.zeros((size + 1, STRIP)),
            np.zeros(BLOCK),
            np.zeros((3, modes)),
        )
        ring = None if equation.space.twins is None else np.zeros((4, len(start)))
        self.variant = (bool(others or equation.nonlinear or ring is not None) or None, ring)
        self.rows = np.empty((0, len(start)))  # kept, since touching fresh memory is slow

    def advance(self, batch: Batch) -> Iterator[Array]:
        count = len(batch.scales)
        if len(self.rows) < count:
            self.rows = np.empty((count, len(self.u)))
        rows, steps = self.rows[:count], self._as_arrays(batch)
        if self.equation.nonlinear:
            self._iterate(self.equation.nonlinear, batch, steps, rows)
        else:
            advance(self.u, rows, self.memory, self.system, steps, *self.variant)
        self.level += count
        yield rows

    def _iterate(
        self, reaction: NonlinearReaction, batch: Batch, steps: Steps, rows: Array
    ) -> None:
        u, memory = self.u, self.memory
        tests, trials, hats = map(_plain, (reaction.tests, reaction.trials, reaction.hats))
        unknowns, room = np.zeros((len(tests), len(u))), np.zeros((3, len(u)))
        sampling = Sampling(tests, trials, hats, reaction.weights, unknowns, room)
        levels = batch.levels.tolist()
        for n, (start, end) in enumerate(itertools.pairwise(levels)):
            values = begin_step(u, rows, memory, steps, sampling, n)
            solve = partial(
                trial_step,
                u,
                memory.block,
                memory.bends,
                self.system,
                steps,
                *self.variant,
                sampling,
                n,
            )
            slope = reaction.iterate(start, end, values, solve)
            reaction.require_stable(start, end, slope, sampling.unknowns, partial(batch.step, n))
        begin_step(u, rows, memory, steps, sampling, len(rows))

    def _as_arrays(self, batch: Batch) -> Steps:
        count, stages, _ = batch.held.shape
        lengths = steps_around(self.clock, self.level, self.level + count)
        shortest = self.clock.shortest_from(self.level + np.arange(0, count, BLOCK))
        held = np.zeros((count, stages, 2))
        held[..., np.minimum(self.equation.space.held, 1)] = batch.held
        (_, kappa), *others = batch.forms
        bands = [
            StepData(data.weights, passed_on(data.profiles, shares))
            for (_, data), shares in zip(others, self.bands, strict=True)
        ]
        terms = (*kappa, *_joined(bands, count, stages), *_joined(batch.loads, count, stages))
        in_use, powers = (
            self.kernel.modes_in_use(self.reach * shortest),
            lengths[1:-1] ** self.equation.alpha,
        )
        return Steps(
            self.reach, self.local, in_use, lengths, powers, batch.scales, held, *map(_plain, terms)
        )


def _plain(array: Array) -> Array:
    """The one kind of array that the loop is compiled for."""
    return np.require(array, float, ["C", "W"])


def _joined(terms: Sequence[StepData], count: int, stages: int) -> StepData:
    """The sum of several terms as one."""
    if len(terms) < 2:
        return (
            terms[0]
            if terms
            else StepData(np.zeros((count, stages, stages, 0)), np.zeros((1, 0, 0)))
        )
    sets = max(len(term.profiles) for term in terms)
    profiles = [np.broadcast_to(term.profiles, (sets, *term.profiles.shape[1:])) for term in terms]
    return StepData(np.concatenate([t.weights for t in terms], -1), np.concatenate(profiles, 1))
